//! Block compression on the device, so that uncompressed levels never come back to the host.

use block_compression::CompressionVariant;

use super::Lease;
use super::params::{Kernel, Params, Variant, feature};
use super::schedule::{Dispatch, Schedule, last_rows};
use super::submit::Wanted;
use crate::downsample::{Outputs, Pass};
use crate::error::Result;
use crate::texture::Block;

/// Blocks in one row of the atlas.
pub(super) const ATLAS_BLOCKS: u32 = 512;

pub(super) struct Compression {
    pub variant: CompressionVariant,
    /// In texels.
    pub atlas: (u32, u32),
    /// Of the blocks that are wanted; the atlas's last row has more.
    pub bytes: u64,
}

impl Lease<'_> {
    /// Runs `pass`, whose levels are RGBA8, and compresses them into `outputs`. If those have one more level
    /// than the pass has steps, the first is the source itself. Returns false if the texture needs bands.
    pub fn run_and_compress(&mut self, pass: &Pass, block: Block, outputs: &mut Outputs) -> Result<bool> {
        let variant = match block {
            Block::Bc1 => CompressionVariant::BC1,
            Block::Bc2 => CompressionVariant::BC2,
            Block::Bc3 => CompressionVariant::BC3,
            Block::Bc4 => CompressionVariant::BC4,
            Block::Bc5 => CompressionVariant::BC5,
            Block::Bc6h | Block::Bc7 => return Ok(false),
        };
        let mut schedule = Schedule::new(pass, 0..last_rows(pass), self.pool.settings.strategy);
        let source = (outputs[0].len() > pass.steps.len()).then_some((pass.steps[0].input, feature::FROM_SOURCE, 0));
        let levels: Vec<_> = source
            .into_iter()
            .chain(pass.steps.iter().zip(&schedule.output_at).map(|(step, at)| (step.output, 0, at / 4)))
            .collect();
        let mut blocks = 0u64;
        for (size, features, at) in levels {
            let images = size.depth * pass.layers.len() as u32;
            let input = [size.width, size.height, size.depth, size.height * images];
            let params = Params { input, input_at: at as u32, state_at: blocks as u32, ..Params::default() };
            let (across, down) = (size.width.div_ceil(4), size.height.div_ceil(4) * images);
            schedule.dispatches.push(Dispatch {
                variant: Variant::new(Kernel::GatherBlocks, None, None, features),
                params,
                groups: (across.div_ceil(4), down),
            });
            blocks += u64::from(across) * u64::from(down);
        }
        let atlas_rows = blocks.div_ceil(ATLAS_BLOCKS.into());
        let atlas_bytes = atlas_rows * u64::from(ATLAS_BLOCKS) * block.bytes() as u64;
        let too_tall = atlas_rows * 4 > self.gpu.device.limits().max_texture_dimension_2d.into();
        if too_tall || schedule.largest_binding().max(atlas_bytes) > self.gpu.binding_limit {
            return Ok(false);
        }
        let compression = Compression {
            variant,
            atlas: (ATLAS_BLOCKS * 4, atlas_rows as u32 * 4),
            bytes: blocks * block.bytes() as u64,
        };
        self.guarded(|lease| {
            lease.round_trip(pass, &schedule, Wanted::Blocks(&compression), &mut |mut data| {
                for level in 0..outputs[0].len() {
                    for layer in outputs.iter_mut() {
                        let (own, rest) = data.split_at(layer[level].len());
                        layer[level].copy_from_slice(own);
                        data = rest;
                    }
                }
            })
        })?;
        Ok(true)
    }
}
