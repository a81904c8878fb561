//! Times Mipforge beside other tools, in one run and on the same pictures: `[PART] [FOLDER]`.
//!
//! The parts are `chains`, `files`, `texconv`, `blocks` and `hostile`; without one, all run. Pictures are generated unless
//! there is a folder: the first three make a mosaic of its PNG files, and `blocks` reads the sheets that it names.

mod blocks;
mod encoders;
mod files;
mod generators;
#[path = "../../../tests/integration/hostile.rs"]
mod hostile;
mod pictures;
mod plot;
mod sheets;
mod texconv;

use std::path::Path;
use std::time::Duration;

use mipforge::measure::{instruction_sets, median, time, write_floor};

use self::generators::{Generator, Work};
use self::pictures::Pictures;

fn ms(time: Duration) -> f64 {
    time.as_secs_f64() * 1000.0
}

/// The mean distance of two levels' colours, in 8-bit steps.
fn distance(ours: &[f32], theirs: &[f32]) -> f32 {
    assert_eq!(ours.len(), theirs.len());
    let colours = ours.iter().zip(theirs).enumerate().filter(|(at, _)| at % 4 < 3 && ours[at | 3] > 0.5);
    let (sum, count) =
        colours.fold((0.0, 0.0), |(sum, count), (_, (a, b))| (sum + f64::from((a - b).abs()), count + 1.0));
    (255.0 * sum / count) as f32
}

/// The first call and the warm median.
fn measure(generator: &mut dyn Generator, runs: usize) -> (Duration, Duration) {
    (time(|| generator.run()), median(runs, || time(|| generator.run())))
}

fn in_memory(pictures: &Pictures) {
    let usual = Work { side: 4096, srgb: true, alpha: false, half: false, lanczos: false };
    let rows = [
        ("sRGB box", usual),
        ("sRGB box, varied alpha", Work { alpha: true, ..usual }),
        ("UNORM box", Work { srgb: false, ..usual }),
        ("sRGB box, 4095x4095", Work { side: 4095, ..usual }),
        ("sRGB Lanczos", Work { lanczos: true, ..usual }),
        ("RGBA16F box", Work { srgb: false, half: true, ..usual }),
        ("sRGB box, 1024x1024", Work { side: 1024, ..usual }),
    ];
    let sets: Vec<_> = instruction_sets().into_iter().take(2).collect();
    println!("Warm median (first call) in ms.\n");
    println!(
        "| Work | Floor | Mipforge {} | DirectXTex | fast_image_resize | ctt | Against the fastest peer | Against the floor |",
        sets.join(" | Mipforge ")
    );
    println!("|{}", " --- |".repeat(7 + sets.len()));
    let mut furthest = 0f32;
    for (name, work) in rows {
        let texels = pictures.texels(work);
        let floor = write_floor(texels.len() / 3 * 4, 11);
        let (mut cells, mut ours, mut theirs, mut reference) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for set in &sets {
            let mut generator = generators::mipforge(work, &texels, set);
            let (first, warm) = measure(&mut generator, 11);
            cells.push(format!("{:.1} ({:.0})", ms(warm), ms(first)));
            ours.push(warm);
            reference = work.values(&generator.level_2());
        }
        for peer in generators::peers(work, &texels) {
            let Some((mut generator, same_filter)) = peer else {
                cells.push("none".into());
                continue;
            };
            let (first, warm) = measure(&mut *generator, 3);
            let apart = distance(&reference, &work.values(&generator.level_2()));
            assert!(apart < if same_filter { 1.5 } else { 8.0 }, "{name}: a peer's level 2 is {apart} steps from ours");
            furthest = furthest.max(if same_filter { apart } else { 0.0 });
            cells.push(format!("{:.0} ({:.0}){}", ms(warm), ms(first), if same_filter { "" } else { "*" }));
            theirs.push(warm);
        }
        let fastest = theirs.into_iter().min().unwrap();
        let ratios = |ratio: &dyn Fn(Duration) -> f64| {
            ours.iter().map(|&warm| format!("{:.1}x", ratio(warm))).collect::<Vec<_>>().join(", ")
        };
        let (lead, over_floor) =
            (ratios(&|warm| fastest.div_duration_f64(warm)), ratios(&|warm| warm.div_duration_f64(floor)));
        println!("| {name} | {:.1} | {} | {lead} | {over_floor} |", ms(floor), cells.join(" | "));
    }
    println!(
        "\n* The peer's nearest filter or alpha handling. Where they are the same, level 2 agrees to {furthest:.2} of a step on average."
    );
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    if let [flag, tool, format, input, output] = &arguments[..]
        && flag == "--child"
    {
        return files::convert(tool, format, input, output);
    }
    let part = arguments
        .first()
        .map(String::as_str)
        .filter(|word| ["chains", "files", "texconv", "blocks", "hostile"].contains(word));
    let (runs, folder) = (|name| part.is_none_or(|part| part == name), arguments.get(usize::from(part.is_some())));
    let pictures = || folder.map_or(Pictures::Generated, |folder| Pictures::load(folder));
    if runs("chains") {
        in_memory(&pictures());
    }
    if runs("files") {
        files::compare(&pictures());
    }
    if runs("texconv") {
        texconv::compare(&pictures());
    }
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    if runs("blocks") {
        let sheets = folder.map(Path::new).filter(|folder| part.is_some() || folder.join("photos.png").exists());
        let plot = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../target/blocks.svg");
        one_thread.install(|| blocks::compare(sheets, &plot));
    }
    if runs("hostile") {
        one_thread.install(blocks::hold_to_best_peer);
    }
}
