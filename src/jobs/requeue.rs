//! Announces stored jobs that the queue lacks, as after a restart or a lost message.

use std::time::Duration;

use super::chore::Chore;
use super::health::Health;
use super::ledger::Ledger;
use super::names::Folder;
use crate::error::Result;

const INTERVAL: Duration = Duration::from_secs(30);
const CHECK_INTERVAL: Duration = Duration::from_millis(100);
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

/// Runs for as long as the process does.
pub(super) async fn keep_queue_whole(ledger: &Ledger, health: &Health) {
    let (mut chore, mut is_owed) = (Chore::new("requeue", INTERVAL), false);
    loop {
        if !health.queue_is_up() {
            chore.ask_again();
        } else if health.store_is_up() && (is_owed || chore.is_ours_now(&ledger.queue).await) {
            is_owed = requeue(ledger).await.is_err();
        }
        tokio::time::sleep(if is_owed { RETRY_INTERVAL } else { CHECK_INTERVAL }).await;
    }
}

async fn requeue(ledger: &Ledger) -> Result<()> {
    // Jobs end and arrive during the listing, so only one that the queue lacks both before and after is lost.
    let before = ledger.queue.ids().await?;
    let mut lost = ledger.store.list(Folder::Pending).await?;
    lost.retain(|job| !before.contains(&job.id));
    if lost.is_empty() {
        return Ok(());
    }
    let after = ledger.queue.ids().await?;
    lost.retain(|job| !after.contains(&job.id));
    lost.sort_by_key(|job| job.modified);
    for job in &lost {
        ledger.queue.push(&job.id).await?;
    }
    if !lost.is_empty() {
        tracing::info!(count = lost.len(), "queued stored jobs again");
    }
    Ok(())
}
