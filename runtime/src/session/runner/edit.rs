//! The one path of every change to a session's scenario: journal it, build it, and then commit it or undo it.
//!
//! Any change can be an [`Edit::Scenario`], which is planned from the whole scenario. The changes that
//! come many times a second have forms that hold only what they touch, so their cost does not grow with
//! the network. `edit_requests.rs` chooses the form.

use std::{collections::BTreeMap, sync::Arc};

use kernel::lock;
use planner::Layout;
use scenario::{Added, Addition, Difference, Link, LinkId, Network};

use super::{Machines, Runner};
use crate::{Result, compile::CompiledScenario, events::EventKind, journal::Change};

/// The most changes of one edit that are logged.
const MAX_LOGGED: usize = 10;

/// A change that has been checked, with the resources that it needs worked out.
pub(super) enum Edit {
    /// Another scenario takes the place of the present one.
    Scenario(Box<CompiledScenario>),
    /// The link at `index` gets new options, and keeps its engine.
    LinkOptions { index: usize, link: Box<Link>, resources: Layout },
    /// One more node or link. The service plan has it already, since services are rendered from that.
    Addition { addition: Box<Addition>, added: Added, resources: Layout },
}

impl Runner {
    /// Makes `edit`, or leaves the session as it was. Clients see it only once nothing more can fail.
    pub(super) fn perform(&mut self, edit: Edit) -> Result<Vec<Difference>> {
        let Some(journal) = self.journal() else { return self.perform_unjournalled(edit, false) };
        let begun =
            self.check_fabric().and_then(|()| Ok(journal.begin(|| self.journal_entry(&edit))?));
        if let Err(error) = begun {
            self.withdraw(&edit);
            return Err(error);
        }
        let outcome = self.perform_unjournalled(edit, true);
        // Until an edit has been undone, the next daemon must finish it.
        if !self.has_postponed_undo() {
            journal.conclude(outcome.is_ok());
        }
        outcome
    }

    /// The same, for an edit that the journal has already or does not need. If it `is_awaited`, someone will
    /// be told that it holds, so the session's other machines must be sure to keep it.
    pub(super) fn perform_unjournalled(
        &mut self,
        edit: Edit,
        is_awaited: bool,
    ) -> Result<Vec<Difference>> {
        let faults = matches!(edit, Edit::Scenario(_)).then(|| self.faults());
        let built =
            self.build(&edit).and_then(|()| if is_awaited { self.confirm() } else { Ok(()) });
        if let Err(error) = built {
            self.withdraw(&edit);
            self.undo(match edit {
                Edit::Scenario(new) => new.network,
                _ => self.compiled().network.clone(),
            });
            return Err(error);
        }
        // A trace changes a link's options too often for the log.
        let is_logged = !matches!(edit, Edit::LinkOptions { .. });
        let replaced = matches!(edit, Edit::Scenario(_)).then(|| self.compiled());
        let changes = self.commit(edit);
        if let Some(Err(error)) = replaced.map(|old| self.follow_flows(old.network.scenario())) {
            self.shared.alert(error);
        }
        if let Some(before) = &faults {
            self.follow_edit(before);
        }
        if is_logged {
            self.finish_nodes(false).unwrap_or_else(|error| self.shared.alert(error));
            for change in changes.iter().take(MAX_LOGGED) {
                tracing::info!("{change}");
            }
        }
        if !changes.is_empty() {
            self.shared.emit(EventKind::Changed { changes: changes.clone() });
        }
        Ok(changes)
    }

    fn journal_entry(&self, edit: &Edit) -> Change {
        match edit {
            Edit::Scenario(new) => {
                let partition = new.capabilities.partition.as_deref();
                Change::Scenario {
                    scenario: new.network.scenario().clone().into(),
                    skip_missing: new.skip_missing,
                    placement_record: self
                        .shared
                        .placement()
                        .map(|own| own.record(partition).into()),
                }
            }
            Edit::LinkOptions { index, link, .. } => Change::Link(*index, link.clone()),
            Edit::Addition { added, .. } => {
                let compiled = self.compiled();
                let scenario = compiled.service_plan.network().scenario();
                match *added {
                    Added::Link(index) => Change::NewLink(scenario.links[index].clone().into()),
                    Added::Node(index) => {
                        let (name, node) =
                            scenario.nodes.get_index(index).expect("it was just added");
                        Change::NewNode(name.clone(), node.clone().into())
                    }
                }
            }
        }
    }

