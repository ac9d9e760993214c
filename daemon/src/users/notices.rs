//! What a user's daemon has to tell its user while no session runs. It is told when one next does.

use std::{fs, io::Write, path::PathBuf, sync::Arc};

use runtime::{Registry, events::EventKind};
use scenario::State;
use tokio::sync::broadcast::error::RecvError;

fn file(registry: &Registry) -> PathBuf {
    registry.config().session_root.join(".ferrocore-notices")
}

/// Keeps `message` for later, even for the next daemon.
pub(crate) fn leave(registry: &Registry, message: &str) {
    tracing::warn!("{message}");
    let opened = fs::File::options().create(true).append(true).open(file(registry));
    let _ = opened.and_then(|mut file| {
        file.write_all(format!("{}\n", message.replace('\n', " ")).as_bytes())
    });
}

/// Raises what has been left as alerts, in the next session that starts. It never ends.
pub(crate) fn deliver(registry: Arc<Registry>) -> impl Future<Output = ()> {
    let mut events = registry.events();
    async move {
        loop {
            let session = match events.recv().await {
                Ok(event) if matches!(event.what, EventKind::State { state: State::Runtime }) => {
                    event.session
                }
                Err(RecvError::Closed) => return,
                _ => continue,
            };
            if let (Ok(session), Ok(text)) =
                (registry.session(session), fs::read_to_string(file(&registry)))
            {
                text.lines()
                    .for_each(|line| session.emit(EventKind::Alert(line.to_owned().into())));
                let _ = fs::remove_file(file(&registry));
            }
        }
    }
}
