//! Performs a plan's steps, and keeps the record of which resources exist.

mod absence;
mod adoption;
mod containers;
mod devices;
mod direct;
mod encryption;
pub mod exit_watcher;
mod faults;
mod hosts;
mod images;
mod interface_watch;
mod interfaces;
mod limits;
mod loss;
mod meter;
mod negotiation;
mod netem_backlog;
mod node_sysctls;
mod nodes;
mod outside;
mod ports;
mod programs;
mod record_names;
mod restart;
mod restoring;
mod routes;
mod serving;
mod stacked;
mod steps;
pub(crate) mod user_sysctls;
mod volumes;
mod work;

use std::{
    collections::BTreeSet,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
    time::Instant,
};

use fabric::{Fabric, Lateness};
use kernel::{
    Cancel, Context, Namespaces, lock,
    netlink::{Netlink, PeerEvent},
    parallel,
    sysctl::Newcomers,
};
use planner::{Device, Layout, Phase, Round, Stage, Step, plan, schedule};
use scenario::NodeId;
use services::ServicePlan;

pub(crate) use self::{
    adoption::Survivors,
    devices::configure_tap,
    limits::amounts,
    meter::Meter,
    nodes::{Node, Nodes},
    outside::refusal,
    serving::ServiceManager,
    work::{HiddenFaults, has_hidden_faults},
};
use self::{hosts::Hosts, interface_watch::InterfaceWatch, loss::Loss, negotiation::Negotiations};
use crate::{Error, Result, context::RunContext};

/// Told the stage, the steps done and the steps in all.
pub(crate) type Progress<'a> = &'a (dyn Fn(Stage, usize, usize) + Sync);

/// A session's presence in the kernel. Dropping it ends every process, and so every namespace.
pub(crate) struct Executor {
    run_context: Arc<RunContext>,
    nodes: Arc<Nodes>,
    fabric: Arc<Fabric>,
    meter: Arc<Meter>,
    service_manager: Arc<ServiceManager>,
    /// Every resource that may exist, even in part.
    running: Arc<Layout>,
    /// For the plan in hand. By the next, the host's settings may have changed.
    newcomers: Newcomers,
    /// Idle sockets in the fabric, for the plan in hand. They would keep its namespace after its end.
    sockets: Mutex<Vec<Netlink>>,
    /// From the end of the first plan, whose many changes are all our own.
    watch: Option<InterfaceWatch>,
    /// What the interface of each port lacks, because of what its user has done.
    losses: Mutex<BTreeSet<(Device, Loss)>>,
    /// The nodes that have lost a direct link since the last whole plan, and the routes through it.
    stale_routes: Mutex<BTreeSet<NodeId>>,
    /// A removal has failed, so something may exist that `running` does not have.
    has_failed_removal: AtomicBool,
    ports: ports::Ports,
    /// Dropping it ends nothing.
    is_disowned: bool,
    /// While this is `Some`, a node whose services fail adds to it, and the plan goes on.
    tolerated: Mutex<Option<Vec<Error>>>,
}

/// What can be asked of a running session from any thread.
#[derive(Clone)]
pub(crate) struct Handles {
    pub nodes: Arc<Nodes>,
    pub fabric: Arc<Fabric>,
    pub meter: Arc<Meter>,
    pub service_manager: Arc<ServiceManager>,
}

/// Tells the users of `run_context` when its engine has fallen behind.
fn lag_alarm(run_context: &RunContext) -> impl FnMut(Lateness) + Send + use<> {
    let alert = run_context.alert.clone();
    crate::lateness::alarm(move |message| alert(message))
}

fn start_fabric(run_context: &RunContext) -> kernel::Result<Fabric> {
    let RunContext { private, mark, hurry, .. } = run_context;
    Fabric::start(private, mark, hurry.clone(), lag_alarm(run_context))
}

impl Executor {
    pub(crate) fn start(run_context: Arc<RunContext>) -> Result<Self> {
        containers::forget_earlier_starts(&run_context.session.dir);
        work::Baseline::forget_all(&run_context);
        let fabric = start_fabric(&run_context)?;
        let hosts = Hosts::create(&run_context.private).doing("write the session's hosts file")?;
        Self::around(run_context, fabric, hosts)
    }

