//! A thread that reads frames from TAP devices, and writes each one out when it is due.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashMap},
    sync::{Arc, mpsc},
    time::Duration,
};

use kernel::{Context, Error, Result, tap, tap::Tap};
use nix::{
    errno::Errno,
    sys::{
        epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout},
        eventfd::{EfdFlags, EventFd},
        timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags},
    },
    time::clock_gettime,
};
use scenario::Impairment;

use crate::{Frame, Pipe};

const JOBS: u64 = u64::MAX;
const TIMER: u64 = u64::MAX - 1;
/// Frames moved for one lane before the others get a turn.
const BURST: usize = 32;
/// The largest super-packet, with its headers.
const BUFFER_BYTES: usize = (64 << 10) + 256;

/// Nanoseconds on the clock that the timer uses.
fn now() -> u64 {
    let time = clock_gettime(nix::time::ClockId::CLOCK_MONOTONIC).expect("the monotonic clock");
    Duration::from(time).as_nanos() as u64
}

/// A frame behind its virtio-net header.
#[derive(Clone)]
pub(crate) struct Packet(Box<[u8]>);

impl Frame for Packet {
    fn bytes(&self) -> &[u8] {
        self.0.get(tap::HEADER_BYTES..).unwrap_or_default()
    }
}

/// One direction of a link.
pub(crate) struct Lane {
    from: Arc<Tap>,
    pipe: Pipe<Packet>,
    to: Arc<Tap>,
    /// When the schedule will next look at it.
    wake: Option<u64>,
}

impl Lane {
    pub(crate) fn new(from: Arc<Tap>, pipe: Pipe<Packet>, to: Arc<Tap>) -> Self {
        Self { from, pipe, to, wake: None }
    }
}

type Job = Box<dyn FnOnce(&mut Lanes) + Send>;

/// The handle on a worker thread.
pub(crate) struct Worker {
    jobs: mpsc::Sender<Job>,
    bell: Arc<EventFd>,
}

impl Worker {
    pub(crate) fn start() -> Result<Self> {
        const DOING: &str = "start an engine thread";
        let (jobs, inbox) = mpsc::channel();
        let bell = Arc::new(
            EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK).doing(DOING)?,
        );
        // Unlike a poll timeout, a timerfd has no slack.
        let timer = TimerFd::new(ClockId::CLOCK_MONOTONIC, TimerFlags::TFD_CLOEXEC).doing(DOING)?;
        let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC).doing(DOING)?;
        let edge = EpollFlags::EPOLLIN | EpollFlags::EPOLLET;
        epoll.add(&*bell, EpollEvent::new(edge, JOBS)).doing(DOING)?;
        epoll.add(&timer, EpollEvent::new(edge, TIMER)).doing(DOING)?;
        let buffer = vec![0; BUFFER_BYTES];
        let mut lanes = Lanes {
            epoll,
            timer,
            armed: None,
            lanes: HashMap::new(),
            schedule: BinaryHeap::new(),
            buffer,
        };
        let work = move || {
            kernel::limits::prefer_this_thread();
            let Err(errno) = lanes.serve(&inbox);
            eprintln!("core-fabric: the link engine has failed: {errno}");
            std::process::exit(1);
        };
        std::thread::Builder::new().name("link-engine".into()).spawn(work).doing(DOING)?;
        Ok(Self { jobs, bell })
    }

    /// Runs `job` on the thread, between frames, and waits for its result.
    pub(crate) fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Lanes) -> T + Send + 'static,
    ) -> Result<T> {
        const DOING: &str = "reach an engine thread";
        let (reply, result) = mpsc::channel();
        let _ = self.jobs.send(Box::new(move |lanes| drop(reply.send(job(lanes)))));
        self.bell.write(1).doing(DOING)?;
        result.recv().map_err(|_| Error::other(DOING, "it has ended"))
    }
}

