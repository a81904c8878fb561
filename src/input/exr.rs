//! OpenEXR. The picture is the display window; what the data window leaves out is 0.

use std::io::Cursor;

use bytes::Bytes;
use exr::block::reader::ChunksReader;
use exr::block::{self, UncompressedBlock};
use exr::meta::attribute::{ChannelList, SampleType};
use exr::meta::header::Header;
use exr::prelude::{Vec2, f16};
use rayon::prelude::*;

use super::{Decoding, Opened, Reader, check_plausible, cut_short, unreadable};
use crate::error::{Error, Result};
use crate::plan::SourceInfo;
use crate::texture::{Format, Size};
use crate::warning::WarningCode;

const NAME: &str = "OpenEXR";

struct Exr {
    file: Bytes,
    header: Header,
    /// For R, G, B and A, the file's channel.
    picks: [Option<usize>; 4],
    half: bool,
}

fn failure(error: exr::error::Error) -> Error {
    match error {
        exr::error::Error::Io(_) => cut_short(NAME),
        other => unreadable(NAME, other),
    }
}

/// Finds RGBA by name, in the first layer that has any; one channel of any name is grey.
fn pick_channels(channels: &ChannelList) -> Option<[Option<usize>; 4]> {
    let names: Vec<String> = channels.list.iter().map(|channel| channel.name.to_string()).collect();
    let layers = names.iter().filter_map(|name| name.rfind('.').map(|dot| &name[..=dot]));
    let named = std::iter::once("").chain(layers).find_map(|layer| {
        let find = |letter: &str| names.iter().position(|name| name.eq_ignore_ascii_case(&format!("{layer}{letter}")));
        match ["R", "G", "B", "A", "X", "Y", "Z"].map(find) {
            [None, None, None, alpha, x @ Some(_), y @ Some(_), z] => Some([x, y, z, alpha]),
            [None, None, None, _, _, None, _] => None,
            [None, None, None, alpha, _, grey, _] => Some([grey, grey, grey, alpha]),
            [red, green, blue, alpha, ..] => Some([red, green, blue, alpha]),
        }
    });
    if names.len() == 1 { Some([Some(0), Some(0), Some(0), None]) } else { named }
}

pub(super) fn open(file: &Bytes) -> Result<Opened> {
    let reader = block::read(Cursor::new(&file[..]), false).map_err(failure)?;
    let header = reader.headers().first().ok_or_else(|| cut_short(NAME))?.clone();
    if header.deep {
        return Err(unreadable(NAME, "it holds deep data; flatten it first"));
    }
    let picks =
        pick_channels(&header.channels).ok_or_else(|| unreadable(NAME, "it has no channel named R, G, B or Y"))?;
    let half = picks.iter().flatten().all(|&channel| header.channels.list[channel].sample_type == SampleType::F16);
    let Vec2(width, height) = header.shared_attributes.display_window.size;
    let size = Size::flat(width.try_into().unwrap_or(u32::MAX), height.try_into().unwrap_or(u32::MAX));
    let mut info = SourceInfo::image(NAME, size, if half { Format::RGBA16F } else { Format::RGBA32F }, false);
    info.channels = picks.map(|pick| pick.is_some());
    let Vec2(block_width, block_height) = header.max_block_pixel_size();
    info.decoder_bytes =
        (block_width as u64 * block_height as u64).saturating_mul(header.channels.bytes_per_pixel as u64 * 8);
    if reader.headers().len() > 1 {
        info.warnings.push(WarningCode::FirstFrame.because("the OpenEXR file has several parts; the first was used"));
    }
    Ok(Opened::upright(info, Exr { file: file.clone(), header, picks, half }))
}

impl Exr {
    fn place(&self, block: &UncompressedBlock, rgba: &mut [u8]) {
        let window = self.header.shared_attributes.display_window;
        let origin = self.header.own_attributes.layer_position;
        let sample_bytes = if self.half { 2 } else { 4 };
        for line in block.lines(&self.header.channels) {
            let Vec2(x, y) = line.location.position;
            let left = x as i64 + i64::from(origin.0) - i64::from(window.position.0);
            let y = y as i64 + i64::from(origin.1) - i64::from(window.position.1);
            let pitch = window.size.0 * 4 * sample_bytes;
            let Some(row) = usize::try_from(y).ok().and_then(|y| rgba.chunks_exact_mut(pitch).nth(y)) else {
                continue;
            };
            let kind = self.header.channels.list[line.location.channel].sample_type;
            for target in (0..4).filter(|&target| self.picks[target] == Some(line.location.channel)) {
                let samples = line.value.chunks_exact(kind.bytes_per_sample()).skip((-left).max(0) as usize);
                for (sample, texel) in samples.zip(row.chunks_exact_mut(4 * sample_bytes).skip(left.max(0) as usize)) {
                    let slot = &mut texel[target * sample_bytes..][..sample_bytes];
                    match (kind, sample) {
                        (SampleType::F16, &[a, b]) if !self.half => {
                            slot.copy_from_slice(&f16::from_ne_bytes([a, b]).to_f32().to_le_bytes())
                        }
                        (SampleType::U32, &[a, b, c, d]) => {
                            slot.copy_from_slice(&(u32::from_ne_bytes([a, b, c, d]) as f32).to_le_bytes())
                        }
                        _ => slot.copy_from_slice(sample),
                    }
                }
            }
        }
    }
}

impl Reader for Exr {
    fn decode(&self, _: u32, _: u32, decoding: &Decoding) -> Result<Bytes> {
        check_plausible(NAME, &self.file, self.header.chunk_count as u64 * 8, 1)?;
        let one = if self.half { f16::ONE.to_le_bytes().to_vec() } else { 1f32.to_le_bytes().to_vec() };
        let mut rgba =
            decoding.pool.take_zeroed(self.header.shared_attributes.display_window.size.area() * 4 * one.len())?;
        let reader = block::read(Cursor::new(&self.file[..]), false).map_err(failure)?;
        let chunks = reader
            .filter_chunks(false, |_, _, block| block.layer == 0 && block.level == Vec2(0, 0))
            .map_err(failure)?;
        let meta = chunks.meta_data().clone();
        let mut chunks = chunks.peekable();
        while chunks.peek().is_some() {
            decoding.control.check()?;
            let batch: Vec<_> = chunks.by_ref().take(4).collect();
            let blocks: Vec<_> =
                batch.into_par_iter().map(|chunk| UncompressedBlock::decompress_chunk(chunk?, &meta, false)).collect();
            for block in blocks {
                self.place(&block.map_err(failure)?, &mut rgba);
            }
        }
        if self.picks[3].is_none() {
            rgba.chunks_exact_mut(4 * one.len()).for_each(|texel| texel[3 * one.len()..].copy_from_slice(&one));
        }
        Ok(rgba.freeze())
    }
}
