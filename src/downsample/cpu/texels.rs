//! A recipe applied to sixteen texels. `texels.wgsl` does the same operations in the same order.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};

use super::fields::{Codec, Floats, finite, read_words, write_words};
use crate::downsample::coverage::Remap;
use crate::downsample::recipe::{Curve, LEAST_WEIGHT, Load, SHORTEST_NORMAL_SQUARED, Store, Weighting};
use crate::downsample::srgb;
use crate::texture::Packing;

/// R, G, B and A.
pub(super) type Texels<S> = [Floats<S>; 4];

/// A loop that is certain to be unrolled, which keeps the channels in registers.
macro_rules! each {
    ($channel:ident in [$($index:literal),*] $body:block) => { $({ let $channel: usize = $index; $body })* };
}
pub(super) use each;

#[inline(always)]
fn codecs(packing: &Packing) -> [Codec; 4] {
    let [red, green, blue, alpha] = packing.fields;
    [Codec::new(red), Codec::new(green), Codec::new(blue), Codec::new(alpha)]
}

#[inline(always)]
fn polynomial<S: Simd, const N: usize>(coefficients: [f32; N], x: Floats<S>) -> Floats<S> {
    let mut sum = x * coefficients[N - 1] + coefficients[N - 2];
    for index in (0..N - 2).rev() {
        sum = sum * x + coefficients[index];
    }
    sum
}

#[inline(always)]
fn decode_srgb<S: Simd>(curve: Curve, value: Floats<S>) -> Floats<S> {
    let curved = if curve == Curve::Srgb8Bit {
        polynomial(srgb::DECODE_8_BIT, value)
    } else {
        let t = value.max(0.0).min(1.0) * srgb::DECODE_SCALE + srgb::DECODE_BIAS;
        t * t * polynomial(srgb::DECODE, t.sqrt())
    };
    value.simd_le(srgb::ENCODED_KNEE).select(value * (1.0 / srgb::SLOPE), curved)
}

#[inline(always)]
fn encode_srgb<S: Simd>(light: Floats<S>) -> Floats<S> {
    let curved = polynomial(srgb::ENCODE, light.max(srgb::LINEAR_KNEE).min(1.0).sqrt().sqrt());
    light.simd_le(srgb::LINEAR_KNEE).select(light * srgb::SLOPE, curved)
}

pub(super) struct Loader {
    load: Load,
    codecs: [Codec; 4],
    wanted: [bool; 4],
}

impl Loader {
    #[inline(always)]
    pub fn new(load: Load, mut wanted: [bool; 4]) -> Self {
        wanted[3] |= load.weighting != Weighting::None;
        Self { codecs: codecs(&load.packing), load, wanted }
    }

    /// The sixteen texels from `first` on.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, bytes: &[u8], first: usize) -> Texels<S> {
        let load = &self.load;
        let words = read_words(simd, bytes.get(first * load.packing.bytes..).unwrap_or_default(), load.packing.bytes);
        let mut texels = [f32x16::splat(simd, 0.0); 4];
        each!(c in [0, 1, 2, 3] {
            if self.wanted[c] {
                texels[c] = self.codecs[c].unpack(simd, &words, load.divide);
                if let Some(affine) = &load.affine {
                    texels[c] = texels[c] * affine.scale[c] + affine.bias[c];
                }
                if c < 3 && load.curve != Curve::Linear {
                    texels[c] = decode_srgb(load.curve, texels[c]);
                }
            }
        });
        if load.rebuild_z {
            texels[2] = (f32x16::splat(simd, 1.0) - (texels[0] * texels[0] + texels[1] * texels[1])).max(0.0).sqrt();
        }
        if load.weighting != Weighting::None {
            if load.weighting == Weighting::Opacity {
                texels[3] = texels[3].max(LEAST_WEIGHT);
            }
            each!(c in [0, 1, 2] { texels[c] *= texels[3]; });
        }
        texels
    }
}

/// Where ringing leaves little alpha, dividing by it would give wild colours; the soft filter's take over.
#[inline(always)]
pub(super) fn blend_soft<S: Simd>(sharp: Texels<S>, soft: Texels<S>) -> Texels<S> {
    let trust = (sharp[3] / soft[3] * 4.0 - 1.0).max(0.0).min(1.0);
    let (divisor, alpha) = (sharp[3].max(soft[3] * 0.25), sharp[3].max(LEAST_WEIGHT));
    let mut blended = [alpha; 4];
    each!(c in [0, 1, 2] {
        let fallback = soft[c] / soft[3];
        blended[c] = (fallback + (sharp[c] / divisor - fallback) * trust) * alpha;
    });
    blended
}

pub(super) struct Storer {
    store: Store,
    codecs: [Codec; 4],
    coverage: Option<Remap>,
}

impl Storer {
    #[inline(always)]
    pub fn new(store: Store, coverage: Option<Remap>) -> Self {
        Self { codecs: codecs(&store.packing), store, coverage }
    }

    /// Writes the sixteen texels from `first` on, or as many as there is room for.
    #[inline(always)]
    pub fn store<S: Simd>(&self, simd: S, mut texels: Texels<S>, output: &mut [u8], first: usize) {
        let store = &self.store;
        let (zero, one) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 1.0));
        if store.unweight {
            let inverse = one / texels[3];
            each!(c in [0, 1, 2] { texels[c] *= inverse; });
            texels[3] = texels[3].simd_gt(LEAST_WEIGHT * 256.0).select(texels[3], zero);
        }
        if store.normalise {
            let squared = texels[0] * texels[0] + texels[1] * texels[1] + texels[2] * texels[2];
            let (length, directed) = (squared.sqrt(), squared.simd_ge(SHORTEST_NORMAL_SQUARED));
            each!(c in [0, 1, 2] { texels[c] = directed.select(texels[c] / length, if c == 2 { one } else { zero }); });
        }
        if let Some(remap) = &self.coverage {
            let alpha = texels[3];
            texels[3] =
                alpha.simd_le(remap.pivot).select(alpha * remap.slope_below, one - (one - alpha) * remap.slope_above);
            if store.premultiplied {
                let ratio = alpha.simd_gt(0.0).select(texels[3] / alpha, one);
                each!(c in [0, 1, 2] { texels[c] *= ratio; });
            }
        }
        let mut words = [u32x16::splat(simd, 0); 4];
        words[0] = u32x16::splat(simd, store.packing.padding);
        each!(c in [0, 1, 2, 3] {
            if self.codecs[c].is_stored() {
                let mut value = f32x16::splat(simd, store.constants[c]);
                if store.filtered[c] {
                    value = if store.keep_finite { finite(simd, texels[c]) } else { texels[c] };
                    if c < 3 && store.encode_srgb {
                        value = encode_srgb(value);
                    }
                }
                if let Some(affine) = &store.affine {
                    value = value * affine.scale[c] + affine.bias[c];
                }
                words[self.codecs[c].word] |= self.codecs[c].pack(value.max(store.low[c]).min(store.high[c]));
            }
        });
        write_words(words, store.packing.bytes, &mut output[first * store.packing.bytes..]);
    }
}
