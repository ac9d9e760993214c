//! The user-space link engine: shares relays, buses, switches and radio networks among worker threads.
//!
//! A medium's number is that of a device: for a direction of a relay the one that it reads, and for
//! a bus, switch or radio network the one that its node's bridge would have. All networks with a physical layer
//! are one medium, the spectrum.

use std::{collections::HashMap, num::NonZero, os::fd::OwnedFd, sync::Arc};

use kernel::{
    Error, Result,
    tap::{Form, Tap},
};
use scenario::{
    Impairment, NodeId, Position, Probability,
    radio::{Exception, Settings},
    schedule::PacketTrace,
};

use crate::{
    Bus, Histogram, Pipe, RadioMedium, RadioStatus, Relay, SpectrumSettings, Switch, SwitchPort,
    SwitchSettings, SwitchStatus, TapName, Transceiver,
    clock::now,
    frame::Packet,
    log_pipe::LogWriter,
    medium::{Medium, Stage},
    protocol::{BusSettings, PortCounters, SPECTRUM},
    spectrum_stage::SpectrumStage,
    worker::{Alarm, Worker},
};

/// Where a device is read.
struct Reader {
    medium: u32,
    tap: Arc<Tap>,
}

pub(crate) struct Engine {
    /// Started as needed, so a session with clean links has no threads.
    workers: Vec<Worker>,
    /// The worker of each medium.
    places: HashMap<u32, usize>,
    readers: HashMap<u32, Reader>,
    /// Where each node is, and the devices of its radios.
    nodes: HashMap<NodeId, (Position, Vec<u32>)>,
    media_made: usize,
    alarm: Alarm,
}

/// The device outlives its descriptor. Otherwise each close would wait for an RCU grace period,
/// where a namespace's end removes all of its devices in one.
fn make_tap(device: &TapName) -> Result<Arc<Tap>> {
    let tap = Tap::create(&device.name, device.index)?;
    tap.persist(nix::unistd::geteuid().as_raw())?;
    Ok(Arc::new(tap))
}

/// The cheapest form in which `impairment` does the right thing.
fn form(impairment: &Impairment) -> Form {
    if !(impairment.acts_per_frame()) {
        Form::SuperPackets
    } else if impairment.corrupt != Probability::NEVER {
        // A checksum that is filled in after the damage would hide it.
        Form::Finished
    } else {
        Form::Frames
    }
}

impl Engine {
    pub(crate) fn new(alarm: Alarm) -> Self {
        Self {
            workers: Vec::new(),
            places: HashMap::new(),
            readers: HashMap::new(),
            nodes: HashMap::new(),
            media_made: 0,
            alarm,
        }
    }

    pub(crate) fn set_relay(&mut self, relay: &Relay) -> Result<()> {
        let ids = relay.taps.each_ref().map(|tap| tap.index);
        let seed = relay.seed;
        if !self.places.contains_key(&ids[0]) {
            self.add_relay(relay, [make_tap(&relay.taps[0])?, make_tap(&relay.taps[1])?])?;
        }
        for (id, impairment) in ids.into_iter().zip(relay.directions) {
            self.readers
                .get(&id)
                .map_or(Ok(()), |reader| reader.tap.set_form(form(&impairment)))?;
            self.change(id, move |stage| {
                if let Stage::Pipe(pipe, _) = stage {
                    pipe.reconfigure(impairment, seed, now());
                }
            })?;
        }
        Ok(())
    }

    /// Starts to carry frames between `taps`.
    pub(crate) fn add_relay(&mut self, relay: &Relay, taps: [Arc<Tap>; 2]) -> Result<()> {
        for side in [0, 1] {
            let id = relay.taps[side].index;
            let stream = u64::from(relay.link.0) << 1 | side as u64;
            let pipe = Pipe::new(relay.directions[side], relay.seed, stream);
            self.add(id, Stage::Pipe(pipe.into(), taps[1 - side].clone()))?;
            self.attach(id, id, taps[side].clone())?;
        }
        Ok(())
    }

    /// Has one direction of a relay play `trace`.
    pub(crate) fn play(&self, id: u32, trace: Arc<PacketTrace>) -> Result<()> {
        self.change(id, move |stage| {
            if let Stage::Pipe(pipe, _) = stage {
                pipe.play(trace, now());
            }
        })
    }

    pub(crate) fn rewind_traces(&self) -> Result<()> {
        let rewind = |medium: &mut Medium| {
            if let Stage::Pipe(pipe, _) = &mut medium.stage {
                pipe.rewind(now());
            }
        };
        self.workers.iter().try_for_each(|worker| {
            worker
                .run(move |media| media.ids().into_iter().for_each(|id| _ = media.with(id, rewind)))
        })
    }

    /// Writes the per-packet log of one direction of a relay to `pipe`, until nobody reads that.
    pub(crate) fn log(&self, id: u32, pipe: OwnedFd) -> Result<()> {
        let add = move |medium: &mut Medium| medium.add_log(LogWriter::new(pipe), now());
        self.worker(id)?.run(move |media| media.with(id, add)).map(drop)
    }

