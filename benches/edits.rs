//! What the edits cost, as ratios within one run: `cargo bench --bench edits`.
//!
//! A word after `--` runs one part: `ggx`, `bleed` or `growth`.

#[path = "../tests/integration/sky.rs"]
mod sky;

use std::process::Command;

use bytes::Bytes;
use mipforge::Options;
use mipforge::measure::{Rig, dds_file, instruction_sets, median, peak_memory, picture, png_file, time};

const EDITS: [&str; 10] = [
    "flip=xy",
    "width=",
    "bleed=true",
    "height_to_normal=4",
    "filter=max",
    "normal_map=true&roughness=a",
    "output_swizzle=1g0r",
    "format=rgb565&dither=ordered",
    "shape=cube",
    "shape=cube&prefilter=ggx",
];

fn options(query: &str) -> Options {
    let pairs = query.split('&').filter_map(|pair| pair.split_once('='));
    pairs.fold(Options::new(), |options, (name, value)| options.with(name, value).unwrap())
}

fn milliseconds(rig: &Rig, file: &Bytes, query: &str, runs: usize) -> f64 {
    let options = options(query);
    median(runs, || time(|| rig.convert(file, &options).unwrap())).as_secs_f64() * 1000.0
}

/// With flat rows of shared exponents.
fn radiance_file(height: usize, texels: &[[f32; 4]]) -> Bytes {
    let mut file = format!("#?RADIANCE\n\n-Y {height} +X {}\n", 2 * height).into_bytes();
    for &[red, green, blue, _] in texels {
        let exponent = red.max(green).max(blue).log2().floor() + 1.0;
        file.extend([red, green, blue].map(|value| (value * (8.0 - exponent).exp2()) as u8));
        file.push((exponent + 128.0) as u8);
    }
    file.into()
}

fn ggx() {
    // The sun is as wide as ours.
    let file = radiance_file(2048, &sky::panorama(2048, sky::scene(0.0047)));
    println!("| 4096x2048 HDR to a 512 cube in BC6H | Box | GGX | Ratio |\n| --- | --- | --- | --- |");
    for set in instruction_sets().iter().take(2) {
        let rig = Rig::cpu(set).unwrap();
        let [plain, ggx] = ["none", "ggx"]
            .map(|kind| milliseconds(&rig, &file, &format!("shape=cube&width=512&format=bc6h&prefilter={kind}"), 5));
        println!("| {set} | {plain:.0} ms | {ggx:.0} ms | {:.2}x |", ggx / plain);
    }
    let rig = Rig::cpu(&instruction_sets()[0]).unwrap();
    let cube = rig.convert(&file, &options("shape=cube&width=512&prefilter=ggx&header=dx10")).unwrap().0.to_vec();
    let texels: Vec<[f32; 4]> = cube[148..].chunks(16).map(bytemuck::pod_read_unaligned).collect();
    let level = |level: usize| -> Vec<[f32; 4]> {
        let (first, side) = ((0..level).map(|above| (512 >> above) * (512 >> above)).sum::<usize>(), 512 >> level);
        texels.chunks(texels.len() / 6).flat_map(|face| face[first..][..side * side].to_vec()).collect()
    };
    println!("\n| Level | RMS against brute force | Worst |\n| --- | --- | --- |");
    for index in 1..10 {
        let (source, light) = (level(0), level(index));
        let errors = sky::ggx_errors(&source, &light, index as f64 / 9.0, (light.len() / 500) | 1);
        println!("| {index} | {:.2}% | {:.2}% |", 100.0 * errors.rms, 100.0 * errors.worst);
    }
}

fn bleed() {
    let mut texels = [255, 0, 255, 0].repeat(4096 * 4096);
    texels[4 * (4096 * 1000 + 3000)..][..4].copy_from_slice(&[0, 200, 0, 255]);
    let (rig, file) = (Rig::cpu(&instruction_sets()[0]).unwrap(), png_file(4096, 4096, &texels));
    let [decoding, plain, bled] = ["mip_levels=1", "", "bleed=true"].map(|query| milliseconds(&rig, &file, query, 11));
    println!(
        "\n4096x4096 with one visible texel: decoding {decoding:.0} ms, its chain {plain:.0} ms, with bleed {bled:.0} ms."
    );
    println!(
        "Against decoding, bleed adds {:.2}x, and the whole job is {:.2}x.",
        (bled - plain) / decoding,
        bled / decoding
    );
}

/// In a process of its own, so that its peak memory is its own. Prints nanoseconds a texel, and that over the estimate.
fn growth_case(edit: &str, height: u32) {
    let query = if edit == "width=" { format!("width={}", height * 3 / 2) } else { edit.into() };
    let tile = picture(2 * height, 256, true);
    let mut file = dds_file(28, 2 * height, height, 1, &[]).to_vec();
    file.reserve_exact(tile.len() * height as usize / 256);
    (0..height / 256).for_each(|_| file.extend_from_slice(&tile));
    let (rig, file) = (Rig::cpu(&instruction_sets()[0]).unwrap(), Bytes::from(file));
    let before = peak_memory().unwrap_or(0);
    drop(rig.convert(&file, &options(&query)).unwrap());
    let share = (peak_memory().unwrap_or(0) - before) as f64 / rig.plan(&file, &options(&query)).unwrap() as f64;
    println!("{} {share}", milliseconds(&rig, &file, &query, 3) * 1e6 / f64::from(2 * height * height));
}

fn growth() {
    println!(
        "\n| Edit | ns a texel at 2048x1024 | At 8192x4096, against that | Memory, against the estimate |\n| --- | --- | --- | --- |"
    );
    for edit in EDITS {
        let [small, large] = ["1024", "4096"].map(|height| {
            let child = Command::new(std::env::current_exe().unwrap()).args(["--case", edit, height]).output().unwrap();
            String::from_utf8(child.stdout)
                .unwrap()
                .split_whitespace()
                .map(|figure| figure.parse().unwrap())
                .collect::<Vec<f64>>()
        });
        println!("| `{edit}` | {:.1} | {:.2}x | {:.2}x |", small[0], large[0] / small[0], small[1].max(large[1]));
    }
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let [flag, edit, height] = &arguments[..]
        && flag == "--case"
    {
        return growth_case(edit, height.parse().unwrap());
    }
    for (name, part) in [("ggx", ggx as fn()), ("bleed", bleed), ("growth", growth)] {
        if arguments.is_empty() || arguments.iter().any(|wanted| wanted == name) {
            part();
        }
    }
}
