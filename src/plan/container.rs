//! The kinds of file that are written.

use super::values::{Choice, Container};

impl Container {
    /// Without its dot, in any case.
    #[cfg(feature = "server")]
    pub fn from_extension(extension: &str) -> Option<Self> {
        Self::parse(extension)
    }

    /// By a path's extension.
    #[cfg(feature = "server")]
    pub fn named_by(path: &str) -> Option<Self> {
        Self::from_extension(path.rsplit_once('.')?.1)
    }

    #[cfg(feature = "server")]
    pub fn media_type(self) -> &'static str {
        match self {
            Self::Dds => "image/vnd-ms.dds",
            Self::Ktx2 => "image/ktx2",
        }
    }

    /// As `inspect` and messages have it.
    pub fn title(self) -> String {
        self.name().to_ascii_uppercase()
    }
}
