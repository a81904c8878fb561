//! Options that contradict each other, whatever the source.

use super::options::Options;
use super::values::{Choice, ColorSpace};
use crate::error::{ErrorCode, Result};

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
    let normals = when(options.normal_map, "normal_map=true");
    let srgb = when(options.color_space == ColorSpace::Srgb, "color_space=srgb");
    let cutoff = when(options.alpha_cutoff.is_some(), "alpha_cutoff");
    let extreme = when(options.filter.picks(), format!("filter={}", options.filter.name()));

    refuse_together(&normals, &[&srgb], "normals are vectors, not colours")?;
    refuse_together(&extreme, &[&normals, &cutoff], "an extreme is kept as it is, and not rescaled")?;
    Ok(())
}
