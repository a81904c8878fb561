//! The small commands: inspect, preview, formats, devices, sign and health.

use std::fmt::Write as _;
use std::io::{Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use bytes::Bytes;
use clap::Args;

use super::flags::{ConfigFlag, OptionFlags, with_flags};
use super::serve::secret;
use super::units::{self, show_bytes};
use super::{io_failure, machine, print};
use crate::assets::Signer;
use crate::clock::unix_seconds;
use crate::control::Control;
use crate::downsample::cpu::Cpu;
use crate::error::{ErrorCode, Result};
use crate::gpu::Adapter;
use crate::output::PreviewOptions;
use crate::pipeline::{self, Backend, Converter, Inspection};
use crate::plan::{FormatTable, Limits};
use crate::storage::{Replacement, unreadable};

fn read(path: &Path) -> Result<Bytes> {
    const LARGEST: u64 = 16 << 30;
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(LARGEST).read_to_end(&mut bytes));
    read.map_err(|error| unreadable(&error).within(path.display()))?;
    Ok(bytes.into())
}

fn print_json(value: &impl serde::Serialize) -> Result<ExitCode> {
    print(&serde_json::to_string_pretty(value).unwrap_or_default())
}

#[derive(Args)]
pub(super) struct Inspect {
    /// A texture, or its layers, faces or slices in order
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print what POST /v1/inspect returns
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    config: ConfigFlag,
    #[command(flatten)]
    options: OptionFlags,
}

impl Inspect {
    pub fn run(self) -> Result<ExitCode> {
        let name = self.files[0].to_string_lossy().replace('\\', "/");
        let options = self.config.load()?.resolve(Some(name.trim_start_matches("./")), &self.options.0)?;
        let files: Vec<_> = self.files.iter().map(|path| read(path)).collect::<Result<_>>()?;
        let found = Inspection::of(&files, &options, Limits::default()).map_err(|error| error.within(name))?;
        if self.json { print_json(&found) } else { print(&describe(&found)) }
    }
}

fn describe(found: &Inspection) -> String {
    let size = |width, height, depth| crate::texture::Size { width, height, depth };
    let Inspection { container, format, shape, layers, mip_levels, feature_level, .. } = found;
    let mut lines = vec![
        format!(
            "Source   {container}, {} {format}, {}",
            size(found.width, found.height, found.depth),
            show_bytes(found.file_bytes)
        ),
        format!(
            "         shape {shape}, layers {layers}, levels {mip_levels}, {}",
            if found.has_alpha { "with alpha" } else { "no alpha" }
        ),
    ];
    lines.extend(found.warnings.iter().map(|warning| format!("Warning  {} [{}]", warning.detail(), warning.code())));
    lines.extend(
        found
            .problems
            .iter()
            .map(|problem| format!("Verdict  refused at feature level {feature_level}: {}", with_flags(problem))),
    );
    if let Some(output) = &found.output {
        let lowest =
            found.min_feature_level.as_ref().map_or_else(String::new, |level| format!("; the lowest is {level}"));
        lines.push(format!("Verdict  passes at feature level {feature_level}{lowest}"));
        lines.push(format!("Output   {}, colour space {}, alpha {}", output.format, output.color_space, output.alpha));
        lines.push(format!(
            "         {} after a header of {} bytes; mips add {:.1}%",
            show_bytes(output.bytes),
            output.header_bytes,
            output.overhead * 100.0
        ));
    }
    lines.push(format!("\n{:>5}  {:<16}{:>12}{:>12}{:>12}", "level", "size", "offset", "row pitch", "bytes"));
    for part in found
        .output
        .as_ref()
        .map_or(&found.subresources, |output| &output.subresources)
        .iter()
        .filter(|part| part.layer == 0)
    {
        lines.push(format!(
            "{:>5}  {:<16}{:>12}{:>12}{:>12}",
            part.level,
            size(part.width, part.height, part.depth).to_string(),
            part.offset,
            part.row_pitch,
            part.bytes
        ));
    }
    lines.join("\n")
}

