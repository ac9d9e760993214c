//! Carries each transmission to the radios that it reaches, and the noise of jammers.

use std::{cmp::Reverse, mem::discriminant, sync::Arc};

use scenario::{
    Interference, Jammer, NodeId,
    spectrum::{Access, Antenna, Band, Site, Source, linear},
};

use super::{
    Event, SharedSpectrum,
    frames::{Body, Content, Emission, Path, Transmission},
    receiver::{Incoming, Signal},
};
use crate::Taggable;

/// Delays are rounded to this, so that the radios near each other share their events.
const DELAY_STEP: u64 = 1000;
/// The engine wakes once for all radios that a frame reaches within this time of the first.
const NEARBY: u64 = 10_000;

#[derive(Debug)]
pub(super) struct ActiveJammer {
    pub node: NodeId,
    pub site: Site,
    settings: Jammer,
}

impl ActiveJammer {
    /// Whether it sends at `now`, and when that next changes.
    fn state(&self, now: u64) -> (bool, Option<u64>) {
        let Some((pulse, period)) = self.settings.pulse.zip(self.settings.period) else {
            return (true, None);
        };
        let into = now % period.nanos();
        let is_on = into < pulse.nanos();
        (is_on, Some(now - into + if is_on { pulse.nanos() } else { period.nanos() }))
    }
}

impl<F: Taggable> SharedSpectrum<F> {
    pub(super) fn paths(&mut self, from: usize) -> Arc<[Path]> {
        if let Some(known) = &self.radios[from].paths {
            return known.clone();
        }
        let sender = &self.radios[from];
        let source = sender.settings.source(&sender.site);
        let others =
            self.radios.iter().enumerate().filter(|(to, own)| *to != from && own.settings.is_up);
        let mut paths = Vec::from_iter(others.filter_map(|(to, own)| {
            let path = own.settings.path_from(&own.site, source, self.seed)?;
            let delay = (path.delay + DELAY_STEP / 2) / DELAY_STEP * DELAY_STEP;
            Some(Path { to, gain: linear(path.gain), delay, fading: path.fading })
        }));
        paths.sort_by_key(|path| path.delay);
        self.radios[from].paths.insert(paths.into()).clone()
    }

    /// The way from one radio to another, if there is one.
    pub(super) fn path(&mut self, from: usize, to: usize) -> Option<Path> {
        self.paths(from).iter().find(|path| path.to == to).copied()
    }

    /// Counts a frame that will not arrive, as lost if the radio that it is for could have heard it.
    pub(super) fn count_failure(&mut self, from: usize, to: usize, power: f64) {
        let is_in_range = self.is_in_range([from, to], power);
        let radio = &mut self.radios[from];
        *if is_in_range { &mut radio.drops.loss } else { &mut radio.drops.out_of_range } += 1;
        radio.peer(to).failed += 1;
    }

    pub(super) fn is_in_range(&mut self, [from, to]: [usize; 2], power: f64) -> bool {
        self.path(from, to)
            .is_some_and(|path| power * path.gain >= self.radios[to].receiver.sensitivity)
    }

    /// Starts to send `content`.
    pub(super) fn transmit(&mut self, sender: usize, emission: Emission, content: Content<F>) {
        self.serial += 1;
        let paths = self.paths(sender);
        let first_delay = paths.first().map(|path| path.delay);
        let has_data =
            !matches!(&content, Content::Wifi(frame) if !matches!(frame.body, Body::Data(_)));
        let nearby = paths
            .iter()
            .take_while(|path| has_data && path.delay <= paths[0].delay + NEARBY)
            .last();
        self.deliveries
            .extend(nearby.map(|path| Reverse(self.now + emission.duration + path.delay)));
        let transmission = Arc::new(Transmission {
            number: self.serial,
            sender,
            began: self.now,
            emission,
            content,
            paths,
        });
        let radio = &mut self.radios[sender];
        radio.sending = Some(self.serial);
        if !matches!(radio.settings.access, Access::Pipe(_)) {
            radio.receiver.incoming.clear();
        }
        let ends = self.now + emission.duration;
        self.agenda.add(ends, Event::Sent(transmission.clone()));
        if let Some(delay) = first_delay {
            self.agenda.add(self.now + delay, Event::Begins(transmission.clone(), 0));
            self.agenda.add(ends + delay, Event::Ends(transmission, 0));
        }
        self.sense(sender);
    }

    pub(super) fn finish_sending(&mut self, transmission: &Transmission<F>) {
        let at = transmission.sender;
        if self.radios[at].sending.take_if(|own| *own == transmission.number).is_none() {
            return;
        }
        match &transmission.content {
            Content::Wifi(frame) => self.await_answer(at, frame),
            Content::Whole(..) | Content::Pieces(_) => self.serve(at),
        }
        self.sense(at);
    }

    /// The paths from `first` on that have the same delay. It schedules `next` for those after them.
    fn take_run(
        &mut self,
        transmission: &Arc<Transmission<F>>,
        first: usize,
        next: fn(Arc<Transmission<F>>, usize) -> Event<F>,
    ) -> std::ops::Range<usize> {
        let paths = &transmission.paths;
        let end = first + paths[first..].partition_point(|path| path.delay == paths[first].delay);
        if let Some(path) = paths.get(end) {
            self.agenda
                .add(self.now + path.delay - paths[first].delay, next(transmission.clone(), end));
        }
        first..end
    }