    /// An executor that has no parts yet.
    fn around(run_context: Arc<RunContext>, fabric: Fabric, hosts: Hosts) -> Result<Self> {
        let fabric = Arc::new(fabric);
        let nodes = Arc::new(Nodes::new(run_context.clone(), hosts)?);
        nodes.exit_watcher.watch(fabric.process(), Error::FabricEnded.to_string())?;
        let meter = Meter::new(fabric.clone(), nodes.clone()).into();
        let service_manager = ServiceManager::new(nodes.clone(), run_context.clone()).into();
        Ok(Self {
            run_context,
            nodes,
            fabric,
            meter,
            service_manager,
            running: Arc::default(),
            newcomers: Newcomers::default(),
            sockets: Mutex::default(),
            watch: None,
            losses: Mutex::default(),
            stale_routes: Mutex::default(),
            has_failed_removal: false.into(),
            ports: ports::Ports::default(),
            is_disowned: false,
            tolerated: Mutex::default(),
        })
    }

    pub(crate) fn handles(&self) -> Handles {
        Handles {
            nodes: self.nodes.clone(),
            fabric: self.fabric.clone(),
            meter: self.meter.clone(),
            service_manager: self.service_manager.clone(),
        }
    }

    /// Changes what exists into `wanted`, which is the layout of `service_plan`'s network or a part of it. After a
    /// failure or an `interrupt` it is somewhere in between, and can be taken on or back from there.
    pub(crate) fn converge(
        &mut self,
        service_plan: &Arc<ServicePlan>,
        wanted: Arc<Layout>,
        interrupt: &Cancel,
        progress: Progress,
    ) -> Result<()> {
        self.meter.rewire(wanted.links());
        self.carry_out(&plan(&self.running.clone(), &wanted), service_plan, interrupt, progress)?;
        self.running = wanted;
        self.report(self.renew_stale_routes());
        self.watch_interfaces(None)
    }

    /// Starts to watch the nodes' interfaces, unless that has begun.
    fn watch_interfaces(&mut self, earlier: Option<PeerEvent>) -> Result<()> {
        if self.watch.is_none() {
            let wake = self.run_context.interfaces_changed.clone();
            self.watch = Some(InterfaceWatch::start(self.fabric.process(), earlier, wake)?);
        }
        Ok(())
    }

    /// Makes `resources` beside those that exist, or in place of those with their keys, at a cost that the
    /// rest do not add to. A failure leaves it as [`Executor::converge`] would.
    pub(crate) fn update(
        &mut self,
        service_plan: &Arc<ServicePlan>,
        resources: &Layout,
        interrupt: &Cancel,
        progress: Progress,
    ) -> Result<()> {
        self.meter.add(resources.links());
        let old = self.running.replaced_by(resources);
        self.carry_out(&plan(&old, resources), service_plan, interrupt, progress)?;
        Arc::make_mut(&mut self.running).update(resources);
        Ok(())
    }

    /// Like [`Executor::update`], for a change that is too quick to interrupt or to report progress on.
    pub(crate) fn update_quietly(
        &mut self,
        service_plan: &Arc<ServicePlan>,
        resources: &Layout,
    ) -> Result<()> {
        self.update(service_plan, resources, &Cancel::default(), &|_, _, _| {})
    }

    /// Prepares for nodes to come one at a time.
    pub(crate) fn expect_additions(&self) {
        self.nodes.limit_hosts_files();
    }

    /// Makes a stop quicker, if the result is kept until the session's folder has gone.
    pub(crate) fn hold_namespaces(&self) -> Namespaces {
        Namespaces::of(
            self.nodes.all().iter().map(|node| &node.process).chain([self.fabric.process()]),
        )
    }

    /// Every resource that may exist.
    pub(crate) fn running(&self) -> &Arc<Layout> {
        &self.running
    }

