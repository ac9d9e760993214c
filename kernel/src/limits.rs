//! This process's own resources: descriptors and memory.

use std::{
    os::fd::AsFd,
    sync::{Mutex, OnceLock},
};

use nix::{
    fcntl::{FcntlArg, fcntl},
    sys::resource::{Resource, getrlimit, setrlimit},
};

use crate::{Context, Result, lock};

static ORIGINAL_OPEN_FILES: OnceLock<(u64, u64)> = OnceLock::new();

/// Descriptors that are kept back, so that work which has run out of them can still be undone.
const RESERVE: u64 = 64;
/// How many are drawing on the reserve.
static DRAWING: Mutex<usize> = Mutex::new(0);

/// Raises the limit on descriptors as far as it goes, less a [`Reserve`]. Children get the old limit back, because
/// programs that use `select` break above 1,024.
///
/// Call it before starting threads: it also grows the descriptor table, which with threads costs an
/// RCU grace period at each doubling.
pub fn raise_open_files() -> Result<()> {
    let (soft, hard) = getrlimit(Resource::RLIMIT_NOFILE).doing("read the limit on open files")?;
    ORIGINAL_OPEN_FILES.get_or_init(|| (soft, hard));
    setrlimit(Resource::RLIMIT_NOFILE, hard.saturating_sub(RESERVE), hard)
        .doing("raise the limit on open files")?;
    let high = hard.saturating_sub(RESERVE).min(8192) as i32 - 1;
    if let Ok(copy) = fcntl(std::io::stderr().as_fd(), FcntlArg::F_DUPFD_CLOEXEC(high)) {
        let _ = nix::unistd::close(copy);
    }
    Ok(())
}

/// While one of these exists, the process may use the descriptors that are kept back.
#[derive(Debug)]
pub struct Reserve(());

impl Reserve {
    /// Draws on the reserve.
    pub fn draw() -> Self {
        Self::count(|drawing| drawing + 1);
        Self(())
    }

    fn count(change: fn(usize) -> usize) {
        let mut drawing = lock(&DRAWING);
        let hard = most_open_files();
        *drawing = change(*drawing);
        let _ = setrlimit(
            Resource::RLIMIT_NOFILE,
            hard.saturating_sub(if *drawing > 0 { 0 } else { RESERVE }),
            hard,
        );
    }
}

impl Drop for Reserve {
    fn drop(&mut self) {
        Self::count(|drawing| drawing - 1);
    }
}

/// The most descriptors that this process can have, once it has raised its limit.
pub fn most_open_files() -> u64 {
    getrlimit(Resource::RLIMIT_NOFILE).map_or(0, |(_, hard)| hard)
}

/// Gives the memory that this process has freed back to the kernel, which glibc would otherwise keep.
pub fn trim_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: the call takes no pointers, and locks each arena itself.
    unsafe {
        libc::malloc_trim(0)
    };
}

pub(crate) fn original_open_files() -> Option<libc::rlimit> {
    ORIGINAL_OPEN_FILES.get().map(|&(rlim_cur, rlim_max)| libc::rlimit { rlim_cur, rlim_max })
}
