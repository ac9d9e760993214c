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
    sys::termios::{LocalFlags, tcgetattr},
};

/// Ctrl-D.
const END_OF_INPUT: u8 = 4;
/// A terminal that collects lines drops what is typed past 4,095 bytes of one.
const LONGEST_LINE: usize = 4000;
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
    /// How many bytes of an unfinished line the terminal has been given.
    line_length: usize,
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
            line_length: 0,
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
                Ok(length @ 1..) => self.type_in(&buffer[..length]),
                Err(nix::errno::Errno::EAGAIN) => {}
                _ => {
                    // In the middle of a line, the first Ctrl-D only sends that line.
                    self.typed.resize(if self.line_length == 0 { 1 } else { 2 }, END_OF_INPUT);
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

    /// Sends a long line in pieces. A Ctrl-D in the middle of a line passes on what is there so far.
    fn type_in(&mut self, bytes: &[u8]) {
        let collects_lines =
            tcgetattr(&self.inner).is_ok_and(|own| own.local_flags.contains(LocalFlags::ICANON));
        for &byte in bytes {
            if collects_lines && self.line_length >= LONGEST_LINE && !is_line_end(byte) {
                self.typed.push(END_OF_INPUT);
                self.line_length = 0;
            }
            self.typed.push(byte);
            // Without lines, the command takes each byte as it comes.
            let is_passed_on = is_line_end(byte) || !collects_lines;
            self.line_length = if is_passed_on { 0 } else { self.line_length + 1 };
        }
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

fn is_line_end(byte: u8) -> bool {
    [b'\n', b'\r', END_OF_INPUT].contains(&byte)
}
