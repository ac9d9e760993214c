//! The flow of requests and responses, each pair on a TCP connection of its own.

use std::{io, net::SocketAddr, os::fd::AsFd, time::Duration};

use kernel::{Error, Result, measuring::TcpInfo};
use nix::poll::{PollFd, PollFlags};
use scenario::{Flow, Metric, Size, Spread};
use socket2::{Socket, TcpKeepalive};

use crate::{
    Job,
    meter::Meter,
    pacer::{Draws, Pacer},
    sockets::{self, CHUNK_BYTES, ZEROS},
    traffic::{Next, Traffic},
};

const HEADER_BYTES: usize = Flow::HEADER_BYTES as usize;
/// The most requests that may be under way at once.
const MAX_OPEN: usize = 2000;
/// How long the last requests get to complete, beyond three round trips.
const LAST_REQUESTS: Duration = Duration::from_secs(5);
/// A server asks whether its client is still there after this much silence.
const FORGOTTEN: Duration = Duration::from_secs(10);
/// The pause after a request that has failed, in a flow that sends one after another.
const RETRY: Duration = Duration::from_millis(100);

/// One end of a connection. A request starts with its own length and that of the response.
struct End {
    socket: Socket,
    header: [[u8; 8]; 2],
    written: u64,
    read: u64,
}

impl End {
    fn new(socket: Socket, lengths: [u64; 2]) -> Self {
        // Otherwise the last part of a message could wait for a delayed acknowledgement.
        let _ = socket.set_tcp_nodelay(true);
        Self { socket, header: lengths.map(u64::to_be_bytes), written: 0, read: 0 }
    }

    fn request_bytes(&self) -> u64 {
        u64::from_be_bytes(self.header[0]).max(Flow::HEADER_BYTES)
    }

    fn response_bytes(&self) -> u64 {
        u64::from_be_bytes(self.header[1])
    }

    /// Writes the next part of a message of `length` bytes.
    fn write(&mut self, length: u64, scratch: &mut [u8]) -> io::Result<()> {
        let part = (length - self.written).min(CHUNK_BYTES as u64) as usize;
        let bytes = if self.written < Flow::HEADER_BYTES {
            let header = &self.header.as_flattened()[self.written as usize..];
            scratch[..header.len()].copy_from_slice(header);
            &scratch[..part]
        } else {
            &ZEROS[..part]
        };
        self.written += sockets::write(&self.socket, bytes)? as u64;
        Ok(())
    }

    /// Does a client's next step, and gives the bytes of the response that have arrived.
    fn ask(&mut self, scratch: &mut [u8]) -> io::Result<usize> {
        if self.written < self.request_bytes() {
            return self.write(self.request_bytes(), scratch).map(|()| 0);
        }
        let bytes = sockets::discard(&self.socket, scratch)?;
        self.read += bytes as u64;
        Ok(bytes)
    }

    fn owes_response(&self) -> bool {
        self.read >= self.request_bytes() && self.written < self.response_bytes()
    }

    /// Does a server's next step. It fails once the client has closed the connection.
    fn serve(&mut self, scratch: &mut [u8]) -> io::Result<()> {
        if self.read < Flow::HEADER_BYTES {
            let rest = &mut self.header.as_flattened_mut()[self.read as usize..HEADER_BYTES];
            self.read += sockets::read(&self.socket, rest)? as u64;
        }
        if self.read >= Flow::HEADER_BYTES {
            self.read += sockets::discard(&self.socket, scratch)? as u64;
        }
        if self.owes_response() { self.write(self.response_bytes(), scratch) } else { Ok(()) }
    }

    fn interest(&self, is_writing: bool) -> PollFd<'_> {
        PollFd::new(
            self.socket.as_fd(),
            if is_writing { PollFlags::POLLOUT } else { PollFlags::POLLIN },
        )
    }

    fn count_retransmissions(&self, meter: &mut Meter) {
        let info = TcpInfo::of(self.socket.as_fd()).unwrap_or_default();
        meter.add(Metric::Retransmissions, info.retransmissions.into());
    }
}

pub(crate) struct Requests<'a> {
    job: &'a Job,
    listener: Socket,
    to: SocketAddr,
    /// Without one, each request follows the response to the last.
    pacer: Option<Pacer>,
    retry_at: Duration,
    draws: Draws,
    length: Duration,
    /// Each with the time at which its request was due.
    clients: Vec<(Duration, End)>,
    servers: Vec<End>,
    scratch: Vec<u8>,
}

