//! Block compression on the CPU. Each format and quality uses the encoder that measured best for it.
//!
//! Whatever the encoder, alpha that is exactly 0 or 255 decodes as exactly that.

mod bc1_to_5;
mod bc6h;
mod bc7;
mod mode_6;
mod strip;

use rayon::prelude::*;

pub(crate) use self::bc7::BALANCED_FLAGS as BALANCED_BC7_FLAGS;
use self::strip::Strip;
use crate::control::Control;
use crate::downsample::Recipe;
use crate::downsample::cpu::Cpu;
use crate::error::Result;
use crate::plan::{Plan, Quality};
use crate::texture::{Block, Size};

/// Small enough that cancelling and balancing are prompt at the slowest quality.
const BLOCKS_PER_TASK: usize = 1024;

/// Of 64, for the 4-bit indices of BC6H and BC7.
const INDEX_WEIGHTS: [i32; 16] = [0, 4, 9, 13, 17, 21, 26, 30, 34, 38, 43, 47, 51, 55, 60, 64];

/// One level of one layer.
pub(crate) struct Surface<'a> {
    pub texels: &'a [u8],
    pub size: Size,
    /// How to bring the texels into the format's working layout, if they are not in it.
    pub recipe: Option<&'a Recipe>,
    pub blocks: &'a mut [u8],
}

#[derive(Clone, Copy)]
pub(crate) struct Encoder {
    pub block: Block,
    signed: bool,
    quality: Quality,
    /// BC1 makes a hole of alpha under this; 0 makes none.
    least_solid_alpha: u8,
    texel_bytes: usize,
}

impl Encoder {
    pub fn new(plan: &Plan, opaque: bool) -> Option<Self> {
        let format = plan.output.format;
        let cutoff = plan.hole_cutoff.filter(|_| !opaque);
        Some(Self {
            block: format.block()?,
            signed: format.is_signed(),
            quality: plan.quality,
            least_solid_alpha: cutoff.map_or(0, |cutoff| ((cutoff * 255.0) as u8).saturating_add(1)),
            texel_bytes: format.working_packing().bytes,
        })
    }

    /// Whether the GPU's encoder meets the same checks. It has no holes, signs or best quality, its BC4
    /// and BC5 are a decibel short of balanced, and its BC7 does not keep alpha exact.
    pub fn suits_gpu(&self) -> bool {
        match self.block {
            Block::Bc1 | Block::Bc2 | Block::Bc3 => self.quality != Quality::Best && self.least_solid_alpha == 0,
            Block::Bc4 | Block::Bc5 => self.quality == Quality::Fast && !self.signed,
            Block::Bc6h | Block::Bc7 => false,
        }
    }

    /// The GPU's encoder shares a flaw with its CPU twin, which is mended in the same way.
    pub fn mend(&self, blocks: &mut [u8]) {
        if self.block == Block::Bc1 {
            bc1_to_5::close_holes(blocks);
        }
    }

    pub fn compress(&self, cpu: Cpu, surfaces: Vec<Surface>, control: &Control) -> Result<()> {
        let mut tasks = Vec::new();
        for Surface { texels, size, recipe, blocks } in surfaces {
            let (width, height) = (size.width as usize, size.height as usize);
            let (pitch, block_pitch) = (texels.len() / size.rows(), width.div_ceil(4) * self.block.bytes());
            let strips = BLOCKS_PER_TASK.div_ceil(width.div_ceil(4));
            for (texels, blocks) in
                texels.chunks(pitch * height).zip(blocks.chunks_mut(block_pitch * height.div_ceil(4)))
            {
                let parts = texels.chunks(pitch * 4 * strips).zip(blocks.chunks_mut(block_pitch * strips));
                tasks.extend(parts.map(|(texels, blocks)| (texels, width, texels.len() / pitch, recipe, blocks)));
            }
        }
        tasks.into_par_iter().with_max_len(1).try_for_each_init(
            <(Vec<u8>, Vec<u8>)>::default,
            |(converted, padded), (mut texels, width, height, recipe, blocks)| {
                control.check()?;
                if let Some(recipe) = recipe {
                    converted.resize(width * height * self.texel_bytes, 0);
                    cpu.convert(recipe, texels, converted);
                    texels = converted;
                }
                self.encode(Strip::whole_blocks(texels, width, height, padded), blocks)?;
                control.advance(blocks.len() as u64);
                Ok(())
            },
        )
    }

    fn encode(&self, strip: Strip, blocks: &mut [u8]) -> Result<()> {
        match self.block {
            Block::Bc1 => bc1_to_5::bc1(strip, self.quality, self.least_solid_alpha, blocks),
            Block::Bc2 => bc1_to_5::bc2(strip, self.quality, blocks),
            Block::Bc3 => bc1_to_5::bc3(strip, self.quality, blocks),
            Block::Bc4 | Block::Bc5 => bc1_to_5::channels(strip, self.block, self.signed, self.quality, blocks),
            Block::Bc6h => bc6h::encode(strip, self.signed, self.quality, blocks),
            Block::Bc7 => bc7::encode(strip, self.quality, blocks),
        }
    }
}
