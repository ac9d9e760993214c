//! The `netns` command: runs one program as PID 1 of new namespaces.

use std::{
    env,
    error::Error,
    ffi::OsString,
    io,
    os::{fd::AsFd, unix::process::CommandExt},
    process::{Command, ExitCode},
};

use kernel::{
    Isolation, Spawn,
    mark::{Mark, Role},
    mounts,
};
use lexopt::prelude::*;

const HELP: &str = "\
Run a command in new network, mount, UTS, IPC and PID namespaces, and print its pid.

Usage: netns [-w] -- COMMAND [ARGUMENT...]

  -w             wait for the command, and exit with its status
  -V, --version  print the version
  -h, --help     print this help";

/// Runs `netns`.
pub fn main() -> ExitCode {
    crate::finish("netns", run())
}

fn run() -> Result<ExitCode, Box<dyn Error>> {
    let mut wait = false;
    let mut inside = false;
    let mut command = Vec::new();
    let mut parser = lexopt::Parser::from_env();
    while let Some(argument) = parser.next()? {
        match argument {
            Short('w') => wait = true,
            Long("init") if std::process::id() == 1 => inside = true,
            Short('V') | Long("version") => return Ok(crate::print_version("netns")),
            Short('h') | Long("help") => {
                println!("{HELP}");
                return Ok(ExitCode::SUCCESS);
            }
            Value(first) => command = crate::rest_of_command(first, &mut parser)?,
            other => return Err(other.unexpected().into()),
        }
    }
    let Some((program, arguments)) = command.split_first() else {
        return Err(lexopt::Error::from("name a command to run").into());
    };
    if inside {
        mounts::detach_from_host()?;
        let error = Command::new(program).args(arguments).exec();
        return Err(kernel::Error::new(format!("run {}", program.display()), error).into());
    }
    let mut argv: Vec<OsString> = vec![env::current_exe()?.into(), "--init".into(), "--".into()];
    let program_name = program.into();
    argv.extend(command);
    let stdio = (io::stdin(), io::stdout(), io::stderr());
    let mark = Mark::new(&Role::Node(program_name))?;
    let fds = [(stdio.0.as_fd(), 0), (stdio.1.as_fd(), 1), (stdio.2.as_fd(), 2), mark.entry()];
    let process = Spawn { isolation: Isolation::Full, foreground: true, ..Spawn::new(&argv, &fds) }
        .start()?;
    println!("{}", process.pid());
    if !wait {
        return Ok(ExitCode::SUCCESS);
    }
    Ok(ExitCode::from(process.reap()?.code().map_or(255, |code| code as u8)))
}
