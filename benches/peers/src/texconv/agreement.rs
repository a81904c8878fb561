//! Level 0, the header and the number of levels, from every uncompressed format to every other, under each flag that
//! changes numbers. DirectXTex is called as texconv calls it.

use std::path::Path;

use directxtex::*;
use mipforge::measure::uncompressed_formats;

use super::texconv;

const WIDTH: usize = 12;
const HEIGHT: usize = 10;
const FLOATS: DXGI_FORMAT = DXGI_FORMAT_R32G32B32A32_FLOAT;

/// Flags, and what texconv passes to the library for them.
struct Case {
    flags: &'static str,
    filter: TEX_FILTER_FLAGS,
    header: DDS_FLAGS,
    normals: Option<CNMAP_FLAGS>,
}

fn cases() -> Vec<Case> {
    let plain = |flags| Case { flags, filter: TEX_FILTER_DEFAULT, header: DDS_FLAGS_NONE, normals: None };
    let normals = |flags, normals| Case { normals: Some(normals), ..plain(flags) };
    vec![
        plain(""),
        Case { filter: TEX_FILTER_SRGB_IN, ..plain("-srgbi") },
        Case { filter: TEX_FILTER_SRGB_OUT, ..plain("-srgbo") },
        Case { filter: TEX_FILTER_SRGB, ..plain("-srgb") },
        Case { filter: TEX_FILTER_FLOAT_X2BIAS, ..plain("-x2bias") },
        Case { header: DDS_FLAGS_FORCE_DX10_EXT_MISC2, ..plain("-dx10") },
        Case { header: DDS_FLAGS_FORCE_DX9_LEGACY, ..plain("-dx9") },
        normals("-nmap l -nmapamp 3", CNMAP_CHANNEL_LUMINANCE),
        normals(
            "-nmap guio -nmapamp 3",
            CNMAP_CHANNEL_GREEN | CNMAP_MIRROR_U | CNMAP_INVERT_SIGN | CNMAP_COMPUTE_OCCLUSION,
        ),
    ]
}

fn format_named(name: &str) -> DXGI_FORMAT {
    let mut all = (1..=191).map(DXGI_FORMAT::from);
    all.find(|format| format!("{format:?}").ends_with(&format!("DXGI_FORMAT_{name}"))).expect(name)
}

fn converted(image: &ScratchImage, format: DXGI_FORMAT, filter: TEX_FILTER_FLAGS) -> ScratchImage {
    if image.metadata().format != format {
        return image.convert(format, filter, 0.5).unwrap();
    }
    let mut copy = ScratchImage::default();
    copy.initialize_from_image(&image.images()[0], false, CP_FLAGS_NONE).unwrap();
    copy
}

/// Noise over the format's whole range; for floats, from 0 to 1 unless they can be negative.
fn source(format: DXGI_FORMAT) -> ScratchImage {
    let (mut floats, mut random) = (ScratchImage::default(), fastrand::Rng::with_seed(1));
    floats.initialize_2d(FLOATS, WIDTH, HEIGHT, 1, 1, CP_FLAGS_NONE).unwrap();
    let least = if format.format_data_type() == FORMAT_TYPE_UNORM { 0.0 } else { -0.5 };
    for value in floats.pixels_mut().chunks_mut(4) {
        value.copy_from_slice(&(least + random.f32() * (1.0 - least)).to_le_bytes());
    }
    converted(&floats, format, TEX_FILTER_DEFAULT)
}

/// `None` where texconv fails.
fn expected(source: &ScratchImage, to: DXGI_FORMAT, case: &Case) -> Option<Vec<u8>> {
    let level_0 = match case.normals {
        Some(flags) => source.compute_normal_map(flags, 3.0, to).unwrap(),
        None => converted(source, to, case.filter),
    };
    let chain = level_0.generate_mip_maps(TEX_FILTER_DEFAULT, 0).unwrap();
    let mut metadata = *chain.metadata();
    if to.has_alpha() && to != DXGI_FORMAT_A8_UNORM {
        metadata.set_alpha_mode(if chain.is_alpha_all_opaque() {
            TEX_ALPHA_MODE_OPAQUE
        } else {
            TEX_ALPHA_MODE_STRAIGHT
        });
    }
    Some(save_dds(chain.images(), &metadata, case.header).ok()?.buffer().to_vec())
}

