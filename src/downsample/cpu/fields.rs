//! Sixteen texels between bytes and numbers, for any [`Packing`].
//!
//! Everything is inlined into kernels that are compiled once for each instruction set.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, u8x64, u32x16};

use crate::downsample::taps::LANES;
use crate::texture::{Encoding, Field};

pub(super) type Floats<S> = f32x16<S>;
/// Each texel's 32-bit words, one vector to a word.
pub(super) type Words<S> = [u32x16<S>; 4];

/// Adding this to a float under 2^22 leaves its nearest integer, ties to even, in the low bits.
const ROUNDER: f32 = 12_582_912.0;
const SMALLEST_NORMAL_HALF: f32 = 1.0 / 16384.0;
/// The difference between the exponent biases of `f32` and the small floats.
const REBIAS: u32 = 112 << 23;

#[inline(always)]
fn vector<S: Simd>(simd: S, bytes: &[u8], index: usize) -> u32x16<S> {
    u8x64::from_slice(simd, &bytes[index * 64..][..64]).bitcast()
}

/// Reads sixteen texels; those that `bytes` is too short for are 0.
#[inline(always)]
pub(super) fn read_words<S: Simd>(simd: S, bytes: &[u8], texel_bytes: usize) -> Words<S> {
    let padded;
    let bytes = match bytes.get(..LANES * texel_bytes) {
        Some(whole) => whole,
        None => {
            padded = pad(bytes);
            &padded[..LANES * texel_bytes]
        }
    };
    let mut words = [[0u32; LANES]; 3];
    match texel_bytes {
        4 => return [vector(simd, bytes, 0); 4],
        8 => {
            let (first, second) = vector(simd, bytes, 0).deinterleave(vector(simd, bytes, 1));
            return [first, second, first, second];
        }
        16 => {
            let (front_even, front_odd) = vector(simd, bytes, 0).deinterleave(vector(simd, bytes, 1));
            let (back_even, back_odd) = vector(simd, bytes, 2).deinterleave(vector(simd, bytes, 3));
            let ((red, blue), (green, alpha)) = (front_even.deinterleave(back_even), front_odd.deinterleave(back_odd));
            return [red, green, blue, alpha];
        }
        1 => {
            for lane in 0..LANES {
                words[0][lane] = bytes[lane].into();
            }
        }
        2 => {
            let halves: [u16; LANES] = bytemuck::pod_read_unaligned(&bytes[..2 * LANES]);
            for lane in 0..LANES {
                words[0][lane] = halves[lane].into();
            }
        }
        _ => {
            let texels: [[u32; 3]; LANES] = bytemuck::pod_read_unaligned(&bytes[..12 * LANES]);
            for lane in 0..LANES {
                [words[0][lane], words[1][lane], words[2][lane]] = texels[lane];
            }
        }
    }
    [words[0].simd_into(simd), words[1].simd_into(simd), words[2].simd_into(simd), u32x16::splat(simd, 0)]
}

#[cold]
fn pad(bytes: &[u8]) -> [u8; LANES * 16] {
    let mut padded = [0; LANES * 16];
    padded[..bytes.len()].copy_from_slice(bytes);
    padded
}

/// Writes sixteen texels, or as many as `output` has room for.
#[inline(always)]
pub(super) fn write_words<S: Simd>(words: Words<S>, texel_bytes: usize, output: &mut [u8]) {
    let (mut spare, len) = (None, output.len());
    let bytes = match output.get_mut(..LANES * texel_bytes) {
        Some(whole) => whole,
        None => &mut spare.insert([0; LANES * 16])[..LANES * texel_bytes],
    };
    let first = words[0].to_array();
    match texel_bytes {
        4 => words[0].to_bytes().store_slice(bytes),
        8 => {
            let (front, back) = words[0].interleave(words[1]);
            front.to_bytes().store_slice(&mut bytes[..64]);
            back.to_bytes().store_slice(&mut bytes[64..128]);
        }
        16 => {
            let ((front_even, back_even), (front_odd, back_odd)) =
                (words[0].interleave(words[2]), words[1].interleave(words[3]));
            let ((a, b), (c, d)) = (front_even.interleave(front_odd), back_even.interleave(back_odd));
            for (part, vector) in bytes.chunks_exact_mut(64).zip([a, b, c, d]) {
                vector.to_bytes().store_slice(part);
            }
        }
        1 => bytes.copy_from_slice(&first.map(|word| word as u8)),
        2 => bytes.copy_from_slice(bytemuck::bytes_of(&first.map(|word| word as u16))),
        _ => {
            let mut texels = [[0; 3]; LANES];
            for lane in 0..LANES {
                texels[lane] = [first[lane], words[1].as_array()[lane], words[2].as_array()[lane]];
            }
            bytes[..12 * LANES].copy_from_slice(bytemuck::bytes_of(&texels));
        }
    }
    if let Some(spare) = spare {
        output.copy_from_slice(&spare[..len]);
    }
}

