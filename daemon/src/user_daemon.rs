//! core-daemon inside a user's workspace, where it has that user's sessions and no others.

use std::{fs, os::unix::net::UnixListener, sync::Arc};

use host::{
    Config,
    users::{SOCKET_FDS, Workspace},
};
use kernel::{Context, access::Access, parallel, rootless};
use nix::fcntl::{FcntlArg, FdFlag, fcntl, posix_fallocate};
use runtime::Result;
use tokio::signal::unix::{SignalKind, signal};

use crate::{
    Daemon,
    calls::{blocking, new_runtime, urgent},
    grpc,
    listener::ApiListener,
    logging, rest, tlv,
    users::notices,
};

/// A file that is removed to make room for the work that is kept at a stop, in case the user has filled the disk.
const RESERVE: &str = ".ferrocore-reserve";
const RESERVE_BYTES: i64 = 4 << 20;

/// Readies this process with `prepare`, and serves until the workspace's first process tells it to stop or to leave.
pub(crate) fn run(workspace: &Workspace, prepare: fn() -> Result<()>) -> Result<()> {
    let take = |number| {
        let socket = UnixListener::from(kernel::inherited(number)?);
        fcntl(&socket, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC)).doing("take a socket")?;
        socket.set_nonblocking(true).map(|()| socket).doing("take a socket")
    };
    let [rest, grpc, tlv] = SOCKET_FDS.map(take);
    let blueprint = workspace.blueprint()?;
    rootless::serve(&blueprint.name, &blueprint.credentials());
    prepare()?;
    logging::start(None, false, false)?;
    let runtime = new_runtime(1)?;
    let outcome = runtime.block_on(serve(blueprint.config(workspace), [rest?, grpc?, tlv?]));
    runtime.shutdown_background();
    outcome
}

async fn serve(config: Config, sockets: [UnixListener; 3]) -> Result<()> {
    let mut told_to_stop = signal(SignalKind::terminate()).doing("listen for signals")?;
    let mut told_to_leave = signal(SignalKind::user_defined2()).doing("listen for signals")?;
    let socket = config.socket.clone();
    // A disk that is full already has no room for it.
    let _ = fs::File::create(config.session_root.join(RESERVE))
        .map(|file| posix_fallocate(file, 0, RESERVE_BYTES));
    let daemon = Daemon::new(config, Some(socket.clone()), None);
    let registry = daemon.registry.clone();
    blocking(move || {
        registry.adopt_sessions()?;
        registry.restore_sessions().unwrap_or_else(|error| tracing::warn!("{error}"));
        Ok(())
    })
    .await?;
    // That one is for hooks and nodes. On a full disk it cannot be made, and the user must still be able to make room.
    let _own = rest::Server::start(daemon.clone(), &socket, Access::for_owner(0))
        .inspect_err(|error| tracing::warn!("{error}"));
    tokio::spawn(notices::deliver(daemon.registry.clone()));
    let [for_rest, for_grpc, for_tlv] =
        sockets.map(|own| tokio::net::UnixListener::from_std(own).doing("take a socket"));
    let passed_on = rest::Server::serve_passed_on(daemon.clone(), for_rest?);
    tokio::spawn(grpc::serve(daemon.clone(), ApiListener::on_socket(for_grpc?)));
    tlv::serve(daemon.clone(), ApiListener::on_socket(for_tlv?), None);
    kernel::limits::trim_memory();
    let is_for_good =
        tokio::select! { _ = told_to_stop.recv() => true, _ = told_to_leave.recv() => false };
    // New calls wait for the next daemon.
    passed_on.finish().await;
    let end = move || {
        Ok(if is_for_good { keep_work_and_stop(&daemon) } else { daemon.registry.hand_over() })
    };
    urgent(end).await?.iter().for_each(|failure| tracing::error!("{failure}"));
    Ok(())
}

/// It was not the user who asked for the stop, so nothing that the user has typed may be lost by it.
fn keep_work_and_stop(daemon: &Arc<Daemon>) -> Vec<runtime::Error> {
    let _ = fs::remove_file(daemon.registry.config().session_root.join(RESERVE));
    let mut sessions = daemon.registry.sessions();
    sessions.retain(|session| session.state() == scenario::State::Runtime);
    parallel::for_each(&sessions, 1, |session| {
        let warnings =
            session.save_work(true).map_or_else(|error| vec![error.to_string()], |(_, own)| own);
        for warning in warnings {
            let id = session.id();
            notices::leave(
                &daemon.registry,
                &format!("when the server stopped session {id}: {warning}"),
            );
        }
    });
    daemon.shut_down()
}
