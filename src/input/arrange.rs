//! Makes one texture of the files of a request: layers, faces, slices, or a cube cut from one image.

use std::ops::Range;

use bytes::Bytes;
use rayon::prelude::*;

use super::{Decoding, Opened, RowReader, guarded, open, orientation, texels};
use crate::error::{Error, ErrorCode, Result};
use crate::plan::{Alpha, Choice, Exif, Options, ShapeChoice, SourceInfo};
use crate::texture::{Encoding, Format, Packing, Shape, Size};
use crate::warning::{WarningCode, add_warning};

/// Cells across and down, then the cell of each face from +X to -Z.
type CubeLayout = ((u32, u32), [(usize, usize); 6]);

/// In the vertical cross alone, -Z is upside down.
const VERTICAL_CROSS: CubeLayout = ((3, 4), [(2, 1), (0, 1), (1, 0), (1, 2), (1, 1), (1, 3)]);
const CUBE_LAYOUTS: [CubeLayout; 4] = [
    ((4, 3), [(2, 1), (0, 1), (1, 0), (1, 2), (1, 1), (3, 1)]),
    VERTICAL_CROSS,
    ((6, 1), [(0, 0), (1, 0), (2, 0), (3, 0), (4, 0), (5, 0)]),
    ((1, 6), [(0, 0), (0, 1), (0, 2), (0, 3), (0, 4), (0, 5)]),
];

#[derive(Clone, Copy, PartialEq)]
enum Arrangement {
    /// The parts' layers are the texture's.
    Layers,
    /// The parts' layers are the slices of a volume.
    Slices,
    CutCube(CubeLayout),
}

pub(crate) struct Source {
    pub info: SourceInfo,
    /// The first file as it came.
    pub file: Bytes,
    parts: Vec<Opened>,
    arrangement: Arrangement,
}

fn mismatch(detail: String) -> Error {
    ErrorCode::UnsupportedShape.because(detail)
}

/// With several files, an error says which.
fn in_part(error: Error, index: usize, count: usize) -> Error {
    if count > 1 { error.within(format_args!("file {} of {count}", index + 1)) } else { error }
}

impl Source {
    pub fn open(files: &[Bytes], options: &Options) -> Result<Self> {
        let file = files.first().ok_or_else(|| ErrorCode::InvalidOption.because("the request has no file"))?.clone();
        let parts = files
            .iter()
            .enumerate()
            .map(|(index, file)| open_part(file, options).map_err(|error| in_part(error, index, files.len())));
        let parts: Vec<_> = parts.collect::<Result<_>>()?;
        let mut info = parts[0].info.clone();
        for (index, part) in parts.iter().enumerate().skip(1) {
            join(&mut info, &part.info, options).map_err(|error| in_part(error, index, files.len()))?;
        }
        let arrangement = arrange(&mut info, options.shape)?;
        info.has_rows &= parts.len() == 1 && parts[0].orientation == 1 && arrangement == Arrangement::Layers;
        Ok(Self { info, file, parts, arrangement })
    }

    /// Frees the files, once all that is needed has been decoded.
    pub fn release_files(&mut self) {
        (self.file, self.parts) = Default::default();
    }

    /// Which part holds a layer, and which of its layers that is.
    fn locate(&self, layer: u32) -> (usize, u32) {
        let mut rest = layer;
        for (index, part) in self.parts.iter().enumerate() {
            match rest.checked_sub(part.info.texture.layers) {
                Some(later) => rest = later,
                None => return (index, rest),
            }
        }
        (0, 0)
    }

    /// A subresource in `info.stored_format`.
    pub fn stored(&self, layer: u32, level: u32) -> Option<Bytes> {
        if self.arrangement == Arrangement::Slices {
            let slices = (0..self.info.texture.size.depth).map(|slice| self.stored_in_part(slice, 0));
            return Some(slices.collect::<Option<Vec<_>>>()?.concat().into());
        }
        self.stored_in_part(layer, level)
    }

    fn stored_in_part(&self, layer: u32, level: u32) -> Option<Bytes> {
        let (index, layer) = self.locate(layer);
        self.parts[index].reader.stored(layer, level)
    }

