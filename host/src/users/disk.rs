//! A user's files. With a quota they are in a file system of that size, whose image takes only what is in use.

use std::{
    ffi::OsStr,
    fs::{self, File, Permissions},
    os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, chown},
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Duration,
};

use kernel::{Cancel, Context, Credentials, Error, ProgramRun, Result, mounts, programs};

const BLOCK: u64 = 4096;
const TIMEOUT: Duration = Duration::from_secs(300);

pub(super) struct Disk {
    pub image: PathBuf,
    /// The folder in which the files are shown.
    pub files: PathBuf,
}

fn run(program: &str, options: &[&str], paths: &[&OsStr]) -> Result<()> {
    let missing = || {
        let advice = "install it (e2fsprogs, mount), or set user_disk = none in core.conf";
        Error::other(format!("find {program}"), advice)
    };
    let mut command = Command::new(programs::find(program).ok_or_else(missing)?);
    command.args(options).args(paths).stdin(Stdio::null());
    let doing = format!("run {program} on the user's disk");
    ProgramRun::output(&mut command, &doing, TIMEOUT, &Cancel::default()).map(drop)
}

impl Disk {
    fn is_mounted(&self) -> bool {
        let device = |path: &Path| path.metadata().ok().map(|own| own.dev());
        device(&self.files).is_some_and(|own| Some(own) != self.files.parent().and_then(device))
    }

    /// Gives `owner` the folder, with room for `size` bytes. None of the user's processes may be running.
    pub(super) fn attach(&self, owner: &Credentials, size: Option<u64>) -> Result<()> {
        self.detach()?;
        let doing = format_args!("prepare {}", self.files.display());
        let mismatch = match size {
            Some(_) => self
                .files
                .exists()
                .then_some("they are from a time with no user_disk; set that to none"),
            None => self
                .image
                .exists()
                .then_some("they are on a disk of their own; give user_disk a size"),
        };
        if let Some(why) = mismatch {
            return Err(Error::other(
                "prepare the user's files",
                format!("{why} for this user, or remove the user"),
            ));
        }
        fs::create_dir_all(&self.files).doing(doing)?;
        if let Some(size) = size {
            self.fit(size / BLOCK * BLOCK)?;
            let paths = [self.image.as_os_str(), self.files.as_os_str()];
            run("mount", &["-t", "ext4", "-o", "loop,nosuid,nodev,discard,noinit_itable"], &paths)?;
        }
        chown(&self.files, Some(owner.uid), Some(owner.gid))
            .and_then(|()| fs::set_permissions(&self.files, Permissions::from_mode(0o700)))
            .doing(doing)
    }

    /// Makes the image, or changes its size.
    fn fit(&self, size: u64) -> Result<()> {
        let image = self.image.as_os_str();
        match self.image.metadata() {
            Ok(found) if found.len() == size => Ok(()),
            Ok(_) => {
                // Its status is not 0 when it has mended something, and resize2fs refuses what is still wrong.
                let _ = run("e2fsck", &["-f", "-p"], &[image]);
                run("resize2fs", &[], &[image, format!("{}K", size / 1024).as_ref()])
            }
            Err(_) => {
                let draft = self.image.with_added_extension("new");
                let doing = format_args!("make {}", self.image.display());
                let mut options = File::options();
                options.write(true).create(true).truncate(true).mode(0o600);
                options.open(&draft).and_then(|file| file.set_len(size)).doing(doing)?;
                let lazily = "lazy_itable_init=1,lazy_journal_init=1";
                let options = ["-q", "-F", "-m", "0", "-b", "4096", "-E", lazily];
                run("mkfs.ext4", &options, &[draft.as_os_str()])?;
                fs::rename(&draft, &self.image).doing(doing)
            }
        }
    }

    /// Unmounts the image, if it is mounted.
    pub(super) fn detach(&self) -> Result<()> {
        if self.is_mounted() {
            mounts::unmount(&self.files)?;
        }
        // That unmounts it in every other mount namespace too. A folder with plain files stays.
        let _ = fs::remove_dir(&self.files);
        Ok(())
    }

    /// Removes the files that are in no image. Their folders may be too deep for our own stack, which `rm` does not mind.
    pub(super) fn remove_plain_files(&self) -> Result<()> {
        run("rm", &["-rf", "--one-file-system"], &[self.files.as_os_str()])
    }

    /// The bytes that are in use, if the image is mounted.
    pub(super) fn usage(&self) -> Option<u64> {
        let about = nix::sys::statvfs::statvfs(&self.files).ok().filter(|_| self.is_mounted())?;
        Some((about.blocks() - about.blocks_free()) * about.fragment_size())
    }
}
