//! Running on several machines: what a leader sends to its followers, and what a follower does with it.

use std::{
    collections::HashMap,
    sync::{Arc, atomic::Ordering},
};

use api::EditOptions;
use kernel::{Cancel, lock};
use scenario::{Network, State};

use super::{Machines, Runner, edit::untouched_links};
use crate::{
    Error, Result,
    compile::{CompiledScenario, Scope},
    journal::{Checkpoint, Entry, Journal},
    placement::{ApplyRequest, LeadershipRecord, Placement, Progress},
    session::shared::Shared,
};

fn note_leadership(journal: Option<&Journal>, record: LeadershipRecord) {
    if let Some(journal) = journal {
        journal.note(|| Entry::Leadership(record.into()));
    }
}

/// Does `here` while the followers carry out `request`.
pub(super) fn with_followers(
    shared: &Shared,
    journal: Option<&Journal>,
    request: ApplyRequest,
    interrupt: &Cancel,
    here: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let Some(placement) = shared.placement() else { return here() };
    let save = |record| note_leadership(journal, record);
    let alerts = std::thread::scope(|scope| {
        let followers = scope.spawn(|| placement.apply_on_followers(request, &save, interrupt));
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
        Ok(placement.partition(network)?.into())
    }

    /// In a cluster, finds each node its machine for the run that is about to start.
    pub(super) fn place_nodes(&mut self) -> Result<()> {
        let Some(placer) = self.shared.settings.placer.clone() else { return Ok(()) };
        *lock(&self.shared.placement) = Some(placer.lead(self.shared.context.id)?);
        self.recompile(EditOptions::default())
    }

    fn has_started(&self) -> bool {
        self.shared.is_adoptable.load(Ordering::Relaxed)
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
        for warning in placement.prepare(&compiled.network, partition, &run.run_context.undo_log)? {
            self.shared.alert(warning);
        }
        let snapshot = self.snapshot();
        let Some(progress) = snapshot.progress(0).filter(|_| placement.leads()) else {
            return Ok(None);
        };
        let written = untouched_links(&snapshot.written, snapshot.network(), &compiled.network);
        Ok(Some(ApplyRequest {
            placement_record: placement.record(Some(partition)),
            session: self.shared.context.id,
            file: lock(&self.shared.context.file).clone(),
            scenario: compiled.network.scenario().clone(),
            skip_missing: compiled.skip_missing,
            has_services: self.has_services(),
            needs_every_machine: !self.has_started(),
            progress: Progress { written, ..progress },
        }))
    }

    /// Makes sure that what has just been built here will still hold if another machine comes to lead.
    pub(super) fn confirm(&self) -> Result<()> {
        match self.shared.placement() {
            Some(placement) if self.has_started() && !self.is_following => {
                placement.confirm(&self.shared.interrupt)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn has_followers(&self) -> bool {
        self.shared.placement().is_some_and(|placement| placement.has_followers())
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

    /// Tells the followers of a move, or of a link that the timeline has changed.
    pub(super) fn send_progress(&self) {
        if let Some(placement) = self.shared.placement().filter(|own| own.has_followers()) {
            placement.send_progress();
        }
    }

    /// Ends every process of the run: here, and on the other machines if this one leads it.
    pub(super) fn end_run_everywhere(&mut self) {
        let Some(placement) = self.shared.placement() else { return self.lifecycle.end_run() };
        let shared = self.shared.clone();
        if let Err(error) = placement.clone().proxy_channels(&HashMap::new(), None) {
            shared.alert(error);
        }
        std::thread::scope(|scope| {
            let stop_followers = || {
                for message in placement.stop_followers(&shared.hurry) {
                    shared.alert(message);
                }
            };
            if std::thread::Builder::new().spawn_scoped(scope, stop_followers).is_err() {
                stop_followers();
            }
            self.lifecycle.end_run();
        });
    }

    pub(in crate::session) fn follow(
        &mut self,
        leadership: &LeadershipRecord,
        request: ApplyRequest,
    ) -> Result<()> {
        self.check_not_deleted()?;
        let placement = self.shared.placement().ok_or_else(|| self.refuse("deleted"))?;
        let before = placement.record(None);
        placement.admit(leadership, request.placement_record.clone())?;
        // It may have led until it was cut off.
        if let Some(scheduler) = self.scheduler() {
            scheduler.hold();
        }
        self.is_following = true;
        let outcome = self.build_partition(&*placement, request);
        self.is_following = false;
        match outcome {
            Ok(()) => placement.note_built(leadership),
            Err(_) => placement.restore(before),
        }
        note_leadership(self.journal().as_deref(), placement.leadership());
        outcome
    }

    fn build_partition(&mut self, placement: &dyn Placement, request: ApplyRequest) -> Result<()> {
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
        let options = EditOptions { skip_missing: request.skip_missing, ..EditOptions::default() };
        let mut network = is_new.then_some(network);
        if self.lifecycle.run().is_none() {
            if let Some(network) = network.take() {
                self.replace_network(network, options)?;
            }
            self.begin_run(self.new_mark()?)?;
            self.start_fabric()?;
        }
        self.set_has_services(request.has_services);
        match network {
            Some(network) => self.replace_network(network, options).map(drop)?,
            // If this fails, the leader ends the run.
            None => self.build_missing(Machines::All, true)?,
        }
        self.shared.follow_progress(request.progress)?;
        self.reroute();
        if !request.has_services {
            return self.enter(State::Configuration);
        }
        if let Some(journal) = self.journal() {
            journal.note(|| Entry::PlacementRecord(placement.record(None).into()));
        }
        self.open_journal()?;
        self.enter(State::Runtime)
    }

    /// Does what the placement has come to need: takes the lead, gives it up, or brings followers up to date.
    pub(in crate::session) fn follow_placement(&mut self) {
        let Some((placement, scheduler)) = self.shared.placement().zip(self.scheduler()) else {
            return;
        };
        let has_won = placement.assume_lead();
        note_leadership(self.journal().as_deref(), placement.leadership());
        if !placement.leads() {
            return scheduler.hold();
        }
        if has_won {
            self.resume_leaders_clock();
        }
        if let Err(error) = self.recompile(EditOptions::default()) {
            self.shared.alert(format!("the machines could not be brought up to date: {error}"));
        }
        if has_won && let Err(error) = scheduler.start() {
            self.shared.alert(error);
        }
    }

    /// Puts the clock, mobility and the timeline where the last leader said that they were.
    fn resume_leaders_clock(&self) {
        let Some((scheduler, journal)) = self.scheduler().zip(self.journal()) else { return };
        let compiled = self.compiled();
        for problem in &compiled.unplayable {
            self.shared
                .alert(format!("this machine cannot play all that the last leader did: {problem}"));
        }
        let mut checkpoint = Checkpoint::default();
        scheduler.remember(&mut checkpoint);
        checkpoint.results = scheduler.timeline(0).results.into_iter().map(Into::into).collect();
        scheduler.resume(&Arc::clone(&compiled.network), &checkpoint);
        // A follower's journal has neither the results nor the links that the timeline has changed.
        if journal.is_open()
            && let Err(error) = self.write_journal(&journal)
        {
            self.shared.alert(error);
        }
    }
}
