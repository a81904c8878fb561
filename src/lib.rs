//! Turns textures into DDS mip chains that a given Direct3D feature level can use.
//!
//! ```
//! use mipforge::{Backend, Converter, Options};
//!
//! // A 2x1 TGA: black and white.
//! let file = [0, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0, 1, 0, 8, 0, 0, 255];
//! let options = Options::new().with("feature_level", "9_1")?;
//! let chain = Converter::new(Backend::Cpu)?.convert(file, &options)?;
//!
//! assert_eq!((chain.format(), chain.mip_levels()), ("R8G8B8A8_UNORM_SRGB", 2));
//! assert!(chain.to_vec().ends_with(&[188, 188, 188, 255]), "half the light, not half the number");
//! # Ok::<(), mipforge::Error>(())
//! ```
//!
//! The default feature `server` adds the `mipforge` command with its HTTP and gRPC service.

#![warn(missing_docs)]

// A module imports only from groups above its own; a test holds them to that.
#[cfg(feature = "server")]
mod clock;
#[cfg(feature = "server")]
mod digest;
mod error;
mod warning;

mod control;
mod memory;

mod coding;
mod gpu;
mod texture;

mod direct3d;

mod plan;

mod input;

mod downsample;

mod compress;
mod edit;
mod output;

mod pipeline;

#[cfg(feature = "server")]
mod engine;
#[doc(hidden)]
pub mod measure;

#[cfg(feature = "server")]
mod storage;

#[cfg(feature = "server")]
mod assets;
#[cfg(feature = "server")]
mod batch;
#[cfg(feature = "server")]
mod jobs;

#[cfg(feature = "server")]
mod service;

#[cfg(feature = "server")]
mod grpc;
#[cfg(feature = "server")]
mod http;

#[cfg(feature = "server")]
mod server;

#[cfg(feature = "server")]
#[doc(hidden)]
pub mod cli;

pub use error::{Error, ErrorCode};
pub use pipeline::{Backend, Converter, MipChain};
pub use plan::Options;
pub use warning::Warning;
