//! A picture for each kind of content, and how close an encoding of one is.

use std::path::Path;

use mipforge::measure::picture;
use mipforge::{Backend, Converter, Options};

use crate::encoders::Picture;
use crate::hostile::{block_bytes, channels_of, decode, source_texel};

/// `FOLDER/NAME.png`, or `hdr.dds`; or without a folder, a generated stand-in.
pub fn sheet(name: &str, folder: Option<&Path>) -> Picture {
    let (is_hdr, is_cut_out) = (name == "hdr", name == "cut-outs");
    let Some(folder) = folder else {
        let texels = picture(1024, 256, is_cut_out || name == "packed");
        let texels = if is_hdr { crate::hostile::as_halves(&texels, false) } else { texels };
        return Picture { width: 1024, height: 256, texels, is_cut_out };
    };
    let path = folder.join(name).with_extension(if is_hdr { "dds" } else { "png" });
    let file = std::fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let pairs = [("format", if is_hdr { "rgba16f" } else { "rgba8" }), ("mip_levels", "1"), ("header", "dx10")];
    let options = pairs.iter().fold(Options::new(), |options, (name, value)| options.with(name, value).unwrap());
    let chain = Converter::new(Backend::Cpu).unwrap().convert(file, &options).unwrap();
    Picture { width: chain.width(), height: chain.height(), texels: chain.to_vec().split_off(148), is_cut_out }
}

/// The mean squared error against a peak of 1, over the channels in use. Cut-outs count colour by its alpha, and HDR
/// has a peak of one stop.
pub fn mean_error(format: &str, picture: &Picture, blocks: &[u8]) -> f64 {
    let (width, is_hdr) = (picture.width as usize, format == "bc6h");
    let is_opaque = !is_hdr && picture.texels.chunks(4).all(|texel| texel[3] == 255);
    let channels = channels_of(format).min(if is_opaque { 3 } else { 4 });
    let seen = |texel: [f64; 4], channel: usize| match texel[channel] {
        value if is_hdr => (f64::from(half::f16::from_bits((value * 48.0).round() as u16)) + 1e-3).log2(),
        value if picture.is_cut_out && channel < 3 => value * texel[3] / 255.0 / 255.0,
        value => value / 255.0,
    };
    let mut sum = 0.0;
    for (index, block) in blocks.chunks(block_bytes(format)).enumerate() {
        for (at, got) in decode(format, block).into_iter().enumerate() {
            let place = (index / (width / 4) * 4 + at / 4) * width + index % (width / 4) * 4 + at % 4;
            let wanted = source_texel(format, &picture.texels, place);
            sum += (0..channels).map(|channel| (seen(got, channel) - seen(wanted, channel)).powi(2)).sum::<f64>();
        }
    }
    sum / (width * picture.height as usize * channels) as f64
}
