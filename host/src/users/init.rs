//! A workspace's first process. It holds the namespaces, and keeps the user's daemon running in them.

use std::{
    fs::{self, File, Permissions},
    io::Write,
    os::{
        fd::{AsFd, AsRawFd},
        unix::{fs::PermissionsExt, net::UnixListener},
    },
    path::Path,
    time::{Duration, Instant},
};

use kernel::{Context, Process, Result, Spawn, cgroup, mounts, netlink::Netlink, rootless};
use nix::{
    errno::Errno,
    sched::{CloneFlags, unshare},
    sys::signal::{SigSet, Signal},
    unistd::{AccessFlags, access, dup2_stderr, dup2_stdout},
};

use super::{Blueprint, DAEMON_FLAG, SOCKET_FDS, Workspace};

const LOOPBACK: u32 = 1;
const MAX_TERMINALS: u32 = 100;
/// A daemon that has ended sooner than this has failed to start, and the next one waits as long.
const SETTLING: Duration = Duration::from_secs(1);
/// Every user may write to the first three, and the host's services listen in the last.
const SHARED_FOLDERS: [(&str, u32); 4] =
    [("/tmp", 0o1777), ("/var/tmp", 0o1777), ("/dev/shm", 0o1777), ("/run", 0o755)];

/// Leaves root's rights behind and starts the first process, whose pid it prints. In that process it returns when
/// the workspace is stopped. Call it before starting any thread.
pub fn run_init(workspace: &Workspace) -> Result<()> {
    let blueprint = workspace.blueprint()?;
    let take = |number| kernel::inherited(number).map(UnixListener::from);
    let sockets = SOCKET_FDS.into_iter().map(take).collect::<Result<Vec<_>>>()?;
    let this = Process::open(std::process::id())?;
    blueprint.control_groups.iter().try_for_each(|group| cgroup::join(group, &this))?;
    unshare(CloneFlags::CLONE_NEWNS).doing("make a mount namespace")?;
    mounts::detach()?;
    mounts::open_tun_to_all()?;
    if !blueprint.has_login {
        hide_shared_folders(workspace)?;
    }
    rootless::enter_as(&blueprint.credentials(), blueprint.first_id)?;
    for path in [&blueprint.program, &workspace.files()] {
        let doing = format_args!("reach {} as an ordinary user", path.display());
        access(path, AccessFlags::X_OK).doing(doing)?;
    }
    unshare(CloneFlags::CLONE_NEWNET | CloneFlags::CLONE_NEWIPC | CloneFlags::CLONE_NEWUTS)
        .doing("make namespaces")?;
    Netlink::open()?.set_up(LOOPBACK, true)?;
    let signals = SigSet::from_iter([Signal::SIGCHLD, Signal::SIGTERM, Signal::SIGUSR2]);
    signals.thread_block().doing("block signals")?;
    if let Some(init) = kernel::fork_as_init()? {
        println!("{}", init.pid());
        return Ok(());
    }
    mounts::own_terminals(MAX_TERMINALS)?;
    // Programs such as ssh take that for root's home, whatever HOME says.
    if access("/root", AccessFlags::X_OK) == Err(Errno::EACCES) {
        mounts::empty("/root".as_ref())?;
    }
    // This closes the pipe on which core-daemon waits, before any of the user's files is touched.
    send_output_to(&File::create("/dev/null").doing("open /dev/null")?)?;
    let log = workspace.log();
    let _ = fs::rename(&log, log.with_added_extension("old"));
    // The daemon must start on a full disk too, so that the user can make room.
    File::create_new(log).iter().try_for_each(send_output_to)?;
    keep_daemon_running(workspace, &blueprint, &sockets, &signals)
}

fn send_output_to(file: &File) -> Result<()> {
    dup2_stdout(file).and_then(|()| dup2_stderr(file)).doing("redirect the output")
}

/// Gives a user with no login folders of their own, in memory, in place of those that the host shares.
fn hide_shared_folders(workspace: &Workspace) -> Result<()> {
    let folder = workspace.folder();
    let doing = format_args!("keep {} in sight", folder.display());
    let own = File::open(folder).doing(doing)?;
    for (path, mode) in SHARED_FOLDERS {
        if Path::new(path).is_dir() {
            mounts::empty(path.as_ref())?;
            fs::set_permissions(path, Permissions::from_mode(mode)).doing(doing)?;
        }
    }
    if !folder.exists() {
        fs::create_dir_all(folder).doing(doing)?;
        mounts::bind(format!("/proc/self/fd/{}", own.as_raw_fd()).as_ref(), folder)?;
    }
    Ok(())
}

/// SIGTERM stops the daemon for good, and SIGUSR2 has it replaced. Whenever it ends, the next adopts its sessions.
fn keep_daemon_running(
    workspace: &Workspace,
    blueprint: &Blueprint,
    sockets: &[UnixListener],
    signals: &SigSet,
) -> Result<()> {
    let (input, log) = (std::io::stdin(), std::io::stderr());
    let standard = [input.as_fd(), log.as_fd(), log.as_fd()].into_iter().zip(0..);
    let fds = Vec::from_iter(standard.chain(sockets.iter().map(AsFd::as_fd).zip(SOCKET_FDS)));
    let argv = [blueprint.program.clone().into(), DAEMON_FLAG.into(), workspace.folder().into()];
    loop {
        let began = Instant::now();
        let told = match Spawn::new(&argv, &fds).start() {
            Ok(daemon) => wait_for_end(&daemon, signals)?,
            Err(error) => {
                // Unlike `eprintln!`, this does not panic when the disk is full.
                let _ = writeln!(&log, "{error}");
                None
            }
        };
        if told == Some(Signal::SIGTERM) {
            return Ok(());
        }
        if told.is_none() && began.elapsed() < SETTLING {
            // Its clients would wait for ever.
            for socket in sockets.iter().filter(|socket| socket.set_nonblocking(true).is_ok()) {
                while socket.accept().is_ok() {}
            }
            std::thread::sleep(SETTLING);
        }
    }
}

/// Passes signals on to `daemon` and reaps orphans, until that ends. It gives the weightiest signal that came.
fn wait_for_end(daemon: &Process, signals: &SigSet) -> Result<Option<Signal>> {
    let mut told = None;
    loop {
        match signals.wait().doing("wait for a signal")? {
            Signal::SIGCHLD => {
                let ended = Vec::from_iter(std::iter::from_fn(kernel::reap_any));
                if ended.iter().any(|(pid, _)| *pid as u32 == daemon.pid()) {
                    return Ok(told);
                }
            }
            signal if told != Some(Signal::SIGTERM) => {
                told = Some(signal);
                daemon.signal(signal)?;
            }
            _ => {}
        }
    }
}
