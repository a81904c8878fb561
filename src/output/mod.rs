//! What comes out: one file for each container, and previews.

mod dds;
mod file;
mod ktx2;
#[cfg(feature = "server")]
mod layout;
mod picture;
#[cfg(feature = "server")]
mod preview;
mod surfaces;

pub(crate) use file::file;
#[cfg(feature = "server")]
pub(crate) use layout::Layout;
#[cfg(feature = "server")]
pub(crate) use picture::is_our_picture;
#[cfg(feature = "server")]
pub(crate) use preview::{Canvas, PreviewOptions};
pub(crate) use surfaces::Surfaces;
