//! Making messages when they are due, and packing them into datagrams.

use std::{net::IpAddr, time::Duration};

use rand_core::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use super::{HOLD_INTERVALS, Identity, hold_time, neighborhood::Neighborhood};
use crate::{
    Config, Family, Metric, Quality, Willingness,
    wire::{
        Body, Listed, Message, PACKET_HEADER, PART_HEADER, Packet, TimeCode, entry_size,
        message_header,
    },
};

/// With this many bytes waiting to be forwarded, they wait no longer.
const BACKLOG: usize = 32 << 10;

/// `items` in runs of at most `most`. With no items there is one run.
fn split<T: Clone>(items: &[T], most: usize) -> Vec<Vec<T>> {
    if items.is_empty() { vec![Vec::new()] } else { items.chunks(most).map(Vec::from).collect() }
}

/// Keeps neighbours from sending in step (section 3.5).
#[derive(Debug)]
struct Jitter {
    random: Pcg32,
    hello: Duration,
}

impl Jitter {
    /// Up to a quarter of `interval`, or of the HELLO interval if that is less.
    fn within(&mut self, interval: Duration) -> Duration {
        (interval.min(self.hello) / 4).mul_f64(f64::from(self.random.next_u32()) / 2f64.powi(32))
    }
}

#[derive(Debug)]
struct Timer {
    interval: Duration,
    due: Duration,
}

impl Timer {
    /// Whether it is due. If so, it is set again.
    fn fires(&mut self, now: Duration, jitter: &mut Jitter) -> bool {
        let is_due = self.due <= now;
        if is_due {
            self.due = now + self.interval - jitter.within(self.interval);
        }
        is_due
    }
}

#[derive(Debug)]
pub(super) struct Sender {
    main: IpAddr,
    jitter: Jitter,
    /// For HELLO, TC, MID and HNA.
    timers: [Timer; 4],
    message_sequence: u16,
    packet_sequences: Vec<u16>,
    ansn: u16,
    advertised: Vec<IpAddr>,
    /// When the last TC that named a neighbour expires. Empty ones are sent until then.
    advertised_until: Duration,
    forwarded: Vec<Message>,
    forwarded_bytes: usize,
    forward_at: Duration,
}

impl Sender {
    pub fn new(now: Duration, config: &Config, own: &Identity) -> Self {
        let name = match own.main {
            IpAddr::V4(ip) => u64::from(ip.to_bits()) << 32,
            IpAddr::V6(ip) => ((ip.to_bits() >> 64) as u64).rotate_left(32) ^ ip.to_bits() as u64,
        };
        let mut random = Pcg32::seed_from_u64(config.seed ^ name);
        let [message_sequence, ansn] = [(); 2].map(|()| random.next_u32() as u16);
        let mut jitter = Jitter { random, hello: config.hello };
        let timers = [config.hello, config.tc, config.mid, config.hna]
            .map(|interval| Timer { interval, due: now + jitter.within(interval) });
        Self {
            main: own.main,
            jitter,
            timers,
            message_sequence,
            packet_sequences: vec![0; own.interfaces.len()],
            ansn,
            advertised: Vec::new(),
            advertised_until: Duration::ZERO,
            forwarded: Vec::new(),
            forwarded_bytes: 0,
            forward_at: Duration::MAX,
        }
    }

    /// Queues another node's message. It leaves after some jitter, or with any that leaves sooner.
    pub fn forward(&mut self, now: Duration, message: Message) {
        self.forwarded_bytes += message.size();
        if self.forwarded_bytes >= BACKLOG {
            self.forward_at = now;
        } else if self.forwarded.is_empty() {
            self.forward_at = now + self.jitter.within(Duration::MAX);
        }
        let ttl = message.ttl - 1;
        let hops = message.hops.saturating_add(1);
        self.forwarded.push(Message { ttl, hops, ..message });
    }

    pub fn deadline(&self) -> Duration {
        self.timers.iter().map(|timer| timer.due).fold(self.forward_at, Duration::min)
    }

