//! `height_to_normal`: the slope of red, by central differences, as a unit normal. Alpha stays.

use super::draft::Surface;
use super::tools::Texel;
use super::{Draft, Tools};
use crate::downsample::{Recipe, cube};
use crate::error::Result;
use crate::plan::{Edge, Plan};
use crate::texture::{Encoding, Packing, Shape};

const ROWS_PER_BAND: usize = 32;

pub(crate) fn apply(draft: &Draft, plan: &Plan, tools: Tools) -> Result<Draft> {
    let normals = plan.format_of_normals().working_packing();
    let mut packing = normals;
    packing.fields[3] = normals.with_constants_of(&draft.packing).fields[3];
    // From black to white is 2 in a signed format.
    let range = if draft.packing.fields[0].encoding == Encoding::Snorm { 2.0 } else { 1.0 };
    let white = f64::from(plan.edits.height_to_normal.unwrap_or(0.0)) / range;
    draft.map(packing, |surface| {
        // The texels of a smaller level are larger, so the same hills are fewer of them high.
        let scale_x = white * f64::from(surface.size.width) / f64::from(draft.size.width) / 2.0;
        let scale_y = white * f64::from(surface.size.height) / f64::from(draft.size.height) / 2.0;
        let (pitch, store) =
            (surface.size.width as usize * normals.bytes, Recipe::repacking(Packing::RGBA32F, normals));
        let row = |y: i32| tools.numbers(&bordered_row(draft, surface, y, plan.edges), draft.packing);
        let fall = |from: &Texel, to: &Texel| f64::from(from[0]) - f64::from(to[0]);
        tools.make_in_bands(surface.size, normals.bytes, ROWS_PER_BAND, |first, band| {
            let (mut above, mut own) = (row(first as i32 - 1), row(first as i32));
            for (next, output) in (first as i32 + 1..).zip(band.chunks_exact_mut(pitch)) {
                let below = row(next);
                // Each normal takes the place of the texel above it, which nothing needs again.
                for (own, (above, below)) in own.windows(3).zip(above[1..].iter_mut().zip(&below[1..])) {
                    *above = normal(fall(&own[0], &own[2]) * scale_x, fall(above, below) * scale_y, own[1][3]);
                }
                tools.cpu.convert(&store, bytemuck::cast_slice(&above[1..]), output);
                (above, own) = (own, below);
            }
        })
    })
}

fn normal(x: f64, y: f64, alpha: f32) -> Texel {
    let half = 0.5 / (x * x + y * y + 1.0).sqrt();
    [(x * half + 0.5) as f32, (y * half + 0.5) as f32, (half + 0.5) as f32, alpha]
}

/// A row, which may lie beyond an edge, with one more texel at each end.
fn bordered_row(draft: &Draft, surface: Surface, y: i32, edges: [Edge; 3]) -> Vec<u8> {
    let (width, height) = (surface.size.width as i32, surface.size.height as i32);
    let texel = |x: i32| {
        if draft.shape != Shape::Cube {
            return surface.texel(edges[0].fold(x, width as usize), edges[1].fold(y, height as usize));
        }
        let (face, x, y) = cube::walk(surface.layer % 6, x.into(), y.into(), width.into());
        draft.surface(surface.level, surface.layer / 6 * 6 + face).texel(x, y)
    };
    if (0..height).contains(&y) {
        [texel(-1), surface.row(y as usize), texel(width)].concat()
    } else {
        (-1..=width).flat_map(texel).copied().collect()
    }
}