    /// Changes the kernel, if the session is running.
    fn build(&mut self, edit: &Edit) -> Result<()> {
        let old = self.compiled();
        match edit {
            Edit::Scenario(new) => {
                self.converge(Machines::All, &old.network, new, true)?;
                if let Some(folder) = self.lifecycle.folder() {
                    folder.undo_log().set_preserves(new.network.scenario().preserve_dir)?;
                }
                Ok(())
            }
            Edit::LinkOptions { resources, .. } => {
                self.executor_mut()?.update_quietly(&old.service_plan, resources)
            }
            Edit::Addition { added, resources, .. } => {
                let Some(emulation) = self.lifecycle.emulation_mut() else { return Ok(()) };
                let network = old.service_plan.network();
                if let Added::Link(index) = *added
                    && let Some(member) = network.links()[index].member()
                {
                    emulation.scheduler.locate(network.nodes()[member.node_index].id)?;
                }
                emulation.executor.expect_additions();
                let shared = &self.shared;
                emulation.executor.update(
                    &old.service_plan,
                    resources,
                    &shared.interrupt,
                    &shared.progress(),
                )
            }
        }
    }

    /// Takes back what was done to the compiled scenario to get `edit` ready.
    fn withdraw(&self, edit: &Edit) {
        if let Edit::Addition { .. } = edit {
            self.change_compiled(|compiled| compiled.retract(&self.shared.settings.compiler));
        }
    }

    /// Makes an edit that has been built part of the session's scenario, and says what has changed.
    fn commit(&mut self, edit: Edit) -> Vec<Difference> {
        match edit {
            Edit::Scenario(new) => self.commit_scenario(*new),
            Edit::LinkOptions { index, link, resources } => {
                self.commit_options(index, *link, &resources)
            }
            Edit::Addition { addition, added, resources } => {
                self.commit_addition(&addition, added, &resources)
            }
        }
    }

    fn commit_scenario(&self, new: CompiledScenario) -> Vec<Difference> {
        let old = self.compiled();
        let changes = old.network.differences(&new.network);
        if let Some(scheduler) = self.scheduler() {
            scheduler.reschedule(new.schedule.clone());
        }
        let mut snapshot = lock(&self.shared.snapshot);
        snapshot.written = untouched_links(&snapshot.written, &old.network, &new.network).into();
        snapshot.compiled = Arc::new(new);
        changes
    }

    fn commit_options(&self, index: usize, link: Link, resources: &Layout) -> Vec<Difference> {
        let snapshot = &mut *lock(&self.shared.snapshot);
        let compiled = Arc::make_mut(&mut snapshot.compiled);
        let old = &compiled.network.scenario().links[index];
        let change = Difference::of_link(&compiled.network, index, Some(old), Some(&link));
        Arc::make_mut(&mut snapshot.written).remove(&compiled.network.links()[index].id);
        Arc::make_mut(&mut compiled.network).retune(index, link);
        Arc::make_mut(&mut compiled.layout).update(resources);
        Vec::from_iter(change)
    }

    fn commit_addition(
        &self,
        addition: &Addition,
        added: Added,
        resources: &Layout,
    ) -> Vec<Difference> {
        self.change_compiled(|compiled| compiled.grow(addition, resources));
        // This announces a new radio's contacts, and whoever hears of them looks its link up.
        if let Some(scheduler) = self.scheduler() {
            scheduler.grow(addition);
        }
        let network = &self.compiled().network;
        if let (Some(placement), Added::Node(index)) = (self.shared.placement(), added) {
            placement.keep_here(network.nodes()[index].id);
        }
        Vec::from_iter(Difference::of_addition(network, added))
    }
}

/// Those of the `written` links that an edit from `old` to `new` leaves as they are.
pub(super) fn untouched_links(
    written: &BTreeMap<LinkId, Link>,
    old: &Network,
    new: &Network,
) -> BTreeMap<LinkId, Link> {
    let untouched =
        written.iter().filter(|(id, _)| link_with_id(old, **id) == link_with_id(new, **id));
    untouched.map(|(id, link)| (*id, link.clone())).collect()
}

fn link_with_id(network: &Network, id: LinkId) -> Option<&Link> {
    network.link_index(id).map(|index| &network.scenario().links[index])
}