/// Level 0's stored numbers, with no curve applied.
fn numbers(file: &[u8], format: DXGI_FORMAT) -> Vec<f32> {
    let mut image = ScratchImage::default();
    image.initialize_2d(format.make_linear(), WIDTH, HEIGHT, 1, 1, CP_FLAGS_NONE).unwrap();
    let len = image.pixels().len();
    image.pixels_mut().copy_from_slice(&file[header_bytes(file)..][..len]);
    bytemuck::pod_collect_to_vec(converted(&image, FLOATS, TEX_FILTER_DEFAULT).pixels())
}

fn header_bytes(file: &[u8]) -> usize {
    if &file[84..88] == b"DX10" { 148 } else { 128 }
}

/// One step of a channel near 1, or of 12 bits if it is finer than that.
fn step(name: &str, channel: usize) -> f32 {
    let layout = name.split('_').next().unwrap();
    let after_letter = layout.split_once(['R', 'G', 'B', 'A'][channel]).map_or(&layout[1..], |(_, rest)| rest);
    let bits: i32 = after_letter.split(char::is_alphabetic).next().unwrap().parse().unwrap();
    let precise_bits = match name.rsplit('_').next().unwrap() {
        "FLOAT" => bits - 6,
        "SNORM" => bits - 1,
        _ => bits,
    };
    1.0 / (2f32.powi(precise_bits.min(12)) - 1.0)
}

/// The largest difference in steps, or what else differs.
fn difference(ours: &[u8], theirs: &[u8], name: &str) -> Result<f32, String> {
    let header = header_bytes(theirs);
    if ours.len() != theirs.len() || ours[..header] != theirs[..header] {
        return Err(format!("the headers differ from byte {:?}", (0..header).find(|&at| ours[at] != theirs[at])));
    }
    let [ours, theirs] = [ours, theirs].map(|file| numbers(file, format_named(name)));
    let steps = |at: usize| (ours[at] - theirs[at]).abs() / step(name, at % 4) / theirs[at].abs().max(1.0);
    let worst = (0..ours.len()).max_by(|&a, &b| steps(a).total_cmp(&steps(b))).unwrap();
    if steps(worst) <= 1.001 {
        Ok(steps(worst))
    } else {
        Err(format!("channel {} is {}, not {}", worst % 4, ours[worst], theirs[worst]))
    }
}

/// What we refuse, or leave out on purpose.
fn is_skipped(from: DXGI_FORMAT, to: DXGI_FORMAT, name: &str, case: &Case) -> bool {
    let biases_srgb = case.filter == TEX_FILTER_FLOAT_X2BIAS && from.is_srgb();
    let cannot_hold_normals = !name.contains('G') || to == DXGI_FORMAT_R11G11B10_FLOAT;
    let has_heights = [DXGI_FORMAT_R8G8B8A8_UNORM, DXGI_FORMAT_R16G16B16A16_SNORM, FLOATS].contains(&from);
    biases_srgb || (case.normals.is_some() && (cannot_hold_normals || !has_heights))
}

pub fn check(folder: &Path) {
    let names = uncompressed_formats();
    let sources: Vec<_> = names.iter().map(|name| source(format_named(name))).collect();
    let (mut count, mut exact, mut faults) = (0, 0, Vec::new());
    for (case, name) in cases().iter().flat_map(|case| names.iter().map(move |name| (case, name))) {
        let (to, mut wanted, mut list) = (format_named(name), Vec::new(), String::new());
        for (from, source) in
            names.iter().zip(&sources).filter(|(from, _)| !is_skipped(format_named(from), to, name, case))
        {
            let Some(file) = expected(source, to, case) else { continue };
            std::fs::write(
                folder.join(format!("{from}.dds")),
                source.save_dds(DDS_FLAGS_FORCE_DX10_EXT).unwrap().buffer(),
            )
            .unwrap();
            list += &format!("{from}.dds\n");
            wanted.push((from, file));
        }
        if wanted.is_empty() {
            continue;
        }
        std::fs::write(folder.join("list"), list).unwrap();
        texconv(folder, &format!("-f {name} {}", case.flags), "-flist:list");
        for (from, theirs) in wanted {
            count += 1;
            match difference(&std::fs::read(folder.join(format!("out/{from}.dds"))).unwrap(), &theirs, name) {
                Ok(steps) => exact += usize::from(steps == 0.0),
                Err(fault) => faults.push(format!("{from} to {name} {}: {fault}", case.flags)),
            }
        }
    }
    assert!(faults.is_empty(), "{} of {count} conversions differ:\n{}", faults.len(), faults.join("\n"));
    println!(
        "{count} conversions have DirectXTex's header and levels. Level 0 is the same in {exact}, and within a step in the rest."
    );
}
