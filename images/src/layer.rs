//! Applying one layer of an image to the files of those below it.
//!
//! The kernel resolves the folder of each entry as if the image were the root file system, and the last step of a
//! path is never followed. So neither a name nor a link in a layer can lead outside.

use std::{
    collections::HashSet,
    ffi::OsStr,
    fs::{self, File},
    io::{self, Read},
    os::{
        fd::{AsRawFd, OwnedFd},
        unix::{
            ffi::OsStrExt,
            fs::{PermissionsExt, lchown, symlink},
        },
    },
    path::{Component, Path, PathBuf},
};

use nix::{
    errno::Errno,
    fcntl::{AT_FDCWD, OFlag, OpenHow, ResolveFlag, openat2},
    sys::{
        stat::{Mode, SFlag, UtimensatFlags, makedev, mknod, utimensat},
        time::TimeSpec,
    },
};
use tar::{Entry, EntryType};

use crate::invalid;

/// A file with this before its name removes the one that lower layers have.
const WHITEOUT: &[u8] = b".wh.";
/// A file of this name removes all that lower layers have in its folder.
const OPAQUE: &str = ".wh..wh..opq";
/// These would give orders to the overlay that the image becomes part of, or are of another machine's policy.
const FOREIGN_ATTRIBUTES: [&str; 3] = ["trusted.overlay.", "user.overlay.", "security.selinux"];

/// Applies the tar archive in `reader` to the folder `root`.
pub(crate) fn apply(reader: impl Read, root: &File) -> io::Result<()> {
    let mut layer = Layer { root, written: HashSet::new() };
    for entry in tar::Archive::new(reader).entries()? {
        let mut entry = entry?;
        let path = entry.path()?.into_owned();
        layer.take(&path, &mut entry).map_err(|error| {
            io::Error::new(error.kind(), format!("{:?} in a layer: {error}", path))
        })?;
    }
    Ok(())
}

struct Layer<'a> {
    root: &'a File,
    /// What this layer has written, with the folders above it. Its own whiteouts spare those.
    written: HashSet<PathBuf>,
}

/// A folder inside the image.
struct Folder(OwnedFd);

impl Folder {
    fn at(&self, name: &OsStr) -> PathBuf {
        Path::new(&format!("/proc/self/fd/{}", self.0.as_raw_fd())).join(name)
    }
}

