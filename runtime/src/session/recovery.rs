//! Restarting a session's processes, and passing the session from one daemon to the next.

use std::sync::atomic::Ordering;

use api::{RestartRequest, Restarted};
use host::StoredSession;
use kernel::mark::Mark;

use super::{Job, Session, runner::Runner};
use crate::{Error, Result, executor::Survivors, journal::Checkpoint};

impl Session {
    /// Starts the nodes that `request` names afresh. If it names none, it does that for each node and
    /// fabric that has ended or been stopped, and for a fabric that does not answer.
    pub fn restart(&self, request: RestartRequest) -> Result<Restarted> {
        let snapshot = self.snapshot();
        let mut hosts = Vec::new();
        for name in &request.nodes {
            let resolved_node = snapshot.node(name)?;
            if !resolved_node.kind.runs_programs() {
                return Err(Error::RunsNothing { node: name.clone(), kind: resolved_node.kind });
            }
            hosts.push(snapshot.host_of(resolved_node)?.map(|peer| peer.address()));
        }
        if hosts.iter().any(Option::is_some) {
            self.check_leads()?;
        }
        let partition = |home| {
            let own = request.nodes.iter().zip(&hosts).filter(|(_, own)| **own == home);
            let nodes: Vec<String> = own.map(|(name, _)| name.clone()).collect();
            (!nodes.is_empty() || hosts.is_empty()).then_some(RestartRequest { nodes })
        };
        let here = |request: RestartRequest| {
            self.command(Job::Lifecycle, move |runner| runner.restart(&request.nodes))
        };
        let leader = snapshot.placement().filter(|placement| placement.leads());
        let followers = leader.map(|placement| placement.other_hosts()).unwrap_or_default();
        // A failure on one machine keeps no other from its share.
        let machines: Vec<_> = [None].into_iter().chain(followers.iter().map(Some)).collect();
        let outcomes = kernel::parallel::map(&machines, 128, |machine| match machine {
            None => partition(None).map(here),
            Some(host) => partition(Some(host.address())).map(|request| host.restart(&request)),
        });
        let mut done = Restarted::default();
        for outcome in outcomes.into_iter().flatten() {
            let Restarted { nodes, fabric } = outcome?;
            done.nodes.extend(nodes);
            done.fabric |= fabric;
        }
        Ok(done)
    }

    /// Makes a new session the one that `checkpoint` tells of. If that fails, it is left as it was.
    pub(crate) fn adopt(
        &self,
        checkpoint: Checkpoint,
        survivors: Survivors,
        mark: Mark,
    ) -> Result<()> {
        self.command(Job::Lifecycle, move |runner| runner.adopt(checkpoint, survivors, mark))
    }

    /// Has a new session's file written soon. One that has been restored has the file `written` already.
    pub(crate) fn begin_storing(&self, written: Option<StoredSession>) {
        self.send(Job::Edit, |runner| written.into_iter().for_each(|own| runner.own_file(own)));
    }

    /// Writes its file, and waits for that.
    pub(crate) fn store_now(&self) -> Result<()> {
        self.await_turn(Job::Edit, Runner::update_file)
    }

    /// Stops it as its daemon ends. The next daemon restores it, if it is one that is kept.
    pub(crate) fn close(&self) -> Result<()> {
        self.interrupt();
        self.await_turn(Job::Lifecycle, Runner::close)
    }

    /// Lets go of it for good, after the command in hand. If it runs, it runs on for the next daemon.
    /// A start is cut short.
    pub(crate) fn hand_over(&self) -> Result<()> {
        if !self.shared.is_adoptable.load(Ordering::Relaxed) {
            self.interrupt();
        }
        self.await_turn(Job::Lifecycle, Runner::hand_over)
    }
}
