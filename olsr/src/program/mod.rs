//! `core-olsrd`: everything that touches the system.

mod command_line;
mod daemon;
mod devices;
mod dump;
mod instance;
mod kernel_routes;
mod port;

use std::{
    fmt::Display,
    io::{self, Write},
    process::ExitCode,
};

use clap::Parser;

use self::command_line::Arguments;

/// Why the program ends early.
enum Failure {
    /// What it was asked makes no sense.
    Usage(String),
    System(kernel::Error),
}

impl From<kernel::Error> for Failure {
    fn from(error: kernel::Error) -> Self {
        Self::System(error)
    }
}

/// Runs `core-olsrd`.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let outcome = if arguments.dump {
        dump::print(&arguments.socket, arguments.json).map_err(Failure::from)
    } else {
        daemon::run(&arguments)
    };
    let (why, status) = match outcome {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Usage(why)) => (why, 2),
        Err(Failure::System(error)) => (error.to_string(), 1),
    };
    say(why);
    ExitCode::from(status)
}

/// Unlike `eprintln!`, this survives a full disk or a closed pipe.
fn say(what: impl Display) {
    let _ = writeln!(io::stderr(), "core-olsrd: {what}");
}

/// Reports failures that the daemon outlives, but not the same one twice running.
#[derive(Default)]
struct Complaints(String);

impl Complaints {
    fn add(&mut self, error: &kernel::Error) {
        let text = error.to_string();
        if text != self.0 {
            say(&text);
            self.0 = text;
        }
    }
}
