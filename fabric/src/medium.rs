//! A pure stage joined to its TAP devices.

use std::{collections::BTreeMap, sync::Arc};

use kernel::tap::Tap;

use crate::{
    Bus, Drops, Lateness, Pipe, QueueCounters, RadioMedium, Reception, Switch, frame::Packet,
    log_pipe::LogWriter, protocol::PortCounters, spectrum_stage::SpectrumStage,
};

/// How often a per-packet log is sent on, in nanoseconds.
const LOG_INTERVAL: u64 = 20_000_000;

/// A device that a medium reads.
pub(crate) struct Port {
    pub tap: Arc<Tap>,
    /// Since when there has always been more to read.
    pub behind_since: Option<u64>,
    /// When it last gave a frame.
    pub last_read: u64,
    refused: u64,
    lateness: Lateness,
}

impl Port {
    pub(crate) fn new(tap: Arc<Tap>) -> Self {
        Self { tap, behind_since: None, last_read: 0, refused: 0, lateness: Lateness::default() }
    }
}

pub(crate) enum Stage {
    /// One direction of a link, and the device that it leads to.
    Pipe(Box<Pipe<Packet>>, Arc<Tap>),
    /// What one port sends, the others get.
    Bus(Bus<Packet>),
    /// What one port sends, those in range get.
    Air(Box<RadioMedium<Packet>>),
    /// What one port sends, those get whose SINR allows it.
    Spectrum(Box<SpectrumStage>),
    /// What one port sends, those get that its address and VLAN lead to.
    Switch(Box<Switch<Packet>>),
}

pub(crate) struct Medium {
    pub stage: Stage,
    /// By the device's index.
    pub ports: BTreeMap<u32, Port>,
    /// When the schedule will next look at it.
    pub wake: Option<u64>,
    /// Those who follow its per-packet log.
    logs: Vec<LogWriter>,
    logs_due: Option<u64>,
}

impl Medium {
    pub(crate) fn new(stage: Stage) -> Self {
        Self { stage, ports: BTreeMap::new(), wake: None, logs: Vec::new(), logs_due: None }
    }

    /// The shortest mean delay that it gives a frame.
    pub(crate) fn delay(&self) -> u64 {
        match &self.stage {
            Stage::Pipe(pipe, _) => pipe.delay(),
            Stage::Air(air) => air.delay(),
            Stage::Bus(_) | Stage::Switch(_) | Stage::Spectrum(_) => 0,
        }
    }

    /// Sends `log` all that happens from `now` on.
    pub(crate) fn add_log(&mut self, mut log: LogWriter, now: u64) {
        self.flush_logs(now);
        if let Stage::Pipe(pipe, _) = &mut self.stage
            && log.send(&pipe.take_log(now), now)
        {
            self.logs.push(log);
        }
        self.flush_logs(now);
    }

    pub(crate) fn flush_logs(&mut self, now: u64) {
        let Stage::Pipe(pipe, _) = &mut self.stage else { return };
        let events = pipe.take_log(now);
        self.logs.retain_mut(|log| log.send(&events, now));
        self.logs_due = (!self.logs.is_empty()).then_some(now + LOG_INTERVAL);
        if self.logs.is_empty() {
            pipe.end_log();
        }
    }

    /// Stops reading and writing the device `index`.
    pub(crate) fn detach(&mut self, index: u32, now: u64) -> Option<Port> {
        match &mut self.stage {
            Stage::Air(air) => air.leave(index, now),
            Stage::Spectrum(stage) => stage.detach(index),
            Stage::Switch(switch) => switch.remove_port(index, now),
            Stage::Pipe(..) | Stage::Bus(_) => {}
        }
        self.ports.remove(&index)
    }

    pub(crate) fn push(&mut self, port: u32, packet: Packet, now: u64) {
        match &mut self.stage {
            Stage::Pipe(pipe, _) => pipe.push(packet, now),
            Stage::Air(air) => air.push(port, packet, now),
            Stage::Spectrum(stage) => stage.spectrum.push(port, packet, now),
            Stage::Switch(switch) => switch.push(port, packet, now),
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
        if self.logs_due.is_some_and(|due| due <= now) {
            self.flush_logs(now);
        }
        // A write fails only while the device is down, when a real link would lose the frame too.
        let (packet, due, source) = match &mut self.stage {
            Stage::Pipe(pipe, to) => {
                let (packet, due) = pipe.pop(now)?;
                let _ = to.send(&packet.buffer);
                (packet, due, self.ports.values_mut().next())
            }
            Stage::Air(air) => hand_out(&mut self.ports, air.pop(now)?),
            Stage::Spectrum(stage) => {
                stage.flush_if_due(now);
                hand_out(&mut self.ports, stage.spectrum.pop(now)?)
            }
            Stage::Switch(switch) => {
                let (packet, ports, due) = switch.pop(now)?;
                for port in ports.iter().filter_map(|index| self.ports.get(index)) {
                    let _ = port.tap.send(&packet.buffer);
                }
                (packet, due, None)
            }
            Stage::Bus(bus) => {
                let (sender, packet, due) = bus.pop(now)?;
                for (_, port) in self.ports.iter().filter(|(index, _)| **index != sender) {
                    let _ = port.tap.send(&packet.buffer);
                }
                (packet, due, self.ports.get_mut(&sender))
            }
        };
        let behind = now - due + packet.unread;
        if let Some(port) = source {
            port.lateness.count(behind);
        }
        Some((packet, behind))
    }

    pub(crate) fn next_due(&self) -> Option<u64> {
        match &self.stage {
            Stage::Pipe(pipe, _) => [pipe.next_due(), self.logs_due].into_iter().flatten().min(),
            Stage::Bus(bus) => bus.next_due(),
            Stage::Air(air) => air.next_due(),
            Stage::Spectrum(stage) => stage.next_due(),
            Stage::Switch(switch) => switch.next_due(),
        }
    }

    /// What has become of the frames read from the device `port`.
    pub(crate) fn counts(&mut self, index: u32, now: u64) -> PortCounters {
        let Some(port) = self.ports.get(&index) else { return PortCounters::default() };
        let ((waiting, held), drops, queue) = match &mut self.stage {
            Stage::Pipe(pipe, _) => (pipe.occupancy(now), pipe.drops(), pipe.queue_counters()),
            Stage::Air(air) => {
                let (drops, waiting) = air.counts(index, now);
                ((waiting, waiting), drops, air.queue_counters(index))
            }
            Stage::Spectrum(stage) => {
                let (drops, waiting) = stage.spectrum.counts(index, now);
                ((waiting, waiting), drops, QueueCounters::default())
            }
            Stage::Bus(_) | Stage::Switch(_) => {
                let drops = Drops { queue: port.refused, ..Drops::default() };
                ((0, 0), drops, QueueCounters::default())
            }
        };
        let lateness = port.lateness;
        PortCounters { drops, waiting: waiting as u64, held: held as u64, lateness, queue }
    }
}

/// Writes out a frame that has crossed the air, and gives it back with its time and its sender's port.
fn hand_out(
    ports: &mut BTreeMap<u32, Port>,
    (Reception { sender, frame, receivers }, due): (Reception<Packet>, u64),
) -> (Packet, u64, Option<&mut Port>) {
    for port in receivers.iter().filter_map(|index| ports.get(index)) {
        let _ = port.tap.send(&frame.buffer);
    }
    (frame, due, ports.get_mut(&sender))
}
