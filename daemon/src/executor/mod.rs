//! Performs a plan's steps, and keeps the record of which parts exist.

mod devices;
mod hosts;
mod interfaces;
mod nodes;

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, AtomicUsize, Ordering},
};

use fabric::Fabric;
use kernel::netlink::Netlink;
use nix::errno::Errno;
use scenario::{Network, NodeId};

pub(crate) use self::nodes::{Node, Nodes, Site};
use crate::{
    Error, Result,
    plan::{Key, Layout, Part, Stage, Step, plan},
    pool::{self, lock},
};

/// Told the stage, the steps done and the steps in all.
pub(crate) type Progress<'a> = &'a (dyn Fn(Stage, usize, usize) + Sync);

/// A session's presence in the kernel. Dropping it ends every process, and so every namespace.
pub(crate) struct Executor {
    nodes: Arc<Nodes>,
    fabric: Fabric,
    /// Every part that may exist, even in part.
    running: Layout,
}

impl Executor {
    pub(crate) fn start(site: Arc<Site>) -> Result<Self> {
        let fabric = Fabric::start(&site.private, &site.mark)?;
        Ok(Self { nodes: Arc::new(Nodes::new(site)?), fabric, running: Layout::default() })
    }

    pub(crate) fn nodes(&self) -> &Arc<Nodes> {
        &self.nodes
    }

    pub(crate) fn fabric_pid(&self) -> u32 {
        self.fabric.process().pid()
    }

    /// Changes what exists into `wanted`, which is `network`'s layout or a part of it. After a
    /// failure or an `interrupt` it is somewhere in between, and can be taken on or back from there.
    pub(crate) fn converge(
        &mut self,
        network: &Network,
        wanted: Layout,
        interrupt: &AtomicBool,
        progress: Progress,
    ) -> Result<()> {
        let phases = plan(&self.running, &wanted);
        let total = phases.iter().map(|phase| phase.steps.len()).sum();
        let (done, begun) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
        let outcome = phases.iter().try_for_each(|phase| {
            // Starting a node or a service is partly waiting for another process.
            let threads_per_cpu = match phase.stage {
                Stage::Services => 4,
                Stage::Nodes => 2,
                _ => 1,
            };
            let began = std::time::Instant::now();
            let outcome = pool::try_for_each(&phase.steps, threads_per_cpu, |&step| {
                if interrupt.load(Ordering::Relaxed) {
                    return Err(Error::interrupted());
                }
                lock(&begun).push(step);
                self.perform(step, network)?;
                progress(phase.stage, done.fetch_add(1, Ordering::Relaxed) + 1, total);
                Ok(())
            });
            tracing::debug!(stage = ?phase.stage, steps = phase.steps.len(), took = ?began.elapsed());
            outcome
        });
        self.running = match outcome {
            Ok(()) => wanted,
            Err(_) => self.after(&lock(&begun)),
        };
        outcome
    }

    /// What may exist after `steps` were begun. A part that failed half-way counts as made, since
    /// removing or changing a part copes with what is missing.
    fn after(&self, steps: &[Step]) -> Layout {
        let mut layout = self.running.clone();
        for step in steps {
            match *step {
                Step::Create(part) | Step::Update(_, part) => layout.insert(part.clone()),
                Step::Remove(part) => layout.remove(part.key()),
                Step::Settle(_) => {}
            }
        }
        layout
    }

    fn perform(&self, step: Step, network: &Network) -> Result<()> {
        let (part, outcome) = match step {
            Step::Create(Part::Services { node, names }) => {
                return self.nodes.start_services(network, *node, names);
            }
            Step::Update(Part::Services { names: old, .. }, Part::Services { node, names }) => {
                let added: Vec<String> =
                    names.iter().filter(|name| !old.contains(name)).cloned().collect();
                return self.nodes.start_services(network, *node, &added);
            }
            Step::Create(part) => (part, self.put(None, part)),
            Step::Update(old, part) => (part, self.put(Some(old), part)),
            Step::Settle(part) => (part, self.settle(part)),
            Step::Remove(part) => (part, tolerate_absence(self.remove(part))),
        };
        outcome.map_err(|error| Error::Failed(format!("{}{error}", subject(part.key(), network))))
    }

