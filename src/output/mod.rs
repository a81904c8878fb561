//! What comes out: DDS files and previews.

mod dds;
#[cfg(feature = "server")]
mod preview;

pub(crate) use dds::header;
#[cfg(feature = "server")]
pub(crate) use preview::{Picture, PreviewOptions};
