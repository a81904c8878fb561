//! The block encoders beside their peers, on one thread: speed and quality on sheets, and the worst hostile block.

use std::path::Path;
use std::time::Duration;

use mipforge::measure::{instruction_sets, time};

use crate::encoders::{Encoder, Picture, ours, peers};
use crate::hostile::{self, KINDS, block_bytes};
use crate::plot::{self, Panel, Point};
use crate::sheets::{mean_error, sheet};

const SHEETS: [(&str, &[&str]); 6] = [
    ("bc7", &["photos", "game", "packed", "cut-outs"]),
    ("bc6h", &["hdr"]),
    ("bc1", &["photos", "game"]),
    ("bc3", &["packed", "cut-outs"]),
    ("bc4", &["game"]),
    ("bc5", &["normals"]),
];

/// Format, our quality, and the peer that it is held against.
const RIVALS: [(&str, &str, &str); 12] = [
    ("bc7", "balanced", "bc7f slowest"),
    ("bc7", "fast", "bc7f slowest"),
    ("bc7", "balanced", "bc7f slow"),
    ("bc7", "fast", "bc7f slow"),
    ("bc7", "best", "Intel basic"),
    ("bc6h", "balanced", "Intel basic"),
    ("bc4", "balanced", "dds fast"),
    ("bc5", "balanced", "dds fast"),
    ("bc1", "fast", "Intel"),
    ("bc1", "balanced", "Intel"),
    ("bc3", "fast", "Intel"),
    ("bc3", "balanced", "Intel"),
];

const ROUNDS: usize = 7;
/// An encoder that takes longer in all sits out the remaining rounds.
const PATIENCE: Duration = Duration::from_millis(1500);

fn output_for(format: &str, picture: &Picture) -> Vec<u8> {
    vec![0; (picture.width * picture.height / 16) as usize * block_bytes(format)]
}

/// The encoders take turns, so that a busy moment is not one encoder's alone. The best round counts.
fn measure(format: &str, name: &str, picture: &Picture, sets: &[String]) -> Panel {
    let mut encoders: Vec<Encoder> = sets.iter().flat_map(|set| ours(format, picture, set)).collect();
    encoders.extend(peers(format, picture));
    let mut outputs = vec![output_for(format, picture); encoders.len()];
    let mut times = vec![Vec::<Duration>::new(); encoders.len()];
    for _ in 0..ROUNDS {
        for ((encoder, blocks), times) in encoders.iter().zip(&mut outputs).zip(&mut times) {
            if times.iter().sum::<Duration>() < PATIENCE {
                times.push(time(|| (encoder.run)(blocks)));
            }
        }
    }
    let points = encoders.into_iter().zip(outputs).zip(times).map(|((encoder, blocks), times)| Point {
        maker: encoder.maker,
        setting: encoder.setting,
        speed: f64::from(picture.width * picture.height) / times.iter().min().unwrap().as_secs_f64() / 1e6,
        psnr: -10.0 * mean_error(format, picture, &blocks).log10(),
    });
    Panel { format: format.into(), sheet: name.into(), points: points.collect() }
}

fn speed_of(panel: &Panel, name: &str) -> f64 {
    panel.points.iter().find(|point| format!("{} {}", point.maker, point.setting).trim() == name).unwrap().speed
}

pub fn compare(folder: Option<&Path>, plot_file: &Path) {
    let sets: Vec<String> = instruction_sets().into_iter().take(2).collect();
    let mut panels = Vec::new();
    for (format, names) in SHEETS {
        let own: Vec<Panel> = names.iter().map(|name| measure(format, name, &sheet(name, folder), &sets)).collect();
        println!(
            "\n| {format}: dB, megatexels a second | {} |\n|{}",
            names.join(" | "),
            " --- |".repeat(names.len() + 1)
        );
        for (index, first) in own[0].points.iter().enumerate() {
            let cells: Vec<_> = own
                .iter()
                .map(|panel| format!("{:.2}, {:.1}", panel.points[index].psnr, panel.points[index].speed))
                .collect();
            println!("| {} {} | {} |", first.maker, first.setting, cells.join(" | "));
        }
        panels.extend(own);
    }
    println!("\n| Speed, by sheet | {} |\n|{}", sets.join(" | "), " --- |".repeat(sets.len() + 1));
    for (format, quality, rival) in RIVALS {
        let ratios = |set: &String| {
            let own = panels.iter().filter(|panel| panel.format == format);
            let ratio = |panel| {
                format!("{:.2}x", speed_of(panel, &format!("Mipforge {set} {quality}")) / speed_of(panel, rival))
            };
            own.map(ratio).collect::<Vec<_>>().join(", ")
        };
        println!(
            "| {format} `{quality}`, against {rival} | {} |",
            sets.iter().map(ratios).collect::<Vec<_>>().join(" | ")
        );
    }
    std::fs::create_dir_all(plot_file.parent().unwrap()).unwrap();
    std::fs::write(plot_file, plot::svg(&panels)).unwrap();
    println!("\nThe plot is in {}.", plot_file.display());
}

/// Fails if any block is much worse than the best that any peer, at any setting, makes of it.
pub fn hold_to_best_peer() {
    const BLOCKS: usize = 4095;
    println!(
        "\n| The worst hostile block, against the best peer's | fast | balanced | best |\n| --- | --- | --- | --- |"
    );
    let mut is_within = true;
    let opaque = ["bc1", "bc4", "bc4s", "bc5", "bc5s", "bc6h", "bc7"].map(|format| (format, false));
    for (format, has_alpha) in opaque.into_iter().chain(["bc2", "bc3", "bc7"].map(|format| (format, true))) {
        let texels = hostile::strip(BLOCKS, 1, has_alpha);
        let texels = if format == "bc6h" { hostile::as_halves(&texels, false) } else { texels };
        let picture = Picture { width: 4 * BLOCKS as u32, height: 4, texels, is_cut_out: false };
        let errors = |encoder: &Encoder| {
            let mut blocks = output_for(format, &picture);
            (encoder.run)(&mut blocks);
            hostile::errors(format, &picture.texels, &blocks)
        };
        let least = |a: Vec<f64>, b: Vec<f64>| a.into_iter().zip(b).map(|(a, b)| a.min(b)).collect();
        let rivals = peers(format, &picture).iter().map(errors).reduce(least).unwrap();
        let cell = |encoder: &Encoder| {
            let (block, factor) = hostile::worst_beside(&errors(encoder), &rivals);
            is_within &= factor <= hostile::allowance(encoder.setting);
            format!("{factor:.2}x, {}", KINDS[block % KINDS.len()])
        };
        let cells: Vec<_> = ours(format, &picture, &instruction_sets()[0]).iter().map(cell).collect();
        println!("| {format}{} | {} |", if has_alpha { " with alpha" } else { "" }, cells.join(" | "));
    }
    assert!(is_within, "a block is much worse than a peer's");
}
