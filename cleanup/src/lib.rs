//! `core-cleanup`: removes what Ferrocore made and nothing else.
//!
//! It goes by marks on processes and folders, never by name. Links and mounts are in namespaces that
//! end with the processes, and what a session did to the host is in its folder's record.

use std::{
    collections::BTreeSet,
    fs,
    os::unix::fs::FileTypeExt,
    path::{Path, PathBuf},
    process::ExitCode,
    time::Duration,
};

use clap::Parser;
use host::{Config, Folder, Found, STOP_GRACE, Store, users::Roster};
use kernel::{
    Cancel, Context, Result,
    mark::{self, Marked, Role},
};
use nix::unistd::geteuid;

/// A daemon stops its sessions first, hooks and all.
const DAEMON_GRACE: Duration = Duration::from_secs(30);
/// What systemd gives the package's unit, where core.conf names no `state_dir`.
const UNITS_STATE_DIR: &str = "/var/lib/ferrocore";
/// A hook that is being ended may fork meanwhile, so the search is repeated, this often at most.
const ROUNDS: usize = 5;

/// Remove what Ferrocore has left behind: nodes started by hand, and the sessions of daemons that
/// have died. Nothing that others made is touched, whatever its name.
#[derive(Debug, Parser)]
#[command(name = "core-cleanup", version)]
struct Options {
    /// Also end core-daemon and any `corectl run`, with their sessions
    #[arg(short, long)]
    daemon: bool,
    /// Say what would be done, and do nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
    /// The core.conf that says where session folders are
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
}

