//! The CPU back end against the memory floor, as ratios within one run.
//!
//! `cargo bench --bench chain` runs everything; a word after `--` runs one part: `box`, `formats`, `scale` or
//! `blocks`. `-- --rate FILE` prints conversions of that file per second on one thread.

use std::process::Command;
use std::time::Duration;

use bytes::Bytes;
use mipforge::Options;
use mipforge::measure::{Rig, dds_file, instruction_sets, median, peak_memory, picture, png_file, time, write_floor};

const SIDE: u32 = 4096;
const RUNS: usize = 11;
const UNORM: u32 = 28;
const SRGB: u32 = 29;

fn options(query: &str) -> Options {
    let pairs = query.split('&').filter_map(|pair| pair.split_once('=')).chain([("allow_optional", "true")]);
    pairs.fold(Options::new(), |options, (name, value)| options.with(name, value).unwrap())
}

fn best() -> Rig {
    Rig::cpu(&instruction_sets()[0]).unwrap()
}

fn run(rig: &Rig, file: &Bytes, query: &str, runs: usize) -> Duration {
    let options = options(query);
    median(runs, || time(|| rig.convert(file, &options).unwrap()))
}

fn floor_of(file: &Bytes) -> Duration {
    write_floor(file.len() / 3 * 4, RUNS)
}

fn ms(time: Duration) -> f64 {
    time.as_secs_f64() * 1000.0
}

fn against(time: Duration, floor: Duration) -> String {
    format!("{:.1} ms, {:.2}x", ms(time), time.div_duration_f64(floor))
}

fn filters() {
    let sets = instruction_sets();
    let rigs: Vec<_> = sets.iter().take(2).map(|set| Rig::cpu(set).unwrap()).collect();
    let file = |format, side, alpha| dds_file(format, side, side, 1, &picture(side, side, alpha));
    let cases = [
        ("sRGB box", file(SRGB, SIDE, false), ""),
        ("sRGB box, varied alpha", file(SRGB, SIDE, true), ""),
        ("UNORM box", file(UNORM, SIDE, false), ""),
        ("sRGB box, 4095x4095", file(SRGB, SIDE - 1, false), ""),
        ("sRGB Lanczos", file(SRGB, SIDE, false), "filter=lanczos"),
        ("sRGB Lanczos, varied alpha", file(SRGB, SIDE, true), "filter=lanczos"),
        ("sRGB box, 1024x1024", file(SRGB, 1024, false), ""),
    ];
    println!(
        "| Against the floor | Floor | {} |\n| --- | --- |{}",
        sets[..rigs.len()].join(" | "),
        " --- |".repeat(rigs.len())
    );
    for (name, file, query) in cases {
        let floor = floor_of(&file);
        let cells: Vec<_> = rigs.iter().map(|rig| against(run(rig, &file, query, RUNS), floor)).collect();
        println!("| {name} | {:.1} ms | {} |", ms(floor), cells.join(" | "));
    }
}

fn formats() {
    let sets = instruction_sets();
    let rigs: Vec<_> = sets.iter().take(2).map(|set| Rig::cpu(set).unwrap()).collect();
    let source = dds_file(UNORM, SIDE, SIDE, 1, &picture(SIDE, SIDE, true));
    println!("\n| Format | {} |\n| --- |{}", sets[..rigs.len()].join(" | "), " --- |".repeat(rigs.len()));
    for format in mipforge::measure::uncompressed_formats() {
        let file = rigs[0]
            .convert(&source, &options(&format!("format={format}&mip_levels=1&header=dx10")))
            .unwrap()
            .0
            .to_vec()
            .into();
        let floor = floor_of(&file);
        let cells: Vec<_> = rigs.iter().map(|rig| against(run(rig, &file, "", 7), floor)).collect();
        println!("| {format} | {} |", cells.join(" | "));
    }
}

/// In a process of its own, so that its peak memory is its own.
fn scale_case(side: u32, layers: u32) {
    let (rig, tile) = (best(), picture(256, 256, false));
    let mut file = dds_file(SRGB, side, side, layers, &[]).to_vec();
    let (header, bytes) = (file.len(), side as usize * side as usize * layers as usize * 4);
    file.reserve_exact(bytes);
    (0..bytes / tile.len()).for_each(|_| file.extend_from_slice(&tile));
    let per_texel = run(&rig, &file.into(), "", 7).as_secs_f64() * 4e9 / bytes as f64;
    // A DDS upload is its own decoded source, so that term of the sum is 0.
    println!("{per_texel} {}", peak_memory().unwrap_or(0) as f64 / (header + bytes + bytes / 3 * 4) as f64);
}

fn scale() {
    let measure = |side: u32, layers: u32| {
        let child = Command::new(std::env::current_exe().unwrap())
            .args(["--scale-case".into(), side.to_string(), layers.to_string()])
            .output()
            .unwrap();
        let figures: Vec<f64> =
            String::from_utf8(child.stdout).unwrap().split_whitespace().map(|figure| figure.parse().unwrap()).collect();
        (figures[0], figures[1])
    };
    let (usual, _) = measure(SIDE, 1);
    println!(
        "\n| sRGB box | Time per texel, against 4096x4096 | Peak memory, against upload + output |\n| --- | --- | --- |"
    );
    for (side, layers) in [(16384, 1), (256, 2048), (64, 2048)] {
        let (per_texel, memory) = measure(side, layers);
        println!("| {layers} x {side}x{side} | {:.2}x | {memory:.2}x |", per_texel / usual);
    }
}

/// The whole pipeline against decoding alone.
fn blocks() {
    let (rig, png) = (best(), png_file(SIDE, SIDE, &picture(SIDE, SIDE, false)));
    println!("\n| PNG in memory to | Time, against decoding alone |\n| --- | --- |");
    for format in ["rgba8_srgb", "bc1_srgb", "bc7_srgb"] {
        let decoding = run(&rig, &png, "mip_levels=1", RUNS);
        println!("| {format} | {} |", against(run(&rig, &png, &format!("format={format}"), RUNS), decoding));
    }
}

fn rate(path: &str) {
    const BATCH: u32 = 200;
    let (rig, file, options) = (best(), std::fs::read(path).unwrap().into(), Options::new());
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let batch = one_thread
        .install(|| median(RUNS, || time(|| (0..BATCH).for_each(|_| drop(rig.convert(&file, &options).unwrap())))));
    println!("{:.0}", f64::from(BATCH) / batch.as_secs_f64());
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--rate", path] => rate(path),
        ["--scale-case", side, layers] => scale_case(side.parse().unwrap(), layers.parse().unwrap()),
        ref wanted => {
            let parts: [(&str, fn()); 4] =
                [("box", filters), ("formats", formats), ("scale", scale), ("blocks", blocks)];
            parts.iter().filter(|(name, _)| wanted.is_empty() || wanted.contains(name)).for_each(|(_, part)| part());
        }
    }
}
