//! PID 1 of a node, the protocol of its channel, and `netns`.
//!
//! [`Launch`] makes the namespaces and the channel, and executes `vnoded --init` in them. The
//! daemon and the `vnoded` command both start nodes that way. There is one of these processes for
//! each node, so the crate stays small: no runtime, no threads.

mod accounts;
pub mod by_hand;
mod command_line;
mod command_log;
mod copying;
mod init;
mod launch;
pub mod netns;
mod options;
mod own_root;
mod private_mounts;
pub mod protocol;
pub mod resolvers;
mod server;
mod setup;

use std::process::ExitCode;

pub use command_line::main;
pub use command_log::COMMAND_LOG;
pub use launch::{Launch, Private, channel_of};
pub use setup::{Placed, Root, Setup};

/// Prints a program's answer to `-V`.
pub fn print_version(program: &str) -> ExitCode {
    println!("{program} version {} (Ferrocore)", env!("CARGO_PKG_VERSION"));
    ExitCode::SUCCESS
}

/// The command that ends a command line: `first` and all that follows it, options included.
pub fn rest_of_command(
    first: std::ffi::OsString,
    parser: &mut lexopt::Parser,
) -> Result<Vec<std::ffi::OsString>, lexopt::Error> {
    Ok(std::iter::once(first).chain(parser.raw_args()?).collect())
}

/// Ends a program with status 1 and a message if it has failed.
pub fn finish(program: &str, result: Result<ExitCode, Box<dyn std::error::Error>>) -> ExitCode {
    result.unwrap_or_else(|error| {
        let advice = if error.is::<lexopt::Error>() { "; try --help" } else { "" };
        eprintln!("{program}: {error}{advice}");
        ExitCode::FAILURE
    })
}