    /// How late all frames have been.
    pub(crate) fn lateness(&self) -> Result<Histogram> {
        let mut all = Histogram::default();
        for worker in &self.workers {
            all.merge(&worker.run(|media| media.lateness.clone())?);
        }
        Ok(all)
    }

    pub(crate) fn set_bus(
        &mut self,
        id: u32,
        BusSettings { rate, queue }: BusSettings,
    ) -> Result<()> {
        if !self.places.contains_key(&id) {
            return self.add(id, Stage::Bus(Bus::new(rate, queue)));
        }
        self.change(id, move |stage| {
            if let Stage::Bus(bus) = stage {
                bus.reconfigure(rate, queue, now());
            }
        })
    }

    pub(crate) fn join_bus(&mut self, id: u32, device: &TapName) -> Result<()> {
        let tap = make_tap(device)?;
        tap.set_form(Form::Frames)?;
        self.attach(id, device.index, tap)
    }

    pub(crate) fn set_switch(&mut self, id: u32, settings: SwitchSettings) -> Result<()> {
        if self.places.contains_key(&id) {
            self.with_switch(id, move |switch| switch.reconfigure(settings, now()))
        } else {
            self.add(id, Stage::Switch(Switch::new(settings, now()).into()))
        }
    }

    pub(crate) fn set_switch_port(
        &mut self,
        id: u32,
        device: &TapName,
        port: SwitchPort,
    ) -> Result<()> {
        let index = device.index;
        if !self.readers.contains_key(&index) {
            let tap = make_tap(device)?;
            tap.set_form(Form::SuperPackets)?;
            self.attach(id, index, tap)?;
        }
        self.with_switch(id, move |switch| switch.set_port(index, port, now()))
    }

    pub(crate) fn switch_status(&self, id: u32, with_addresses: bool) -> Result<SwitchStatus> {
        self.with_switch(id, move |switch| switch.status(with_addresses, now()))
    }

    /// Whether every port of every switch that is to forward does.
    pub(crate) fn are_trees_settled(&self) -> Result<bool> {
        self.workers.iter().try_fold(true, |all, worker| {
            let is_settled =
                |stage: &Stage| !matches!(stage, Stage::Switch(own) if !own.is_settled());
            Ok(all && worker.run(move |media| media.stages().all(is_settled))?)
        })
    }

