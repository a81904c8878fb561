//! One round trip to the device: one upload, the dispatches, one readback.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::blocks::Compression;
use super::buffers::{PARAMS_STRIDE, Role};
use super::params::Kernel;
use super::schedule::Schedule;
use super::{Lease, device_lost};
use crate::downsample::{Pass, STATE_BYTES};
use crate::error::Result;
use crate::memory::lock;

/// A band is at most a few hundred megabytes of work, so this long means a hung device.
const PATIENCE: Duration = Duration::from_secs(300);
const MOST_GROUPS: u32 = 32768;
const TIMESTAMP_BYTES: u64 = 16;

/// What comes back from the device.
pub(super) enum Wanted<'a> {
    /// The packed levels, then the last one unrounded if `state`.
    Levels {
        state: bool,
    },
    Blocks(&'a Compression),
}

/// Runs of consecutive rows within one layer: (place in the band, layer, first row in the layer, count).
pub(super) fn runs(rows: &[u32], rows_per_layer: usize) -> impl Iterator<Item = (usize, usize, usize, usize)> {
    let mut place = 0;
    rows.chunk_by(move |&a, &b| a + 1 == b && !(b as usize).is_multiple_of(rows_per_layer)).map(move |run| {
        place += run.len();
        (place - run.len(), run[0] as usize / rows_per_layer, run[0] as usize % rows_per_layer, run.len())
    })
}

