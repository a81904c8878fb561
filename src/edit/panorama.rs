//! A 2:1 panorama becomes a cube. Its centre faces +Z, its top is +Y, and +X is right of centre.
//!
//! Near a pole, a panorama has far more texels than the sphere has room for. So each row is first averaged down to
//! cells of about equal area, and each texel of a face is then the mean of samples at most half a cell apart.

use std::f32::consts::{FRAC_PI_2, PI};

use rayon::prelude::*;

use super::draft::Surface;
use super::tools::Texel;
use super::{Draft, Tools};
use crate::downsample::{Recipe, cube};
use crate::error::Result;
use crate::plan::Plan;
use crate::texture::Shape;

/// Along each side of a texel, where the panorama has the detail for it.
const MOST_SAMPLES: usize = 3;
/// Light is scaled by this meanwhile, so that no sum of samples overflows.
const HEADROOM: f32 = 1.0 / 16.0;

/// Rings of latitude, from the top, each with as many cells as its length calls for.
struct Globe {
    rings: Vec<Vec<Texel>>,
}

pub(crate) fn apply(draft: &Draft, plan: &Plan, tools: Tools) -> Result<Draft> {
    let (size, wide) = (plan.output.size, plan.wide_format(&draft.packing).working_packing());
    let (side, most_rings) = (size.width as usize, (size.width as usize * 5).div_ceil(2));
    let rings = most_rings.min(draft.size.height as usize);
    let samples = (MOST_SAMPLES * rings).div_ceil(most_rings);
    tools.control.begin(draft.texels() + 6 * size.texels());

    let globe = Globe::new(draft.surface(0, 0), rings, &Recipe::into_light(plan, draft.packing), tools)?;
    let back = Recipe::out_of_light(plan, draft.packing, wide);
    let face = |face: usize| {
        tools.make_rows(size, wide.bytes, |y, output| {
            tools.cpu.convert(&back, bytemuck::cast_slice(&globe.row_of_face(face, y, side, samples)), output);
        })
    };
    let faces = (0..6).map(face).collect::<Result<_>>()?;
    Ok(Draft { shape: Shape::Cube, size, packing: wide.with_constants_of(&draft.packing), levels: vec![faces] })
}

/// Of `input` texels, those that cell `index` of `output` covers, each with the share of the cell that it fills.
fn covered(index: usize, input: usize, output: usize) -> impl Iterator<Item = (usize, f32)> {
    let (start, end) = (index * input, (index + 1) * input);
    let share = move |at: usize| (end.min((at + 1) * output) - start.max(at * output)) as f32 / input as f32;
    (start / output..end.div_ceil(output)).map(move |at| (at, share(at)))
}

/// Of the circle through the middle of one of `count` rows, against the equator's.
fn circumference(row: usize, count: usize) -> f64 {
    ((row as f64 + 0.5) / count as f64 * std::f64::consts::PI).sin()
}

#[inline(always)]
fn add_weighted(sum: Texel, texel: Texel, weight: f32) -> Texel {
    [0, 1, 2, 3].map(|channel| sum[channel] + texel[channel] * weight)
}

#[inline(always)]
fn between(from: Texel, to: Texel, share: f32) -> Texel {
    [0, 1, 2, 3].map(|channel| from[channel] + (to[channel] - from[channel]) * share)
}

impl Globe {
    fn new(picture: Surface, count: usize, into_light: &Recipe, tools: Tools) -> Result<Self> {
        let (width, height) = (picture.size.width as usize, picture.size.height as usize);
        let ring = |ring: usize| {
            tools.control.check()?;
            let (mut sums, mut total) = (vec![[0.0; 4]; width], 0.0);
            for (y, share) in covered(ring, height, count) {
                let weight = share * circumference(y, height) as f32 * HEADROOM;
                for (sum, texel) in sums.iter_mut().zip(tools.read(picture.row(y), into_light)) {
                    *sum = add_weighted(*sum, texel, weight);
                }
                total += weight;
            }
            // Dividing by the same sum of weights leaves an alpha of 1 exactly that.
            sums.iter_mut().for_each(|sum| *sum = sum.map(|value| value / (total / HEADROOM)));
            tools.control.advance((width * height / count) as u64);
            let cells = (2.0 * count as f64 * circumference(ring, count) + 0.9) as usize;
            // To shorten a row only a little would blur it for nothing.
            Ok(if cells * 10 >= width * 7 { sums } else { shortened(&sums, cells) })
        };
        Ok(Self { rings: (0..count).into_par_iter().map(ring).collect::<Result<_>>()? })
    }

