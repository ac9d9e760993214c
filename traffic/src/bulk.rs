//! The flow that is one TCP connection.

use std::{
    collections::VecDeque,
    io,
    net::SocketAddr,
    os::fd::AsFd,
    time::{Duration, Instant},
};

use kernel::{
    Context, Error, Result,
    measuring::{self, TcpInfo},
};
use nix::poll::{PollFd, PollFlags};
use scenario::Metric;
use socket2::Socket;

use crate::{
    Job,
    meter::Meter,
    sockets::{self, CHUNK_BYTES, ZEROS},
    traffic::{Next, Traffic},
};

/// The pause between two attempts to connect, as while routes converge.
const RETRY: Duration = Duration::from_millis(100);
/// For how long a flow with no duration tries to connect.
const CONNECT_TIME: Duration = Duration::from_secs(60);
/// About how often the delay of a byte is measured, and a flow with a rate writes.
const STEP: Duration = Duration::from_millis(5);
const LEAST_TIMED_GAP: u64 = 8 << 10;
/// The most reads or writes in one turn, so that neither end holds up the other.
const TURN: usize = 16;

/// Measures one-way delays, from the moment that a byte first leaves TCP until the receiver can read it.
#[derive(Default)]
struct Delays {
    /// The position of the last byte whose departure is known.
    last_departed: Option<u64>,
    in_flight: VecDeque<(u64, Instant)>,
    previous: Option<Duration>,
}

impl Delays {
    fn note_departures(&mut self, socket: &Socket, written: u64) {
        while let Some((low_bits, age)) = measuring::next_departure(socket.as_fd()) {
            let position = written.saturating_sub((written as u32).wrapping_sub(low_bits).into());
            if Some(position) > self.last_departed {
                self.last_departed = Some(position);
                self.in_flight.push_back((position, Instant::now() - age));
            }
        }
    }

    fn note_received(&mut self, received: u64, meter: &mut Meter) {
        while let Some((_, departure)) =
            self.in_flight.pop_front_if(|(position, _)| *position < received)
        {
            let delay = departure.elapsed();
            meter.add_latency(delay, self.previous.replace(delay));
        }
    }
}

pub(crate) struct Bulk<'a> {
    job: &'a Job,
    listener: Socket,
    to: SocketAddr,
    sender: Option<Socket>,
    receiver: Option<Socket>,
    connected_at: Option<Duration>,
    retry_at: Duration,
    /// Why the last attempt to connect has failed.
    refusal: Option<io::Error>,
    size: u64,
    written: u64,
    /// The write that ends here is timed.
    next_timed: u64,
    received: u64,
    /// Whether the sender has more to write than there is room for.
    is_blocked: bool,
    delays: Delays,
    info: TcpInfo,
    scratch: Vec<u8>,
}

impl<'a> Bulk<'a> {
    pub(crate) fn open(job: &'a Job) -> Result<Self> {
        let (listener, to) = sockets::listen(job)?;
        Ok(Self {
            job,
            listener,
            to,
            sender: None,
            receiver: None,
            connected_at: None,
            retry_at: Duration::ZERO,
            refusal: None,
            size: job.flow.size.map_or(u64::MAX, |size| size.bytes()),
            written: 0,
            next_timed: 0,
            received: 0,
            is_blocked: true,
            delays: Delays::default(),
            info: TcpInfo::default(),
            scratch: vec![0; 8 * CHUNK_BYTES],
        })
    }

    fn connect(&mut self, now: Duration) -> Result<Next> {
        let limit = self.job.length.map_or(CONNECT_TIME, |length| length.duration());
        if now >= limit {
            let why = self.refusal.take().unwrap_or(io::ErrorKind::TimedOut.into());
            return Err(Error::new(format!("connect to {}", self.to), why));
        }
        let attempt = match self.sender.take() {
            Some(socket) => socket.take_error().and_then(|error| error.map_or(Ok(socket), Err)),
            None if now < self.retry_at => return Ok(Next::Wait(self.retry_at)),
            None => sockets::connect(self.job, self.to)?,
        };
        let socket = match attempt {
            Ok(socket) => self.sender.insert(socket),
            Err(error) => {
                (self.refusal, self.retry_at) = (Some(error), now + RETRY);
                return Ok(Next::Wait(self.retry_at));
            }
        };
        if socket.peer_addr().is_err() {
            return Ok(Next::Wait(limit));
        }
        // What is unsent at the end is dropped, and does not go on loading the network.
        socket.set_linger(Some(Duration::ZERO)).doing("set up the connection")?;
        self.connected_at = Some(now);
        Ok(Next::Wait(now))
    }

