//! A daemon that serves one program, and removes all of its sessions when that program has gone.

use std::{
    os::{fd::BorrowedFd, unix::net::UnixStream},
    path::{Path, PathBuf},
};

use anyhow::Result;
use daemon::{Daemon, rest};
use host::Config;
use kernel::access::{Access, invoking_user};
use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, PollTimeout, poll},
};
use runtime::events::{Alert, EventKind};
use tokio::sync::broadcast::error::RecvError;

use crate::output::note;

/// The socket of a daemon whose scratch folder is `scratch`.
pub(super) fn socket_in(scratch: &Path) -> PathBuf {
    scratch.join("daemon.sock")
}

/// Serves at `socket`, and calls `ready` once it does. It stops when one of `ends` can be read or has been closed,
/// or when a signal asks it to, and says whether everything was removed.
pub(super) fn serve(
    config: Config,
    socket: &Path,
    ready: impl FnOnce(),
    ends: &[BorrowedFd],
) -> Result<bool> {
    daemon::prepare_process()?;
    let (signalled, handler) = UnixStream::pair()?;
    for signal in crate::stopping_signals() {
        signal_hook::low_level::pipe::register(signal, handler.try_clone()?)?;
    }
    let runtime = daemon::new_runtime(1)?;
    let daemon = Daemon::private(config, socket.into());
    show_alerts(&daemon);
    let access = Access::for_owner(invoking_user());
    let server = runtime.block_on(async { rest::Server::start(daemon.clone(), socket, access) })?;
    ready();

    let all = ends.iter().copied().chain([std::os::fd::AsFd::as_fd(&signalled)]);
    let mut watched = Vec::from_iter(all.map(|fd| PollFd::new(fd, PollFlags::POLLIN)));
    while poll(&mut watched, PollTimeout::NONE) == Err(Errno::EINTR) {}

    let failures = daemon.shut_down();
    for failure in &failures {
        note!("corectl: {failure}");
    }
    // Its one client has gone, so no reply is worth waiting for.
    drop(server);
    runtime.shutdown_background();
    Ok(failures.is_empty())
}

/// Prints the sessions' alerts, such as that of late frames, which a script would otherwise never see.
fn show_alerts(daemon: &Daemon) {
    let mut events = daemon.registry.events();
    std::thread::spawn(move || {
        loop {
            match events.blocking_recv().map(|event| event.what) {
                Ok(EventKind::Alert(Alert { message, .. })) => note!("warning: {message}"),
                Err(RecvError::Closed) => return,
                _ => {}
            }
        }
    });
}