    /// Makes `part`, or changes `old` into it.
    fn put(&self, old: Option<&Part>, part: &Part) -> kernel::Result<()> {
        let is_new = old.is_none();
        match (part, old) {
            (Part::Names(lines), _) => self.nodes.set_names(lines),
            (Part::Node { id, name, settings }, _) => {
                if is_new {
                    self.nodes.start(*id, name)?;
                }
                self.nodes.get(*id)?.process.in_network(|| interfaces::configure_node(*settings))
            }
            (Part::Cable { port, node, name, mac, mtu }, None) => {
                let pid = self.nodes.get(*node)?.process.pid();
                devices::add_cable(&mut self.in_fabric()?, *port, (pid, name, *mac), *mtu)
            }
            (Part::Cable { port, node, name, mac, mtu }, Some(_)) => {
                self.in_fabric()?.set_mtu(port.index(), *mtu)?;
                interfaces::recable(&mut self.in_node(*node)?, name, *mac, *mtu)
            }
            (Part::Relay { relay, mtu }, _) => {
                self.fabric.set_relay(relay.clone())?;
                devices::configure_taps(&mut self.in_fabric()?, relay, *mtu, is_new)
            }
            (Part::Interface(new), Some(Part::Interface(old))) => {
                interfaces::configure(&mut self.in_node(new.node)?, Some(old), new)
            }
            (Part::Interface(new), _) => {
                interfaces::configure(&mut self.in_node(new.node)?, None, new)
            }
            (Part::Routes(new), Some(Part::Routes(old))) => {
                interfaces::route(&mut self.in_node(new.node)?, Some(old), Some(new))
            }
            (Part::Routes(new), _) => {
                interfaces::route(&mut self.in_node(new.node)?, None, Some(new))
            }
            _ => devices::put(&mut self.in_fabric()?, part, is_new),
        }
    }

    fn settle(&self, part: &Part) -> kernel::Result<()> {
        if let Part::Interface(interface) = part {
            interfaces::settle(&mut self.in_node(interface.node)?, interface)?;
        }
        devices::settle(&mut self.in_fabric()?, part)
    }

    fn remove(&self, part: &Part) -> kernel::Result<()> {
        match part {
            Part::Node { id, name, .. } => self.nodes.remove(*id, name),
            Part::Routes(old) => interfaces::route(&mut self.in_node(old.node)?, Some(old), None),
            Part::Relay { relay, .. } => {
                self.fabric.remove_relay(relay.link)?;
                devices::remove(&mut self.in_fabric()?, part)
            }
            // An interface goes with its cable, and what a service started goes with its node.
            Part::Names(_) | Part::Interface(_) | Part::Services { .. } => Ok(()),
            _ => devices::remove(&mut self.in_fabric()?, part),
        }
    }

    /// Opening a socket costs microseconds, and keeping one would cost a descriptor for each node.
    fn in_node(&self, node: NodeId) -> kernel::Result<Netlink> {
        self.nodes.get(node)?.process.in_network(Netlink::open)
    }

    fn in_fabric(&self) -> kernel::Result<Netlink> {
        self.fabric.process().in_network(Netlink::open)
    }
}

impl Drop for Executor {
    fn drop(&mut self) {
        self.nodes.stop_all();
    }
}

/// What is to be removed may have gone already: a user deleted it, or it was never finished.
fn tolerate_absence(outcome: kernel::Result<()>) -> kernel::Result<()> {
    use Errno::{EADDRNOTAVAIL, EINVAL, ENODEV, ENOENT, ESRCH};
    match outcome {
        Err(error)
            if matches!(error.errno(), Some(ENODEV | ENOENT | ESRCH | EINVAL | EADDRNOTAVAIL)) =>
        {
            Ok(())
        }
        other => other,
    }
}

/// How a message about a part starts: `node r1: ` or `link r1-r2: `.
fn subject(key: Key, network: &Network) -> String {
    let stations = network.stations();
    if let Some(station) = stations.iter().find(|station| Some(station.id) == key.node()) {
        return format!("node {}: ", station.name);
    }
    let wire = network.wires().iter().find(|wire| Some(wire.id) == key.link());
    let names = wire.map(|wire| wire.ends.map(|end| &stations[end.station].name));
    names.map(|[a, b]| format!("link from {a} to {b}: ")).unwrap_or_default()
}
