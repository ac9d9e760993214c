//! A failed system call, with what it was for.

use std::{fmt, io};

use nix::errno::Errno;

/// The result of a system call.
pub type Result<T> = std::result::Result<T, Error>;

/// What was being done, why it failed, and the kernel's own words if it gave any.
#[derive(Debug)]
pub struct Error {
    doing: String,
    cause: io::Error,
    detail: Option<String>,
}

impl Error {
    /// The failure to `doing`, a phrase that follows "cannot".
    pub fn new(doing: impl Into<String>, cause: impl Into<io::Error>) -> Self {
        Self { doing: doing.into(), cause: cause.into(), detail: None }
    }

    /// A failure that has no error number.
    pub fn other(doing: impl Into<String>, why: impl Into<String>) -> Self {
        Self::new(doing, io::Error::other(why.into()))
    }

    /// Another process has not answered, or has not ended, in time.
    pub fn timed_out(doing: impl Into<String>, why: impl Into<String>) -> Self {
        Self::new(doing, io::Error::new(io::ErrorKind::TimedOut, why.into()))
    }

    /// Whether it is such a failure.
    pub fn is_timeout(&self) -> bool {
        self.cause.kind() == io::ErrorKind::TimedOut
    }

    pub(crate) fn into_cause(self) -> io::Error {
        self.cause
    }

    pub(crate) fn with_detail(self, detail: Option<String>) -> Self {
        Self { detail, ..self }
    }

    /// The error number, if the kernel gave one.
    pub fn errno(&self) -> Option<Errno> {
        self.cause.raw_os_error().map(Errno::from_raw)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.errno() {
            Some(errno) => write!(f, "cannot {}: {}", self.doing, errno.desc())?,
            None => write!(f, "cannot {}: {}", self.doing, self.cause)?,
        }
        self.detail.iter().try_for_each(|detail| write!(f, " ({detail})"))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&self.cause)
    }
}

/// Adds what was being done to an error.
pub trait Context<T> {
    /// `doing` is a phrase that follows "cannot". With `format_args!` it costs nothing on success.
    fn doing(self, doing: impl fmt::Display) -> Result<T>;
}

impl<T, E: Into<io::Error>> Context<T> for std::result::Result<T, E> {
    fn doing(self, doing: impl fmt::Display) -> Result<T> {
        self.map_err(|cause| Error::new(doing.to_string(), cause))
    }
}

/// Repeats a call that a signal interrupted.
pub(crate) fn retry<T>(mut call: impl FnMut() -> nix::Result<T>) -> nix::Result<T> {
    loop {
        match call() {
            Err(Errno::EINTR) => {}
            result => return result,
        }
    }
}

/// `None` if what was asked for has gone or is not ours to see. A shortage says neither, and stays an error.
pub(crate) fn if_there<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error)
            if matches!(error.raw_os_error(), Some(libc::EMFILE | libc::ENFILE | libc::ENOMEM)) =>
        {
            Err(error)
        }
        other => Ok(other.ok()),
    }
}
