//! DDS files as tools really write them, and the headers that we write.

use mipforge::ErrorCode;

use crate::support::*;

const RGB: u32 = 0x40;
const RGBA: u32 = 0x41;
const LUMINANCE: u32 = 0x2_0000;
const BUMP: u32 = 0x8_0000;

fn legacy(flags: u32, bits: u32, masks: [u32; 4], (width, height): (u32, u32), data: &[u8]) -> Vec<u8> {
    let fields = [(80, flags), (84, 0), (88, bits), (92, masks[0]), (96, masks[1]), (100, masks[2]), (104, masks[3])];
    patched([&dx10(0, width, height, &[])[..128], data].concat(), &fields)
}

fn rgba_chain(levels: u32, data: &[u8]) -> Vec<u8> {
    patched(dx10(28, 2, 2, data), &[(28, levels)])
}

#[test]
fn any_bit_masks_are_read() {
    let cases: [(_, _, _, &[u8], _); 16] = [
        // Masks outside the texel, and an alpha mask with no flag over bits that are 0.
        (LUMINANCE, 8, [0xff00_0000, 0xff00_0000, 0xff00_0000, 0], &[77], [77, 77, 77, 255]),
        (LUMINANCE | 1, 16, [0xff, 0xff, 0xff, 0xff00_0000], &[77, 9], [77, 77, 77, 9]),
        (RGB, 24, [0xff, 0xff00, 0xff_0000, 0xff00_0000], &[1, 2, 3], [1, 2, 3, 255]),
        (RGB, 32, [0xff, 0xff00, 0xff_0000, 0xff00_0000], &[1, 2, 3, 0], [1, 2, 3, 255]),
        (RGB, 24, [0xff_0000, 0xff00, 0xff, 0], &[1, 2, 3], [3, 2, 1, 255]),
        (RGB, 32, [0xff, 0xff00, 0xff_0000, 0], &[1, 2, 3, 0], [1, 2, 3, 255]),
        (RGBA, 32, [0xff00_0000, 0xff_0000, 0xff00, 0xff], &[1, 2, 3, 4], [4, 3, 2, 1]),
        (RGB, 16, [0x7c00, 0x3e0, 0x1f, 0], &[0x1f, 0x40], [132, 0, 255, 255]),
        (RGB, 16, [0xf00, 0xf0, 0xf, 0], &[0x23, 0x01], [17, 34, 51, 255]),
        (RGBA, 16, [0xe0, 0x1c, 0x3, 0xff00], &[0xe1, 9], [255, 0, 85, 9]),
        (RGB, 8, [0xe0, 0x1c, 0x3, 0], &[0x1e], [0, 255, 170, 255]),
        (LUMINANCE, 8, [0xff, 0, 0, 0], &[77], [77, 77, 77, 255]),
        (LUMINANCE | 1, 8, [0xf, 0, 0, 0xf0], &[0x21], [17, 17, 17, 34]),
        (LUMINANCE | 1, 8, [0xff, 0, 0, 0xff00], &[77, 9], [77, 77, 77, 9]),
        (0x2, 8, [0, 0, 0, 0xff], &[9], [0, 0, 0, 9]),
        // D3DX's masks for red in the lowest bits.
        (RGBA, 32, [0x3ff0_0000, 0xf_fc00, 0x3ff, 0xc000_0000], &[0xff, 0x03, 0, 0x40], [255, 0, 0, 85]),
    ];
    for (flags, bits, masks, data, texel) in cases {
        let file = legacy(flags, bits, masks, (1, 1), data);
        assert_eq!(texels_of(&file), [texel], "{masks:x?}");
        assert_survives_damage(&file);
    }
}

#[test]
fn luminance_stays_grey_unless_its_twin_is_named() {
    let file = legacy(LUMINANCE | 1, 16, [0xff, 0, 0, 0xff00], (2, 1), &[77, 9, 77, 9]);
    assert_eq!(convert(&file, "").rgba8(0, 1), [[77, 77, 77, 9]]);
    assert_eq!(convert(&file, "format=rg8").surface(0, 1), [77, 9]);
}

#[test]
fn bump_formats_stay_signed() {
    let file = legacy(BUMP, 16, [0xff, 0xff00, 0, 0], (1, 1), &[0x80, 0x7f]);
    assert_eq!((floats_of(&file), convert(&file, "").chain.format()), (vec![[-1.0, 1.0, 0.0, 1.0]], "R8G8_SNORM"));
    assert_eq!(
        floats_of(&legacy(0x4_0000, 16, [0x1f, 0x3e0, 0xfc00, 0], (1, 1), &[0xf1, 0xfd])),
        [[-1.0, 1.0, 1.0, 1.0]]
    );
}

