//! Rows of whole blocks, in the forms that the encoders take.

use ctt_intel_texture_compressor::Surface;
use dds::{ColorFormat, CompressionQuality, ImageView, ImageViewMut};

use crate::error::{Error, ErrorCode, Result};

/// Texels whose width and height are multiples of 4.
#[derive(Clone, Copy)]
pub(super) struct Strip<'a> {
    pub texels: &'a [u8],
    pub width: usize,
    pub height: usize,
}

fn codec_failed(why: impl std::fmt::Display) -> Error {
    ErrorCode::Internal.because(format!("the block codec failed: {why}"))
}

impl<'a> Strip<'a> {
    /// Partial blocks repeat their real texels, which weighs those evenly and adds no foreign colour.
    pub fn whole_blocks(texels: &'a [u8], width: usize, height: usize, padded: &'a mut Vec<u8>) -> Self {
        let (full_width, full_height) = (width.next_multiple_of(4), height.next_multiple_of(4));
        if (full_width, full_height) == (width, height) {
            return Self { texels, width, height };
        }
        let bytes = texels.len() / (width * height);
        let real = |at: usize, len: usize| if at < len { at } else { at / 4 * 4 + at % 4 % (len % 4) };
        padded.clear();
        for y in 0..full_height {
            let row = &texels[real(y, height) * width * bytes..][..width * bytes];
            padded.extend_from_slice(row);
            (width..full_width).for_each(|x| padded.extend_from_slice(&row[real(x, width) * bytes..][..bytes]));
        }
        Self { texels: padded, width: full_width, height: full_height }
    }

    /// Some blocks side by side, as [`gather`](Self::gather) leaves them.
    pub fn row_of(texels: &'a [u8], blocks: usize) -> Self {
        Self { texels, width: 4 * blocks, height: 4 }
    }

    pub fn with(self, texels: &[u8]) -> Strip<'_> {
        Strip { texels, width: self.width, height: self.height }
    }

    pub fn blocks(self) -> usize {
        self.width * self.height / 16
    }

    fn block_row(self, index: usize, row: usize) -> &'a [u8] {
        let (across, bytes) = (self.width / 4, self.texels.len() / (self.width * self.height));
        &self.texels[((index / across * 4 + row) * self.width + index % across * 4) * bytes..][..4 * bytes]
    }

    /// One block's texels in row order.
    pub fn block<const BYTES: usize>(self, index: usize) -> [[u8; BYTES]; 16] {
        let mut block = [[0; BYTES]; 16];
        for (row, texels) in block.chunks_exact_mut(4).enumerate() {
            texels.as_flattened_mut().copy_from_slice(self.block_row(index, row));
        }
        block
    }

    pub fn gather(self, indices: &[usize]) -> Vec<u8> {
        let mut texels = Vec::new();
        for row in 0..4 {
            indices.iter().for_each(|&index| texels.extend_from_slice(self.block_row(index, row)));
        }
        texels
    }

    /// Encodes the blocks at `indices` again, by `encode`.
    pub fn redo(
        self,
        indices: &[usize],
        blocks: &mut [u8],
        encode: impl FnOnce(Strip, &mut [u8]) -> Result<()>,
    ) -> Result<()> {
        if indices.is_empty() {
            return Ok(());
        }
        let bytes = blocks.len() / self.blocks();
        let mut redone = vec![0; indices.len() * bytes];
        encode(Strip::row_of(&self.gather(indices), indices.len()), &mut redone)?;
        indices
            .iter()
            .zip(redone.chunks_exact(bytes))
            .for_each(|(index, block)| blocks[index * bytes..][..bytes].copy_from_slice(block));
        Ok(())
    }

    pub fn for_intel<const BYTES: usize>(self) -> Surface<'a, BYTES> {
        Surface::new(self.texels, self.width as u32, self.height as u32, (self.width * BYTES) as u32)
    }

    fn size(self) -> dds::Size {
        dds::Size::new(self.width as u32, self.height as u32)
    }

    pub fn encode_with_dds(
        self,
        colour: ColorFormat,
        format: dds::Format,
        quality: CompressionQuality,
        mut blocks: &mut [u8],
    ) -> Result<()> {
        let image = ImageView::new(self.texels, self.size(), colour).ok_or_else(|| codec_failed("wrong length"))?;
        let mut options = dds::EncodeOptions::default();
        (options.quality, options.parallel) = (quality, false);
        dds::encode(&mut blocks, image, format, None, &options).map_err(codec_failed)
    }

    /// What `blocks`, encoded from this RGBA8 strip, decode to.
    pub fn decode(self, format: dds::Format, mut blocks: &[u8]) -> Result<Vec<u8>> {
        let mut texels = vec![0; self.texels.len()];
        let image = ImageViewMut::new(&mut texels, self.size(), ColorFormat::RGBA_U8)
            .ok_or_else(|| codec_failed("wrong length"))?;
        dds::decode(&mut blocks, image, format, &dds::DecodeOptions::default()).map_err(codec_failed)?;
        Ok(texels)
    }

    /// Whether every alpha of 0 or 255 in a block is the same in `decoded`.
    pub fn keeps_extremes(self, decoded: Strip, index: usize) -> bool {
        let (wanted, got) = (self.block::<4>(index), decoded.block::<4>(index));
        wanted.iter().zip(got).all(|(wanted, got)| !matches!(wanted[3], 0 | 255) || wanted[3] == got[3])
    }
}
