//! `python`, `mn` and `private-daemon`: a daemon of its own for one Python program.

mod packages;
mod private_daemon;
mod supervisor;

use std::{
    env,
    ffi::OsString,
    os::fd::AsFd,
    path::{Path, PathBuf},
    process::{Command, ExitCode},
};

use anyhow::Result;
use host::{Config, ScratchFolder};
use kernel::{Process, rootless};
use nix::unistd::{geteuid, getppid};

use crate::{
    arguments::{Python, Target},
    output::say,
};

pub(crate) fn python(target: &Target, options: &Python) -> Result<ExitCode> {
    target.no_daemon("python")?;
    let config = prepare(options.config.as_deref())?;
    supervisor::run(config, |scratch| {
        python_command(scratch, options.interpreter.clone(), &options.arguments)
    })
}

pub(crate) fn mn(target: &Target, arguments: &[OsString]) -> Result<ExitCode> {
    target.no_daemon("mn")?;
    // With -m or plain -c, a checkout of Mininet in the current folder would be imported instead.
    let program =
        "import sys; sys.path.append(sys.path.pop(0)); import mininet._mn as mn; mn.main()";
    let arguments = [&["-c".into(), program.into()], arguments].concat();
    supervisor::run(prepare(None)?, |scratch| python_command(scratch, None, &arguments))
}

pub(crate) fn private_daemon(target: &Target, config: Option<&Path>) -> Result<ExitCode> {
    target.no_daemon("private-daemon")?;
    // A copy of the parent that has been forked may keep standard input open after the parent has ended.
    let parent = Process::open(getppid().as_raw() as u32)?;
    let config = prepare(config)?;
    let scratch = ScratchFolder::new(&config.session_root)?;
    let socket = private_daemon::socket_in(scratch.path());
    let announce = || say!("{}", serde_json::json!({"socket": socket.to_string_lossy()}));
    let input = std::io::stdin();
    let ends = [parent.as_fd(), input.as_fd()];
    crate::passed(private_daemon::serve(config, &socket, announce, &ends)?)
}

/// Becomes root in a user namespace if need be, and reads the daemon's settings.
fn prepare(config: Option<&Path>) -> Result<Config> {
    if !geteuid().is_root() {
        rootless::enter()?;
    }
    crate::run::load_config(config)
}

/// The user's Python with `arguments`, able to import our packages.
fn python_command(
    scratch: &Path,
    interpreter: Option<PathBuf>,
    arguments: &[OsString],
) -> Result<Command> {
    let inherited = |name| env::var_os(name).filter(|value| !value.is_empty());
    let virtual_python = || Some(Path::new(&inherited("VIRTUAL_ENV")?).join("bin/python3"));
    let mut command = Command::new(interpreter.or_else(virtual_python).unwrap_or("python3".into()));

    let mut import_path = Vec::from(packages::import_path(scratch)?);
    import_path.extend(inherited("PYTHONPATH").iter().flat_map(env::split_paths));
    let plugins = Vec::from_iter(
        inherited("PYTEST_PLUGINS").into_iter().chain(["ferrocore.pytest_plugin".into()]),
    );
    command
        .args(arguments)
        .env("PYTHONPATH", env::join_paths(import_path)?)
        .env("PYTEST_PLUGINS", plugins.join(",".as_ref()))
        .env("CORECTL", env::current_exe()?)
        .env_remove("SESSION");
    Ok(command)
}