    /// Whether a removal has failed since the last call. What it has left would be in the way of a plan back,
    /// until [`Executor::clear_way`].
    pub(crate) fn take_failed_removal(&mut self) -> bool {
        std::mem::take(self.has_failed_removal.get_mut())
    }

    /// Takes `running` to be what may exist, because a plan that began there will be carried out again.
    pub(crate) fn rewind(&mut self, running: Arc<Layout>) {
        self.running = running;
    }

    /// Undoes what has been done to the host for `part`, or with `None` for all.
    fn revert(&self, part: Option<&str>) -> kernel::Result<()> {
        self.run_context.undo_log.revert(part, &self.run_context.hurry)
    }

    /// Raises an alert if `outcome` is a failure.
    fn report(&self, outcome: kernel::Result<()>) {
        if let Err(error) = outcome {
            (self.run_context.alert)(error.to_string());
        }
    }

    fn stop_fabric(&self) -> kernel::Result<()> {
        self.nodes.exit_watcher.expect(self.fabric.process());
        self.fabric.stop()
    }

    /// After a failure, notes what may now exist.
    fn carry_out<'a>(
        &mut self,
        phases: &[Phase<'a>],
        service_plan: &Arc<ServicePlan>,
        interrupt: &Cancel,
        progress: Progress,
    ) -> Result<()> {
        self.newcomers = Newcomers::default();
        let total = phases.iter().map(|phase| phase.steps.len()).sum();
        let done = AtomicUsize::new(0);
        let begun = Mutex::new(Vec::new());
        let rounds = schedule(phases);
        let negotiations = Negotiations::of(&rounds);
        let outcome =
            rounds.iter().enumerate().try_for_each(|(position, Round { stage, chains })| {
                // These are partly waiting: for frames to arrive, or for another process.
                let threads_per_cpu = match stage {
                    Stage::Drain => 32,
                    Stage::Services => 8,
                    Stage::Nodes => 2,
                    _ => 1,
                };
                let began = Instant::now();
                let perform = |&step: &Step<'a>| {
                    if interrupt.is_set() {
                        return Err(Error::Interrupted);
                    }
                    lock(&begun).push(step);
                    self.perform(step, service_plan, interrupt).inspect_err(|_| {
                        let is_removal = matches!(step, Step::Remove(_));
                        self.has_failed_removal.fetch_or(is_removal, Ordering::Relaxed);
                    })?;
                    progress(*stage, done.fetch_add(1, Ordering::Relaxed) + 1, total);
                    Ok(())
                };
                let outcome = parallel::try_for_each(chains, threads_per_cpu, |chain| {
                    chain.iter().try_for_each(perform)
                });
                tracing::debug!(?stage, chains = chains.len(), took = ?began.elapsed());
                if outcome.is_ok() && position == negotiations.after_round {
                    self.await_negotiations(&negotiations, interrupt);
                }
                outcome
            });
        lock(&self.sockets).clear();
        outcome.inspect_err(|_| self.running = self.after(&lock(&begun)).into())
    }

    /// What may exist after `steps` were begun. A resource that failed half-way counts as made, since
    /// removing or changing a resource copes with what is missing.
    fn after(&self, steps: &[Step]) -> Layout {
        let mut layout = Layout::clone(&self.running);
        for step in steps {
            match *step {
                Step::Create(resource) | Step::Update(_, resource) => {
                    layout.insert(resource.clone())
                }
                Step::Remove(resource) => layout.remove(resource.key()),
                Step::Drain(resource) => {
                    if let Some(drained) = resource.drained() {
                        layout.insert(drained);
                    }
                }
                Step::Settle(_) => {}
            }
        }
        layout
    }
}

impl Drop for Executor {
    fn drop(&mut self) {
        if self.is_disowned {
            return;
        }
        // The host first, so that it is as it was by the time that a stop returns.
        for resource in self.running.resources().values().filter(|resource| resource.touches_host())
        {
            self.report(self.remove_from_host(resource));
        }
        self.nodes.stop_all();
        // The tunnels go before the filter that guards them.
        self.report(self.stop_fabric());
        self.report(self.revert(None));
    }
}
