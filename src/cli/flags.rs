//! Flags that several commands share: the texture options, and how the engine is sized.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};

use super::{machine, units};
use crate::engine::{Capacity, Engine};
use crate::error::{Error, ErrorCode, Result};
use crate::gpu::JOBS_PER_DEVICE;
use crate::pipeline::{Backend, Converter, Settings};
use crate::plan::{Limits, OptionKind, Options, Pairs, Presets};

/// Every option as a flag, from their one table.
pub(super) struct OptionFlags(pub Pairs);

/// Offers values to help and completions, but leaves judging them to [`Options`], which knows more spellings.
#[derive(Clone)]
struct Suggesting(&'static [&'static str]);

impl TypedValueParser for Suggesting {
    type Value = String;

    fn parse_ref(&self, _: &Command, _: Option<&Arg>, value: &std::ffi::OsStr) -> Result<String, clap::Error> {
        Ok(value.to_string_lossy().into())
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        (!self.0.is_empty()).then(|| Box::new(self.0.iter().map(PossibleValue::new)) as _)
    }
}

fn flag_name(option: &str) -> String {
    option.replace('_', "-")
}

/// An error whose advice is in flags rather than query strings.
pub(super) fn with_flags(error: &Error) -> String {
    let as_flag = |pair: &str| match pair.split_once('=') {
        Some((name, value)) if value != "true" => format!("--{} {value}", flag_name(name)),
        _ => format!("--{}", flag_name(pair.trim_end_matches("=true"))),
    };
    let flags: Vec<_> =
        error.would_pass.iter().map(|query| query.split('&').map(as_flag).collect::<Vec<_>>().join(" ")).collect();
    error.to_string().replace(&error.would_pass.join(", or "), &flags.join(", or "))
}

