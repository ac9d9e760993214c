//! Changes to a session's scenario, on its thread.
//!
//! Any change can be planned from the whole scenario. Moves, and new options for a link that keeps
//! its engine, come many times a second, so they also have a way whose cost does not grow with it.

use std::sync::Arc;

use scenario::{Difference, Link, LinkId, LinkOptions, Network, Position, Problem, Scenario};

use super::Runner;
use crate::{
    Error, Result,
    api::{Applied, ContactView, EditOptions, Happening, Whereabouts},
    journal::{Change, Entry},
    plan::Layout,
    pool::lock,
    session::Prepared,
};

impl Runner {
    pub(in crate::session) fn edit(
        &mut self,
        options: EditOptions,
        edit: impl FnOnce(&mut Scenario) -> Result<()>,
    ) -> Result<Applied> {
        let old = self.prepared();
        let mut scenario = old.network.scenario().clone();
        edit(&mut scenario)?;
        old.network.withdraw_ipv6(&mut scenario);
        self.adopt(old.network.succeed(scenario).map_err(Error::Invalid)?, options)
    }

    /// Makes the session match `scenario`. A link that the timeline has changed, and that `scenario`
    /// has as it was written, stays as it is.
    pub(in crate::session) fn apply(
        &mut self,
        scenario: Scenario,
        options: EditOptions,
    ) -> Result<Applied> {
        let old = self.snapshot();
        let mut network = old.network().succeed(scenario).map_err(Error::Invalid)?;
        if !old.written.is_empty() {
            let mut scenario = network.scenario().clone();
            for link in &mut scenario.links {
                if let Some(id) = link.id.filter(|id| old.written.get(id) == Some(link)) {
                    *link = old.network().scenario().links[old.link_position(id)?].clone();
                }
            }
            network = old.network().succeed(scenario).map_err(Error::Invalid)?;
        }
        self.adopt(network, options)
    }

    pub(super) fn adopt(&mut self, network: Network, options: EditOptions) -> Result<Applied> {
        if self.closed {
            return Err(self.refuse("deleted"));
        }
        let (old, new, nothing) =
            (self.prepared(), self.prepare(network, options)?, Layout::default());
        if !options.is_draft || self.live.is_some() {
            new.check_host(if self.executor().is_some() { &old.layout } else { &nothing })?;
        }
        let is_new =
            |warning: &&Problem| old.warnings.iter().all(|old| old.message != warning.message);
        let warnings = new.warnings.iter().filter(is_new).cloned().collect();
        if options.dry_run {
            return Ok(Applied { changes: old.network.differences(&new.network), warnings });
        }
        let (network, skip_missing) = (new.network.clone(), new.skip_missing);
        let roster =
            self.shared.crew().map(|crew| crew.roster_with(new.abilities.share.as_deref()).into());
        let change = || Change::Scenario {
            scenario: network.scenario().clone().into(),
            skip_missing,
            roster,
        };
        Ok(Applied { changes: self.journalled(change, |runner| runner.commit(new))?, warnings })
    }

    /// Works out all that `network` needs, as the successor of the present one.
    pub(super) fn prepare(&self, network: Network, options: EditOptions) -> Result<Prepared> {
        let (old, placing) = (self.prepared(), self.placing(&network)?);
        let (equipment, skip_missing) =
            (&self.shared.identity.equipment, old.skip_missing || options.skip_missing);
        let mut new = Prepared::new(network, equipment, skip_missing, &old.programme, placing);
        new.keep_routes(&old);
        Ok(new)
    }

    /// Makes the session `new`, or leaves it as it was.
    pub(super) fn commit(&mut self, new: Prepared) -> Result<Vec<Difference>> {
        let old = self.prepared();
        let changes = old.network.differences(&new.network);
        let preserve = |runner: &Self| {
            runner.folder.iter().try_for_each(|folder| {
                folder.ledger().set_preserves(new.network.scenario().preserve_dir)
            })
        };
        if let Err(error) = self.converge(&old, &new, true).and_then(|()| Ok(preserve(self)?)) {
            self.undo(&new, &old);
            return Err(error);
        }
        self.world().inspect(|world| world.reprogramme(new.programme.clone()));
        {
            let mut snapshot = lock(&self.shared.snapshot);
            Arc::make_mut(&mut snapshot.written)
                .retain(|&id, _| link(&old.network, id) == link(&new.network, id));
            snapshot.prepared = Arc::new(new);
        }
        changes.iter().take(10).for_each(|change| tracing::info!("{change}"));
        self.tell_changes(changes.clone());
        Ok(changes)
    }

