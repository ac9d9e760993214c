//! Steps for the services of nodes.

use std::{
    collections::HashSet,
    path::Path,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering},
    },
};

use api::ServiceAction;
use kernel::{Cancel, lock, parallel};
use scenario::{NodeId, Overrides};
use services::{Control, NodeServices, ServicePlan};

use super::{
    Node, Nodes,
    work::{Baseline, place_saved},
};
use crate::{Error, Result, context::RunContext, journal::Entry};

/// A warning that services repeat is raised once, until this many others have been.
const MAX_REMEMBERED_WARNINGS: usize = 10_000;

/// Starts and stops services, from any thread.
pub(crate) struct ServiceManager {
    nodes: Arc<Nodes>,
    run_context: Arc<RunContext>,
    /// What services have warned of.
    warned: Mutex<HashSet<String>>,
    /// How many of the session's secrets the journal has.
    secrets_noted: AtomicUsize,
}

impl ServiceManager {
    pub(super) fn new(nodes: Arc<Nodes>, run_context: Arc<RunContext>) -> Self {
        Self { nodes, run_context, warned: Mutex::default(), secrets_noted: 0.into() }
    }

    /// Lets others know of a change to the services of `node`.
    pub(super) fn publish(&self, node: &Node, services: &NodeServices) {
        *lock(&node.started) = services.started();
        self.run_context.journal.note(|| Entry::Services(node.id, services.handover()));
    }

    /// Ends the `groups` of a service whose start another daemon did not finish.
    pub(super) fn abort_start(&self, node: &Node, service: &str, groups: &[i32]) {
        let services = lock(&node.services);
        let aborted = node.check_not_stopped().map_err(|error| error.to_string());
        if let Err(why) = aborted.and_then(|()| services.abort(service, groups)) {
            (self.run_context.alert)(format!(
                "node {}: what {service} had begun may still run: {why}",
                node.name
            ));
        }
        self.publish(node, &services);
    }

    /// Changes a node's services from `old` to `new`. Those that are in both, unchanged, are left alone.
    /// When one fails to start, the rest go on if `tolerate` takes the failure.
    pub(super) fn serve(
        &self,
        node: NodeId,
        old: &[(String, Overrides)],
        new: &[(String, Overrides)],
        service_plan: &Arc<ServicePlan>,
        interrupt: &Cancel,
        tolerate: &dyn Fn(Error) -> Result<()>,
    ) -> Result<()> {
        // A node that has gone has taken its services with it.
        let node = match self.nodes.get(node) {
            Ok(node) if !node.process.has_ended() => node,
            _ if new.is_empty() => return Ok(()),
            other => other?,
        };
        for (name, _) in old.iter().rev().filter(|service| !new.contains(service)) {
            self.stop_with_dependents(&node, name, service_plan, interrupt);
        }
        let started = lock(&node.started).clone();
        let names: Vec<&str> = new
            .iter()
            .filter(|service| !old.contains(service) && !started.contains(&service.0))
            .map(|(name, _)| name.as_str())
            .collect();
        if names.is_empty() {
            Ok(())
        } else {
            self.start_services(&node, &names, service_plan, interrupt, tolerate)
        }
    }

