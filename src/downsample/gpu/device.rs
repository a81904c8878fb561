//! One open device and its compiled pipelines.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use block_compression::GpuBlockCompressor;
use wgpu::{BindGroupLayout, BindingType, BufferBindingType};

use super::params::{Kernel, Params, Variant};
use super::{Counters, GpuSettings, shaders};
use crate::memory::lock;

/// Odd legacy formats could otherwise compile variants without end.
const MOST_PIPELINES: usize = 512;

pub(super) struct Device {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub buffer_layout: BindGroupLayout,
    pub atlas_layout: BindGroupLayout,
    /// The largest buffer that is bound.
    pub binding_limit: u64,
    pub counters: Arc<Counters>,
    module: wgpu::ShaderModule,
    pipelines: Mutex<HashMap<Variant, wgpu::ComputePipeline>>,
    compressor: OnceLock<Mutex<GpuBlockCompressor>>,
    lost: Arc<AtomicBool>,
}

fn layout(device: &wgpu::Device, types: &[BindingType]) -> BindGroupLayout {
    let entries: Vec<_> = (0..)
        .zip(types)
        .map(|(binding, &ty)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty,
            count: None,
        })
        .collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}

impl Device {
    pub fn open(adapter: &wgpu::Adapter, settings: &GpuSettings, counters: Arc<Counters>) -> Result<Self, String> {
        let limits = adapter.limits();
        let binding_limit =
            settings.binding_limit.min(limits.max_storage_buffer_binding_size).min(limits.max_buffer_size / 4 * 3)
                / 256
                * 256;
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("mipforge"),
            required_features: adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits: limits,
            ..Default::default()
        };
        let (device, queue) =
            pollster::block_on(adapter.request_device(&descriptor)).map_err(|error| error.to_string())?;
        let lost = Arc::new(AtomicBool::new(false));
        let flag = lost.clone();
        device.set_device_lost_callback(move |_, _| flag.store(true, Relaxed));
        // After any error, running out of memory included, a fresh device is the one state that is known.
        let flag = lost.clone();
        device.on_uncaptured_error(Arc::new(move |error| {
            if !flag.swap(true, Relaxed) {
                tracing::error!(%error, "GPU error");
            }
        }));

        let storage = |read_only| BindingType::Buffer {
            ty: BufferBindingType::Storage { read_only },
            has_dynamic_offset: false,
            min_binding_size: None,
        };
        let params = BindingType::Buffer {
            ty: BufferBindingType::Uniform,
            has_dynamic_offset: true,
            min_binding_size: wgpu::BufferSize::new(size_of::<Params>() as u64),
        };
        let atlas = BindingType::StorageTexture {
            access: wgpu::StorageTextureAccess::WriteOnly,
            format: wgpu::TextureFormat::Rgba8Unorm,
            view_dimension: wgpu::TextureViewDimension::D2,
        };
        let scope = device.push_error_scope(wgpu::ErrorFilter::Validation);
        let buffer_layout = layout(&device, &[params, storage(true), storage(true), storage(false), storage(false)]);
        let atlas_layout = layout(&device, &[atlas]);
        let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: Some("downsample"),
            source: wgpu::ShaderSource::Wgsl(shaders::source().into()),
        });
        if let Some(error) = pollster::block_on(scope.pop()) {
            return Err(error.to_string());
        }
        Ok(Self {
            device,
            queue,
            buffer_layout,
            atlas_layout,
            binding_limit,
            counters,
            module,
            pipelines: Mutex::default(),
            compressor: OnceLock::new(),
            lost,
        })
    }

    pub fn is_lost(&self) -> bool {
        self.lost.load(Relaxed)
    }

    pub fn mark_lost(&self) {
        self.lost.store(true, Relaxed);
    }

    pub fn pipeline(&self, variant: Variant) -> wgpu::ComputePipeline {
        if let Some(known) = lock(&self.pipelines).get(&variant) {
            return known.clone();
        }
        let layouts = [Some(&self.buffer_layout), Some(&self.atlas_layout)];
        let bind_group_layouts = &layouts[..if variant.kernel == Kernel::GatherBlocks { 2 } else { 1 }];
        let layout = self.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts,
            immediate_size: 0,
        });
        let constants =
            [("LOAD_BYTES", variant.load_bytes), ("STORE_BYTES", variant.store_bytes), ("FEATURES", variant.features)];
        let pipeline = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(variant.kernel.entry_point()),
            layout: Some(&layout),
            module: &self.module,
            entry_point: Some(variant.kernel.entry_point()),
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &constants.map(|(name, value)| (name, f64::from(value))),
                zero_initialize_workgroup_memory: false,
            },
            cache: None,
        });
        self.counters.update(|counts| counts.pipelines += 1);
        let mut pipelines = lock(&self.pipelines);
        if pipelines.len() >= MOST_PIPELINES {
            pipelines.clear();
        }
        pipelines.insert(variant, pipeline.clone());
        pipeline
    }

    /// Compiled on first use. It has buffers of its own, so it stays locked until its work is submitted.
    pub fn compressor(&self) -> &Mutex<GpuBlockCompressor> {
        self.compressor.get_or_init(|| {
            self.counters.update(|counts| counts.pipelines += 1);
            Mutex::new(GpuBlockCompressor::new(self.device.clone(), self.queue.clone()))
        })
    }
}
