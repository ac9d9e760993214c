//! From what a client asks for to the smallest [`Edit`] that does it.

use std::sync::Arc;

use api::EditOptions;
use kernel::lock;
use planner::Layout;
use scenario::{Addition, Link, LinkId, LinkOptions, Network, Node, Position, Problem, Scenario};

use super::{Runner, edit::Edit};
use crate::{
    Error, Result,
    compile::CompiledScenario,
    events::{Applied, EventKind, NodePosition, RadioContact},
    journal::Entry,
};

impl Runner {
    /// Makes any change to the scenario.
    pub(in crate::session) fn edit(
        &mut self,
        options: EditOptions,
        change: impl FnOnce(&mut Scenario) -> Result<()>,
    ) -> Result<Applied> {
        let old = self.compiled();
        let mut scenario = old.network.scenario().clone();
        change(&mut scenario)?;
        old.network.withdraw_ipv6(&mut scenario);
        self.replace_network(
            old.network.succeed(scenario).map_err(Error::InvalidScenario)?,
            options,
        )
    }

    /// Compiles the same scenario again, for the host and the placement as they are now.
    pub(super) fn recompile(&mut self, options: EditOptions) -> Result<()> {
        self.edit(options, |_| Ok(())).map(drop)
    }

    /// Makes the session match `scenario`. A link that the timeline has changed, and that `scenario`
    /// has as it was written, stays as it is.
    pub(in crate::session) fn apply(
        &mut self,
        scenario: Scenario,
        options: EditOptions,
    ) -> Result<Applied> {
        let old = self.snapshot();
        let mut network = old.network().succeed(scenario).map_err(Error::InvalidScenario)?;
        if !old.written.is_empty() {
            let mut scenario = network.scenario().clone();
            for link in &mut scenario.links {
                if let Some(id) = link.id.filter(|id| old.written.get(id) == Some(link)) {
                    *link = old.network().scenario().links[old.link_index(id)?].clone();
                }
            }
            network = old.network().succeed(scenario).map_err(Error::InvalidScenario)?;
        }
        self.replace_network(network, options)
    }

    pub(super) fn replace_network(
        &mut self,
        network: Network,
        options: EditOptions,
    ) -> Result<Applied> {
        self.check_not_deleted()?;
        let old = self.compiled();
        let new = self.compile(network, options.skip_missing)?;
        if self.executor().is_some() {
            new.check_host(&old.layout)?;
            self.check_faults_fit(&new)?;
        } else if !options.is_draft || self.lifecycle.run().is_some() {
            new.check_host(&Layout::default())?;
        }
        let is_new =
            |warning: &&Problem| old.warnings.iter().all(|old| old.message != warning.message);
        let warnings = new.warnings.iter().filter(is_new).cloned().collect();
        let changes = if options.dry_run {
            old.network.differences(&new.network)
        } else {
            self.perform(Edit::Scenario(Box::new(new)))?
        };
        Ok(Applied { changes, warnings })
    }

    /// Works out all that `network` needs, as the successor of the present one.
    pub(super) fn compile(&self, network: Network, skip_missing: bool) -> Result<CompiledScenario> {
        let old = self.compiled();
        let scope = self.scope(&network)?;
        let compiler = &self.shared.settings.compiler;
        let mut new =
            compiler.compile(network, old.skip_missing || skip_missing, old.files.clone(), scope);
        new.keep_routes(&old);
        Ok(new)
    }

    /// Lets `change` at a link, given the scenario's default for each option.
    pub(in crate::session) fn change_link(
        &mut self,
        id: LinkId,
        options: EditOptions,
        change: impl FnOnce(&mut Link, LinkOptions) -> Result<()>,
    ) -> Result<Applied> {
        let index = self.snapshot().link_index(id)?;
        let mut link = self.compiled().network.scenario().links[index].clone();
        change(&mut link, self.compiled().network.scenario().link_defaults())?;
        if !options.dry_run
            && self.executor().is_some()
            && let Some(resources) = self.resources_for_options(index, &link)
        {
            return self.perform_small(Edit::LinkOptions {
                index,
                link: Box::new(link),
                resources,
            });
        }
        self.edit(options, |scenario| {
            scenario.links[index] = link;
            Ok(())
        })
    }

    /// The resources that change when the link at `index` becomes `link`, if only its engine's settings do.
    fn resources_for_options(&self, index: usize, link: &Link) -> Option<Layout> {
        let compiled = self.compiled();
        if compiled.capabilities.partition.is_some() {
            return None;
        }
        let scenario = compiled.network.scenario();
        let old = &compiled.network.links()[index];
        let new = compiled.network.retuned(index, link)?;
        // The link of a node that has been killed lacks some of its devices.
        let nodes = self.executor()?.handles().nodes;
        if old.ends.iter().any(|end| nodes.is_killed(compiled.network.nodes()[end.node_index].id)) {
            return None;
        }
        Layout::retuning(old, &new, &compiled.capabilities, scenario)
    }