    /// Renders those of `names` that have not been started, from the network as it is now, and starts them in
    /// the node's own order. The services that were waiting for them start too.
    fn start_services(
        &self,
        node: &Node,
        names: &[&str],
        service_plan: &Arc<ServicePlan>,
        interrupt: &Cancel,
        tolerate: &dyn Fn(Error) -> Result<()>,
    ) -> Result<()> {
        let index = position(service_plan, node)?;
        let mut services = lock(&node.services);
        let started = services.started();
        let mut names = names.to_vec();
        for service in service_plan.services_of_node(index) {
            let will_run =
                |other: &String| started.contains(other) || names.contains(&other.as_str());
            if services.waiting.contains(service.name())
                && service.manifest.dependencies.iter().all(will_run)
            {
                names.push(service.name());
            }
        }
        names.retain(|name| started.iter().all(|other| other != name));
        if names.is_empty() {
            return Ok(());
        }
        node.check_not_stopped()?;
        let all = service_plan.render(index)?;
        if self.run_context.journal.is_open()
            && let Some(secrets) = self
                .run_context
                .session
                .template_context
                .secrets_beyond(self.secrets_noted.load(Ordering::Relaxed))
        {
            self.secrets_noted.store(secrets.len(), Ordering::Relaxed);
            self.run_context.journal.note(|| Entry::Secrets(secrets));
        }
        services.install(&all, &names)?;
        // Later, only what the services have just written over goes back, since the rest may have changed again.
        let given = &service_plan.network().scenario().nodes[index];
        if let Some(saved) = &given.saved {
            let is_first_start = !Baseline::exists(&self.run_context, node.id);
            let starting = all.iter().filter(|service| names.contains(&service.name.as_str()));
            let paths = starting
                .flat_map(|own| own.files.iter().map(|file| &file.path).chain(&own.adds_to));
            let written: HashSet<&Path> = paths.map(AsRef::as_ref).collect();
            place_saved(node, &mut services, saved, &given.binds, |path| {
                is_first_start || written.contains(path)
            })?;
        }
        // Many nodes say the same thing, and once is enough.
        let warn = |message: String| {
            let mut warned = lock(&self.warned);
            if warned.len() >= MAX_REMEMBERED_WARNINGS {
                warned.clear();
            }
            if warned.insert(message.clone()) {
                (self.run_context.alert)(message);
            }
        };
        for service in all.iter().filter(|service| names.contains(&service.name.as_str())) {
            self.run_context.journal.note(|| Entry::Starting(node.id, service.name.clone()));
            let launched =
                |group| self.run_context.journal.note(|| Entry::Launched(node.id, group));
            let outcome =
                services.start(service, Control { interrupt, warn: &warn, launched: &launched });
            self.publish(node, &services);
            outcome.or_else(|error| tolerate(error.into()))?;
        }
        Ok(())
    }

    /// A service is stopped even if its shutdown commands fail, so that is only an alert.
    fn stop_service(&self, node: &Node, name: &str, node_is_ending: bool, interrupt: &Cancel) {
        let mut services = lock(&node.services);
        if let Err(error) = node.check_not_stopped() {
            services.forget(name);
            (self.run_context.alert)(format!(
                "the shutdown commands of {name} have not run: {error}"
            ));
        } else if let Err(error) = services.stop(name, node_is_ending, interrupt) {
            (self.run_context.alert)(error.to_string());
        }
        self.publish(node, &services);
    }

    /// Runs the shutdown commands of every service, last started first.
    pub(crate) fn stop_all_services(&self, interrupt: &Cancel) {
        let mut nodes = self.nodes.all();
        nodes.retain(|node| !lock(&node.started).is_empty() && !node.process.has_ended());
        parallel::for_each(&nodes, 4, |node| {
            let names = lock(&node.started).clone();
            for name in names.iter().rev().take_while(|_| !interrupt.is_set()) {
                self.stop_service(node, name, true, interrupt);
            }
        });
    }

    /// Does what a user asks of one service. No service runs without those that it depends on, so a stop
    /// takes its dependents with it, and a start brings its dependencies.
    pub(crate) fn control_service(
        &self,
        node: &Node,
        name: &str,
        action: ServiceAction,
        service_plan: &Arc<ServicePlan>,
        interrupt: &Cancel,
    ) -> Result<()> {
        node.check_not_stopped()?;
        if action == ServiceAction::Validate {
            return Ok(lock(&node.services).validate(name, interrupt)?);
        }
        let index = position(service_plan, node)?;
        if action != ServiceAction::Start {
            self.stop_with_dependents(node, name, service_plan, interrupt);
        }
        if action == ServiceAction::Stop {
            return Ok(());
        }
        self.start_services(
            node,
            &service_plan.with_dependencies(index, name),
            service_plan,
            interrupt,
            &Err,
        )
    }

    fn stop_with_dependents(
        &self,
        node: &Node,
        name: &str,
        service_plan: &ServicePlan,
        interrupt: &Cancel,
    ) {
        let dependents =
            position(service_plan, node).map(|index| service_plan.dependents(index, name));
        let mut dependents = dependents.unwrap_or_default();
        dependents.retain(|&other| lock(&node.started).iter().any(|started| started == other));
        for dependent in dependents.into_iter().rev() {
            lock(&node.services).waiting.insert(dependent.into());
            self.stop_service(node, dependent, false, interrupt);
        }
        lock(&node.services).waiting.remove(name);
        self.stop_service(node, name, false, interrupt);
    }
}

fn position(service_plan: &ServicePlan, node: &Node) -> Result<usize> {
    let found = service_plan.network().node_index(&node.name);
    found.ok_or_else(|| Error::NodeDeleted(node.name.clone()))
}
