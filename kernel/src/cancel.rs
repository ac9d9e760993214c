//! Waits that have a deadline, and that another thread can end early.

use std::{
    io,
    os::fd::BorrowedFd,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use nix::poll::{PollFd, PollFlags, ppoll};

use crate::{Context, Error, Result, error::retry, lock};

/// How often a wait looks whether it has been cancelled.
const TICK: Duration = Duration::from_millis(50);

/// Waits until `fd` can be read, and says whether that happened before `deadline`.
pub fn wait_readable(fd: BorrowedFd, deadline: Option<Instant>) -> Result<bool> {
    let left = || deadline.map(|at| at.saturating_duration_since(Instant::now()).into());
    let ready = retry(|| ppoll(&mut [PollFd::new(fd, PollFlags::POLLIN)], left(), None));
    Ok(ready.doing("wait for a descriptor")? > 0)
}

/// A flag that ends the waits which were given it. Clones share the flag. The default is one that is not set.
#[derive(Debug, Clone, Default)]
pub struct Cancel {
    set_at: Arc<Mutex<Option<Instant>>>,
    /// This clone counts as set only so long after the flag was.
    grace: Duration,
}

impl Cancel {
    /// Ends the waits that are under way, and those that come later.
    pub fn set(&self) {
        lock(&self.set_at).get_or_insert_with(Instant::now);
    }

    /// Lets later waits run their course again.
    pub fn reset(&self) {
        lock(&self.set_at).take();
    }

    /// Whether waits should end.
    pub fn is_set(&self) -> bool {
        lock(&self.set_at).is_some_and(|when| when.elapsed() >= self.grace)
    }

    /// The same flag, for waits that may go on for `grace` after it is set.
    pub fn with_grace(&self, grace: Duration) -> Self {
        Self { set_at: self.set_at.clone(), grace }
    }

    /// Fails if it is set.
    pub fn check(&self) -> io::Result<()> {
        if self.is_set() {
            return Err(io::Error::new(io::ErrorKind::Interrupted, "the session was told to stop"));
        }
        Ok(())
    }

    /// Waits until `fd` can be read, and says whether that happened before `deadline`.
    pub fn wait_readable(&self, fd: BorrowedFd, deadline: Instant) -> io::Result<bool> {
        loop {
            let until = if self.is_set() { Instant::now() } else { Instant::now() + TICK };
            if wait_readable(fd, Some(deadline.min(until))).map_err(Error::into_cause)? {
                return Ok(true);
            }
            self.check()?;
            if Instant::now() >= deadline {
                return Ok(false);
            }
        }
    }

    /// Asks `is_so` again and again, and says whether it came true within `timeout`.
    pub fn poll(&self, timeout: Duration, mut is_so: impl FnMut() -> Result<bool>) -> Result<bool> {
        let start = Instant::now();
        let mut pause = Duration::from_micros(100);
        while !is_so()? {
            self.check().doing("wait any longer")?;
            if start.elapsed() > timeout {
                return Ok(false);
            }
            std::thread::sleep(pause);
            pause = (pause * 2).min(Duration::from_millis(10));
        }
        Ok(true)
    }
}
