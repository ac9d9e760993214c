//! Starting a session while showing how far it has got.

use std::time::Instant;

use anyhow::Result;
use daemon::api::{Happening, SessionSummary};
use indicatif::{ProgressBar, ProgressStyle};

use crate::{
    client::Client,
    output::{count, note},
};

/// Starts the session `id`, with a progress bar if standard error is a terminal.
pub(crate) fn start(daemon: &Client, id: u32) -> Result<SessionSummary> {
    let began = Instant::now();
    let style = ProgressStyle::with_template("{msg:13} [{bar:40.cyan/blue}] {percent:>3}%")?
        .progress_chars("=> ");
    let bar = ProgressBar::new(1).with_style(style).with_message("starting");
    if !bar.is_hidden() {
        let (bar, events) = (bar.clone(), daemon.events(id)?);
        std::thread::spawn(move || {
            for event in events.take_while(|_| !bar.is_finished()) {
                match event.what {
                    Happening::Progress { stage, done, total } => {
                        bar.update(|state| {
                            (state.set_len(total as u64), state.set_pos(done as u64)).1
                        });
                        bar.set_message(stage);
                    }
                    Happening::State { state } => bar.set_message(state.word()),
                    _ => {}
                }
            }
        });
    }
    let outcome = daemon.session(id).at("start").post::<SessionSummary>(&());
    bar.finish_and_clear();
    let session = outcome?;
    let (nodes, links) = (count(session.node_count, "node"), count(session.link_count, "link"));
    note!(
        "session {id} is up in {:.2} s: {nodes}, {links}, {}",
        began.elapsed().as_secs_f64(),
        session.dir.display()
    );
    Ok(session)
}
