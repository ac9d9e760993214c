//! Lists the files of the Python packages, for `src/python/packages.rs` to embed. Tests and compiled files are left out.

use std::{
    env, fs, io,
    path::{Path, PathBuf},
};

const PACKAGES: [&str; 3] = ["sdk/ferrocore", "mininet/mininet", "core/core"];

fn find_sources(folder: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            find_sources(&path, found)?;
        } else if folder.ends_with("_tools")
            || path.extension().is_some_and(|end| end == "py" || end == "typed")
        {
            found.push(path);
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let root = Path::new("../python").canonicalize()?;
    let mut sources = Vec::new();
    for package in PACKAGES.map(|package| root.join(package)) {
        println!("cargo::rerun-if-changed={}", package.display());
        find_sources(&package, &mut sources)?;
    }
    sources.sort();
    let entries = String::from_iter(sources.iter().map(|path| {
        let name = path.strip_prefix(&root).unwrap_or(path);
        format!("({name:?}, include_bytes!({path:?})),\n")
    }));
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    fs::write(out.join("python_files.rs"), format!("&[{entries}]"))
}
