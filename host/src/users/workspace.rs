//! Starting, finding and stopping the place in which one user's daemon and sessions run.

use std::{
    ffi::OsString,
    fs::{self, DirBuilder, File},
    io::{self, Read},
    os::{
        fd::{AsFd, OwnedFd},
        unix::fs::{DirBuilderExt, MetadataExt},
    },
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use kernel::{
    Cancel, Context, Credentials, Error, Process, Result, Spawn,
    access::{self, Access},
    cgroup::{self, Controller},
    programs, seqpacket, tree,
};
use nix::sys::{signal::Signal, socket::SockType};
use serde::{Deserialize, Serialize};

use super::{User, disk::Disk};
use crate::{Config, Quota, private_file};

/// With these, core-daemon is a workspace's first process, or the user's daemon. The workspace's folder follows.
pub const INIT_FLAG: &str = "--workspace-init";
/// See [`INIT_FLAG`].
pub const DAEMON_FLAG: &str = "--workspace-daemon";
/// Where both find the listening sockets, in the order of [`Protocol::ALL`].
pub const SOCKET_FDS: [i32; 3] = [3, 4, 5];

const VERSION: u32 = 1;
/// The user's daemon saves its sessions' work and stops them first, hooks and all.
const STOP_GRACE: Duration = Duration::from_secs(120);
const START_TIMEOUT: Duration = Duration::from_secs(60);
const CONTROLLERS: [Controller; 3] = [Controller::Cpu, Controller::Memory, Controller::Pids];

/// An API that the user's daemon serves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Protocol {
    Rest,
    Grpc,
    Tlv,
}

impl Protocol {
    /// Every one.
    pub const ALL: [Self; 3] = [Self::Rest, Self::Grpc, Self::Tlv];
}

/// What the processes in a workspace are told. The user can read it, and cannot change it. The first process may be
/// of an earlier release, and reads it only as it starts.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Blueprint {
    /// The user's name.
    pub name: String,
    /// The user and the group that are root inside.
    pub(super) ids: (u32, u32),
    pub(super) groups: Vec<u32>,
    pub(super) first_id: u32,
    /// Whether the user has an account on the host.
    pub(super) has_login: bool,
    pub(super) control_groups: [PathBuf; 3],
    sessions: Option<u32>,
    nodes: Option<u32>,
    service_dirs: Vec<PathBuf>,
    program_dirs: Vec<PathBuf>,
    pub(super) program: PathBuf,
    /// The program's inode and time of change, which tell of an upgrade.
    release: (u64, i64),
}

impl Blueprint {
    /// Who root in the workspace is on the host.
    pub fn credentials(&self) -> Credentials {
        Credentials { uid: self.ids.0, gid: self.ids.1, groups: self.groups.clone() }
    }

    /// The settings of the user's daemon.
    pub fn config(self, workspace: &Workspace) -> Config {
        let files = workspace.files();
        Config {
            socket: files.join("daemon.sock"),
            state_dir: Some(files.clone()),
            session_root: files,
            service_dirs: self.service_dirs,
            program_dirs: self.program_dirs,
            quota: Quota { sessions: self.sessions, nodes: self.nodes, ..Quota::UNLIMITED },
            ..Config::default()
        }
    }
}

/// By which the next daemon finds a workspace's first process.
#[derive(Serialize, Deserialize)]
struct Record {
    version: u32,
    pid: u32,
    identity: String,
}

/// One user's folder under the `state_dir`, and what runs from it.
#[derive(Debug, Clone)]
pub struct Workspace {
    folder: PathBuf,
}

/// A workspace that has been started.
#[derive(Debug)]
pub struct Running {
    /// Its first process. The kernel ends all the others with that.
    pub init: Process,
    control_groups: [PathBuf; 3],
}

impl Running {
    /// The bytes of memory in use, with the cache of the user's files.
    pub fn memory(&self) -> Option<u64> {
        Controller::Memory.usage(&self.control_groups[1])
    }

    /// The number of processes and threads.
    pub fn processes(&self) -> Option<u64> {
        Controller::Pids.usage(&self.control_groups[2])
    }

    pub(super) fn thread_ids(&self) -> Vec<u32> {
        cgroup::threads(&self.control_groups[2])
    }

    pub(super) fn process_ids(&self) -> Vec<u32> {
        cgroup::processes(&self.control_groups[2])
    }
}

