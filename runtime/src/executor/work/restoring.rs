//! The last steps of a node's start: its faults, its baseline, and then its saved work.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use api::ServiceAction;
use kernel::{Cancel, Context, lock, parallel, tree};
use scenario::{Network, NodeId, SavedWork};
use services::ServicePlan;

use super::{
    baseline::Baseline,
    files::{list_saved, overwritten, place_saved},
    network::{self, Planned},
    running_config, shell,
};
use crate::{
    Error, Result,
    executor::{Executor, Node},
};

/// The faults of a teacher's lab, by node. They are in no scenario and no file that the student has.
pub(crate) type HiddenFaults = BTreeMap<String, Vec<String>>;

/// In the node's folder, while it runs.
const SCRIPT: &str = ".saved-commands";

/// It exists while every node of the run has been started with its hidden faults.
fn witness(private: &Path) -> PathBuf {
    private.join("has-hidden-faults")
}

/// Whether the run whose private folder is `private` has been given its hidden faults.
pub(crate) fn has_hidden_faults(private: &Path) -> bool {
    witness(private).exists()
}

/// What the nodes that are being finished have in common.
struct Finishing<'a> {
    plan: &'a Arc<ServicePlan>,
    hidden: Option<&'a HiddenFaults>,
    interrupt: &'a Cancel,
}

impl Executor {
    /// Finishes the start of the nodes that have started since the last call. With `is_new_run`, that is all of them.
    pub(crate) fn finish_nodes(
        &self,
        plan: &Arc<ServicePlan>,
        hidden: Option<&HiddenFaults>,
        is_new_run: bool,
        interrupt: &Cancel,
    ) -> Result<()> {
        let started = std::mem::take(&mut *lock(&self.nodes.unfinished));
        let scenario = plan.network().scenario();
        let witness = witness(&self.run_context.private);
        if is_new_run || (hidden.is_none() && !started.is_empty()) {
            tree::remove_file(&witness)?;
        }
        let mut nodes =
            Vec::from_iter(started.into_iter().filter_map(|id| self.nodes.get(id).ok()));
        nodes.retain(|node| {
            let is_changed = |own: &scenario::Node| own.saved.is_some() || !own.faults.is_empty();
            let may_differ = node.has_own_root
                || self.running.resources().contains_key(&planner::Key::Services(node.id))
                || self.running.resources().contains_key(&planner::Key::Program(node.id))
                || (is_new_run && !scenario.hooks.is_empty())
                || hidden.is_some_and(|hidden| hidden.contains_key(&node.name))
                || scenario.nodes.get(&node.name).is_some_and(is_changed);
            may_differ && !node.is_physical && !node.process.has_ended() && !node.is_paused()
        });
        let mut needed = hidden.filter(|_| is_new_run).into_iter().flat_map(HiddenFaults::keys);
        if let Some(name) = needed.find(|name| nodes.iter().all(|node| node.name != **name)) {
            return Err(Error::InvalidArgument(format!("the assignment needs its node {name}")));
        }
        if !nodes.is_empty() {
            let planned = Planned::of_each(&self.running, &nodes);
            let finishing = Finishing { plan, hidden, interrupt };
            parallel::try_for_each(&nodes, 2, |node| {
                let subject = || format!("node {}: ", node.name);
                let outcome = self.finish_node(node, &planned[&node.id], &finishing);
                outcome.map_err(|source| Error::Kernel { subject: subject(), source })
            })?;
        }
        if is_new_run && hidden.is_some() {
            fs::write(&witness, "").doing("note the assignment's start")?;
        }
        Ok(())
    }

    /// Gives a node with its own root its saved files as soon as it exists, since its command may read them.
    pub(in crate::executor) fn place_in_own_root(
        &self,
        id: NodeId,
        network: &Network,
    ) -> kernel::Result<()> {
        let node = self.nodes.get(id)?;
        let given = network.scenario().nodes.get(&node.name).filter(|_| node.has_own_root);
        match given.and_then(|given| Some((given, given.saved.as_ref()?))) {
            Some((given, saved)) if !Baseline::exists(&self.run_context, id) => {
                list_saved(&node, saved)?;
                place_saved(&node, &mut lock(&node.services), given, |_| true)
            }
            _ => Ok(()),
        }
    }

