//! The order in which a plan's edits are made, and the formats that texels have between them.

use super::decisions::Plan;
use super::values::{Flip, Swizzle};
use crate::texture::{Encoding, Format};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Flip,
    /// Generates the levels in the staging format. The steps before it see the source's numbers, and those after it the
    /// output's.
    Chain,
    OutputSwizzle,
}

impl Plan {
    /// What happens between decoding and the last conversion. Empty for a plan that is one plain conversion.
    pub fn steps(&self) -> Vec<Step> {
        let edits = &self.edits;
        let early = [(Step::Flip, edits.flip != Flip::None)];
        let late = [(Step::OutputSwizzle, edits.output_swizzle != Swizzle::IDENTITY)];
        let chain = (Step::Chain, late.iter().any(|&(_, is_on)| is_on));
        early.into_iter().chain([chain]).chain(late).filter_map(|(step, is_on)| is_on.then_some(step)).collect()
    }

    /// Four channels that hold the output's numbers: exactly, or with bits to spare.
    pub fn staging_format(&self) -> Format {
        let working = self.output.format.working_packing();
        let has_only = |bits: u8| working.fields.iter().all(|field| !field.is_stored() || field.bits == bits);
        match (working.has(Encoding::Float), working.has(Encoding::Snorm)) {
            (true, _) if has_only(16) => Format::RGBA16F,
            (true, _) => Format::RGBA32F,
            (_, true) if has_only(8) => Format::RGBA8_SNORM,
            (_, true) => Format::RGBA16_SNORM,
            _ if has_only(8) => Format::RGBA8,
            _ => Format::RGBA16,
        }
    }

    /// Whether the levels that the source supplies come through every step with their numbers.
    pub fn keeps_supplied_levels(&self) -> bool {
        let leaves_them = |step: &Step| matches!(step, Step::Chain);
        !self.resized && !self.edits_texels() && self.steps().iter().all(leaves_them)
    }
}
