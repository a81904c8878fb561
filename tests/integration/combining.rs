//! Several files as hand-made levels, or as channels.

use mipforge::ErrorCode;

use crate::support::*;

fn picture(seed: u64, width: u32, height: u32) -> Vec<u8> {
    png(width, height, |x, y| noise(seed, x, y))
}

fn refusal_of(parts: Vec<Vec<u8>>, query: &str) -> String {
    let error = CPU.convert_parts(parts, &options(query)).unwrap_err();
    assert!(matches!(error.code(), ErrorCode::UnsupportedShape | ErrorCode::InvalidOption), "{error}");
    error.detail().into()
}

#[test]
fn hand_made_levels_stay_and_the_rest_come_from_the_last() {
    let parts = [picture(0, 37, 22), picture(1, 18, 11), picture(2, 9, 5)];
    let (dds, rest) = (on_both(&parts, "combine=levels"), convert(&parts[2], ""));
    assert_eq!(dds.chain.mip_levels(), 6);
    assert!((0..3).all(|level| dds.rgba8(0, level) == texels_of(&parts[level])));
    assert!((1..4).all(|level| dds.rgba8(0, 2 + level) == rest.rgba8(0, level)));
}

#[test]
fn hand_made_blocks_are_copied_and_the_last_file_may_bring_its_own_levels() {
    let [top, rest] = [(0, 16), (1, 8)].map(|(seed, side)| convert(&picture(seed, side, side), "format=bc3"));
    let dds = from_parts([top.file.clone(), rest.file.clone()], "combine=levels");
    assert_eq!(dds.surface(0, 0), top.surface(0, 0));
    assert!((0..4).all(|level| dds.surface(0, 1 + level) == rest.surface(0, level)));
}

#[test]
fn levels_may_be_faces_layers_or_slices() {
    let sized =
        |sides: &[u32]| sides.iter().zip(0..).map(|(&side, seed)| picture(seed, side, side)).collect::<Vec<_>>();
    let faces = sized(&[[6; 6], [3; 6]].concat());
    assert_eq!(on_both(&faces, "combine=levels&shape=cube").rgba8(4, 1), texels_of(&faces[10]));
    let layers = sized(&[4, 4, 2, 2]);
    assert_eq!(on_both(&layers, "combine=levels&shape=array").rgba8(0, 1), texels_of(&layers[2]));
    let slices = sized(&[4, 4, 4, 4, 2, 2]);
    assert_eq!(
        on_both(&slices, "combine=levels&shape=volume").rgba8(0, 1),
        [texels_of(&slices[4]), texels_of(&slices[5])].concat()
    );
}

#[test]
fn a_level_that_does_not_fit_is_refused_with_the_size_wanted() {
    let detail = refusal_of(vec![picture(0, 10, 6), picture(0, 5, 3), picture(0, 2, 2)], "combine=levels");
    assert!(detail.starts_with("file 3 of 3: it is 2x2, but level 2 must be 2x1"), "{detail}");
    assert!(refusal_of(vec![picture(0, 1, 1); 2], "combine=levels").contains("the last of 1x1 is level 0"));
    assert!(refusal_of(vec![picture(0, 4, 4), picture(0, 2, 2)], "").contains("combine=levels"));
    assert!(
        refusal_of(vec![picture(0, 4, 4), picture(0, 2, 2)], "combine=levels&width=8")
            .contains("combine=levels cannot keep")
    );
}

#[test]
fn each_files_first_channel_becomes_one_of_the_textures() {
    for count in 1..=4 {
        let parts: Vec<_> = (0..count).map(|seed| picture(seed, 13, 7)).collect();
        let value =
            |channel: u64, x, y| if channel < count { noise(channel, x, y)[0] } else { 255 * u8::from(channel == 3) };
        let packed = png(13, 7, |x, y| [0, 1, 2, 3].map(|channel| value(channel, x, y)));
        assert!(
            on_both(&parts, "combine=channels").file == convert(&packed, "color_space=linear&alpha=data").file,
            "{count}"
        );
    }
}

#[test]
fn channels_of_different_depths_lose_nothing() {
    let deep = png_with(1, 1, png::ColorType::Grayscale, png::BitDepth::Sixteen, &[1, 2], |_| {});
    let mixed = from_parts([png(1, 1, |_, _| [3; 4]), deep, dx10(65, 1, 1, &[9])], "combine=channels");
    assert_eq!(mixed.surface(0, 0), [3, 3, 2, 1, 9, 9, 255, 255]);
    let floats = from_parts([float_dds(1, 1, &[[-7.5; 4]]), png(1, 1, |_, _| [51; 4])], "combine=channels");
    assert_eq!(floats.floats(0, 0), [[-7.5, 0.2, 0.0, 1.0]]);
}

#[test]
fn channels_that_do_not_fit_are_refused() {
    let detail = refusal_of(vec![picture(0, 4, 4), picture(0, 4, 2)], "combine=channels");
    assert!(detail.starts_with("file 2 of 2: it is 4x2, but each channel must be 4x4"), "{detail}");
    assert!(refusal_of(vec![picture(0, 4, 4); 5], "combine=channels").contains("not 5"));
}
