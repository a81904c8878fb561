//! Durable jobs. The store is the truth and the queue only a hint of what to do next, so a lost or
//! repeated message changes nothing.

mod nats;
mod queue;
mod record;
mod runner;
mod store;
mod sweep;

use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use futures_util::Stream;
use futures_util::stream::BoxStream;
use tokio::sync::OnceCell;
use tokio_util::sync::CancellationToken;

pub(crate) use self::queue::Queue;
use self::record::{Ending, Outcome, Request, Work};
pub(crate) use self::record::{JobState, JobStatus};
pub(crate) use self::runner::Publishing;
use self::store::JobStore;
use crate::clock::unix_seconds;
use crate::digest::{content_hash, name_of, random_name};
use crate::engine::{Engine, Received};
use crate::error::{Error, ErrorCode, Result};
use crate::pipeline::Summary;
use crate::plan::Options;
use crate::storage::{AssetPath, Location, blocking};

const WATCH_INTERVAL: Duration = Duration::from_millis(200);
const LONGEST_IDEMPOTENCY_KEY: usize = 255;

#[derive(Clone, Debug)]
pub(crate) struct JobSettings {
    pub store: Location,
    /// How long a finished job is kept.
    pub ttl: Duration,
    /// How long a silent worker keeps a job.
    pub lease: Duration,
    pub max_backlog: u64,
    /// Jobs that this process runs at once.
    pub slots: usize,
}

pub(crate) struct Jobs {
    engine: Arc<Engine>,
    settings: JobSettings,
    store: JobStore,
    queue: Queue,
    publishing: Option<Publishing>,
    /// Keeps ids that come from idempotency keys unguessable.
    secret: OnceCell<String>,
}

/// A finished job's DDS.
pub(crate) struct JobResult {
    pub summary: Summary,
    pub etag: String,
    pub chunks: BoxStream<'static, Result<Bytes>>,
}

fn unknown() -> Error {
    ErrorCode::NotFound.because("there is no such job; finished jobs are kept only for a time (--job-ttl)")
}

impl Jobs {
    pub fn open(
        engine: Arc<Engine>,
        settings: JobSettings,
        queue: Queue,
        publishing: Option<Publishing>,
    ) -> Result<Arc<Self>> {
        Ok(Arc::new(Self {
            store: JobStore::open(&settings.store)?,
            engine,
            settings,
            queue,
            publishing,
            secret: OnceCell::new(),
        }))
    }

    /// Checks the texture as `/v1/mips` would, and returns once the job is safely stored.
    pub async fn submit(
        &self,
        received: Received,
        options: Options,
        idempotency_key: Option<&str>,
    ) -> Result<JobStatus> {
        self.engine.prepare(&received.files, options.clone()).await?;
        let files = received.files.clone();
        let hash = blocking(move || Ok(content_hash(&files))).await?;
        let work = Work::Upload { lengths: received.files.iter().map(|file| file.len() as u64).collect(), hash };
        let request = Request::new(work, &options);
        let Some(key) = idempotency_key else {
            return self.accept(new_id()?, request, received.files).await;
        };
        if key.is_empty() || key.len() > LONGEST_IDEMPOTENCY_KEY {
            return Err(ErrorCode::InvalidOption
                .because(format!("Idempotency-Key must have 1 to {LONGEST_IDEMPOTENCY_KEY} bytes")));
        }
        let secret = self.secret.get_or_try_init(|| self.store.secret()).await?;
        let id = name_of([secret.as_str(), key]);
        match self.repeat(&id, &request).await? {
            Some(status) => Ok(status),
            None => self.accept(id, request, received.files).await,
        }
    }

    /// A job that converts the origin's file as it then is, and publishes the result.
    pub async fn submit_publication(&self, path: &AssetPath, options: &Options) -> Result<JobStatus> {
        self.accept(new_id()?, Request::new(Work::Publish { path: path.as_str().into() }, options), Vec::new()).await
    }

    /// The job that an earlier request with the same key made.
    async fn repeat(&self, id: &str, request: &Request) -> Result<Option<JobStatus>> {
        let Some((earlier, status)) = self.look_up(id).await? else {
            // An expired job may not have been swept yet, and would be taken for this one's outcome.
            if self.store.outcome(id).await?.is_some_and(|outcome| self.has_expired(&outcome)) {
                self.store.forget(id).await?;
            }
            return Ok(None);
        };
        if (&earlier.work, &earlier.options) != (&request.work, &request.options) {
            return Err(
                ErrorCode::Conflict.because("this Idempotency-Key was used for other files or options; use a new key")
            );
        }
        Ok(Some(status))
    }

