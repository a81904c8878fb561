//! The loops over one row. Each is compiled for every instruction set and picked at run time.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};

use super::fields::{Floats, finite, write_words};
use super::texels::{Loader, Storer, Texels, blend_soft, each};
use crate::downsample::coverage::Remap;
use crate::downsample::recipe::{Load, Store};
use crate::downsample::taps::{LANES, Taps};

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f32; LANES]);

/// One row as floats, a plane to a channel.
pub(super) struct Planes {
    lines: Vec<CacheLine>,
    stride: usize,
    /// Room before the first texel, and as much after the last.
    margin: usize,
}

impl Planes {
    pub fn new(planes: usize, width: usize, margin: usize) -> Self {
        // An odd number of lines keeps the planes from sharing cache sets.
        let lines = (width + 2 * margin).div_ceil(LANES) | 1;
        Self { lines: bytemuck::zeroed_slice_box(planes * lines).into_vec(), stride: lines * LANES, margin }
    }

    #[inline(always)]
    fn values(&self) -> &[f32] {
        bytemuck::cast_slice(&self.lines)
    }

    #[inline(always)]
    fn get<S: Simd>(&self, simd: S, plane: usize, x: usize) -> Floats<S> {
        f32x16::from_slice(simd, &self.values()[plane * self.stride + x..][..LANES])
    }

    #[inline(always)]
    fn set<S: Simd>(&mut self, plane: usize, x: usize, value: Floats<S>) {
        let at = plane * self.stride + self.margin + x;
        value.store_slice(&mut bytemuck::cast_slice_mut(&mut self.lines)[at..][..LANES]);
    }

    pub fn fill_beyond_edges(&mut self, taps: &Taps, overhang: usize) {
        let (len, overhang) = (taps.input as i32, overhang as i32);
        for position in (-overhang..0).chain(len..len + overhang) {
            let (from, to) = (self.margin + taps.fold(position), (self.margin as i32 + position) as usize);
            for plane in bytemuck::cast_slice_mut::<_, f32>(&mut self.lines).chunks_exact_mut(self.stride) {
                plane[to] = plane[from];
            }
        }
    }
}

pub(super) fn convert(level: Level, load: &Load, store: &Store, source: &[u8], output: &mut [u8]) {
    dispatch!(level, simd => {
        let (loader, storer) = (Loader::new(*load, store.filtered), Storer::new(*store, None));
        for x in (0..source.len() / load.packing.bytes).step_by(LANES) {
            storer.store(simd, loader.load(simd, source, x), output, x);
        }
    });
}

pub(super) fn load_row(level: Level, load: &Load, wanted: [bool; 4], source: &[u8], width: usize, row: &mut Planes) {
    dispatch!(level, simd => {
        let loader = Loader::new(*load, wanted);
        for x in (0..width).step_by(LANES) {
            let texels = loader.load(simd, source, x);
            each!(c in [0, 1, 2, 3] {
                if wanted[c] {
                    row.set(c, x, texels[c]);
                }
            });
        }
    });
}

/// [`load_row`] and [`filter_row`] in one, for the box filter on an even width.
pub(super) fn load_pairs(level: Level, load: &Load, wanted: [bool; 4], source: &[u8], width: usize, row: &mut Planes) {
    dispatch!(level, simd => {
        let loader = Loader::new(*load, wanted);
        for x in (0..width).step_by(LANES) {
            let (front, back) = (loader.load(simd, source, 2 * x), loader.load(simd, source, 2 * x + LANES));
            each!(c in [0, 1, 2, 3] {
                if wanted[c] {
                    let (even, odd) = front[c].deinterleave(back[c]);
                    row.set(c, x, even * 0.5 + odd * 0.5);
                }
            });
        }
    });
}

