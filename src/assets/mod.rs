//! The CDN hook: converts the origin's files on request, with a cache, signed URLs and storage events.

mod cache;
mod entry;
mod events;
mod signing;

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

pub(crate) use self::cache::Cache;
use self::entry::{Entry, Label};
pub(crate) use self::events::changed_sources;
pub(crate) use self::signing::Signer;
use crate::clock::unix_seconds;
use crate::digest::name_of;
use crate::engine::{Converted, Engine, Flight, Flights};
use crate::error::{ErrorCode, Result};
use crate::pipeline::Summary;
use crate::plan::Options;
use crate::storage::{AssetPath, Fetched, Origin};

/// Different uncached assets being fetched or converted at once.
const MOST_FLIGHTS: usize = 256;
/// After the origin fails, a stale result is served without asking it for this many seconds at most.
const STALE_RETRY: u64 = 5;
const STALE_PATIENCE: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Freshness {
    Hit,
    Revalidated,
    Stale,
    Miss,
}

impl Freshness {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Hit => "hit",
            Self::Revalidated => "revalidated",
            Self::Stale => "stale",
            Self::Miss => "miss",
        }
    }
}

#[derive(Clone)]
enum Content {
    Stored(Arc<Entry>),
    Fresh(Arc<Converted>),
}

#[derive(Clone)]
pub(crate) struct Asset {
    content: Content,
    pub freshness: Freshness,
}

impl Asset {
    /// The ETag, and what was decided.
    pub fn describe(&self) -> (&str, &Summary) {
        match &self.content {
            Content::Stored(entry) => (&entry.label.etag, &entry.label.summary),
            Content::Fresh(converted) => (&converted.etag, &converted.chain.summary),
        }
    }

    /// `None` if the cache's file has gone or changed; asking for the asset again then converts it anew.
    pub async fn read(&self, range: Range<u64>) -> Option<BoxStream<'static, Result<Bytes>>> {
        let converted = match &self.content {
            Content::Stored(entry) => return entry.clone().read(range).await,
            Content::Fresh(converted) => converted,
        };
        let mut at = 0;
        let pieces = converted.chain.pieces.iter().map(|piece| {
            let start = at;
            at += piece.len() as u64;
            Ok(piece
                .slice((range.start.clamp(start, at) - start) as usize..(range.end.clamp(start, at) - start) as usize))
        });
        Some(stream::iter(pieces.collect::<Vec<_>>()).boxed())
    }
}

pub(crate) struct Assets {
    engine: Arc<Engine>,
    pub origin: Arc<Origin>,
    cache: Arc<Cache>,
    revalidate_after: u64,
    /// Requests for one result share one fetch and one conversion.
    flights: Flights<Asset>,
    room: Arc<Semaphore>,
}

impl Assets {
    pub fn new(engine: Arc<Engine>, origin: Arc<Origin>, cache: Cache, revalidate_after: Duration) -> Arc<Self> {
        let (cache, room) = (Arc::new(cache), Arc::new(Semaphore::new(MOST_FLIGHTS)));
        Arc::new(Self {
            engine,
            origin,
            cache,
            revalidate_after: revalidate_after.as_secs(),
            flights: Flights::default(),
            room,
        })
    }

    pub async fn get(self: &Arc<Self>, path: &AssetPath, options: &Options) -> Result<Asset> {
        let key = name_of([&self.origin.name, path.as_str(), &options.fingerprint()]);
        let cached = self.cache.loaded(&key);
        let asset = match cached.clone().and_then(|entry| self.if_recent(entry)) {
            Some(hit) => hit,
            None => {
                let flight = self.join_flight(key, path, options)?;
                match cached.filter(|entry| entry.last_check().1) {
                    // An origin that hung once is not waited for in full again; the flight goes on regardless.
                    Some(entry) => tokio::time::timeout(STALE_PATIENCE, flight)
                        .await
                        .unwrap_or(Ok(Asset { content: Content::Stored(entry), freshness: Freshness::Stale }))?,
                    None => flight.await?,
                }
            }
        };
        let metrics = &self.engine.metrics;
        if asset.freshness == Freshness::Miss { &metrics.cache_misses } else { &metrics.cache_hits }.inc();
        metrics.cache_stale.inc_by((asset.freshness == Freshness::Stale).into());
        Ok(asset)
    }

    fn if_recent(&self, entry: Arc<Entry>) -> Option<Asset> {
        let (checked_at, origin_failed) = entry.last_check();
        let (trusted_for, freshness) = if origin_failed {
            (self.revalidate_after.min(STALE_RETRY), Freshness::Stale)
        } else {
            (self.revalidate_after, Freshness::Hit)
        };
        (unix_seconds() < checked_at + trusted_for).then_some(Asset { content: Content::Stored(entry), freshness })
    }

    fn join_flight(self: &Arc<Self>, key: String, path: &AssetPath, options: &Options) -> Result<Flight<Asset>> {
        self.flights.join(&key, || {
            let room = self.room_for(&key)?;
            let (assets, key, path, options) = (self.clone(), key.clone(), path.clone(), options.clone());
            Ok(async move {
                let _until_done = room;
                assets.refresh(&key, &path, options).await
            })
        })
    }

    /// What is already cached needs none.
    fn room_for(&self, key: &str) -> Result<Option<OwnedSemaphorePermit>> {
        let full =
            |_| ErrorCode::Overloaded.because(format!("{MOST_FLIGHTS} other assets are being fetched; retry shortly"));
        (!self.cache.has(key)).then(|| self.room.clone().try_acquire_owned().map_err(full)).transpose()
    }

    async fn refresh(&self, key: &str, path: &AssetPath, options: Options) -> Result<Asset> {
        let cached = self.cache.clone().load(key).await;
        if let Some(hit) = cached.clone().and_then(|entry| self.if_recent(entry)) {
            return Ok(hit);
        }
        let known = cached.as_ref().map(|entry| entry.label.source_version.as_str());
        let (entry, freshness) = match (self.origin.fetch(&self.engine, path, known).await, cached) {
            (Ok(Fetched::Changed { version, mut received }), _) => {
                received.ticket.take_place(Some(received.files.iter().map(|file| file.len() as u64).sum()))?;
                let converted = self.engine.convert(received, options, Arc::default()).await?;
                let label = Label::new(key, version, &converted);
                self.cache.clone().store(label, converted.chain.pieces.clone()).await;
                return Ok(Asset { content: Content::Fresh(Arc::new(converted)), freshness: Freshness::Miss });
            }
            (Ok(Fetched::Unchanged), Some(entry)) => (entry, Freshness::Revalidated),
            (Err(error), Some(entry)) if matches!(error.code, ErrorCode::OriginFailed | ErrorCode::TimedOut) => {
                (entry, Freshness::Stale)
            }
            (Ok(Fetched::Unchanged), None) => return Err(ErrorCode::OriginFailed.because("the origin sent no file")),
            (Err(error), _) => {
                // What the origin has withdrawn must not come back as a stale result.
                if error.code == ErrorCode::NotFound {
                    self.cache.clone().remove(key).await;
                }
                return Err(error);
            }
        };
        entry.record_check(freshness == Freshness::Stale);
        Ok(Asset { content: Content::Stored(entry), freshness })
    }
}