    pub(super) fn begin(&mut self, transmission: Arc<Transmission<F>>, first: usize) {
        let Emission { power, band, rate, bytes, duration } = transmission.emission;
        let sender = &self.radios[transmission.sender].settings;
        let (network, kind) = (sender.network, discriminant(&sender.access));
        for path in &transmission.paths[self.take_run(&transmission, first, Event::Begins)] {
            let radio = &mut self.radios[path.to];
            let (tuned, is_listening) = radio.tuning(transmission.began);
            let is_wifi = radio.settings.dcf().is_some();
            let is_own = radio.settings.network == network;
            let interferes = match radio.settings.interference {
                // Without collisions there would be no 802.11.
                _ if is_own && is_wifi => true,
                Interference::All => true,
                Interference::Others => !is_own,
                Interference::None => false,
            };
            let mean = power * path.gain * band.share_in(tuned);
            if !radio.settings.is_up
                || mean < radio.receiver.negligible()
                || !(is_own || interferes)
            {
                continue;
            }
            let power = mean * path.fading.map_or(1.0, |shape| radio.random.fading(shape));
            let is_alike = discriminant(&radio.settings.access) == kind;
            let signal = Signal { number: transmission.number, power, interferes, is_alike };
            radio.receiver.add(signal, self.now);
            let is_readable = is_alike
                && (is_own || is_wifi)
                && tuned.centre == band.centre
                && power >= radio.receiver.sensitivity;
            let candidate = (is_listening && is_readable)
                .then(|| Incoming::new(signal, self.now, (rate, bytes, duration)));
            if is_wifi {
                radio.receiver.synchronise(candidate, self.now);
            } else {
                radio.receiver.incoming.extend(candidate);
            }
            self.sense(path.to);
        }
    }

    pub(super) fn end(&mut self, transmission: Arc<Transmission<F>>, first: usize) {
        let from = transmission.sender;
        for path in &transmission.paths[self.take_run(&transmission, first, Event::Ends)] {
            let radio = &mut self.radios[path.to];
            let ended = radio.receiver.remove(transmission.number, self.now);
            let heard =
                ended.flatten().filter(|_| radio.settings.is_up).map(|(incoming, chance)| {
                    let is_whole = chance >= 1.0 || radio.random.below(chance);
                    radio.peer(from).note_reception(&incoming, is_whole);
                    (incoming, is_whole)
                });
            let is_whole = heard.is_some_and(|(_, is_whole)| is_whole);
            match (&transmission.content, heard) {
                (Content::Wifi(frame), Some(heard)) => {
                    self.receive_wifi(path.to, (&transmission, frame), heard)
                }
                (Content::Wifi(_), None) => {}
                (Content::Whole(queued, delay), _) => {
                    self.receive_whole(path.to, &transmission, (queued, *delay), is_whole)
                }
                (Content::Pieces(pieces), _) => {
                    self.receive_pieces(path.to, &transmission, pieces, is_whole)
                }
            }
            if ended.is_some() {
                self.sense(path.to);
            }
        }
    }

    /// Acts on what a radio now senses.
    pub(super) fn sense(&mut self, at: usize) {
        let radio = &mut self.radios[at];
        let is_busy = radio.is_busy();
        radio.meter.note([is_busy, radio.sending.is_some()], self.now);
        if radio.settings.dcf().is_some() && radio.settings.is_up {
            self.contend(at, is_busy);
        }
    }

    pub(super) fn set_jammers(&mut self, jammers: &[(NodeId, Jammer)]) {
        self.jammers = jammers
            .iter()
            .map(|&(node, settings)| ActiveJammer { node, settings, site: Site::default() })
            .collect();
    }

    /// Gives each radio the noise of the jammers that are on.
    pub(super) fn jam(&mut self) {
        let next = self.jammers.iter().filter_map(|jammer| jammer.state(self.now).1).min();
        self.agenda.pulse = self.agenda.replace(self.agenda.pulse, next, Event::Pulse);
        let antenna = Antenna::default();
        for at in 0..self.radios.len() {
            let radio = &self.radios[at];
            let power = |jammer: &ActiveJammer| {
                let Jammer { power, frequency, bandwidth, .. } = jammer.settings;
                let band = frequency.map_or(radio.band, |centre| Band {
                    centre: centre.0,
                    width: bandwidth.map_or(1, |own| own.0),
                });
                let source = Source {
                    node: jammer.node,
                    site: &jammer.site,
                    antenna: &antenna,
                    frequency: band.centre,
                };
                let path = radio.settings.path_from(&radio.site, source, self.seed)?;
                Some(linear(power.0 + path.gain) * band.share_in(radio.band))
            };
            let is_affected = radio.settings.interference != Interference::None;
            let total = self
                .jammers
                .iter()
                .filter(|jammer| is_affected && jammer.state(self.now).0)
                .filter_map(power)
                .sum();
            self.radios[at].receiver.set_jamming(total, self.now);
            self.sense(at);
        }
    }
}
