//! One small file of each kind that image programs write, with its texels asserted.

use std::io::Cursor;

use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, Image, IntegerBounds, Vec2, WritableImage, f16};
use mipforge::ErrorCode;
use png::{BitDepth, ColorType};

use crate::support::*;

const RED: [u8; 4] = [255, 0, 0, 255];
const GREEN: [u8; 4] = [0, 255, 0, 255];
const BLUE: [u8; 4] = [0, 0, 255, 255];
const WHITE: [u8; 4] = [255; 4];
/// The 2x2 picture that most files here hold.
const FOUR: [[u8; 4]; 4] = [RED, GREEN, BLUE, WHITE];

fn grey(value: u8) -> [u8; 4] {
    [value, value, value, 255]
}

#[track_caller]
fn assert_reads(file: &[u8], texels: &[[u8; 4]]) {
    assert_eq!(texels_of(file), texels);
    assert_survives_damage(file);
}

#[test]
fn png_of_every_depth() {
    for (depth, data) in [
        (BitDepth::One, &[0x40][..]),
        (BitDepth::Two, &[0x30]),
        (BitDepth::Four, &[0x0f]),
        (BitDepth::Eight, &[0, 255]),
    ] {
        assert_reads(&png_with(2, 1, ColorType::Grayscale, depth, data, |_| {}), &[grey(0), WHITE]);
    }
    assert_reads(&png_with(1, 1, ColorType::GrayscaleAlpha, BitDepth::Eight, &[9, 7], |_| {}), &[[9, 9, 9, 7]]);
    let seven: Vec<u8> = (0..21).collect();
    let wanted: Vec<_> = seven.chunks(3).map(|rgb| [rgb[0], rgb[1], rgb[2], 255]).collect();
    assert_reads(&png_with(7, 1, ColorType::Rgb, BitDepth::Eight, &seven, |_| {}), &wanted);
    let deep = convert(&png_with(1, 1, ColorType::Rgb, BitDepth::Sixteen, &[1, 2, 3, 4, 5, 6], |_| {}), "");
    assert_eq!((deep.chain.format(), deep.surface(0, 0)), ("R16G16B16A16_UNORM", &[2, 1, 4, 3, 6, 5, 255, 255][..]));
}

#[test]
fn png_palettes_and_colour_keys_give_alpha() {
    let indexed = png_with(2, 1, ColorType::Indexed, BitDepth::Four, &[0x01], |png| {
        png.set_palette(vec![255, 0, 0, 0, 255, 0]);
        png.set_trns(vec![128]);
    });
    assert_reads(&indexed, &[[255, 0, 0, 128], GREEN]);
    let keyed = png_with(2, 1, ColorType::Rgb, BitDepth::Eight, &[1, 2, 3, 0, 0, 255], |png| {
        png.set_trns(vec![0, 1, 0, 2, 0, 3])
    });
    assert_reads(&keyed, &[[1, 2, 3, 0], BLUE]);
}

#[test]
fn interlaced_png() {
    // A 1x4 image's rows, in Adam7's order 0, 2, 1, 3, have the same bytes as a plain one's.
    let mut file = png_with(1, 4, ColorType::Grayscale, BitDepth::Eight, &[10, 30, 20, 40], |png| {
        png.set_filter(png::Filter::NoFilter)
    });
    file[28] = 1;
    let crc = !file[12..29]
        .iter()
        .fold(!0u32, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), |crc, _| (crc >> 1) ^ (0xedb8_8320 * (crc & 1))));
    file[29..33].copy_from_slice(&crc.to_be_bytes());
    assert_reads(&file, &[10, 20, 30, 40].map(grey));
}

#[test]
fn png_gamma_changes_no_number_but_1_means_linear() {
    for (gamma, format) in [(0.35, "R8G8B8A8_UNORM_SRGB"), (1.0, "R8G8B8A8_UNORM")] {
        let file = png_with(1, 1, ColorType::Grayscale, BitDepth::Eight, &[77], |png| {
            png.set_source_gamma(png::ScaledFloat::new(gamma))
        });
        assert_eq!((convert(&file, "").chain.format(), convert(&file, "").rgba8(0, 0)), (format, vec![grey(77)]));
    }
}

