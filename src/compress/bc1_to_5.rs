//! BC1 to BC5: Intel's encoder for speed, and the `dds` crate's for quality, holes and signs.

use ctt_intel_texture_compressor as intel;
use dds::{ColorFormat, CompressionQuality, Format};

use super::strip::Strip;
use crate::error::Result;
use crate::plan::Quality;
use crate::texture::Block;

fn with_binary_alpha(strip: Strip, least_solid: u8) -> Vec<u8> {
    let mut texels = strip.texels.to_vec();
    texels.as_chunks_mut::<4>().0.iter_mut().for_each(|texel| texel[3] = if texel[3] < least_solid { 0 } else { 255 });
    texels
}

pub(super) fn bc1(strip: Strip, quality: Quality, least_solid: u8, blocks: &mut [u8]) -> Result<()> {
    let with_holes = |strip: Strip, effort, blocks: &mut [u8]| {
        strip.with(&with_binary_alpha(strip, least_solid)).encode_with_dds(
            ColorFormat::RGBA_U8,
            Format::BC1_UNORM,
            effort,
            blocks,
        )
    };
    if quality == Quality::Best {
        return with_holes(strip, CompressionQuality::Normal, blocks);
    }
    intel::bc1::compress_blocks_into(&strip.for_intel(), blocks);
    close_holes(blocks);
    let has_hole =
        |&index: &usize| least_solid > 0 && strip.block::<4>(index).iter().any(|texel| texel[3] < least_solid);
    let holed: Vec<_> = (0..strip.blocks()).filter(has_hole).collect();
    strip.redo(&holed, blocks, |strip, blocks| with_holes(strip, CompressionQuality::Fast, blocks))
}

/// Intel's encoder assumes four colours even where the endpoints are equal, and index 3 is then a hole.
pub(super) fn close_holes(blocks: &mut [u8]) {
    for block in blocks.as_chunks_mut::<8>().0 {
        if block[..2] == block[2..4] {
            block[4..].fill(0);
        }
    }
}

/// BC3's colour half is BC2's too, so only alpha is written here.
pub(super) fn bc2(strip: Strip, quality: Quality, blocks: &mut [u8]) -> Result<()> {
    bc3(strip, quality, blocks)?;
    for (index, block) in blocks.chunks_exact_mut(16).enumerate() {
        let alphas = strip.block::<4>(index).map(|texel| (u64::from(texel[3]) + 8) / 17);
        block[..8].copy_from_slice(&alphas.iter().rev().fold(0, |all, alpha| all << 4 | alpha).to_le_bytes());
    }
    Ok(())
}

pub(super) fn bc3(strip: Strip, quality: Quality, blocks: &mut [u8]) -> Result<()> {
    intel::bc3::compress_blocks_into(&strip.for_intel(), blocks);
    if quality == Quality::Best {
        let mut better = vec![0; blocks.len()];
        strip.encode_with_dds(ColorFormat::RGBA_U8, Format::BC3_UNORM, CompressionQuality::Normal, &mut better)?;
        let decoded = strip.decode(Format::BC3_UNORM, &better)?;
        for (index, (block, better)) in blocks.chunks_exact_mut(16).zip(better.chunks_exact(16)).enumerate() {
            // Intel's alpha endpoints are the block's extremes, so they are exact where fitted ones may not be.
            let from = if strip.keeps_extremes(strip.with(&decoded), index) { 0 } else { 8 };
            block[from..].copy_from_slice(&better[from..]);
        }
    }
    Ok(())
}

/// BC4 and BC5.
pub(super) fn channels(strip: Strip, block: Block, signed: bool, quality: Quality, blocks: &mut [u8]) -> Result<()> {
    let effort = if quality == Quality::Best { CompressionQuality::Normal } else { CompressionQuality::Fast };
    let (one, texels) = (block == Block::Bc4, strip.texels.as_chunks::<4>().0);
    if signed {
        // The encoder takes -1..1 as 0..1.
        let unsigned: Vec<f32> = strip.texels.iter().map(|&code| f32::from(code.cast_signed()) / 254.0 + 0.5).collect();
        let format = if one { Format::BC4_SNORM } else { Format::BC5_SNORM };
        return strip.with(bytemuck::cast_slice(&unsigned)).encode_with_dds(
            ColorFormat::RGBA_F32,
            format,
            effort,
            blocks,
        );
    }
    match quality {
        Quality::Fast if one => {
            let red: Vec<u8> = texels.iter().map(|texel| texel[0]).collect();
            intel::bc4::compress_blocks_into(&strip.with(&red).for_intel(), blocks);
        }
        Quality::Fast => {
            let red_green: Vec<[u8; 2]> = texels.iter().map(|texel| [texel[0], texel[1]]).collect();
            intel::bc5::compress_blocks_into(&strip.with(red_green.as_flattened()).for_intel(), blocks);
        }
        _ => strip.encode_with_dds(
            ColorFormat::RGBA_U8,
            if one { Format::BC4_UNORM } else { Format::BC5_UNORM },
            effort,
            blocks,
        )?,
    }
    Ok(())
}
