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
    /// Names that differ only by case are one file.
    ignores_case: bool,
    pub is_empty: bool,
}

impl Census {
    pub fn take(inputs: impl Iterator<Item = Input>, root: &File) -> Self {
        let ignores_case = cfg!(any(windows, target_os = "macos")) && matches!(root, File::Local(_));
        let mut census = Self { ignores_case, is_empty: true, ..Self::default() };
        let (mut outputs, mut yielding) = (Vec::new(), Vec::new());
        for input in inputs {
            census.is_empty = false;
            let Ok(file) = &input.file else { continue };
            if gives_way(&input) { &mut yielding } else { &mut outputs }.push(census.hash(&input.output_path(root)));
            let source = input.own_container().map(|_| census.hash(&file.identity()));
            census.sources.extend(source);
        }
        outputs.sort_unstable();
        census.yielded_outputs = yielding.extract_if(.., |output| outputs.binary_search(output).is_ok()).collect();
        outputs.extend(yielding);
        outputs.sort_unstable();
        census.contested_outputs = outputs.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect();
        census.sources.sort_unstable();
        census
    }

    fn hash(&self, path: &Path) -> u64 {
        if self.ignores_case {
            stable_hash(path.to_string_lossy().to_lowercase().as_bytes())
        } else {
            stable_hash(path.as_os_str().as_encoded_bytes())
        }
    }

    pub fn passes_over(&self, input: &Input, output_path: &Path) -> bool {
        gives_way(input) && self.yielded_outputs.contains(&self.hash(output_path))
    }

    pub fn is_contested(&self, output_path: &Path) -> bool {
        self.contested_outputs.contains(&self.hash(output_path))
    }

    pub fn is_source(&self, file: &File) -> bool {
        self.sources.binary_search(&self.hash(&file.identity())).is_ok()
    }
}