fn jpeg(
    colour: jpeg_encoder::ColorType,
    texel: &[u8],
    setup: impl FnOnce(&mut jpeg_encoder::Encoder<&mut Vec<u8>>),
) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = jpeg_encoder::Encoder::new(&mut file, 100);
    setup(&mut encoder);
    encoder.encode(&texel.repeat(16 * 8), 16, 8, colour).unwrap();
    file
}

#[test]
fn jpeg_baseline_progressive_grey_and_cmyk() {
    use jpeg_encoder::ColorType::{Cmyk, CmykAsYcck, Luma, Rgb};
    let orange = [200, 100, 50, 255];
    let cases = [
        (jpeg(Rgb, &orange[..3], |_| {}), orange),
        (jpeg(Rgb, &orange[..3], |jpeg| jpeg.set_progressive(true)), orange),
        (jpeg(Luma, &[90], |_| {}), grey(90)),
        (jpeg(Cmyk, &[55, 155, 205, 0], |_| {}), orange),
        (jpeg(CmykAsYcck, &[55, 155, 205, 0], |_| {}), orange),
    ];
    for (file, wanted) in cases {
        let texels = texels_of(&file);
        assert!(
            texels.len() == 128 && texels.iter().flatten().zip(wanted.iter().cycle()).all(|(a, b)| a.abs_diff(*b) <= 2),
            "{:?} is not {wanted:?}",
            texels[0]
        );
        assert_survives_damage(&file);
    }
}

#[test]
fn exif_rotation_warns_or_is_applied() {
    let exif = b"Exif\0\0II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0";
    let file = jpeg(jpeg_encoder::ColorType::Luma, &[90], |jpeg| jpeg.add_app_segment(1, exif).unwrap());
    let (ignored, applied) = (convert(&file, ""), convert(&file, "exif=apply"));
    assert_eq!((ignored.chain.width(), ignored.warnings()), (16, vec!["exif_ignored"]));
    assert_eq!((applied.chain.width(), applied.chain.height(), applied.warnings()), (8, 16, vec![]));
}

fn tga(kind: u8, bits: u8, descriptor: u8, palette: &[u8], data: &[u8]) -> Vec<u8> {
    let entries = (palette.len() / 3) as u8;
    [
        &[
            2,
            entries.min(1),
            kind,
            entries.min(1) * 5,
            0,
            entries,
            0,
            entries.min(1) * 24,
            0,
            0,
            0,
            0,
            2,
            0,
            2,
            0,
            bits,
            descriptor,
        ],
        &b"id"[..],
        palette,
        data,
    ]
    .concat()
}

fn bgr(texels: [[u8; 4]; 4]) -> Vec<u8> {
    texels.iter().flat_map(|texel| [texel[2], texel[1], texel[0]]).collect()
}

#[test]
fn tga_from_every_corner() {
    for (descriptor, order) in [(0x20, [0, 1, 2, 3]), (0x00, [2, 3, 0, 1]), (0x30, [1, 0, 3, 2]), (0x10, [3, 2, 1, 0])]
    {
        assert_reads(&tga(2, 24, descriptor, &[], &bgr(order.map(|index| FOUR[index]))), &FOUR);
    }
}

#[test]
fn tga_indexed_grey_16_bit_and_run_length() {
    assert_reads(&tga(1, 8, 0x20, &bgr(FOUR), &[5, 6, 7, 8]), &FOUR);
    assert_reads(&tga(9, 8, 0x20, &bgr(FOUR), &[0x82, 6, 0x00, 8]), &[GREEN, GREEN, GREEN, WHITE]);
    assert_reads(&tga(11, 8, 0x20, &[], &[0x83, 40]), &[grey(40); 4]);
    assert_reads(&tga(2, 16, 0x20, &[], &[0, 0x7c, 0xe0, 0x83, 0x1f, 0, 0xff, 0x7f]), &FOUR);
    assert_reads(&tga(10, 16, 0x21, &[], &[0x82, 0, 0xfc, 0x00, 0, 0x7c]), &[RED, RED, RED, [255, 0, 0, 0]]);
}

