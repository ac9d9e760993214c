//! The files of an image, in a folder or in a tar archive.

use std::{
    collections::HashMap,
    fs::File,
    io::{self, BufRead, BufReader, Read, Seek, SeekFrom},
    path::{Component, Path, PathBuf},
};

use kernel::Cancel;
use serde::de::DeserializeOwned;

use crate::{Digest, digest::Checked, invalid};

/// The largest index, manifest or configuration.
const MAX_JSON_BYTES: u64 = 16 << 20;
const GZIP: &[u8] = &[0x1f, 0x8b];
const ZSTD: &[u8] = &[0x28, 0xb5, 0x2f, 0xfd];

pub(crate) enum Store {
    Folder(PathBuf),
    /// Each member's offset and length.
    Archive(File, HashMap<PathBuf, (u64, u64)>),
}

impl Store {
    /// A compressed archive is first written out, to the file that `scratch` gives.
    pub(crate) fn open(
        path: &Path,
        scratch: impl FnOnce() -> io::Result<File>,
        cancel: &Cancel,
    ) -> io::Result<Self> {
        if path.metadata()?.is_dir() {
            return Ok(Self::Folder(path.into()));
        }
        let mut file = open_regular(path)?;
        let mut reader = BufReader::new(&file);
        let start = reader.fill_buf()?;
        if start.starts_with(GZIP) || start.starts_with(ZSTD) {
            let mut plain = scratch()?;
            io::copy(&mut decompress(reader, cancel)?, &mut plain)?;
            file = plain;
        }
        file.rewind()?;
        let members = members(&file)
            .map_err(|_| invalid("it is not a tar archive, or it has been cut short"))?;
        Ok(Self::Archive(file, members))
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.read(name).is_ok()
    }

    /// Only one of an archive's members can be read at a time.
    pub(crate) fn read(&self, name: &str) -> io::Result<impl Read + use<>> {
        let missing = || invalid(format!("it has no file {name}"));
        match self {
            Self::Folder(folder) => match open_regular(&folder.join(normal(name.as_ref()))) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => Err(missing()),
                other => Ok(other?.take(u64::MAX)),
            },
            Self::Archive(file, members) => {
                let &(offset, length) = members.get(&normal(name.as_ref())).ok_or_else(missing)?;
                let mut file = file.try_clone()?;
                file.seek(SeekFrom::Start(offset))?;
                Ok(file.take(length))
            }
        }
    }

    /// The JSON file `name`, and its digest. That must be `expected`, if there is one.
    pub(crate) fn json<T: DeserializeOwned>(
        &self,
        name: &str,
        expected: Option<&Digest>,
    ) -> io::Result<(T, Digest)> {
        let mut bytes = Vec::new();
        self.read(name)?.take(MAX_JSON_BYTES + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > MAX_JSON_BYTES {
            return Err(invalid(format!("its {name} is larger than {} MiB", MAX_JSON_BYTES >> 20)));
        }
        Checked::new(&bytes[..], expected).verify()?;
        let value = serde_json::from_slice(&bytes);
        Ok((value.map_err(|why| invalid(format!("its {name}: {why}")))?, Digest::of(&bytes)))
    }
}

/// Opening a pipe would wait for ever.
fn open_regular(path: &Path) -> io::Result<File> {
    if path.metadata()?.is_file() {
        File::open(path)
    } else {
        Err(invalid(format!("{} is not a file", path.display())))
    }
}

fn members(file: &File) -> io::Result<HashMap<PathBuf, (u64, u64)>> {
    let mut members = HashMap::new();
    let mut links = Vec::new();
    for entry in tar::Archive::new(file).entries_with_seek()? {
        let entry = entry?;
        let path = normal(&entry.path()?);
        match entry.link_name()? {
            // `docker save` writes a layer that an image has twice as a link.
            Some(target) if entry.header().entry_type().is_symlink() => {
                links.push((normal(&path.with_file_name(&*target)), path))
            }
            Some(target) => links.push((normal(&target), path)),
            None => _ = members.insert(path, (entry.raw_file_position(), entry.size())),
        }
    }
    for (target, path) in links {
        members.extend(members.get(&target).map(|place| (path, *place)));
    }
    Ok(members)
}

/// `path` as a relative one with no dots, which cannot lead upwards.
fn normal(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for step in path.components() {
        match step {
            Component::Normal(name) => normal.push(name),
            Component::ParentDir => _ = normal.pop(),
            _ => {}
        }
    }
    normal
}

/// What `reader` has, without gzip's or zstd's compression if it has either. Reading fails once `cancel` is set.
pub(crate) fn decompress<'a>(
    mut reader: impl BufRead + 'a,
    cancel: &'a Cancel,
) -> io::Result<impl Read + 'a> {
    let start = reader.fill_buf()?;
    let plain: Box<dyn Read> = if start.starts_with(GZIP) {
        Box::new(flate2::bufread::MultiGzDecoder::new(reader))
    } else if start.starts_with(ZSTD) {
        Box::new(zstd::Decoder::with_buffer(reader)?)
    } else {
        Box::new(reader)
    };
    Ok(Cancellable(plain, cancel))
}

struct Cancellable<'a>(Box<dyn Read + 'a>, &'a Cancel);

impl Read for Cancellable<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // As another kind of error, since callers try again after an interruption.
        self.1.check().map_err(io::Error::other)?;
        self.0.read(buffer)
    }
}