impl Workspace {
    /// The one in `folder`.
    pub fn at(folder: PathBuf) -> Self {
        Self { folder }
    }

    pub(super) fn folder(&self) -> &Path {
        &self.folder
    }

    /// The user's own folder, with the sessions.
    pub fn files(&self) -> PathBuf {
        self.folder.join("files")
    }

    /// Where the user's daemon writes its log.
    pub fn log(&self) -> PathBuf {
        self.files().join("daemon.log")
    }

    /// Only the real root can enter this.
    fn private(&self) -> PathBuf {
        self.folder.join("private")
    }

    /// Where the real root reaches the user's daemon.
    pub fn socket(&self, protocol: Protocol) -> PathBuf {
        self.private().join(["rest", "grpc", "tlv"][protocol as usize])
    }

    fn disk(&self) -> Disk {
        Disk { image: self.private().join("disk.img"), files: self.files() }
    }

    /// The bytes in use on its disk, while it runs with a quota for that.
    pub fn disk_usage(&self) -> Option<u64> {
        self.disk().usage()
    }

    /// What it has last been started with.
    pub fn blueprint(&self) -> Result<Blueprint> {
        let path = self.folder.join("blueprint.json");
        let read = || Ok::<_, io::Error>(serde_json::from_slice(&fs::read(&path)?)?);
        read().doing(format_args!("read {}", path.display()))
    }

    /// Writes the blueprint, and makes the control groups with their limits.
    fn prepare(&self, user: &User, config: &Config, groups: [PathBuf; 3]) -> Result<Blueprint> {
        let Credentials { uid, gid, groups: memberships } = match user.uid {
            Some(uid) => access::credentials_of(uid)?,
            None => Credentials { uid: user.first_id, gid: user.first_id, groups: Vec::new() },
        };
        let quota = config.users.quota_of(&user.name);
        let program = programs::sibling("core-daemon")?;
        let file = program.metadata().doing("look at core-daemon")?;
        let blueprint = Blueprint {
            name: user.name.clone(),
            ids: (uid, gid),
            groups: memberships,
            first_id: user.first_id,
            has_login: user.uid.is_some(),
            control_groups: groups,
            sessions: quota.sessions,
            nodes: quota.nodes,
            service_dirs: config.service_dirs.clone(),
            program_dirs: config.program_dirs.clone(),
            program,
            release: (file.ino(), file.ctime()),
        };
        let [path, draft] = ["blueprint.json", "blueprint.new"].map(|own| self.folder.join(own));
        let text = serde_json::to_vec(&blueprint).map_err(io::Error::from);
        text.and_then(|text| fs::write(&draft, text))
            .and_then(|()| fs::rename(&draft, &path))
            .doing(format_args!("write {}", path.display()))?;
        let limits = CONTROLLERS.into_iter().zip([quota.cpu, quota.memory, quota.processes]);
        for ((controller, most), group) in limits.zip(&blueprint.control_groups) {
            controller.make(group).and_then(|()| controller.limit(group, most))?;
        }
        Ok(blueprint)
    }

    /// Starts it. Its sockets take connections when this returns. A failure leaves nothing running.
    pub fn start(&self, user: &User, config: &Config) -> Result<Running> {
        self.stop()?;
        let attempt = || {
            let doing = format_args!("make {}", self.folder.display());
            for (folder, mode) in [(self.folder.clone(), 0o711), (self.private(), 0o700)] {
                DirBuilder::new().recursive(true).mode(mode).create(folder).doing(doing)?;
            }
            // The users of other daemons may have the same number.
            let inode = self.folder.metadata().doing(doing)?.ino();
            let name = format!("ferrocore.user.{}.{inode}", user.number);
            let [cpu, memory, pids] = CONTROLLERS.map(|own| own.base().map(|own| own.join(&name)));
            let blueprint = self.prepare(user, config, [cpu?, memory?, pids?])?;
            self.disk().attach(&blueprint.credentials(), config.users.quota_of(&user.name).disk)?;
            let init = self.launch(&blueprint)?;
            let record = init.identity().and_then(|identity| {
                let record = Record { version: VERSION, pid: init.pid(), identity };
                private_file::write(&self.record(), &record, false)
            });
            record.inspect_err(|_| drop(kernel::end_all([&init], Duration::ZERO)))?;
            Ok(Running { init, control_groups: blueprint.control_groups })
        };
        attempt().inspect_err(|_| drop(self.stop()))
    }

