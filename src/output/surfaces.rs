//! A texture's finished bytes, before any container has them.

use std::ops::Range;

use bytes::Bytes;

use crate::texture::Description;

pub(crate) struct Surfaces {
    levels: u32,
    /// By layer, then level. A run of levels that were made together is one piece, in the place of its first.
    pieces: Vec<Bytes>,
}

impl Surfaces {
    pub fn new(texture: &Description) -> Self {
        Self { levels: texture.levels, pieces: vec![Bytes::new(); (texture.layers * texture.levels) as usize] }
    }

    /// Shares `bytes` out evenly between `layers`. Each share holds one level or more, from `level` on.
    pub fn place(&mut self, level: u32, layers: Range<u32>, bytes: Bytes) {
        let len = bytes.len() / layers.len();
        for (index, layer) in layers.enumerate() {
            self.pieces[(layer * self.levels + level) as usize] = bytes.slice(index * len..(index + 1) * len);
        }
    }

    pub(super) fn layer_by_layer(self) -> impl Iterator<Item = Bytes> {
        self.pieces.into_iter().filter(|piece| !piece.is_empty())
    }
}
