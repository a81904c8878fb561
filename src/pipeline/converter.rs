//! The converter: the devices and buffers that conversions share.

use std::sync::atomic::AtomicU64;

use bytes::Bytes;

use super::MipChain;
use super::conversion::Conversion;
use crate::control::Control;
use crate::downsample::cpu::Cpu;
use crate::downsample::gpu::Strategy;
use crate::error::{Error, Result};
use crate::gpu::{Adapter, GpuPool, GpuSettings};
use crate::input::Source;
use crate::memory::BufferPool;
use crate::plan::{Limits, Options, Plan};

/// Where levels are generated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// Hardware GPUs if there are any, else the CPU. A job whose GPU is lost finishes on the CPU.
    #[default]
    Auto,
    /// Any wgpu adapter, a software one too.
    Gpu,
    /// The CPU, on all cores.
    Cpu,
}

#[derive(Clone)]
pub(crate) struct Settings {
    pub backend: Backend,
    pub limits: Limits,
    /// Bytes of idle buffers to keep.
    pub pool_bytes: usize,
    pub cpu: Cpu,
    pub gpu: GpuSettings,
    pub strategy: Strategy,
}

impl Settings {
    pub fn new(backend: Backend) -> Self {
        Self {
            backend,
            limits: Limits::default(),
            pool_bytes: 512 << 20,
            cpu: Cpu::best(),
            gpu: GpuSettings::default(),
            strategy: Strategy::Fused,
        }
    }
}

/// Converts textures. Make one and share it between threads: it keeps devices open and reuses buffers.
pub struct Converter {
    pub(crate) cpu: Cpu,
    pub(crate) gpu: Option<GpuPool>,
    pub(crate) strategy: Strategy,
    pub(crate) falls_back_to_cpu: bool,
    pub(crate) pool: BufferPool,
    pub(crate) limits: Limits,
    /// Jobs that began on a GPU and finished on the CPU.
    pub(crate) fallbacks: AtomicU64,
}

/// A texture whose headers are read and whose plan is checked.
pub(crate) struct Job {
    pub source: Source,
    pub plan: Plan,
}

impl Converter {
    /// Fails only for [`Backend::Gpu`] on a machine without an adapter.
    pub fn new(backend: Backend) -> Result<Self, Error> {
        Self::with_settings(Settings::new(backend))
    }

    pub(crate) fn with_settings(settings: Settings) -> Result<Self> {
        let open =
            |or_software| GpuPool::open(Adapter::choose(&Adapter::all(), &[], or_software)?, settings.gpu.clone());
        let gpu = match settings.backend {
            Backend::Cpu => None,
            Backend::Gpu => Some(open(true)?),
            Backend::Auto => open(false).ok(),
        };
        let (pool, falls_back_to_cpu) = (BufferPool::new(settings.pool_bytes), settings.backend != Backend::Gpu);
        Ok(Self {
            cpu: settings.cpu,
            gpu,
            strategy: settings.strategy,
            falls_back_to_cpu,
            pool,
            limits: settings.limits,
            fallbacks: AtomicU64::new(0),
        })
    }

    /// Converts the bytes of an image or DDS file.
    pub fn convert(&self, file: impl Into<Vec<u8>>, options: &Options) -> Result<MipChain, Error> {
        self.convert_parts([file], options)
    }

    /// Converts several files into one texture: its layers, faces or slices, as the `shape` option says.
    pub fn convert_parts(
        &self,
        files: impl IntoIterator<Item = impl Into<Vec<u8>>>,
        options: &Options,
    ) -> Result<MipChain, Error> {
        let job = self.prepare(&files.into_iter().map(|file| file.into().into()).collect::<Vec<Bytes>>(), options)?;
        self.run(job, &Control::default())
    }

    /// Reads headers only, and allocates nothing that grows with the texture.
    pub(crate) fn prepare(&self, files: &[Bytes], options: &Options) -> Result<Job> {
        let source = Source::open(files, options)?;
        Ok(Job { plan: Plan::new(options, &source.info, self.limits)?, source })
    }

    pub(crate) fn run(&self, job: Job, control: &Control) -> Result<MipChain> {
        Conversion::run(self, job, control)
    }
}

impl std::fmt::Debug for Converter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let gpus: Vec<_> = self.gpu.iter().flat_map(GpuPool::adapters).map(|adapter| &adapter.name).collect();
        f.debug_struct("Converter").field("cpu", &self.cpu.name()).field("gpus", &gpus).finish()
    }
}
