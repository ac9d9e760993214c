//! Restarting a session's processes, and passing the session from one daemon to the next.

use std::sync::{Arc, atomic::Ordering};

use kernel::mark::Mark;

use super::{Job, Session, runner::Runner};
use crate::{
    Error, Result,
    api::{RestartRequest, Restarted},
    executor::Survivors,
    journal::Memory,
};

impl Session {
    /// Starts the nodes that `request` names afresh. If it names none, it does that for each node and
    /// fabric that has ended.
    pub fn restart(&self, request: RestartRequest) -> Result<Restarted> {
        let snapshot = self.snapshot();
        let mut homes = Vec::new();
        for name in &request.nodes {
            let station = snapshot.station(name)?;
            if !station.kind.runs_programs() {
                return Err(Error::BadRequest(format!(
                    "{name} is a {}, which runs nothing",
                    station.kind
                )));
            }
            homes.push(snapshot.home(station)?.map(|peer| peer.address()));
        }
        let share = |home| {
            let own = request.nodes.iter().zip(&homes).filter(|(_, own)| **own == home);
            let nodes: Vec<String> = own.map(|(name, _)| name.clone()).collect();
            (!nodes.is_empty() || homes.is_empty()).then_some(RestartRequest { nodes })
        };
        let here = |request: RestartRequest| {
            self.command(Job::Life, move |runner| runner.restart(&request.nodes))
        };
        let crew = snapshot.crew.iter().filter(|crew| crew.leads());
        let elsewhere = crew
            .flat_map(|crew| crew.others())
            .filter_map(|(_, peer)| Some(peer.ask("restart", &share(Some(peer.address()))?)));
        // A failure on one machine keeps no other from its share.
        let outcomes: Vec<_> = share(None).map(here).into_iter().chain(elsewhere).collect();
        let mut done = Restarted::default();
        for outcome in outcomes {
            let Restarted { nodes, fabric } = outcome?;
            done.nodes.extend(nodes);
            done.fabric |= fabric;
        }
        Ok(done)
    }

    /// Makes a new session the one that `memory` tells of. If that fails, it is left as it was.
    pub(crate) fn resume(
        self: &Arc<Self>,
        memory: Memory,
        survivors: (Survivors, Mark),
    ) -> Result<()> {
        let handle = Arc::downgrade(self);
        self.command(Job::Life, move |runner| runner.resume(handle, memory, survivors))
    }

    /// Lets go of it for good, after the command in hand. If it runs, it runs on for the next daemon.
    /// A start is cut short.
    pub(crate) fn leave(&self) -> Result<()> {
        if !self.shared.is_adoptable.load(Ordering::Relaxed) {
            self.shared.interrupt.store(true, Ordering::Relaxed);
        }
        self.command(Job::Life, Runner::leave)
    }
}
