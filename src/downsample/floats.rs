//! Recipes by which edits get texels as `f32`, and give them back.

use super::recipe::{Load, Recipe, Store};
use crate::texture::Packing;

impl Recipe {
    /// Keeps the numbers, as far as `to` holds them.
    pub fn repacking(from: Packing, to: Packing) -> Self {
        Self { load: Load { divide: true, ..Load::plain(from) }, store: Store::plain(to) }
    }
}
