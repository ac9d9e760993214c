//! The last steps of a node's start: its faults, its baseline, and then its saved work.

use std::{
    collections::{BTreeMap, HashMap},
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use api::ServiceAction;
use kernel::{Cancel, Context, lock, parallel, tree};
use scenario::{Bind, Network, NodeId, SavedWork, Scenario};
use services::ServicePlan;

use super::{
    baseline::Baseline,
    files::{self, list_saved, overwritten, place_saved},
    findings::Findings,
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
    /// For each node, whether it had files before this start.
    had_files: &'a HashMap<NodeId, bool>,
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
        let mut nodes = Vec::from_iter(started.keys().filter_map(|id| self.nodes.get(*id).ok()));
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
            let finishing = Finishing { plan, hidden, interrupt, had_files: &started };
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
                place_saved(&node, &mut lock(&node.services), saved, &given.binds, |_| true)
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
        let hidden = finishing.hidden.and_then(|all| all.get(&node.name));
        let has_faults = hidden.is_some() || !given.faults.is_empty();
        let earlier = Baseline::read(&self.run_context, node.id);
        // The files that go back after the faults: at first the saved ones, and later those that have changed.
        let work = match &earlier {
            None => given.saved.clone(),
            Some(baseline) if has_faults => {
                let mut findings = Findings::default();
                files::find_changes(node, baseline, finishing.plan, &mut findings)?;
                Some(findings.work.into())
            }
            Some(_) => None,
        };
        inject_faults(node, &given.faults, hidden)?;
        let departures = network::departures(node, planned)?;
        let mut reloaded = Ok(());
        if let Some(work) = work.filter(|work| !work.files.is_empty()) {
            if node.has_own_root && !has_faults {
                self.warn_of_overwritten(node, &work);
            }
            self.place(node, &work, &given.binds, |_| true)?;
            if has_faults || node.has_own_root {
                reloaded = self.reload(node, &work, finishing);
            }
        }
        let had_files = finishing.had_files.get(&node.id) == Some(&true);
        let first = || if had_files { Baseline::default() } else { Baseline::from_now() };
        Baseline { departures, ..earlier.unwrap_or_else(first) }
            .write(&self.run_context, node.id)?;
        // The session is of more use with a part of the work than it is stopped.
        let ran = given.saved.as_ref().map_or(Ok(()), |saved| run_commands(node, saved));
        for error in [reloaded, ran.map_err(Error::from)].into_iter().filter_map(Result::err) {
            (self.run_context.alert)(format!("node {}: {error}", node.name));
        }
        Ok(())
    }

    fn place(
        &self,
        node: &Node,
        saved: &SavedWork,
        binds: &[Bind],
        wanted: impl Fn(&Path) -> bool,
    ) -> kernel::Result<()> {
        let mut services = lock(&node.services);
        let placed = place_saved(node, &mut services, saved, binds, wanted);
        self.service_manager.publish(node, &services);
        placed
    }

    fn warn_of_overwritten(&self, node: &Node, saved: &SavedWork) {
        let paths = overwritten(node, saved).join(", ");
        if !paths.is_empty() {
            (self.run_context.alert)(format!(
                "node {}: its start has written over {paths}. What was saved is back, but programs may have read the other",
                node.name
            ));
        }
    }

    /// Readies the running nodes for a restart, now that their work has become part of `scenario`. Their files are newer
    /// than the saved ones from now on, and FRR is to start from the configuration that has been kept.
    pub(crate) fn note_kept_work(&self, scenario: &Scenario) -> Result<()> {
        for node in self
            .nodes
            .all()
            .iter()
            .filter(|node| node.check_not_stopped().is_ok() && !node.process.has_ended())
        {
            let Some(scenario::Node { saved: Some(saved), binds, .. }) =
                scenario.nodes.get(&node.name)
            else {
                continue;
            };
            if !Baseline::exists(&self.run_context, node.id) {
                Baseline::default().write(&self.run_context, node.id)?;
            }
            self.place(node, saved, binds, |path| path == Path::new(running_config::CONFIG))?;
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

fn inject_faults(
    node: &Node,
    given: &[String],
    hidden: Option<&Vec<String>>,
) -> kernel::Result<()> {
    for (fault, number) in given.iter().zip(1..) {
        shell::run(node, fault, &format!("inject its fault {number}"))?;
    }
    // What one of these prints could give it away.
    let vaguely = |_| {
        kernel::Error::other(
            "prepare it for the assignment",
            "it is no longer as the teacher has made it",
        )
    };
    hidden
        .into_iter()
        .flatten()
        .try_for_each(|fault| shell::run(node, fault, "").map(drop).map_err(vaguely))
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
