//! Who gets in: a count of places and a budget of bytes, both given back on drop.

use std::sync::Arc;

use bytes::Bytes;

use super::queue::Scheduler;
use crate::error::{Error, ErrorCode, Result};
use crate::memory::{keeping, lock};

/// Until its header is read, an upload of up to this is taken for a small texture.
const SMALL_UPLOAD: u64 = 512 << 10;

fn overloaded(what: &str) -> Error {
    ErrorCode::Overloaded.because(format!("{what}; retry shortly, or use /v1/jobs, which queues on disk"))
}

pub(super) fn queue_full() -> Error {
    overloaded("the queue (--queue-size) is full")
}

impl super::Capacity {
    /// Large textures leave a quarter of the queue free, so that small ones still get in under load.
    pub(super) fn places(self, is_small: bool) -> usize {
        self.workers + self.queue_size - if is_small { 0 } else { self.queue_size / 4 }
    }
}

pub(super) fn out_of_memory() -> Error {
    overloaded("the memory budget (--memory-budget) is taken by other work")
}

/// Bytes of the memory budget.
pub(crate) struct Reservation {
    pub(super) scheduler: Arc<Scheduler>,
    pub(super) bytes: u64,
    /// A worker has started on it, so it will be released without anything else having to start.
    pub(super) started: bool,
    /// It belongs to a [`Holding`], so it is no upload that waits for room to be worked on.
    is_holding: bool,
}

impl Reservation {
    /// Makes the reservation last as long as `bytes` and every slice of them.
    pub(super) fn attach(self: &Arc<Self>, bytes: Bytes) -> Bytes {
        keeping(bytes, self.clone())
    }

    /// Large uploads may fill half the budget, so that there is room to work on them. One alone may
    /// take more, but never the last sixteenth, which keeps small textures moving.
    pub(super) fn grow_to(&mut self, bytes: u64) -> Result<()> {
        let (more, budget) = (bytes.saturating_sub(self.bytes), self.scheduler.capacity.memory_budget);
        if more == 0 {
            return Ok(());
        }
        let headroom = if bytes <= SMALL_UPLOAD { 0 } else { budget / 16 };
        self.scheduler.check_budget(bytes + headroom)?;
        let mut state = lock(&self.scheduler.state);
        let waiting = state.reserved - state.started_bytes - if self.is_holding { 0 } else { state.holding_bytes };
        let share = if bytes <= SMALL_UPLOAD { budget } else { budget / 2 };
        if state.reserved + more + headroom > budget || (waiting + more > share && waiting > self.bytes + budget / 16) {
            return Err(out_of_memory());
        }
        state.reserved += more;
        state.holding_bytes += if self.is_holding { more } else { 0 };
        self.bytes = bytes;
        Ok(())
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        let mut state = lock(&self.scheduler.state);
        state.reserved -= self.bytes;
        state.started_bytes -= if self.started { self.bytes } else { 0 };
        state.holding_bytes -= if self.is_holding { self.bytes } else { 0 };
        if !state.queue.is_empty() {
            self.scheduler.wake.notify_all();
        }
    }
}

/// Counts what a request holds beside its files: a message being read, a form's fields, a long reply.
pub(crate) struct Holding(Reservation);

impl Holding {
    /// So little is never refused, which keeps probes and job queries working when the budget is taken.
    const UNCOUNTED: usize = 4 << 10;

    pub fn grow_to(&mut self, bytes: usize) -> Result<()> {
        if bytes <= Self::UNCOUNTED { Ok(()) } else { self.0.grow_to(bytes as u64) }
    }

    /// Counts `bytes` for as long as they or a slice of them last.
    pub fn attach(mut self, bytes: Bytes) -> Result<Bytes> {
        self.grow_to(bytes.len())?;
        Ok(Arc::new(self.0).attach(bytes))
    }
}

/// One of the `workers + queue_size` requests that may be inside at once.
pub(super) struct Place(Arc<Scheduler>);

impl Drop for Place {
    fn drop(&mut self) {
        lock(&self.0.state).places -= 1;
    }
}

pub(crate) struct Ticket {
    pub(super) place: Option<Place>,
    pub(super) reservation: Reservation,
}

impl Ticket {
    /// Takes a place in the queue, if the ticket has none yet.
    pub fn take_place(&mut self, upload_bytes: Option<u64>) -> Result<()> {
        if self.place.is_some() {
            return Ok(());
        }
        let scheduler = &self.reservation.scheduler;
        scheduler.check_open()?;
        let (capacity, mut state) = (scheduler.capacity, lock(&scheduler.state));
        let is_small = upload_bytes.is_some_and(|bytes| bytes <= SMALL_UPLOAD);
        if state.places >= capacity.places(is_small) {
            return Err(queue_full());
        }
        state.places += 1;
        self.place = Some(Place(scheduler.clone()));
        Ok(())
    }
}

impl Scheduler {
    fn reservation(self: &Arc<Self>, is_holding: bool) -> Reservation {
        Reservation { scheduler: self.clone(), bytes: 0, started: false, is_holding }
    }

    pub(super) fn holding(self: &Arc<Self>) -> Holding {
        Holding(self.reservation(true))
    }

    pub(super) fn background_ticket(self: &Arc<Self>) -> Ticket {
        Ticket { place: None, reservation: self.reservation(false) }
    }

    pub(super) fn ticket(self: &Arc<Self>, announced: Option<u64>) -> Result<Ticket> {
        // An upload that can never be taken should hear so, and not be told to retry.
        super::upload::check_length(announced.unwrap_or(0), self.capacity.max_upload)?;
        let mut ticket = self.background_ticket();
        ticket.take_place(announced)?;
        Ok(ticket)
    }

    pub(super) fn check_open(&self) -> Result<()> {
        if lock(&self.state).closed {
            return Err(ErrorCode::Unavailable.because("this server is shutting down; send the request again"));
        }
        Ok(())
    }

    pub(super) fn check_budget(&self, bytes: u64) -> Result<()> {
        let budget = self.capacity.memory_budget;
        if bytes > budget {
            let detail = format!(
                "this needs about {} MiB, over the whole memory budget of {} MiB (--memory-budget)",
                bytes.div_ceil(1 << 20),
                budget >> 20
            );
            return Err(ErrorCode::TooLarge.because(detail));
        }
        Ok(())
    }
}
