//! The GPU back end: WGSL compute shaders on wgpu, over storage buffers in DDS order.
//!
//! A texture that fits the device's binding limit takes one upload and one readback. A larger one
//! goes in bands of rows, a few levels at a time.

mod adapters;
mod blocks;
mod buffers;
mod device;
mod params;
mod pool;
mod schedule;
mod shaders;
mod submit;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::time::Duration;

pub(crate) use adapters::Adapter;
pub(crate) use pool::GpuPool;
#[cfg(any(feature = "server", test))]
pub(crate) use pool::JOBS_PER_DEVICE;
pub(crate) use schedule::Strategy;

use self::schedule::{Schedule, cut_into_bands};
use self::submit::{Wanted, runs};
use super::{Downsampler, Outputs, Pass, STATE_BYTES};
use crate::control::Control;
use crate::error::{Error, ErrorCode, Result};
use crate::memory::lock;

#[derive(Clone, Copy, Debug)]
pub(crate) struct GpuSettings {
    /// No buffer is bound that is larger, nor larger than the device allows.
    pub binding_limit: u64,
    pub strategy: Strategy,
}

impl Default for GpuSettings {
    fn default() -> Self {
        Self { binding_limit: 256 << 20, strategy: Strategy::Fused }
    }
}

/// Counts that hold on any hardware, and so can be tested on a software adapter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct GpuCounts {
    pub uploads: u64,
    pub readbacks: u64,
    pub readback_bytes: u64,
    pub dispatches: u64,
    pub allocations: u64,
    pub pipelines: u64,
    /// On one device.
    pub most_in_flight: u64,
    pub losses: u64,
}

#[derive(Default)]
struct Counters(Mutex<GpuCounts>);

impl Counters {
    fn update(&self, change: impl FnOnce(&mut GpuCounts)) {
        change(&mut lock(&self.0));
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct GpuTimes {
    /// Host time spent filling the upload buffer, and emptying the readback buffer.
    pub upload: Duration,
    pub readback: Duration,
    /// Device time in compute passes, where it has timestamps.
    pub kernel: Option<Duration>,
}

/// One job's place on a device.
pub(crate) struct Lease<'a> {
    pool: &'a GpuPool,
    card: usize,
    gpu: Arc<device::Device>,
    buffers: buffers::Buffers,
    control: &'a Control,
    submission: Option<wgpu::SubmissionIndex>,
    pub times: GpuTimes,
}

fn device_lost() -> Error {
    ErrorCode::Unavailable.because("the GPU was lost while it worked on this texture; try again")
}

impl Lease<'_> {
    /// wgpu reports some device losses by panicking.
    fn guarded(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let result = catch_unwind(AssertUnwindSafe(|| work(self))).unwrap_or_else(|_| Err(device_lost()));
        if result.as_ref().is_err_and(|error| error.code == ErrorCode::Unavailable) {
            self.gpu.mark_lost();
        }
        result
    }

    fn bands(&self, pass: &Pass) -> Option<Vec<Schedule>> {
        cut_into_bands(pass, self.gpu.binding_limit, self.pool.settings.strategy)
    }
}

impl Downsampler for Lease<'_> {
    fn steps_at_once(&self, pass: &Pass) -> usize {
        let source_rows = pass.steps[0].input.rows() * pass.layers.len();
        let suits = |&count: &usize| {
            // With more steps, bands overlap more; past half as much again, fewer steps cost less.
            let bands = self.bands(&Pass { steps: &pass.steps[..count], ..*pass });
            bands.is_some_and(|bands| bands.iter().map(|band| band.rows[0].len()).sum::<usize>() * 2 <= source_rows * 3)
        };
        [pass.steps.len(), 5, 3, 2].into_iter().filter(|&count| count <= pass.steps.len()).find(suits).unwrap_or(1)
    }

    fn run(&mut self, pass: &Pass, mut outputs: Outputs, mut state: Option<&mut [u8]>) -> Result<()> {
        let bands = self
            .bands(pass)
            .ok_or_else(|| ErrorCode::TooLarge.because("one row of the output reads more than the GPU can bind"))?;
        let wants_state = state.is_some();
        for band in &bands {
            let mut scatter = |data: &[u8]| {
                for (index, step) in pass.steps.iter().enumerate() {
                    let (level, pitch) = (
                        &data[band.output_at[index] as usize..],
                        step.output.width as usize * pass.store.packing.bytes,
                    );
                    for (place, layer, row, count) in runs(&band.rows[index + 1], step.output.rows()) {
                        outputs[layer][index][row * pitch..][..count * pitch]
                            .copy_from_slice(&level[place * pitch..][..count * pitch]);
                    }
                }
                if let Some(state) = &mut state {
                    let (unrounded, last) = (&data[band.output_bytes as usize..], pass.steps.len());
                    let at = band.rows[last][0] as usize * pass.steps[last - 1].output.width as usize * STATE_BYTES;
                    state[at..][..unrounded.len()].copy_from_slice(unrounded);
                }
            };
            self.guarded(|lease| lease.round_trip(pass, band, Wanted::Levels { state: wants_state }, &mut scatter))?;
        }
        Ok(())
    }
}
