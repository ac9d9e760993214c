//! How an engine thread waits for frames, for their times of delivery, and for jobs. Times are in nanoseconds.

use std::{os::fd::AsFd, time::Duration};

use nix::{
    errno::Errno,
    sys::{
        epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout},
        eventfd::EventFd,
        timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags},
    },
};

use crate::clock::now;

/// The token of the bell that announces jobs.
pub(super) const JOBS: u64 = u64::MAX;
/// The timer's token, which asks for nothing.
pub(super) const TIMER: u64 = u64::MAX - 1;
/// A CPU is slow to wake from a sleep this long, so the thread wakes [`EARLY`] and polls for the rest.
const LONG_SLEEP: u64 = 800_000;
const EARLY: u64 = 200_000;

pub(super) struct Waiter {
    epoll: Epoll,
    /// Unlike a poll timeout, a timerfd has no slack.
    timer: TimerFd,
    armed: Option<u64>,
    /// The time that the timer was set [`EARLY`] for.
    woke_early_for: Option<u64>,
}

impl Waiter {
    pub(super) fn new(bell: &EventFd) -> nix::Result<Self> {
        let timer = TimerFd::new(ClockId::CLOCK_MONOTONIC, TimerFlags::TFD_CLOEXEC)?;
        let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
        let edge = EpollFlags::EPOLLIN | EpollFlags::EPOLLET;
        epoll.add(bell, EpollEvent::new(edge, JOBS))?;
        epoll.add(&timer, EpollEvent::new(edge, TIMER))?;
        Ok(Self { epoll, timer, armed: None, woke_early_for: None })
    }

    /// Has `token` reported for as long as `device` has a frame to read.
    pub(super) fn watch(&self, device: impl AsFd, token: u64) -> nix::Result<()> {
        self.epoll.add(device, EpollEvent::new(EpollFlags::EPOLLIN, token))
    }

    pub(super) fn unwatch(&self, device: impl AsFd) {
        let _ = self.epoll.delete(device);
    }

    /// Sees to it that a sleep ends by `due`, and says whether there is time for one.
    pub(super) fn may_sleep_until(&mut self, due: Option<u64>) -> nix::Result<bool> {
        let Some(due) = due else { return Ok(true) };
        let now = now();
        if due > now + LONG_SLEEP {
            self.woke_early_for = Some(due);
        }
        let wake = if self.woke_early_for == Some(due) { due - EARLY } else { due };
        if wake > now && self.armed.replace(wake) != Some(wake) {
            let at = Expiration::OneShot(Duration::from_nanos(wake).into());
            self.timer.set(at, TimerSetTimeFlags::TFD_TIMER_ABSTIME)?;
        }
        Ok(wake > now)
    }

    /// Fills `events` with what is ready, and says how many that is. If it `may_sleep`, it waits for the first.
    pub(super) fn ready(&self, events: &mut [EpollEvent], may_sleep: bool) -> nix::Result<usize> {
        let timeout = if may_sleep { EpollTimeout::NONE } else { EpollTimeout::ZERO };
        match self.epoll.wait(events, timeout) {
            Err(Errno::EINTR) => Ok(0),
            other => other,
        }
    }
}
