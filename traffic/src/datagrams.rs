//! The flows that send numbered packets: udp, multicast and ping.

use std::{
    collections::VecDeque,
    net::{IpAddr, SocketAddr},
    os::fd::{AsFd, BorrowedFd},
    time::{Duration, Instant},
};

use kernel::{Context, Error, Result, icmp::Echo, measuring};
use nix::poll::{PollFd, PollFlags};
use scenario::{FlowKind, Metric};
use socket2::{SockAddr, Socket};

use crate::{
    Job,
    arrivals::{Arrivals, WINDOW},
    meter::Meter,
    pacer::{Pacer, packet_bytes},
    sockets,
    traffic::{Next, Traffic},
};

/// The most packets that are sent before any is read.
const BURST: usize = 64;
/// How long a packet is waited for, beyond the links' delays and the longest that one has taken.
const PATIENCE: Duration = Duration::from_millis(500);
/// A flow fails if it ends this far behind its schedule.
const MOST_BEHIND: Duration = Duration::from_millis(500);

enum Transport {
    /// A datagram starts with the flow's token and its own number.
    Udp {
        sender: Socket,
        to: SockAddr,
        payload: Vec<u8>,
        receivers: Vec<Socket>,
    },
    Ping {
        echo: Echo,
        to: IpAddr,
    },
}

impl Transport {
    fn open(job: &Job) -> Result<Self> {
        let token = u64::from_ne_bytes(kernel::random_bytes().doing("make a token")?);
        if job.flow.kind == FlowKind::Ping {
            return Ok(Self::Ping {
                echo: Echo::open(job.address.is_ipv4(), token)?,
                to: job.address,
            });
        }
        let mut port = job.flow.port.unwrap_or(0);
        let mut receivers = Vec::new();
        for node in &job.receivers {
            let (socket, bound) =
                node.inside(|| sockets::udp_receiver(job, port, &node.interfaces))?;
            port = bound;
            receivers.push(socket);
        }
        let mut payload = vec![0; packet_bytes(&job.flow) as usize];
        payload[..8].copy_from_slice(&token.to_be_bytes());
        let to = SocketAddr::new(job.address, port).into();
        Ok(Self::Udp { sender: sockets::udp_sender(job)?, to, payload, receivers })
    }

    /// A packet that the node cannot send, as when it has no route, is lost like any other.
    fn send(&mut self, number: u64) {
        match self {
            Self::Udp { sender, to, payload, .. } => {
                payload[8..16].copy_from_slice(&number.to_be_bytes());
                let _ = sender.send_to(payload, to);
            }
            Self::Ping { echo, to } => _ = echo.send(*to, number as u32),
        }
    }

    /// The number of the next packet at a receiver, and how long ago it arrived.
    fn receive(&self, receiver: usize) -> Option<(u64, Duration)> {
        match self {
            Self::Udp { payload, receivers, .. } => loop {
                let mut header = [[0; 8]; 2];
                let (length, age) = measuring::next_arrival(
                    receivers[receiver].as_fd(),
                    header.as_flattened_mut(),
                )?;
                if length == payload.len() && header[0] == payload[..8] {
                    return Some((u64::from_be_bytes(header[1]), age));
                }
            },
            Self::Ping { echo, .. } => echo.answered().map(|(number, age)| (number.into(), age)),
        }
    }

    fn readers(&self) -> Vec<BorrowedFd<'_>> {
        match self {
            Self::Udp { receivers, .. } => receivers.iter().map(AsFd::as_fd).collect(),
            Self::Ping { echo, .. } => vec![echo.as_fd()],
        }
    }
}

pub(crate) struct Datagrams {
    transport: Transport,
    pacer: Pacer,
    length: Duration,
    round_trip: Duration,
    payload_bytes: f64,
    receivers: Vec<Arrivals>,
    sent: u64,
    received: u64,
    /// When each of the last packets was sent: by the flow's time, and by the machine's clock.
    departures: VecDeque<(Duration, Instant)>,
    shortest: Duration,
    longest: Duration,
    last_arrival: Duration,
}

