//! The user-space link engine: shares the directions of links among worker threads.

use std::{collections::HashMap, num::NonZero, sync::Arc};

use kernel::{Result, tap::Tap};
use scenario::LinkId;

use crate::{
    Pipe, Relay,
    worker::{Lane, Worker},
};

/// Each direction of a relay: the worker that has it, and the device that it reads.
type Placed = [(usize, Arc<Tap>); 2];

#[derive(Default)]
pub(crate) struct Engine {
    /// Started as needed, so a session with clean links has no threads.
    workers: Vec<Worker>,
    relays: HashMap<LinkId, Placed>,
    lanes_made: usize,
}

fn lane_id(link: LinkId, side: usize) -> u64 {
    u64::from(link.0) << 1 | side as u64
}

impl Engine {
    pub(crate) fn set_relay(&mut self, relay: &Relay) -> Result<()> {
        if !self.relays.contains_key(&relay.link) {
            let placed = self.add(relay)?;
            self.relays.insert(relay.link, placed);
        }
        for (side, (worker, tap)) in self.relays[&relay.link].iter().enumerate() {
            let (id, impairment) = (lane_id(relay.link, side), relay.directions[side]);
            tap.accept_super_packets(!impairment.acts_per_frame())?;
            self.workers[*worker].run(move |lanes| lanes.reconfigure(id, impairment))?;
        }
        Ok(())
    }

    fn add(&mut self, relay: &Relay) -> Result<Placed> {
        let [a, b] =
            relay.taps.each_ref().map(|tap| Tap::create(&tap.name, tap.index).map(Arc::new));
        let taps = [a?, b?];
        let mut place = |side: usize| -> Result<_> {
            let (id, worker) = (lane_id(relay.link, side), self.next_worker()?);
            let pipe = Pipe::new(relay.directions[side], relay.seed, id);
            let lane = Lane::new(taps[side].clone(), pipe, taps[1 - side].clone());
            self.workers[worker].run(move |lanes| lanes.add(id, lane))??;
            Ok((worker, taps[side].clone()))
        };
        Ok([place(0)?, place(1)?])
    }

    /// Takes turns among as many workers as there are CPUs. Every other round is shifted by one, so
    /// that the busy first directions of many links do not all land on the same worker.
    fn next_worker(&mut self) -> Result<usize> {
        let most = std::thread::available_parallelism().map_or(1, NonZero::get);
        let worker = (self.lanes_made + self.lanes_made / most) % most;
        if worker == self.workers.len() {
            self.workers.push(Worker::start()?);
        }
        self.lanes_made += 1;
        Ok(worker)
    }

    pub(crate) fn remove_relay(&mut self, link: LinkId) -> Result<()> {
        for (side, (worker, _)) in self.relays.remove(&link).into_iter().flatten().enumerate() {
            self.workers[worker].run(move |lanes| lanes.remove(lane_id(link, side)))?;
        }
        Ok(())
    }
}