impl Layer<'_> {
    fn take(&mut self, path: &Path, entry: &mut Entry<impl Read>) -> io::Result<()> {
        let kind = entry.header().entry_type();
        if kind.is_pax_global_extensions() {
            return Ok(());
        }
        let path = relative(path)?;
        let (Some(parent), Some(name)) = (path.parent(), path.file_name()) else {
            let root = self.open(&path)?;
            return if kind.is_dir() { describe(&root.at(".".as_ref()), entry) } else { Ok(()) };
        };
        // Only the real root can make a device, and a node has the host's /dev anyway.
        if matches!(kind, EntryType::Char | EntryType::Block) && kernel::rootless::is_active() {
            return Ok(());
        }
        let folder = self.make(parent)?;
        if name == OPAQUE {
            return self.empty(parent, &folder.at("".as_ref()));
        }
        if let Some(hidden) = name.as_bytes().strip_prefix(WHITEOUT).map(OsStr::from_bytes) {
            if Path::new(hidden).file_name() != Some(hidden) {
                return Err(invalid("it is a whiteout for no file"));
            }
            return self.hide(&parent.join(hidden), &folder.at(hidden));
        }
        let place = folder.at(name);
        if !(kind.is_dir() && is_folder(&place)) {
            remove(&place)?;
            self.create(&place, entry)?;
        }
        for step in path.ancestors() {
            if !self.written.insert(step.into()) {
                break;
            }
        }
        if kind.is_hard_link() { Ok(()) } else { describe(&place, entry) }
    }

    fn create(&self, place: &Path, entry: &mut Entry<impl Read>) -> io::Result<()> {
        let header = entry.header();
        let target = || entry.link_name()?.ok_or_else(|| invalid("it is a link to nothing"));
        let device = |kind| {
            let [major, minor] = [header.device_major()?, header.device_minor()?];
            let number = makedev(major.unwrap_or(0).into(), minor.unwrap_or(0).into());
            Ok(mknod(place, kind, Mode::empty(), number)?)
        };
        match header.entry_type() {
            EntryType::Directory => fs::create_dir(place),
            EntryType::Symlink => symlink(target()?, place),
            EntryType::Link => {
                let target = relative(&target()?)?;
                let folder = self.open(target.parent().unwrap_or(&target))?;
                fs::hard_link(folder.at(target.file_name().unwrap_or_default()), place)
            }
            EntryType::Char => device(SFlag::S_IFCHR),
            EntryType::Block => device(SFlag::S_IFBLK),
            EntryType::Fifo => Ok(mknod(place, SFlag::S_IFIFO, Mode::empty(), 0)?),
            _ => io::copy(entry, &mut File::create_new(place)?).map(drop),
        }
    }

    fn open(&self, path: &Path) -> nix::Result<Folder> {
        let how = OpenHow::new()
            .flags(OFlag::O_PATH | OFlag::O_DIRECTORY | OFlag::O_CLOEXEC)
            .resolve(ResolveFlag::RESOLVE_IN_ROOT | ResolveFlag::RESOLVE_NO_MAGICLINKS);
        loop {
            match openat2(self.root, &Path::new("/").join(path), how) {
                // A rename or a mount anywhere on the machine makes the kernel doubt a `..` in a link.
                Err(Errno::EAGAIN) => {}
                other => return other.map(Folder),
            }
        }
    }

    /// Opens the folder `path`, which a layer need not list before what is in it.
    fn make(&self, path: &Path) -> io::Result<Folder> {
        match self.open(path) {
            Err(Errno::ENOENT) => {}
            other => return Ok(other?),
        }
        let mut so_far = PathBuf::new();
        let mut folder = self.open(&so_far)?;
        for name in path {
            so_far.push(name);
            let place = folder.at(name);
            if place.symlink_metadata().is_err() {
                fs::create_dir(&place)?;
                fs::set_permissions(&place, fs::Permissions::from_mode(0o755))?;
            }
            folder = self.open(&so_far)?;
        }
        Ok(folder)
    }

    /// Removes what lower layers have at `path`, which is at `place`.
    fn hide(&self, path: &Path, place: &Path) -> io::Result<()> {
        if !self.written.contains(path) {
            remove(place)
        } else if is_folder(place) {
            self.empty(path, place)
        } else {
            Ok(())
        }
    }

    fn empty(&self, path: &Path, place: &Path) -> io::Result<()> {
        fs::read_dir(place)?.try_for_each(|entry| {
            let entry = entry?;
            self.hide(&path.join(entry.file_name()), &entry.path())
        })
    }
}

fn relative(path: &Path) -> io::Result<PathBuf> {
    if path.components().any(|step| step == Component::ParentDir) {
        return Err(invalid("a path with `..` could lead out of the image"));
    }
    Ok(path.components().filter(|step| matches!(step, Component::Normal(_))).collect())
}

fn is_folder(place: &Path) -> bool {
    place.symlink_metadata().is_ok_and(|found| found.is_dir())
}

fn remove(place: &Path) -> io::Result<()> {
    match place.symlink_metadata() {
        Ok(found) if found.is_dir() => fs::remove_dir_all(place),
        Ok(_) => fs::remove_file(place),
        Err(_) => Ok(()),
    }
}

/// Gives what is at `place` the owner, mode, extended attributes and time of `entry`.
fn describe(place: &Path, entry: &mut Entry<impl Read>) -> io::Result<()> {
    let header = entry.header();
    let number =
        |value: u64| u32::try_from(value).map_err(|_| invalid("its owner is out of range"));
    // First, because it clears the set-user-ID bit and the capabilities.
    lchown(place, Some(number(header.uid()?)?), Some(number(header.gid()?)?))?;
    if !header.entry_type().is_symlink() {
        fs::set_permissions(place, fs::Permissions::from_mode(header.mode()? & 0o7777))?;
    }
    let time = TimeSpec::new(header.mtime()?.try_into().unwrap_or(0), 0);
    for extension in entry.pax_extensions()?.into_iter().flatten() {
        let extension = extension?;
        let name = extension.key().ok().and_then(|key| key.strip_prefix("SCHILY.xattr."));
        let is_ours = |name: &&str| !FOREIGN_ATTRIBUTES.iter().any(|own| name.starts_with(own));
        let Some(name) = name.filter(is_ours) else { continue };
        match xattr::set(place, name, extension.value_bytes()) {
            // Those of other systems have no place on Linux. A program would miss its capabilities.
            Err(error)
                if error.kind() == io::ErrorKind::Unsupported && name != "security.capability" => {}
            other => other?,
        }
    }
    Ok(utimensat(AT_FDCWD, place, &time, &time, UtimensatFlags::NoFollowSymlink)?)
}
