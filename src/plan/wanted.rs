//! What the options ask for.

use super::values::ColorSpace;
use super::{Options, SourceInfo, adapt, levels};
use crate::error::{ErrorCode, Result};
use crate::texture::{Description, Format};
use crate::warning::Warning;

pub(super) fn source_is_srgb(options: &Options, source: &SourceInfo) -> bool {
    match options.color_space {
        ColorSpace::Srgb => true,
        ColorSpace::Linear => false,
        ColorSpace::Auto if source.is_float() || options.normal_map => false,
        ColorSpace::Auto if source.is_dds() && source.srgb => true,
        ColorSpace::Auto => options.format.map_or(source.srgb, Format::is_srgb),
    }
}

/// The output as asked for, before the feature level has its say.
pub(super) fn wanted_output(
    options: &Options,
    source: &SourceInfo,
    warnings: &mut Vec<Warning>,
) -> Result<Description> {
    if options.normal_map && options.color_space == ColorSpace::Srgb {
        let detail = "normal_map=true contradicts color_space=srgb: normals are vectors, not colours";
        return Err(ErrorCode::InvalidOption.because(detail));
    }
    let own = source.texture.format;
    let marks_srgb = !source.is_dds() && own == Format::RGBA8 && source_is_srgb(options, source);
    let format = options.format.unwrap_or(if marks_srgb { Format::RGBA8_SRGB } else { own });
    let size = adapt::requested_size(&source.texture, options);
    let mut output = Description { format, size, ..source.texture };
    output.levels = levels::count(options, source, size, warnings)?;
    Ok(output)
}
