//! The pictures that every generator is given.

use mipforge::measure::picture;

use crate::generators::Work;

/// Width, height and RGBA8.
pub type Image = (u32, u32, Vec<u8>);

pub enum Pictures {
    Generated,
    Mosaic(Vec<Image>),
}

pub fn read_png(path: impl AsRef<std::path::Path>) -> Image {
    let mut decoder = png::Decoder::new(std::io::Cursor::new(std::fs::read(path).unwrap()));
    decoder.set_transformations(png::Transformations::ALPHA | png::Transformations::STRIP_16);
    let mut reader = decoder.read_info().unwrap();
    let mut texels = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut texels).unwrap();
    if frame.color_type == png::ColorType::GrayscaleAlpha {
        texels = texels.chunks(2).flat_map(|texel| [texel[0], texel[0], texel[0], texel[1]]).collect();
    }
    (frame.width, frame.height, texels)
}

impl Pictures {
    pub fn load(folder: &str) -> Self {
        let mut paths: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
        paths.retain(|path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")));
        assert!(!paths.is_empty(), "{folder} has no PNG files");
        paths.sort();
        Self::Mosaic(paths.iter().take(64).map(read_png).collect())
    }

    pub fn rgba8(&self, side: u32, varied_alpha: bool) -> Vec<u8> {
        let mut texels = picture(side, side, varied_alpha);
        let Self::Mosaic(images) = self else { return texels };
        for (index, texel) in (0..).zip(texels.chunks_mut(4)) {
            let (x, y) = (index % side, index / side);
            let (width, height, image) = &images[(x / 512 + y / 512 * 5) as usize % images.len()];
            // Each column is shifted, so that PNG's compression cannot feed on repeats.
            texel[..3].copy_from_slice(&image[(((y + x / 512 * 37) % height * width + x % width) * 4) as usize..][..3]);
        }
        texels
    }

    pub fn texels(&self, work: Work) -> Vec<u8> {
        let texels = self.rgba8(work.side, work.alpha);
        if work.half {
            texels.iter().flat_map(|&value| half::f16::from_f32(f32::from(value) / 255.0).to_le_bytes()).collect()
        } else {
            texels
        }
    }
}
