//! The one path of every change to a session's scenario: journal it, build it, and then commit it or undo it.
//!
//! Any change can be an [`Edit::Scenario`], which is planned from the whole scenario. The changes that
//! come many times a second have forms that hold only what they touch, so their cost does not grow with
//! the network. `edit_requests.rs` chooses the form.

use std::sync::Arc;

use api::Happening;
use kernel::{limits::Reserve, lock};
use planner::Layout;
use scenario::{Added, Addition, Difference, Link, LinkId, Network};

use super::{Machines, Runner};
use crate::{Result, compile::Prepared, journal::Change};

/// The most changes of one edit that are logged.
const MAX_LOGGED: usize = 10;

/// A change that has been checked, with the parts that it needs worked out.
pub(super) enum Edit {
    /// Another scenario takes the place of the present one.
    Scenario(Box<Prepared>),
    /// The link at `index` gets new options, and keeps its engine.
    LinkOptions { index: usize, link: Box<Link>, parts: Layout },
    /// One more node or link. The provision has it already, since services are rendered from that.
    Addition { addition: Box<Addition>, added: Added, parts: Layout },
}

impl Runner {
    /// Makes `edit`, or leaves the session as it was. Clients see it only once nothing more can fail.
    pub(super) fn perform(&mut self, edit: Edit) -> Result<Vec<Difference>> {
        let Some(journal) = self.journal() else { return self.perform_unjournalled(edit) };
        if let Err(error) = journal.begin(|| self.journal_entry(&edit)) {
            self.withdraw(&edit);
            return Err(error.into());
        }
        let outcome = self.perform_unjournalled(edit);
        journal.conclude(outcome.is_ok());
        outcome
    }

    /// The same, for an edit that the journal has already or does not need.
    pub(super) fn perform_unjournalled(&mut self, edit: Edit) -> Result<Vec<Difference>> {
        if let Err(error) = self.build(&edit) {
            self.undo(&edit);
            return Err(error);
        }
        // A trace changes a link's options too often for the log.
        let is_logged = !matches!(edit, Edit::LinkOptions { .. });
        let changes = self.commit(edit);
        if is_logged {
            for change in changes.iter().take(MAX_LOGGED) {
                tracing::info!("{change}");
            }
        }
        if !changes.is_empty() {
            self.shared.tell(Happening::Changed { changes: changes.clone() });
        }
        Ok(changes)
    }

    fn journal_entry(&self, edit: &Edit) -> Change {
        match edit {
            Edit::Scenario(new) => {
                let partition = new.abilities.share.as_deref();
                Change::Scenario {
                    scenario: new.network.scenario().clone().into(),
                    skip_missing: new.skip_missing,
                    roster: self.shared.placement().map(|own| own.record(partition).into()),
                }
            }
            Edit::LinkOptions { index, link, .. } => Change::Link(*index, link.clone()),
            Edit::Addition { added, .. } => {
                let prepared = self.prepared();
                let scenario = prepared.provision.network().scenario();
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
        let old = self.prepared();
        match edit {
            Edit::Scenario(new) => {
                self.converge(Machines::All, &old.network, new, true)?;
                if let Some(folder) = self.lifecycle.folder() {
                    folder.ledger().set_preserves(new.network.scenario().preserve_dir)?;
                }
                Ok(())
            }
            Edit::LinkOptions { parts, .. } => {
                self.executor_mut()?.update_quietly(&old.provision, parts)
            }
            Edit::Addition { added, parts, .. } => {
                let Some(emulation) = self.lifecycle.emulation_mut() else { return Ok(()) };
                let network = old.provision.network();
                if let Added::Link(index) = *added
                    && let Some(member) = network.wires()[index].member()
                {
                    emulation.world.locate(network.stations()[member.station].id)?;
                }
                emulation.executor.expect_additions();
                let shared = &self.shared;
                emulation.executor.update(
                    &old.provision,
                    parts,
                    &shared.interrupt,
                    &shared.progress(),
                )
            }
        }
    }

    /// Takes back what was done to the compiled scenario to get `edit` ready.
    fn withdraw(&self, edit: &Edit) {
        if let Edit::Addition { .. } = edit {
            self.change_prepared(|prepared| prepared.retract(&self.shared.settings.compiler));
        }
    }

    /// Plans back from whatever a failed edit has left.
    fn undo(&mut self, failed: &Edit) {
        let _reserve = Reserve::draw();
        self.withdraw(failed);
        let old = self.prepared();
        let attempted = if let Edit::Scenario(new) = failed { &new.network } else { &old.network };
        if let Err(error) = self.converge(Machines::All, attempted, &old, false) {
            self.shared.alert(format!("a failed change could not be undone: {error}"));
        }
    }

    /// Makes an edit that has been built part of the session's scenario, and says what has changed.
    fn commit(&mut self, edit: Edit) -> Vec<Difference> {
        match edit {
            Edit::Scenario(new) => self.commit_scenario(*new),
            Edit::LinkOptions { index, link, parts } => self.commit_options(index, *link, &parts),
            Edit::Addition { addition, added, parts } => {
                self.commit_addition(&addition, added, &parts)
            }
        }
    }

    fn commit_scenario(&self, new: Prepared) -> Vec<Difference> {
        let old = self.prepared();
        let changes = old.network.differences(&new.network);
        if let Some(world) = self.world() {
            world.reprogramme(new.programme.clone());
        }
        let mut snapshot = lock(&self.shared.snapshot);
        let is_untouched = |id| link_with_id(&old.network, id) == link_with_id(&new.network, id);
        Arc::make_mut(&mut snapshot.written).retain(|&id, _| is_untouched(id));
        snapshot.prepared = Arc::new(new);
        changes
    }

    fn commit_options(&self, index: usize, link: Link, parts: &Layout) -> Vec<Difference> {
        let snapshot = &mut *lock(&self.shared.snapshot);
        let prepared = Arc::make_mut(&mut snapshot.prepared);
        let old = &prepared.network.scenario().links[index];
        let change = Difference::of_link(&prepared.network, index, Some(old), Some(&link));
        Arc::make_mut(&mut snapshot.written).remove(&prepared.network.wires()[index].id);
        Arc::make_mut(&mut prepared.network).retune(index, link);
        Arc::make_mut(&mut prepared.layout).update(parts);
        Vec::from_iter(change)
    }

    fn commit_addition(
        &self,
        addition: &Addition,
        added: Added,
        parts: &Layout,
    ) -> Vec<Difference> {
        if let Some(world) = self.world() {
            world.grow(addition);
        }
        self.change_prepared(|prepared| prepared.grow(addition, parts));
        let network = &self.prepared().network;
        if let (Some(placement), Added::Node(index)) = (self.shared.placement(), added) {
            placement.keep_here(network.stations()[index].id);
        }
        Vec::from_iter(Difference::of_addition(network, added))
    }
}

fn link_with_id(network: &Network, id: LinkId) -> Option<&Link> {
    network.wire_position(id).map(|index| &network.scenario().links[index])
}
