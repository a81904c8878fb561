//! From a PNG file to a DDS file, each time in a fresh process, as a build script would run it.

use std::path::Path;
use std::process::Command;

use mipforge::measure::{median, peak_memory, png_file, time};
use mipforge::{Backend, Converter, Options};

use crate::generators::{ctt_dds, ctt_image};
use crate::ms;
use crate::pictures::{Pictures, read_png};

const SIDE: u32 = 4096;

/// The child's work: what each tool's own command does, at its default quality. Prints its peak memory.
pub fn convert(tool: &str, format: &str, input: &str, output: &str) {
    if tool == "mipforge" {
        let (format, quality) = format.split_once(' ').unwrap_or((format, "balanced"));
        let options =
            Options::new().with("format", &format!("{format}_srgb")).unwrap().with("quality", quality).unwrap();
        let chain = Converter::new(Backend::Cpu).unwrap().convert(std::fs::read(input).unwrap(), &options).unwrap();
        chain.write_to(std::fs::File::create(output).unwrap()).unwrap();
    } else {
        let (side, _, texels) = read_png(input);
        let block = if format == "bc1" { ctt::Format::BC1_RGBA_SRGB_BLOCK } else { ctt::Format::BC7_SRGB_BLOCK };
        let format = (format != "rgba8")
            .then_some(ctt::TargetFormat::Compressed { format: block, encoder: ctt::encoders::Encoder::Auto });
        let image = ctt_image(side, &texels, ctt::Format::R8G8B8A8_SRGB, ctt::AlphaMode::Opaque);
        std::fs::write(output, ctt_dds(image, ctt::ConvertSettings { format, ..Default::default() })).unwrap();
    }
    println!("{}", peak_memory().unwrap_or(0));
}

/// Of level 0's RGB.
fn psnr(format: &str, file: &Path, texels: &[u8]) -> String {
    let (decode, bytes): (fn(&[u8], &mut [u8], usize), usize) = match format {
        "bc1" => (bcdec_rs::bc1, 8),
        "bc7" | "bc7 best" => (bcdec_rs::bc7, 16),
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

pub fn compare(pictures: &Pictures) {
    let folder = std::env::temp_dir().join(format!("mipforge-peers-{}", std::process::id()));
    let (input, output, texels) = (folder.join("in.png"), folder.join("out.dds"), pictures.rgba8(SIDE, false));
    std::fs::create_dir(&folder).unwrap();
    std::fs::write(&input, png_file(SIDE, SIDE, &texels)).unwrap();
    println!("\n| PNG file to | Mipforge | ctt | Against ctt |\n| --- | --- | --- | --- |");
    let run = |tool: &str, format: &str| {
        let mut peak = 0;
        let mut once = || {
            let _first_time = std::fs::remove_file(&output);
            time(|| {
                let child = Command::new(std::env::current_exe().unwrap())
                    .args(["--child", tool, format])
                    .args([&input, &output])
                    .output()
                    .unwrap();
                peak = String::from_utf8_lossy(&child.stdout)
                    .trim()
                    .parse::<u64>()
                    .unwrap_or_else(|_| panic!("{tool} failed: {child:?}"));
            })
        };
        let elapsed = if format.starts_with("bc7") { once() } else { median(5, once) };
        (elapsed, format!("{:.0} ms, {} MB, {}", ms(elapsed), peak / 1_000_000, psnr(format, &output, &texels)))
    };
    for formats in [&["rgba8"][..], &["bc1"], &["bc7", "bc7 best"]] {
        let theirs = run("ctt", formats[0]);
        for format in formats {
            let ours = run("mipforge", format);
            println!("| {format} | {} | {} | {:.1}x |", ours.1, theirs.1, theirs.0.div_duration_f64(ours.0));
        }
    }
    std::fs::remove_dir_all(folder).unwrap();
}
