//! A thread that reads frames from TAP devices, and writes each one out when it is due.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashMap},
    io::Write,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, mpsc},
    time::Duration,
};

use kernel::{Context, Error, Result, tap::Tap};
use nix::{
    errno::Errno,
    sys::{
        epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout},
        eventfd::{EfdFlags, EventFd},
        timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags},
    },
    time::clock_gettime,
};

use crate::{
    Frame, Lateness, Watch,
    frame::Packet,
    medium::{Medium, Port},
    rng::is_housekeeping,
};

const JOBS: u64 = u64::MAX;
const TIMER: u64 = u64::MAX - 1;
/// Frames moved for one device before the others get a turn.
const BURST: usize = 16;
/// A CPU is slow to wake from a sleep this long, so the thread wakes [`EARLY`] and polls for the rest.
const LONG_SLEEP: u64 = 800_000;
const EARLY: u64 = 200_000;
/// The largest super-packet, with its headers.
const BUFFER_BYTES: usize = (64 << 10) + 256;
/// A packet longer than this keeps the buffer that it was read into, and a shorter one is copied.
const COPIED_BYTES: usize = 16 << 10;
/// Such buffers are kept for reuse, up to this many.
const SPARE_BUFFERS: usize = 256;

/// Nanoseconds on the clock that the timer uses.
pub(crate) fn now() -> u64 {
    let time = clock_gettime(nix::time::ClockId::CLOCK_MONOTONIC).expect("the monotonic clock");
    Duration::from(time).as_nanos() as u64
}

type Job = Box<dyn FnOnce(&mut Media) + Send>;
/// Told when the thread has fallen behind.
pub(crate) type Alarm = Arc<dyn Fn(Lateness) + Send + Sync>;

/// The handle on a worker thread.
pub(crate) struct Worker {
    jobs: mpsc::Sender<Job>,
    bell: Arc<EventFd>,
}

impl Worker {
    pub(crate) fn start(alarm: Alarm) -> Result<Self> {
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
        let media = HashMap::new();
        let schedule = BinaryHeap::new();
        let watch = Watch::default();
        let mut media = Media {
            epoll,
            timer,
            armed: None,
            woke_early_for: None,
            media,
            schedule,
            buffers: Vec::new(),
            watch,
            alarm,
        };
        let work = move || {
            kernel::limits::prefer_this_thread();
            // Without this thread its links would carry nothing while the process looked well. When the
            // process ends, the daemon raises an alert, and `corectl restart` makes the links again.
            if let Ok(Err(errno)) = catch_unwind(AssertUnwindSafe(|| media.serve(&inbox))) {
                // Unlike `eprintln!`, this survives a full disk.
                let _ =
                    writeln!(std::io::stderr(), "core-fabric: the link engine has failed: {errno}");
            }
            std::process::exit(1);
        };
        std::thread::Builder::new().name("link-engine".into()).spawn(work).doing(DOING)?;
        Ok(Self { jobs, bell })
    }

    /// Runs `job` on the thread, between frames, and waits for its result.
    pub(crate) fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Media) -> T + Send + 'static,
    ) -> Result<T> {
        const DOING: &str = "reach an engine thread";
        let (reply, result) = mpsc::channel();
        let _ = self.jobs.send(Box::new(move |media| drop(reply.send(job(media)))));
        self.bell.write(1).doing(DOING)?;
        result.recv().map_err(|_| Error::other(DOING, "it has ended"))
    }
}

/// What a worker thread owns.
pub(crate) struct Media {
    epoll: Epoll,
    timer: TimerFd,
    armed: Option<u64>,
    /// The time that the timer was set [`EARLY`] for.
    woke_early_for: Option<u64>,
    media: HashMap<u32, Medium>,
    /// (time, medium). An entry that is not its medium's `wake` is stale.
    schedule: BinaryHeap<Reverse<(u64, u32)>>,
    buffers: Vec<Vec<u8>>,
    watch: Watch,
    alarm: Alarm,
}

impl Media {
    pub(crate) fn insert(&mut self, id: u32, medium: Medium) {
        self.media.insert(id, medium);
    }

    pub(crate) fn remove(&mut self, id: u32) {
        let ports =
            self.media.remove(&id).into_iter().flat_map(|medium| medium.ports.into_values());
        for port in ports {
            let _ = self.epoll.delete(&*port.tap);
        }
    }

    /// Lets `change` at a medium, and then sees to what has become due.
    pub(crate) fn with<T>(&mut self, id: u32, change: impl FnOnce(&mut Medium) -> T) -> Option<T> {
        let outcome = self.media.get_mut(&id).map(change);
        self.deliver(id);
        outcome
    }

