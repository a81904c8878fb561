//! What the first walk over the inputs finds, as hashes: which outputs would clash, with each other or with a source.

use std::collections::HashSet;
use std::path::Path;

use twox_hash::XxHash3_128;

use super::file::File;
use super::inputs::Input;
use crate::plan::Container;

/// Shards rely on this being the same on every machine and in every release.
pub(super) fn stable_hash(text: &[u8]) -> u64 {
    XxHash3_128::oneshot(text) as u64
}

fn path_hash(path: &Path) -> u64 {
    stable_hash(path.as_os_str().as_encoded_bytes())
}

/// A folder often has a KTX2 beside the picture that it was made of. The DDS is then made of the picture.
fn gives_way(input: &Input) -> bool {
    input.own_container() == Some(Container::Ktx2) && input.container == Container::Dds
}

#[derive(Default)]
pub(super) struct Census {
    contested_outputs: HashSet<u64>,
    /// Those that a KTX2 leaves to another source.
    yielded_outputs: HashSet<u64>,
    /// Sorted. Only those with a name that an output can have.
    sources: Vec<u64>,
    pub is_empty: bool,
}

impl Census {
    pub fn take(inputs: impl Iterator<Item = Input>, root: &File) -> Self {
        let (mut census, mut outputs, mut yielding) =
            (Self { is_empty: true, ..Self::default() }, Vec::new(), Vec::new());
        for input in inputs {
            census.is_empty = false;
            let Ok(file) = &input.file else { continue };
            if gives_way(&input) { &mut yielding } else { &mut outputs }.push(path_hash(&input.output_path(root)));
            census.sources.extend(input.own_container().map(|_| path_hash(&file.identity())));
        }
        outputs.sort_unstable();
        census.yielded_outputs = yielding.extract_if(.., |output| outputs.binary_search(output).is_ok()).collect();
        outputs.extend(yielding);
        outputs.sort_unstable();
        census.contested_outputs = outputs.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect();
        census.sources.sort_unstable();
        census
    }

    pub fn passes_over(&self, input: &Input, output_path: &Path) -> bool {
        gives_way(input) && self.yielded_outputs.contains(&path_hash(output_path))
    }

    pub fn is_contested(&self, output_path: &Path) -> bool {
        self.contested_outputs.contains(&path_hash(output_path))
    }

    pub fn is_source(&self, file: &File) -> bool {
        self.sources.binary_search(&path_hash(&file.identity())).is_ok()
    }
}
