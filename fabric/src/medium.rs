//! A pure stage joined to its TAP devices.

use std::{collections::BTreeMap, sync::Arc};

use kernel::tap::Tap;

use crate::{
    Bus, Drops, Lateness, Pipe, RadioMedium, Reception, frame::Packet, protocol::PortCounters,
};

/// A device that a medium reads.
pub(crate) struct Port {
    pub tap: Arc<Tap>,
    /// Since when there has always been more to read.
    pub behind_since: Option<u64>,
    refused: u64,
    lateness: Lateness,
}

impl Port {
    pub(crate) fn new(tap: Arc<Tap>) -> Self {
        Self { tap, behind_since: None, refused: 0, lateness: Lateness::default() }
    }
}

pub(crate) enum Stage {
    /// One direction of a link, and the device that it leads to.
    Pipe(Box<Pipe<Packet>>, Arc<Tap>),
    /// What one port sends, the others get.
    Bus(Bus<Packet>),
    /// What one port sends, those in range get.
    Air(Box<RadioMedium<Packet>>),
}

pub(crate) struct Medium {
    pub stage: Stage,
    /// By the device's index.
    pub ports: BTreeMap<u32, Port>,
    /// When the schedule will next look at it.
    pub wake: Option<u64>,
}

impl Medium {
    pub(crate) fn new(stage: Stage) -> Self {
        Self { stage, ports: BTreeMap::new(), wake: None }
    }

    /// Stops reading and writing the device `index`.
    pub(crate) fn detach(&mut self, index: u32) -> Option<Port> {
        if let Stage::Air(air) = &mut self.stage {
            air.leave(index);
        }
        self.ports.remove(&index)
    }

    pub(crate) fn push(&mut self, port: u32, packet: Packet, now: u64) {
        match &mut self.stage {
            Stage::Pipe(pipe, _) => pipe.push(packet, now),
            Stage::Air(air) => air.push(port, packet, now),
            Stage::Bus(bus) => {
                if let (false, Some(port)) =
                    (bus.push(port, packet, now), self.ports.get_mut(&port))
                {
                    port.refused += 1;
                }
            }
        }
    }

    /// Writes out the next frame if it is due, and gives it back with how late it was.
    pub(crate) fn deliver(&mut self, now: u64) -> Option<(Packet, u64)> {
        // A write fails only while the device is down, when a real link would lose the frame too.
        let (packet, due, source) = match &mut self.stage {
            Stage::Pipe(pipe, to) => {
                let (packet, due) = pipe.pop(now)?;
                let _ = to.send(&packet.0);
                (packet, due, self.ports.values_mut().next())
            }
            Stage::Air(air) => {
                let (Reception { sender, frame, receivers }, due) = air.pop(now)?;
                let ports = receivers.iter().filter_map(|index| self.ports.get(index));
                for port in ports {
                    let _ = port.tap.send(&frame.0);
                }
                (frame, due, self.ports.get_mut(&sender))
            }
            Stage::Bus(bus) => {
                let (sender, packet, due) = bus.pop(now)?;
                for (_, port) in self.ports.iter().filter(|(index, _)| **index != sender) {
                    let _ = port.tap.send(&packet.0);
                }
                (packet, due, self.ports.get_mut(&sender))
            }
        };
        // Frames get their time when they are read, so a backlog before that is lateness too.
        let unread = source
            .as_ref()
            .and_then(|port| port.behind_since)
            .map_or(0, |since| now.saturating_sub(since));
        let behind = (now - due).max(unread);
        if let Some(port) = source {
            port.lateness.count(behind);
        }
        Some((packet, behind))
    }

    pub(crate) fn next_due(&self) -> Option<u64> {
        match &self.stage {
            Stage::Pipe(pipe, _) => pipe.next_due(),
            Stage::Bus(bus) => bus.next_due(),
            Stage::Air(air) => air.next_due(),
        }
    }

    /// What has become of the frames read from the device `port`.
    pub(crate) fn counts(&mut self, index: u32, now: u64) -> PortCounters {
        let Some(port) = self.ports.get(&index) else { return PortCounters::default() };
        let (drops, (waiting, held)) = match &mut self.stage {
            Stage::Pipe(pipe, _) => (pipe.drops(), pipe.occupancy(now)),
            Stage::Air(air) => {
                let (drops, waiting) = air.counts(index, now);
                (drops, (waiting, waiting))
            }
            Stage::Bus(_) => (Drops { queue: port.refused, ..Drops::default() }, (0, 0)),
        };
        PortCounters { drops, waiting: waiting as u64, held: held as u64, lateness: port.lateness }
    }
}