    /// The light of one row, with `samples` by `samples` to a texel.
    fn row_of_face(&self, face: usize, y: usize, side: usize, samples: usize) -> Vec<Texel> {
        let (mut sums, fine) = (vec![[0.0; 4]; side], side * samples);
        let (mut turns, mut depths) = (vec![0.0; fine], vec![0.0; fine]);
        for line in y * samples..(y + 1) * samples {
            for (index, (turn, depth)) in turns.iter_mut().zip(&mut depths).enumerate() {
                let [x, y, z] = cube::point(face, cube::centre(index, fine), cube::centre(line, fine));
                *turn = angle(x, z) / (2.0 * PI) + 0.5;
                *depth = angle((x * x + z * z).sqrt(), y) / PI;
            }
            for (sum, (turns, depths)) in
                sums.iter_mut().zip(turns.chunks_exact(samples).zip(depths.chunks_exact(samples)))
            {
                *sum = turns
                    .iter()
                    .zip(depths)
                    .fold(*sum, |sum, (&turn, &depth)| add_weighted(sum, self.sample(turn, depth), 1.0));
            }
        }
        let count = (samples * samples) as f32 * HEADROOM;
        sums.iter().map(|sum| sum.map(|value| value / count)).collect()
    }

    /// At a place in the panorama, from 0 to 1 across and down.
    #[inline(always)]
    fn sample(&self, turn: f32, depth: f32) -> Texel {
        // Counted from one ring before the first, so that it is never negative.
        let position = depth * self.rings.len() as f32 + 0.5;
        let next = position as i32;
        between(self.on_ring(next - 1, turn), self.on_ring(next, turn), position - next as f32)
    }

    /// Beyond a pole lies the same ring, half a turn on.
    #[inline(always)]
    fn on_ring(&self, ring: i32, turn: f32) -> Texel {
        let (cells, turn) = match self.rings.get(ring as usize) {
            Some(cells) => (cells, turn),
            None => (&self.rings[if ring < 0 { 0 } else { self.rings.len() - 1 }], (turn + 0.5).fract()),
        };
        let position = turn * cells.len() as f32 + 0.5;
        let next = position as i32;
        let left = cells.get((next - 1) as usize).unwrap_or(&cells[cells.len() - 1]);
        between(*left, *cells.get(next as usize).unwrap_or(&cells[0]), position - next as f32)
    }
}

fn shortened(row: &[Texel], cells: usize) -> Vec<Texel> {
    let cell = |index: usize| {
        let add = |(sum, total), (at, share): (usize, f32)| (add_weighted(sum, row[at], share), total + share);
        let (sum, total) = covered(index, row.len(), cells).fold(([0.0; 4], 0.0), add);
        sum.map(|value| value / total)
    };
    (0..cells).map(cell).collect()
}

/// `atan2`, within 3e-7, with the same bits on every platform. The series is Abramowitz and Stegun's 4.4.49.
#[inline(always)]
fn angle(opposite: f32, adjacent: f32) -> f32 {
    const SERIES: [f32; 9] = [
        0.002_866_225_8,
        -0.016_165_737,
        0.042_909_615,
        -0.075_289_64,
        0.106_562_64,
        -0.142_089,
        0.199_935_5,
        -0.333_331_44,
        1.0,
    ];
    let is_steep = opposite.abs() > adjacent.abs();
    let (short, long) = if is_steep { (adjacent.abs(), opposite.abs()) } else { (opposite.abs(), adjacent.abs()) };
    let ratio = short / (long + f32::MIN_POSITIVE);
    let small = SERIES.iter().fold(0.0, |sum, term| sum * (ratio * ratio) + term) * ratio;
    let acute = if is_steep { FRAC_PI_2 - small } else { small };
    (if adjacent < 0.0 { PI - acute } else { acute }).copysign(opposite)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_angle_is_atan2() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..10_000 {
            let (y, x) = (rng.f32() * 2.0 - 1.0, rng.f32() * 2.0 - 1.0);
            assert!((f64::from(super::angle(y, x)) - f64::from(y).atan2(x.into())).abs() < 3e-7, "{y}, {x}");
        }
    }
}
