//! The CPU back end: vector kernels chosen at run time, over bands of rows on all cores.
//!
//! A band streams its rows through several levels at once, so no level is ever held as floats
//! but the last, which is at most a sixty-fourth of a flat source.

mod across;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod band;
mod fields;
mod kernels;
mod plain;
mod planes;
mod scan;
mod selection;
mod texels;

use fearless_simd::Level;
use rayon::prelude::*;

pub(super) use scan::Extremes;

use self::band::{Band, Rows, Tools};
use self::texels::{Loader, Storer};
use super::pass::{Downsampler, Outputs, Pass, STATE_BYTES};
use super::recipe::Recipe;
use crate::control::Control;
use crate::error::Result;
use crate::memory::split_front;

/// Runs the body with `$simd` as the token of an instruction set. Each copy costs build time, so SSE4.2
/// has none, and a `specialised` kernel has none for SSE2, where it is never chosen.
macro_rules! vectorised {
    (specialised $level:expr, $simd:ident => $body:block) => {
        vectorised!($level, $simd => $body; as_avx512 as_avx2)
    };
    ($level:expr, $simd:ident => $body:block) => {
        vectorised!($level, $simd => $body; as_avx512 as_avx2 as_sse2)
    };
    ($level:expr, $simd:ident => $body:block; $($token:ident)*) => {
        #[cfg(target_arch = "x86_64")]
        $(if let Some($simd) = $level.$token() { $simd.vectorize(#[inline(always)] || $body) } else)* {
            unreachable!("a kernel was chosen that this instruction set lacks")
        }
        #[cfg(not(target_arch = "x86_64"))]
        fearless_simd::dispatch!($level, $simd => $body);
    };
}
use vectorised;

/// Less work than this is done on the calling thread: it is over before another could wake.
const TEXELS_PER_TASK: u64 = 1 << 17;

/// An instruction set that this host can run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cpu(Level);

impl Cpu {
    pub fn best() -> Self {
        Self::all()[0]
    }

    /// Every instruction set that the host has, best first.
    pub fn all() -> Vec<Self> {
        let best = Level::new();
        #[cfg(target_arch = "x86_64")]
        let levels =
            [best.as_avx512().map(Level::Avx512), best.as_avx2().map(Level::Avx2), best.as_sse2().map(Level::Sse2)];
        #[cfg(not(target_arch = "x86_64"))]
        let levels = [Some(best)];
        levels.into_iter().flatten().map(Self).collect()
    }

    pub fn level(self) -> Level {
        self.0
    }

    /// Such as `avx2` or `neon`.
    pub fn name(self) -> String {
        format!("{:?}", self.0).split('(').next().unwrap_or_default().to_ascii_lowercase()
    }

    pub fn downsampler(self, control: &Control) -> impl Downsampler {
        CpuDownsampler { level: self.0, control }
    }

    /// Repacks texels without filtering, on this thread.
    pub fn convert(self, recipe: &Recipe, source: &[u8], output: &mut [u8]) {
        let Recipe { load, store } = *recipe;
        kernels::convert(self.0, &Loader::new(load, store.filtered), &Storer::new(store, None), source, output);
    }

    /// [`convert`](Self::convert) on all cores.
    pub fn convert_all(self, recipe: &Recipe, source: &[u8], output: &mut [u8]) {
        let [from, to] =
            [recipe.load.packing, recipe.store.packing].map(|packing| packing.bytes * TEXELS_PER_TASK as usize);
        source
            .par_chunks(from)
            .zip(output.par_chunks_mut(to))
            .for_each(|(source, output)| self.convert(recipe, source, output));
    }
}

struct CpuDownsampler<'a> {
    level: Level,
    control: &'a Control,
}

/// How many bands to cut each layer into.
fn bands_per_layer(pass: &Pass) -> usize {
    let threads = rayon::current_num_threads();
    // Wide filters recompute the rows between bands, so they get fewer.
    let wanted = if threads == 1 || pass.band.is_some() {
        1
    } else if pass.steps[0].y.count > 3 {
        threads
    } else {
        threads * 4
    };
    let worthwhile = (pass.steps[0].input.texels() / TEXELS_PER_TASK).max(1) as usize;
    wanted.div_ceil(pass.layers).min(worthwhile)
}

impl Downsampler for CpuDownsampler<'_> {
    fn steps_at_once(&self, pass: &Pass) -> usize {
        let most = match &pass.steps[0] {
            step if step.input.depth > 1 || step.output.depth > 1 => 1,
            _ if pass.steps.iter().any(|step| step.y.count > 3) => 3,
            _ if bands_per_layer(pass) == 1 => usize::MAX,
            _ => 4,
        };
        // Bands are cut at the last level, and only halving steps map those cuts back.
        let halving = pass.steps[1..].iter().take_while(|step| step.y.stride_2 || step.input.height == 1).count();
        most.min(1 + halving)
    }

    fn run(&mut self, pass: &Pass, outputs: Outputs, state: Option<&mut [u8]>) -> Result<()> {
        let bands = cut_into_bands(pass, outputs, state);
        let (tools, control) = (Tools::new(self.level, pass), self.control);
        let texels = pass.steps[0].input.texels() * pass.layers as u64;
        if bands.len() == 1 || texels < TEXELS_PER_TASK {
            let mut rows = Rows::new(&tools);
            return bands.into_iter().try_for_each(|band| rows.run(band, control));
        }
        bands.into_par_iter().try_for_each_init(|| Rows::new(&tools), |rows, band| rows.run(band, control))
    }
}

fn cut_into_bands<'a>(pass: &Pass, outputs: Outputs<'a>, mut state: Option<&'a mut [u8]>) -> Vec<Band<'a>> {
    let last = pass.steps.len();
    let all = pass.owned(last);
    let count = bands_per_layer(pass).min(all.len());
    let mut bands = Vec::with_capacity(count * outputs.len());
    for (layer, mut levels) in outputs.into_iter().enumerate() {
        for index in 0..count {
            let rows = all.start + all.len() * index / count..all.start + all.len() * (index + 1) / count;
            let owned = pass.levels().zip(&mut levels).map(|(level, bytes)| {
                let start = rows.start << (last - level);
                let end = if index + 1 == count { pass.owned(level).end } else { rows.end << (last - level) };
                (start, split_front(bytes, (end - start) * pass.size(level).width as usize * pass.store.packing.bytes))
            });
            let owned = owned.collect();
            let state =
                state.as_mut().map(|rest| split_front(rest, rows.len() * pass.size(last).width as usize * STATE_BYTES));
            bands.push(Band { layer, rows, owned, state });
        }
    }
    bands
}
