//! Starting a session while showing how far it has got.

use std::{
    sync::mpsc,
    time::{Duration, Instant},
};

use anyhow::Result;
use api::{Alert, EventKind, SessionSummary};
use indicatif::{ProgressBar, ProgressStyle};
use scenario::State;

use crate::{
    client::Client,
    output::{count, note},
};

/// Starts the session `id`, with a progress bar if standard error is a terminal.
pub(crate) fn start(daemon: &Client, id: u32, shows_alerts: bool) -> Result<SessionSummary> {
    let began = Instant::now();
    let style = ProgressStyle::with_template("{msg:13} [{bar:40.cyan/blue}] {percent:>3}%")?
        .progress_chars("=> ");
    let bar = ProgressBar::new(1).with_style(style).with_message("starting");
    let shown = bar.clone();
    let events = daemon.events(id)?;
    let (done, finished) = mpsc::channel::<()>();
    std::thread::spawn(move || {
        for event in events {
            match event.what {
                EventKind::Progress { stage, done, total } => {
                    shown.update(|state| {
                        (state.set_len(total as u64), state.set_pos(done as u64)).1
                    });
                    shown.set_message(stage);
                }
                EventKind::Alert(Alert { message, .. }) if shows_alerts => {
                    shown.suspend(|| note!("warning: {message}"))
                }
                EventKind::State { state: State::Runtime | State::Shutdown } => break,
                EventKind::State { state } => shown.set_message(state.word()),
                _ => {}
            }
        }
        drop(done);
    });
    let outcome = daemon.session(id).at("start").post::<SessionSummary>(&());
    // The reply may overtake the last events.
    let _ = finished.recv_timeout(Duration::from_millis(200));
    bar.finish_and_clear();
    let session = outcome?;
    let nodes = count(session.node_count, "node");
    let links = count(session.link_count, "link");
    note!(
        "session {id} is up in {:.2} s: {nodes}, {links}, {}",
        began.elapsed().as_secs_f64(),
        session.dir.display()
    );
    Ok(session)
}
