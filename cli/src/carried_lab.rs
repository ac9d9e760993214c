//! Reading a lab of Kathará or containerlab so that its scenario carries the files, for those who cannot bind its folder.

use std::{collections::BTreeMap, fs, path::Path};

use anyhow::{Context, Result};
use formats::{Document, MAX_BYTES, Programs};

use crate::{Usage, output::note};

const MAX_FILE_BYTES: u64 = 1 << 20;
const MAX_ENTRIES: usize = 100_000;
const MAX_NAMED: usize = 10;

#[derive(Default)]
struct Contents {
    /// By path, from the name of the lab's folder on.
    texts: BTreeMap<String, String>,
    omitted: Vec<String>,
    entries: usize,
    bytes: usize,
}

/// Reads the lab whose main file is `main`, and warns of the files that it cannot carry.
pub(crate) fn open(main: &Path, programs: Programs) -> Result<Document> {
    let main = std::path::absolute(main)?;
    let folder = main.with_file_name("").canonicalize()?;
    let name = folder.file_name().unwrap_or("lab".as_ref()).to_string_lossy();
    let mut contents = Contents::default();
    contents.add(&folder, &name)?;
    // Those beside the main file are the lab's notes and slides.
    contents.omitted.retain(|path| path.matches('/').count() > 1);
    contents.omitted.sort();
    if !contents.omitted.is_empty() {
        let named = contents.omitted[..contents.omitted.len().min(MAX_NAMED)].join(", ");
        note!("warning: these are left out, being no text files of up to 1 MiB: {named}");
    }
    let main = format!("{name}/{}", main.file_name().unwrap_or_default().display());
    Ok(Document::parse_lab(&main, &contents.texts, programs)?)
}

impl Contents {
    fn add(&mut self, folder: &Path, prefix: &str) -> Result<()> {
        let reading = |path: &Path| format!("cannot read {}", path.display());
        for entry in fs::read_dir(folder).with_context(|| reading(folder))? {
            let entry = entry?;
            let (place, path) = (entry.path(), format!("{prefix}/{}", entry.file_name().display()));
            self.entries += 1;
            if self.entries > MAX_ENTRIES || self.bytes > MAX_BYTES {
                let why = format!(
                    "a lab that is handed out may have {MAX_ENTRIES} files and {} MiB",
                    MAX_BYTES >> 20
                );
                return Err(Usage(why).into());
            }
            if entry.file_type()?.is_dir() {
                if entry.file_name() != ".git" {
                    self.add(&place, &path)?;
                }
                continue;
            }
            // A link could lead to a file that the students are not meant to get.
            let is_small =
                entry.metadata().is_ok_and(|own| own.is_file() && own.len() <= MAX_FILE_BYTES);
            let bytes =
                is_small.then(|| fs::read(&place).with_context(|| reading(&place))).transpose()?;
            match bytes.filter(|own| !own.contains(&0)) {
                Some(bytes) => {
                    self.bytes += bytes.len();
                    self.texts.insert(path, String::from_utf8_lossy(&bytes).into());
                }
                None => self.omitted.push(path),
            }
        }
        Ok(())
    }
}