    fn finish_node(
        &self,
        node: &Node,
        planned: &Planned,
        finishing: &Finishing,
    ) -> kernel::Result<()> {
        let Some(given) = finishing.plan.network().scenario().nodes.get(&node.name) else {
            return Ok(());
        };
        for (fault, number) in given.faults.iter().zip(1..) {
            shell::run(node, fault, &format!("inject its fault {number}"))?;
        }
        let hidden = finishing.hidden.and_then(|all| all.get(&node.name));
        for fault in hidden.into_iter().flatten() {
            // What it prints could give it away.
            let why = "it is no longer as the teacher has made it";
            shell::run(node, fault, "")
                .map_err(|_| kernel::Error::other("prepare it for the assignment", why))?;
        }
        let departures = network::departures(node, planned)?;
        let has_faults = hidden.is_some() || !given.faults.is_empty();
        let saved = given.saved.as_deref();
        let is_first_start = !Baseline::exists(&self.run_context, node.id);
        let mut reloaded = Ok(());
        if let Some(saved) = saved.filter(|_| is_first_start) {
            let overwritten = if node.has_own_root { overwritten(node, saved) } else { Vec::new() };
            let placed = place_saved(node, &mut lock(&node.services), given, |_| true);
            self.service_manager.publish(node, &lock(&node.services));
            placed?;
            if has_faults || node.has_own_root {
                reloaded = self.reload(node, saved, finishing);
            }
            if !has_faults && !overwritten.is_empty() {
                (self.run_context.alert)(format!(
                    "node {}: its start has written over {}. What was saved is back, but programs may have read the other",
                    node.name,
                    overwritten.join(", ")
                ));
            }
        }
        Baseline::write(&self.run_context, node.id, departures)?;
        // The session is of more use with a part of the work than it is stopped.
        let ran = saved.map_or(Ok(()), |saved| run_commands(node, saved));
        for error in [reloaded, ran.map_err(Error::from)].into_iter().filter_map(Result::err) {
            (self.run_context.alert)(format!("node {}: {error}", node.name));
        }
        Ok(())
    }

    /// Has the services that own saved files read those again. In a node with its own root, no service knows what runs.
    fn reload(&self, node: &Node, saved: &SavedWork, finishing: &Finishing) -> Result<()> {
        let Finishing { plan, interrupt, .. } = finishing;
        let index = plan.network().node_index(&node.name).filter(|_| !node.has_own_root);
        let Some(index) = index else { return Ok(running_config::merge_saved(node, saved)?) };
        for service in plan.render(index)? {
            let is_its = |path: &String| {
                service.directories.iter().any(|own| Path::new(path).starts_with(own))
            };
            if saved.files.keys().any(is_its) {
                self.service_manager.control_service(
                    node,
                    &service.name,
                    ServiceAction::Restart,
                    plan,
                    interrupt,
                )?;
            }
        }
        Ok(())
    }
}

/// A command that fails does not keep the rest from running, and is known by its complaint.
fn run_commands(node: &Node, saved: &SavedWork) -> kernel::Result<()> {
    const DOING: &str = "restore all of its saved work";
    if saved.commands.is_empty() {
        return Ok(());
    }
    let script = node.folder().join(SCRIPT);
    fs::write(&script, &saved.commands).doing(DOING)?;
    let run = format!(
        r#"/bin/sh {SCRIPT} >/dev/null 2>{SCRIPT}.log; cat {SCRIPT}.log >&2; test ! -s {SCRIPT}.log"#
    );
    let outcome = shell::run(node, &run, DOING);
    tree::remove_file(&script.with_added_extension("log"))
        .and(tree::remove_file(&script))
        .and(outcome.map(drop))
}