    /// Writes what there is room for and its rate allows. Gives the time since connecting at which that allows more.
    fn write(&mut self, elapsed: Duration) -> io::Result<Duration> {
        let Some(sender) = &self.sender else { return Ok(Duration::MAX) };
        let rate = self
            .job
            .flow
            .rate
            .and_then(|rate| rate.bits_per_second())
            .map(|bits| bits as f64 / 8.0);
        let allowed = rate
            .map_or(u64::MAX, |rate| (rate * (elapsed + STEP).as_secs_f64()) as u64)
            .min(self.size);
        let per_step = self.received as f64 * STEP.as_secs_f64() / elapsed.max(STEP).as_secs_f64();
        for _ in 0..TURN {
            if self.written == self.next_timed {
                self.next_timed += LEAST_TIMED_GAP.max(per_step as u64);
            }
            let end = allowed.min(self.next_timed).min(self.written + CHUNK_BYTES as u64);
            if end <= self.written {
                break;
            }
            measuring::note_departures(sender.as_fd(), end == self.next_timed || end == allowed)?;
            self.written += sockets::write(sender, &ZEROS[..(end - self.written) as usize])? as u64;
            if self.written < end {
                break;
            }
        }
        self.is_blocked = self.written < allowed;
        Ok(if rate.is_some() && allowed < self.size { elapsed + STEP } else { Duration::MAX })
    }

    fn read(&mut self, meter: &mut Meter) -> io::Result<()> {
        if self.receiver.is_none() {
            self.receiver = sockets::accept(&self.listener);
        }
        let (Some(sender), Some(receiver)) = (&self.sender, &self.receiver) else { return Ok(()) };
        for _ in 0..TURN {
            let bytes = sockets::discard(receiver, &mut self.scratch)?;
            self.received += bytes as u64;
            meter.add(Metric::Bytes, bytes as f64);
            meter.add(Metric::Throughput, 8.0 * bytes as f64);
            if bytes < self.scratch.len() {
                break;
            }
        }
        self.delays.note_departures(sender, self.written);
        self.delays.note_received(self.received, meter);
        Ok(())
    }
}

impl Traffic for Bulk<'_> {
    fn advance(&mut self, now: Duration, meter: &mut Meter) -> Result<Next> {
        let Some(connected_at) = self.connected_at else { return self.connect(now) };
        let turn = self.write(now - connected_at).and_then(|due| self.read(meter).map(|()| due));
        let due = turn.doing("keep the connection")?.saturating_add(connected_at);
        if self.received >= self.size {
            meter.add(Metric::CompletionTime, now.as_secs_f64());
            return Ok(Next::Done);
        }
        let end = self.job.length.map_or(Duration::MAX, |length| length.duration());
        Ok(if now >= end { Next::Done } else { Next::Wait(due.min(end)) })
    }

    fn interests(&self) -> Vec<PollFd<'_>> {
        let writing = if self.is_blocked { PollFlags::POLLOUT } else { PollFlags::empty() };
        let reader = self.connected_at.map(|_| self.receiver.as_ref().unwrap_or(&self.listener));
        let sender = self.sender.as_ref().map(|socket| PollFd::new(socket.as_fd(), writing));
        sender
            .into_iter()
            .chain(reader.map(|socket| PollFd::new(socket.as_fd(), PollFlags::POLLIN)))
            .collect()
    }

    fn sample(&mut self, _: Duration, _: bool, meter: &mut Meter) {
        let sender = self.sender.as_ref().filter(|_| self.connected_at.is_some());
        let Some(info) = sender.and_then(|socket| TcpInfo::of(socket.as_fd()).ok()) else { return };
        let before = std::mem::replace(&mut self.info, info);
        let again = f64::from(info.retransmissions.wrapping_sub(before.retransmissions));
        meter.add(Metric::Retransmissions, again);
        meter.add_many(Metric::Loss, again, info.segments.wrapping_sub(before.segments).into());
        meter.add(Metric::Rtt, info.rtt.as_secs_f64());
        meter.add(Metric::CongestionWindow, info.congestion_window as f64);
    }

    fn began(&self) -> Duration {
        self.connected_at.unwrap_or_default()
    }
}