#[test]
fn tga_alpha_counts_undeclared_but_not_when_all_0() {
    assert_reads(&tga(10, 32, 0x20, &[], &[0x83, 0, 0, 255, 99]), &[[255, 0, 0, 99]; 4]);
    let blank = tga(10, 32, 0x28, &[], &[0x83, 0, 0, 255, 0]);
    assert_reads(&blank, &[RED; 4]);
    assert_eq!(convert(&blank, "").warnings(), ["alpha_ignored"]);
}

fn bmp(height: i32, bits: u16, compression: u32, extra: &[u8], data: &[u8]) -> Vec<u8> {
    let colours = if bits <= 8 { extra.len() as u32 / 4 } else { 0 };
    let words = [
        0,
        0,
        54 + extra.len() as u32,
        40,
        2,
        height as u32,
        1 | u32::from(bits) << 16,
        compression,
        0,
        0,
        0,
        colours,
        0,
    ];
    [b"BM", words.map(u32::to_le_bytes).as_flattened(), extra, data].concat()
}

#[test]
fn bmp_variants() {
    let palette = FOUR.map(|texel| [texel[2], texel[1], texel[0], 0]);
    assert_reads(&bmp(2, 24, 0, &[], &[255, 0, 0, 255, 255, 255, 0, 0, 0, 0, 255, 0, 255, 0, 0, 0]), &FOUR);
    assert_reads(&bmp(-2, 32, 0, &[], palette.as_flattened()), &FOUR);
    assert_reads(&bmp(-2, 4, 0, palette.as_flattened(), &[0x01, 0, 0, 0, 0x23, 0, 0, 0]), &FOUR);
    assert_reads(&bmp(2, 8, 1, palette.as_flattened(), &[1, 2, 1, 3, 0, 0, 1, 0, 1, 1, 0, 1]), &FOUR);
    let masks = [0xf800u32, 0x7e0, 0x1f].map(u32::to_le_bytes);
    assert_reads(&bmp(-2, 16, 3, masks.as_flattened(), &[0, 0xf8, 0xe0, 0x07, 0x1f, 0, 0xff, 0xff]), &FOUR);
}

/// 2x2 and uncompressed, with a strip for each plane. Every tag is a list of 16-bit numbers.
fn tiff(photometric: u16, bits: &[u16], extra: &[(u16, &[u16])], planes: &[&[u8]]) -> Vec<u8> {
    let lengths: Vec<u16> = planes.iter().map(|plane| plane.len() as u16).collect();
    let offsets: Vec<u16> = (0..planes.len() as u16).map(|plane| 8 + plane * lengths[0]).collect();
    let (photometric, samples, planar) = ([photometric], [bits.len() as u16], [if planes.len() > 1 { 2 } else { 1 }]);
    let mut tags: Vec<(u16, &[u16])> = vec![
        (256, &[2]),
        (257, &[2]),
        (258, bits),
        (259, &[1]),
        (262, &photometric),
        (273, &offsets),
        (277, &samples),
        (278, &[2]),
        (279, &lengths),
        (284, &planar),
    ];
    tags.extend(extra);
    let (mut file, mut directory) = ([&b"II*\0\0\0\0\0"[..], &planes.concat()].concat(), vec![tags.len() as u16]);
    for (tag, values) in tags {
        let inline = [values[0], values.get(1).copied().unwrap_or(0)];
        directory.extend([tag, 3, values.len() as u16, 0].into_iter().chain(if values.len() > 2 {
            [file.len() as u16, 0]
        } else {
            inline
        }));
        file.extend(bytemuck::cast_slice(values));
    }
    let at = file.len() as u32;
    patched([&file, bytemuck::cast_slice(&directory), &[0; 4]].concat(), &[(4, at)])
}

