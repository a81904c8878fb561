//! BC7's mode 6 for opaque blocks. Alpha shares each endpoint's lowest bit with colour, so it is 255
//! only if all six colour values are odd.

use super::INDEX_WEIGHTS;

/// The alpha endpoints, and the two shared bits after them.
pub(super) const OPAQUE: u128 = 0xffff << 49;

/// For R, G and B, the upper seven bits of both endpoints.
type Endpoints = [[i32; 2]; 3];

/// Makes a block opaque, and wins back most of what that costs its colours.
pub(super) fn refit_opaque(block: u128, texels: &[[u8; 4]; 16]) -> u128 {
    let colours: [[i32; 16]; 3] = std::array::from_fn(|c| texels.map(|texel| texel[c].into()));
    let stored_index = |texel: usize| if texel == 0 { block >> 65 & 7 } else { block >> (64 + 4 * texel) & 15 };
    let weights: [i32; 16] = std::array::from_fn(|texel| INDEX_WEIGHTS[stored_index(texel) as usize]);
    let mut ends: Endpoints = colours.map(|values| fit(&values, &weights));
    let mut indices = nearest_indices(&colours, &ends);

    // The first texel's index has no top bit.
    if indices[0] >= 8 {
        ends.iter_mut().for_each(|pair| pair.reverse());
        indices = indices.map(|index| 15 - index);
    }
    let ends = ends.as_flattened().iter().zip((7..).step_by(7)).map(|(&end, at)| (end as u128) << at);
    let indices = (0..16).map(|texel| (indices[texel] as u128) << if texel == 0 { 65 } else { 64 + 4 * texel });
    ends.chain(indices).fold(1 << 6 | OPAQUE, |block, bits| block | bits)
}

fn decoded([first, second]: [i32; 2], weight: i32) -> i32 {
    ((2 * first + 1) * (64 - weight) + (2 * second + 1) * weight + 32) >> 6
}

/// The best of the four pairs of odd values around one channel's least-squares line.
fn fit(values: &[i32; 16], weights: &[i32; 16]) -> [i32; 2] {
    let sum = |term: &dyn Fn(usize) -> i32| (0..16).map(term).sum::<i32>() as f32;
    let (weight, value) = (sum(&|i| weights[i]), sum(&|i| values[i]));
    let spread = 16.0 * sum(&|i| weights[i] * weights[i]) - weight * weight;
    let slope = (16.0 * sum(&|i| weights[i] * values[i]) - weight * value) / spread.max(1.0);
    let start = (value - slope * weight) / 16.0;
    let [first, second] = [start, start + 64.0 * slope].map(|end| (((end - 1.0) / 2.0) as i32).clamp(0, 126));
    let candidates = [[first, second], [first + 1, second], [first, second + 1], [first + 1, second + 1]];
    let error = |&ends: &[i32; 2]| (0..16).map(|i| (decoded(ends, weights[i]) - values[i]).pow(2)).sum::<i32>();
    candidates.into_iter().min_by_key(error).unwrap_or_default()
}

fn nearest_indices(colours: &[[i32; 16]; 3], ends: &Endpoints) -> [i32; 16] {
    // The index rides in the low bits of the error, so that one minimum finds both.
    let mut best = [i32::MAX; 16];
    for (index, weight) in (0..).zip(INDEX_WEIGHTS) {
        let entry = ends.map(|pair| decoded(pair, weight));
        for (texel, best) in best.iter_mut().enumerate() {
            let error: i32 = (0..3).map(|c| (entry[c] - colours[c][texel]).pow(2)).sum();
            *best = (*best).min(error << 4 | index);
        }
    }
    best.map(|best| best & 15)
}
