//! What the daemon, `corectl` and `core-cleanup` share on one machine: core.conf, the folders of
//! sessions, and the record of what each has done to the host.

mod config;
mod folder;
mod ledger;
mod listeners;
mod loan;
mod logs;
mod membership;
mod nat;

pub use config::{Config, DEFAULT_SOCKET};
pub use folder::{Folder, Found, STOP_GRACE};
pub use ledger::{Ledger, Terms};
pub use listeners::{Listener, Listeners};
pub use loan::{Loan, ask, run_script};
pub use logs::tail;
pub use membership::Membership;
pub use nat::{HostNat, Transfer};