impl Lease<'_> {
    pub(super) fn round_trip(
        &mut self,
        pass: &Pass,
        schedule: &Schedule,
        wanted: Wanted,
        read: &mut dyn FnMut(&[u8]),
    ) -> Result<()> {
        self.control.check()?;
        let started = Instant::now();
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        let upload = self.upload(pass, schedule, &mut encoder)?;
        let uploaded = Instant::now();

        let (readback, len) = self.compute(pass, schedule, wanted, encoder);
        self.wait(&upload, &readback, len + TIMESTAMP_BYTES)?;
        let computed = Instant::now();

        let view = readback.get_mapped_range(..len + TIMESTAMP_BYTES).map_err(|_| device_lost())?;
        let (data, timestamps) = view.split_at(len as usize);
        read(data);
        let [begin, end]: [u64; 2] = bytemuck::pod_read_unaligned(timestamps);
        drop(view);
        readback.unmap();
        if self.buffers.queries(&self.gpu).is_some() {
            let nanoseconds = end.saturating_sub(begin) as f64 * f64::from(self.gpu.queue.get_timestamp_period());
            *self.times.kernel.get_or_insert_default() += Duration::from_nanos(nanoseconds as u64);
        }
        self.times.upload += uploaded - started;
        self.times.readback += computed.elapsed();
        self.gpu.counters.update(|counts| {
            counts.uploads += 1;
            counts.readbacks += 1;
            counts.readback_bytes += len;
            counts.dispatches += schedule.dispatches.len() as u64;
        });
        Ok(())
    }

    /// Writes the band's rows, tables and parameters into the mapped upload buffer.
    fn upload(&mut self, pass: &Pass, schedule: &Schedule, encoder: &mut wgpu::CommandEncoder) -> Result<wgpu::Buffer> {
        let (tables, params_len): (&[u8], _) =
            (bytemuck::cast_slice(&schedule.tables), schedule.dispatches.len() as u64 * PARAMS_STRIDE);
        let parts =
            [(Role::Source, schedule.source_bytes), (Role::Tables, tables.len() as u64), (Role::Params, params_len)];
        let len = parts.iter().map(|part| part.1).sum::<u64>().next_multiple_of(8);
        let upload = self.buffers.get(&self.gpu, Role::Upload, len);
        let mut view = upload.get_mapped_range_mut(..len).map_err(|_| device_lost())?;
        let mut write = |at: usize, bytes: &[u8]| view.slice(at..at + bytes.len()).copy_from_slice(bytes);

        let input = pass.steps[0].input;
        let pitch = input.width as usize * pass.load.packing.bytes;
        for (place, layer, row, count) in runs(&schedule.rows[0], input.rows()) {
            write(place * pitch, &pass.layers[layer][row * pitch..][..count * pitch]);
        }
        write(schedule.source_bytes as usize, tables);
        for (index, dispatch) in schedule.dispatches.iter().enumerate() {
            write(
                schedule.source_bytes as usize + tables.len() + index * PARAMS_STRIDE as usize,
                bytemuck::bytes_of(&dispatch.params),
            );
        }
        drop(view);
        upload.unmap();

        let mut at = 0;
        for (role, len) in parts {
            encoder.copy_buffer_to_buffer(&upload, at, &self.buffers.get(&self.gpu, role, len), 0, len);
            at += len;
        }
        Ok(upload)
    }

    /// Records and submits the work. Returns the readback buffer and the length of the data in it.
    fn compute(
        &mut self,
        pass: &Pass,
        schedule: &Schedule,
        wanted: Wanted,
        mut encoder: wgpu::CommandEncoder,
    ) -> (wgpu::Buffer, u64) {
        let (gpu, buffers) = (&*self.gpu, &mut self.buffers);
        let (work, output) =
            (buffers.get(gpu, Role::Work, schedule.work_bytes), buffers.get(gpu, Role::Output, schedule.output_bytes));
        if pass.store.packing.bytes < 4 {
            encoder.clear_buffer(&output, 0, Some(schedule.output_bytes));
        }
        let (bind_group, queries) = (buffers.bind_group(gpu), buffers.queries(gpu));
        let timestamp_writes = queries.as_ref().map(|query_set| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(0),
            end_of_pass_write_index: Some(1),
        });
        let atlas = match wanted {
            Wanted::Blocks(compression) => Some(buffers.atlas(gpu, compression.atlas.0, compression.atlas.1)),
            Wanted::Levels { .. } => None,
        };
        let mut compute = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
        for (index, dispatch) in (0..).zip(&schedule.dispatches) {
            compute.set_pipeline(&gpu.pipeline(dispatch.variant));
            compute.set_bind_group(0, &bind_group, &[index * PARAMS_STRIDE as u32]);
            if let Some((_, group)) = atlas.as_ref().filter(|_| dispatch.variant.kernel == Kernel::GatherBlocks) {
                compute.set_bind_group(1, group, &[]);
            }
            let (across, down) = dispatch.groups;
            let deep = down.div_ceil(MOST_GROUPS);
            compute.dispatch_workgroups(across, down.div_ceil(deep), deep);
        }

        let mut compressor = None;
        let copies = match (wanted, atlas) {
            (Wanted::Blocks(compression), Some((view, _))) => {
                let (width, height) = compression.atlas;
                let blocks = buffers.get(gpu, Role::Blocks, compression.variant.blocks_byte_size(width, height) as u64);
                let compressor = compressor.insert(lock(gpu.compressor()));
                compressor.add_compression_task(compression.variant, &view, width, height, &blocks, None, None);
                compressor.compress(&mut compute);
                vec![(blocks, 0, compression.bytes)]
            }
            (Wanted::Levels { state: true }, _) => {
                let (last, rows) = (pass.steps[pass.steps.len() - 1].output, schedule.rows[pass.steps.len()].len());
                vec![
                    (output, 0, schedule.output_bytes),
                    (work, schedule.state_at, (last.width as usize * rows * STATE_BYTES) as u64),
                ]
            }
            _ => vec![(output, 0, schedule.output_bytes)],
        };
        drop(compute);

        let len = copies.iter().map(|copy| copy.2).sum::<u64>();
        let readback = buffers.get(gpu, Role::Readback, len + TIMESTAMP_BYTES);
        let mut at = 0;
        for (buffer, from, len) in copies {
            encoder.copy_buffer_to_buffer(&buffer, from, &readback, at, len);
            at += len;
        }
        if let Some(queries) = queries {
            let timestamps = buffers.get(gpu, Role::Timestamps, TIMESTAMP_BYTES);
            encoder.resolve_query_set(&queries, 0..2, &timestamps, 0);
            encoder.copy_buffer_to_buffer(&timestamps, 0, &readback, len, TIMESTAMP_BYTES);
        }
        self.submission = Some(gpu.queue.submit([encoder.finish()]));
        (readback, len)
    }

    /// Waits for this job alone, leaving the upload buffer mapped for the next.
    fn wait(&mut self, upload: &wgpu::Buffer, readback: &wgpu::Buffer, len: u64) -> Result<()> {
        let (sender, mapped) = mpsc::channel();
        for (buffer, mode, len) in [(upload, wgpu::MapMode::Write, upload.size()), (readback, wgpu::MapMode::Read, len)]
        {
            let sender = sender.clone();
            buffer.map_async(mode, ..len, move |result| drop(sender.send(result)));
        }
        let wait = wgpu::PollType::Wait { submission_index: self.submission.take(), timeout: Some(PATIENCE) };
        self.gpu.device.poll(wait).map_err(|_| device_lost())?;
        // Another job's poll may be the one that runs the callbacks.
        let both_mapped = !self.gpu.is_lost() && (0..2).all(|_| matches!(mapped.recv_timeout(PATIENCE), Ok(Ok(()))));
        if both_mapped && !self.gpu.is_lost() { Ok(()) } else { Err(device_lost()) }
    }
}
