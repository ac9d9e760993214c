//! Freezing a process and all that descend from it, with signals, which need neither root nor cgroups.

use std::{collections::HashSet, time::Duration};

use nix::sys::signal::Signal;

use crate::{Cancel, Error, Process, Result};

const TIMEOUT: Duration = Duration::from_secs(10);

impl Process {
    /// Stops this process and its descendants, and returns when none of them runs. Parents are stopped before
    /// their children, so that a shell does not see its job stop.
    pub fn freeze(&self, cancel: &Cancel) -> Result<()> {
        let mut frozen = HashSet::new();
        // A process may start another until it has stopped, so this ends only when a search finds nothing new.
        let is_frozen = cancel.poll(TIMEOUT, || {
            let mut is_done = true;
            for process in self.with_descendants()? {
                let is_running = process.has_running_thread();
                let is_new = frozen.insert(process.pid());
                if is_new || is_running {
                    process.signal(Signal::SIGSTOP)?;
                    is_done = false;
                }
            }
            Ok(is_done)
        })?;
        let why = || format!("some of them still ran after {TIMEOUT:?}");
        if is_frozen { Ok(()) } else { Err(Error::other("stop its processes", why())) }
    }

    /// Undoes [`Process::freeze`], children first.
    pub fn thaw(&self) -> Result<()> {
        let family = self.with_descendants()?;
        family.iter().rev().map(|process| process.signal(Signal::SIGCONT)).fold(Ok(()), Result::and)
    }

    /// Whether a thread runs, or sleeps where a signal wakes it. One that waits in the kernel, as a parent
    /// does in vfork, stops before it runs any more of its program.
    fn has_running_thread(&self) -> bool {
        let threads = std::fs::read_dir(format!("/proc/{}/task", self.pid()));
        threads.into_iter().flatten().flatten().any(|thread| {
            let stat = std::fs::read(thread.path().join("stat")).unwrap_or_default();
            matches!(crate::process::state_in(&stat), Some(b'R' | b'S'))
        })
    }
}
