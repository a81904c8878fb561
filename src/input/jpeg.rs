//! JPEG: baseline and progressive; grey, YCbCr, RGB and CMYK.

use bytes::Bytes;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::{Decoding, Opened, Reader, check_plausible, cut_short, orientation, texels, unreadable};
use crate::error::Result;
use crate::plan::SourceInfo;
use crate::texture::{Format, Size};

/// A block of 64 texels takes at least one bit.
const BEST_TEXELS_PER_BYTE: u64 = 512;

struct Jpeg {
    file: Bytes,
    size: Size,
    /// The decoder writes RGBA directly only from YCbCr.
    output: ColorSpace,
}

fn decoder(file: &[u8], output: ColorSpace) -> Result<JpegDecoder<ZCursor<&[u8]>>> {
    let options = DecoderOptions::default()
        .set_strict_mode(false)
        .set_max_width(usize::MAX)
        .set_max_height(usize::MAX)
        .jpeg_set_out_colorspace(output);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(file), options);
    decoder.decode_headers().map_err(|error| unreadable("JPEG", error))?;
    Ok(decoder)
}

pub(super) fn open(file: &Bytes) -> Result<Opened> {
    let decoder = decoder(file, ColorSpace::RGB)?;
    let header = decoder.info().ok_or_else(|| cut_short("JPEG"))?;
    let size = Size::flat(header.width.into(), header.height.into());
    let mut info = SourceInfo::image("JPEG", size, Format::RGBA8, false);
    if header.sof.is_progressive() {
        info.decoder_bytes = size.texels() * u64::from(header.components) * 2;
    }
    let output = match (decoder.input_colorspace(), header.components) {
        (_, 1) => ColorSpace::Luma,
        (Some(ColorSpace::YCbCr), 3) => ColorSpace::RGBA,
        _ => ColorSpace::RGB,
    };
    let orientation = decoder.exif().map_or(1, |exif| orientation::from_exif(exif));
    Ok(Opened { info, orientation, reader: Box::new(Jpeg { file: file.clone(), size, output }) })
}

/// The decoder paints a missing tail grey and says nothing, so the end marker is looked for here.
/// Segments are skipped whole, because a thumbnail inside one has an end marker of its own.
fn is_complete(file: &[u8]) -> Option<()> {
    let mut at = 2;
    loop {
        at += file.get(at..)?.iter().position(|&byte| byte == 0xff)? + 1;
        match *file.get(at)? {
            0xd9 => return Some(()),
            0x00 | 0x01 | 0xd0..=0xd8 | 0xff => {}
            _ => at += 1 + usize::from(u16::from_be_bytes(*file.get(at + 1..)?.first_chunk()?)),
        }
    }
}

impl Reader for Jpeg {
    fn decode(&self, _: u32, _: u32, decoding: &Decoding) -> Result<Bytes> {
        is_complete(&self.file).ok_or_else(|| cut_short("JPEG"))?;
        check_plausible("JPEG", &self.file, self.size.texels(), BEST_TEXELS_PER_BYTE)?;
        let (texels, channels) = (self.size.texels() as usize, self.output.num_components());
        let mut rgba = decoding.pool.take_zeroed(texels * 4)?;
        let decoded = decoder(&self.file, self.output)?.decode_into(&mut rgba[..texels * channels]);
        decoded.map_err(|error| unreadable("JPEG", error))?;
        texels::spread_in_place(&mut rgba, channels);
        Ok(rgba.freeze())
    }
}