#[test]
fn tiff_variants() {
    assert_reads(&tiff(2, &[8; 4], &[(338, &[2])], &[FOUR.as_flattened()]), &FOUR);
    assert_reads(&tiff(2, &[8; 3], &[], &[&[255, 0, 0, 255], &[0, 255, 0, 255], &[0, 0, 255, 255]]), &FOUR);
    // A channel of unstated meaning is alpha unless another is marked. Without compression a predictor means nothing.
    assert_reads(&tiff(2, &[8; 4], &[(317, &[2]), (338, &[0])], &[FOUR.as_flattened()]), &FOUR);
    assert_reads(&tiff(1, &[8; 3], &[(338, &[0, 2])], &[&[9, 7, 200].repeat(4)]), &[[9, 9, 9, 200]; 4]);
    assert_reads(&tiff(0, &[1], &[], &[&[0x80, 0x40]]), &[grey(0), WHITE, WHITE, grey(0)]);
    assert_reads(&tiff(1, &[8, 8], &[(338, &[2])], &[&[9, 7].repeat(4)]), &[[9, 9, 9, 7]; 4]);
    assert_reads(&tiff(5, &[8; 4], &[], &[&[0, 255, 255, 0, 255, 0, 255, 0, 255, 255, 0, 0, 0, 0, 0, 0]]), &FOUR);
    let map = [1, 0, 0, 1, 0, 1, 0, 1, 0, 0, 1, 1].map(|on| on * 65535);
    assert_reads(&tiff(3, &[2], &[(320, &map)], &[&[0x10, 0xb0]]), &FOUR);
    assert_eq!(
        convert(&tiff(1, &[16], &[], &[&[1, 2].repeat(4)]), "").surface(0, 0)[..8],
        [1, 2, 1, 2, 1, 2, 255, 255]
    );
    assert_eq!(
        floats_of(&tiff(1, &[32], &[(339, &[3])], &[&7.5f32.to_le_bytes().repeat(4)])),
        [[7.5, 7.5, 7.5, 1.0]; 4]
    );
    // White at half alpha: 128 in TIFF's encoded numbers, and 188 once it is light that is halved.
    let associated = tiff(2, &[8; 4], &[(338, &[1])], &[&[128; 16]]);
    for (query, colour) in [("", 188), ("color_space=linear", 128), ("alpha=premultiplied", 128)] {
        let dds = convert(&associated, &format!("header=dx10&{query}"));
        assert_eq!((dds.word(144), &dds.surface(0, 0)[..4]), (2, &[colour, colour, colour, 128][..]), "{query}");
    }
}

#[test]
fn gif_and_webp() {
    let mut gif = Vec::new();
    let mut encoder = image::codecs::gif::GifEncoder::new(&mut gif);
    encoder.set_repeat(image::codecs::gif::Repeat::Infinite).unwrap();
    [FOUR, [RED; 4]]
        .iter()
        .for_each(|frame| encoder.encode(frame.as_flattened(), 2, 2, image::ExtendedColorType::Rgba8).unwrap());
    drop(encoder);
    assert_reads(&gif, &FOUR);
    assert_eq!(convert(&gif, "").warnings(), ["first_frame"]);

    let (mut webp, texels) = (Vec::new(), [RED, GREEN, BLUE, [9, 8, 7, 6]]);
    image::codecs::webp::WebPEncoder::new_lossless(&mut webp)
        .encode(texels.as_flattened(), 2, 2, image::ExtendedColorType::Rgba8)
        .unwrap();
    assert_reads(&webp, &texels);
}

