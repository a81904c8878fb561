//! Objects under a prefix, in S3 or in a folder, behind one interface. Every call has a deadline that suits its size.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use bytes::Bytes;
use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryFutureExt, TryStreamExt};
use object_store::Error::{AlreadyExists, Generic, NotFound, PermissionDenied, Unauthenticated};
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{
    Attribute, Attributes, GetResult, GetResultPayload, ObjectMeta, ObjectStore, ObjectStoreExt, PutMode, PutPayload,
};
use tokio::time::{sleep, timeout};

use super::folder::{blocking, describe_io, file_version, stream_file};
use super::location::Location;
use super::s3::{self, PART_BYTES};
use super::s3_transport::{listed_key, no_answer, transfer_time};
use crate::error::{Error, ErrorCode, Result, quoted};
use crate::plan::Container;

/// For a call with its retries, or for the next bytes of an object.
const PATIENCE: Duration = Duration::from_secs(20);
/// A write that takes longer than this checks that the store answers at all.
const SUSPICIOUS: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub(crate) struct Bucket {
    store: Arc<dyn ObjectStore>,
    prefix: String,
    /// `None` for S3.
    folder: Option<PathBuf>,
    has_failed: Arc<AtomicBool>,
}

pub(crate) struct Object {
    /// Exactly as stored, without the bucket's prefix.
    pub name: String,
    pub bytes: u64,
    pub modified: u64,
    /// Changes with the content.
    pub version: String,
}

impl Object {
    fn new(name: String, meta: &ObjectMeta) -> Self {
        let modified = meta.last_modified.timestamp().max(0) as u64;
        let version =
            meta.e_tag.as_ref().map_or_else(|| format!("{modified}-{}", meta.size), |tag| tag.trim_matches('"').into());
        Self { name, bytes: meta.size, modified, version }
    }
}

fn timed_out() -> object_store::Error {
    Generic { store: "deadline", source: Box::new(no_answer()) }
}

async fn within<T>(patience: Duration, call: impl Future<Output = object_store::Result<T>>) -> object_store::Result<T> {
    timeout(patience, call).await.unwrap_or_else(|_| Err(timed_out()))
}

fn lacks_bucket(error: &object_store::Error) -> bool {
    error.to_string().contains("<Code>NoSuchBucket<")
}

impl Bucket {
    pub fn open(location: &Location) -> Result<Self> {
        let unusable = |why: String| ErrorCode::Unavailable.because(format!("{location} cannot be used: {why}"));
        let has_failed = Arc::default();
        match location {
            Location::Local(folder) => {
                std::fs::create_dir_all(folder).map_err(|error| unusable(error.to_string()))?;
                let store = LocalFileSystem::new_with_prefix(folder).map_err(|error| unusable(error.to_string()))?;
                let store = Arc::new(store.with_fsync(true));
                Ok(Self { store, prefix: String::new(), folder: Some(folder.clone()), has_failed })
            }
            Location::S3 { bucket, key } => {
                let store = Arc::new(s3::connect(bucket).map_err(|error| unusable(error.to_string()))?);
                let prefix = if key.is_empty() { String::new() } else { format!("{key}/") };
                Ok(Self { store, prefix, folder: None, has_failed })
            }
        }
    }

