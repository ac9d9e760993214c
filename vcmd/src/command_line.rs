//! The `vcmd` command.

use std::{error::Error, path::PathBuf, process::ExitCode};

use lexopt::prelude::*;

use crate::{Mode, RunAs, attach, exit_code};

const HELP: &str = "\
Run a command in a node, or with no command a shell. Exits with the command's status,
with 1 if it cannot connect or execute, and with 255 if a signal ended the command.

Usage: vcmd -c CHANNEL [-q | -i | -I] [-v] [-- COMMAND [ARGUMENT...]]

  -c CHANNEL     the node's socket, such as /tmp/pycore.1/n1
  -q             no input or output
  -i             give the command a terminal (the default on a terminal)
  -I             give the command this program's own input and output
  -v             say how the command ended
  -V, --version  print the version
  -h, --help     print this help";

/// Runs `vcmd`.
pub fn main() -> ExitCode {
    vnoded::finish("vcmd", run())
}

fn run() -> Result<ExitCode, Box<dyn Error>> {
    let mut channel = None;
    let mut mode = None;
    let mut verbose = false;
    let mut command = Vec::new();
    let mut parser = lexopt::Parser::from_env();
    while let Some(argument) = parser.next()? {
        match argument {
            Short('c') => channel = Some(PathBuf::from(parser.value()?)),
            Short('q') => mode = Some(Mode::Quiet),
            Short('i') => mode = Some(Mode::Terminal),
            Short('I') => mode = Some(Mode::Direct),
            Short('v') => verbose = true,
            Short('V') | Long("version") => return Ok(vnoded::print_version("vcmd")),
            Short('h') | Long("help") => {
                println!("{HELP}");
                return Ok(ExitCode::SUCCESS);
            }
            Value(first) => command = vnoded::rest_of_command(first, &mut parser)?,
            other => return Err(other.unexpected().into()),
        }
    }
    let channel = channel.ok_or(lexopt::Error::from("name the node's channel with -c"))?;
    if command.is_empty() {
        command.extend(kernel::programs::shell());
    }
    let status = attach(RunAs::ImageUser, &channel, &command, mode.unwrap_or_else(Mode::detect))?;
    if verbose {
        eprintln!("vcmd: {} ended with {status}", command[0].display());
    }
    Ok(exit_code(status).into())
}
