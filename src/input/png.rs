//! PNG. Colour tags never change a number; a gamma of 1 only says that the numbers are linear.

use std::io::Cursor;

use bytes::Bytes;
use png::{BitDepth, DecodingError, Transformations};

use super::{
    Decoding, Opened, Reader, RowReader, check_plausible, cut_short, guarded, orientation, texels, unreadable,
};
use crate::control::Control;
use crate::error::{Error, Result};
use crate::plan::SourceInfo;
use crate::texture::{Format, Size};
use crate::warning::WarningCode;

const DEFLATE_BEST_RATIO: u64 = 1032;

struct Png(Bytes);

fn failure(error: DecodingError) -> Error {
    match error {
        DecodingError::IoError(_) => cut_short("PNG"),
        other => unreadable("PNG", other),
    }
}

fn decoder(file: &[u8]) -> png::Decoder<Cursor<&[u8]>> {
    let mut decoder = png::Decoder::new(Cursor::new(file));
    decoder.set_transformations(Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    decoder
}

pub(super) fn open(file: &Bytes) -> Result<Opened> {
    let mut decoder = decoder(file);
    let header = decoder.read_header_info().map_err(failure)?;
    let size = Size::flat(header.width, header.height);
    let format = if header.bit_depth == BitDepth::Sixteen { Format::RGBA16 } else { Format::RGBA8 };
    let mut opened = Opened::upright(SourceInfo::image("PNG", size, format, true), Png(file.clone()));
    let reader = match decoder.read_info() {
        Ok(reader) => reader,
        // Limits are checked on the size first, so a huge claim is refused as that.
        Err(_) if size.largest_side() > 16384 => return Ok(opened),
        Err(error) => return Err(failure(error)),
    };
    let (header, info) = (reader.info(), &mut opened.info);
    info.channels[3] = reader.output_color_type().0.samples().is_multiple_of(2);
    let gamma_1 = header.gama_chunk.is_some_and(|gamma| gamma.into_scaled().abs_diff(100_000) < 1000);
    info.srgb = !gamma_1 || header.srgb.is_some();
    info.has_rows = !header.interlaced;
    if header.interlaced {
        info.decoder_bytes = format.surface_bytes(size);
    }
    if header.animation_control.is_some_and(|animation| animation.num_frames > 1) {
        info.warnings.push(WarningCode::FirstFrame.because("the PNG is animated; its default image was used"));
    }
    opened.orientation = header.exif_metadata.as_deref().map_or(1, orientation::from_exif);
    Ok(opened)
}

/// A file whose texels are about to be read.
struct Scan<'a> {
    reader: png::Reader<Cursor<&'a [u8]>>,
    channels: usize,
    /// An opaque sample.
    one: &'static [u8],
    /// Of a row of RGBA.
    pitch: usize,
    rows_left: usize,
}

impl<'a> Scan<'a> {
    fn start(file: &'a [u8]) -> Result<Self> {
        let reader = decoder(file).read_info().map_err(failure)?;
        let (header, (colour, depth)) = (reader.info(), reader.output_color_type());
        check_plausible("PNG", file, header.raw_bytes() as u64, DEFLATE_BEST_RATIO)?;
        let one: &[u8] = if depth == BitDepth::Sixteen { &[255, 255] } else { &[255] };
        let (pitch, rows_left) = (header.width as usize * 4 * one.len(), header.height as usize);
        Ok(Self { reader, channels: colour.samples(), one, pitch, rows_left })
    }

    fn make_little_endian(&self, rgba: &mut [u8]) {
        if self.one.len() == 2 {
            rgba.as_chunks_mut::<2>()
                .0
                .iter_mut()
                .for_each(|sample| *sample = u16::from_be_bytes(*sample).to_le_bytes());
        }
    }

    fn read_row(&mut self, row: &mut [u8]) -> Result<()> {
        if self.channels == 4 {
            self.reader.read_row(row).map_err(failure)?.ok_or_else(|| cut_short("PNG"))?;
        } else {
            let decoded = self.reader.next_row().map_err(failure)?.ok_or_else(|| cut_short("PNG"))?;
            texels::spread(decoded.data(), self.channels, self.one, row);
        }
        self.make_little_endian(row);
        self.rows_left -= 1;
        // Reads on to the checksum of the last chunk of texels, which would otherwise go unchecked.
        if self.rows_left == 0
            && let Err(error @ DecodingError::Format(_)) = self.reader.next_row()
        {
            return Err(failure(error));
        }
        Ok(())
    }
}

impl RowReader for Scan<'_> {
    fn read(&mut self, texels: &mut [u8], control: &Control) -> Result<()> {
        let mut rows = texels.chunks_exact_mut(self.pitch);
        guarded("PNG", || rows.try_for_each(|row| control.check().and_then(|()| self.read_row(row))))
    }
}

impl Reader for Png {
    fn decode(&self, _: u32, _: u32, decoding: &Decoding) -> Result<Bytes> {
        let mut scan = Scan::start(&self.0)?;
        let mut rgba = decoding.pool.take(scan.pitch * scan.rows_left)?;
        if scan.reader.info().interlaced {
            let mut whole = decoding.pool.take_zeroed(rgba.len() / 4 * scan.channels)?;
            scan.reader.next_frame(&mut whole).map_err(failure)?;
            texels::spread(&whole, scan.channels, scan.one, &mut rgba);
            scan.make_little_endian(&mut rgba);
        } else {
            scan.read(&mut rgba, decoding.control)?;
        }
        Ok(rgba.freeze())
    }

    fn rows(&self) -> Result<Box<dyn RowReader + '_>> {
        Ok(Box::new(Scan::start(&self.0)?))
    }
}