    fn record(&self) -> PathBuf {
        self.private().join("init.json")
    }

    fn launch(&self, blueprint: &Blueprint) -> Result<Process> {
        const DOING: &str = "start the user's daemon";
        let only_root = Access { owner: 0, group: None };
        let listen = |own| seqpacket::listen(&self.socket(own), SockType::Stream, only_root);
        let sockets: Vec<OwnedFd> = Protocol::ALL.into_iter().map(listen).collect::<Result<_>>()?;
        let null = File::open("/dev/null").doing(DOING)?;
        let (report, reporter) = io::pipe().doing(DOING)?;
        let standard = [null.as_fd(), reporter.as_fd(), reporter.as_fd()].into_iter().zip(0..);
        let fds = Vec::from_iter(standard.chain(sockets.iter().map(AsFd::as_fd).zip(SOCKET_FDS)));
        let argv = [blueprint.program.clone().into(), INIT_FLAG.into(), self.folder.clone().into()];
        // Nothing of root's own environment goes in.
        let env: [(OsString, OsString); 3] = [
            ("PATH".into(), programs::search_path()),
            ("HOME".into(), self.files().into()),
            ("LANG".into(), "C.UTF-8".into()),
        ];
        let dir = Some(Path::new("/"));
        let starter = Spawn { env: Some(&env), dir, ..Spawn::new(&argv, &fds) }.start()?;
        drop(reporter);
        let said = read_report(report);
        kernel::end_all([&starter], Duration::ZERO)?;
        let said = said.doing(DOING)?;
        let pid = said.trim().parse().map_err(|_| {
            let reasons = said.lines().filter(|line| line.parse::<u32>().is_err());
            Error::other(DOING, Vec::from_iter(reasons).join("; "))
        });
        Process::open(pid?)
    }

    /// Its first process, if that runs.
    pub fn find(&self) -> Option<Running> {
        let record: Record = private_file::read(&self.record(), VERSION).ok()?;
        let init = Process::open(record.pid).ok()?;
        let is_it = init.identity().is_ok_and(|own| own == record.identity) && !init.has_ended();
        is_it.then_some(Running { init, control_groups: self.blueprint().ok()?.control_groups })
    }

    /// Brings one that an earlier daemon has left running up to date with `config` and with this release. The
    /// size of its disk changes only with its next start.
    pub fn update(&self, running: &Running, user: &User, config: &Config) -> Result<()> {
        let before = self.blueprint()?;
        if self.prepare(user, config, running.control_groups.clone())? != before {
            running.init.signal(Signal::SIGUSR2)?;
        }
        Ok(())
    }

    /// Whether anything of a start is left.
    pub fn is_started(&self) -> bool {
        self.record().exists() || self.disk_usage().is_some()
    }

    /// Ends all that runs in it, and gives back its control groups and its mount. Its files stay.
    pub fn stop(&self) -> Result<()> {
        Protocol::ALL.into_iter().try_for_each(|own| tree::remove_file(&self.socket(own)))?;
        if let Some(running) = self.find() {
            kernel::end_all([&running.init], STOP_GRACE)?;
        }
        for group in self.blueprint().into_iter().flat_map(|own| own.control_groups) {
            // A daemon that was killed in the middle of a start has left no record of these.
            let strays =
                cgroup::processes(&group).into_iter().filter_map(|id| Process::open(id).ok());
            kernel::end_all(&Vec::from_iter(strays), Duration::ZERO)?;
            cgroup::remove(&group, &Cancel::default())?;
        }
        self.disk().detach()?;
        tree::remove_file(&self.record())
    }

    /// Stops it, and removes its files.
    pub fn remove(&self) -> Result<()> {
        self.stop()?;
        self.disk().remove_plain_files()?;
        tree::remove(&self.folder)
    }
}

/// Reads to the end. A user who has an account can stop the process that writes, so the wait is limited.
fn read_report(mut report: io::PipeReader) -> io::Result<String> {
    let deadline = Instant::now() + START_TIMEOUT;
    let (mut said, mut part) = (Vec::new(), [0; 1024]);
    while kernel::wait_readable(report.as_fd(), Some(deadline)).map_err(io::Error::other)? {
        match report.read(&mut part)? {
            0 => return Ok(String::from_utf8_lossy(&said).into()),
            length => said.extend(&part[..length]),
        }
    }
    Err(io::ErrorKind::TimedOut.into())
}
