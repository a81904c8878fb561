//! Expands patterns that a shell has left as they were, as cmd.exe and build tools do.

use std::path::{Path, PathBuf};

use globset::GlobBuilder;

fn is_pattern(path: &Path) -> bool {
    path.to_string_lossy().contains(['*', '?', '['])
}

/// Sorted, and without hidden files, as a shell would give them.
fn matches(pattern: &Path) -> Option<Vec<PathBuf>> {
    let folder = pattern.ancestors().find(|folder| !is_pattern(folder))?;
    let rest = pattern.strip_prefix(folder).ok()?;
    let text = rest.to_str()?.replace(std::path::MAIN_SEPARATOR, "/");
    let glob =
        GlobBuilder::new(&text).literal_separator(true).case_insensitive(cfg!(windows)).build().ok()?.compile_matcher();
    let start = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let depth = if text.contains("**") { usize::MAX } else { rest.iter().count() };
    let entries = walkdir::WalkDir::new(start).min_depth(1).max_depth(depth).follow_links(true).sort_by_file_name();
    let visible = entries.into_iter().filter_entry(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let relative = visible.filter_map(|entry| Some(entry.ok()?.path().strip_prefix(start).ok()?.to_owned()));
    Some(relative.filter(|path| glob.is_match(path)).map(|path| folder.join(path)).collect())
}

/// A name that exists, or matches nothing, stays as it is.
pub(super) fn expand(inputs: Vec<PathBuf>) -> Vec<PathBuf> {
    let expand_one = |input: PathBuf| {
        let may_expand = is_pattern(&input) && !input.exists() && !input.to_string_lossy().contains("://");
        may_expand.then(|| matches(&input)).flatten().filter(|found| !found.is_empty()).unwrap_or_else(|| vec![input])
    };
    inputs.into_iter().flat_map(expand_one).collect()
}
