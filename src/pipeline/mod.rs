//! The one path that every entrance takes: probe, plan, decode, survey, edit, downsample, compress, write.
//!
//! A `job` is one `conversion`, or goes through `editing`, which has conversions among its steps.
//!
//! `conversion` cuts a plan into `task`s. `flow` hands each the rows that `feed` has decoded for it, a `crew` of threads
//! takes them to the `workshop`, and `devices` says where that runs them.

mod chain;
#[cfg(feature = "server")]
mod compare;
mod conversion;
mod converter;
mod crew;
mod devices;
#[cfg(feature = "server")]
mod difference;
mod editing;
mod feed;
mod flow;
#[cfg(feature = "server")]
mod inspect;
mod job;
mod method;
#[cfg(feature = "server")]
mod preview;
mod routing;
mod settings;
mod task;
#[cfg(test)]
mod tests;
#[cfg(feature = "server")]
mod warm_up;
mod workshop;

pub use chain::MipChain;
#[cfg(feature = "server")]
pub(crate) use chain::Summary;
#[cfg(feature = "server")]
pub(crate) use compare::{Comparison, Pair};
pub use converter::Converter;
#[cfg(feature = "server")]
pub(crate) use inspect::{Inspection, PlannedOutput};
#[cfg(any(feature = "server", test))]
pub(crate) use job::Job;
#[cfg(feature = "server")]
pub(crate) use preview::Preview;
pub use settings::Backend;
pub(crate) use settings::Settings;
