//! Makes smaller levels, on the CPU or a GPU.
//!
//! Both back ends run the same `f32` operations in the same order on the same weights: unpack, filter
//! along x, filter along y and z, pack. Levels are handed on unrounded. Nothing is fused or reordered,
//! so bytes do not depend on the instruction set, the thread count or the back end.

mod chain;
mod coverage;
pub(crate) mod cpu;
mod cube;
pub(crate) mod gpu;
mod recipe;
#[cfg(test)]
pub(crate) mod reference;
mod srgb;
mod survey;
mod taps;
#[cfg(feature = "server")]
mod viewing;

pub(crate) use chain::Chain;
pub(crate) use recipe::Recipe;
pub(crate) use survey::Survey;

use self::coverage::Remap;
use self::recipe::{Load, Store};
use self::taps::Taps;
use crate::error::Result;
use crate::texture::Size;

/// Bytes of one unrounded texel, as a pass hands it to the next.
const STATE_BYTES: usize = 16;

/// From one level to the next.
#[derive(Clone)]
pub(crate) struct Step {
    input: Size,
    output: Size,
    x: Taps,
    y: Taps,
    z: Taps,
    coverage: Option<Remap>,
}

impl Step {
    /// Whether each output is the plain mean of 2x2 inputs.
    fn halves_flat(&self) -> bool {
        self.x.pairs && self.y.pairs && self.input.depth == 1 && self.output.depth == 1
    }
}

/// Some steps over some layers of one size.
#[derive(Clone, Copy)]
pub(crate) struct Pass<'a> {
    layers: &'a [&'a [u8]],
    load: &'a Load,
    steps: &'a [Step],
    store: &'a Store,
}

/// Where packed levels go: by layer, then by step.
pub(crate) type Outputs<'a> = Vec<Vec<&'a mut [u8]>>;

pub(crate) trait Downsampler {
    /// How many of the pass's steps to run at once; at least one.
    fn steps_at_once(&self, pass: &Pass) -> usize;

    /// If `state` is given, it receives the last level of every layer, unrounded.
    fn run(&mut self, pass: &Pass, outputs: Outputs, state: Option<&mut [u8]>) -> Result<()>;
}
