//! Waiting for one of a service's commands, and quoting what it said.

use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
    os::fd::AsFd,
    path::PathBuf,
    process::ExitStatus,
    time::{Duration, Instant},
};

use kernel::Cancel;
use nix::sys::signal::Signal;
use vcmd::Remote;

/// The most of a command's output that is read, and that an error quotes.
const READ_BYTES: u64 = 64 << 10;
const QUOTED_BYTES: usize = 2000;

/// A command that is running. Its output goes to its service's log, which unlike a pipe outlives us.
pub(crate) struct Launched {
    pub command: String,
    pub remote: Remote,
    pub group: Option<i32>,
    pub log: PathBuf,
    /// Where its output starts in the log.
    pub offset: u64,
}

pub(crate) type Outcome<T = ()> = Result<T, String>;

impl Launched {
    /// Its status, if it ends by `deadline`.
    pub(crate) fn wait(
        &self,
        deadline: Instant,
        interrupt: &Cancel,
    ) -> Outcome<Option<ExitStatus>> {
        loop {
            match interrupt
                .check()
                .and_then(|()| interrupt.wait_readable(self.remote.as_fd(), deadline))
            {
                Ok(false) => return Ok(None),
                Ok(true) => {
                    if let Some(status) = self.remote.next().map_err(|error| error.to_string())? {
                        return Ok(Some(status));
                    }
                }
                Err(error) => {
                    self.remote.signal(Signal::SIGKILL);
                    return Err(error.to_string());
                }
            }
        }
    }

    /// Waits for it to succeed, and kills it if it takes too long.
    pub(crate) fn finish(&self, timeout: Duration, interrupt: &Cancel) -> Outcome {
        match self.wait(Instant::now() + timeout, interrupt)? {
            Some(status) => self.judge(status),
            None => {
                self.remote.signal(Signal::SIGKILL);
                let advice =
                    "raise `timeout`, or if it is meant to run on, use `validation: non-blocking`";
                Err(format!(
                    "`{}` was still running after {timeout:?} ({advice}){}",
                    self.command,
                    self.quote()
                ))
            }
        }
    }

    pub(crate) fn judge(&self, status: ExitStatus) -> Outcome {
        if status.success() {
            Ok(())
        } else {
            Err(format!("`{}` ended with {status}{}", self.command, self.quote()))
        }
    }

    pub(crate) fn output(&self) -> String {
        let mut bytes = Vec::new();
        let _ = File::open(&self.log).and_then(|mut log| {
            log.seek(SeekFrom::Start(
                self.offset.max(log.metadata()?.len().saturating_sub(READ_BYTES)),
            ))?;
            log.take(READ_BYTES).read_to_end(&mut bytes)
        });
        String::from_utf8_lossy(&bytes).trim().into()
    }

    /// The end of its output, as the rest of a sentence.
    pub(crate) fn quote(&self) -> String {
        let output = self.output();
        if output.is_empty() {
            output
        } else {
            format!(
                ": {}",
                &output[output.ceil_char_boundary(output.len().saturating_sub(QUOTED_BYTES))..]
            )
        }
    }
}
