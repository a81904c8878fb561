//! `mipforge convert`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;
use tracing::level_filters::LevelFilter;

use super::engine_flags::{EngineFlags, Use};
use super::flags::{ConfigFlag, OptionFlags};
use super::logging::{LogFormat, Logging};
use super::machine::runtime;
use super::progress::Progress;
use crate::batch::{Batch, is_one_file, is_something_else};
use crate::error::{ErrorCode, Result};
use crate::storage::Location;

#[derive(Args)]
#[command(after_help = "Examples:
  mipforge convert wall.png -o wall.dds --feature-level 10_0
  mipforge convert art/ -o build/textures --config mipforge.toml
  mipforge convert px.png nx.png py.png ny.png pz.png nz.png -o sky.dds --shape cube")]
pub(super) struct Convert {
    /// Files, folders or s3:// prefixes
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// A .dds file, made of all the inputs; or a folder or s3:// prefix that mirrors them
    #[arg(short, long)]
    output: PathBuf,
    /// Write what became of each file here, as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Split the files into this many shares, by a stable hash of their relative paths
    #[arg(long, env = "MIPFORGE_SHARDS", value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    shards: Option<u64>,
    /// The share to convert, from 0 [default: JOB_COMPLETION_INDEX, which Kubernetes sets]
    #[arg(long, env = "MIPFORGE_SHARD_INDEX", value_name = "N", requires = "shards")]
    shard_index: Option<u64>,
    /// Convert even the files that are unchanged since the last run
    #[arg(long)]
    force: bool,
    /// Let an output replace a source
    #[arg(long)]
    overwrite: bool,
    /// Print only warnings and failures
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    config: ConfigFlag,
    #[command(flatten)]
    options: OptionFlags,
    #[command(flatten)]
    engine: EngineFlags,
}

impl Convert {
    fn shard(&self) -> Result<(u64, u64)> {
        let Some(count) = self.shards else { return Ok((0, 1)) };
        match self.shard_index.or_else(|| std::env::var("JOB_COMPLETION_INDEX").ok()?.trim().parse().ok()) {
            Some(index) if index < count => Ok((index, count)),
            None if count == 1 => Ok((0, 1)),
            _ => Err(ErrorCode::InvalidOption.because(format!(
                "--shards {count} needs --shard-index or JOB_COMPLETION_INDEX, from 0 to {}",
                count - 1
            ))),
        }
    }

    pub fn run(self) -> Result<ExitCode> {
        Logging { log_format: LogFormat::Text, log_level: LevelFilter::WARN }.start();
        let (presets, shard, runtime) = (self.config.load()?, self.shard()?, runtime()?);
        presets.resolve(None, &self.options.0)?;
        let output = Location::parse(self.output)?;
        let one_file = is_one_file(&output);
        if !self.overwrite && matches!(&output, Location::Local(path) if is_something_else(path)) {
            let detail = format!("{output} exists and is not a DDS file; choose another with -o, or pass --overwrite");
            return Err(ErrorCode::InvalidOption.because(detail));
        }
        let batch = Batch {
            inputs: self.inputs.into_iter().map(Location::parse).collect::<Result<_>>()?,
            output,
            engine: self.engine.start(if one_file { Use::OneJob } else { Use::Batch })?,
            runtime: runtime.handle().clone(),
            presets,
            pairs: self.options.0,
            shard,
            force: self.force,
            overwrite: self.overwrite,
        };
        let has_folder = batch.inputs.iter().any(|input| matches!(input, Location::Local(path) if path.is_dir()));
        if one_file && (shard.1 > 1 || has_folder) {
            return Err(ErrorCode::InvalidOption.because(format!(
                "{} is one file, but a folder of inputs, or --shards, needs a folder as output",
                batch.output
            )));
        }
        let progress = Progress::new(self.report, self.quiet)?;
        batch.run(|count| progress.begin(count), &|entry| progress.record(&entry))?;
        progress.finish()
    }
}
