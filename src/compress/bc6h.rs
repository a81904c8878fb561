//! BC6H. Intel's encoder is unsigned, but serves the signed format too wherever nothing is negative:
//! a block that reads as `h` unsigned reads as `2h` signed. Other blocks get a single line of colours.

use ctt_intel_texture_compressor::bc6h as intel;

use super::INDEX_WEIGHTS;
use super::strip::Strip;
use crate::error::Result;
use crate::plan::Quality;

/// From here up, a fitted endpoint could overshoot into the sign bit.
const LARGEST_SAFE: i32 = 0x7400;
const LARGEST_HALF: f32 = 0x7bff as f32;
/// The one-region modes: their code, the first endpoint's bits, and the second's.
const MODES: [(u128, u32, u32); 4] = [(0b00011, 10, 10), (0b00111, 11, 9), (0b01011, 12, 8), (0b01111, 16, 4)];

/// Halves as signed integers, the scale on which the format interpolates.
type Colours = [[i32; 3]; 16];

pub(super) fn encode(strip: Strip, signed: bool, quality: Quality, blocks: &mut [u8]) -> Result<()> {
    let settings = match quality {
        Quality::Fast => intel::very_fast_settings(),
        Quality::Balanced => intel::basic_settings(),
        Quality::Best => intel::slow_settings(),
    };
    let halves = strip.texels.as_chunks::<2>().0.iter().map(|half| u16::from_le_bytes(*half));
    let unsigned: Vec<u16> =
        halves.map(|half| if half & 0x8000 != 0 { 0 } else { half >> u16::from(signed) }).collect();
    intel::compress_blocks_into(&settings, &strip.with(bytemuck::cast_slice(&unsigned)).for_intel(), blocks);
    for (index, block) in blocks.chunks_exact_mut(16).enumerate().filter(|_| signed) {
        let colours: Colours = strip.block::<8>(index).map(|texel| {
            [0, 2, 4].map(|at| {
                i32::from(u16::from_le_bytes([texel[at], texel[at + 1] & 0x7f]))
                    * if texel[at + 1] < 0x80 { 1 } else { -1 }
            })
        });
        if colours.as_flattened().iter().any(|value| !(0..LARGEST_SAFE).contains(value)) {
            block.copy_from_slice(&encode_signed(&colours).to_le_bytes());
        }
    }
    Ok(())
}

fn encode_signed(colours: &Colours) -> u128 {
    let line = principal_line(colours);
    let candidates =
        MODES.iter().flat_map(|&mode| [line, [line[1], line[0]]].map(|ends| encode_in_mode(colours, ends, mode)));
    candidates.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, block)| block)
}

/// The two colours that lie furthest along the block's main direction.
fn principal_line(colours: &Colours) -> [[f32; 3]; 2] {
    let points = colours.map(|colour| colour.map(|value| value as f32));
    let mean: [f32; 3] = std::array::from_fn(|c| points.iter().map(|point| point[c]).sum::<f32>() / 16.0);
    let offsets = points.map(|point| std::array::from_fn::<f32, 3, _>(|c| point[c] - mean[c]));
    let dot = |a: &[f32; 3], b: &[f32; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    let mut direction = offsets.into_iter().max_by(|a, b| dot(a, a).total_cmp(&dot(b, b))).unwrap_or_default();
    for _ in 0..4 {
        let next: [f32; 3] =
            std::array::from_fn(|c| offsets.iter().map(|offset| offset[c] * dot(offset, &direction)).sum());
        let length = dot(&next, &next).sqrt().max(f32::MIN_POSITIVE);
        direction = next.map(|value| value / length);
    }
    let along = offsets.map(|offset| dot(&offset, &direction));
    let reach = [along.into_iter().fold(0.0, f32::min), along.into_iter().fold(0.0, f32::max)];
    reach
        .map(|distance| std::array::from_fn(|c| (mean[c] + direction[c] * distance).clamp(-LARGEST_HALF, LARGEST_HALF)))
}

fn quantise(value: f32, bits: u32) -> i32 {
    let magnitude = (value.abs() * 32.0 / 31.0).ceil() as i32 >> (16 - bits);
    magnitude.min((1 << (bits - 1)) - 1) * if value < 0.0 { -1 } else { 1 }
}

fn unquantise(code: i32, bits: u32) -> i32 {
    code.signum()
        * match code.abs() {
            magnitude if bits == 16 => magnitude,
            magnitude if magnitude >= (1 << (bits - 1)) - 1 => 0x7fff,
            magnitude => ((magnitude << 15) + 0x4000) >> (bits - 1),
        }
}

/// The number that a half, as a signed integer, stands for. Errors are judged on this, since across
/// zero the integer scale spends most of its length on values too small to matter.
fn value_of(half: i32) -> f32 {
    f32::from_bits(half.unsigned_abs() << 13).copysign(half as f32) * f32::from_bits(239 << 23)
}

/// The squared error and the block.
fn encode_in_mode(colours: &Colours, ends: [[f32; 3]; 2], (mode, bits, delta_bits): (u128, u32, u32)) -> (f32, u128) {
    let [first, mut second] = ends.map(|end| end.map(|value| quantise(value, bits)));
    let relative = delta_bits < bits;
    for c in (0..3).filter(|_| relative) {
        second[c] = second[c].clamp(first[c] - (1 << (delta_bits - 1)), first[c] + (1 << (delta_bits - 1)) - 1);
    }
    let palette = INDEX_WEIGHTS.map(|weight| {
        [0, 1, 2].map(|c| {
            let mixed = (unquantise(first[c], bits) * (64 - weight) + unquantise(second[c], bits) * weight + 32) >> 6;
            value_of(mixed * 31 / 32)
        })
    });

    let (mut block, mut at) = (mode, 5);
    let mut put = |value: i32, count: u32| {
        block |= u128::from(value as u32 & ((1 << count) - 1)) << at;
        at += count;
    };
    first.iter().for_each(|&code| put(code, 10));
    for c in 0..3 {
        put(if relative { second[c] - first[c] } else { second[c] }, delta_bits);
        (10..bits).rev().for_each(|bit| put(first[c] >> bit, 1));
    }
    let mut total = 0.0;
    for (texel, colour) in colours.iter().enumerate() {
        // The first texel's index has no top bit.
        let index_bits = if texel == 0 { 3 } else { 4 };
        let errors = palette[..1 << index_bits]
            .iter()
            .map(|entry| (0..3).map(|c| (entry[c] - value_of(colour[c])).powi(2)).sum::<f32>());
        let (index, error) = errors.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        put(index as i32, index_bits);
        total += error;
    }
    (total, block)
}