/// A [`Field`] with its constants worked out.
#[derive(Clone, Copy)]
pub(super) struct Codec {
    encoding: Encoding,
    bits: u32,
    pub word: usize,
    shift: u32,
    mask: u32,
    steps: f32,
    step: f32,
    fraction_bits: u32,
    largest: f32,
}

impl Codec {
    #[inline(always)]
    pub fn new(field: Field) -> Self {
        let steps = field.steps() as f32;
        Self {
            encoding: field.encoding,
            bits: field.bits.into(),
            word: field.word() % 4,
            shift: field.shift(),
            mask: field.mask(),
            steps,
            step: 1.0 / steps,
            fraction_bits: field.fraction_bits(),
            largest: field.range().1,
        }
    }

    #[inline(always)]
    pub fn is_stored(&self) -> bool {
        self.bits > 0
    }

    /// The bits of a small float, lined up with an `f32`'s and without their sign.
    #[inline(always)]
    fn small_magnitude<S: Simd>(&self, words: &Words<S>) -> i32x16<S> {
        ((words[self.word] >> self.shift & (self.mask & 0x7fff)) << (23 - self.fraction_bits)).bitcast()
    }

    #[inline(always)]
    pub fn any_non_finite<S: Simd>(&self, words: &Words<S>) -> bool {
        match self.encoding {
            Encoding::Float if self.bits == 32 => !words[self.word].bitcast::<Floats<S>>().is_finite().all_true(),
            Encoding::Float => self.small_magnitude(words).simd_ge(31 << 23).any_true(),
            _ => false,
        }
    }

    #[inline(always)]
    pub fn unpack<S: Simd>(&self, simd: S, words: &Words<S>, divide: bool) -> Floats<S> {
        let word = words[self.word];
        let code: Floats<S> = match self.encoding {
            Encoding::Unorm => (word >> self.shift & self.mask).bitcast::<i32x16<S>>().to_float(),
            Encoding::Snorm => {
                let code = (word << (32 - self.shift - self.bits)).bitcast::<i32x16<S>>() >> (32 - self.bits);
                code.to_float::<Floats<S>>().max(-self.steps)
            }
            Encoding::Zero => return f32x16::splat(simd, 0.0),
            Encoding::One => return f32x16::splat(simd, 1.0),
            Encoding::Float if self.bits == 32 => return finite(simd, word.bitcast()),
            Encoding::Float => {
                let magnitude = self.small_magnitude(words);
                let normal: Floats<S> = (magnitude + REBIAS as i32).bitcast();
                // The second reading is the smaller exactly when the exponent is 0, where it is the right one.
                let value = normal.min(normal + normal - SMALLEST_NORMAL_HALF).min(self.largest);
                let sign = (word >> self.shift & (self.mask & 0x8000)) << 16;
                return magnitude
                    .simd_gt(31 << 23)
                    .select(f32x16::splat(simd, 0.0), (value.bitcast::<u32x16<S>>() | sign).bitcast());
            }
        };
        if divide { code / self.steps } else { code * self.step }
    }

    /// Rounds to nearest, ties to even. `value` must be within the field's range.
    #[inline(always)]
    pub fn pack<S: Simd>(&self, value: Floats<S>) -> u32x16<S> {
        let code = match self.encoding {
            // Adding 0 turns -0 into 0, on which instruction sets disagree.
            Encoding::Float if self.bits == 32 => return (value + 0.0).bitcast(),
            Encoding::Float => {
                let (magnitude, dropped) = (value.abs(), 23 - self.fraction_bits);
                let bits: u32x16<S> = magnitude.bitcast();
                let rounder = (127 - 14 + dropped) << 23;
                let subnormal = (magnitude + f32::from_bits(rounder)).bitcast::<u32x16<S>>() - rounder;
                let normal =
                    (bits + (bits >> dropped & 1) + ((1u32 << (dropped - 1)) - 1).wrapping_sub(REBIAS)) >> dropped;
                let sign = (value + 0.0).bitcast::<u32x16<S>>() >> 16 & 0x8000;
                magnitude.simd_lt(SMALLEST_NORMAL_HALF).select(subnormal, normal) | sign
            }
            _ => (value * self.steps + ROUNDER).bitcast(),
        };
        (code & self.mask) << self.shift
    }
}

/// NaN becomes 0 and infinity the largest value.
#[inline(always)]
pub(super) fn finite<S: Simd>(simd: S, value: Floats<S>) -> Floats<S> {
    value.simd_eq(value).select(value, f32x16::splat(simd, 0.0)).max(f32::MIN).min(f32::MAX)
}
