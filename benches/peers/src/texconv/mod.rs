//! `mipforge texconv` beside DirectXTex, the library that texconv is made of. `MIPFORGE_BIN` names the command.

mod agreement;
mod speed;

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::pictures::Pictures;

/// Converts all of `folder`'s files that match `pattern`, into its subfolder `out`.
fn texconv(folder: &Path, flags: &str, pattern: &str) {
    let mut command = Command::new(std::env::var_os("MIPFORGE_BIN").expect("MIPFORGE_BIN names no command"));
    command.args(["texconv", "-y", "-nogpu", "-o", "out", pattern]).args(flags.split_whitespace());
    let done = command.current_dir(folder).output().unwrap();
    assert!(done.status.success(), "{flags}: {}", String::from_utf8_lossy(&done.stdout));
}

fn new_folder(name: &str) -> PathBuf {
    let folder = std::env::temp_dir().join(format!("mipforge-{name}-{}", std::process::id()));
    std::fs::create_dir(&folder).unwrap();
    std::fs::create_dir(folder.join("out")).unwrap();
    folder
}

pub fn compare(pictures: &Pictures) {
    let (small, large) = (new_folder("agreement"), new_folder("speed"));
    agreement::check(&small);
    speed::compare(pictures, &large);
    [small, large].iter().for_each(|folder| std::fs::remove_dir_all(folder).unwrap());
}