    pub(in crate::session) fn add_node(
        &mut self,
        name: String,
        node: Node,
        options: EditOptions,
    ) -> Result<Applied> {
        // A node that names a server, or is its machine, is for the whole plan to place.
        if node.server.is_none()
            && !node.physical
            && let Some(edit) =
                self.addition(options, |network| network.node_addition(&name, &node))
        {
            return self.perform_small(edit);
        }
        self.edit(options, |scenario| match scenario.nodes.insert(name.clone(), node) {
            Some(_) => Err(Error::AlreadyExists(format!("node `{name}`"))),
            None => Ok(()),
        })
    }

    pub(in crate::session) fn add_link(
        &mut self,
        link: Link,
        options: EditOptions,
    ) -> Result<Applied> {
        let resolve = |network: &Network| {
            let mut nodes =
                link.ends.iter().filter_map(|end| network.scenario().nodes.get(&end.node));
            if nodes.any(|node| node.physical) { None } else { network.link_addition(&link) }
        };
        if let Some(edit) = self.addition(options, resolve) {
            return self.perform_small(edit);
        }
        self.edit(options, |scenario| {
            scenario.links.push(link);
            Ok(())
        })
    }

    /// An addition that can be made by itself. CORE's clients build a network with one call for each
    /// node and link. With `None`, nothing has been changed.
    fn addition(
        &self,
        options: EditOptions,
        resolve: impl FnOnce(&Network) -> Option<Addition>,
    ) -> Option<Edit> {
        let is_starting = self.lifecycle.run().is_some() && !self.has_services();
        if self.check_not_deleted().is_err()
            || is_starting
            || self.has_faults_to_plan()
            || options.dry_run
            || !self.compiled().can_grow(options.skip_missing)
        {
            return None;
        }
        let addition = resolve(&self.compiled().network)?;
        let compiler = &self.shared.settings.compiler;
        let added = self.change_compiled(|compiled| compiled.provide_for(&addition, compiler))?;
        let Some(resources) = self.compiled().growth(added) else {
            self.change_compiled(|compiled| compiled.retract(compiler));
            return None;
        };
        Some(Edit::Addition { addition: Box::new(addition), added, resources })
    }

    /// A change that would raise a warning is never a small edit.
    fn perform_small(&mut self, edit: Edit) -> Result<Applied> {
        Ok(Applied { changes: self.perform(edit)?, warnings: Vec::new() })
    }

    /// Moves the nodes at these indexes in the network. Those that no mobility moves start there
    /// from now on. In a running session that is one message to the fabric, so there is nothing to undo.
    pub(in crate::session) fn move_nodes(
        &mut self,
        moves: &[(usize, Position)],
    ) -> Result<Vec<RadioContact>> {
        let Some(scheduler) = self.scheduler() else {
            return self.move_stopped_nodes(moves).map(|()| Vec::new());
        };
        let compiled = self.compiled();
        let id = |index: usize| compiled.network.nodes()[index].id;
        let by_id: Vec<_> = moves.iter().map(|&(index, position)| (id(index), position)).collect();
        let place = |&(id, _): &(_, _)| Some((id, scheduler.position(id)?));
        let before: Vec<_> = by_id.iter().filter_map(place).collect();
        let contacts = scheduler.move_nodes(&by_id)?;
        let mut lasting = moves.to_vec();
        lasting.retain(|&(index, _)| !compiled.schedule.moves(id(index)));
        if self.has_followers() {
            // Like any other change to the scenario, it must reach them or be undone.
            let placed = self.place_in_scenario(&lasting);
            if placed.is_err() {
                scheduler.move_nodes(&before)?;
                self.reroute();
            }
            return placed.map(|()| contacts);
        }
        if let Some(journal) = self.journal() {
            journal.note(|| Entry::Placed(lasting.clone()));
        }
        drop(compiled);
        self.change_compiled(|compiled| {
            let network = Arc::make_mut(&mut compiled.network);
            for (index, position) in lasting {
                network.place(index, position);
            }
        });
        self.reroute();
        Ok(contacts)
    }

    fn place_in_scenario(&mut self, moves: &[(usize, Position)]) -> Result<()> {
        let place = |scenario: &mut Scenario| {
            for &(index, position) in moves {
                scenario.nodes[index].position = Some(position);
            }
            Ok(())
        };
        self.edit(EditOptions::DRAFT, place).map(drop)
    }

    fn move_stopped_nodes(&mut self, moves: &[(usize, Position)]) -> Result<()> {
        self.place_in_scenario(moves)?;
        let compiled = self.compiled();
        let describe = |&(index, position): &(usize, Position)| {
            let resolved_node = &compiled.network.nodes()[index];
            NodePosition { id: resolved_node.id, node: resolved_node.name.clone(), position }
        };
        let nodes = moves.iter().map(describe).collect();
        self.shared.emit(EventKind::Moved { time: Default::default(), nodes });
        Ok(())
    }

    /// Takes back what the timeline has done to links, so that the next start is like the last.
    pub(super) fn undo_timeline(&mut self) -> Result<()> {
        let snapshot = self.snapshot();
        if snapshot.written.is_empty() {
            return Ok(());
        }
        let network =
            snapshot.network().succeed(snapshot.scenario()).map_err(Error::InvalidScenario)?;
        lock(&self.shared.snapshot).written = Arc::default();
        self.replace_network(network, EditOptions::DRAFT).map(drop)
    }
}
