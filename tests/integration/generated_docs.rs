//! Keeps the generated parts of the docs current. `UPDATE_DOCS=1 cargo test` rewrites them.

use std::sync::Mutex;

pub fn table<const N: usize>(heading: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let lines = [heading.map(String::from), std::array::from_fn(|_| "---".into())].into_iter().chain(rows);
    lines.map(|cells| format!("| {} |\n", cells.join(" | "))).collect()
}

/// The text between `<!-- NAME -->` and the next `<!-- end -->` must be `content`.
pub fn assert_current(page: &str, name: &str, content: &str) {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = ONE_AT_A_TIME.lock();
    let path = format!("{}/{page}", env!("CARGO_MANIFEST_DIR"));
    let (text, marker) = (std::fs::read_to_string(&path).unwrap(), format!("<!-- {name} -->\n"));
    let (before, rest) = text.split_once(&marker).unwrap_or_else(|| panic!("{page} has no {marker}"));
    let (current, after) = rest.split_at(rest.find("<!-- end -->").unwrap());
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, [before, &marker, content, after].concat()).unwrap();
    } else {
        assert_eq!(current, content, "{page} is stale; run UPDATE_DOCS=1 cargo test");
    }
}
