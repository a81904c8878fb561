//! Housekeeping that any process may do at any time: requeues stored jobs and removes expired ones.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::TryStreamExt;

use super::Jobs;
use super::store::{INPUTS, OUTCOMES, PENDING, RESULTS, RUNS};
use crate::clock::unix_seconds;
use crate::error::Result;
use crate::storage::{Location, blocking, remove_abandoned_files};

const CHECK_INTERVAL: Duration = Duration::from_secs(1);
const REQUEUE_INTERVAL: Duration = Duration::from_secs(30);
/// An input is written before its request, so it is an orphan only after this many seconds.
const ORPHAN_AGE: u64 = 3600;

fn id_of(name: &str) -> &str {
    name.rsplit('/').next().and_then(|file| file.get(..32)).unwrap_or_default()
}

impl Jobs {
    /// Runs for as long as the process does.
    pub async fn keep_house(self: Arc<Self>) {
        let metrics = &self.engine.metrics;
        let expiry_interval = (self.settings.ttl / 4).clamp(CHECK_INTERVAL, Duration::from_secs(600));
        let (mut requeue_at, mut expire_at, mut was_up) = (Instant::now(), Instant::now(), true);
        loop {
            let round = async {
                if Instant::now() >= requeue_at {
                    self.requeue().await?;
                    requeue_at = Instant::now() + REQUEUE_INTERVAL;
                }
                metrics.backlog.set(self.queue.len().await? as i64);
                metrics.job_queue_up.set(1);
                if Instant::now() >= expire_at {
                    expire_at = Instant::now() + expiry_interval;
                    self.expire().await?;
                }
                Result::<()>::Ok(())
            };
            let result = round.await;
            if let Err(error) = &result {
                // Jobs accepted while the queue was away are announced as soon as it is back.
                requeue_at = Instant::now();
                metrics.job_queue_up.set(0);
                if was_up {
                    tracing::warn!(%error, "jobs wait until the store and the queue answer");
                }
            }
            was_up = result.is_ok();
            tokio::time::sleep(if was_up { CHECK_INTERVAL } else { CHECK_INTERVAL / 4 }).await;
        }
    }

    /// Announces every stored job again if the queue has fewer, as after a restart or a lost message.
    async fn requeue(&self) -> Result<()> {
        self.queue.len().await?;
        let mut pending: Vec<_> =
            self.store.bucket.list(PENDING).map_ok(|object| (object.modified, object.name)).try_collect().await?;
        if pending.len() as u64 > self.queue.len().await? || !self.queue.is_shared() {
            pending.sort();
            for (_, name) in pending {
                self.queue.push(id_of(&name)).await?;
            }
        }
        Ok(())
    }

    async fn expire(&self) -> Result<()> {
        let (bucket, now, ttl) = (&self.store.bucket, unix_seconds(), self.settings.ttl.as_secs());
        let pending: HashSet<String> =
            bucket.list(PENDING).map_ok(|object| id_of(&object.name).into()).try_collect().await?;
        // A result is a little older than its outcome, and must not go first.
        for (folder, age) in
            [(OUTCOMES, ttl + 1), (RESULTS, ttl + ttl.clamp(2, 600)), (INPUTS, ORPHAN_AGE), (RUNS, ORPHAN_AGE)]
        {
            let mut objects = bucket.list(folder);
            while let Some(object) = objects.try_next().await? {
                if object.modified + age < now && !pending.contains(id_of(&object.name)) {
                    bucket.delete(&[object.name]).await?;
                }
            }
        }
        if let Location::Local(folder) = self.settings.store.clone() {
            blocking(move || {
                [PENDING, INPUTS, RUNS, RESULTS, OUTCOMES]
                    .iter()
                    .for_each(|name| remove_abandoned_files(&folder.join(name)));
                Ok(())
            })
            .await?;
        }
        Ok(())
    }
}
