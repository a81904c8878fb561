//! Feature levels, their tables as data, and verdicts. Pure.

mod level;
#[cfg(feature = "server")]
mod native;
mod rules;
mod support;

pub(crate) use level::FeatureLevel;
#[cfg(feature = "server")]
pub(crate) use native::{Api, Creation, ForcedMips, Native, Usage, flags};
pub(crate) use rules::Target;
pub(crate) use support::{Support, support};