    /// The datagrams that are due, each with its interface's position.
    pub fn send(
        &mut self,
        now: Duration,
        config: &Config,
        own: &Identity,
        neighborhood: &Neighborhood,
    ) -> Vec<(usize, Vec<u8>)> {
        if now < self.deadline() {
            return Vec::new();
        }
        let [hello, tc, mid, hna] =
            self.timers.each_mut().map(|timer| timer.fires(now, &mut self.jitter));
        let live =
            || own.interfaces.iter().enumerate().filter(|(_, it)| it.live_address().is_some());
        let family = own.family();
        // The bytes of messages that fit in one unfragmented packet.
        let room = |mtu| family.payload(mtu) - PACKET_HEADER;
        // The bytes and the addresses that fit in a message's body, on every interface.
        let bytes =
            live().map(|(_, it)| room(it.mtu)).min().unwrap_or(BACKLOG) - message_header(family);
        let addresses = bytes / family.address_size();

        let mut bodies = Vec::new();
        if tc {
            let most = (bytes - PART_HEADER) / entry_size(family, config.metric);
            let parts = self.topology_control(now, config, neighborhood, most);
            bodies.extend(parts.into_iter().map(|body| (body, config.tc)));
        }
        if mid {
            let mut others: Vec<_> = own.interfaces.iter().filter_map(|it| it.address).collect();
            others.retain(|&address| address != own.main);
            bodies
                .extend(others.chunks(addresses).map(|part| (Body::Mid(part.into()), config.mid)));
        }
        if hna {
            let parts = config.networks.chunks(addresses / 2);
            bodies.extend(parts.map(|part| (Body::Hna(part.into()), config.hna)));
        }
        let mut flooded = std::mem::take(&mut self.forwarded);
        self.forwarded_bytes = 0;
        self.forward_at = Duration::MAX;
        flooded.extend(
            bodies
                .iter()
                .map(|(body, interval)| self.originate(body, hold_time(config.metric, *interval))),
        );

        let mut datagrams = Vec::new();
        for (index, interface) in live() {
            let mut messages = Vec::new();
            if hello {
                messages =
                    self.hellos(config, &neighborhood.listing(now, index), room(interface.mtu));
            }
            messages.extend(flooded.iter().cloned());
            self.pack(index, room(interface.mtu), messages, &mut datagrams);
        }
        datagrams
    }

    /// HELLOs of at most `room` bytes that together have all of `listed`.
    fn hellos(&mut self, config: &Config, listed: &[Listed], room: usize) -> Vec<Message> {
        let interval = TimeCode::at_least(config.hello);
        let Config { willingness, metric, .. } = *config;
        let family = Family::of(self.main);
        let entry = entry_size(family, metric);
        let bytes = room - message_header(family) - PART_HEADER;
        let codes = listed.chunk_by(|a, b| (a.link, a.neighbor) == (b.link, b.neighbor)).count();
        // Each link code in a part takes a header, and at worst each entry has its own code.
        let most = bytes.saturating_sub(codes * PART_HEADER) / entry;
        let parts = split(listed, most.max(bytes / (PART_HEADER + entry))).into_iter();
        let bodies = parts.map(|listed| Body::Hello { metric, interval, willingness, listed });
        bodies.map(|body| self.originate(&body, HOLD_INTERVALS * config.hello)).collect()
    }

    /// Section 9.3: the TCs for our selectors, with at most `most` in each. With ETX they are for
    /// all our neighbours, since the cheapest path can take any link.
    fn topology_control(
        &mut self,
        now: Duration,
        config: &Config,
        neighborhood: &Neighborhood,
        most: usize,
    ) -> Vec<Body> {
        let metric = config.metric;
        let links: Vec<(IpAddr, Quality)> = match metric {
            Metric::Hops => {
                neighborhood.selectors.keys().map(|it| (it, Quality::PERFECT)).collect()
            }
            Metric::Etx if config.willingness == Willingness::NEVER => Vec::new(),
            Metric::Etx => neighborhood.best_links().into_iter().collect(),
        };
        let nodes: Vec<IpAddr> = links.iter().map(|link| link.0).collect();
        if nodes != self.advertised {
            self.ansn = self.ansn.wrapping_add(1);
            self.advertised = nodes;
        }
        if !self.advertised.is_empty() {
            self.advertised_until = now + hold_time(metric, config.tc);
        } else if now >= self.advertised_until {
            return Vec::new();
        }
        let is_whole = metric == Metric::Etx && links.len() <= most;
        let parts = split(&links, most).into_iter();
        parts.map(|neighbors| Body::Tc { metric, ansn: self.ansn, is_whole, neighbors }).collect()
    }

    fn originate(&mut self, body: &Body, validity: Duration) -> Message {
        self.message_sequence = self.message_sequence.wrapping_add(1);
        Message {
            kind: body.kind(),
            validity: TimeCode::at_least(validity),
            originator: self.main,
            ttl: if matches!(body, Body::Hello { .. }) { 1 } else { u8::MAX },
            hops: 0,
            sequence: self.message_sequence,
            body: body.encode(),
        }
    }

    /// Another node's message that is larger than `room` goes alone, for IP to fragment.
    fn pack(
        &mut self,
        index: usize,
        room: usize,
        messages: Vec<Message>,
        datagrams: &mut Vec<(usize, Vec<u8>)>,
    ) {
        let mut rest = messages.into_iter().peekable();
        while let Some(first) = rest.next() {
            let mut used = first.size();
            let mut messages = vec![first];
            while let Some(next) = rest.next_if(|next| used + next.size() <= room) {
                used += next.size();
                messages.push(next);
            }
            let sequence = &mut self.packet_sequences[index];
            *sequence = sequence.wrapping_add(1);
            datagrams.push((index, Packet { sequence: *sequence, messages }.encode()));
        }
    }
}