impl Args for OptionFlags {
    fn augment_args(command: Command) -> Command {
        let flag = |name: &'static str| {
            Arg::new(name).long(flag_name(name)).overrides_with(name).help_heading("Texture options")
        };
        let flags = Options::specs().iter().map(|spec| {
            let help = match (spec.kind, spec.default) {
                (OptionKind::Flag, _) | (_, "") => spec.help.into(),
                (OptionKind::Text(values, _), default) => format!("{}. Takes {values} [default: {default}]", spec.help),
                (_, default) => format!("{} [default: {default}]", spec.help),
            };
            let flag = flag(spec.name).help(help);
            match spec.kind {
                OptionKind::Flag => {
                    flag.value_name("BOOL").num_args(0..=1).require_equals(true).default_missing_value("true")
                }
                OptionKind::Count(_) | OptionKind::Fraction => flag.value_name("N").allow_negative_numbers(true),
                OptionKind::OneOf(names) => flag.value_name("CHOICE").value_parser(Suggesting(names)),
                OptionKind::Text(..) => flag.value_name("TEXT"),
            }
        });
        command.args(flags).arg(
            flag("preset").value_name("NAME").help("A named set of options from --config; options given beside it win"),
        )
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for OptionFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let names = Options::specs().iter().map(|spec| spec.name).chain(["preset"]);
        Ok(Self(names.filter_map(|name| Some((name.into(), matches.get_one::<String>(name)?.clone()))).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

/// Makes `--normal-map true` mean what it says, though a switch needs `=` so as not to swallow an input.
pub(super) fn join_switch_values(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let switches: Vec<_> = Options::specs()
        .iter()
        .filter(|spec| matches!(spec.kind, OptionKind::Flag))
        .map(|spec| format!("--{}", flag_name(spec.name)))
        .collect();
    arguments.fold(Vec::new(), |mut joined: Vec<OsString>, argument| {
        let is_value = argument.eq_ignore_ascii_case("true") || argument.eq_ignore_ascii_case("false");
        match joined.last_mut().filter(|last| is_value && switches.iter().any(|switch| **last == **switch)) {
            Some(switch) => switch.extend(["=".into(), argument]),
            None => joined.push(argument),
        }
        joined
    })
}

#[derive(Args)]
pub(super) struct ConfigFlag {
    /// A TOML file of defaults, presets and path rules
    #[arg(long, env = "MIPFORGE_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
}

impl ConfigFlag {
    pub fn load(&self) -> Result<Presets> {
        let Some(path) = &self.config else { return Ok(Presets::default()) };
        let bytes = std::fs::read(path)
            .map_err(|error| ErrorCode::InvalidOption.because(format!("it cannot be read: {error}")));
        bytes.and_then(|bytes| Presets::parse(&bytes)).map_err(|error| error.within(path.display()))
    }
}

fn backends() -> impl TypedValueParser<Value = Backend> {
    PossibleValuesParser::new(["auto", "gpu", "cpu"]).map(|name| match name.to_ascii_lowercase().as_str() {
        "gpu" => Backend::Gpu,
        "cpu" => Backend::Cpu,
        _ => Backend::Auto,
    })
}

#[derive(Args)]
#[command(next_help_heading = "Engine")]
pub(super) struct EngineFlags {
    /// auto takes hardware GPUs if there are any, else the CPU; gpu takes any adapter, a software one too, or fails
    #[arg(long, env = "MIPFORGE_BACKEND", default_value = "auto", value_parser = backends(), ignore_case = true)]
    backend: Backend,
    /// Exit with 3 at start unless a hardware GPU is in use
    #[arg(long, env = "MIPFORGE_REQUIRE_HARDWARE", value_parser = clap::builder::BoolishValueParser::new())]
    require_hardware: bool,
    /// Conversions that run at once [default: one more than the cores, or than three for each GPU]
    #[arg(long, env = "MIPFORGE_WORKERS", value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    workers: Option<u16>,
    /// The largest source, or sum of a texture's files
    #[arg(long, env = "MIPFORGE_MAX_UPLOAD", value_name = "SIZE", default_value = "2GiB", value_parser = units::bytes)]
    max_upload: u64,
    /// The most texels in level 0, over all layers
    #[arg(long, env = "MIPFORGE_MAX_TEXELS", value_name = "N", default_value_t = Limits::default().max_texels, value_parser = clap::value_parser!(u64).range(1..=1 << 32))]
    max_texels: u64,
    /// The estimated bytes of all work in flight [default: half the control group's or host's memory]
    #[arg(long, env = "MIPFORGE_MEMORY_BUDGET", value_name = "SIZE", value_parser = units::bytes)]
    memory_budget: Option<u64>,
}

impl EngineFlags {
    pub fn start(&self, queue_size: Option<u32>) -> Result<Arc<Engine>> {
        self.start_with(queue_size, 512 << 20)
    }

    /// Keeps no buffers for a next job, which lowers the peak.
    pub fn start_for_one_job(&self) -> Result<Arc<Engine>> {
        self.start_with(None, 0)
    }

    fn start_with(&self, queue_size: Option<u32>, most_idle_bytes: u64) -> Result<Arc<Engine>> {
        let memory_budget = self.memory_budget.unwrap_or_else(|| machine::memory() / 2);
        let (limits, pool_bytes) =
            (Limits { max_texels: self.max_texels }, (memory_budget / 4).min(most_idle_bytes) as usize);
        let lacks_hardware = |why: &str| Error {
            rule: Some(HARDWARE_RULE.into()),
            ..ErrorCode::Unavailable.because(format!("--require-hardware is set, but {why}. {NO_GPU_ADVICE}"))
        };
        let converter = Converter::with_settings(Settings { limits, pool_bytes, ..Settings::new(self.backend) })
            .map_err(|error| if self.require_hardware { lacks_hardware(&error.detail) } else { error })?;
        let adapters = converter.gpu.as_ref().map_or(&[][..], |pool| pool.adapters());
        if self.require_hardware && adapters.iter().all(|adapter| adapter.software) {
            return Err(lacks_hardware("no hardware GPU is in use"));
        }
        if let Some(adapter) = adapters.iter().find(|adapter| adapter.software) {
            tracing::error!(
                adapter = adapter.name,
                "NO HARDWARE GPU: running on a software adapter, far slower than --backend cpu. {NO_GPU_ADVICE}"
            );
        }
        let workers =
            self.workers.map_or_else(|| machine::cores().max(adapters.len() * JOBS_PER_DEVICE) + 1, usize::from);
        let queue_size = queue_size.map_or((workers * 16).max(64), |size| size as usize);
        Engine::start(converter, Capacity { workers, queue_size, max_upload: self.max_upload, memory_budget })
    }
}

const NO_GPU_ADVICE: &str =
    "In a container, check that a GPU is assigned and that NVIDIA_DRIVER_CAPABILITIES includes graphics";

/// Marks the error that exits with 3, so that a scheduler can tell a bad node from a bad file.
pub(super) const HARDWARE_RULE: &str = "require_hardware";