impl<'a> Requests<'a> {
    pub(crate) fn open(job: &'a Job) -> Result<Self> {
        let (listener, to) = sockets::listen(job)?;
        Ok(Self {
            job,
            listener,
            to,
            pacer: Pacer::new(&job.flow, job.seed),
            retry_at: Duration::ZERO,
            draws: Draws::new(job.seed, &job.flow, "sizes"),
            length: job.length.map_or(Duration::MAX, |length| length.duration()),
            clients: Vec::new(),
            servers: Vec::new(),
            scratch: vec![0; CHUNK_BYTES],
        })
    }

    /// When the next request is due, if that is known and there is one.
    fn due(&self, now: Duration) -> Option<Duration> {
        let after_last = self.clients.is_empty().then_some(now.max(self.retry_at));
        self.pacer
            .as_ref()
            .map_or(after_last, |pacer| Some(pacer.due()))
            .filter(|due| *due < self.length)
    }

    fn begin(&mut self, due: Duration, meter: &mut Meter) -> Result<()> {
        if self.clients.len() >= MAX_OPEN {
            return Err(Error::other("send a request", format!("{MAX_OPEN} are still unanswered")));
        }
        let flow = &self.job.flow;
        let mut draw = |size: &Option<Spread<Size>>, usual| {
            size.as_ref().map_or(usual, |own| self.draws.next(own))
        };
        let lengths = [draw(&flow.request_size, 100), draw(&flow.response_size, 10_000).max(1)];
        self.pacer.iter_mut().for_each(Pacer::advance);
        meter.add(Metric::Sent, 1.0);
        match sockets::connect(self.job, self.to)? {
            Ok(socket) => self.clients.push((due, End::new(socket, lengths))),
            Err(_) => {
                meter.add(Metric::Loss, 1.0);
                self.retry_at = due + RETRY;
            }
        }
        Ok(())
    }

    fn advance_clients(&mut self, now: Duration, meter: &mut Meter) {
        self.clients.retain_mut(|(due, client)| {
            match client.ask(&mut self.scratch) {
                Ok(bytes) => {
                    meter.add(Metric::Bytes, bytes as f64);
                    meter.add(
                        Metric::Throughput,
                        if now <= self.length { 8.0 * bytes as f64 } else { 0.0 },
                    );
                    if client.read < client.response_bytes() {
                        return true;
                    }
                    meter.add(Metric::Received, 1.0);
                    meter.add(Metric::Loss, 0.0);
                    meter.add_latency(now - *due, None);
                }
                Err(_) => {
                    meter.add(Metric::Loss, 1.0);
                    self.retry_at = now + RETRY;
                }
            }
            client.count_retransmissions(meter);
            // A reset leaves no TIME-WAIT state, which would use up the ports within a minute.
            let _ = client.socket.set_linger(Some(Duration::ZERO));
            false
        });
    }

    fn advance_servers(&mut self, meter: &mut Meter) {
        while let Some(socket) = sockets::accept(&self.listener) {
            let _ = socket.set_linger(Some(Duration::ZERO));
            // The client's reset may be lost, and nothing else would then end the connection.
            let _ = socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(FORGOTTEN));
            self.servers.push(End::new(socket, [0, 0]));
        }
        self.servers.retain_mut(|server| {
            server
                .serve(&mut self.scratch)
                .inspect_err(|_| server.count_retransmissions(meter))
                .is_ok()
        });
    }
}

impl Traffic for Requests<'_> {
    fn advance(&mut self, now: Duration, meter: &mut Meter) -> Result<Next> {
        self.advance_servers(meter);
        self.advance_clients(now, meter);
        while let Some(due) = self.due(now).filter(|due| *due <= now) {
            self.begin(due, meter)?;
        }
        let grace = LAST_REQUESTS + 3 * self.job.round_trip.duration();
        let end = self.length.saturating_add(if self.clients.is_empty() {
            Duration::ZERO
        } else {
            grace
        });
        Ok(if now >= end { Next::Done } else { Next::Wait(self.due(now).unwrap_or(end)) })
    }

    fn interests(&self) -> Vec<PollFd<'_>> {
        let clients =
            self.clients.iter().map(|(_, own)| own.interest(own.written < own.request_bytes()));
        let servers = self.servers.iter().map(|own| own.interest(own.owes_response()));
        clients
            .chain(servers)
            .chain([PollFd::new(self.listener.as_fd(), PollFlags::POLLIN)])
            .collect()
    }

    fn sample(&mut self, _: Duration, is_last: bool, meter: &mut Meter) {
        if is_last {
            let unanswered = self.clients.len() as f64;
            meter.add_many(Metric::Loss, unanswered, unanswered);
            let open = self.clients.iter().map(|(_, client)| client).chain(&self.servers);
            open.for_each(|end| end.count_retransmissions(meter));
        }
    }
}