    fn with_switch<T: Send + 'static>(
        &self,
        id: u32,
        change: impl FnOnce(&mut Switch<Packet>) -> T + Send + 'static,
    ) -> Result<T> {
        self.with_stage(
            id,
            |stage| if let Stage::Switch(own) = stage { Some(change(own)) } else { None },
        )
    }

    /// What `change` gives for the medium `id`. It gives `None` for one of another kind.
    fn with_stage<T: Send + 'static>(
        &self,
        id: u32,
        change: impl FnOnce(&mut Stage) -> Option<T> + Send + 'static,
    ) -> Result<T> {
        let outcome = self
            .worker(id)?
            .run(move |media| media.with(id, |medium| change(&mut medium.stage)))?;
        outcome
            .flatten()
            .ok_or_else(|| Error::other("reach a medium", "the engine does not have it"))
    }

    pub(crate) fn set_air(&mut self, id: u32, settings: Settings, seed: u64) -> Result<()> {
        if self.places.contains_key(&id) {
            self.change_air(id, move |air| air.reconfigure(settings, seed, now()))
        } else {
            self.add(id, Stage::Air(RadioMedium::new(settings, seed).into()))
        }
    }

    pub(crate) fn join_air(&mut self, id: u32, radio: &Transceiver) -> Result<()> {
        let index = radio.tap.index;
        let mac = radio.mac.map(|mac| mac.0);
        let up = radio.up;
        if !self.readers.contains_key(&index) {
            self.join_bus(id, &radio.tap)?;
            self.nodes.entry(radio.node).or_default().1.push(index);
        }
        let position = self.nodes.get(&radio.node).map(|node| node.0).unwrap_or_default();
        let is_access_point = radio.is_access_point;
        self.change_air(id, move |air| {
            air.join(index, mac, up, position, now());
            air.set_access_point(index, is_access_point, now());
        })
    }

    pub(crate) fn set_spectrum(&mut self, settings: SpectrumSettings) -> Result<()> {
        if !self.places.contains_key(&SPECTRUM) {
            let mut stage = SpectrumStage::new(now());
            stage
                .spectrum
                .place(&Vec::from_iter(self.nodes.iter().map(|(node, own)| (*node, own.0))), now());
            self.add(SPECTRUM, Stage::Spectrum(stage.into()))?;
        }
        self.with_spectrum(move |stage| stage.spectrum.configure(settings, now()))
    }

    pub(crate) fn spectrum_status(&self) -> Result<Vec<RadioStatus>> {
        self.with_spectrum(|stage| stage.spectrum.status(now()))
    }

    pub(crate) fn capture(&self, radio: u32, pipe: OwnedFd) -> Result<()> {
        self.with_spectrum(move |stage| stage.capture(radio, pipe, now()))
    }

    fn with_spectrum<T: Send + 'static>(
        &self,
        change: impl FnOnce(&mut SpectrumStage) -> T + Send + 'static,
    ) -> Result<T> {
        self.with_stage(SPECTRUM, |stage| {
            if let Stage::Spectrum(own) = stage { Some(change(own)) } else { None }
        })
    }

    pub(crate) fn except(&self, id: u32, devices: [u32; 2], exception: Exception) -> Result<()> {
        self.change_air(id, move |air| air.except(devices, exception, now()))
    }

    pub(crate) fn place(&mut self, moves: &[(NodeId, Position)]) -> Result<()> {
        let mut by_medium: HashMap<u32, Vec<(u32, Position)>> = HashMap::new();
        for &(node, position) in moves {
            let (known, devices) = self.nodes.entry(node).or_default();
            *known = position;
            for (&index, reader) in devices.iter().filter_map(|i| self.readers.get_key_value(i)) {
                by_medium.entry(reader.medium).or_default().push((index, position));
            }
        }
        if self.places.contains_key(&SPECTRUM) {
            let moves = moves.to_vec();
            self.with_spectrum(move |stage| stage.spectrum.place(&moves, now()))?;
        }
        by_medium.into_iter().try_for_each(|(id, moves)| {
            self.change_air(id, move |air| {
                let now = now();
                for (index, position) in moves {
                    air.place(index, position, now);
                }
            })
        })
    }

    fn change_air(
        &self,
        id: u32,
        change: impl FnOnce(&mut RadioMedium<Packet>) + Send + 'static,
    ) -> Result<()> {
        self.change(id, move |stage| {
            if let Stage::Air(air) = stage {
                change(air);
            }
        })
    }

    /// Stops reading a device. A direction of a relay goes with its device.
    pub(crate) fn release(&mut self, index: u32) -> Result<()> {
        match self.readers.remove(&index) {
            Some(Reader { medium, .. }) if medium != index => {
                for (_, devices) in self.nodes.values_mut() {
                    devices.retain(|own| *own != index);
                }
                self.worker(medium)?.run(move |media| media.detach(medium, index))
            }
            _ => self.remove(index),
        }
    }

    fn remove(&mut self, id: u32) -> Result<()> {
        self.places
            .remove(&id)
            .map_or(Ok(()), |worker| self.workers[worker].run(move |media| media.remove(id)))
    }

    /// What has become of the frames read from each of `devices`.
    pub(crate) fn port_counters(&self, devices: &[u32]) -> Result<Vec<PortCounters>> {
        let mut found = HashMap::new();
        for (number, worker) in self.workers.iter().enumerate() {
            let readers =
                devices.iter().filter_map(|index| Some((*index, self.readers.get(index)?.medium)));
            let own: Vec<(u32, u32)> =
                readers.filter(|(_, medium)| self.places.get(medium) == Some(&number)).collect();
            found.extend(worker.run(move |media| {
                let counts = |(index, medium)| {
                    Some((index, media.with(medium, |medium| medium.counts(index, now()))?))
                };
                own.into_iter().filter_map(counts).collect::<Vec<_>>()
            })?);
        }
        Ok(devices.iter().map(|index| found.get(index).copied().unwrap_or_default()).collect())
    }

    fn worker(&self, id: u32) -> Result<&Worker> {
        let worker = self.places.get(&id).map(|&worker| &self.workers[worker]);
        worker.ok_or_else(|| Error::other("change a link", "the engine does not have it"))
    }

    fn change(&self, id: u32, change: impl FnOnce(&mut Stage) + Send + 'static) -> Result<()> {
        self.with_stage(id, |stage| {
            change(stage);
            Some(())
        })
    }

    fn attach(&mut self, medium: u32, index: u32, tap: Arc<Tap>) -> Result<()> {
        self.readers.insert(index, Reader { medium, tap: tap.clone() });
        self.worker(medium)?.run(move |media| media.attach(medium, index, tap))?
    }

    /// Takes turns among as many workers as there are CPUs. Every other round is shifted by one, so
    /// that the busy first directions of many links do not all land on the same worker.
    fn add(&mut self, id: u32, stage: Stage) -> Result<()> {
        let most = std::thread::available_parallelism().map_or(1, NonZero::get);
        let worker = ((self.media_made + self.media_made / most) % most).min(self.workers.len());
        if worker == self.workers.len() {
            self.workers.push(Worker::start(self.alarm.clone())?);
        }
        self.media_made += 1;
        self.places.insert(id, worker);
        self.workers[worker].run(move |media| media.insert(id, Medium::new(stage)))
    }
}