/// Runs `core-cleanup`.
pub fn main() -> ExitCode {
    let mut cleaner =
        Cleaner { options: Options::parse(), roots: BTreeSet::new(), failed: false, acted: false };
    let outcome = cleaner.run();
    cleaner.note(outcome);
    if !cleaner.acted && !cleaner.failed {
        println!("nothing to clean up");
    }
    if cleaner.failed { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}

struct Cleaner {
    options: Options,
    /// Where session folders may be.
    roots: BTreeSet<PathBuf>,
    failed: bool,
    acted: bool,
}

impl Cleaner {
    /// Reports a failure, and goes on.
    fn note(&mut self, outcome: Result<()>) {
        if let Err(error) = outcome {
            eprintln!("core-cleanup: {error}");
            self.failed = true;
        }
    }

    /// Says what is about to be done, and whether to do it.
    fn announce(&mut self, action: std::fmt::Arguments) -> bool {
        println!("{}{action}", if self.options.dry_run { "would " } else { "" });
        self.acted = true;
        !self.options.dry_run
    }

    fn run(&mut self) -> Result<()> {
        if !geteuid().is_root() {
            eprintln!(
                "core-cleanup: this looks only for your own runs without sudo; for the rest, use sudo"
            );
        }
        kernel::limits::raise_open_files()?;
        let config = Config::load(self.options.config.as_deref())?;
        self.roots.insert(config.session_root);
        if self.options.daemon {
            self.end_daemons()?;
        }
        for _ in 0..ROUNDS {
            if !self.end_orphans()? {
                break;
            }
        }
        self.remove_files_of_killed_nodes();
        let is_root = geteuid().is_root();
        if is_root {
            let outcome =
                self.stop_users(config.state_dir.as_deref().unwrap_or(UNITS_STATE_DIR.as_ref()));
            self.note(outcome);
        } else {
            // The nodes of a run without root leave files that belong to the user's subordinate ids.
            let _ = kernel::rootless::enter();
        }
        for root in std::mem::take(&mut self.roots) {
            let outcome = self.remove_folders(&root);
            self.note(outcome);
            if config.state_dir.as_ref() != Some(&root) {
                let outcome = self.remove_stored_sessions(&root);
                self.note(outcome);
            }
        }
        let sockets = [host::users::socket_beside(&config.socket), config.socket];
        sockets.iter().filter(|_| is_root).try_for_each(|socket| self.remove_dead_socket(socket))
    }

    /// Stops the daemons that a core-daemon which has died has left running for its users. Their work is kept.
    fn stop_users(&mut self, state_dir: &Path) -> Result<()> {
        let roster = Roster::folder_in(state_dir).exists().then(|| Roster::open(state_dir));
        let Some(roster) = roster.transpose()?.flatten() else { return Ok(()) };
        for user in roster.users() {
            let workspace = roster.workspace(user);
            if workspace.is_started()
                && self.announce(format_args!("stop the daemon of the user {}", user.name))
            {
                self.note(workspace.stop());
            }
        }
        Ok(())
    }

    fn end_daemons(&mut self) -> Result<()> {
        let mut daemons = mark::find_all()?;
        daemons.retain(|found| {
            found.role == Role::Daemon
                && self.announce(format_args!("end the daemon with pid {}", found.process.pid()))
        });
        self.end(&daemons, DAEMON_GRACE);
        Ok(())
    }

    /// Ends the processes that no daemon looks after, and says whether there were any.
    fn end_orphans(&mut self) -> Result<bool> {
        let mut orphans = mark::find_all()?;
        let mut sessions = BTreeSet::new();
        for found in &orphans {
            if let Role::Session(folder) = &found.role {
                self.roots.extend(folder.parent().map(Path::to_owned));
            }
        }
        orphans.retain(|found| match &found.role {
            // Only a later release could give back what such a session has of the host's.
            Role::Session(folder)
                if !found.looked_after && !Folder::is_of_later_release(folder) =>
            {
                if sessions.insert(folder.clone()) {
                    self.announce(format_args!("end the processes of {}", folder.display()));
                }
                !self.options.dry_run
            }
            Role::Node(channel) => {
                let channel = channel.display();
                self.announce(format_args!(
                    "end the node with pid {} at {channel}",
                    found.process.pid()
                ))
            }
            Role::Session(_) | Role::Daemon => false,
        });
        // A node removes its own channel and pid file as it ends.
        self.end(&orphans, STOP_GRACE);
        Ok(!orphans.is_empty())
    }

    fn end(&mut self, marked: &[Marked], grace: Duration) {
        self.note(kernel::end_all(marked.iter().map(|found| &found.process), grace));
    }

    fn remove_files_of_killed_nodes(&mut self) {
        for record in vnoded::by_hand::Record::all() {
            for file in record.leftovers() {
                let action = format_args!("remove {}", file.display());
                if self.announce(action) {
                    self.note(fs::remove_file(file).doing(action));
                }
            }
        }
    }

    fn remove_folders(&mut self, root: &Path) -> Result<()> {
        for found in Folder::find_all(root)? {
            match found {
                // With -d this happens only in a dry run, where the daemon is still alive.
                Found::InUse(path) if self.options.daemon && self.options.dry_run => {
                    self.announce(format_args!("stop the session in {}", path.display()));
                }
                Found::InUse(path) => {
                    println!("{} is in use by a running daemon; -d ends that too", path.display());
                    self.acted = true;
                }
                Found::Unreadable(error) => self.note(Err(error)),
                Found::Abandoned(folder) => {
                    for host_change in folder.undo_log().host_changes().iter().rev() {
                        self.announce(format_args!("{host_change}"));
                    }
                    let verb = if folder.is_preserved() { "release and keep" } else { "remove" };
                    if self.announce(format_args!("{verb} {}", folder.path().display())) {
                        self.note(folder.release(&Cancel::default()));
                    }
                }
            }
        }
        Ok(())
    }

    /// Removes the files in which a daemon that has died kept the sessions that were not running.
    fn remove_stored_sessions(&mut self, root: &Path) -> Result<()> {
        let store = Store::in_session_root(root);
        let whole = store.numbers()?.into_iter().map(|id| (id, store.path_for(id)));
        for (id, path) in whole.chain(store.unfinished()?) {
            let action = format_args!("remove {}", path.display());
            if Folder::reserve_number(root, id).is_ok() && self.announce(action) {
                self.note(fs::remove_file(&path).doing(action));
            }
        }
        Ok(())
    }

    fn remove_dead_socket(&mut self, socket: &Path) -> Result<()> {
        let is_socket = socket.symlink_metadata().is_ok_and(|meta| meta.file_type().is_socket());
        let refused = |error: std::io::Error| error.kind() == std::io::ErrorKind::ConnectionRefused;
        if is_socket
            && std::os::unix::net::UnixStream::connect(socket).is_err_and(refused)
            && self.announce(format_args!("remove {}", socket.display()))
        {
            fs::remove_file(socket).doing(format_args!("remove {}", socket.display()))?;
        }
        Ok(())
    }
}
