//! What each option does to the numbers, on both back ends.

use mipforge::ErrorCode;

use crate::support::*;

fn row(texels: &[[u8; 4]]) -> Vec<u8> {
    png(texels.len() as u32, 1, |x, _| texels[x as usize])
}

/// Level 1 of two texels, which both back ends must agree on.
fn mean(texels: [[u8; 4]; 2], query: &str) -> [u8; 4] {
    let [cpu, gpu] = BOTH.map(|converter| convert_on(converter, &row(&texels), query).rgba8(0, 1)[0]);
    assert_eq!(cpu, gpu, "{query}");
    cpu
}

#[test]
fn colour_is_averaged_as_light_unless_it_is_data() {
    let checker = [[0, 0, 0, 255], [255; 4]];
    assert_eq!(
        ["", "format=rgba8", "format=rgba8&color_space=srgb", "color_space=linear"]
            .map(|query| mean(checker, query)[0]),
        [188, 128, 188, 128]
    );
}

#[test]
fn hidden_colour_neither_leaks_nor_turns_black() {
    let edge = [[255, 0, 0, 255], [0, 255, 0, 0]];
    assert_eq!((mean(edge, ""), mean(edge, "alpha=data")), ([255, 0, 0, 128], [188, 188, 0, 128]));
    for filter in ["box", "lanczos"] {
        assert_eq!(mean([[200, 100, 50, 0]; 2], &format!("filter={filter}")), [200, 100, 50, 0]);
    }
}

#[test]
fn ringing_leaves_no_wild_colour_beside_a_cut_out() {
    let leaf = png(64, 64, |x, y| {
        if (x * x + y * y) / 300 % 2 == 0 { [60 + (x % 7) as u8 * 5, 140, 40, 255] } else { [70, 140, 40, 0] }
    });
    let chain = convert(&leaf, "filter=lanczos");
    assert!(
        (1..7).flat_map(|level| chain.rgba8(0, level)).all(|texel| (40..110).contains(&texel[0]) && texel[1] == 140)
    );
}

#[test]
fn level_0_changes_only_where_the_output_cannot_mean_it() {
    let source = row(&[[188, 0, 255, 255]]);
    let light = convert(&source, "format=rgba32f&color_space=srgb");
    assert!((light.floats(0, 0)[0][0] - 0.502_886).abs() < 1e-6);
    assert_eq!(convert(&light.file, "format=rgba8_srgb").rgba8(0, 0), [[188, 0, 255, 255]]);
    assert_eq!(floats_of(&source), [[188.0 / 255.0, 0.0, 1.0, 1.0]]);
    let signed = convert(&source, "format=rgba8_snorm");
    assert_eq!((signed.rgba8(0, 0), texels_of(&signed.file)), (vec![[60, 0x81, 127, 127]], vec![[188, 0, 255, 255]]));
}

#[test]
fn premultiplying_happens_once_in_linear_light() {
    for converter in BOTH {
        let once = convert_on(converter, &row(&[[255, 255, 255, 128]; 2]), "alpha=premultiply");
        for dds in [convert_on(converter, &once.file, ""), convert_on(converter, &once.file, "alpha=premultiply"), once]
        {
            assert_eq!(
                (dds.word(144), dds.rgba8(0, 0)[0], dds.rgba8(0, 1)[0]),
                (2, [188, 188, 188, 128], [188, 188, 188, 128])
            );
        }
    }
}

#[test]
fn a_fence_keeps_its_coverage_though_its_texels_are_equal() {
    for (side, spacing) in [(64, 8), (128, 4), (90, 6)] {
        let source =
            png(side, side, |x, y| [200, 200, 200, if x % spacing == 0 || y % spacing == 0 { 255 } else { 0 }]);
        let [on_cpu, on_gpu] = BOTH.map(|converter| convert_on(converter, &source, "alpha_cutoff=0.5"));
        assert!(on_cpu.file == on_gpu.file, "{side}");
        let coverage = |level| {
            let texels = on_cpu.rgba8(0, level);
            texels.iter().filter(|texel| texel[3] > 127).count() as f64 / texels.len() as f64
        };
        (1..5).for_each(|level| assert!((coverage(level) - coverage(0)).abs() < 0.035, "{side}, level {level}"));
    }
}

#[test]
fn foliage_keeps_its_coverage_and_its_extremes() {
    let alpha = |x: u32, y: u32| {
        if x < 16 {
            255
        } else if x < 32 {
            0
        } else {
            (fastrand::Rng::with_seed(u64::from(y * 256 + x)).f32().powi(3) * 255.0) as u8
        }
    };
    let source = png(256, 256, |x, y| [0, 200, 0, alpha(x, y)]);
    let coverage = |dds: &Dds, level| {
        dds.rgba8(0, level).iter().filter(|texel| texel[3] > 127).count() as f32 / dds.rgba8(0, level).len() as f32
    };
    assert!(coverage(&convert(&source, ""), 3) < 0.1);
    let completed = convert(&convert(&source, "mip_levels=2").file, "existing_mips=keep&alpha_cutoff=0.5");
    assert!((coverage(&completed, 3) - coverage(&completed, 0)).abs() < 0.01, "level 0 sets the share, not level 1");
    for converter in BOTH {
        let kept = convert_on(converter, &source, "alpha_cutoff=0.5");
        for level in 1..5 {
            assert!((coverage(&kept, level) - coverage(&kept, 0)).abs() < 0.01, "level {level}");
            assert_eq!([0, 16 >> level].map(|x| kept.rgba8(0, level)[x][3]), [255, 0]);
        }
    }
}

