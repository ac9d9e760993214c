//! Users who are not root.
//!
//! Each has a [`Workspace`]: namespaces, control groups and a disk, in which a daemon of the user's own runs.
//! The user is root in there, so nothing inside is trusted. The real root never opens a path that the user can
//! change, and reaches that daemon only through sockets that it has made itself.

mod disk;
mod fork_bombs;
mod init;
mod members;
mod roster;
mod storms;
mod terminals;
mod workspace;

use std::path::{Path, PathBuf};

pub use self::{
    fork_bombs::end_fork_bomb,
    init::run_init,
    roster::{Roster, User, check_name},
    storms::{Backlog, end_storms},
    terminals::time_since_typing,
    workspace::{Blueprint, DAEMON_FLAG, INIT_FLAG, Protocol, Running, SOCKET_FDS, Workspace},
};

/// The socket at which members of `core-users` reach the daemon whose control socket is `socket`.
pub fn socket_beside(socket: &Path) -> PathBuf {
    socket.with_added_extension("users")
}
