//! Every block encoder behind one interface. Each is given its input in the layout that it likes, before any timing.

use std::rc::Rc;

use ctt_bc7f::bindings as bc7f;
use ctt_intel_texture_compressor as intel;
use mipforge::Options;
use mipforge::measure::{Rig, dds_file};

/// In the format's working layout: RGBA of bytes, or of halves.
#[derive(Clone)]
pub struct Picture {
    pub width: u32,
    pub height: u32,
    pub texels: Vec<u8>,
    pub is_cut_out: bool,
}

pub struct Encoder {
    pub maker: String,
    pub setting: &'static str,
    pub run: Box<dyn Fn(&mut [u8])>,
}

fn encoder(maker: &str, setting: &'static str, run: impl Fn(&mut [u8]) + 'static) -> Encoder {
    Encoder { maker: maker.into(), setting, run: Box::new(run) }
}

impl Picture {
    fn surface<const BYTES: usize>(&self) -> intel::Surface<'_, BYTES> {
        intel::Surface::new(&self.texels, self.width, self.height, self.width * BYTES as u32)
    }

    fn first_channels(&self, count: usize) -> Self {
        Self { texels: self.texels.chunks(4).flat_map(|texel| &texel[..count]).copied().collect(), ..self.clone() }
    }

    fn in_block_order(&self) -> Vec<u32> {
        let (across, width) = (self.width as usize / 4, self.width as usize);
        let place = |at: usize| (at / 16 / across * 4 + at % 16 / 4) * width + at / 16 % across * 4 + at % 4;
        (0..self.texels.len() / 4).map(|at| bytemuck::pod_read_unaligned(&self.texels[4 * place(at)..][..4])).collect()
    }
}

pub fn ours(format: &str, picture: &Picture, instruction_set: &str) -> Vec<Encoder> {
    let dxgi = if format.starts_with("bc6h") {
        10
    } else if format.ends_with('s') {
        31
    } else {
        28
    };
    let file = dds_file(dxgi, picture.width, picture.height, 1, &picture.texels);
    let at = |quality| {
        let pairs =
            [("format", format), ("quality", quality), ("alpha", if picture.is_cut_out { "opacity" } else { "data" })];
        let options = pairs.iter().fold(Options::new(), |options, (name, value)| options.with(name, value).unwrap());
        let (rig, file) = (Rig::cpu(instruction_set).unwrap(), file.clone());
        encoder(&format!("Mipforge {instruction_set}"), quality, move |blocks| {
            rig.encode(&file, &options, blocks).unwrap()
        })
    };
    ["fast", "balanced", "best"].map(at).into()
}

pub fn peers(format: &str, picture: &Picture) -> Vec<Encoder> {
    let mut all = intel(format, picture);
    if format == "bc7" {
        all.extend(bc7f_and_bc7e(picture));
    }
    all.extend(dds_crate(format, picture));
    all.extend(port_of_intel(format, picture));
    all
}

fn intel(format: &str, picture: &Picture) -> Vec<Encoder> {
    let own = Rc::new(match format {
        "bc4" => picture.first_channels(1),
        "bc5" => picture.first_channels(2),
        _ => picture.clone(),
    });
    let with = |setting, run: Box<dyn Fn(&Picture, &mut [u8])>| {
        let own = own.clone();
        encoder("Intel", setting, move |blocks| run(&own, blocks))
    };
    let only = |run: fn(&Picture, &mut [u8])| vec![with("", Box::new(run))];
    match format {
        "bc1" => only(|own, blocks| intel::bc1::compress_blocks_into(&own.surface(), blocks)),
        "bc3" => only(|own, blocks| intel::bc3::compress_blocks_into(&own.surface(), blocks)),
        "bc4" => only(|own, blocks| intel::bc4::compress_blocks_into(&own.surface(), blocks)),
        "bc5" => only(|own, blocks| intel::bc5::compress_blocks_into(&own.surface(), blocks)),
        "bc6h" => {
            use intel::bc6h::*;
            let settings =
                [("very fast", very_fast_settings()), ("basic", basic_settings()), ("slow", slow_settings())];
            settings
                .map(|(name, it)| {
                    with(name, Box::new(move |own, blocks| compress_blocks_into(&it, &own.surface(), blocks)))
                })
                .into()
        }
        "bc7" => {
            use intel::bc7::*;
            let settings = if picture.texels.chunks(4).all(|texel| texel[3] == 255) {
                [
                    ("very fast", opaque_very_fast_settings()),
                    ("basic", opaque_basic_settings()),
                    ("slow", opaque_slow_settings()),
                ]
            } else {
                [
                    ("very fast", alpha_very_fast_settings()),
                    ("basic", alpha_basic_settings()),
                    ("slow", alpha_slow_settings()),
                ]
            };
            settings
                .map(|(name, it)| {
                    with(name, Box::new(move |own, blocks| compress_blocks_into(&it, &own.surface(), blocks)))
                })
                .into()
        }
        _ => Vec::new(),
    }
}

