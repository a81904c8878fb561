//! Takes jobs from the queue and runs them. A job is acknowledged only after its outcome is stored.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::TryStreamExt;
use tokio::sync::{OwnedSemaphorePermit, RwLock, Semaphore};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::Jobs;
use super::queue::{Delivery, POLL};
use super::record::{Ending, Request, Run, Work};
use crate::clock::unix_seconds;
use crate::control::Control;
use crate::engine::{Converted, Received};
use crate::error::{Error, ErrorCode, Result};
use crate::plan::Options;
use crate::storage::{AssetPath, Destination, Fetched, Origin};

/// A job fails once this many workers have died with it.
const MOST_DEATHS: u32 = 3;
/// A job fails once it has been tried this often, about half an hour, against a store or origin that is away.
const MOST_ATTEMPTS: u32 = 36;
const HEARTBEAT: Duration = Duration::from_millis(500);

/// What jobs from storage events read and write.
pub(crate) struct Publishing {
    pub origin: Arc<Origin>,
    pub destination: Destination,
}

/// Whether trying again later could help.
fn is_passing(error: &Error) -> bool {
    matches!(error.code, ErrorCode::Overloaded | ErrorCode::Unavailable | ErrorCode::OriginFailed | ErrorCode::TimedOut)
}

impl Jobs {
    /// Takes jobs until `closing`, then waits for them; at `abandon`, gives them back.
    pub async fn work(self: Arc<Self>, closing: CancellationToken, abandon: CancellationToken) {
        let (slots, company) = (Arc::new(Semaphore::new(self.settings.slots)), Arc::new(RwLock::new(())));
        while let Some(Ok(slot)) = closing.run_until_cancelled(slots.clone().acquire_owned()).await {
            // With nobody else to take them, one job at a time joins even a busy queue.
            let is_only_hope = !self.queue.is_shared() && slots.available_permits() + 1 == self.settings.slots;
            if !(is_only_hope || self.engine.has_idle_worker()) || company.try_read().is_err() {
                sleep(Duration::from_millis(20)).await;
                continue;
            }
            // A request to NATS is seen through, or its job would wait out a lease.
            let next = if self.queue.is_shared() {
                self.queue.next().await
            } else {
                closing.run_until_cancelled(self.queue.next()).await.unwrap_or(Ok(None))
            };
            match next {
                Ok(Some(delivery)) if closing.is_cancelled() => delivery.give_back(Duration::ZERO).await,
                Ok(Some(delivery)) => {
                    drop(tokio::spawn(self.clone().handle(delivery, slot, company.clone(), abandon.clone())))
                }
                Ok(None) => {}
                Err(_) => drop(closing.run_until_cancelled(sleep(POLL / 4)).await),
            }
        }
        let _all_done = slots.acquire_many(self.settings.slots as u32).await;
    }

    async fn handle(
        self: Arc<Self>,
        delivery: Delivery,
        _slot: OwnedSemaphorePermit,
        company: Arc<RwLock<()>>,
        abandon: CancellationToken,
    ) {
        let keep_lease = async {
            loop {
                sleep(self.settings.lease / 4).await;
                delivery.keep_alive().await;
            }
        };
        let retry_after = tokio::select! {
            retry_after = self.deliver(delivery.id(), &company, &abandon) => retry_after,
            never = keep_lease => never,
        };
        match retry_after {
            Ok(None) => delivery.acknowledge().await,
            Ok(Some(delay)) => delivery.give_back(delay).await,
            Err(error) => {
                tracing::warn!(job = delivery.id(), %error, "the job will be tried again");
                delivery.give_back(5 * POLL).await;
            }
        }
    }

    /// `None` once the job has ended; otherwise how long to wait before the next attempt.
    async fn deliver(&self, id: &str, company: &RwLock<()>, abandon: &CancellationToken) -> Result<Option<Duration>> {
        let request = match self.store.request(id).await {
            Ok(Some(request)) => request,
            Ok(None) => return Ok(None),
            Err(error) if is_passing(&error) => return Err(error),
            Err(damaged) => {
                let stand_in = Request::new(Work::Upload { lengths: Vec::new(), hash: String::new() }, &Options::new());
                return self.end(id, stand_in, 0, Err(damaged)).await;
            }
        };
        if self.store.outcome(id).await?.is_some() {
            return self.store.clear(id, &request).await.map(|()| None);
        }
        let before = self.store.run(id).await?.unwrap_or_default();
        // While NATS was away, a live worker could not keep its lease there; its heartbeat shows that it lives.
        if self.queue.is_shared() && before.is_alive(self.settings.lease) {
            return Ok(Some(POLL));
        }
        if before.unfinished >= MOST_DEATHS {
            let detail = format!(
                "{MOST_DEATHS} workers in a row died while running this job, perhaps for lack of memory; it is not tried again"
            );
            return self.end(id, request, before.attempts, Err(ErrorCode::Internal.because(detail))).await;
        }
        // A job that was there when a worker died runs alone, so that the innocent are not blamed again.
        let _company = match company.try_read().ok() {
            shared if before.unfinished > 0 => {
                drop(shared);
                (Some(company.write().await), None)
            }
            None => return Ok(Some(Duration::ZERO)),
            shared => (None, shared),
        };
        let run = Run {
            attempts: before.attempts + 1,
            unfinished: before.unfinished + 1,
            progress: 0.0,
            alive_at: unix_seconds(),
        };
        self.store.write_run(id, &run).await?;

        let (control, over) = (Arc::<Control>::default(), abandon.child_token());
        let attempt = async {
            let result = over.run_until_cancelled(self.attempt(id, &request, &control)).await;
            over.cancel();
            result
        };
        let (result, ()) = tokio::join!(attempt, self.heartbeat(id, run.clone(), &control, &over));
        let delay = match result {
            Some(Err(error))
                if is_passing(&error) && (run.attempts < MOST_ATTEMPTS || error.code == ErrorCode::Overloaded) =>
            {
                tracing::warn!(job = id, %error, "the job will be tried again");
                Duration::from_secs(1 << before.attempts.min(6))
            }
            Some(result) => match self.end(id, request, run.attempts, result).await {
                Ok(ended) => return Ok(ended),
                Err(_) => 5 * POLL,
            },
            None => Duration::ZERO,
        };
        self.store.write_run(id, &Run { unfinished: before.unfinished, alive_at: 0, ..run }).await?;
        Ok(Some(delay))
    }

