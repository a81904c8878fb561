//! Options and a source's header become a checked [`Plan`], with every `auto` resolved.

mod adapt;
#[cfg(feature = "server")]
mod check;
#[cfg(feature = "server")]
mod comparison;
mod conflicts;
mod container;
mod cost;
mod decisions;
mod edits;
mod legs;
mod levels;
mod options;
mod picture;
#[cfg(feature = "server")]
mod presets;
mod quirks;
mod recolouring;
mod refusal;
mod resolve;
mod source;
mod steps;
mod values;
mod wanted;

#[cfg(feature = "server")]
pub(crate) use check::{Flags, FormatRow, FormatTable, LevelRow, Question, Verdict, Word};
pub(crate) use cost::Limits;
pub(crate) use decisions::Plan;
#[cfg(feature = "server")]
pub(crate) use options::OptionKind;
pub use options::Options;
pub(crate) use picture::Picture;
#[cfg(feature = "server")]
pub(crate) use picture::Selection;
#[cfg(feature = "server")]
pub(crate) use presets::{Pairs, Presets, borrowed, decode_text};
#[cfg(feature = "server")]
pub(crate) use quirks::Quirks;
pub(crate) use quirks::Relief;
#[cfg(feature = "server")]
pub(crate) use recolouring::parse_colour;
pub(crate) use recolouring::{Mix, Recolouring};
pub(crate) use refusal::undecodable;
pub(crate) use source::{Saved, SourceInfo};
pub(crate) use steps::Step;
pub(crate) use values::*;