/// Filters along x. Planes 4 to 7 of `output` get the soft weights.
pub(super) fn filter_row(level: Level, store: &Store, taps: &Taps, input: &Planes, width: usize, output: &mut Planes) {
    let planes = if store.soft_fallback { 8 } else { 4 };
    dispatch!(level, simd => {
        for plane in 0..planes {
            if !store.filtered[plane % 4] {
                continue;
            }
            let weights = if plane < 4 { &taps.weights[..] } else { &taps.soft_weights[..] };
            for x in (0..width).step_by(LANES) {
                output.set(plane, x, filter_lanes(simd, taps, weights, input, plane % 4, x));
            }
        }
    });
}

#[inline(always)]
fn filter_lanes<S: Simd>(simd: S, taps: &Taps, weights: &[f32], input: &Planes, plane: usize, x: usize) -> Floats<S> {
    let start = (input.margin as i32 + taps.first[x]) as usize;
    if taps.pairs {
        let (even, odd) = input.get(simd, plane, start).deinterleave(input.get(simd, plane, start + LANES));
        return even * 0.5 + odd * 0.5;
    }
    let mut sum = f32x16::splat(simd, 0.0);
    let mut odd = sum;
    for tap in 0..taps.count {
        let weight = f32x16::from_slice(simd, &weights[tap * taps.first.len() + x..][..LANES]);
        let values = if !taps.stride_2 {
            let (mut gathered, origin) = ([0.0; LANES], (plane * input.stride + input.margin + tap) as isize);
            for (value, &first) in gathered.iter_mut().zip(&taps.first[x..]) {
                *value = input.values()[(origin + first as isize) as usize];
            }
            gathered.simd_into(simd)
        } else if tap % 2 == 1 {
            odd
        } else {
            let even;
            (even, odd) = input.get(simd, plane, start + tap).deinterleave(input.get(simd, plane, start + tap + LANES));
            even
        };
        sum += values * weight;
    }
    sum
}

#[derive(Clone, Copy)]
pub(super) struct RowTap {
    pub slot: usize,
    /// Sharp and soft.
    pub weights: [f32; 2],
}

pub(super) struct Combination<'a> {
    pub rows: &'a [Planes],
    pub taps: &'a [RowTap],
    pub width: usize,
    pub coverage: Option<Remap>,
}

impl Combination<'_> {
    #[inline(always)]
    fn sum<S: Simd>(&self, simd: S, filtered: [bool; 4], set: usize, x: usize) -> Texels<S> {
        let mut sums = [f32x16::splat(simd, 0.0); 4];
        for tap in self.taps {
            let row = &self.rows[tap.slot];
            each!(c in [0, 1, 2, 3] {
                if filtered[c] {
                    sums[c] += row.get(simd, 4 * set + c, x) * tap.weights[set];
                }
            });
        }
        sums
    }
}

/// Filters along y and z, into `result` unrounded and into `packed` if it is given.
pub(super) fn combine(
    level: Level,
    store: &Store,
    from: &Combination,
    result: &mut Planes,
    mut packed: Option<&mut [u8]>,
) {
    dispatch!(level, simd => {
        let storer = Storer::new(*store, from.coverage);
        for x in (0..from.width).step_by(LANES) {
            let mut texels = from.sum(simd, store.filtered, 0, x);
            if store.soft_fallback {
                texels = blend_soft(texels, from.sum(simd, store.filtered, 1, x));
            }
            each!(c in [0, 1, 2, 3] {
                if store.filtered[c] {
                    if store.keep_finite {
                        texels[c] = finite(simd, texels[c]);
                    }
                    result.set(c, x, texels[c]);
                }
            });
            if let Some(packed) = &mut packed {
                storer.store(simd, texels, packed, x);
            }
        }
    });
}

/// Writes an unrounded row as RGBA floats.
pub(super) fn interleave(level: Level, row: &Planes, output: &mut [u8]) {
    dispatch!(level, simd => {
        for (index, part) in output.chunks_mut(LANES * 16).enumerate() {
            let x = index * LANES;
            let words = [row.get(simd, 0, x).bitcast(), row.get(simd, 1, x).bitcast(), row.get(simd, 2, x).bitcast(), row.get(simd, 3, x).bitcast()];
            write_words(words, 16, part);
        }
    });
}
