//! `mipforge inspect`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use super::console::{print, print_json, read};
use super::flags::{ConfigFlag, OptionFlags, with_flags};
use super::units::show_bytes;
use crate::error::Result;
use crate::pipeline::Inspection;
use crate::plan::Limits;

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