    /// Makes a medium read the device `index`.
    pub(crate) fn attach(&mut self, id: u32, index: u32, tap: Arc<Tap>) -> Result<()> {
        let event = EpollEvent::new(EpollFlags::EPOLLIN, u64::from(id) << 32 | u64::from(index));
        self.epoll.add(&*tap, event).doing("watch a TAP device")?;
        self.with(id, |medium| medium.ports.insert(index, Port::new(tap)));
        Ok(())
    }

    pub(crate) fn detach(&mut self, id: u32, index: u32) {
        if let Some(port) = self.with(id, |medium| medium.detach(index)).flatten() {
            let _ = self.epoll.delete(&*port.tap);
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
                    port => self.receive((port >> 32) as u32, port as u32),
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
            if let Some(medium) = self.media.get_mut(&id).filter(|medium| medium.wake == Some(due))
            {
                medium.wake = None;
                self.deliver(id);
            }
        }
        if let Some(lateness) = self.watch.report(start) {
            (self.alarm)(lateness);
        }
        let next_frame = self.schedule.peek().map(|next| next.0.0);
        match [next_frame, self.watch.next_due()].into_iter().flatten().min() {
            Some(due)
                if due <= now() || self.woke_early_for == Some(due) && due <= now() + EARLY =>
            {
                return Ok(EpollTimeout::ZERO);
            }
            Some(due) => {
                if due > now() + LONG_SLEEP {
                    self.woke_early_for = Some(due);
                }
                let due = if self.woke_early_for == Some(due) { due - EARLY } else { due };
                if self.armed == Some(due) {
                    return Ok(EpollTimeout::NONE);
                }
                let at = Expiration::OneShot(Duration::from_nanos(due).into());
                self.timer.set(at, TimerSetTimeFlags::TFD_TIMER_ABSTIME)?;
                self.armed = Some(due);
            }
            None => {}
        }
        Ok(EpollTimeout::NONE)
    }

    fn receive(&mut self, id: u32, index: u32) {
        let Some(medium) = self.media.get_mut(&id) else { return };
        for count in 1..=BURST {
            let Some(port) = medium.ports.get_mut(&index) else { return };
            let mut buffer = self.buffers.pop().unwrap_or_else(|| Vec::with_capacity(BUFFER_BYTES));
            match port.tap.receive(&mut buffer) {
                Ok(true) => {}
                Ok(false) => {
                    port.behind_since = None;
                    self.buffers.push(buffer);
                    break;
                }
                // Someone has deleted the device, and it would be ready for ever.
                Err(_) => return self.detach(id, index),
            }
            let now = now();
            if count == BURST {
                port.behind_since = port.tap.has_more().then(|| port.behind_since.unwrap_or(now));
            }
            if buffer.len() > COPIED_BYTES {
                medium.push(index, Packet(buffer), now);
            } else {
                medium.push(index, Packet(buffer.clone()), now);
                self.buffers.push(buffer);
            }
        }
        self.deliver(id);
    }

    /// Writes out a medium's due frames, and schedules its next.
    fn deliver(&mut self, id: u32) {
        let Some(medium) = self.media.get_mut(&id) else { return };
        for _ in 0..2 * BURST {
            let now = now();
            let Some((packet, behind)) = medium.deliver(now) else { break };
            // Kernels send these while the machine is busy starting nodes, and nobody times them.
            if !is_housekeeping(packet.bytes()) {
                self.watch.count(behind, now);
            }
            let Packet(buffer) = packet;
            if buffer.capacity() >= BUFFER_BYTES && self.buffers.len() < SPARE_BUFFERS {
                self.buffers.push(buffer);
            }
        }
        if let Some(due) =
            medium.next_due().filter(|&due| medium.wake.is_none_or(|wake| due < wake))
        {
            medium.wake = Some(due);
            self.schedule.push(Reverse((due, id)));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::{env, process::Command};

    use super::*;

    #[test]
    fn a_panic_in_an_engine_thread_ends_the_process() {
        const IS_CHILD: &str = "FERROCORE_PANICKING_ENGINE";
        if env::var_os(IS_CHILD).is_some() {
            let worker = Worker::start(Arc::new(|_| {})).unwrap();
            let _ = worker.run(|_| panic!("a fault in the engine"));
            std::thread::sleep(Duration::from_secs(30));
            return;
        }
        let name = std::thread::current().name().unwrap().to_owned();
        let mut child = Command::new(env::current_exe().unwrap());
        let ended =
            child.args(["--exact", &name, "--nocapture"]).env(IS_CHILD, "1").output().unwrap();
        assert!(String::from_utf8_lossy(&ended.stderr).contains("a fault in the engine"));
        assert_eq!(ended.status.code(), Some(1));
    }
}
