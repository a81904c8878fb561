//! Objects under a prefix, in S3 or in a folder, behind one interface.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use object_store::aws::AmazonS3Builder;
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{
    Attribute, Attributes, ClientConfigKey, GetResult, ObjectMeta, ObjectStore, ObjectStoreExt, PutMode, PutOptions,
    PutPayload, RetryConfig,
};

use super::{Location, describe_io, install_tls_provider};
use crate::error::{Error, ErrorCode, Result};

#[derive(Clone)]
pub(crate) struct Bucket {
    store: Arc<dyn ObjectStore>,
    prefix: String,
    is_s3: bool,
}

pub(crate) struct Object {
    /// Without the bucket's prefix.
    pub name: String,
    pub bytes: u64,
    pub modified: u64,
    /// Changes with the content.
    pub version: String,
}

/// The cause goes to the log: it can name hosts and paths that clients have no business knowing.
fn failure(error: object_store::Error) -> Error {
    tracing::warn!(%error, "the store failed");
    let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |cause| cause.source());
    let io = causes.filter_map(|cause| cause.downcast_ref::<std::io::Error>()).last();
    ErrorCode::Unavailable.because(match (&error, io) {
        (object_store::Error::PermissionDenied { .. } | object_store::Error::Unauthenticated { .. }, _) => {
            "the store refused our credentials".into()
        }
        (object_store::Error::NotFound { .. }, _) => "the store's bucket or folder does not exist".into(),
        (object_store::Error::InvalidPath { source }, _) => {
            format!("the store has a key that cannot be used: {source}")
        }
        _ if error.to_string().contains("NoSuchBucket") => "the store's bucket does not exist".into(),
        (_, Some(io)) => describe_io("the store cannot be used", io),
        _ => "the store cannot be used; the log has the cause".into(),
    })
}

fn unless_missing<T>(result: object_store::Result<T>) -> Result<Option<T>> {
    match result {
        Err(object_store::Error::NotFound { .. }) => Ok(None),
        other => other.map(Some).map_err(failure),
    }
}

impl Bucket {
    /// S3 takes its endpoint, region and credentials from the usual `AWS_` variables.
    pub fn open(location: &Location) -> Result<Self> {
        let unusable = |why: String| ErrorCode::Unavailable.because(format!("{location} cannot be used: {why}"));
        match location {
            Location::Local(folder) => {
                std::fs::create_dir_all(folder).map_err(|error| unusable(error.to_string()))?;
                let store = LocalFileSystem::new_with_prefix(folder).map_err(|error| unusable(error.to_string()))?;
                Ok(Self { store: Arc::new(store.with_fsync(true)), prefix: String::new(), is_s3: false })
            }
            Location::S3 { bucket, key } => {
                install_tls_provider();
                let endpoints = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"].map(std::env::var);
                let mut builder = AmazonS3Builder::from_env()
                    .with_bucket_name(bucket)
                    .with_retry(RetryConfig {
                        max_retries: 4,
                        retry_timeout: Duration::from_secs(30),
                        ..RetryConfig::default()
                    })
                    // The default of 30 s covers the whole transfer, which is too short for the largest textures.
                    .with_config(object_store::aws::AmazonS3ConfigKey::Client(ClientConfigKey::Timeout), "600s");
                if endpoints.iter().flatten().any(|endpoint| endpoint.starts_with("http://")) {
                    builder = builder.with_allow_http(true);
                }
                let store = builder.build().map_err(|error| unusable(error.to_string()))?;
                Ok(Self {
                    store: Arc::new(store),
                    prefix: if key.is_empty() { String::new() } else { format!("{key}/") },
                    is_s3: true,
                })
            }
        }
    }

    fn path(&self, name: &str) -> Result<Path> {
        Path::parse(format!("{}{name}", self.prefix))
            .map_err(|error| ErrorCode::InvalidOption.because(error.to_string()))
    }

    fn describe(&self, meta: &ObjectMeta) -> Object {
        let (name, modified) = (meta.location.as_ref(), meta.last_modified.timestamp().max(0) as u64);
        let version =
            meta.e_tag.as_ref().map_or_else(|| format!("{modified}-{}", meta.size), |tag| tag.trim_matches('"').into());
        Object { name: name.strip_prefix(&self.prefix).unwrap_or(name).into(), bytes: meta.size, modified, version }
    }

    pub async fn head(&self, name: &str) -> Result<Option<Object>> {
        Ok(unless_missing(self.store.head(&self.path(name)?).await)?.map(|meta| self.describe(&meta)))
    }

    /// The object and its bytes as they arrive.
    pub async fn open_object(&self, name: &str) -> Result<Option<(Object, BoxStream<'static, Result<Bytes>>)>> {
        let found = unless_missing(self.store.get(&self.path(name)?).await)?;
        Ok(found.map(|result: GetResult| (self.describe(&result.meta), chunks(result))))
    }

    /// For small objects.
    pub async fn read(&self, name: &str) -> Result<Option<Bytes>> {
        let path = self.path(name)?;
        unless_missing(async { self.store.get(&path).await?.bytes().await }.await)
    }

    /// Durable and atomic. Returns the new version.
    pub async fn write(&self, name: &str, pieces: Vec<Bytes>) -> Result<String> {
        let mut attributes = Attributes::new();
        if self.is_s3 && name.ends_with(".dds") {
            attributes.insert(Attribute::ContentType, "image/vnd-ms.dds".into());
        }
        let written = self
            .store
            .put_opts(
                &self.path(name)?,
                PutPayload::from_iter(pieces),
                PutOptions { attributes, ..PutOptions::default() },
            )
            .await;
        Ok(written.map_err(failure)?.e_tag.unwrap_or_default().trim_matches('"').into())
    }

    /// Of several writers, exactly one gets true.
    pub async fn create(&self, name: &str, bytes: Bytes) -> Result<bool> {
        match self.store.put_opts(&self.path(name)?, bytes.into(), PutMode::Create.into()).await {
            Err(object_store::Error::AlreadyExists { .. }) => Ok(false),
            other => other.map(|_| true).map_err(failure),
        }
    }

    pub async fn delete(&self, name: &str) -> Result<()> {
        unless_missing(self.store.delete(&self.path(name)?).await).map(drop)
    }

    /// Everything under a folder, or under the prefix itself for an empty name.
    pub fn list(&self, folder: &str) -> BoxStream<'static, Result<Object>> {
        let bucket = self.clone();
        match self.path(folder) {
            Ok(path) => self
                .store
                .list(Some(&path))
                .map(move |meta| meta.map(|meta| bucket.describe(&meta)).map_err(failure))
                .boxed(),
            Err(error) => futures_util::stream::once(async { Err(error) }).boxed(),
        }
    }
}

/// The library reads local files 8 KiB at a time, each on a blocking thread; larger reads are far faster.
fn chunks(result: GetResult) -> BoxStream<'static, Result<Bytes>> {
    match result.payload {
        object_store::GetResultPayload::File(file, _) => super::folder::stream_file(file, result.range).boxed(),
        object_store::GetResultPayload::Stream(stream) => stream.map_err(failure).boxed(),
    }
}
