//! Arrays, cubes and volumes from files, views, and levels that are kept.

use mipforge::ErrorCode;

use crate::support::*;

fn solid(side: u32, red: u8) -> Vec<u8> {
    png(side, side, |_, _| [red, 0, 0, 255])
}

#[test]
fn parts_are_layers_faces_or_slices_in_order() {
    let parts = || (0..6).map(|index| solid(2, index * 40));
    for (shape, caps2) in [("auto", 0), ("array", 0), ("cube", 0xfe00)] {
        let dds = from_parts(parts(), &format!("shape={shape}"));
        assert_eq!((dds.word(112), [0, 1, 5].map(|layer| dds.rgba8(layer, 1)[0][0])), (caps2, [0, 40, 200]));
    }
    let volume = from_parts(parts(), "shape=volume&color_space=linear");
    assert_eq!(
        (volume.word(24), volume.rgba8(0, 1), volume.rgba8(0, 2)),
        (6, [20, 100, 180].map(|red| [red, 0, 0, 255]).into(), vec![[100, 0, 0, 255]])
    );
    assert_eq!(convert(&png(4, 1, |_, _| [0; 4]), "shape=1d").word(132), 2);
}

#[test]
fn parts_of_different_depths_are_widened_and_of_different_sizes_refused() {
    let deep = png_with(1, 1, png::ColorType::Grayscale, png::BitDepth::Sixteen, &[1, 2], |_| {});
    let mixed = from_parts([solid(1, 3), deep], "");
    assert_eq!((&mixed.surface(0, 0)[..2], &mixed.surface(1, 0)[..2]), (&[3, 3][..], &[2, 1][..]));
    let error = CPU.convert_parts([solid(2, 0), solid(4, 0)], &options("")).unwrap_err();
    assert!(error.code() == ErrorCode::UnsupportedShape && error.detail().starts_with("file 2 of 2"), "{error}");
}

/// A colour that varies smoothly with direction, at a texel of a face in Direct3D's layout.
fn sky(face: usize, x: u32, y: u32, side: u32) -> [u8; 4] {
    let [u, v] = [x, y].map(|at| (2 * at + 1) as f32 / side as f32 - 1.0);
    let direction = [[1.0, -v, -u], [-1.0, -v, u], [u, 1.0, v], [u, -1.0, -v], [u, -v, 1.0], [-u, -v, -1.0]][face];
    let [red, green, blue] = direction.map(|part| (127.5 + 127.0 * part / (1.0 + u * u + v * v).sqrt()) as u8);
    [red, green, blue, 255]
}

#[test]
fn a_cross_or_strip_gives_the_same_cube_as_six_files() {
    let cube = from_parts((0..6).map(|face| png(4, 4, |x, y| sky(face, x, y, 4))), "shape=cube");
    // Digits are faces; the vertical cross has its last one upside down.
    for cells in
        [&[".2..", "1405", ".3.."][..], &[".2.", "140", ".3.", ".5."], &["012345"], &["0", "1", "2", "3", "4", "5"]]
    {
        let image = png(4 * cells[0].len() as u32, 4 * cells.len() as u32, |x, y| {
            match cells[y as usize / 4].as_bytes()[x as usize / 4] {
                b'.' => [0; 4],
                b'5' if cells.len() == 4 => sky(5, 3 - x % 4, 3 - y % 4, 4),
                digit => sky(usize::from(digit - b'0'), x % 4, y % 4, 4),
            }
        });
        assert!(convert(&image, "shape=cube").file == cube.file, "{cells:?}");
    }
    refusal(&solid(8, 0), "shape=cube", ErrorCode::UnsupportedShape);
    let oblong =
        CPU.convert_parts(vec![png(8, 4, |_, _| [0; 4]); 6], &options("shape=cube&on_unsupported=passthrough"));
    assert_eq!(oblong.unwrap_err().code(), ErrorCode::UnsupportedShape);
}

#[test]
fn wide_filters_read_the_neighbouring_face_and_never_wrap() {
    for converter in BOTH {
        let only_front_is_lit = (0..6).map(|face| solid(8, if face == 4 { 240 } else { 0 }));
        let cube = Dds::new(
            converter
                .convert_parts(only_front_is_lit, &options("shape=cube&filter=triangle&edge=wrap&color_space=linear"))
                .unwrap(),
        );
        // The texel of each face that touches the middle of an edge of +Z; an eighth of the weight lies across.
        assert_eq!([(0, 4), (1, 7), (2, 13), (3, 1)].map(|(face, at)| cube.rgba8(face, 1)[at][0]), [30; 4]);
        assert_eq!((cube.rgba8(4, 1)[4][0], cube.rgba8(0, 1)[7][0], cube.rgba8(5, 1)[4][0]), (210, 0, 0));
    }
}

/// Two layers of 8x8 with four levels, each a solid 10 * layer + level.
fn painted() -> Vec<u8> {
    let data: Vec<u8> =
        (0..2).flat_map(|layer| (0..4).flat_map(move |level| vec![10 * layer + level; 256 >> (2 * level)])).collect();
    patched(dx10(28, 8, 8, &data), &[(28, 4), (140, 2)])
}

fn values(dds: &Dds) -> [[u8; 4]; 2] {
    [0, 1].map(|layer| [0, 1, 2, 3].map(|level| dds.rgba8(layer, level)[0][0]))
}

#[test]
fn supplied_levels_are_regenerated_kept_or_seen_through_a_view() {
    for converter in BOTH {
        let with = |query| values(&convert_on(converter, &painted(), query));
        assert_eq!(with(""), [[0; 4], [10; 4]]);
        assert_eq!(with("existing_mips=keep"), [[0, 1, 2, 3], [10, 11, 12, 13]]);
        assert_eq!(with("view_first_mip=1&view_mip_levels=2&view_first_layer=1"), [[0, 1, 2, 3], [10, 11, 11, 13]]);
        assert_eq!(with("view_first_mip=1&view_mip_levels=-1&view_layers=1"), [[0, 1, 1, 1], [10, 11, 12, 13]]);
        let two_levels = convert(&painted(), "existing_mips=keep&mip_levels=2");
        assert_eq!(
            values(&convert_on(converter, &two_levels.file, "existing_mips=keep&format=bgra8")),
            [[0, 1, 1, 1], [10, 11, 11, 11]]
        );
    }
}

#[test]
fn a_view_must_fit_its_source() {
    for query in [
        "view_first_mip=4",
        "view_first_layer=1&view_layers=2",
        "view_first_mip=1&format=bc1",
        "view_layers=1&max_size=4",
    ] {
        assert!(refusal(&painted(), query, ErrorCode::InvalidOption).detail().contains("view_"));
    }
    refusal(&solid(4, 0), "view_first_mip=0", ErrorCode::InvalidOption);
}

#[test]
fn a_damaged_ktx2_is_read_whole_or_refused() {
    let file = png(6, 5, |x, y| noise(13, x, y));
    for query in
        ["format=rgba8", "format=rgb565&allow_optional=true&supercompression=zstd", "format=bc1&width=8&height=8"]
    {
        assert_survives_damage(&convert(&file, &format!("container=ktx2&{query}")).file);
    }
}
