//! Runs commands in a node through its channel: for a person ([`attach()`]) or a program ([`capture()`]).

mod attach;
mod background;
mod capture;
mod command_line;
mod pty;
mod remote;

pub use attach::{Mode, attach, exit_code};
pub use capture::{Captured, MAX_OUTPUT_BYTES, capture, capture_as};
pub use command_line::main;
pub use remote::{Remote, RunAs, cover, set_resolvers};
