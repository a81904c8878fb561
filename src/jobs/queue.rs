//! The ids of unfinished jobs: in memory for one process, or in NATS JetStream for a cluster.

use std::collections::{HashSet, VecDeque};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_nats::jetstream::{AckKind, Message};
use tokio::sync::Notify;

use super::nats::Nats;
use crate::error::{ErrorCode, Result};
use crate::memory::lock;

/// How long one call waits for a job.
pub(super) const POLL: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Embedded {
    /// Those that wait, and all that wait or run.
    ids: Mutex<(VecDeque<String>, HashSet<String>)>,
    arrived: Notify,
}

impl Embedded {
    fn offer(&self, id: String) {
        lock(&self.ids).0.push_back(id);
        self.arrived.notify_one();
    }
}

enum Kind {
    Embedded(Arc<Embedded>),
    Nats(Box<Nats>),
}

pub(crate) struct Queue {
    kind: Kind,
    /// The last known length, which stands in while NATS is away.
    last_len: AtomicU64,
    /// Jobs that have room in the backlog and are still being stored.
    arriving: AtomicU64,
}

/// Room in the backlog for one job.
pub(super) struct Room<'a>(&'a AtomicU64);

impl Drop for Room<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

/// A job that this worker has until it acknowledges it, gives it back, or falls silent.
pub(super) enum Delivery {
    Embedded(String, Arc<Embedded>),
    Nats(String, Box<Message>),
}

impl Queue {
    /// With a URL, connects in the background and keeps reconnecting.
    pub async fn open(nats_url: Option<&str>, lease: Duration) -> Result<Self> {
        let kind = match nats_url {
            Some(url) => Kind::Nats(Box::new(Nats::connect(url, lease).await?)),
            None => Kind::Embedded(Arc::default()),
        };
        Ok(Self { kind, last_len: AtomicU64::new(0), arriving: AtomicU64::new(0) })
    }

    pub(super) fn is_shared(&self) -> bool {
        matches!(self.kind, Kind::Nats(_))
    }

    /// Jobs that wait or run.
    pub(super) async fn len(&self) -> Result<u64> {
        let len = match &self.kind {
            Kind::Embedded(queue) => lock(&queue.ids).1.len() as u64,
            Kind::Nats(nats) => nats.len().await?,
        };
        self.last_len.store(len, Relaxed);
        Ok(len)
    }

    pub(super) async fn reserve(&self, max_backlog: u64) -> Result<Room<'_>> {
        let (ahead, room) = (self.arriving.fetch_add(1, Relaxed), Room(&self.arriving));
        let len = self.len().await.unwrap_or_else(|_| self.last_len.fetch_add(1, Relaxed));
        if len + ahead >= max_backlog {
            return Err(ErrorCode::Overloaded.because(format!(
                "the backlog of {max_backlog} jobs (--max-backlog) is full; retry when some have finished"
            )));
        }
        Ok(room)
    }

    /// Does nothing if the job is already there.
    pub(super) async fn push(&self, id: &str) -> Result<()> {
        match &self.kind {
            Kind::Nats(nats) => return nats.push(id).await,
            Kind::Embedded(queue) if lock(&queue.ids).1.insert(id.into()) => queue.offer(id.into()),
            Kind::Embedded(_) => {}
        }
        Ok(())
    }

    /// Frees a cancelled job's room in the backlog. If this fails, a worker finds the job ended.
    pub(super) async fn withdraw(&self, id: &str) {
        match &self.kind {
            Kind::Nats(nats) => nats.withdraw(id).await,
            Kind::Embedded(queue) => {
                let (waiting, all) = &mut *lock(&queue.ids);
                waiting.retain(|other| other != id);
                all.remove(id);
            }
        }
    }

    /// `None` if nothing came within [`POLL`].
    pub(super) async fn next(&self) -> Result<Option<Delivery>> {
        match &self.kind {
            Kind::Nats(nats) => nats.next().await,
            Kind::Embedded(queue) => {
                if lock(&queue.ids).0.is_empty() {
                    let _timed_out = tokio::time::timeout(POLL, queue.arrived.notified()).await;
                }
                Ok(lock(&queue.ids).0.pop_front().map(|id| Delivery::Embedded(id, queue.clone())))
            }
        }
    }
}

// An acknowledgement that is lost only causes a redelivery, so failures here are not errors.
impl Delivery {
    pub fn id(&self) -> &str {
        let (Self::Embedded(id, _) | Self::Nats(id, _)) = self;
        id
    }

    async fn tell(&self, kind: AckKind) {
        if let Self::Nats(_, message) = self {
            let _lost = tokio::time::timeout(POLL, message.ack_with(kind)).await;
        }
    }

    pub async fn keep_alive(&self) {
        self.tell(AckKind::Progress).await;
    }

    pub async fn acknowledge(self) {
        match &self {
            Self::Embedded(id, queue) => drop(lock(&queue.ids).1.remove(id)),
            Self::Nats(_, message) => drop(tokio::time::timeout(POLL, message.double_ack()).await),
        }
    }

    pub async fn give_back(self, delay: Duration) {
        self.tell(AckKind::Nak(Some(delay).filter(|delay| !delay.is_zero()))).await;
        if let Self::Embedded(id, queue) = self {
            tokio::spawn(async move {
                tokio::time::sleep(delay).await;
                queue.offer(id);
            });
        }
    }
}
