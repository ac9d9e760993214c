//! The processes and files of a session's nodes.

use std::{
    collections::{BTreeSet, HashMap},
    fs,
    io::{self, Read},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex, PoisonError, RwLock,
        atomic::{AtomicBool, Ordering},
    },
};

use host::STOP_GRACE;
use kernel::{Cancel, Context, Process, Result, lock};
use nix::errno::Errno;
use planner::{Container, Files};
use scenario::NodeId;
use services::{Handover, NodeServices};
use tokio::sync::OwnedSemaphorePermit;
use vnoded::{Launch, Private};

use super::{containers, exit_watcher::ExitWatcher, hosts::Hosts, images::Images, work::Baseline};
use crate::{context::RunContext, journal::Entry};

/// A running node.
pub(crate) struct Node {
    pub process: Process,
    pub channel: PathBuf,
    pub id: NodeId,
    pub name: String,
    /// It has the host's network.
    pub is_physical: bool,
    /// It has an image or `own_files`.
    pub(super) has_own_root: bool,
    /// Held for as long as a service takes to start.
    pub services: Mutex<NodeServices>,
    /// The names of the services that have been started, for those who must not wait.
    pub started: Mutex<Vec<String>>,
    /// The last alert about an address or a route that it did not take.
    pub last_warning: Mutex<String>,
    pub(super) is_paused: AtomicBool,
}

impl Node {
    /// Whether its processes have been frozen on request.
    pub(crate) fn is_paused(&self) -> bool {
        self.is_paused.load(Ordering::Relaxed)
    }

    /// Its working folder.
    pub(super) fn folder(&self) -> PathBuf {
        self.channel.with_added_extension("conf")
    }

    /// What a regular file holds, as the node sees it.
    pub(super) fn read_file(&self, path: &Path) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.process.open_file(path)?.read_to_end(&mut bytes).map(|_| bytes)
    }

    /// Fails if a signal has stopped its first process, which would answer no request.
    pub(crate) fn check_not_stopped(&self) -> crate::Result<()> {
        if self.is_paused() {
            return Err(crate::Error::NodePaused(self.name.clone()));
        }
        if self.process.is_stopped() {
            return Err(crate::Error::NodeStopped {
                name: self.name.clone(),
                pid: self.process.pid(),
            });
        }
        Ok(())
    }
}

pub(crate) struct Nodes {
    run_context: Arc<RunContext>,
    pub(super) exit_watcher: ExitWatcher,
    vnoded: PathBuf,
    pub(super) images: Images,
    hosts: RwLock<Hosts>,
    running: Mutex<HashMap<NodeId, Arc<Node>>>,
    /// Those that have been killed on request, and not yet restarted or removed.
    pub(super) killed: Mutex<BTreeSet<NodeId>>,
    /// Those that have started, and still await their faults and their saved work. Each says whether it had files already.
    pub(super) unfinished: Mutex<HashMap<NodeId, bool>>,
    /// Each node's share of the user's quota, which it keeps through a restart.
    permits: Mutex<HashMap<NodeId, OwnedSemaphorePermit>>,
}

impl Nodes {
    pub(super) fn new(run_context: Arc<RunContext>, hosts: Hosts) -> Result<Self> {
        Ok(Self {
            vnoded: kernel::programs::sibling("vnoded")?,
            hosts: hosts.into(),
            running: Mutex::default(),
            killed: Mutex::default(),
            unfinished: Mutex::default(),
            permits: Mutex::default(),
            images: Images::default(),
            exit_watcher: ExitWatcher::start(run_context.alert.clone())?,
            run_context,
        })
    }

    pub(crate) fn get(&self, id: NodeId) -> Result<Arc<Node>> {
        lock(&self.running).get(&id).cloned().ok_or(Errno::ESRCH).doing("find the running node")
    }

    fn file(&self, name: &str, extension: &str) -> PathBuf {
        self.run_context.session.dir.join(format!("{name}.{extension}"))
    }

    pub(super) fn set_names(&self, names: &Arc<str>) -> Result<()> {
        let mut hosts = self.hosts.write().unwrap_or_else(PoisonError::into_inner);
        hosts.set_names(names).doing("update the nodes' /etc/hosts")
    }

    /// Prepares for nodes to come one at a time.
    pub(super) fn limit_hosts_files(&self) {
        self.hosts.write().unwrap_or_else(PoisonError::into_inner).limit_copies();
    }

