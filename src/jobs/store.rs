//! Where a job's objects lie, and the order in which they are written so that a crash loses nothing.

use bytes::Bytes;
use futures_util::stream::BoxStream;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::record::{Ending, FORMAT_VERSION, Outcome, Request, Run, Work};
use crate::clock::unix_seconds;
use crate::error::{ErrorCode, Result};
use crate::storage::{Bucket, Location};

/// Each object's name starts with its job's id.
pub(super) const PENDING: &str = "pending";
pub(super) const INPUTS: &str = "inputs";
pub(super) const RUNS: &str = "runs";
pub(super) const RESULTS: &str = "results";
pub(super) const OUTCOMES: &str = "outcomes";

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    record: T,
}

pub(super) struct JobStore {
    pub bucket: Bucket,
}

fn encode(record: &impl Serialize) -> Bytes {
    serde_json::to_vec(&Versioned { version: FORMAT_VERSION, record }).unwrap_or_default().into()
}

fn record_name(folder: &str, id: &str) -> String {
    format!("{folder}/{id}.json")
}

/// The hash is in the name, so that two requests racing for one idempotency key cannot mix.
fn input_name(id: &str, request: &Request) -> Option<String> {
    match &request.work {
        Work::Upload { hash, .. } => Some(format!("{INPUTS}/{id}-{hash}")),
        Work::Publish { .. } => None,
    }
}

fn result_name(id: &str, etag: &str) -> String {
    format!("{RESULTS}/{id}-{etag}.dds")
}

impl JobStore {
    pub fn open(location: &Location) -> Result<Self> {
        Bucket::open(location).map(|bucket| Self { bucket })
    }

    async fn read<T: DeserializeOwned>(&self, folder: &str, id: &str) -> Result<Option<T>> {
        let Some(bytes) = self.bucket.read(&record_name(folder, id)).await? else { return Ok(None) };
        let damaged = |error| ErrorCode::Internal.because(format!("the job's stored record is damaged: {error}"));
        let Versioned { version, record } =
            serde_json::from_slice::<Versioned<serde_json::Value>>(&bytes).map_err(damaged)?;
        if version > FORMAT_VERSION {
            return Err(ErrorCode::Unavailable
                .because(format!("the job has format version {version}, from a newer Mipforge than this one")));
        }
        serde_json::from_value(record).map(Some).map_err(damaged)
    }

    pub async fn request(&self, id: &str) -> Result<Option<Request>> {
        self.read(PENDING, id).await
    }

    /// A damaged heartbeat is no heartbeat.
    pub async fn run(&self, id: &str) -> Result<Option<Run>> {
        self.read(RUNS, id).await.or_else(|error| if error.code == ErrorCode::Internal { Ok(None) } else { Err(error) })
    }

    pub async fn outcome(&self, id: &str) -> Result<Option<Outcome>> {
        self.read(OUTCOMES, id).await
    }

    /// Shared by every process on this store.
    pub async fn secret(&self) -> Result<String> {
        self.bucket.create("secret", super::new_id()?.into()).await?;
        let secret = self
            .bucket
            .read("secret")
            .await?
            .ok_or_else(|| ErrorCode::Unavailable.because("the store lost an object just written"))?;
        Ok(String::from_utf8_lossy(&secret).into())
    }

    /// The request is written last, which is what makes the job exist. False if the id is taken.
    pub async fn add(&self, id: &str, request: &Request, files: Vec<Bytes>) -> Result<bool> {
        if let Some(name) = input_name(id, request) {
            self.bucket.write(&name, files).await?;
        }
        self.bucket.create(&record_name(PENDING, id), encode(request)).await
    }

    pub async fn input(&self, id: &str, request: &Request) -> Result<Option<BoxStream<'static, Result<Bytes>>>> {
        Ok(self.bucket.open_object(&input_name(id, request).unwrap_or_default()).await?.map(|(_, chunks)| chunks))
    }

    pub async fn write_run(&self, id: &str, run: &Run) -> Result<()> {
        self.bucket.write(&record_name(RUNS, id), vec![encode(run)]).await.map(drop)
    }

    pub async fn write_result(&self, id: &str, etag: &str, pieces: Vec<Bytes>) -> Result<()> {
        self.bucket.write(&result_name(id, etag), pieces).await.map(drop)
    }

    pub async fn result(&self, id: &str, etag: &str) -> Result<Option<BoxStream<'static, Result<Bytes>>>> {
        Ok(self.bucket.open_object(&result_name(id, etag)).await?.map(|(_, chunks)| chunks))
    }

    /// Records how the job ended, unless it already has, and only then clears its request away.
    pub async fn finish(&self, id: &str, request: Request, attempts: u32, ending: Ending) -> Result<()> {
        let outcome = Outcome { request, finished_at: unix_seconds(), attempts, ending };
        self.bucket.create(&record_name(OUTCOMES, id), encode(&outcome)).await?;
        self.clear(id, &outcome.request).await
    }

    pub async fn clear(&self, id: &str, request: &Request) -> Result<()> {
        for name in
            [Some(record_name(PENDING, id)), input_name(id, request), Some(record_name(RUNS, id))].into_iter().flatten()
        {
            self.bucket.delete(&[name]).await?;
        }
        Ok(())
    }

    pub async fn forget(&self, id: &str) -> Result<()> {
        self.bucket.delete(&[record_name(OUTCOMES, id)]).await
    }
}