    pub(super) fn undo(&mut self, failed: &Prepared, old: &Prepared) {
        let _reserve = kernel::limits::Reserve::draw();
        self.converge(failed, old, false).unwrap_or_else(|error| {
            self.shared.alert(format!("a failed change could not be undone: {error}"))
        });
    }

    pub(super) fn tell_changes(&self, changes: Vec<Difference>) {
        if !changes.is_empty() {
            self.shared.tell(Happening::Changed { changes });
        }
    }

    /// Lets `change` at a link, given the scenario's default for each option.
    pub(in crate::session) fn change_link(
        &mut self,
        id: LinkId,
        options: EditOptions,
        change: impl FnOnce(&mut Link, LinkOptions) -> Result<()>,
    ) -> Result<Applied> {
        let (index, old) = (self.snapshot().link_position(id)?, self.prepared());
        let (network, scenario) = (&old.network, old.network.scenario());
        let mut link = scenario.links[index].clone();
        change(&mut link, scenario.link_defaults())?;
        let parts = network
            .retuned(index, &link)
            .filter(|_| !options.dry_run && old.abilities.share.is_none())
            .and_then(|new| {
                let wires = [&network.wires()[index], &new];
                let engines = wires.map(|wire| old.abilities.engine(scenario.engine, wire));
                Layout::retuning(wires[0], wires[1], engines, scenario.seed)
            });
        let Some([before, after]) = parts.filter(|_| self.executor().is_some()) else {
            return self.edit(options, |scenario| {
                scenario.links[index] = link;
                Ok(())
            });
        };
        self.journalled(
            || Change::Link(index, link.clone().into()),
            |runner| {
                runner
                    .executor_mut()?
                    .adjust(&old.provision, &before, &after)
                    .inspect_err(|_| runner.undo(&old, &old))
            },
        )?;
        let changes = Vec::from_iter(Difference::of_link(
            network,
            index,
            Some(&scenario.links[index]),
            Some(&link),
        ));
        drop(old);
        self.amend(|prepared| {
            Arc::make_mut(&mut prepared.network).retune(index, link);
            Arc::make_mut(&mut prepared.layout).update(&after);
        });
        Arc::make_mut(&mut lock(&self.shared.snapshot).written).remove(&id);
        self.tell_changes(changes.clone());
        Ok(Applied { changes, warnings: Vec::new() })
    }

    /// Changes what is prepared in place. That copies it only if a question is being answered from it.
    pub(super) fn amend<T>(&self, change: impl FnOnce(&mut Prepared) -> T) -> T {
        change(Arc::make_mut(&mut lock(&self.shared.snapshot).prepared))
    }

    /// Moves the nodes at these positions in the network. Those that no mobility moves start there
    /// from now on.
    pub(in crate::session) fn move_nodes(
        &mut self,
        moves: &[(usize, Position)],
    ) -> Result<Vec<ContactView>> {
        let old = self.prepared();
        let station = |at: usize| &old.network.stations()[at];
        let Some(world) = self.world() else {
            let named = |&(at, position): &(usize, Position)| Whereabouts {
                id: station(at).id,
                node: station(at).name.clone(),
                position,
            };
            let nodes = moves.iter().map(named).collect();
            self.edit(EditOptions::DRAFT, |scenario| {
                moves
                    .iter()
                    .for_each(|&(at, position)| scenario.nodes[at].position = Some(position));
                Ok(())
            })?;
            self.shared.tell(Happening::Moved { time: Default::default(), nodes });
            return Ok(Vec::new());
        };
        let by_id: Vec<_> =
            moves.iter().map(|&(at, position)| (station(at).id, position)).collect();
        let contacts = world.move_nodes(&by_id)?;
        let free: Vec<_> =
            moves.iter().copied().filter(|(at, _)| !old.programme.moves(station(*at).id)).collect();
        self.journal().inspect(|journal| journal.note(|| Entry::Placed(free.clone())));
        drop(old);
        self.amend(|prepared| {
            let network = Arc::make_mut(&mut prepared.network);
            free.into_iter().for_each(|(at, position)| network.place(at, position));
        });
        self.reroute(&world);
        Ok(contacts)
    }

    /// Takes back what the timeline has done to links, so that the next start is like the last.
    pub(super) fn rewind(&mut self) -> Result<()> {
        let snapshot = self.snapshot();
        if snapshot.written.is_empty() {
            return Ok(());
        }
        let network = snapshot.network().succeed(snapshot.scenario()).map_err(Error::Invalid)?;
        lock(&self.shared.snapshot).written = Arc::default();
        self.adopt(network, EditOptions::DRAFT).map(drop)
    }
}

fn link(network: &Network, id: LinkId) -> Option<&Link> {
    network.wire_position(id).map(|at| &network.scenario().links[at])
}