    async fn accept(&self, id: String, request: Request, files: Vec<Bytes>) -> Result<JobStatus> {
        let _room = self.queue.reserve(self.settings.max_backlog).await?;
        if !self.store.add(&id, &request, files).await? {
            return self.repeat(&id, &request).await?.ok_or_else(unknown);
        }
        // The job is safe now. If the queue is down, a later sweep announces it.
        if let Err(error) = self.queue.push(&id).await {
            tracing::warn!(job = id, %error, "the job is stored but not yet queued");
        }
        Ok(JobStatus::waiting(id, &request, None, self.settings.lease))
    }

    fn has_expired(&self, outcome: &Outcome) -> bool {
        unix_seconds() > outcome.finished_at + self.settings.ttl.as_secs()
    }

    async fn look_up(&self, id: &str) -> Result<Option<(Request, JobStatus)>> {
        if id.len() != 32 || !id.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f')) {
            return Ok(None);
        }
        // The outcome is written before the rest is removed, so reading it last never misses a job.
        let (run, request) = (self.store.run(id).await?, self.store.request(id).await);
        Ok(match self.store.outcome(id).await? {
            Some(outcome) if self.has_expired(&outcome) => None,
            Some(outcome) => {
                Some((outcome.request.clone(), JobStatus::finished(id.into(), outcome, self.settings.ttl)))
            }
            None => request?
                .map(|request| (request.clone(), JobStatus::waiting(id.into(), &request, run, self.settings.lease))),
        })
    }

    pub async fn status(&self, id: &str) -> Result<JobStatus> {
        self.look_up(id).await?.map(|(_, status)| status).ok_or_else(unknown)
    }

    /// The status now and at each change, until the job ends or `closing` does.
    pub fn watch(
        self: Arc<Self>,
        first: JobStatus,
        closing: CancellationToken,
    ) -> impl Stream<Item = Result<JobStatus>> {
        futures_util::stream::try_unfold(None, move |last: Option<JobStatus>| {
            let (jobs, first, closing) = (self.clone(), first.clone(), closing.clone());
            async move {
                let Some(last) = last else { return Ok(Some((first.clone(), Some(first)))) };
                // An unchanged status is repeated now and then, which keeps proxies from closing the stream.
                let started = Instant::now();
                while !last.state.is_final() {
                    let slept = closing.run_until_cancelled(tokio::time::sleep(WATCH_INTERVAL)).await;
                    let status = jobs.status(&last.id).await?;
                    if slept.is_none() && !status.state.is_final() {
                        return Err(ErrorCode::Unavailable.because("this server is shutting down; watch the job again"));
                    }
                    if status != last || started.elapsed() > Duration::from_secs(15) {
                        return Ok(Some((status.clone(), Some(status))));
                    }
                }
                Ok(None)
            }
        })
    }

    pub async fn result(&self, id: &str) -> Result<JobResult> {
        let status = self.status(id).await?;
        let conflict = |detail: String| Err(ErrorCode::Conflict.because(detail));
        match status {
            JobStatus { error: Some(error), .. } => Err(error),
            JobStatus { published: Some(path), .. } => conflict(format!("this job's result was published as {path}")),
            JobStatus { result: Some(summary), etag: Some(etag), .. } => {
                Ok(JobResult { chunks: self.store.result(id, &etag).await?.ok_or_else(unknown)?, summary, etag })
            }
            _ => conflict(format!("the job is {}, so it has no result", status.state.as_str())),
        }
    }

    /// A job that has already ended stays as it is.
    pub async fn cancel(&self, id: &str) -> Result<JobStatus> {
        let (request, status) = self.look_up(id).await?.ok_or_else(unknown)?;
        if !status.state.is_final() {
            self.store.finish(id, request, status.attempts, Ending::Cancelled).await?;
            self.queue.withdraw(id).await;
        }
        self.status(id).await
    }
}

fn new_id() -> Result<String> {
    random_name().ok_or_else(|| ErrorCode::Unavailable.because("the system has no random numbers for a job id"))
}
