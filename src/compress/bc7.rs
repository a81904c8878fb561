//! BC7: Basis Universal's bc7f for speed, and at best quality the better of that and Intel's per block.

use ctt_bc7f::bindings as bc7f;
use ctt_intel_texture_compressor::bc7 as intel;
use dds::Format;

use super::mode_6;
use super::strip::Strip;
use crate::error::Result;
use crate::plan::Quality;

/// Without its search for mode 6's low bits, which makes opaque blocks translucent and so costs a refit.
pub(crate) const BALANCED_FLAGS: u32 = bc7f::cPackBC7FlagDefaultPartiallyAnalytical & !bc7f::cPackBC7FlagPBitOptMode6;

pub(super) fn encode(strip: Strip, quality: Quality, blocks: &mut [u8]) -> Result<()> {
    let texels: Vec<[[u8; 4]; 16]> = (0..strip.blocks()).map(|index| strip.block(index)).collect();
    let flags = match quality {
        Quality::Fast => bc7f::cPackBC7FlagDefaultFast,
        Quality::Balanced => BALANCED_FLAGS,
        Quality::Best => bc7f::cPackBC7FlagDefaultPartiallyAnalytical,
    };
    ctt_bc7f::compress_blocks_into(texels.as_flattened().as_flattened(), blocks, flags);
    refit_opaque_mode_6(&texels, blocks);

    let doubtful: Vec<_> = (0..texels.len())
        .filter(|&index| !surely_keeps_extremes(&texels[index], &blocks[index * 16..][..16]))
        .collect();
    let inexact = which_lose_extremes(strip, &doubtful, blocks)?;
    strip.redo(&inexact, blocks, |strip, blocks| {
        intel::compress_blocks_into(&separate_alpha(), &strip.for_intel(), blocks);
        Ok(())
    })?;
    if quality == Quality::Best {
        let opaque = texels.as_flattened().iter().all(|texel| texel[3] == 255);
        let settings = if opaque { intel::opaque_basic_settings() } else { intel::alpha_basic_settings() };
        let mut rivals = intel::compress_blocks(&settings, &strip.for_intel());
        refit_opaque_mode_6(&texels, &mut rivals);
        keep_better(strip, &rivals, blocks)?;
    }
    Ok(())
}

/// Modes 4 and 5, with alpha on its own indices between the block's least and greatest: exact at both.
fn separate_alpha() -> intel::EncodeSettings {
    intel::EncodeSettings {
        mode_selection: [false, false, true, false],
        mode45_channel0: 3,
        refine_iterations_channel: 0,
        ..intel::alpha_basic_settings()
    }
}

/// True for most blocks, which spares decoding them.
fn surely_keeps_extremes(texels: &[[u8; 4]; 16], block: &[u8]) -> bool {
    let bits = u128::from_le_bytes(block.try_into().unwrap_or_default());
    let decodes_opaque =
        bits.trailing_zeros() < 4 || (bits.trailing_zeros() == 6 && bits & mode_6::OPAQUE == mode_6::OPAQUE);
    texels.iter().all(|texel| texel[3] != 0 && (decodes_opaque || texel[3] != 255))
}

/// Both encoders gain a little colour precision in mode 6 by letting opaque alpha fall to 254.
fn refit_opaque_mode_6(texels: &[[[u8; 4]; 16]], blocks: &mut [u8]) {
    for (block, texels) in blocks.as_chunks_mut().0.iter_mut().zip(texels) {
        let bits = u128::from_le_bytes(*block);
        let is_short = bits.trailing_zeros() == 6 && bits & mode_6::OPAQUE != mode_6::OPAQUE;
        if is_short && texels.iter().all(|texel| texel[3] == 255) {
            *block = mode_6::refit_opaque(bits, texels).to_le_bytes();
        }
    }
}

fn which_lose_extremes(strip: Strip, indices: &[usize], blocks: &[u8]) -> Result<Vec<usize>> {
    if indices.is_empty() {
        return Ok(Vec::new());
    }
    let texels = strip.gather(indices);
    let picked = Strip::row_of(&texels, indices.len());
    let encoded = indices.iter().map(|index| &blocks[index * 16..][..16]).collect::<Vec<_>>().concat();
    let decoded = picked.decode(Format::BC7_UNORM, &encoded)?;
    Ok((0..indices.len())
        .filter(|&place| !picked.keeps_extremes(picked.with(&decoded), place))
        .map(|place| indices[place])
        .collect())
}

fn keep_better(strip: Strip, rivals: &[u8], blocks: &mut [u8]) -> Result<()> {
    let (ours, theirs) = (strip.decode(Format::BC7_UNORM, blocks)?, strip.decode(Format::BC7_UNORM, rivals)?);
    for (index, (block, rival)) in blocks.chunks_exact_mut(16).zip(rivals.chunks_exact(16)).enumerate() {
        let error = |decoded: &[u8]| {
            let (wanted, got) = (strip.block::<4>(index), strip.with(decoded).block::<4>(index));
            wanted
                .as_flattened()
                .iter()
                .zip(got.as_flattened())
                .map(|(a, b)| u32::from(a.abs_diff(*b)).pow(2))
                .sum::<u32>()
        };
        if error(&theirs) < error(&ours) && strip.keeps_extremes(strip.with(&theirs), index) {
            block.copy_from_slice(rival);
        }
    }
    Ok(())
}