    async fn end(&self, id: &str, request: Request, attempts: u32, result: Result<Ending>) -> Result<Option<Duration>> {
        match &result {
            Ok(_) => tracing::info!(job = id, attempts, "job succeeded"),
            Err(error) => tracing::warn!(job = id, attempts, %error, "job failed"),
        }
        self.store
            .finish(id, request, attempts, result.unwrap_or_else(|error| Ending::Failed { error }))
            .await
            .map(|()| None)
    }

    /// Publishes progress until `over`, and ends the attempt if the job is cancelled from anywhere.
    async fn heartbeat(&self, id: &str, mut run: Run, control: &Control, over: &CancellationToken) {
        let mut written = Instant::now();
        while over.run_until_cancelled(sleep(HEARTBEAT)).await.is_some() {
            if matches!(self.store.outcome(id).await, Ok(Some(_))) {
                return over.cancel();
            }
            if control.progress() != run.progress || written.elapsed() > self.settings.lease / 4 {
                (run.progress, run.alive_at, written) = (control.progress(), unix_seconds(), Instant::now());
                let _next_beat_tries_again = self.store.write_run(id, &run).await;
            }
        }
    }

    async fn attempt(&self, id: &str, request: &Request, control: &Arc<Control>) -> Result<Ending> {
        let (Converted { chain, etag, .. }, published) = match &request.work {
            Work::Upload { lengths, .. } => {
                let converted = self
                    .engine
                    .convert(self.load_input(id, request, lengths).await?, request.options()?, control.clone())
                    .await?;
                self.store.write_result(id, &converted.etag, converted.chain.pieces.clone()).await?;
                (converted, None)
            }
            Work::Publish { path } => {
                let path = AssetPath::new(path)?;
                (self.publish(&path, request, control).await?, Some(path.result().as_str().into()))
            }
        };
        Ok(Ending::Succeeded { summary: chain.summary, etag, published })
    }

    async fn load_input(&self, id: &str, request: &Request, lengths: &[u64]) -> Result<Received> {
        let lost = || ErrorCode::Internal.because("the job's stored input is missing or damaged; submit it again");
        let mut upload = self.engine.admit_background(Some(lengths.iter().sum()))?;
        let mut chunks = self.store.input(id, request).await?.ok_or_else(lost)?;
        while let Some(chunk) = chunks.try_next().await? {
            upload.push(&chunk)?;
        }
        let Received { files, ticket } = upload.finish();
        let mut rest =
            files.into_iter().next().filter(|all| all.len() as u64 == lengths.iter().sum::<u64>()).ok_or_else(lost)?;
        Ok(Received { files: lengths.iter().map(|&len| rest.split_to(len as usize)).collect(), ticket })
    }

    /// Looks at the source again after writing. Whichever job writes last has thus seen the newest source.
    async fn publish(&self, path: &AssetPath, request: &Request, control: &Arc<Control>) -> Result<Converted> {
        let unset = || ErrorCode::Unavailable.because("this worker has no --origin and --publish, which the job needs");
        let Publishing { origin, destination } = self.publishing.as_ref().ok_or_else(unset)?;
        let mut last: Option<(String, Converted)> = None;
        for _ in 0..4 {
            match origin.fetch(&self.engine, path, last.as_ref().map(|(version, _)| version.as_str())).await? {
                Fetched::Unchanged => return last.map(|(_, converted)| converted).ok_or_else(unset),
                Fetched::Changed { version, received } => {
                    let mut converted = self.engine.convert(received, request.options()?, control.clone()).await?;
                    destination.write(&path.result(), std::mem::take(&mut converted.chain.pieces)).await?;
                    last = Some((version, converted));
                }
            }
        }
        Err(ErrorCode::OriginFailed.because("the source keeps changing"))
    }
}