impl Datagrams {
    pub(crate) fn open(job: &Job) -> Result<Self> {
        Ok(Self {
            transport: Transport::open(job)?,
            pacer: Pacer::new(&job.flow, job.seed)
                .ok_or_else(|| Error::other("send", "the flow has no rate"))?,
            length: job.length.map_or(Duration::MAX, |length| length.duration()),
            round_trip: job.round_trip.duration(),
            payload_bytes: packet_bytes(&job.flow) as f64,
            receivers: job.receivers.iter().map(|_| Arrivals::default()).collect(),
            sent: 0,
            received: 0,
            departures: VecDeque::new(),
            shortest: Duration::MAX,
            longest: Duration::ZERO,
            last_arrival: Duration::ZERO,
        })
    }

    fn patience(&self) -> Duration {
        PATIENCE + self.round_trip.max(self.longest)
    }

    /// The number of the first packet in `departures`.
    fn oldest(&self) -> u64 {
        self.sent - self.departures.len() as u64
    }

    fn send_due(&mut self, now: Duration, meter: &mut Meter) {
        for _ in 0..BURST {
            if self.pacer.due() > now || self.pacer.due() >= self.length {
                return;
            }
            if self.departures.len() as u64 == WINDOW {
                self.departures.pop_front();
            }
            self.departures.push_back((now, Instant::now()));
            self.transport.send(self.sent);
            self.sent += 1;
            self.pacer.advance();
            meter.add(Metric::Sent, 1.0);
        }
    }

    fn receive(&mut self, receiver: usize, now: Duration, meter: &mut Meter) {
        while let Some((number, age)) = self.transport.receive(receiver) {
            let place = number.checked_sub(self.oldest());
            let Some(&(sent_at, departure)) = place.and_then(|at| self.departures.get(at as usize))
            else {
                continue;
            };
            let latency = departure.elapsed().saturating_sub(age);
            if !self.receivers[receiver].arrive(number, latency, meter) {
                continue;
            }
            self.received += 1;
            self.shortest = self.shortest.min(latency);
            self.longest = self.longest.max(latency);
            self.last_arrival = now;
            let bytes = self.payload_bytes / self.receivers.len() as f64;
            meter.add(Metric::Bytes, bytes);
            // What a queue still holds at the end would make the path look faster than it is.
            if sent_at + (latency - self.shortest) <= self.length {
                meter.add(Metric::Throughput, 8.0 * bytes);
            }
        }
    }
}

impl Traffic for Datagrams {
    fn advance(&mut self, now: Duration, meter: &mut Meter) -> Result<Next> {
        self.send_due(now, meter);
        (0..self.receivers.len()).for_each(|receiver| self.receive(receiver, now, meter));
        let due = self.pacer.due();
        if due < self.length {
            if now.saturating_sub(self.length) > MOST_BEHIND {
                let share = 100.0 * due.as_secs_f64() / self.length.as_secs_f64();
                let why = format!("this machine had time for only {share:.0}% of the packets");
                return Err(Error::other("keep to the rate", why));
            }
            return Ok(Next::Wait(due));
        }
        let is_all_in = self.received == self.sent * self.receivers.len() as u64;
        let last =
            self.departures.back().map_or(Duration::ZERO, |(time, _)| *time).max(self.last_arrival);
        let end = if is_all_in { self.length } else { self.length.max(last + self.patience()) };
        Ok(if now >= end { Next::Done } else { Next::Wait(end) })
    }

    fn interests(&self) -> Vec<PollFd<'_>> {
        self.transport.readers().into_iter().map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect()
    }

    fn sample(&mut self, now: Duration, is_last: bool, meter: &mut Meter) {
        let patience = self.patience();
        let overdue =
            self.departures.partition_point(|(time, _)| is_last || *time + patience < now);
        let number = self.oldest() + overdue as u64;
        self.receivers.iter_mut().for_each(|receiver| receiver.give_up(number, meter));
    }
}
