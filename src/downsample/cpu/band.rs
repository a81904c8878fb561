//! Pulls a band's rows through the steps of a pass, keeping only the rows that a filter still needs.

use std::ops::Range;

use fearless_simd::Level;

use super::kernels::{self, Combination, Planes, RowTap};
use crate::control::Control;
use crate::downsample::taps::LANES;
use crate::downsample::{Pass, STATE_BYTES, Step};
use crate::error::Result;

/// Part of one layer.
pub(super) struct Band<'a> {
    pub source: &'a [u8],
    /// Of the last level, counted over all slices.
    pub rows: Range<usize>,
    /// For each step, the first row that this band writes, and the bytes from there.
    pub owned: Vec<(usize, &'a mut [u8])>,
    pub state: Option<&'a mut [u8]>,
}

/// The working rows of one step.
struct Stage {
    /// One row of the step's input, with room on both sides for what lies beyond the edges.
    input: Planes,
    /// Input rows after filtering along x.
    cache: Vec<Planes>,
    cached_rows: Vec<usize>,
    slots_per_slice: usize,
    taps: Vec<RowTap>,
}

impl Stage {
    fn new(step: &Step, planes: usize) -> Self {
        // A short level is kept whole, or wrapping round it would recompute rows over and over.
        let height = step.input.height as usize;
        let slots_per_slice = if height <= 2 * step.y.count { height } else { step.y.count };
        let slots = slots_per_slice * step.z.count;
        let margin = step.x.overhang(step.output.width).next_multiple_of(LANES);
        Self {
            input: Planes::new(4, step.input.width as usize + 2 * LANES + step.x.count, margin),
            cache: (0..slots).map(|_| Planes::new(planes, step.output.width as usize, 0)).collect(),
            cached_rows: vec![usize::MAX; slots],
            slots_per_slice,
            taps: Vec::new(),
        }
    }
}

/// One thread's working rows for a pass, reused from band to band.
pub(super) struct Rows<'a> {
    level: Level,
    pass: &'a Pass<'a>,
    stages: Vec<Stage>,
    last: Planes,
}

impl<'a> Rows<'a> {
    pub fn new(level: Level, pass: &'a Pass<'a>) -> Self {
        let planes = if pass.store.soft_fallback { 8 } else { 4 };
        let stages = pass.steps.iter().map(|step| Stage::new(step, planes)).collect();
        let last_width = pass.steps[pass.steps.len() - 1].output.width as usize;
        Self { level, pass, stages, last: Planes::new(4, last_width, 0) }
    }

    pub fn run(&mut self, mut band: Band, control: &Control) -> Result<()> {
        self.stages.iter_mut().for_each(|stage| stage.cached_rows.fill(usize::MAX));
        let pitch = self.pass.steps[self.stages.len() - 1].output.width as usize * STATE_BYTES;
        let mut maker = RowMaker { level: self.level, pass: self.pass, source: band.source, owned: &mut band.owned };
        for (index, row) in band.rows.enumerate() {
            control.check()?;
            maker.make(&mut self.stages, row, &mut self.last);
            if let Some(state) = &mut band.state {
                kernels::interleave(self.level, &self.last, &mut state[index * pitch..][..pitch]);
            }
        }
        Ok(())
    }
}

struct RowMaker<'a, 'b> {
    level: Level,
    pass: &'a Pass<'a>,
    source: &'a [u8],
    owned: &'a mut [(usize, &'b mut [u8])],
}

impl RowMaker<'_, '_> {
    /// Makes one output row of the last of `stages`, unrounded in `result` and packed if the band owns it.
    fn make(&mut self, stages: &mut [Stage], row: usize, result: &mut Planes) {
        let Some((stage, earlier)) = stages.split_last_mut() else { return };
        let step = &self.pass.steps[earlier.len()];
        let (height, input_height) = (step.output.height as usize, step.input.height as usize);
        let (z, y) = if row < height { (0, row) } else { (row / height, row % height) };
        stage.taps.clear();
        for z_tap in 0..step.z.count {
            let slice = step.z.fold(step.z.first[z] + z_tap as i32);
            for y_tap in 0..step.y.count {
                let position = step.y.first[y] + y_tap as i32;
                let line = step.y.fold(position);
                let in_slice = if stage.slots_per_slice == input_height {
                    line
                } else {
                    position.rem_euclid(step.y.count as i32) as usize
                };
                let (slot, needed) = (z_tap * stage.slots_per_slice + in_slice, slice * input_height + line);
                if std::mem::replace(&mut stage.cached_rows[slot], needed) != needed {
                    self.fill(earlier, stage, slot, needed);
                }
                let (down, deep) = (step.y.weight(y, y_tap), step.z.weight(z, z_tap));
                stage.taps.push(RowTap { slot, weights: [down[0] * deep[0], down[1] * deep[1]] });
            }
        }
        let width = step.output.width as usize;
        let pitch = width * self.pass.store.packing.bytes;
        let (first_owned, bytes) = &mut self.owned[earlier.len()];
        let packed = row.checked_sub(*first_owned).and_then(|row| bytes.get_mut(row * pitch..(row + 1) * pitch));
        let combination = Combination { rows: &stage.cache, taps: &stage.taps, width, coverage: step.coverage };
        kernels::combine(self.level, self.pass.store, &combination, result, packed);
    }

    /// Puts input row `row`, filtered along x, in the stage's cache.
    fn fill(&mut self, earlier: &mut [Stage], stage: &mut Stage, slot: usize, row: usize) {
        let Pass { load, store, steps, .. } = *self.pass;
        let step = &steps[earlier.len()];
        if earlier.is_empty() {
            let pitch = step.input.width as usize * load.packing.bytes;
            // The rest of the source is passed too, which spares the row's tail a copy.
            let bytes = &self.source[row * pitch..];
            if step.x.pairs && !store.soft_fallback {
                return kernels::load_pairs(
                    self.level,
                    load,
                    store.filtered,
                    bytes,
                    step.output.width as usize,
                    &mut stage.cache[slot],
                );
            }
            kernels::load_row(self.level, load, store.filtered, bytes, step.input.width as usize, &mut stage.input);
        } else {
            self.make(earlier, row, &mut stage.input);
        }
        stage.input.fill_beyond_edges(&step.x, step.x.overhang(step.output.width));
        kernels::filter_row(
            self.level,
            store,
            &step.x,
            &stage.input,
            step.output.width as usize,
            &mut stage.cache[slot],
        );
    }
}
