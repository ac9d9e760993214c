//! Running on several machines, on the session's thread.

use std::{
    collections::HashMap,
    sync::{Arc, Weak, atomic::AtomicBool, atomic::Ordering},
};

use kernel::Context;
use scenario::{Network, NodeId, Position, State};

use super::Runner;
use crate::{
    Error, Result,
    api::EditOptions,
    cluster::{self, Crew, Order},
    journal::Entry,
    plan::Share,
    pool::lock,
    session::{Prepared, Session},
};

impl Runner {
    /// What its crew, if it has one, makes of `network`.
    pub(super) fn placing(&self, network: &Network) -> Result<Option<Option<Share>>> {
        let identity = &self.shared.identity;
        self.shared
            .crew()
            .map(|crew| crew.share(network, identity.id, identity.equipment.library.blocks()))
            .transpose()
    }

    /// In a cluster, finds each node its machine for the run that is about to start.
    pub(super) fn gather_crew(&mut self) -> Result<()> {
        let library = self.shared.identity.equipment.library.clone();
        let Some(cluster) = library.cluster.get() else { return Ok(()) };
        let crew = Crew::lead(cluster)?;
        library.note_crew(&crew);
        *lock(&self.shared.crew) = Some(crew);
        self.edit(EditOptions::default(), |_| Ok(())).map(drop)
    }

    /// Gives what has the other machines match `prepared`, if this one leads any.
    pub(super) fn order(
        &self,
        prepared: &Prepared,
        has_services: bool,
    ) -> Result<Option<(Arc<Crew>, Order)>> {
        let Some(crew) = self.shared.crew() else { return Ok(None) };
        let Some((share, live)) = prepared.abilities.share.as_ref().zip(self.live.as_ref()) else {
            crew.keep_all(&prepared.network);
            return Ok(None);
        };
        let key = if crew.leads() { &crew.key } else { "" };
        let mark = live.site.private.join(cluster::LED_RUN);
        if std::fs::read_to_string(&mark).unwrap_or_default() != key {
            std::fs::write(mark, key).doing("mark the session's folder")?;
        }
        crew.shortfalls(&prepared.network, share)
            .into_iter()
            .for_each(|message| self.shared.alert(message));
        let order = crew.leads().then(|| Order {
            roster: crew.roster_with(Some(share)),
            session: self.shared.identity.id,
            file: lock(&self.shared.identity.file).clone(),
            scenario: prepared.network.scenario().clone(),
            skip_missing: prepared.skip_missing,
            has_services,
            positions: self.positions(&prepared.network),
        });
        Ok(order.map(|order| (crew, order)))
    }

    fn positions(&self, network: &Network) -> Vec<(NodeId, Position)> {
        let world = self.world().filter(|_| !network.radios().is_empty());
        network
            .stations()
            .iter()
            .filter_map(|station| Some((station.id, world.as_ref()?.position(station.id)?)))
            .collect()
    }

    /// Does `local` while the other machines carry out `order`.
    pub(super) fn together(
        order: Option<(Arc<Crew>, Order)>,
        interrupt: &AtomicBool,
        local: impl FnOnce() -> Result<()>,
    ) -> Result<Vec<String>> {
        let Some((crew, order)) = order else { return local().map(|()| Vec::new()) };
        std::thread::scope(|scope| {
            let others =
                scope.spawn(|| crew.command(&order, &|| interrupt.load(Ordering::Relaxed)));
            let own = local();
            own.and(
                others.join().unwrap_or_else(|_| Err(Error::Failed("a thread has crashed".into()))),
            )
        })
    }

    /// Leaves channels only for the nodes that are elsewhere. With `opens` it makes those that are missing.
    pub(super) fn keep_doors(&self, prepared: &Prepared, opens: bool) -> Result<()> {
        let (identity, stations) = (&self.shared.identity, prepared.network.stations());
        let Some(crew) = self.shared.crew() else { return Ok(()) };
        let elsewhere = stations
            .iter()
            .filter(|station| station.kind.runs_programs() && !prepared.abilities.has(station.id));
        let nodes: HashMap<_, _> =
            elsewhere.map(|station| (identity.dir.join(&station.name), station.id)).collect();
        crew.keep_doors(&nodes, opens.then_some(identity.access))
    }

    /// Has the other machines' routes follow a move.
    pub(super) fn tell_positions(&self) {
        if let Some(crew) = self.shared.crew().filter(|crew| crew.leads() && crew.is_spread()) {
            crew.tell_positions(&self.positions(&self.prepared().network));
        }
    }

    /// Ends the run on the other machines, if this one leads it.
    pub(super) fn dismiss_crew(&self) {
        let Some(crew) = self.shared.crew() else { return };
        let _ = crew.keep_doors(&HashMap::new(), None);
        if crew.leads() {
            crew.dismiss().into_iter().for_each(|message| self.shared.alert(message));
        }
    }

    pub(in crate::session) fn follow(&mut self, order: Order, handle: Weak<Session>) -> Result<()> {
        let crew =
            self.shared.crew().filter(|_| !self.closed).ok_or_else(|| self.refuse("deleted"))?;
        let network = Network::resolve(order.scenario).map_err(Error::Invalid)?;
        if !network
            .stations()
            .iter()
            .all(|station| order.roster.spread.homes.contains_key(&station.id))
        {
            return Err(Error::BadRequest("the order leaves a node without a machine".into()));
        }
        let old = self.prepared();
        let is_new = old.network.scenario() != network.scenario()
            || old.abilities.share.as_ref().is_none_or(|share| share.spread != order.roster.spread);
        crew.obey(order.roster)?;
        let options = EditOptions { skip_missing: order.skip_missing, ..EditOptions::default() };
        let mut network = is_new.then_some(network);
        if self.live.is_none() {
            network.take().map(|network| self.adopt(network, options)).transpose()?;
            self.begin_life(handle.clone(), self.new_mark()?)?;
            self.raise(handle)?;
        }
        // It may have led until it was cut off.
        self.world().inspect(|world| world.set_paused(true));
        self.live.iter_mut().for_each(|live| live.has_services = order.has_services);
        match network {
            Some(network) => self.adopt(network, options).map(drop)?,
            // If this fails, the leader ends the run.
            None => self.converge(&self.prepared(), &self.prepared(), true)?,
        }
        self.follow_positions(&order.positions)?;
        if !order.has_services {
            return self.enter(State::Configuration);
        }
        self.journal().inspect(|journal| journal.note(|| Entry::Roster(crew.roster().into())));
        self.open_journal().and_then(|()| self.enter(State::Runtime))
    }

    pub(in crate::session) fn follow_positions(
        &mut self,
        positions: &[(NodeId, Position)],
    ) -> Result<()> {
        let Some(world) = self.world() else { return Ok(()) };
        world.move_nodes(positions)?;
        self.reroute(&world);
        Ok(())
    }

    pub(in crate::session) fn bring_up_to_date(&mut self) {
        if self.live.is_some() && !self.shared.follows() {
            self.edit(EditOptions::default(), |_| Ok(())).err().inspect(|why| {
                self.shared.alert(format!("the machines could not be brought up to date: {why}"))
            });
        }
    }
}
