//! Options that contradict each other, or the texture that they are for.

use super::decisions::Plan;
use super::options::Options;
use super::values::{Choice, ColorSpace};
use crate::error::{ErrorCode, Result};
use crate::texture::{Encoding, Shape};

/// An option as it was written, if it is on.
type Given = Option<String>;

fn when(is_on: bool, text: impl Into<String>) -> Given {
    is_on.then(|| text.into())
}

fn refuse_together(first: &Given, others: &[&Given], why: &str) -> Result<()> {
    match first.as_ref().zip(others.iter().find_map(|other| other.as_ref())) {
        Some((first, second)) => Err(ErrorCode::InvalidOption.because(format!("{first} contradicts {second}: {why}"))),
        None => Ok(()),
    }
}

pub(super) fn check(options: &Options) -> Result<()> {
    let heights = when(options.height_to_normal.is_some(), "height_to_normal");
    let normals = heights.or(when(options.normal_map, "normal_map=true"));
    let srgb = when(options.color_space == ColorSpace::Srgb, "color_space=srgb");
    let cutoff = when(options.alpha_cutoff.is_some(), "alpha_cutoff");
    let extreme = when(options.filter.picks(), format!("filter={}", options.filter.name()));

    refuse_together(&normals, &[&srgb], "normals are vectors, not colours")?;
    refuse_together(&extreme, &[&normals, &cutoff], "an extreme is kept as it is, and not rescaled")?;
    Ok(())
}

/// For what is known only once every `auto` is resolved.
pub(super) fn check_plan(plan: &Plan) -> Result<()> {
    let (edits, format) = (&plan.edits, plan.output.format);
    let bleed = when(edits.bleeds, "bleed=true");
    let heights = when(edits.height_to_normal.is_some(), "height_to_normal");
    let lacks_xy = when(format.channels()[..2] != [true; 2], format!("format={format}"));
    let volume = when(plan.output.shape == Shape::Volume, "shape=volume");
    let premultiplied = when(plan.premultiplied(), format!("alpha={}", plan.alpha.name()));
    let holes = when(plan.hole_cutoff.is_some(), format!("format={format}"));
    let signed =
        when(format.working_packing().has(Encoding::Snorm) && format.channels()[3], format!("format={format}"));

    refuse_together(&volume, &[&bleed, &heights], "that works on flat pictures")?;
    refuse_together(&heights, &[&lacks_xy], "a normal needs red and green at least")?;
    refuse_together(&bleed, &[&premultiplied], "premultiplied colour is black under alpha 0, and draws no fringe")?;
    refuse_together(&bleed, &[&holes], "its holes are always black; use BC3 or BC7, or alpha=data for no holes")?;
    refuse_together(&bleed, &[&signed], "signed alpha is no opacity")?;
    Ok(())
}
