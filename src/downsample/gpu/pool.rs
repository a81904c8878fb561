//! Shares the devices between jobs, several to a device, and rebuilds a device that is lost.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::buffers::Buffers;
use super::device::Device;
use super::{Adapter, Counters, GpuCounts, GpuSettings, GpuTimes, Lease};
use crate::control::Control;
use crate::error::{ErrorCode, Result};
use crate::memory::lock;

/// One job can upload while a second computes and a third reads back.
pub(crate) const JOBS_PER_DEVICE: usize = 3;
const REBUILD_INTERVAL: Duration = Duration::from_secs(1);

struct Card {
    device: Option<Arc<Device>>,
    idle: Vec<Buffers>,
    jobs: usize,
    /// When a lost device may next be rebuilt.
    rebuild_after: Instant,
}

pub(crate) struct GpuPool {
    pub adapters: Vec<Adapter>,
    pub(super) settings: GpuSettings,
    cards: Mutex<Vec<Card>>,
    released: Condvar,
    /// Held while rebuilding, so that jobs wait for the new device rather than find none.
    rebuilding: Mutex<()>,
    counters: Arc<Counters>,
}

impl GpuPool {
    /// Opens what adapters it can. Fails if it can open none.
    pub fn open(adapters: Vec<Adapter>, settings: GpuSettings) -> Result<Self> {
        let counters = Arc::<Counters>::default();
        let mut why = "no GPU adapter was found. Install a Vulkan driver (in a container, also grant the graphics capability), or use --backend cpu".to_owned();
        let (adapters, cards): (Vec<_>, Vec<_>) = adapters
            .into_iter()
            .filter_map(|adapter| match Device::open(&adapter.handle, &settings, counters.clone()) {
                Ok(device) => Some((
                    adapter,
                    Card { device: Some(Arc::new(device)), idle: Vec::new(), jobs: 0, rebuild_after: Instant::now() },
                )),
                Err(error) => {
                    why = format!("the GPU {} cannot be opened: {error}", adapter.name);
                    tracing::warn!("{why}");
                    None
                }
            })
            .unzip();
        if cards.is_empty() {
            return Err(ErrorCode::Unavailable.because(why));
        }
        Ok(Self {
            adapters,
            settings,
            cards: Mutex::new(cards),
            released: Condvar::new(),
            rebuilding: Mutex::new(()),
            counters,
        })
    }

    pub fn counts(&self) -> GpuCounts {
        *lock(&self.counters.0)
    }

    /// An idle device learns that it is lost only when it is polled.
    #[cfg(feature = "server")]
    pub fn poll_devices(&self) {
        let devices: Vec<_> =
            lock(&self.cards).iter().filter(|card| card.jobs == 0).filter_map(|card| card.device.clone()).collect();
        for gpu in devices {
            let poll = std::panic::AssertUnwindSafe(|| gpu.device.poll(wgpu::PollType::Poll));
            if !matches!(std::panic::catch_unwind(poll), Ok(Ok(_))) {
                gpu.mark_lost();
            }
        }
    }

    /// Rebuilds lost devices, and says whether any device works.
    pub fn repair(&self) -> bool {
        let _alone = lock(&self.rebuilding);
        for index in 0..self.adapters.len() {
            if !self.is_due_for_rebuild(index) {
                continue;
            }
            // An adapter does not outlive a driver reset, so it is looked up again.
            let Adapter { name, api, .. } = &self.adapters[index];
            let same_model = |adapter: &&Adapter| (&adapter.name, &adapter.api) == (name, api);
            let ordinal = self.adapters[..index].iter().filter(same_model).count();
            let opened = match Adapter::all().iter().filter(same_model).nth(ordinal) {
                Some(adapter) => Device::open(&adapter.handle, &self.settings, self.counters.clone()),
                None => Err("the adapter is gone".into()),
            };
            let card = &mut lock(&self.cards)[index];
            match opened {
                Ok(device) => card.device = Some(Arc::new(device)),
                Err(error) => {
                    tracing::error!(adapter = name, error, "the GPU cannot be rebuilt");
                    card.rebuild_after = Instant::now() + REBUILD_INTERVAL;
                }
            }
        }
        lock(&self.cards).iter().any(|card| card.device.is_some())
    }

    fn is_due_for_rebuild(&self, index: usize) -> bool {
        let card = &mut lock(&self.cards)[index];
        if card.device.take_if(|device| device.is_lost()).is_some() {
            tracing::warn!(adapter = self.adapters[index].name, "the GPU was lost; rebuilding it");
            self.counters.update(|counts| counts.losses += 1);
            card.idle.clear();
        }
        card.device.is_none() && Instant::now() >= card.rebuild_after
    }

    /// Waits for room on the least busy device.
    pub fn lease<'a>(&'a self, control: &'a Control) -> Result<Lease<'a>> {
        loop {
            control.check()?;
            if !self.repair() {
                return Err(ErrorCode::Unavailable.because("every GPU is lost and cannot be rebuilt yet"));
            }
            let mut cards = lock(&self.cards);
            let free =
                cards.iter_mut().enumerate().filter(|(_, card)| card.jobs < JOBS_PER_DEVICE && card.device.is_some());
            if let Some((index, card)) = free.min_by_key(|(_, card)| card.jobs)
                && let Some(gpu) = card.device.clone()
            {
                card.jobs += 1;
                self.counters.update(|counts| counts.most_in_flight = counts.most_in_flight.max(card.jobs as u64));
                let buffers = card.idle.pop().unwrap_or_default();
                return Ok(Lease {
                    pool: self,
                    card: index,
                    gpu,
                    buffers,
                    control,
                    submission: None,
                    times: GpuTimes::default(),
                });
            }
            drop(self.released.wait_timeout(cards, Duration::from_millis(100)).unwrap_or_else(PoisonError::into_inner));
        }
    }

    /// Destroys every device behind the pool's back, as a driver reset does.
    #[cfg(test)]
    pub fn destroy_devices(&self) {
        lock(&self.cards).iter().filter_map(|card| card.device.as_ref()).for_each(|gpu| gpu.device.destroy());
    }

    /// The same, with an adapter that stays away until [`restore_adapters`](Self::restore_adapters).
    #[cfg(test)]
    pub fn remove_adapters(&self) {
        self.destroy_devices();
        lock(&self.cards).iter_mut().for_each(|card| card.rebuild_after += Duration::from_secs(3600));
    }

    #[cfg(test)]
    pub fn restore_adapters(&self) {
        lock(&self.cards).iter_mut().for_each(|card| card.rebuild_after = Instant::now());
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        let card = &mut lock(&self.pool.cards)[self.card];
        card.jobs -= 1;
        if card.device.as_ref().is_some_and(|current| Arc::ptr_eq(current, &self.gpu)) {
            card.idle.push(std::mem::take(&mut self.buffers));
        }
        self.pool.released.notify_one();
    }
}
