//! Keeps the share of texels that pass an alpha test the same on every level.
//!
//! Alpha is remapped by two straight lines that meet at the cutoff, so 0 and 1 stay what they are.

use crate::texture::{Block, Encoding, Format};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Remap {
    /// The alpha that lands on the cutoff.
    pub pivot: f32,
    pub slope_below: f32,
    pub slope_above: f32,
}

/// The unrounded alpha from which a stored texel exceeds `cutoff`.
pub(super) fn passing_alpha(cutoff: f32, format: Format) -> f32 {
    let field = format.working_packing().fields[3];
    let steps = match field.encoding {
        _ if format.block() == Some(Block::Bc2) => 15.0,
        Encoding::Unorm => field.steps() as f32,
        _ => 1024.0,
    };
    (((cutoff * steps).floor() + 0.5) / steps).min(1.0 - 0.5 / steps)
}

/// The remap that brings the share of `alphas` over `passing` nearest to `share`, changing them least.
pub(super) fn fit(alphas: &mut [u16], share: f64, passing: f32) -> Option<Remap> {
    let wanted = share * alphas.len() as f64;
    let rank = (wanted as usize).min(alphas.len() - 1);
    let marginal = *alphas.select_nth_unstable_by(rank, |a, b| b.cmp(a)).1;
    let above = alphas.iter().filter(|&&alpha| alpha > marginal).count() as f64;
    let tied = alphas.iter().filter(|&&alpha| alpha == marginal).count() as f64;

    // Equal texels pass or fail together; the pivot goes in the gap on one side of them.
    let include = marginal == u16::MAX || (marginal > 0 && above + tied - wanted <= wanted - above);
    let (low, high) = if include {
        (alphas.iter().copied().filter(|&alpha| alpha < marginal).max().unwrap_or(0), marginal)
    } else {
        (marginal, alphas.iter().copied().filter(|&alpha| alpha > marginal).min().unwrap_or(u16::MAX))
    };
    let margin = (f32::from(high - low) / 2.0).min(32.0);
    let pivot = passing.clamp((f32::from(low) + margin) / 65535.0, (f32::from(high) - margin) / 65535.0);
    (pivot != passing).then(|| Remap {
        pivot,
        slope_below: passing / pivot,
        slope_above: (1.0 - passing) / (1.0 - pivot),
    })
}