fn bc7f_and_bc7e(picture: &Picture) -> Vec<Encoder> {
    let texels = Rc::new(picture.in_block_order());
    let flags = [
        ("fast", bc7f::cPackBC7FlagDefaultFast),
        ("slow", bc7f::cPackBC7FlagDefaultPartiallyAnalytical),
        ("slowest", bc7f::cPackBC7FlagDefaultNonAnalytical),
    ];
    let analytical = flags.map(|(name, flags)| {
        let texels = texels.clone();
        encoder("bc7f", name, move |blocks| {
            ctt_bc7f::compress_blocks_into(bytemuck::cast_slice(&texels), blocks, flags)
        })
    });
    let settings =
        [("basic", ctt_bc7enc_rdo::params_init_basic(false)), ("slow", ctt_bc7enc_rdo::params_init_slow(false))];
    let searching = settings.map(|(name, settings)| {
        let texels = texels.clone();
        encoder("bc7e", name, move |blocks| {
            blocks.copy_from_slice(bytemuck::cast_slice(&ctt_bc7enc_rdo::compress_blocks_alloc(
                texels.len() / 16,
                &texels,
                &settings,
            )));
        })
    });
    analytical.into_iter().chain(searching).collect()
}

fn dds_crate(format: &str, picture: &Picture) -> Vec<Encoder> {
    use dds::{CompressionQuality, Format};
    let (target, is_signed) = match format {
        "bc1" => (Format::BC1_UNORM, false),
        "bc2" => (Format::BC2_UNORM, false),
        "bc3" => (Format::BC3_UNORM, false),
        "bc4" => (Format::BC4_UNORM, false),
        "bc4s" => (Format::BC4_SNORM, true),
        "bc5" => (Format::BC5_UNORM, false),
        "bc5s" => (Format::BC5_SNORM, true),
        "bc7" => (Format::BC7_UNORM, false),
        _ => return Vec::new(),
    };
    // It takes -1..1 as 0..1.
    let unit = |code: &u8| (f32::from(code.cast_signed().max(-127)) / 254.0 + 0.5).to_le_bytes();
    let texels: Rc<[u8]> =
        if is_signed { picture.texels.iter().flat_map(unit).collect() } else { picture.texels[..].into() };
    let (size, colour) = (
        dds::Size::new(picture.width, picture.height),
        if is_signed { dds::ColorFormat::RGBA_F32 } else { dds::ColorFormat::RGBA_U8 },
    );
    let at = |(name, quality)| {
        let texels = texels.clone();
        encoder("dds", name, move |mut blocks| {
            let mut options = dds::EncodeOptions::default();
            options.quality = quality;
            options.parallel = false;
            dds::encode(&mut blocks, dds::ImageView::new(&texels, size, colour).unwrap(), target, None, &options)
                .unwrap();
        })
    };
    [("fast", CompressionQuality::Fast), ("normal", CompressionQuality::Normal)].map(at).into()
}

fn port_of_intel(format: &str, picture: &Picture) -> Option<Encoder> {
    use block_compression::CompressionVariant::*;
    let variant =
        [("bc1", BC1), ("bc2", BC2), ("bc3", BC3), ("bc4", BC4), ("bc5", BC5)].into_iter().find(|it| it.0 == format)?.1;
    let Picture { width, height, texels, .. } = picture.clone();
    Some(encoder("block_compression", "", move |blocks| {
        block_compression::encode::compress_rgba8(variant, &texels, blocks, width, height, 4 * width);
    }))
}