    pub(super) fn start(
        &self,
        id: NodeId,
        name: &str,
        container: Option<&Container>,
        is_physical: bool,
        interrupt: &Cancel,
    ) -> Result<()> {
        self.take_permit(id)?;
        let channel = self.run_context.session.dir.join(name);
        let folder = self.file(name, "conf");
        // A preserved folder may hold the pid files of an earlier run.
        let has_files = folder.exists();
        if has_files {
            kernel::tree::remove(&folder.join("var.run"))?;
        }
        for path in [folder.clone(), folder.join("var.run"), folder.join("var.log")] {
            // Whatever the umask, daemons that give up root must reach their files.
            let open_up = |()| fs::set_permissions(&path, fs::Permissions::from_mode(0o755));
            fs::create_dir_all(&path)
                .and_then(open_up)
                .doing(format_args!("make {}", path.display()))?;
        }
        let hosts = self.hosts.read().unwrap_or_else(PoisonError::into_inner);
        let plain = Container::default();
        let container = container.unwrap_or(&plain);
        hosts
            .install(&folder.join("etc.hosts"), container.files != Files::Own)
            .doing("write its /etc/hosts")?;
        let (setup, env) =
            containers::prepare(&self.run_context, &self.images, (id, name), container, interrupt)?;
        let env = Vec::from_iter(env);
        let launch = Launch {
            program: &self.vnoded,
            channel: &channel,
            access: self.run_context.session.access,
            log: Some(&self.file(name, "log")),
            pid_file: Some(&self.file(name, "pid")),
            record: None,
            dir: Some(&folder),
            env: Some(&env),
            private: Private::InFolder { hostname: name, setup: &setup, is_physical },
            verbose: false,
            mark: &self.run_context.mark,
        };
        self.run_context.journal.note(|| Entry::Services(id, None));
        let process = launch.start(&self.run_context.hurry)?;
        lock(&self.unfinished).insert(id, has_files);
        self.register(id, name, process, (is_physical, Some(container)), None)
    }

    fn take_permit(&self, id: NodeId) -> Result<()> {
        let mut permits = lock(&self.permits);
        if !permits.contains_key(&id) {
            permits.extend(self.run_context.session.node_quota.take()?.map(|own| (id, own)));
        }
        Ok(())
    }

    /// Makes `text` the resolv.conf of `node`, or with `None` a copy of the host's.
    pub(super) fn set_resolvers(&self, node: &Node, text: Option<&str>) -> Result<()> {
        if let Err(error) = node.check_not_stopped() {
            return Err(kernel::Error::other("change its resolv.conf", error.to_string()));
        }
        let text = text.map_or_else(vnoded::resolvers::of_host, String::from);
        vcmd::set_resolvers(&node.channel, &text, &self.run_context.hurry)
    }

    /// Looks after a node that runs.
    pub(super) fn register(
        &self,
        id: NodeId,
        name: &str,
        process: Process,
        (is_physical, container): (bool, Option<&Container>),
        handover: Option<Handover>,
    ) -> Result<()> {
        // A node that is adopted runs on, even if the quota has been lowered.
        let _ = self.take_permit(id);
        let channel = self.run_context.session.dir.join(name);
        let mut services = NodeServices::new(
            name,
            &channel,
            &self.file(name, "conf"),
            self.run_context.hurry.clone(),
        );
        if let Some(handover) = handover {
            services.take_over(handover);
        }
        let node = Arc::new(Node {
            process: process.with_high_descriptor(),
            channel,
            id,
            name: name.into(),
            is_physical,
            has_own_root: container.is_some_and(|own| own.files != Files::Shared),
            started: services.started().into(),
            services: services.into(),
            last_warning: Mutex::default(),
            is_paused: false.into(),
        });
        lock(&self.running).insert(id, node.clone());
        lock(&self.killed).remove(&id);
        self.exit_watcher.watch(&node.process, crate::Error::NodeEnded(name.into()).to_string())
    }

    /// Whether the node has a process.
    pub(crate) fn is_alive(&self, id: NodeId) -> bool {
        self.get(id).is_ok_and(|node| !node.process.has_ended())
    }

    /// Whether the node has been killed on request.
    pub(crate) fn is_killed(&self, id: NodeId) -> bool {
        lock(&self.killed).contains(&id)
    }

    pub(crate) fn all(&self) -> Vec<Arc<Node>> {
        lock(&self.running).values().cloned().collect()
    }

    /// Ends one node and removes its files.
    pub(super) fn remove(&self, id: NodeId, name: &str) -> Result<()> {
        self.stop(&[id]);
        lock(&self.killed).remove(&id);
        lock(&self.permits).remove(&id);
        Baseline::forget(&self.run_context, id)?;
        self.remove_channel(name)?;
        kernel::tree::remove_file(&self.file(name, "log"))?;
        kernel::tree::remove(&self.file(name, "conf"))
    }

    /// Removes the channel and the pid file of a node that has ended.
    pub(super) fn remove_channel(&self, name: &str) -> Result<()> {
        kernel::tree::remove_file(&self.run_context.session.dir.join(name))?;
        kernel::tree::remove_file(&self.file(name, "pid"))
    }

    /// Ends some nodes, and keeps their files.
    pub(super) fn stop(&self, ids: &[NodeId]) {
        self.end(&Vec::from_iter(ids.iter().filter_map(|id| lock(&self.running).remove(id))));
    }

    /// Ends every node. Their files go with the session's folder.
    pub(super) fn stop_all(&self) {
        self.end(&lock(&self.running).drain().map(|(_, node)| node).collect::<Vec<_>>());
        lock(&self.permits).clear();
    }

    /// Returns when the nodes, and so all of their processes, are gone.
    fn end(&self, nodes: &[Arc<Node>]) {
        for node in nodes.iter() {
            self.exit_watcher.expect(&node.process);
            self.exit_watcher.expect_command(node.id);
        }
        let processes = nodes.iter().map(|node| &node.process);
        kernel::end_all_unless_hurried(processes, STOP_GRACE, &self.run_context.hurry)
            .unwrap_or_else(|error| (self.run_context.alert)(error.to_string()));
    }
}
