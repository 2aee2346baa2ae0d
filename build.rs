//! Builds the files of `cases/` into the program, and tells it where its libraries are.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    record_library_folders();
    embed_cases()
}

/// With these in its rpath, the program starts even where the modules that it was built with are not loaded.
fn record_library_folders() {
    let mut folders = build_probe_mpi::probe().map(|mpi| mpi.lib_paths).unwrap_or_default();
    let headers = env::var_os("DEP_HDF5_INCLUDE").map(PathBuf::from).unwrap_or_default();
    for folder in ["lib", "lib64"].map(|name| headers.with_file_name(name)) {
        if ["libhdf5.so", "libhdf5.dylib"].iter().any(|library| folder.join(library).exists()) {
            // The crate for HDF5 looks only in `lib`.
            println!("cargo::rustc-link-search=native={}", folder.display());
            folders.push(folder);
        }
    }
    for folder in folders.iter().filter(|folder| !["/usr/lib", "/usr/lib64"].map(Path::new).contains(&folder.as_path()))
    {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
    }
}

/// For `meniscus example`.
fn embed_cases() -> io::Result<()> {
    println!("cargo::rerun-if-changed=cases");
    let folder = Path::new(&env::var_os("CARGO_MANIFEST_DIR").expect("set by cargo")).join("cases");
    let mut files: Vec<_> = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?;
    files.retain(|path| path.extension().is_some_and(|extension| extension == "toml" || extension == "png"));
    files.sort();
    let entry = |path: &Path| format!("({:?}, include_bytes!({path:?})),", path.file_name().unwrap_or_default());
    let entries: String = files.iter().map(|path| entry(path)).collect();
    fs::write(Path::new(&env::var_os("OUT_DIR").expect("set by cargo")).join("cases.rs"), format!("&[{entries}]"))
}
