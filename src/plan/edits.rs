//! The edits that work on whole levels, as the options ask for them.

use super::options::Options;
use super::values::{Dither, Flip, Swizzle};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Edits {
    pub flip: Flip,
    pub output_swizzle: Swizzle,
    pub dithers: bool,
}

impl Edits {
    pub(super) fn asked_for(options: &Options) -> Self {
        Self { flip: options.flip, output_swizzle: options.output_swizzle, dithers: options.dither == Dither::Ordered }
    }
}