#[test]
fn palettes() {
    let mut palette = [0; 1024];
    palette[8..12].copy_from_slice(&[1, 2, 3, 4]);
    assert_eq!(texels_of(&legacy(0x20, 8, [0; 4], (1, 1), &[&palette[..], &[2]].concat())), [[1, 2, 3, 4]]);
    let with_alpha = legacy(0x21, 16, [0, 0, 0, 0xff00], (1, 1), &[&palette[..], &[2, 99]].concat());
    assert_eq!(texels_of(&with_alpha), [[1, 2, 3, 99]]);
    assert_survives_damage(&with_alpha);
}

#[test]
fn padded_rows_and_wrong_pitches() {
    let grey =
        |data: &[u8], pitch| patched(legacy(LUMINANCE, 8, [0xff, 0, 0, 0], (1, 2), data), &[(8, 0x100f), (20, pitch)]);
    for file in [
        grey(&[1, 0, 0, 0, 2, 0, 0, 0], 4),
        grey(&[1, 0, 0, 0, 2, 0, 0, 0], 0),
        grey(&[1, 0, 0, 2, 0, 0], 3),
        grey(&[1, 2], 64),
    ] {
        assert_eq!(
            (texels_of(&file), convert(&file, "").warnings()),
            (vec![[1, 1, 1, 255], [2, 2, 2, 255]], vec!["header_repaired"])
        );
    }
}

#[test]
fn wrong_counts_and_sizes_are_repaired_with_a_warning() {
    let data: Vec<u8> = (0..20).collect();
    let repairs: [&[(usize, u32)]; 7] =
        [&[(4, 24)], &[(76, 0)], &[(28, 9)], &[(28, 1)], &[(140, 0)], &[(80, 0)], &[(128, 27)]];
    for repair in repairs {
        let kept = convert(&patched(rgba_chain(2, &data), repair), "existing_mips=keep");
        assert_eq!((kept.surface(0, 1), kept.warnings()), (&data[16..], vec!["header_repaired"]), "{repair:?}");
    }
    let faces_as_elements = convert(&patched(dx10(28, 1, 1, &[7; 24]), &[(136, 4), (140, 6)]), "header=dx10");
    assert_eq!((faces_as_elements.word(140), faces_as_elements.warnings()), (1, vec!["header_repaired"]));
}

#[test]
fn a_cut_off_tail_is_regenerated_and_a_cut_off_level_0_refused() {
    for len in [16, 19] {
        let repaired = convert(&rgba_chain(2, &vec![8; len]), "existing_mips=keep");
        assert_eq!((repaired.rgba8(0, 1), repaired.warnings()), (vec![[8; 4]], vec!["truncated_mips"]));
    }
    refusal(&rgba_chain(2, &[8; 15]), "", ErrorCode::UnreadableInput);
    let two_layers = |len| patched(rgba_chain(2, &[vec![1; 20], vec![2; len]].concat()), &[(140, 2)]);
    assert_eq!(convert(&two_layers(17), "").rgba8(1, 1), [[2; 4]]);
    refusal(&two_layers(15), "", ErrorCode::UnreadableInput);
}

#[test]
fn sources_outside_the_table_convert_when_a_format_is_named() {
    let shared_exponent = dx10(67, 1, 1, &(256u32 | 128 << 9 | 17 << 27).to_le_bytes());
    assert!(
        refusal(&shared_exponent, "", ErrorCode::UnsupportedFormat)
            .would_pass()
            .contains(&"format=R32G32B32A32_FLOAT".into())
    );
    assert_eq!(floats_of(&shared_exponent), [[2.0, 1.0, 0.0, 1.0]]);
    for (format, height, data) in [(107, 1, &[235, 128, 16, 128][..]), (103, 2, &[235, 16, 235, 16, 128, 128])] {
        assert_eq!(texels_of(&dx10(format, 2, height, data))[..2], [[255; 4], [0, 0, 0, 255]]);
        assert_survives_damage(&dx10(format, 2, height, data));
    }
    refusal(&dx10(30, 1, 1, &[0; 4]), "format=rgba8", ErrorCode::UnsupportedFormat);
}

#[test]
fn auto_writes_a_legacy_header_only_where_it_says_everything() {
    let source = png(4, 4, |_, _| [200, 100, 50, 255]);
    let cases = [
        ("rgba8", false),
        ("rgb565", false),
        ("rgba16f", false),
        ("dxt5", false),
        ("rgba8_srgb", true),
        ("r8", true),
        ("rgb10a2", true),
        ("bc7", true),
    ];
    for (format, dx10) in cases {
        let written = convert(&source, &format!("format={format}"));
        assert_eq!(written.is_dx10(), dx10, "{format}");
        assert!(
            !written.surface(0, 2).is_empty() && convert(&written.file, "existing_mips=keep").file == written.file,
            "{format}"
        );
    }
    assert_eq!(convert(&source, "header=legacy").warnings(), ["header_lossy"]);
    refusal(&source, "header=legacy&format=bc7", ErrorCode::InvalidOption);
    assert_eq!(&convert(&source, "format=bc3&alpha=premultiply").file[84..88], b"DXT4");
}
