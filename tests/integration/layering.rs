//! Imports go one way: a module uses only groups that stand above its own in `lib.rs`.

use std::fs;
use std::path::Path;

fn sources(path: &Path) -> Vec<String> {
    match fs::read_dir(path) {
        _ if path.ends_with("tests") => Vec::new(),
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) if path.extension().is_some_and(|extension| extension != "rs") => Vec::new(),
        Err(_) => vec![fs::read_to_string(path.with_extension("rs")).unwrap()],
    }
}

/// The top-level modules that `crate::` paths in a file start with.
fn used_modules(source: &str) -> Vec<&str> {
    let name = |text: &'_ str| {
        text.trim().find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(text.trim().len())
    };
    let paths = source.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    paths.map(|path| &path.trim()[..name(path)]).collect()
}

#[test]
fn imports_go_one_way() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let lib = fs::read_to_string(root.join("lib.rs")).unwrap();
    let declared = |group: &'_ str| {
        group
            .lines()
            .filter_map(|line| Some(line.split_once("mod ")?.1.strip_suffix(';')?.to_owned()))
            .collect::<Vec<_>>()
    };
    let groups: Vec<_> = lib.split("\n\n").map(declared).filter(|group| !group.is_empty()).collect();
    assert!(groups.len() > 10, "{groups:?}");
    for (row, group) in groups.iter().enumerate() {
        for module in group {
            for source in sources(&root.join(module)) {
                let is_allowed =
                    |used: &&str| used == module || groups[..row].iter().flatten().any(|above| above == used);
                assert_eq!(
                    used_modules(&source).into_iter().find(|used| !is_allowed(used)),
                    None,
                    "{module} imports from below or beside it"
                );
                let may_name_simd = module == "downsample" || source.contains("pub(super) struct Floats");
                assert!(may_name_simd || !source.contains("fearless_simd"), "{module} names the SIMD library");
            }
        }
    }
}
