//! The device buffers of one job in flight. They grow to fit and are kept for the next job.

use wgpu::BufferUsages as Usage;

use super::device::Device;
use super::params::Params;

/// The largest alignment that a device may ask of dynamic uniform offsets.
pub(super) const PARAMS_STRIDE: u64 = (size_of::<Params>() as u64).next_multiple_of(256);

#[derive(Clone, Copy)]
pub(super) enum Role {
    Params,
    Source,
    Tables,
    Work,
    Output,
    Upload,
    Readback,
    Blocks,
    Timestamps,
}

const BOUND: [Role; 5] = [Role::Params, Role::Source, Role::Tables, Role::Work, Role::Output];

#[derive(Default)]
pub(super) struct Buffers {
    buffers: [Option<wgpu::Buffer>; 9],
    bind_group: Option<wgpu::BindGroup>,
    atlas: Option<(wgpu::TextureView, wgpu::BindGroup)>,
    queries: Option<wgpu::QuerySet>,
}

impl Buffers {
    /// A buffer of at least `bytes`. An upload buffer is always mapped between jobs.
    pub fn get(&mut self, gpu: &Device, role: Role, bytes: u64) -> wgpu::Buffer {
        if let Some(buffer) = self.buffers[role as usize].as_ref().filter(|buffer| buffer.size() >= bytes) {
            return buffer.clone();
        }
        let usage = match role {
            Role::Params => Usage::UNIFORM | Usage::COPY_DST,
            Role::Source | Role::Tables => Usage::STORAGE | Usage::COPY_DST,
            Role::Work | Role::Output | Role::Blocks => Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST,
            Role::Upload => Usage::MAP_WRITE | Usage::COPY_SRC,
            Role::Readback => Usage::MAP_READ | Usage::COPY_DST,
            Role::Timestamps => Usage::QUERY_RESOLVE | Usage::COPY_SRC,
        };
        // Sizes come in eighths of a power of two, so that slowly growing jobs do not each reallocate.
        let rounded = bytes.max(1 << 16).next_multiple_of((bytes.next_power_of_two() / 8).max(256));
        let size = rounded.min(gpu.binding_limit.max(bytes.next_multiple_of(256)));
        let mapped_at_creation = matches!(role, Role::Upload);
        gpu.counters.update(|counts| counts.allocations += 1);
        if (role as usize) < BOUND.len() {
            self.bind_group = None;
        }
        self.buffers[role as usize]
            .insert(gpu.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation }))
            .clone()
    }

    pub fn bind_group(&mut self, gpu: &Device) -> wgpu::BindGroup {
        let buffers = BOUND.map(|role| self.get(gpu, role, PARAMS_STRIDE));
        let create = || {
            let mut entries: Vec<_> = (0..)
                .zip(&buffers)
                .map(|(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
                .collect();
            let size = wgpu::BufferSize::new(size_of::<Params>() as u64);
            entries[0].resource =
                wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: &buffers[0], offset: 0, size });
            gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &gpu.buffer_layout,
                entries: &entries,
            })
        };
        self.bind_group.get_or_insert_with(create).clone()
    }

    pub fn atlas(&mut self, gpu: &Device, width: u32, height: u32) -> (wgpu::TextureView, wgpu::BindGroup) {
        if let Some(atlas) = self.atlas.as_ref().filter(|(view, _)| view.texture().height() >= height) {
            return atlas.clone();
        }
        gpu.counters.update(|counts| counts.allocations += 1);
        let texture = gpu.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba8Unorm,
            usage: wgpu::TextureUsages::STORAGE_BINDING | wgpu::TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
        });
        let view = texture.create_view(&Default::default());
        let entries = [wgpu::BindGroupEntry { binding: 0, resource: wgpu::BindingResource::TextureView(&view) }];
        let group = gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &gpu.atlas_layout,
            entries: &entries,
        });
        self.atlas.insert((view, group)).clone()
    }

    /// Two timestamps, if the device has them.
    pub fn queries(&mut self, gpu: &Device) -> Option<wgpu::QuerySet> {
        let create = || {
            gpu.device.create_query_set(&wgpu::QuerySetDescriptor {
                label: None,
                ty: wgpu::QueryType::Timestamp,
                count: 2,
            })
        };
        gpu.device
            .features()
            .contains(wgpu::Features::TIMESTAMP_QUERY)
            .then(|| self.queries.get_or_insert_with(create).clone())
    }
}
