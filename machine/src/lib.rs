//! What the daemon, `corectl` and `core-cleanup` share on one machine: core.conf and the folders
//! of sessions.

mod config;
mod folder;

pub use config::{Config, DEFAULT_SOCKET};
pub use folder::{Folder, Found};
