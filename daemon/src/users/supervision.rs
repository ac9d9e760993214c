//! Watching the users' workspaces for idleness, fork bombs and broadcast storms.

use std::{
    collections::HashMap,
    sync::{Arc, Weak, atomic::Ordering},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use axum::http::Method;
use host::users::{Backlog, Running, User, end_fork_bomb, end_storms};

use super::{Users, private_api};

const TICK: Duration = Duration::from_millis(50);
/// After a search for storms that has found none, the next waits this many times as long as that one took.
const PAUSE_FACTOR: u32 = 5;
const MAX_PAUSE: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Supervisor {
    backlog: Backlog,
    next_search: Option<Instant>,
    /// By the user's number.
    stops: HashMap<u32, JoinHandle<()>>,
}

impl Users {
    /// Starts the thread that does it, unless that runs. A daemon whose users never come has no such thread.
    pub(super) fn supervise(self: &Arc<Self>) {
        self.supervision.call_once(|| {
            let users = Arc::downgrade(self);
            let thread = thread::Builder::new().name("users".into());
            if let Err(error) = thread.spawn(move || Supervisor::default().run(&users)) {
                tracing::error!("idle users, fork bombs and storms will not be noticed: {error}");
            }
        });
    }

    fn alert(self: &Arc<Self>, user: &User, message: String) {
        tracing::warn!(user = user.name, "{message}");
        let (users, user) = (self.clone(), user.clone());
        self.runtime.spawn(async move {
            let tell = || users.call::<()>(&user, (Method::POST, private_api::ALERT), &message);
            // The user's daemon may have been ended with the rest.
            if tell().await.is_err() {
                tokio::time::sleep(MAX_PAUSE).await;
                let _ = tell().await;
            }
        });
    }
}

impl Supervisor {
    fn run(mut self, users: &Weak<Users>) {
        // It has to act when the machine is at its busiest.
        kernel::priority::prefer_this_thread();
        while let Some(users) = users.upgrade() {
            self.stops.retain(|_, stop| !stop.is_finished());
            let mut present = Vec::new();
            for user in users.all() {
                if let Some(running) = users.presence(&user).running() {
                    self.look_at(&users, &user, &running);
                    present.push((user, running));
                }
            }
            self.look_for_storms(&users, &present);
            drop(users);
            thread::sleep(if present.is_empty() { MAX_PAUSE } else { TICK });
        }
    }

    fn look_at(&mut self, users: &Arc<Users>, user: &User, running: &Arc<Running>) {
        let quota = users.config.users.quota_of(&user.name);
        if let Some(message) = quota.processes.and_then(|most| end_fork_bomb(running, most)) {
            users.alert(user, message);
        }
        let presence = users.presence(user);
        let is_idle = quota.idle.is_some_and(|most| presence.is_idle(user, most));
        let is_over =
            (is_idle || running.init.has_ended()) && !users.is_closing.load(Ordering::Relaxed);
        if is_over && !self.stops.contains_key(&user.number) {
            let (name, running) = (user.name.clone(), running.clone());
            let why = if is_idle { "has been idle, and is stopped" } else { "has ended" };
            tracing::info!(user = name, "the user's daemon {why}");
            let stop = move || {
                presence
                    .stop_this(&running)
                    .unwrap_or_else(|error| tracing::warn!(user = name, "{error}"))
            };
            self.stops
                .extend(thread::Builder::new().spawn(stop).ok().map(|own| (user.number, own)));
        }
    }

    fn look_for_storms(&mut self, users: &Arc<Users>, present: &[(User, Arc<Running>)]) {
        let began = Instant::now();
        if present.is_empty()
            || self.next_search.is_some_and(|due| began < due)
            || !self.backlog.has_overflowed()
        {
            return;
        }
        let messages = end_storms(&Vec::from_iter(present.iter().map(|(_, running)| &**running)));
        let is_calm = messages.iter().all(Option::is_none);
        self.next_search = is_calm.then(|| began + (began.elapsed() * PAUSE_FACTOR).min(MAX_PAUSE));
        for ((user, _), message) in present.iter().zip(messages) {
            message.into_iter().for_each(|message| users.alert(user, message));
        }
    }
}
