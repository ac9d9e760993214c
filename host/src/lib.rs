//! What Ferrocore keeps and does on the host, outside any session's namespaces.
//!
//! The daemon and `core-cleanup` both read core.conf, find sessions by their folders, and revert what
//! each session's undo log says that it has changed.

mod config;
mod container_engine;
mod control_script;
mod host_change;
mod log_tail;
mod nat;
pub mod private_file;
mod secrets;
mod session_folder;
mod store;
mod undo_log;
pub mod users;

pub use config::{Config, DEFAULT_SOCKET, Listener, Listeners, Membership, Quota, UserSettings};
pub use container_engine::{IMAGE_TIMEOUT, ask};
pub use control_script::run_script;
pub use host_change::HostChange;
pub use log_tail::{log_tail, open_log};
pub use nat::{HostNat, Transfer};
pub use secrets::{check_private, random_secret};
pub use session_folder::{Folder, Found, STOP_GRACE, ScratchFolder};
pub use store::{Store, StoredSession};
pub use undo_log::{FolderPolicy, UndoLog};
