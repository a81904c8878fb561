//! `mipforge bench`.

use std::process::ExitCode;
use std::time::Duration;

use bytes::Bytes;
use clap::Args;

use super::console::print;
use super::machine;
use crate::error::Result;
use crate::measure::{Rig, Stages, dds_file, instruction_sets, picture, time, write_floor};
use crate::plan::Options;

#[derive(Args)]
pub(super) struct Bench {
    /// The side of the RGBA8 picture
    #[arg(long, value_name = "N", default_value_t = 4096, value_parser = clap::value_parser!(u32).range(4..=16384))]
    size: u32,
    /// Timed runs of each case, after one that warms it up; the median is shown
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u8).range(1..=99))]
    runs: u8,
}

const CASES: [(&str, &[(&str, &str)]); 4] = [
    ("sRGB box", &[]),
    ("UNORM box", &[("color_space", "linear")]),
    ("sRGB Lanczos", &[("filter", "lanczos")]),
    ("sRGB box to BC1", &[("format", "bc1_srgb"), ("feature_level", "12_2")]),
];

fn ms(time: Duration) -> String {
    format!("{:.1}", time.as_secs_f64() * 1000.0)
}

impl Bench {
    /// The run of median length.
    fn measure(&self, rig: &Rig, file: &Bytes, options: &[(&str, &str)]) -> Result<(Duration, Stages)> {
        let options = Options::new().with_all(options.iter().copied())?;
        let mut runs = Vec::new();
        for _ in 0..=self.runs {
            let mut outcome = None;
            let elapsed = time(|| outcome = Some(rig.convert(file, &options)));
            runs.extend(outcome.transpose()?.map(|(_, stages)| (elapsed, stages)));
        }
        runs.remove(0);
        runs.sort_by_key(|run| run.0);
        Ok(runs.swap_remove(runs.len() / 2))
    }

    fn row(&self, name: &str, total: Duration) -> String {
        format!("  {name:<34}{:>9}{:>12.0}", ms(total), f64::from(self.size).powi(2) / total.as_secs_f64() / 1e6)
    }

    pub fn run(self) -> Result<ExitCode> {
        let side = self.size;
        let file = dds_file(29, side, side, 1, &picture(side, side, false));
        let (best, heading) = (instruction_sets().remove(0), format!("  {:<34}{:>9}{:>12}", "", "ms", "Mtexels/s"));
        print(&format!(
            "{side}x{side} RGBA8 in memory to its chain in memory, median of {}\n\nCPU: {} cores, {best}\n{heading}",
            self.runs,
            machine::cores()
        ))?;
        print(&self.row("floor: writing the chain's bytes", write_floor(file.len() / 3 * 4, self.runs.into())))?;
        let cpu = Rig::cpu(&best)?;
        for (name, options) in CASES {
            print(&self.row(name, self.measure(&cpu, &file, options)?.0))?;
        }

        let Ok(gpu) = Rig::gpu("fused") else { return print("\nGPU: none found") };
        let (adapter, software) = gpu.adapter().unwrap_or_default();
        let caveat = if software { "; a SOFTWARE adapter, whose times say nothing about hardware" } else { "" };
        print(&format!(
            "\nGPU: {adapter}{caveat}\n{heading}{:>9}{:>9}{:>10}{:>12}",
            "upload", "kernel", "readback", "dispatches"
        ))?;
        let baselines = [
            ("floor: copy only", Rig::gpu("copy_only")?),
            ("sRGB box, one level per dispatch", Rig::gpu("level_by_level")?),
        ];
        let baselines = baselines.iter().map(|(name, rig)| (*name, rig, &[][..]));
        for (name, rig, options) in baselines.chain(CASES.map(|(name, options)| (name, &gpu, options))) {
            let (total, stages) = self.measure(rig, &file, options)?;
            let kernel = stages.kernel.map_or_else(|| "-".into(), ms);
            print(&format!(
                "{}{:>9}{kernel:>9}{:>10}{:>12}",
                self.row(name, total),
                ms(stages.upload),
                ms(stages.readback),
                stages.dispatches
            ))?;
        }
        print("\nKernel times are the GPU's own timestamps; upload and readback are the host's copies.")
    }
}