#[derive(Args)]
pub(super) struct Preview {
    /// A DDS file, or any other that can be read
    file: PathBuf,
    /// The PNG to write
    #[arg(short, long, value_name = "PNG")]
    output: PathBuf,
    #[arg(long, value_name = "N", help = PreviewOptions::TABLE[0].2)]
    level: Option<String>,
    #[arg(long, value_name = "N", help = PreviewOptions::TABLE[1].2)]
    layer: Option<String>,
    #[arg(long, value_name = "N", help = PreviewOptions::TABLE[2].2)]
    slice: Option<String>,
    #[arg(long, help = PreviewOptions::TABLE[3].2)]
    channel: Option<String>,
    #[arg(long, value_name = "STOPS", allow_negative_numbers = true, help = PreviewOptions::TABLE[4].2)]
    exposure: Option<String>,
}

impl Preview {
    pub fn run(self) -> Result<ExitCode> {
        let values = [self.level, self.layer, self.slice, self.channel, self.exposure];
        let pairs =
            PreviewOptions::TABLE.iter().zip(values).filter_map(|(row, value)| Some((row.0.into(), value?))).collect();
        let (options, file) = (PreviewOptions::parse(&pairs)?, read(&self.file)?);
        if self.output.canonicalize().is_ok_and(|output| self.file.canonicalize().is_ok_and(|file| file == output)) {
            return Err(
                ErrorCode::InvalidOption.because("the preview would replace its source; choose another name with -o")
            );
        }
        let converter = Converter::new(Backend::Cpu)?;
        let drawn = pipeline::Preview::new(&[file], options, converter.limits)
            .and_then(|preview| preview.draw(&converter, &Control::default()));
        let png = drawn.map_err(|error| error.within(self.file.display()))?;
        Replacement::of_named(&self.output)
            .and_then(|file| file.with(&[png.into()])?.finish())
            .map_err(|error| io_failure(&format!("{} cannot be written", self.output.display()), &error))?;
        Ok(ExitCode::SUCCESS)
    }
}

#[derive(Args)]
pub(super) struct Formats {
    /// Print what GET /v1/formats returns
    #[arg(long)]
    json: bool,
}

impl Formats {
    pub fn run(self) -> Result<ExitCode> {
        let table = FormatTable::new();
        if self.json {
            return print_json(&table);
        }
        let mut text = format!("{:<22}{:>5}{:>6}  {:<16}{}\n", "format", "DXGI", "bits", "from level", "also");
        for row in &table.formats {
            let from = format!("{}{}", row.min_feature_level, if row.optional { " (optional)" } else { "" });
            let _infallible = writeln!(
                text,
                "{:<22}{:>5}{:>6}  {from:<16}{}",
                row.name,
                row.dxgi,
                row.bits_per_texel,
                row.aliases.join(", ")
            );
        }
        let _infallible = writeln!(
            text,
            "\n{:<6}{:>7}{:>7}{:>7}{:>8}{:>8}{:>7}  sides with mips",
            "level", "1D", "2D", "cube", "volume", "layers", "cubes"
        );
        for row in &table.feature_levels {
            let [line, plane, cube, volume] = [row.max_1d, row.max_2d, row.max_cube, row.max_volume]
                .map(|side| if side == 0 { "-".into() } else { side.to_string() });
            let sides = if row.power_of_two { "powers of two" } else { "any" };
            let _infallible = writeln!(
                text,
                "{:<6}{line:>7}{plane:>7}{cube:>7}{volume:>8}{:>8}{:>7}  {sides}",
                row.name, row.max_layers, row.max_cubes
            );
        }
        print(&text)
    }
}

