//! What comes out: DDS files and previews.

mod dds;
#[cfg(feature = "server")]
mod preview;
mod surfaces;

pub(crate) use dds::file;
#[cfg(feature = "server")]
pub(crate) use dds::header;
#[cfg(feature = "server")]
pub(crate) use preview::{Picture, PreviewOptions};
pub(crate) use surfaces::Surfaces;
