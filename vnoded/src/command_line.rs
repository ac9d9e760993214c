//! The `vnoded` command.

use std::{error::Error, path::absolute, process::ExitCode};

use kernel::{
    Context,
    access::{Access, invoking_user},
    mark::{Mark, Role},
};
use lexopt::prelude::*;

use crate::{Launch, Private, by_hand::Record, init, options::Options};

const HELP: &str = "\
Start a node: new network, mount, UTS, IPC and PID namespaces, in which vcmd runs commands.
Prints the node's pid, and returns once the channel listens.

Usage: vnoded -c CHANNEL [-l LOG] [-p PIDFILE] [-C DIR] [-n] [-v] [--hostname NAME]

  -c CHANNEL       the socket to listen on
  -l LOG           the file for the node's messages
  -p PIDFILE       a file to write the pid to
  -C DIR           the working folder of commands
  -n               make no namespaces
  -v               log every command
  --hostname NAME  default: CHANNEL's name without its extension
  -V, --version    print the version
  -h, --help       print this help";

/// Runs `vnoded`.
pub fn main() -> ExitCode {
    crate::finish("vnoded", run())
}

fn run() -> Result<ExitCode, Box<dyn Error>> {
    let mut options = Options::default();
    let mut parser = lexopt::Parser::from_env();
    while let Some(argument) = parser.next()? {
        match argument {
            Short('c') => options.channel = absolute(parser.value()?)?,
            Short('l') => options.log = Some(absolute(parser.value()?)?),
            Short('p') => options.pid_file = Some(absolute(parser.value()?)?),
            Short('C') => options.dir = Some(absolute(parser.value()?)?),
            Short('n') => options.no_namespaces = true,
            Short('v') => options.verbose = true,
            Long("hostname") => options.hostname = Some(parser.value()?.string()?),
            Long("init") => options.init = true,
            Long("in-folder") if options.init => options.in_folder = true,
            Long("record") if options.init => options.record = Some(parser.value()?.into()),
            Short('V') | Long("version") => return Ok(crate::print_version("vnoded")),
            Short('h') | Long("help") => {
                println!("{HELP}");
                return Ok(ExitCode::SUCCESS);
            }
            Long(option) if options.init => {
                let option = option.to_owned();
                options.setup.read(&option, &mut parser)?
            }
            other => return Err(other.unexpected().into()),
        }
    }
    if options.channel.as_os_str().is_empty() {
        return Err(lexopt::Error::from("name the channel with -c").into());
    }
    if options.no_namespaces && options.hostname.is_some() {
        return Err(
            lexopt::Error::from("--hostname needs namespaces, so it cannot go with -n").into()
        );
    }
    if options.init {
        init::run(&options)?
    } else {
        println!("{}", by_hand(&options)?)
    }
    Ok(ExitCode::SUCCESS)
}

fn by_hand(options: &Options) -> kernel::Result<u32> {
    if let Some(dir) = &options.dir {
        dir.read_dir().doing(format_args!("use the folder {}", dir.display()))?;
    }
    let stem = options.channel.file_stem().unwrap_or_default().to_string_lossy();
    let hostname = options.hostname.as_deref().unwrap_or(&stem[..stem.floor_char_boundary(63)]);
    let record = Record::new_path();
    let launch = Launch {
        program: &std::env::current_exe().doing("find this program")?,
        channel: &options.channel,
        access: Access::for_owner(invoking_user()),
        log: options.log.as_deref(),
        pid_file: options.pid_file.as_deref(),
        record: Some(&record),
        dir: options.dir.as_deref(),
        env: None,
        private: if options.no_namespaces {
            Private::Nothing
        } else {
            Private::InMemory { hostname }
        },
        verbose: options.verbose,
        mark: &Mark::new(&Role::Node(options.channel.clone()))?,
    };
    let pid = launch.start(&kernel::Cancel::default())?.pid();
    let channel = options.channel.clone();
    // Only root can write there, and `-n` needs no root.
    let _ = Record { path: record, pid, channel, pid_file: options.pid_file.clone() }.write();
    Ok(pid)
}