/// What a worker thread owns.
pub(crate) struct Lanes {
    epoll: Epoll,
    timer: TimerFd,
    armed: Option<u64>,
    lanes: HashMap<u64, Lane>,
    /// (time, lane). An entry that is not its lane's `wake` is stale.
    schedule: BinaryHeap<Reverse<(u64, u64)>>,
    buffer: Vec<u8>,
}

impl Lanes {
    pub(crate) fn add(&mut self, id: u64, lane: Lane) -> Result<()> {
        self.epoll
            .add(&*lane.from, EpollEvent::new(EpollFlags::EPOLLIN, id))
            .doing("watch a TAP device")?;
        self.lanes.insert(id, lane);
        Ok(())
    }

    pub(crate) fn reconfigure(&mut self, id: u64, impairment: Impairment) {
        if let Some(lane) = self.lanes.get_mut(&id) {
            lane.pipe.reconfigure(impairment, now());
        }
        self.deliver(id);
    }

    pub(crate) fn remove(&mut self, id: u64) {
        if let Some(lane) = self.lanes.remove(&id) {
            let _ = self.epoll.delete(&*lane.from);
        }
    }

    fn serve(&mut self, inbox: &mpsc::Receiver<Job>) -> nix::Result<std::convert::Infallible> {
        let mut events = [EpollEvent::empty(); 64];
        loop {
            let timeout = self.catch_up()?;
            let ready = match self.epoll.wait(&mut events, timeout) {
                Err(Errno::EINTR) => 0,
                other => other?,
            };
            for event in &events[..ready] {
                match event.data() {
                    JOBS => inbox.try_iter().for_each(|job| job(self)),
                    TIMER => self.armed = None,
                    id => self.receive(id),
                }
            }
        }
    }

    /// Delivers what is due, sets the timer for what is not, and says how long to wait.
    fn catch_up(&mut self) -> nix::Result<EpollTimeout> {
        let start = now();
        for _ in 0..self.schedule.len() {
            let Some(&Reverse((due, id))) = self.schedule.peek().filter(|next| next.0.0 <= start)
            else {
                break;
            };
            self.schedule.pop();
            if let Some(lane) = self.lanes.get_mut(&id).filter(|lane| lane.wake == Some(due)) {
                lane.wake = None;
                self.deliver(id);
            }
        }
        match self.schedule.peek() {
            Some(&Reverse((due, _))) if due <= now() => return Ok(EpollTimeout::ZERO),
            Some(&Reverse((due, _))) if self.armed != Some(due) => {
                let at = Expiration::OneShot(Duration::from_nanos(due).into());
                self.timer.set(at, TimerSetTimeFlags::TFD_TIMER_ABSTIME)?;
                self.armed = Some(due);
            }
            _ => {}
        }
        Ok(EpollTimeout::NONE)
    }

    fn receive(&mut self, id: u64) {
        let Some(lane) = self.lanes.get_mut(&id) else { return };
        for _ in 0..BURST {
            match lane.from.receive(&mut self.buffer) {
                Ok(Some(length)) => {
                    lane.pipe.push(Packet(self.buffer[..length.min(BUFFER_BYTES)].into()), now())
                }
                Ok(None) => break,
                // Someone has deleted the device, and it would be ready for ever.
                Err(_) => return self.remove(id),
            }
        }
        self.deliver(id);
    }

    /// Writes out a lane's due frames, and schedules its next.
    fn deliver(&mut self, id: u64) {
        let Some(lane) = self.lanes.get_mut(&id) else { return };
        let now = now();
        for packet in std::iter::from_fn(|| lane.pipe.pop(now)).take(2 * BURST) {
            // This fails only while the device is down, when a real link would lose the frame too.
            let _ = lane.to.send(&packet.0);
        }
        if let Some(due) =
            lane.pipe.next_due().filter(|&due| lane.wake.is_none_or(|wake| due < wake))
        {
            lane.wake = Some(due);
            self.schedule.push(Reverse((due, id)));
        }
    }
}