pub(super) fn devices() -> Result<ExitCode> {
    let all = Adapter::all();
    let mut lines = vec![format!("CPU  {} cores, {}", machine::cores(), Cpu::best().name())];
    for adapter in &all {
        lines.push(format!(
            "GPU  {} ({}, {}, {})",
            adapter.name,
            if adapter.software { "software" } else { "hardware" },
            adapter.api,
            adapter.driver
        ));
    }
    if all.is_empty() {
        lines.push("GPU  none found".into());
    }
    lines.push(String::new());
    for (backend, or_software, otherwise) in [("auto", false, "uses the CPU"), ("gpu", true, "would fail")] {
        let names: Vec<_> =
            Adapter::choose(&all, &[], or_software)?.into_iter().map(|adapter| adapter.name.clone()).collect();
        lines.push(format!(
            "--backend {backend} {}",
            if names.is_empty() { otherwise.into() } else { format!("uses {}", names.join(", ")) }
        ));
    }
    print(&lines.join("\n"))
}

#[derive(Args)]
pub(super) struct Sign {
    /// Such as '/v1/assets/wall.png.dds?format=bc7', as it will be sent; a scheme and host before it are kept
    path_and_query: String,
    /// The key; of several, the first signs
    #[arg(long, env = "MIPFORGE_SIGNING_KEY", value_name = "KEY", required = true, value_delimiter = ',', hide_env_values = true, value_parser = secret)]
    signing_key: Vec<String>,
    /// How long the URL works, such as 1h [default: for ever]
    #[arg(long, value_name = "TIME", value_parser = units::duration)]
    expires_in: Option<Duration>,
    /// When the URL stops working, in Unix seconds
    #[arg(long, value_name = "SECONDS", conflicts_with = "expires_in")]
    expires: Option<u64>,
}

impl Sign {
    pub fn run(self) -> Result<ExitCode> {
        // Clients would encode these before sending, and the signature covers what is sent.
        const UNSENDABLE: &percent_encoding::AsciiSet =
            &percent_encoding::CONTROLS.add(b' ').add(b'"').add(b'#').add(b'<').add(b'>').add(b'`').add(b'{').add(b'}');
        let url = &self.path_and_query;
        let after_host = url
            .split_once("://")
            .filter(|_| !url.starts_with('/'))
            .and_then(|(scheme, rest)| Some(scheme.len() + 3 + rest.find('/')?));
        let (host, path) = url.split_at(after_host.unwrap_or(0));
        let signer = Signer::new(&self.signing_key).filter(|_| path.starts_with('/'));
        let signer = signer.ok_or_else(|| {
            ErrorCode::InvalidOption.because("the path must start with a slash, as in /v1/assets/wall.png.dds")
        })?;
        let expires = self.expires.or(self.expires_in.map(|time| unix_seconds() + time.as_secs()));
        print(&format!(
            "{host}{}",
            signer.sign(&percent_encoding::utf8_percent_encode(path, UNSENDABLE).to_string(), expires)
        ))
    }
}

#[derive(Args)]
pub(super) struct Health {
    /// The server's address
    #[arg(long, env = "MIPFORGE_LISTEN", value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    listen: String,
    /// Its address for probes, if it has one
    #[arg(long, env = "MIPFORGE_ADMIN_LISTEN", value_name = "HOST:PORT")]
    admin_listen: Option<String>,
}

impl Health {
    pub fn run(self) -> Result<ExitCode> {
        const PATIENCE: Duration = Duration::from_secs(3);
        let address = self.admin_listen.unwrap_or(self.listen);
        let local = address
            .strip_prefix("0.0.0.0:")
            .map_or_else(|| address.replace("[::]", "[::1]"), |port| format!("127.0.0.1:{port}"));
        let ask = || {
            let mut attempts = local.to_socket_addrs()?.map(|address| TcpStream::connect_timeout(&address, PATIENCE));
            let mut stream = attempts.find_map(std::io::Result::ok).ok_or(std::io::ErrorKind::ConnectionRefused)?;
            stream.set_read_timeout(Some(PATIENCE))?;
            stream.write_all(b"GET /readyz HTTP/1.0\r\n\r\n")?;
            let mut status = [0; 12];
            stream.read_exact(&mut status).map(|()| status.ends_with(b"200"))
        };
        match ask().map_err(|error| io_failure(&format!("{local} does not answer"), &error))? {
            true => print("ready"),
            false => Err(ErrorCode::Unavailable.because(format!("{local} is not ready"))),
        }
    }
}
