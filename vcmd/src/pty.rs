//! A pseudo-terminal for a command, relayed to and from this process's own input and output.

use std::{
    fs::File,
    io::{self, IsTerminal, Read, Stdin, Write},
    os::fd::{AsFd, BorrowedFd, OwnedFd},
};

use kernel::{
    Context, Result,
    terminal::{Raw, copy_size},
};
use nix::{
    poll::{PollFd, PollFlags},
    sys::termios::tcgetattr,
};

/// Ctrl-D.
const END_OF_INPUT: u8 = 4;
/// More than a terminal buffers. It bounds the last read when a background job keeps writing.
const DRAIN_READS: usize = 64;

pub(crate) struct Pty {
    outer: File,
    /// Held open, so that `outer` never reports a hang-up while the command runs.
    inner: OwnedFd,
    /// `None` once it has ended.
    input: Option<Stdin>,
    /// Read from our input, and not yet taken by the terminal.
    typed: Vec<u8>,
    at_line_start: bool,
    _raw: Option<Raw<Stdin>>,
}

impl Pty {
    pub(crate) fn open() -> Result<Self> {
        let settings = tcgetattr(io::stdin()).ok();
        let (outer, inner) = kernel::terminal::open(settings.as_ref())?;
        let pty = Self {
            outer,
            inner,
            input: Some(io::stdin()),
            typed: Vec::new(),
            at_line_start: true,
            _raw: io::stdin().is_terminal().then(|| Raw::enter(io::stdin())).transpose()?,
        };
        pty.resize();
        Ok(pty)
    }

    /// The command's side.
    pub(crate) fn inner(&self) -> BorrowedFd<'_> {
        self.inner.as_fd()
    }

    pub(crate) fn resize(&self) {
        copy_size(io::stdout().as_fd(), self.outer.as_fd());
    }

    /// What to wait for: the terminal, then our input if there is room for more of it.
    pub(crate) fn interests(&self) -> Vec<PollFd<'_>> {
        let mut events = PollFlags::POLLIN;
        events.set(PollFlags::POLLOUT, !self.typed.is_empty());
        let input = self.input.as_ref().filter(|_| self.typed.is_empty());
        let input = input.map(|input| PollFd::new(input.as_fd(), PollFlags::POLLIN));
        [PollFd::new(self.outer.as_fd(), events)].into_iter().chain(input).collect()
    }

    /// Moves what can be moved without waiting on the command.
    pub(crate) fn relay(&mut self, input_is_ready: bool) -> Result<()> {
        if input_is_ready {
            let mut buffer = [0; 4096];
            match nix::unistd::read(io::stdin(), &mut buffer) {
                Ok(length @ 1..) => {
                    self.typed.extend(&buffer[..length]);
                    self.at_line_start = buffer[length - 1] == b'\n';
                }
                Err(nix::errno::Errno::EAGAIN) => {}
                _ => {
                    // In the middle of a line, the first Ctrl-D only sends that line.
                    self.typed.resize(if self.at_line_start { 1 } else { 2 }, END_OF_INPUT);
                    self.input = None;
                }
            }
        }
        if !self.typed.is_empty() {
            let taken = self.outer.write(&self.typed).unwrap_or(0);
            self.typed.drain(..taken);
        }
        self.show().map(drop)
    }

    /// Shows what the command wrote before it ended.
    pub(crate) fn drain(&mut self) -> Result<()> {
        for _ in 0..DRAIN_READS {
            if !self.show()? {
                break;
            }
        }
        Ok(())
    }

    /// Copies one piece of output, and says whether there was any.
    fn show(&mut self) -> Result<bool> {
        let mut buffer = [0; 16 << 10];
        let length = self.outer.read(&mut buffer).unwrap_or(0);
        let mut output = io::stdout();
        output
            .write_all(&buffer[..length])
            .and_then(|()| output.flush())
            .doing("write the output")?;
        Ok(length > 0)
    }
}