#[test]
fn normals_have_unit_length_and_opposites_give_plus_z() {
    assert_eq!(mean([[218, 128, 218, 255], [37, 128, 218, 255]], "normal_map=true"), [128, 128, 255, 255]);
    assert_eq!(mean([[255, 128, 128, 255], [0, 128, 128, 255]], "normal_map=true"), [128, 128, 255, 255]);
    for converter in BOTH {
        // 45 degrees and upright: the mean of X and Y alone would be 0.354.
        let rebuilt = convert_on(converter, &dx10(51, 2, 1, &[90, 0, 0, 0]), "normal_map=true&format=rgba32f");
        let ([_, _, z, _], [x, _, mean_z, _]) = (rebuilt.floats(0, 0)[0], rebuilt.floats(0, 1)[0]);
        assert!((z - 0.7055).abs() < 1e-3 && (x - 0.3837).abs() < 1e-3 && (x.hypot(mean_z) - 1.0).abs() < 1e-6);
    }
    for flat in [[0.0, 0.0, 1.0, 1.0], [0.5, 0.5, 1.0, 1.0]] {
        assert_eq!(convert(&float_dds(2, 1, &[flat; 2]), "normal_map=true").floats(0, 1), [flat]);
    }
}

#[test]
fn swizzle_comes_before_flip_green() {
    assert_eq!(mean([[10, 20, 30, 40]; 2], "swizzle=ab01&flip_green=true"), [40, 225, 0, 255]);
    assert_eq!(convert(&row(&[[10, 20, 30, 40]]), "swizzle=ab01&flip_green=true").rgba8(0, 0), [[40, 225, 0, 255]]);
}

#[test]
fn swizzled_constants_reach_every_level() {
    for converter in BOTH {
        let opaque = convert_on(converter, &row(&[[200, 100, 50, 128]; 2]), "swizzle=rg01");
        assert_eq!([0, 1].map(|level| opaque.rgba8(0, level)[0]), [[200, 100, 0, 255]; 2]);
        let constant = convert_on(converter, &float_dds(2, 1, &[[7.0; 4]; 2]), "swizzle=0101");
        assert_eq!([0, 1].map(|level| constant.floats(0, level)[0]), [[0.0, 1.0, 0.0, 1.0]; 2]);
    }
}

#[test]
fn hdr_levels_are_finite_unclamped_and_never_ring_negative() {
    let mut texels = [[0.1, 0.1, -0.1, 1.0]; 16];
    texels[8] = [10_000.0, f32::NAN, -0.1, 1.0];
    for converter in BOTH {
        let sharp = convert_on(converter, &float_dds(16, 1, &texels), "filter=lanczos");
        assert_eq!(sharp.warnings(), ["non_finite"]);
        assert!(
            sharp.floats(0, 1).iter().all(|texel| texel[0] >= 0.0 && texel[1].is_finite() && texel[2] < 0.0)
                && sharp.floats(0, 1)[4][0] > 1000.0
        );
        let extreme = float_dds(3, 1, &[[f32::INFINITY, f32::MIN, 1e6, 1.0]; 3]);
        assert!(
            convert_on(converter, &extreme, "").floats(0, 1)[0].iter().all(|value| value.is_finite() && *value != 0.0)
        );
        let halves = convert_on(converter, &extreme, "format=rgba16f");
        assert_eq!(
            (&halves.surface(0, 1)[..6], halves.warnings()),
            (&[0xff, 0x7b, 0xff, 0xfb, 0xff, 0x7b][..], vec!["non_finite", "clipped"])
        );
    }
}

#[test]
fn every_option_that_a_refusal_offers_works() {
    let cases = [
        ((12, 12), "feature_level=9_3"),
        ((3000, 4), "feature_level=9_1"),
        ((6, 6), "format=bc7&feature_level=10_0"),
        ((6, 6), "format=bc1"),
        ((4, 4), "format=rgb32f&feature_level=9_1"),
    ];
    for ((width, height), query) in cases {
        let source = png(width, height, |_, _| [1, 2, 3, 255]);
        let error = CPU.convert(&source[..], &options(query)).unwrap_err();
        assert!(error.would_pass().len() >= 2 && error.min_feature_level().is_some(), "{error}");
        for change in error.would_pass() {
            assert!(error.detail().contains(change));
            convert(&source, &format!("{query}&{change}"));
        }
    }
}

#[test]
fn adapt_and_passthrough_say_what_they_did() {
    let source = png(3000, 100, |_, _| [1, 2, 3, 255]);
    let adapted = convert(&source, "feature_level=9_1&format=bc7&on_unsupported=adapt");
    assert_eq!((adapted.chain.format(), adapted.chain.width(), adapted.chain.height()), ("BC3_UNORM", 2048, 64));
    assert_eq!(adapted.warnings(), ["format_adapted", "size_adapted"]);
    let passed = convert(&source, "feature_level=9_1&on_unsupported=passthrough");
    assert_eq!((passed.chain.mip_levels(), passed.warnings()), (1, vec!["no_autogen"]));
    let integers = dx10(62, 2, 2, &[1, 2, 3, 4]);
    assert_eq!(convert(&integers, "on_unsupported=passthrough").file, integers);
    refusal(&source, "mip_levels=13", ErrorCode::InvalidOption);
}
