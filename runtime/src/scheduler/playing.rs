//! Playing mobility and the timeline as the clock runs.

use std::{
    sync::{Arc, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use api::{CheckOutcome, CheckResult, ClockView, PlayerAction, PlayerView, TimelineView};
use kernel::{Context, lock};
use scenario::{
    Time, did_you_mean,
    schedule::{Action, Player, Schedule, Tick},
};

use super::{Scheduler, State, Task, Tasks, TimelineJob};
use crate::{Error, Result, events::EventKind, journal::Entry};

/// Users are told when the clock's work is this late, and again each time that doubles.
const NOTABLE_LAG: Duration = Duration::from_millis(250);

/// How often a fabric that has missed a move is told again.
const RETRY: Duration = Duration::from_millis(500);

impl Scheduler {
    /// Starts the clock, and the thread that keeps to it.
    pub(crate) fn start(self: &Arc<Self>) -> Result<()> {
        let mut state = lock(&self.state);
        if !state.has_thread {
            let scheduler = self.clone();
            let thread = std::thread::Builder::new().name("scenario-clock".into());
            thread.spawn(move || scheduler.keep_time()).doing("start the scenario clock")?;
            state.has_thread = true;
        }
        state.clock.start();
        self.emit_clock(&mut state);
        Ok(())
    }

    fn keep_time(&self) {
        kernel::priority::prefer_this_thread();
        loop {
            let mut state = lock(&self.state);
            let now = state.clock.now();
            if state.is_closed {
                return;
            } else if self.play_next(&mut state, now) {
                // Lets others at the lock, however far behind it is.
                drop(state);
                std::thread::yield_now();
                continue;
            }
            let next = state.playback.next_due().and_then(|due| state.clock.moment_of(due));
            let next = next.filter(|_| !state.tasks.is_backlogged());
            let mut wait =
                next.map_or(Duration::MAX, |next| next.saturating_duration_since(Instant::now()));
            if state.is_fabric_behind && self.tell_fabric(&mut state, &[]).is_err() {
                wait = wait.min(RETRY);
            }
            drop(self.bell.wait_timeout(state, wait).unwrap_or_else(PoisonError::into_inner));
        }
    }

    /// Plays the next tick if it is due by `now`. None is ever skipped, so that each run of a
    /// scenario has the same contacts.
    fn play_next(&self, state: &mut State, now: Time) -> bool {
        let may_play = state.clock.is_running() && !state.tasks.is_backlogged();
        let tick = may_play.then(|| state.playback.tick(now)).flatten();
        tick.map(|tick| self.play(state, tick)).is_some()
    }

    /// The state, with everything that is due played.
    pub(super) fn caught_up(&self) -> MutexGuard<'_, State> {
        let mut state = lock(&self.state);
        let now = state.clock.now();
        while self.play_next(&mut state, now) {}
        if state.clock.is_running() && !state.tasks.is_backlogged() {
            state.played = Some(now);
        }
        state
    }

    fn play(&self, state: &mut State, tick: Tick) {
        let time = tick.time;
        let began = Instant::now();
        let due = state.clock.moment_of(time).unwrap_or(began);
        let moved = self.shift_regardless(state, time, &tick.moves);
        let moved = moved.map(|()| String::new()).map_err(|error| error.to_string());
        if tick.ticked {
            state.tasks.mobility_lag.count(due);
        }
        for (model, transition) in tick.transitions {
            // Only while a player plays does its saved progress say where its nodes are.
            let place = |(node, _): &(_, _)| Some((*node, state.space.position(*node)?));
            self.callbacks
                .journal
                .note(|| Entry::Moved(model.trajectories.iter().filter_map(place).collect()));
            let player = state.playback.players().iter().find(|p| Arc::ptr_eq(&p.model, &model));
            if let Some(player) = player {
                (self.callbacks.emit)(EventKind::Mobility(view(player, time)));
            }
            (self.callbacks.send)(TimelineJob::Script(model, transition));
        }
        let schedule = state.playback.schedule().clone();
        for (index, action) in tick.actions {
            let series = &schedule.timeline[index];
            let title = series.title.clone();
            let is_trace = series.is_trace();
            let number = state.tasks.begin(&title, &action, time);
            let task = Task { number, title, action, at: time, due, is_trace };
            if let Action::Move(node, position) = task.action {
                self.callbacks.journal.note(|| Entry::Moved(vec![(node, position)]));
                state.tasks.fire(&task);
                self.record(state, &task, moved.clone(), began);
            } else {
                (self.callbacks.send)(TimelineJob::Task(task.into()));
            }
        }
        state.played = state.played.max(state.clock.is_running().then_some(time));
        self.note_timing(state);
        let lag = state.tasks.mobility_lag.worst.max(state.tasks.timeline_lag.worst);
        if lag > NOTABLE_LAG.max(2 * state.reported_lag) {
            state.reported_lag = lag;
            let message = format!(
                "mobility or the timeline has been {} ms behind the scenario clock: this machine is overloaded, or an edit held it up",
                lag.as_millis()
            );
            (self.callbacks.emit)(EventKind::Alert(message.into()));
        }
    }

    /// Notes that `task` has taken effect, or if it takes a while, has begun.
    pub(crate) fn fired(&self, task: &Task) {
        self.take_up(|tasks| tasks.fire(task));
    }

    /// Notes that `task` will not run, and has no result.
    pub(crate) fn skipped(&self, task: &Task) {
        self.take_up(|tasks| tasks.forget(task));
    }

    fn take_up(&self, note: impl FnOnce(&mut Tasks)) {
        let mut state = lock(&self.state);
        if state.tasks.is_backlogged() {
            self.bell.notify_all();
        }
        note(&mut state.tasks);
        self.note_timing(&mut state);
    }

    /// Notes how `task` has ended.
    pub(crate) fn finished(&self, task: &Task, verdict: CheckOutcome, began: Instant) {
        self.record(&mut lock(&self.state), task, verdict, began);
    }

    fn record(&self, state: &mut State, task: &Task, verdict: CheckOutcome, began: Instant) {
        // What a stop cuts short has not failed.
        if state.is_closed {
            return;
        }
        let result = CheckResult {
            at: Some(task.at),
            ..CheckResult::of(task.title.to_string(), verdict, began.elapsed())
        };
        if state.tasks.end(task, &result) {
            self.callbacks.journal.note(|| Entry::Result(result.clone().into()));
        }
        if state.tasks.under_way.remove(&task.number).is_some() {
            self.note_timing(state);
        }
        if !result.passed {
            tracing::warn!("at {}, {} failed: {}", task.at, result.name, result.detail);
        }
        if !(task.is_trace && result.passed) {
            (self.callbacks.emit)(EventKind::Timeline(result));
        }
    }

    /// Goes on with another schedule, from now.
    pub(crate) fn reschedule(&self, schedule: Arc<Schedule>) {
        let mut state = self.caught_up();
        state.clock.set_limit(schedule.duration());
        state.playback = state.playback.succeed(schedule, state.played);
        self.note_timing(&mut state);
        self.bell.notify_all();
    }

    pub(crate) fn set_paused(&self, is_paused: bool) {
        let mut state = self.caught_up();
        if state.clock.is_paused() != is_paused {
            state.clock.set_paused(is_paused);
            self.emit_clock(&mut state);
        }
    }

    fn emit_clock(&self, state: &mut State) {
        self.note_timing(state);
        let time = state.clock.now();
        let paused = state.clock.is_paused();
        (self.callbacks.emit)(EventKind::Clock { time, paused });
        self.bell.notify_all();
    }

    /// Starts, pauses or stops the entry of `mobility` called `name`.
    pub(crate) fn control(&self, name: &str, action: PlayerAction) -> Result<()> {
        let mut state = self.caught_up();
        let mut tick = Tick { time: state.clock.now(), ..Tick::default() };
        let players = state.playback.players();
        let Some(player) = players.iter_mut().find(|player| player.model.name == name) else {
            let hint = did_you_mean(name, players.iter().map(|player| player.model.name.as_str()));
            return Err(Error::NotFound(format!("there is no mobility `{name}`; {hint}")));
        };
        match action {
            PlayerAction::Start => player.start(&mut tick),
            PlayerAction::Pause => player.pause(&mut tick),
            PlayerAction::Stop => player.stop(&mut tick),
        }
        self.play(&mut state, tick);
        self.bell.notify_all();
        Ok(())
    }

    /// The time up to which everything has been played, unless nothing has been yet.
    pub(crate) fn played(&self) -> Option<Time> {
        self.caught_up().played
    }

    pub(crate) fn clock(&self) -> ClockView {
        let mut state = lock(&self.state);
        let time = state.clock.now();
        ClockView {
            time,
            nanoseconds: time.nanos(),
            paused: state.clock.is_paused(),
            left: state.playback.schedule().end().map(|end| end - time),
            mobility: state.playback.players().iter().map(|player| view(player, time)).collect(),
            timeline_lag: state.tasks.timeline_lag.summary(),
            mobility_lag: state.tasks.mobility_lag.summary(),
        }
    }

    /// What has come of the timeline, less its first `skip` results.
    pub(crate) fn timeline(&self, skip: usize) -> TimelineView {
        let state = lock(&self.state);
        let end = state.playback.schedule().end();
        let is_over = |end| {
            let all_played = state.playback.next_due().is_none_or(|due| due > end);
            state.clock.now() >= end && all_played && !state.tasks.is_busy(end)
        };
        TimelineView {
            ended: end.is_none_or(is_over),
            commands: state.tasks.commands(end.unwrap_or_default()),
            results: state.tasks.results.get(skip..).unwrap_or_default().into(),
        }
    }
}

fn view(player: &Player, now: Time) -> PlayerView {
    PlayerView {
        name: player.model.name.clone(),
        state: player.state(),
        time: player.progress(now),
        length: player.model.length,
        node_count: player.model.trajectories.len(),
    }
}
