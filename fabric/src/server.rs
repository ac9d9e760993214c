//! `core-fabric`'s main thread, which takes the daemon's requests.

use std::{os::fd::AsFd, process::ExitCode};

use kernel::{Context, Result, seqpacket::Connection, wait_readable};

use crate::{
    engine::Engine,
    protocol::{LISTENER_FD, MAX_BYTES, Reply, Request},
};

/// Runs `core-fabric`. Its argument, the socket's path, is there for `ps` to show.
pub fn main() -> ExitCode {
    let Ok(listener) = kernel::inherited(LISTENER_FD) else {
        eprintln!(
            "core-fabric holds a session's links. core-daemon starts it; it is not run by hand."
        );
        return ExitCode::from(2);
    };
    if let Err(error) = kernel::limits::raise_open_files() {
        eprintln!("core-fabric: {error}");
    }
    let mut engine = Engine::default();
    // The links keep working between one daemon and the next.
    loop {
        let client = Connection::accept(listener.as_fd());
        if let Err(error) = client.and_then(|client| serve(&client, &mut engine)) {
            eprintln!("core-fabric: {error}");
        }
    }
}

fn serve(client: &Connection, engine: &mut Engine) -> Result<()> {
    while wait_readable(client.as_fd(), None)? {
        let Some(packet) = client.receive(MAX_BYTES)? else { break };
        let outcome =
            serde_json::from_slice(&packet.bytes).doing("read a request").and_then(|request| {
                match request {
                    Request::Hello => Ok(()),
                    Request::SetRelay(relay) => engine.set_relay(&relay),
                    Request::RemoveRelay(link) => engine.remove_relay(link),
                }
            });
        let reply: Reply = outcome.map_err(|error| error.to_string());
        client.send(&serde_json::to_vec(&reply).doing("write a reply")?, &[])?;
    }
    Ok(())
}
