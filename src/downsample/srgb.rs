//! The sRGB curves as polynomials, which vectorise and give the same bits everywhere.
//!
//! Each is a minimax fit, lowest power first, pinned so that 1 maps to exactly 1.

/// Under these, the curve is a straight line.
pub(super) const ENCODED_KNEE: f32 = 0.04045;
pub(super) const LINEAR_KNEE: f32 = 0.003_130_8;
pub(super) const SLOPE: f32 = 12.92;

/// Linear light from an encoded value, within 0.004 of an 8-bit step.
pub(super) const DECODE_8_BIT: [f32; 7] =
    [0.000_876_500_7, 0.034_344_476, 0.499_774_55, 0.764_340_94, -0.524_758_46, 0.306_817_35, -0.081_395_37];

/// With t = (encoded + 0.055) / 1.055, light is t squared times this of the root of t, within one part in a million.
pub(super) const DECODE: [f32; 8] =
    [0.027_753_467, 1.433_569_3, -1.287_509_9, 2.047_407, -2.398_99, 1.822_590_2, -0.796_032_67, 0.151_212_54];
pub(super) const DECODE_SCALE: f32 = 1.0 / 1.055;
pub(super) const DECODE_BIAS: f32 = 1.0 - DECODE_SCALE;

/// The encoded value from the fourth root of linear light, within 0.11 of a 16-bit step.
pub(super) const ENCODE: [f32; 7] =
    [-0.059_589_72, 0.140_165_17, 1.363_029_5, -0.845_395_74, 0.646_580_4, -0.310_820_97, 0.066_031_36];
