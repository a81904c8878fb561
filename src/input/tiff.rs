//! TIFF: grey, palette, RGB, CMYK and YCbCr; 1 to 64 bits; interleaved or in planes.

use std::io::Cursor;

use bytes::Bytes;
use rayon::prelude::*;
use tiff::decoder::{BufferLayoutPreference, Decoder, Limits, TiffCodingUnit};
use tiff::tags::{SampleFormat, Tag};
use tiff::{ColorType, TiffError};

use super::{Decoding, Opened, Reader, cut_short, texels, unreadable};
use crate::error::{Error, Result};
use crate::plan::SourceInfo;
use crate::texture::{Format, Packing, Size};
use crate::warning::WarningCode;

/// Each thread reads the directory anew, so it gets at least this much.
const TEXELS_PER_TASK: usize = 1 << 19;
const RGB: u16 = 2;
const PALETTE: u16 = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Model {
    Grey,
    Palette,
    Rgb,
    Cmyk,
    YCbCr,
}

struct Tiff {
    file: Bytes,
    size: Size,
    model: Model,
    /// All reds, then all greens, then all blues.
    palette: Vec<u16>,
    bits: usize,
    samples: usize,
    has_alpha: bool,
    output: Format,
}

fn failure(error: TiffError) -> Error {
    match error {
        TiffError::IoError(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => cut_short("TIFF"),
        other => unreadable("TIFF", other),
    }
}

fn decoder(file: &[u8]) -> Result<Decoder<Cursor<&[u8]>>> {
    let mut limits = Limits::default();
    limits.intermediate_buffer_size = file.len().max(1 << 20);
    Ok(Decoder::new(Cursor::new(file)).map_err(failure)?.with_limits(limits))
}

/// The decoder refuses palette images and garbles RGB with extra channels, but reads every sample of
/// either if it is labelled grey.
fn relabel_as_grey(file: &[u8]) -> Option<Bytes> {
    let big_endian = file.starts_with(b"MM");
    let number = |at: usize, len: usize| {
        let bytes = file.get(at..at.checked_add(len)?)?.iter();
        let shift_in = |sum: usize, &byte: &u8| sum << 8 | usize::from(byte);
        Some(if big_endian { bytes.fold(0, shift_in) } else { bytes.rev().fold(0, shift_in) })
    };
    let (pointer, count) = if number(2, 2)? == 43 { (8, 8) } else { (4, 2) };
    let directory = number(pointer, pointer)?;
    let mut entries =
        (0..number(directory, count)?.min(4096)).map(|index| directory + count + index * (4 + 2 * pointer));
    let value = entries.find(|&entry| number(entry, 2) == Some(262))? + 4 + pointer;
    let mut copy = file.to_vec();
    *copy.get_mut(value..value + 4)?.iter_mut().find(|byte| **byte != 0)? = 1;
    Some(copy.into())
}

pub(super) fn open(file: &Bytes) -> Result<Opened> {
    let mut original = decoder(file)?;
    let mut tag = |tag: Tag| original.get_tag_u16_vec(tag).unwrap_or_default();
    let (palette, extra, kinds) = (tag(Tag::ColorMap), tag(Tag::ExtraSamples), tag(Tag::SampleFormat));
    let orientation =
        tag(Tag::Orientation).first().map_or(1, |&tag| if (1..=8).contains(&tag) { tag as u8 } else { 1 });
    let indexed = tag(Tag::PhotometricInterpretation) == [PALETTE];
    let has_extras = tag(Tag::PhotometricInterpretation) == [RGB] && (extra.len() > 1 || extra == [0]);
    let file =
        if indexed || has_extras { relabel_as_grey(file).ok_or_else(|| cut_short("TIFF"))? } else { file.clone() };

    let mut decoder = decoder(&file)?;
    let (width, height) = decoder.dimensions().map_err(failure)?;
    let colour = decoder.colortype().map_err(failure)?;
    let (model, colours) = match colour {
        ColorType::Gray(_) | ColorType::GrayA(_) | ColorType::Multiband { .. } if indexed => (Model::Palette, 1),
        ColorType::Multiband { num_samples: 3.., .. } if has_extras => (Model::Rgb, 3),
        ColorType::Gray(_) | ColorType::GrayA(_) | ColorType::Multiband { .. } => (Model::Grey, 1),
        ColorType::RGB(_) | ColorType::RGBA(_) => (Model::Rgb, 3),
        ColorType::CMYK(_) | ColorType::CMYKA(_) => (Model::Cmyk, 4),
        ColorType::YCbCr(_) => (Model::YCbCr, 3),
        other => return Err(unreadable("TIFF", format!("its colours are {other:?}; save it as RGB"))),
    };
    let (bits, samples) = (usize::from(colour.bit_depth()), usize::from(colour.num_samples()));
    let output = match (kinds.first().unwrap_or(&1), bits) {
        (3, 16) if matches!(model, Model::Grey | Model::Rgb) => Format::RGBA16F,
        (3, 32 | 64) | (1 | 2, 32) => Format::RGBA32F,
        (1 | 2, 1..=8) => Format::RGBA8,
        (1 | 2, 9..=16) => Format::RGBA16,
        _ => {
            return Err(unreadable(
                "TIFF",
                format!("its {bits}-bit samples are not read; save it with 8, 16 or 32 bits"),
            ));
        }
    };
    let (size, has_alpha) = (Size::flat(width, height), samples > colours);
    let mut info = SourceInfo::image("TIFF", size, output, has_alpha);
    info.premultiplied = has_alpha && extra.first() == Some(&1);
    // A strip or tile for each thread, and the codec's copy of one. The file chooses their size.
    let (chunk_width, chunk_height) = decoder.chunk_dimensions();
    let chunk_rows = if chunk_width == width { chunk_height.min(height) } else { chunk_height };
    let at_once = rayon::current_num_threads().min(height.div_ceil(chunk_height.max(1)) as usize) as u64;
    let chunk_bytes = Size::flat(chunk_width, chunk_rows).texels().saturating_mul((samples * bits.div_ceil(8)) as u64);
    info.decoder_bytes = chunk_bytes.saturating_mul(at_once + 1);
    if decoder.more_images() {
        info.warnings.push(WarningCode::FirstFrame.because("the TIFF has several pages; the first was used"));
    }
    let reader = Tiff { file: file.clone(), size, model, palette, bits, samples, has_alpha, output };
    Ok(Opened { info, orientation, reader: Box::new(reader) })
}

impl Tiff {
    /// Sample `index` of a row: 0 to 1 for integers.
    fn sample(&self, row: &[u8], index: usize, kind: SampleFormat) -> f64 {
        let bytes = &row[index * self.bits / 8..];
        let code = match (self.bits, bytes) {
            (64, _) => return bytes.first_chunk().map_or(0.0, |bytes| f64::from_ne_bytes(*bytes)),
            (32, &[a, b, c, d, ..]) if kind == SampleFormat::IEEEFP => return f32::from_ne_bytes([a, b, c, d]).into(),
            (32, &[a, b, c, d, ..]) => u32::from_ne_bytes([a, b, c, d]),
            (16, &[a, b, ..]) => u16::from_ne_bytes([a, b]).into(),
            _ => {
                let window = (0..4).fold(0, |word, at| word << 8 | u32::from(bytes.get(at).copied().unwrap_or(0)));
                window << (index * self.bits % 8) >> (32 - self.bits)
            }
        };
        let offset = if kind == SampleFormat::Int { 1 << (self.bits - 1) } else { 0 };
        f64::from(code ^ offset) / ((1u64 << self.bits) - 1) as f64
    }

    fn colour(&self, sample: impl Fn(usize) -> f64) -> [f64; 4] {
        let alpha = |index: usize| if self.has_alpha { sample(index) } else { 1.0 };
        match self.model {
            Model::Grey => [sample(0), sample(0), sample(0), alpha(1)],
            Model::Rgb => [sample(0), sample(1), sample(2), alpha(3)],
            Model::Palette => {
                let entries = self.palette.len() / 3;
                let index = (sample(0) * (entries as f64 - 1.0)).round() as usize;
                let entry = |channel: usize| {
                    f64::from(self.palette.get(channel * entries + index).copied().unwrap_or(0)) / 65535.0
                };
                [entry(0), entry(1), entry(2), alpha(1)]
            }
            Model::Cmyk => {
                let ink = |channel: usize| (1.0 - sample(channel)) * (1.0 - sample(3));
                [ink(0), ink(1), ink(2), alpha(4)]
            }
            Model::YCbCr => {
                let (luma, blue, red) = (sample(0), sample(1) - 128.0 / 255.0, sample(2) - 128.0 / 255.0);
                [luma + 1.402 * red, luma - 0.344_136 * blue - 0.714_136 * red, luma + 1.772 * blue, 1.0]
            }
        }
    }
}

impl Reader for Tiff {
    /// Rows of strips or tiles are shared out between the cores.
    fn decode(&self, _: u32, _: u32, decoding: &Decoding) -> Result<Bytes> {
        let (chunk_width, chunk_height) = decoder(&self.file)?.chunk_dimensions();
        let (width, chunk_width) = (self.size.width as usize, chunk_width as usize);
        let (across, chunk_height) = (width.div_ceil(chunk_width), chunk_height.min(self.size.height) as usize);
        let texel_bytes = self.output.working_packing().bytes;
        let mut rgba = decoding.pool.take(self.size.texels() as usize * texel_bytes)?;
        let (chunk_rows, down) = (width * chunk_height * texel_bytes, self.size.rows().div_ceil(chunk_height));
        let per_task = down.div_ceil(4 * rayon::current_num_threads()).max(TEXELS_PER_TASK / (width * chunk_height));
        rgba.par_chunks_mut(chunk_rows * per_task).enumerate().try_for_each(|(task, rows)| {
            let mut decoder = decoder(&self.file)?;
            for (y, rows) in (task * per_task..).zip(rows.chunks_mut(chunk_rows)) {
                for x in 0..across {
                    let chunk = TiffCodingUnit((y * across + x) as u32);
                    let layout = decoder.image_coding_unit_layout(chunk).map_err(failure)?;
                    let mut stored = decoding.pool.take_zeroed(layout.complete_len)?;
                    decoder.read_coding_unit_bytes(chunk, &mut stored).map_err(failure)?;
                    let columns = x * chunk_width * texel_bytes..width.min((x + 1) * chunk_width) * texel_bytes;
                    let outputs = rows.chunks_exact_mut(width * texel_bytes).map(|row| &mut row[columns.clone()]);
                    self.unpack(&stored, &layout, outputs, decoding)?;
                }
            }
            Ok(())
        })?;
        Ok(rgba.freeze())
    }
}

impl Tiff {
    /// Turns one strip or tile into rows of RGBA.
    fn unpack<'a>(
        &self,
        stored: &[u8],
        layout: &BufferLayoutPreference,
        outputs: impl Iterator<Item = &'a mut [u8]>,
        decoding: &Decoding,
    ) -> Result<()> {
        let packing = self.output.working_packing();
        let sample_bytes = packing.bytes / 4;
        let row_stride = layout.row_stride.map_or(0, usize::from);
        let plane_stride = layout.plane_stride.map_or(0, usize::from);
        let float = layout.sample_format == SampleFormat::IEEEFP;
        let one = match packing {
            Packing::RGBA32F => 1f32.to_bits(),
            Packing::RGBA16F => 0x3c00,
            _ => u32::MAX,
        };
        let one = &one.to_le_bytes()[..sample_bytes];
        let same_samples =
            self.bits == sample_bytes * 8 && layout.sample_format != SampleFormat::Int && (float || self.bits < 32);
        let plain = matches!((self.model, self.samples), (Model::Grey, 1 | 2) | (Model::Rgb, 3 | 4));

        for (y, output) in outputs.enumerate() {
            decoding.control.check()?;
            let row = &stored[y * row_stride..];
            if plain && same_samples && layout.planes == 1 {
                texels::spread(row, self.samples, one, output);
                continue;
            }
            for (x, texel) in output.chunks_exact_mut(packing.bytes).enumerate() {
                let colour = self.colour(|sample| match layout.planes {
                    1 => self.sample(row, x * self.samples + sample, layout.sample_format),
                    _ => self.sample(&row[sample * plane_stride..], x, layout.sample_format),
                });
                for (channel, slot) in texel.chunks_exact_mut(sample_bytes).enumerate() {
                    // Halves pass through as if they were 16-bit integers, which keeps their bits.
                    let code = match sample_bytes {
                        4 => (colour[channel] as f32).to_bits(),
                        _ => (colour[channel].clamp(0.0, 1.0) * f64::from(packing.fields[0].mask())).round() as u32,
                    };
                    let code = code.to_le_bytes();
                    slot.copy_from_slice(if channel == 3 && !self.has_alpha { one } else { &code[..sample_bytes] });
                }
            }
        }
        Ok(())
    }
}