#[test]
fn radiance_with_either_signature_and_every_encoding() {
    let (bright, dim) = ([512.0, 256.0, 0.0, 1.0], [0.5, 0.5, 0.5, 1.0]);
    let cases: [(_, &[u8], _); 3] = [
        (
            "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n+Y 2 +X 1\n",
            &[128, 64, 0, 138, 128, 128, 128, 128],
            vec![dim, bright],
        ),
        ("#?RGBE\r\nEXPOSURE=2\r\n\r\n-Y 1 +X 3\r\n", &[128, 64, 0, 138, 1, 1, 1, 2], vec![bright; 3]),
        (
            "#?RGBE\n\n-Y 1 +X 8\n",
            &[2, 2, 0, 8, 136, 128, 135, 64, 1, 128, 135, 0, 1, 128, 135, 138, 1, 128],
            [vec![bright; 7], vec![dim]].concat(),
        ),
    ];
    for (header, data, wanted) in cases {
        let file = [header.as_bytes(), data].concat();
        assert_eq!((floats_of(&file), convert(&file, "").chain.format()), (wanted, "R32G32B32A32_FLOAT"));
        assert_survives_damage(&file);
    }
}

fn exr(channels: Vec<(&str, FlatSamples)>, data_at: Vec2<i32>, display: IntegerBounds) -> Vec<u8> {
    let channels =
        AnyChannels::sort(channels.into_iter().map(|(name, samples)| AnyChannel::new(name, samples)).collect());
    let (mut image, mut file) = (Image::from_channels((2, 1), channels), Cursor::new(Vec::new()));
    (image.layer_data.attributes.layer_position, image.attributes.display_window) = (data_at, display);
    image.write().non_parallel().to_buffered(&mut file).unwrap();
    file.into_inner()
}

#[test]
fn exr_with_one_channel_or_a_data_window() {
    let height = exr(
        vec![("height", FlatSamples::F16([2.5, -1.0].map(f16::from_f32).into()))],
        Vec2(0, 0),
        IntegerBounds::new((0, 0), (2, 1)),
    );
    assert_eq!(
        (floats_of(&height), convert(&height, "").chain.format()),
        (vec![[2.5, 2.5, 2.5, 1.0], [-1.0, -1.0, -1.0, 1.0]], "R16G16B16A16_FLOAT")
    );
    assert_survives_damage(&height);

    let channels = [("R", 1.0), ("G", 2.0), ("B", 3.0), ("A", 0.5)]
        .map(|(name, value)| (name, FlatSamples::F32(vec![9.0, value])));
    let windowed = exr(channels.into(), Vec2(4, 6), IntegerBounds::new((5, 5), (2, 2)));
    assert_eq!(floats_of(&windowed), [[0.0; 4], [0.0; 4], [1.0, 2.0, 3.0, 0.5], [0.0; 4]]);
}

#[test]
fn what_is_not_read_is_refused_by_name() {
    let cases: [(&[u8], &str); 6] = [
        (b"8BPS\0\x01", "PSD"),
        (b"\0\0\0\x18ftypheic", "HEIC"),
        (b"\xabKTX 11\xbb", "KTX"),
        (b"version https://git-lfs.github.com/spec/v1", "LFS"),
        (b"<!DOCTYPE html>", "HTML"),
        (b"", "empty"),
    ];
    for (file, name) in cases {
        assert!(refusal(file, "", ErrorCode::UnknownFileType).detail().contains(name));
    }
}

#[test]
fn tiny_files_that_claim_huge_sizes_are_refused_from_the_header() {
    let huge_tga = [&tga(2, 24, 0, &[], &[])[..12], &[255; 4], &[24, 0]].concat();
    let huge_bmp = patched(bmp(70_000, 24, 0, &[], &[]), &[(18, 70_000)]);
    for file in [&b"#?RADIANCE\n\n-Y 65536 +X 65536\n"[..], &huge_tga, &huge_bmp, &dx10(28, u32::MAX, u32::MAX, &[])] {
        refusal(file, "", ErrorCode::TooLarge);
    }
    refusal(&dx10(28, 16384, 16384, &[0; 64]), "", ErrorCode::UnreadableInput);
}
