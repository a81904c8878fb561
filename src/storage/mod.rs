//! Where files come from and go to: folders, S3 buckets and web servers.

mod bucket;
mod folder;
mod origin;
mod path;
mod web;

use std::path::PathBuf;

use bytes::Bytes;

pub(crate) use bucket::Bucket;
pub(crate) use folder::{
    describe_io, file_version, read_chunk, read_file, remove_abandoned_files, stream_file, temporary_beside,
    unreadable, write_atomically,
};
pub(crate) use origin::{Fetched, Origin};
pub(crate) use path::AssetPath;

use crate::error::{ErrorCode, Result};

/// A folder or file, or an S3 prefix or object.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Location {
    Local(PathBuf),
    S3 { bucket: String, key: String },
}

impl Location {
    pub fn parse(text: impl Into<PathBuf>) -> Result<Self> {
        let path = text.into();
        match path.to_str().and_then(|text| text.split_once("://")) {
            None => Ok(Self::Local(path)),
            Some(("file", path)) => Ok(Self::Local(path.into())),
            Some(("s3", rest)) if !rest.is_empty() && !rest.starts_with('/') => {
                let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
                Ok(Self::S3 { bucket: bucket.into(), key: key.trim_matches('/').into() })
            }
            Some(_) => Err(ErrorCode::InvalidOption.because("a location is a path or s3://BUCKET/PREFIX")),
        }
    }
}

impl std::fmt::Display for Location {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Local(path) => path.display().fmt(f),
            Self::S3 { bucket, key } => write!(f, "s3://{bucket}/{key}"),
        }
    }
}

/// Where `--publish` puts results.
pub(crate) enum Destination {
    Folder(PathBuf),
    Bucket(Bucket),
}

impl Destination {
    pub fn open(location: &Location) -> Result<Self> {
        match location {
            Location::Local(folder) => Ok(Self::Folder(folder.clone())),
            Location::S3 { .. } => Bucket::open(location).map(Self::Bucket),
        }
    }

    pub async fn write(&self, path: &AssetPath, pieces: Vec<Bytes>) -> Result<()> {
        match self {
            Self::Bucket(bucket) => bucket.write(path.as_str(), pieces).await.map(drop),
            Self::Folder(folder) => {
                let file = folder.join(path.as_str());
                blocking(move || {
                    write_atomically(&file, &pieces, true).map_err(|error| {
                        ErrorCode::Unavailable.because(describe_io("the result cannot be published", &error))
                    })
                })
                .await
            }
        }
    }
}

/// Runs file work off the async threads.
pub(crate) async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(|error| ErrorCode::Internal.because(error.to_string()))?
}

/// TLS needs a provider named once per process; ring is the one that is built in.
#[allow(deprecated, reason = "ring lacks post-quantum key exchange, but its alternative is a large C library")]
pub(crate) fn install_tls_provider() {
    let _already_installed = rustls::crypto::ring::default_provider().install_default();
}
