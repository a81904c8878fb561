//! Each library's fastest way from texels in memory to all smaller levels in memory.

use directxtex::*;
use fast_image_resize::images::Image;
use fast_image_resize::{FilterType, PixelComponentMapper, PixelType, ResizeAlg, ResizeOptions, Resizer};
use half::slice::{HalfBitsSliceExt, HalfFloatSliceExt};
use mipforge::Options;
use mipforge::measure::{Rig, dds_file};

#[derive(Clone, Copy)]
pub struct Work {
    pub side: u32,
    pub srgb: bool,
    /// Alpha varies, and weights colour.
    pub alpha: bool,
    pub half: bool,
    pub lanczos: bool,
}

impl Work {
    fn texel_bytes(self) -> usize {
        if self.half { 8 } else { 4 }
    }

    /// Level 2 of a DDS file with a full chain.
    fn level_2_of(self, file: &[u8]) -> Vec<u8> {
        let bytes = |level: u32| ((self.side >> level) as usize).pow(2) * self.texel_bytes();
        file[file.len() - (2..=self.side.ilog2()).map(bytes).sum::<usize>()..][..bytes(2)].to_vec()
    }

    pub fn values(self, texels: &[u8]) -> Vec<f32> {
        let half = |pair: &[u8]| half::f16::from_le_bytes([pair[0], pair[1]]).to_f32();
        if self.half {
            texels.chunks(2).map(half).collect()
        } else {
            texels.iter().map(|&value| f32::from(value) / 255.0).collect()
        }
    }
}

pub trait Generator {
    fn run(&mut self);
    fn level_2(&self) -> Vec<u8>;
}

/// A generator that returns its result, and the way to find level 2 in that.
struct Returning<T, Make, Extract>(Option<T>, Make, Extract);

impl<T, Make: FnMut() -> T, Extract: Fn(&T) -> Vec<u8>> Generator for Returning<T, Make, Extract> {
    fn run(&mut self) {
        self.0 = None;
        self.0 = Some(self.1());
    }

    fn level_2(&self) -> Vec<u8> {
        self.2(self.0.as_ref().unwrap())
    }
}

pub fn mipforge(work: Work, texels: &[u8], instruction_set: &str) -> impl Generator {
    let file = dds_file(if work.half { 10 } else { 28 + u32::from(work.srgb) }, work.side, work.side, 1, texels);
    let options = Options::new().with("filter", if work.lanczos { "lanczos" } else { "box" }).unwrap();
    let rig = Rig::cpu(instruction_set).unwrap();
    Returning(
        None,
        move || rig.convert(&file, &options).unwrap().0,
        move |chain: &mipforge::MipChain| work.level_2_of(&chain.to_vec()),
    )
}

/// DirectXTex, fast_image_resize and ctt, each with whether it computes the same thing as Mipforge.
pub fn peers(work: Work, texels: &[u8]) -> [Option<(Box<dyn Generator + '_>, bool)>; 3] {
    [
        (!work.lanczos).then(|| (Box::new(directxtex(work, texels)) as _, work.side.is_power_of_two() && !work.alpha)),
        Some((Box::new(Resize::new(work, texels)), work.side.is_power_of_two())),
        Some((Box::new(ctt(work, texels)), work.lanczos)),
    ]
}

/// It has one thread, no Lanczos, no alpha weighting, and a box filter only for powers of two.
fn directxtex(work: Work, texels: &[u8]) -> impl Generator {
    let format = match work {
        Work { half: true, .. } => DXGI_FORMAT_R16G16B16A16_FLOAT,
        Work { srgb: true, .. } => DXGI_FORMAT_R8G8B8A8_UNORM_SRGB,
        _ => DXGI_FORMAT_R8G8B8A8_UNORM,
    };
    let mut source = ScratchImage::default();
    source.initialize_2d(format, work.side as usize, work.side as usize, 1, 1, CP_FLAGS_NONE).unwrap();
    source.pixels_mut().copy_from_slice(texels);
    let filter = if work.side.is_power_of_two() { TEX_FILTER_BOX } else { TEX_FILTER_LINEAR };
    Returning(
        None,
        move || source.generate_mip_maps(filter, 0).unwrap(),
        move |chain: &ScratchImage| work.level_2_of(chain.pixels()),
    )
}

pub fn ctt_image(side: u32, texels: &[u8], format: ctt::Format, alpha: ctt::AlphaMode) -> ctt::ImageRef<'_> {
    let surface = ctt::SurfaceRef {
        data: texels,
        width: side,
        height: side,
        depth: 1,
        stride: texels.len() as u32 / side,
        slice_stride: 0,
    };
    let color_space =
        if format == ctt::Format::R8G8B8A8_SRGB { ctt::ColorSpace::Srgb } else { ctt::ColorSpace::Linear };
    ctt::ImageRef {
        surfaces: vec![vec![surface]],
        kind: ctt::TextureKind::Texture2D,
        desc: ctt::FormatDesc { format, color_space, alpha },
    }
}