    /// One level of some layers, in `info.packing`.
    pub fn decode(&self, layers: Range<u32>, level: u32, decoding: &Decoding) -> Result<Vec<Bytes>> {
        match self.arrangement {
            Arrangement::Layers if layers.len() == 1 => Ok(vec![self.decode_layer(layers.start, level, decoding)?]),
            Arrangement::Layers => {
                layers.into_par_iter().map(|layer| self.decode_layer(layer, level, decoding)).collect()
            }
            Arrangement::Slices => {
                let size = self.info.texture.size;
                let slice_bytes = size.width as usize * size.height as usize * self.texel_bytes();
                let mut volume = decoding.pool.take(slice_bytes * size.depth as usize)?;
                volume.par_chunks_mut(slice_bytes).enumerate().try_for_each(|(z, slice)| {
                    self.decode_layer(z as u32, 0, decoding).map(|texels| slice.copy_from_slice(&texels))
                })?;
                Ok(vec![volume.freeze()])
            }
            Arrangement::CutCube(layout) => {
                let image = self.decode_layer(0, 0, decoding)?;
                layers.map(|face| self.cut_face(&image, layout, face as usize, decoding)).collect()
            }
        }
    }

    /// Where `info.has_rows`.
    pub fn rows(&self) -> Result<Box<dyn RowReader + '_>> {
        guarded(self.info.container, || self.parts[0].reader.rows())
    }

    pub fn texel_bytes(&self) -> usize {
        self.info.packing.map_or(0, |packing| packing.bytes)
    }

    fn decode_layer(&self, layer: u32, level: u32, decoding: &Decoding) -> Result<Bytes> {
        decoding.control.check()?;
        let (index, layer) = self.locate(layer);
        let Opened { info, orientation, reader } = &self.parts[index];
        let decoded = guarded(info.container, || reader.decode(layer, level, decoding));
        let mut texels = decoded.map_err(|error| in_part(error, index, self.parts.len()))?;
        if *orientation != 1 {
            let mut turned = decoding.pool.take(texels.len())?;
            orientation::turn(
                &texels,
                orientation::turned_size(info.texture.size, *orientation),
                *orientation,
                &mut turned,
            );
            texels = turned.freeze();
        }
        match (info.packing, self.info.packing) {
            (Some(from), Some(to)) if from != to => {
                let mut wide = decoding.pool.take(texels.len() / from.bytes * to.bytes)?;
                texels::widen(&texels, &from, &mut wide, &to);
                Ok(wide.freeze())
            }
            _ => Ok(texels),
        }
    }

    fn cut_face(&self, image: &[u8], layout: CubeLayout, face: usize, decoding: &Decoding) -> Result<Bytes> {
        let ((across, _), cells) = layout;
        let size = self.info.texture.size;
        let (side, (column, row)) = (size.width as usize, cells[face]);
        let pitch = side * self.texel_bytes();
        let mut cut = decoding.pool.take(pitch * side)?;
        for (line, image_line) in
            cut.chunks_exact_mut(pitch).zip(image.chunks_exact(pitch * across as usize).skip(row * side))
        {
            line.copy_from_slice(&image_line[column * pitch..][..pitch]);
        }
        if layout == VERTICAL_CROSS && face == 5 {
            cut.reverse();
            cut.chunks_exact_mut(self.texel_bytes()).for_each(<[u8]>::reverse);
        }
        Ok(cut.freeze())
    }
}

/// Leaves the orientation set only where it is to be applied.
fn open_part(file: &Bytes, options: &Options) -> Result<Opened> {
    let mut part = open(file, options)?;
    let info = &mut part.info;
    // Luminance is grey, unless the format that Direct3D 10 stores it as is asked for.
    if let Some(twin) = info.stored_format.filter(|&twin| options.format == Some(twin) && twin.packing().is_some()) {
        (info.packing, info.channels) = (twin.packing(), twin.channels());
    }
    if part.orientation != 1 && options.exif == Exif::Ignore {
        let detail = format!(
            "the file has EXIF orientation {}, so viewers show it turned; exif=apply does the same",
            part.orientation
        );
        info.warnings.push(WarningCode::ExifIgnored.because(detail));
        part.orientation = 1;
    } else if part.orientation != 1 {
        info.texture.size = orientation::turned_size(info.texture.size, part.orientation);
        info.decoder_bytes = info.decoder_bytes.max(info.texture.bytes());
    }
    Ok(part)
}

