//! Builds the files of `cases/` into the program, for `meniscus example`.

use std::path::Path;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=cases");
    let folder = Path::new(&env::var_os("CARGO_MANIFEST_DIR").expect("set by cargo")).join("cases");
    let mut files: Vec<_> = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?;
    files.retain(|path| path.extension().is_some_and(|extension| extension == "toml" || extension == "png"));
    files.sort();
    let entry = |path: &Path| format!("({:?}, include_bytes!({path:?})),", path.file_name().unwrap_or_default());
    let entries: String = files.iter().map(|path| entry(path)).collect();
    fs::write(Path::new(&env::var_os("OUT_DIR").expect("set by cargo")).join("cases.rs"), format!("&[{entries}]"))
}