pub fn ctt_dds(image: ctt::ImageRef, settings: ctt::ConvertSettings) -> Vec<u8> {
    match ctt::convert(image, ctt::ConvertSettings { container: ctt::Container::Dds, mipmap: true, ..settings })
        .unwrap()
    {
        ctt::PipelineOutput::Encoded(file) => file,
        _ => unreachable!("a container was asked for"),
    }
}

/// It has no box filter, so triangle stands in.
fn ctt(work: Work, texels: &[u8]) -> impl Generator {
    let format = match work {
        Work { half: true, .. } => ctt::Format::R16G16B16A16_SFLOAT,
        Work { srgb: true, .. } => ctt::Format::R8G8B8A8_SRGB,
        _ => ctt::Format::R8G8B8A8_UNORM,
    };
    let alpha = if work.alpha { ctt::AlphaMode::Straight } else { ctt::AlphaMode::Opaque };
    let mipmap_filter = if work.lanczos { ctt::MipmapFilter::Lanczos3 } else { ctt::MipmapFilter::Triangle };
    let make = move || {
        ctt_dds(
            ctt_image(work.side, texels, format, alpha),
            ctt::ConvertSettings { mipmap_filter, ..Default::default() },
        )
    };
    Returning(None, make, move |file: &Vec<u8>| work.level_2_of(file))
}

/// fast_image_resize on all cores, with every buffer reused. sRGB goes through 16-bit linear, halves through floats.
struct Resize {
    work: Work,
    resizer: Resizer,
    mapper: PixelComponentMapper,
    /// As stored, and as filtered where that differs.
    levels: Vec<Image<'static>>,
    wide: Vec<Image<'static>>,
}

impl Resize {
    fn new(work: Work, texels: &[u8]) -> Self {
        let chain = |kind| {
            (0..=work.side.ilog2())
                .map(|level| Image::new(work.side >> level, work.side >> level, kind))
                .collect::<Vec<_>>()
        };
        let mut levels = chain(if work.half { PixelType::U16x4 } else { PixelType::U8x4 });
        levels[0].buffer_mut().copy_from_slice(texels);
        let wide = match work {
            Work { half: true, .. } => chain(PixelType::F32x4),
            Work { srgb: true, .. } => chain(PixelType::U16x4),
            _ => Vec::new(),
        };
        Self { work, resizer: Resizer::new(), mapper: fast_image_resize::create_srgb_mapper(), levels, wide }
    }
}

impl Generator for Resize {
    fn run(&mut self) {
        let Work { srgb, half, alpha, lanczos, .. } = self.work;
        let options = ResizeOptions::new()
            .resize_alg(ResizeAlg::Convolution(if lanczos { FilterType::Lanczos3 } else { FilterType::Box }))
            .use_alpha(alpha);
        if half {
            let halves: &[u16] = bytemuck::cast_slice(self.levels[0].buffer());
            halves
                .reinterpret_cast::<half::f16>()
                .convert_to_f32_slice(bytemuck::cast_slice_mut(self.wide[0].buffer_mut()));
        } else if srgb {
            self.mapper.forward_map(&self.levels[0], &mut self.wide[0]).unwrap();
        }
        for level in 1..self.levels.len() {
            let (larger, smaller) =
                if self.wide.is_empty() { &mut self.levels } else { &mut self.wide }.split_at_mut(level);
            self.resizer.resize(&larger[level - 1], &mut smaller[0], &options).unwrap();
            if half {
                let halves: &mut [u16] = bytemuck::cast_slice_mut(self.levels[level].buffer_mut());
                halves
                    .reinterpret_cast_mut::<half::f16>()
                    .convert_from_f32_slice(bytemuck::cast_slice(self.wide[level].buffer()));
            } else if srgb {
                self.mapper.backward_map(&self.wide[level], &mut self.levels[level]).unwrap();
            }
        }
    }

    fn level_2(&self) -> Vec<u8> {
        self.levels[2].buffer().to_vec()
    }
}