/// Adds a part's layers to those so far.
fn join(all: &mut SourceInfo, part: &SourceInfo, options: &Options) -> Result<()> {
    let (first, next) = (all.texture, part.texture);
    if (first.size, first.shape) != (next.size, next.shape) || next.shape == Shape::Volume {
        let (theirs, ours) = (format!("{} ({})", next.size, next.shape_name()), first.size);
        return Err(mismatch(format!(
            "it is {theirs} and the first file is {ours}; parts must be flat and alike in size and shape"
        )));
    }
    let is_associated = |info: &SourceInfo| (info.premultiplied, info.alpha == Alpha::Premultiply);
    if is_associated(all) != is_associated(part) || (all.srgb != part.srgb && !options.fixes_color_space()) {
        return Err(mismatch("it differs from the first file in colour space or premultiplied alpha; save them alike, or set color_space".into()));
    }
    match (all.packing, part.packing) {
        (Some(ours), Some(theirs)) if ours != theirs || first.format != next.format => {
            let either = |test: fn(&Packing) -> bool| test(&ours) || test(&theirs);
            all.texture.format = match () {
                _ if either(|packing| packing.has(Encoding::Float) || packing.has(Encoding::Snorm)) => Format::RGBA32F,
                _ if either(|packing| packing.widest_field() > 8) => Format::RGBA16,
                _ if all.is_dds() && all.srgb => Format::RGBA8_SRGB,
                _ => Format::RGBA8,
            };
            (all.packing, all.decodes_to_copy) = (all.texture.format.packing(), true);
        }
        (Some(_), None) => (all.packing, all.texture.format) = (None, next.format),
        _ => {}
    }
    all.stored_format = all.stored_format.filter(|&format| part.stored_format == Some(format));
    all.texture.layers = first.layers.saturating_add(next.layers);
    all.texture.levels = first.levels.min(next.levels);
    all.channels = std::array::from_fn(|channel| all.channels[channel] || part.channels[channel]);
    all.has_srgb_tag |= part.has_srgb_tag;
    all.files += 1;
    all.file_bytes += part.file_bytes;
    all.decodes_to_copy |= part.decodes_to_copy;
    // Two parts at a time is a fair guess at what is decoded at once.
    all.decoder_bytes = all.decoder_bytes.max(part.decoder_bytes.saturating_mul(2));
    all.missing_texels = all.missing_texels.take().or_else(|| part.missing_texels.clone());
    part.warnings.iter().for_each(|warning| add_warning(&mut all.warnings, warning.clone()));
    Ok(())
}

fn arrange(info: &mut SourceInfo, choice: ShapeChoice) -> Result<Arrangement> {
    let texture = &mut info.texture;
    let (size, layers) = (texture.size, texture.layers);
    let cannot = |why: String| Err(mismatch(format!("shape={} {why}", choice.name())));
    match choice {
        ShapeChoice::Auto => {}
        ShapeChoice::Volume if texture.shape == Shape::Volume => {}
        _ if texture.shape == Shape::Volume => return cannot(format!("does not fit the source, a volume of {size}")),
        ShapeChoice::Line if size.height > 1 => return cannot(format!("needs a height of 1, not {size}")),
        ShapeChoice::Line => texture.shape = Shape::Line,
        ShapeChoice::Plane if layers > 1 => return cannot(format!("takes one layer, not {layers}; use shape=array")),
        ShapeChoice::Array if texture.shape == Shape::Line => {}
        ShapeChoice::Plane | ShapeChoice::Array => texture.shape = Shape::Plane,
        ShapeChoice::Cube if layers.is_multiple_of(6) => texture.shape = Shape::Cube,
        ShapeChoice::Cube if layers > 1 => {
            return cannot(format!("takes 6 faces for each cube, or one cross or strip image, not {layers}"));
        }
        ShapeChoice::Cube => {
            let fits = |&((across, down), _): &CubeLayout| {
                size.width.is_multiple_of(across)
                    && u64::from(size.width / across) * u64::from(down) == u64::from(size.height)
            };
            let Some(layout) = CUBE_LAYOUTS.into_iter().find(fits) else {
                return cannot(format!("from one image needs a 4:3 or 3:4 cross or a 6:1 or 1:6 strip, not {size}"));
            };
            let side = size.width / layout.0.0;
            (texture.shape, texture.size, texture.layers, texture.levels) = (Shape::Cube, Size::flat(side, side), 6, 1);
            let whole = size.texels().saturating_mul(info.packing.map_or(0, |packing| packing.bytes as u64));
            (info.stored_format, info.decodes_to_copy, info.decoder_bytes) =
                (None, true, info.decoder_bytes.saturating_add(whole));
            return Ok(Arrangement::CutCube(layout));
        }
        ShapeChoice::Volume => {
            (texture.shape, texture.size.depth, texture.layers, texture.levels) = (Shape::Volume, layers, 1, 1);
            info.decodes_to_copy = true;
            return Ok(Arrangement::Slices);
        }
    }
    Ok(Arrangement::Layers)
}
