//! Joins the shader files, after the constants that they share with the CPU back end.

use super::blocks::ATLAS_BLOCKS;
use super::params::{Kernel, feature};
use crate::downsample::recipe::{LEAST_WEIGHT, SHORTEST_NORMAL_SQUARED};
use crate::downsample::srgb::{self, coarse};
use crate::plan::Edge;
use crate::texture::Encoding;

const FILES: [&str; 6] = [
    include_str!("params.wgsl"),
    include_str!("exact.wgsl"),
    include_str!("texels.wgsl"),
    include_str!("fused.wgsl"),
    include_str!("separable.wgsl"),
    include_str!("blocks.wgsl"),
];

impl Kernel {
    pub fn entry_point(self) -> &'static str {
        match self {
            Self::Fused => "fused",
            Self::Across => "across",
            Self::Down => "down",
            Self::GatherBlocks => "gather_blocks",
            Self::CopyOnly => "copy_only",
        }
    }
}

/// Horner's rule, written out.
fn polynomial(name: &str, coefficients: &[f32]) -> String {
    let terms = coefficients.iter().rev().map(|coefficient| format!("vec4f({coefficient:e}f)"));
    let sum = terms.reduce(|sum, term| format!("add(mul({sum}, x), {term})")).unwrap_or_default();
    format!("fn {name}_polynomial(x: vec4f) -> vec4f {{ return {sum}; }}")
}

pub(super) fn source() -> String {
    let numbers = [
        ("SNORM", Encoding::Snorm as u32),
        ("CONSTANT_ONE", Encoding::One as u32),
        ("WRAP", Edge::Wrap as u32),
        ("MIRROR", Edge::Mirror as u32),
        ("ATLAS_BLOCKS", ATLAS_BLOCKS),
    ];
    let floats = [
        ("LEAST_WEIGHT", LEAST_WEIGHT),
        ("SHORTEST_NORMAL_SQUARED", SHORTEST_NORMAL_SQUARED),
        ("ENCODED_KNEE", srgb::ENCODED_KNEE),
        ("LINEAR_KNEE", srgb::LINEAR_KNEE),
        ("SLOPE", srgb::SLOPE),
        ("LAST_STRAIGHT_CODE", coarse::LAST_STRAIGHT_CODE),
        ("LIGHT_KNEE", coarse::LIGHT_KNEE),
        ("LIGHT_PER_CODE", coarse::LIGHT_PER_CODE),
        ("CODE_PER_LIGHT", coarse::CODE_PER_LIGHT),
        ("INVERSE_SLOPE", 1.0 / srgb::SLOPE),
        ("DECODE_SCALE", srgb::DECODE_SCALE),
        ("DECODE_BIAS", srgb::DECODE_BIAS),
    ];
    let mut parts: Vec<String> =
        feature::ALL.iter().chain(&numbers).map(|(name, value)| format!("const {name} = {value}u;")).collect();
    parts.extend(floats.map(|(name, value)| format!("const {name} = {value:e}f;")));
    parts.extend([
        polynomial("coarse_decode", &coarse::DECODE),
        polynomial("coarse_encode", &coarse::ENCODE),
        polynomial("decode", &srgb::DECODE),
        polynomial("encode", &srgb::ENCODE),
    ]);
    parts.extend(FILES.map(String::from));
    parts.join("\n")
}

#[cfg(test)]
mod tests {
    use wgpu::naga;

    use super::super::params::LAYOUTS;

    #[test]
    fn the_shaders_validate_and_their_structures_match_the_hosts() {
        let source = super::source();
        let module =
            naga::front::wgsl::parse_str(&source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
        naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::empty())
            .validate(&module)
            .unwrap();
        for (name, fields) in LAYOUTS {
            let (_, declared) = module.types.iter().find(|(_, kind)| kind.name.as_deref() == Some(name)).unwrap();
            let naga::TypeInner::Struct { members, .. } = &declared.inner else { panic!("{name} is no structure") };
            let members: Vec<_> =
                members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize)).collect();
            assert_eq!(members, *fields, "{name}");
        }
    }
}
