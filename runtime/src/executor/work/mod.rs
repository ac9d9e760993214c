//! Saving what has been typed into nodes, and bringing it back.
//!
//! The work in a node is how it differs from its baseline, which is how it was once it had started: after its
//! services, the session's hooks and its faults. Most nodes have none of those, so their baseline is what the
//! planner has made, and nothing is recorded for them.

mod baseline;
mod files;
mod findings;
mod firewall;
mod network;
mod restoring;
mod running_config;
mod shell;

use std::sync::Arc;

use kernel::{Result, lock, parallel};
use scenario::{SavedWork, Scenario};
use services::ServicePlan;

pub(super) use self::baseline::Baseline;
pub(super) use self::files::place_saved;
pub(crate) use self::restoring::{HiddenFaults, has_hidden_faults};
use self::{findings::Findings, network::Planned};
use super::{Executor, Node};

/// With more, the file could not be opened again.
const MAX_SESSION_BYTES: usize = formats::MAX_BYTES / 2;

impl Executor {
    /// Gives each node of `scenario` the work that it has now, and says what has been left out. A node that cannot
    /// be asked keeps what it had.
    pub(crate) fn save_work(
        &self,
        scenario: &mut Scenario,
        plan: &Arc<ServicePlan>,
    ) -> Vec<String> {
        let mut nodes = self.nodes.all();
        nodes.retain(|node| !node.is_physical && scenario.nodes.contains_key(&node.name));
        nodes.sort_by_key(|node| node.id);
        let planned = Planned::of_each(&self.running, &nodes);
        let found = parallel::map(&nodes, 2, |node| self.find_work(node, &planned[&node.id], plan));
        let killed = lock(&self.nodes.killed).clone();
        let killed = plan.network().nodes().iter().filter(|node| killed.contains(&node.id));
        let mut warnings = Vec::from_iter(killed.map(|node| {
            format!("node {}: nothing new is saved, since it has been killed", node.name)
        }));
        let mut bytes = 0;
        for (Node { name, .. }, found) in nodes.iter().map(|node| &**node).zip(found) {
            match found {
                Ok(Findings { work, .. }) if bytes + size_of_work(&work) > MAX_SESSION_BYTES => {
                    warnings.push(format!(
                        "node {name}: nothing new is saved, since a session may save 32 MiB"
                    ));
                }
                Ok(Findings { work, unsaved }) => {
                    bytes += size_of_work(&work);
                    let is_empty = work == SavedWork::default();
                    scenario.nodes[name].saved = (!is_empty).then(|| work.into());
                    warnings.extend(
                        unsaved.iter().map(|what| format!("node {name}: {what} is not saved")),
                    );
                }
                Err(error) => warnings.push(format!("node {name}: nothing new is saved: {error}")),
            }
        }
        warnings
    }

    fn find_work(
        &self,
        node: &Node,
        planned: &Planned,
        plan: &Arc<ServicePlan>,
    ) -> Result<Findings> {
        if let Err(why) = node.check_not_stopped() {
            return Err(kernel::Error::other("look into it", why.to_string()));
        }
        let baseline = Baseline::read(&self.run_context, node.id).unwrap_or_default();
        let mut findings = Findings::default();
        network::find_changes(
            &baseline.departures,
            network::departures(node, planned)?,
            &mut findings,
        );
        firewall::find_rules(node, &mut findings)?;
        files::find_changes(node, &baseline, plan, &mut findings)?;
        running_config::find(node, &mut findings)?;
        Ok(findings)
    }
}

fn size_of_work(work: &SavedWork) -> usize {
    let contents = work.files.values().flat_map(|file| [&file.text, &file.base64]).flatten();
    work.commands.len() + contents.map(String::len).sum::<usize>()
}
