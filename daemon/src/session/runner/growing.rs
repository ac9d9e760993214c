//! Adding nodes and links, on the session's thread.
//!
//! CORE's clients build a network with one call for each. So the usual ones are resolved, provisioned
//! and laid out by themselves, and the rest are planned from the whole scenario.

use scenario::{Added, Addition, Difference, Link, Network, Node, Scenario};

use super::Runner;
use crate::{
    Error, Result,
    api::{Applied, EditOptions},
    journal::Change,
    plan::Layout,
};

impl Runner {
    pub(in crate::session) fn add_node(
        &mut self,
        name: String,
        node: Node,
        options: EditOptions,
    ) -> Result<Applied> {
        // A node that names a server, or is its machine, is for the whole plan to place.
        let is_plain = node.server.is_none() && !node.physical;
        self.grow(options, |network| network.node_addition(&name, &node).filter(|_| is_plain))
            .unwrap_or_else(|| {
                self.edit(options, |scenario| match scenario.nodes.insert(name.clone(), node) {
                    Some(_) => Err(Error::Conflict(format!("there is a node `{name}` already"))),
                    None => Ok(()),
                })
            })
    }

    pub(in crate::session) fn add_link(
        &mut self,
        link: Link,
        options: EditOptions,
    ) -> Result<Applied> {
        let is_plain = |network: &Network| {
            link.ends.iter().all(|end| {
                network.scenario().nodes.get(&end.node).is_none_or(|node| !node.physical)
            })
        };
        self.grow(options, |network| network.link_addition(&link).filter(|_| is_plain(network)))
            .unwrap_or_else(|| {
                self.edit(options, |scenario| {
                    scenario.links.push(link);
                    Ok(())
                })
            })
    }

    /// Makes an addition by itself. With `None`, nothing has been done.
    ///
    /// Only the provision takes it before it is built, since services are rendered from that. Clients
    /// see it once nothing more can fail.
    fn grow(
        &mut self,
        options: EditOptions,
        resolve: impl FnOnce(&Network) -> Option<Addition>,
    ) -> Option<Result<Applied>> {
        let is_starting = self.live.as_ref().is_some_and(|live| !live.has_services);
        if self.closed || is_starting || options.dry_run {
            return None;
        }
        let old = Some(self.prepared()).filter(|old| old.can_grow(options.skip_missing))?;
        let addition = resolve(&old.network)?;
        drop(old);
        let shared = self.shared.clone();
        let equipment = &shared.identity.equipment;
        let added = self.amend(|prepared| prepared.provide_for(&addition, equipment))?;
        let Some(parts) = self.prepared().growth(added) else {
            self.amend(|prepared| prepared.retract(equipment));
            return None;
        };
        let provision = self.prepared().provision.clone();
        let built = self.journalled(
            move || change(provision.network().scenario(), added),
            |runner| {
                runner.build_growth(added, &parts).inspect_err(|_| {
                    runner.amend(|prepared| prepared.retract(equipment));
                    let old = runner.prepared();
                    runner.undo(&old, &old);
                })
            },
        );
        if let Err(error) = built {
            // The journal may have refused it.
            self.amend(|prepared| prepared.retract(equipment));
            return Some(Err(error));
        }
        self.world().inspect(|world| world.grow(&addition));
        self.amend(|prepared| prepared.grow(&addition, &parts));
        if let Some(crew) = self.shared.crew() {
            crew.keep_added(&self.prepared().network);
        }
        let changes = Vec::from_iter(Difference::of_addition(&self.prepared().network, added));
        changes.iter().for_each(|change| tracing::info!("{change}"));
        self.tell_changes(changes.clone());
        Some(Ok(Applied { changes, warnings: Vec::new() }))
    }

    /// Makes `parts`, if the session is running.
    fn build_growth(&mut self, added: Added, parts: &Layout) -> Result<()> {
        let (provision, world) = (self.prepared().provision.clone(), self.world());
        let executor = self.live.as_mut().and_then(|live| live.executor.as_mut());
        let Some((world, executor)) = world.zip(executor) else { return Ok(()) };
        let network = provision.network();
        if let Added::Link(index) = added
            && let Some(member) = network.wires()[index].member()
        {
            world.locate(network.stations()[member.station].id)?;
        }
        executor.grow(&provision, parts, &self.shared.interrupt, &self.shared.progress())
    }
}

/// What the journal calls an addition, which `scenario` has.
fn change(scenario: &Scenario, added: Added) -> Change {
    match added {
        Added::Link(at) => Change::NewLink(scenario.links[at].clone().into()),
        Added::Node(at) => {
            let (name, node) = scenario.nodes.get_index(at).expect("it has just been added");
            Change::NewNode(name.clone(), node.clone().into())
        }
    }
}
