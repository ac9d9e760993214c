//! Quoting a log in an error.

use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
    os::unix::fs::OpenOptionsExt,
    path::Path,
};

const TAIL_BYTES: u64 = 2000;

/// Opens a log, in whose place a node could have put a link or a pipe.
pub fn open_log(path: &Path) -> std::io::Result<File> {
    File::options()
        .read(true)
        .custom_flags(nix::libc::O_NOFOLLOW | nix::libc::O_NONBLOCK)
        .open(path)
}

/// The end of a log, as the rest of a sentence: `: no such file`. Empty if the log is.
pub fn log_tail(log: &Path) -> String {
    let mut bytes = Vec::new();
    let _ = open_log(log).and_then(|mut file| {
        file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(TAIL_BYTES)))?;
        file.take(TAIL_BYTES).read_to_end(&mut bytes)
    });
    match String::from_utf8_lossy(&bytes).trim() {
        "" => String::new(),
        text => format!(": {text}"),
    }
}
