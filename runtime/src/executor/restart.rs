//! Making room for nodes and a fabric that have to be built again.

use std::sync::{Arc, atomic::AtomicBool};

use fabric::Fabric;
use kernel::lock;
use planner::{Key, Layout, Part, removals};
use scenario::NodeId;
use services::Provision;

use super::{
    Executor, Meter, absence::tolerate_absence, interfaces::locate, lag_alarm, record_names::label,
};
use crate::{Error, Result, journal::Restart};

impl Executor {
    /// Chooses whether plans go on past services that fail, and gives the failures that they have gone past.
    pub(crate) fn excuse_services(&self, excuses: bool) -> Vec<Error> {
        std::mem::replace(&mut *lock(&self.excused), excuses.then(Vec::new)).unwrap_or_default()
    }

    pub(super) fn excuse(&self, error: Error) -> Result<()> {
        match &mut *lock(&self.excused) {
            Some(excused) => excused.push(error),
            None => return Err(error),
        }
        Ok(())
    }

    /// Ends what `restart` has not finished, so that it counts as ended again.
    pub(crate) fn give_up(&self, restart: &Restart) {
        self.nodes.stop(&restart.nodes);
        if restart.fabric {
            self.nodes.obituaries.expect(self.fabric.process());
            self.fabric.stop();
        }
    }

    pub(super) fn take_away<'a>(
        &mut self,
        provision: &Arc<Provision>,
        parts: impl Iterator<Item = &'a Part>,
    ) -> Result<()> {
        self.carry_out(
            &Vec::from_iter(removals(parts)),
            provision,
            &AtomicBool::new(false),
            &|_, _, _| {},
        )
    }

    /// The nodes of `layout` that have no process.
    pub(crate) fn dead_nodes(&self, layout: &Layout) -> Vec<NodeId> {
        let nodes = layout
            .parts()
            .keys()
            .filter_map(|key| if let Key::Node(id) = key { Some(*id) } else { None });
        nodes.filter(|&id| !self.nodes.is_alive(id)).collect()
    }

    /// Ends `nodes` and removes their links, so that the next plan makes them afresh. Their files stay.
    pub(crate) fn scrap(&mut self, provision: &Arc<Provision>, nodes: &[NodeId]) -> Result<()> {
        let running = self.running.clone();
        let parts = running.dependents(|key| matches!(key, Key::Node(id) if nodes.contains(&id)));
        self.take_away(
            provision,
            parts.iter().copied().filter(|part| !matches!(part, Part::Node { .. })),
        )?;
        self.nodes.stop(nodes);
        parts.iter().for_each(|part| Arc::make_mut(&mut self.running).remove(part.key()));
        Ok(nodes
            .iter()
            .try_for_each(|&id| self.site.ledger.give_back(Some(&label(Key::Node(id)))))?)
    }

    /// Starts a fabric in place of the one that it has. [`Executor::forget_links`] must follow.
    pub(crate) fn replace_fabric(&mut self) -> Result<()> {
        self.nodes.obituaries.expect(self.fabric.process());
        self.fabric.stop();
        self.fabric =
            Fabric::start(&self.site.private, &self.site.mark, lag_alarm(&self.site))?.into();
        self.watch = None;
        self.meter = Meter::new(self.fabric.clone()).into();
        Ok(self.nodes.obituaries.watch(self.fabric.process(), Error::FabricEnded.to_string())?)
    }

    /// Lets go of all that went with an earlier fabric, so that the next plan makes it afresh. Services are
    /// among that, since what they did to interfaces is lost. The nodes' other processes run on.
    pub(crate) fn forget_links(&mut self, provision: &Arc<Provision>) -> Result<()> {
        let running = self.running.clone();
        let lost =
            running.dependents(|key| !matches!(key, Key::Names | Key::Node(_) | Key::Uplink(_)));
        let is_elsewhere =
            |part: &&Part| part.touches_host() || matches!(part, Part::Services { .. });
        self.take_away(provision, lost.iter().copied().filter(is_elsewhere))?;
        for part in lost {
            // The kernel frees the old namespace in the background, and not while anyone holds it.
            if let Part::Cable { port, node, name, .. } = part {
                self.forget_losses(*port);
                tolerate_absence(self.in_node(*node).and_then(|mut node| {
                    let found = locate(&mut node, *port, name)?;
                    found.map_or(Ok(()), |state| node.delete_link(state.index))
                }))?;
            }
            Arc::make_mut(&mut self.running).remove(part.key());
        }
        Ok(())
    }
}
