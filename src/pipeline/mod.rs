//! Probe, plan, decode, downsample, compress, write: the one path that every entrance takes.

mod chain;
mod conversion;
mod converter;
#[cfg(feature = "server")]
mod inspect;
#[cfg(feature = "server")]
mod preview;
#[cfg(test)]
mod tests;

pub use chain::MipChain;
#[cfg(feature = "server")]
pub(crate) use chain::Summary;
pub use converter::{Backend, Converter};
pub(crate) use converter::{Job, Settings};
#[cfg(feature = "server")]
pub(crate) use inspect::{Inspection, PlannedOutput};
#[cfg(feature = "server")]
pub(crate) use preview::Preview;
