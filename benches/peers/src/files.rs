//! From a PNG file to a DDS file, each time in a fresh process, as a build script would run it.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use mipforge::measure::{peak_memory, png_file};
use mipforge::{Backend, Converter, Options};

use crate::generators::{ctt_dds, ctt_image};
use crate::ms;
use crate::pictures::{Pictures, read_png};

const SIDE: u32 = 4096;

/// The child's work: what each tool's own command does. A word after the format is the quality. Prints its peak memory.
pub fn convert(tool: &str, format: &str, input: &str, output: &str) {
    if tool == "mipforge" {
        let (format, quality) = format.split_once(' ').unwrap_or((format, "balanced"));
        let options =
            Options::new().with("format", &format!("{format}_srgb")).unwrap().with("quality", quality).unwrap();
        let chain = Converter::new(Backend::Cpu).unwrap().convert(std::fs::read(input).unwrap(), &options).unwrap();
        chain.write_to(std::fs::File::create(output).unwrap()).unwrap();
    } else {
        let (side, _, texels) = read_png(input);
        let (format, quality) = match format.split_once(' ') {
            Some((format, "slow")) => (format, ctt::Quality::Slow),
            Some((format, _)) => (format, ctt::Quality::VerySlow),
            None => (format, Default::default()),
        };
        let encoder = match quality {
            ctt::Quality::Slow | ctt::Quality::VerySlow => ctt::encoders::Encoder::Bc7f(Default::default()),
            _ => ctt::encoders::Encoder::Auto,
        };
        let block = if format == "bc1" { ctt::Format::BC1_RGBA_SRGB_BLOCK } else { ctt::Format::BC7_SRGB_BLOCK };
        let format = (format != "rgba8").then_some(ctt::TargetFormat::Compressed { format: block, encoder });
        let image = ctt_image(side, &texels, ctt::Format::R8G8B8A8_SRGB, ctt::AlphaMode::Opaque);
        std::fs::write(output, ctt_dds(image, ctt::ConvertSettings { format, quality, ..Default::default() })).unwrap();
    }
    println!("{}", peak_memory().unwrap_or(0));
}

/// Of level 0's RGB.
fn psnr(format: &str, file: &Path, texels: &[u8]) -> String {
    let (decode, bytes): (fn(&[u8], &mut [u8], usize), usize) = match &format[..3] {
        "bc1" => (bcdec_rs::bc1, 8),
        "bc7" => (bcdec_rs::bc7, 16),
        _ => return "exact".into(),
    };
    let (file, side, mut decoded) = (std::fs::read(file).unwrap(), SIDE as usize, vec![0; texels.len()]);
    let blocks = file[if &file[84..88] == b"DX10" { 148 } else { 128 }..].chunks(bytes).take(side * side / 16);
    blocks.enumerate().for_each(|(index, block)| {
        decode(block, &mut decoded[(index / (side / 4) * side + index % (side / 4)) * 16..], side * 4)
    });
    let squares = decoded
        .iter()
        .zip(texels)
        .enumerate()
        .filter(|(at, _)| at % 4 < 3)
        .map(|(_, (a, b))| f64::from(a.abs_diff(*b)).powi(2));
    format!("{:.2} dB", 10.0 * (255f64.powi(2) * (side * side * 3) as f64 / squares.sum::<f64>()).log10())
}

struct Outcome {
    elapsed: Duration,
    peak_bytes: u64,
}

fn in_fresh_process(tool: &str, format: &str, input: &Path, output: &Path) -> Outcome {
    let _first_time = std::fs::remove_file(output);
    let (mut command, started) = (Command::new(std::env::current_exe().unwrap()), Instant::now());
    let child = command.args(["--child", tool, format]).args([input, output]).output().unwrap();
    let peak_bytes = String::from_utf8_lossy(&child.stdout).trim().parse();
    Outcome {
        elapsed: started.elapsed(),
        peak_bytes: peak_bytes.unwrap_or_else(|_| panic!("{tool} failed: {child:?}")),
    }
}

fn beside_ctt(pictures: &Pictures, input: &Path, output: &Path) {
    let texels = pictures.rgba8(SIDE, false);
    std::fs::write(input, png_file(SIDE, SIDE, &texels)).unwrap();
    println!("\n| PNG file to | Mipforge | ctt | Against ctt |\n| --- | --- | --- | --- |");
    let run = |tool: &str, format: &str| {
        let runs = if format.contains(' ') { 1 } else { 5 };
        let mut runs: Vec<_> = (0..runs).map(|_| in_fresh_process(tool, format, input, output)).collect();
        runs.sort_by_key(|run| run.elapsed);
        let Outcome { elapsed, peak_bytes } = runs[runs.len() / 2];
        (elapsed, format!("{:.0} ms, {} MB, {}", ms(elapsed), peak_bytes / 1_000_000, psnr(format, output, &texels)))
    };
    for (ours, theirs) in
        [("rgba8", "rgba8"), ("bc1", "bc1"), ("bc7", "bc7 slow"), ("bc7", "bc7 slowest"), ("bc7 best", "bc7 slowest")]
    {
        let ((our_time, our_cell), (their_time, their_cell)) = (run("mipforge", ours), run("ctt", theirs));
        println!("| {ours}; {theirs} | {our_cell} | {their_cell} | {:.1}x |", their_time.div_duration_f64(our_time));
    }
}

fn memory(pictures: &Pictures, input: &Path, output: &Path) {
    println!("\n| PNG file to BC7 | Peak memory | Less the two files |\n| --- | --- | --- |");
    // The second has ten times the texels.
    for side in [SIDE, 12952] {
        std::fs::write(input, png_file(side, side, &pictures.rgba8(side, false))).unwrap();
        let peak = in_fresh_process("mipforge", "bc7", input, output).peak_bytes as f64;
        let files: f64 = [input, output].iter().map(|file| file.metadata().unwrap().len() as f64).sum();
        println!("| {side}x{side} | {:.0} MB | {:.0} MB |", peak / 1e6, (peak - files) / 1e6);
    }
}

pub fn compare(pictures: &Pictures) {
    let folder = std::env::temp_dir().join(format!("mipforge-peers-{}", std::process::id()));
    let (input, output) = (folder.join("in.png"), folder.join("out.dds"));
    std::fs::create_dir(&folder).unwrap();
    beside_ctt(pictures, &input, &output);
    memory(pictures, &input, &output);
    std::fs::remove_dir_all(folder).unwrap();
}
