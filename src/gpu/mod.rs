//! GPUs, shared between jobs: finding them, their buffers and pipelines, and getting over their faults.
//!
//! A fault is told by its code. `Unavailable` is a lost device, `Overloaded` a full one whose bands have now been made
//! smaller, and `TooLarge` work that no band can hold.

mod adapters;
mod buffers;
mod cards;
mod counts;
mod device;
mod lease;
mod pipeline_cache;
mod pool;
pub(crate) mod shader;

pub(crate) use adapters::Adapter;
pub(crate) use cards::{JOBS_PER_DEVICE, Wish};
#[cfg(test)]
pub(crate) use counts::GpuCounts;
pub(crate) use counts::GpuTimes;
pub(crate) use device::GpuSettings;
pub(crate) use lease::{Dispatch, Lease, Portion};
pub(crate) use pool::GpuPool;
pub(crate) use shader::{Pipeline, Role, Shader};