    /// The cause goes to the log: it can name hosts and paths that clients have no business knowing.
    fn failure(&self, error: object_store::Error) -> Error {
        tracing::warn!(%error, "the store failed");
        self.has_failed.store(true, Relaxed);
        let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |cause| cause.source());
        let io = causes.filter_map(|cause| cause.downcast_ref::<std::io::Error>()).last();
        ErrorCode::Unavailable.because(match (&error, io) {
            (PermissionDenied { .. } | Unauthenticated { .. }, _) => "the store refused our credentials".into(),
            _ if lacks_bucket(&error) => "the store's bucket does not exist".into(),
            (NotFound { .. }, _) => "the store's bucket or folder does not exist".into(),
            (_, Some(io)) => describe_io("the store cannot be used", io),
            _ => "the store cannot be used; the log has the cause".into(),
        })
    }

    /// Whether any call has failed since this was last asked.
    pub fn take_failure(&self) -> bool {
        self.has_failed.swap(false, Relaxed)
    }

    /// A missing bucket says nothing of the object, so it stays a failure.
    async fn unless_missing<T>(&self, call: impl Future<Output = object_store::Result<T>>) -> Result<Option<T>> {
        match within(PATIENCE, call).await {
            Err(error @ NotFound { .. }) if !lacks_bucket(&error) => Ok(None),
            other => other.map(Some).map_err(|error| self.failure(error)),
        }
    }

    /// Refuses a name that object_store would take for another, or not at all.
    fn path(&self, name: &str) -> Result<Path> {
        let key = format!("{}{name}", self.prefix);
        Path::parse(&key).ok().filter(|path| path.as_ref() == key).ok_or_else(|| {
            let why = "it has an empty, '.' or '..' part, or a control character";
            ErrorCode::InvalidOption.because(format!("the key {} cannot be used: {why}", quoted(&key)))
        })
    }

    pub fn check_name(&self, name: &str) -> Result<()> {
        self.path(name).map(drop)
    }

    pub async fn head(&self, name: &str) -> Result<Option<Object>> {
        let found = self.unless_missing(self.store.head(&self.path(name)?)).await?;
        Ok(found.map(|meta| Object::new(name.into(), &meta)))
    }

    /// The object and its bytes as they arrive.
    pub async fn open_object(&self, name: &str) -> Result<Option<(Object, BoxStream<'static, Result<Bytes>>)>> {
        let found = self.unless_missing(self.store.get(&self.path(name)?)).await?;
        Ok(found.map(|result| (Object::new(name.into(), &result.meta), self.chunks(result))))
    }

    fn chunks(&self, result: GetResult) -> BoxStream<'static, Result<Bytes>> {
        let bucket = self.clone();
        let chunks = match result.payload {
            // The library would read 8 KiB at a time, each on a blocking thread.
            GetResultPayload::File(file, _) => stream_file(file, result.range).boxed(),
            GetResultPayload::Stream(chunks) => chunks.map_err(move |error| bucket.failure(error)).boxed(),
        };
        self.paced(chunks, PATIENCE + transfer_time(result.meta.size))
    }

    /// Ends a stream that stalls, or keeps us waiting for longer than `allowance` in all.
    fn paced<T: Send + 'static>(
        &self,
        items: BoxStream<'static, Result<T>>,
        allowance: Duration,
    ) -> BoxStream<'static, Result<T>> {
        stream::try_unfold((self.clone(), items, allowance), |(bucket, mut items, allowance)| async move {
            let asked = Instant::now();
            let item = timeout(PATIENCE.min(allowance), items.try_next()).await;
            let item = item.map_err(|_| bucket.failure(timed_out()))??;
            Ok(item.map(|item| (item, (bucket, items, allowance.saturating_sub(asked.elapsed())))))
        })
        .boxed()
    }

    pub async fn read(&self, name: &str) -> Result<Option<Bytes>> {
        let Some((_, chunks)) = self.open_object(name).await? else { return Ok(None) };
        Ok(Some(chunks.try_collect::<Vec<_>>().await?.concat().into()))
    }

    /// Durable and atomic. Returns the new version.
    pub async fn write(&self, name: &str, pieces: Vec<Bytes>) -> Result<String> {
        let (path, bytes) = (self.path(name)?, pieces.iter().map(Bytes::len).sum::<usize>());
        let mut attributes = Attributes::new();
        if let Some(container) = Container::named_by(name).filter(|_| self.folder.is_none()) {
            attributes.insert(Attribute::ContentType, container.media_type().into());
        }
        let put = async {
            if self.folder.is_none() && bytes > 2 * PART_BYTES {
                return s3::upload_in_parts(self.store.put_multipart_opts(&path, attributes.into()).await?, pieces)
                    .await;
            }
            self.store.put_opts(&path, PutPayload::from_iter(pieces), attributes.into()).await
        };
        let written = tokio::select! {
            written = within(PATIENCE + transfer_time(bytes as u64), put) => written,
            error = self.silence(&path) => Err(error),
        };
        Ok(written.map_err(|error| self.failure(error))?.e_tag.unwrap_or_default().trim_matches('"').into())
    }

    /// Ends once the store fails to answer a small question. That tells a frozen store from a slow link long before
    /// a large write's deadline could.
    async fn silence(&self, path: &Path) -> object_store::Error {
        loop {
            sleep(SUSPICIOUS).await;
            if let Err(error @ Generic { .. }) = within(PATIENCE, self.store.head(path)).await {
                return error;
            }
        }
    }

    /// Writes unless the object exists. Returns whether it now holds these bytes.
    pub async fn create(&self, name: &str, bytes: Bytes) -> Result<bool> {
        let path = self.path(name)?;
        match within(PATIENCE, self.store.put_opts(&path, bytes.clone().into(), PutMode::Create.into())).await {
            // It may be our own, from a try whose answer was lost.
            Err(AlreadyExists { .. }) => match self.read(name).await? {
                Some(stored) => Ok(stored == bytes),
                None => Err(ErrorCode::Unavailable.because("the store refused a write for an object that it lacks")),
            },
            other => other.map(|_| true).map_err(|error| self.failure(error)),
        }
    }

    /// In any order, and in S3 a thousand to a request.
    pub async fn delete(&self, names: &[String]) -> Result<()> {
        let paths = names.iter().map(|name| self.path(name)).collect::<Result<Vec<_>>>()?;
        let mut deleted = self.store.delete_stream(stream::iter(paths).map(Ok).boxed());
        while !matches!(self.unless_missing(deleted.try_next()).await?, Some(None)) {}
        Ok(())
    }

    /// In S3, every key under the folder, or under the prefix for an empty name. On disk, only the regular files
    /// directly in it.
    pub fn list(&self, folder: &str) -> BoxStream<'static, Result<Object>> {
        let objects = match (&self.folder, self.path(folder)) {
            (Some(root), _) => {
                let (path, folder) = (root.join(folder), folder.to_owned());
                let files = blocking(move || files_in(&path, &folder));
                files.map_ok(|files| stream::iter(files).map(Ok)).try_flatten_stream().boxed()
            }
            (None, Ok(path)) => {
                let bucket = self.clone();
                let describe = move |meta: object_store::Result<ObjectMeta>| {
                    let meta = meta.map_err(|error| bucket.failure(error))?;
                    let key = listed_key(meta.location.as_ref());
                    Ok(Object::new(key.strip_prefix(&bucket.prefix).unwrap_or(&key).into(), &meta))
                };
                self.store.list(Some(&path)).map(describe).boxed()
            }
            (None, Err(error)) => stream::iter([Err(error)]).boxed(),
        };
        self.paced(objects, Duration::MAX)
    }

    /// The folder's place on disk; `None` in S3.
    pub fn on_disk(&self, name: &str) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(name))
    }
}

/// Blocks.
fn files_in(path: &std::path::Path, folder: &str) -> Result<Vec<Object>> {
    use std::io::ErrorKind::{NotADirectory, NotFound};
    let entries = match std::fs::read_dir(path) {
        Ok(entries) => entries,
        Err(error) if matches!(error.kind(), NotFound | NotADirectory) => return Ok(Vec::new()),
        Err(error) => return Err(ErrorCode::Unavailable.because(describe_io("the store cannot be listed", &error))),
    };
    let describe = |entry: std::fs::DirEntry| {
        let metadata = entry.metadata().ok().filter(std::fs::Metadata::is_file)?;
        Some(Object {
            name: format!("{folder}/{}", entry.file_name().to_str()?),
            bytes: metadata.len(),
            modified: metadata.modified().ok()?.duration_since(std::time::UNIX_EPOCH).unwrap_or_default().as_secs(),
            version: file_version(&metadata),
        })
    };
    Ok(entries.flatten().filter_map(describe).collect())
}
