//! A folder of PNG files to BC7 with mips. DirectXTex gets its quick setting, all cores, and a sample of the files.

use std::path::Path;

use directxtex::*;
use mipforge::measure::{median, png_file, time};
use rayon::prelude::*;

use super::texconv;
use crate::pictures::{Pictures, read_png};

const FILES: usize = 200;
/// Every seventh is sampled, which meets each size and each kind of alpha.
const STRIDE: usize = 7;
const SIZES: [[u32; 2]; 5] = [[128, 128], [256, 256], [512, 512], [1024, 512], [1024, 1024]];

/// A third of them have alpha. Each is cut from another place of one of two large pictures.
fn write_sources(pictures: &Pictures, folder: &Path) {
    const SIDE: u32 = 4096;
    let (whole, mut random) =
        ([false, true].map(|has_alpha| pictures.rgba8(SIDE, has_alpha)), fastrand::Rng::with_seed(2));
    for index in 0..FILES {
        let [width, height] = SIZES[index % SIZES.len()];
        let (left, top) = (random.u32(..SIDE - width), random.u32(..SIDE - height));
        let row = |y: u32| {
            &whole[usize::from(index % 3 == 0)][((top + y) * SIDE + left) as usize * 4..][..width as usize * 4]
        };
        let texels: Vec<u8> = (0..height).flat_map(row).copied().collect();
        std::fs::write(folder.join(format!("{index}.png")), png_file(width, height, &texels)).unwrap();
    }
}

fn by_directxtex(folder: &Path, index: usize) {
    let ((width, height, texels), mut image) = (read_png(folder.join(format!("{index}.png"))), ScratchImage::default());
    image.initialize_2d(DXGI_FORMAT_R8G8B8A8_UNORM, width as usize, height as usize, 1, 1, CP_FLAGS_NONE).unwrap();
    image.pixels_mut().copy_from_slice(&texels);
    let chain = image.generate_mip_maps(TEX_FILTER_DEFAULT, 0).unwrap();
    let blocks = chain.compress(DXGI_FORMAT_BC7_UNORM, TEX_COMPRESS_BC7_QUICK, 0.5).unwrap();
    std::fs::write(folder.join(format!("{index}.dds")), blocks.save_dds(DDS_FLAGS_NONE).unwrap().buffer()).unwrap();
}

/// Of level 0's four channels, as DirectXTex decodes them.
fn psnr(source: &Path, result: &Path) -> f64 {
    let blocks = ScratchImage::load_dds(&std::fs::read(result).unwrap(), DDS_FLAGS_NONE, None, None).unwrap();
    let (decoded, (.., texels)) = (blocks.decompress(DXGI_FORMAT_R8G8B8A8_UNORM).unwrap(), read_png(source));
    let squares = texels.iter().zip(decoded.pixels()).map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2));
    10.0 * (255f64.powi(2) * texels.len() as f64 / squares.sum::<f64>()).log10()
}

pub fn compare(pictures: &Pictures, folder: &Path) {
    write_sources(pictures, folder);
    let mut sample: Vec<usize> = (0..FILES).step_by(STRIDE).collect();
    let texels = |index: usize| f64::from(SIZES[index % SIZES.len()].iter().product::<u32>());
    // Largest first, so that no core waits at the end.
    sample.sort_by(|&a, &b| texels(b).total_cmp(&texels(a)));
    let scale = (0..FILES).map(texels).sum::<f64>() / sample.iter().copied().map(texels).sum::<f64>();
    let theirs = time(|| sample.iter().par_bridge().for_each(|&index| by_directxtex(folder, index))).mul_f64(scale);
    let qualities = |results: &Path| -> Vec<f64> {
        sample
            .iter()
            .map(|index| psnr(&folder.join(format!("{index}.png")), &results.join(format!("{index}.dds"))))
            .collect()
    };
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let their_psnr = qualities(folder);

    println!(
        "\n| {FILES} PNG files to BC7 | Time | Mean PSNR | Lead | Least gain on a file |\n|{}",
        " --- |".repeat(5)
    );
    println!("| DirectXTex, quick | {:.1} s | {:.2} dB | | |", theirs.as_secs_f64(), mean(&their_psnr));
    for flags in ["-f BC7_UNORM", "-f BC7_UNORM -bc q"] {
        let ours = median(3, || time(|| texconv(folder, flags, "*.png")));
        let our_psnr = qualities(&folder.join("out"));
        let least_gain = our_psnr.iter().zip(&their_psnr).map(|(ours, theirs)| ours - theirs).fold(f64::MAX, f64::min);
        let (seconds, lead) = (ours.as_secs_f64(), theirs.div_duration_f64(ours));
        println!("| `{flags}` | {seconds:.1} s | {:.2} dB | {lead:.0}x | {least_gain:.2} dB |", mean(&our_psnr));
    }
}
