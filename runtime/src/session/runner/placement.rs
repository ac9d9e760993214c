//! Running on several machines: what a leader sends to its followers, and what a follower does with it.

use std::{
    collections::HashMap,
    sync::atomic::{AtomicBool, Ordering},
};

use api::EditOptions;
use kernel::lock;
use scenario::{Network, NodeId, Position, State};

use super::{Machines, Runner};
use crate::{
    Error, Result,
    compile::{CompiledScenario, Scope},
    journal::Entry,
    placement::ApplyRequest,
    session::shared::Shared,
};

/// Does `here` while the followers carry out `request`.
pub(super) fn with_followers(
    shared: &Shared,
    request: &ApplyRequest,
    interrupt: &AtomicBool,
    here: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let Some(placement) = shared.placement() else { return here() };
    let is_interrupted = || interrupt.load(Ordering::Relaxed);
    let alerts = std::thread::scope(|scope| {
        let followers = scope.spawn(|| placement.apply_on_followers(request, &is_interrupted));
        let own = here();
        own.and(followers.join().unwrap_or(Err(Error::Panicked("a thread"))))
    })?;
    for message in alerts {
        shared.alert(message);
    }
    Ok(())
}

impl Runner {
    /// How much of `network` is this machine's.
    pub(super) fn scope(&self, network: &Network) -> Result<Scope> {
        let Some(placement) = self.shared.placement() else { return Ok(Scope::Unplaced) };
        Ok(placement.partition(network, self.shared.context.id)?.into())
    }

    /// In a cluster, finds each node its machine for the run that is about to start.
    pub(super) fn place_nodes(&mut self) -> Result<()> {
        let Some(placer) = self.shared.settings.placer.clone() else { return Ok(()) };
        *lock(&self.shared.placement) = Some(placer.lead()?);
        self.recompile(EditOptions::default())
    }

    /// Gets the placement ready for `compiled`, and gives what makes the followers match it, if there are any.
    pub(super) fn request_for_followers(
        &self,
        compiled: &CompiledScenario,
    ) -> Result<Option<ApplyRequest>> {
        let Some(placement) = self.shared.placement() else { return Ok(None) };
        let Some((partition, run)) =
            compiled.capabilities.partition.as_ref().zip(self.lifecycle.run())
        else {
            placement.keep_all_here(&compiled.network);
            return Ok(None);
        };
        for warning in placement.prepare(&compiled.network, partition, &run.run_context.private)? {
            self.shared.alert(warning);
        }
        if !placement.leads() {
            return Ok(None);
        }
        Ok(Some(ApplyRequest {
            placement_record: placement.record(Some(partition)),
            session: self.shared.context.id,
            file: lock(&self.shared.context.file).clone(),
            scenario: compiled.network.scenario().clone(),
            skip_missing: compiled.skip_missing,
            has_services: self.has_services(),
            positions: self.positions(&compiled.network),
        }))
    }

    /// Where each node is, if the network has radios.
    fn positions(&self, network: &Network) -> Vec<(NodeId, Position)> {
        let Some(scheduler) = self.scheduler().filter(|_| !network.radios().is_empty()) else {
            return Vec::new();
        };
        let ids = network.nodes().iter().map(|node| node.id);
        ids.filter_map(|id| Some((id, scheduler.position(id)?))).collect()
    }

    /// Leaves channels to other machines only for the nodes that are there. With `opens` it makes those
    /// that are missing.
    pub(super) fn proxy_channels(&self, compiled: &CompiledScenario, opens: bool) -> Result<()> {
        let Some(placement) = self.shared.placement() else { return Ok(()) };
        let context = &self.shared.context;
        let mut nodes = HashMap::new();
        for node in compiled.network.nodes() {
            if node.kind.runs_programs() && !compiled.capabilities.has(node.id) {
                nodes.insert(context.dir.join(&node.name), node.id);
            }
        }
        placement.proxy_channels(&nodes, opens.then_some(context.access))
    }

    /// Has the followers' routes follow a move.
    pub(super) fn send_positions(&self) {
        if let Some(placement) = self.shared.placement().filter(|own| own.has_followers()) {
            placement.send_positions(&self.positions(&self.compiled().network));
        }
    }

    /// Ends the run on the other machines, if this one leads it.
    pub(super) fn stop_followers(&self) {
        let Some(placement) = self.shared.placement() else { return };
        let _ = placement.clone().proxy_channels(&HashMap::new(), None);
        if placement.leads() {
            for message in placement.stop_followers() {
                self.shared.alert(message);
            }
        }
    }

    pub(in crate::session) fn follow(&mut self, request: ApplyRequest) -> Result<()> {
        self.check_not_deleted()?;
        let placement = self.shared.placement().ok_or_else(|| self.refuse("deleted"))?;
        let network = Network::resolve(request.scenario).map_err(Error::InvalidScenario)?;
        let assignment = &request.placement_record.assignment;
        if !network.nodes().iter().all(|node| assignment.hosts.contains_key(&node.id)) {
            return Err(Error::InvalidArgument(
                "the leader's request leaves a node without a machine".into(),
            ));
        }
        let old = self.compiled();
        let is_new = old.network.scenario() != network.scenario()
            || old
                .capabilities
                .partition
                .as_ref()
                .is_none_or(|partition| partition.assignment != *assignment);
        placement.accept(request.placement_record)?;
        let options = EditOptions { skip_missing: request.skip_missing, ..EditOptions::default() };
        let mut network = is_new.then_some(network);
        if self.lifecycle.run().is_none() {
            if let Some(network) = network.take() {
                self.replace_network(network, options)?;
            }
            self.begin_run(self.new_mark()?)?;
            self.start_fabric()?;
        }
        // It may have led until it was cut off.
        if let Some(scheduler) = self.scheduler() {
            scheduler.set_paused(true);
        }
        self.set_has_services(request.has_services);
        match network {
            Some(network) => self.replace_network(network, options).map(drop)?,
            // If this fails, the leader ends the run.
            None => self.build_missing(Machines::All, true)?,
        }
        self.follow_positions(&request.positions)?;
        if !request.has_services {
            return self.enter(State::Configuration);
        }
        if let Some(journal) = self.journal() {
            journal.note(|| Entry::PlacementRecord(placement.record(None).into()));
        }
        self.open_journal()?;
        self.enter(State::Runtime)
    }

    pub(in crate::session) fn follow_positions(
        &mut self,
        positions: &[(NodeId, Position)],
    ) -> Result<()> {
        let Some(scheduler) = self.scheduler() else { return Ok(()) };
        scheduler.move_nodes(positions)?;
        self.reroute();
        Ok(())
    }

    pub(in crate::session) fn bring_up_to_date(&mut self) {
        if self.lifecycle.run().is_some()
            && !self.shared.follows()
            && let Err(error) = self.recompile(EditOptions::default())
        {
            self.shared.alert(format!("the machines could not be brought up to date: {error}"));
        }
    }
}
