//! `core-fabric`'s main thread, which takes the daemon's requests.

use std::{
    fs::File,
    io::Write,
    os::fd::AsFd,
    process::ExitCode,
    sync::{Arc, Mutex},
};

use kernel::{Context, Result, lock, seqpacket::Connection, wait_readable};

use crate::{
    engine::Engine,
    protocol::{LISTENER_FD, MAX_BYTES, Reply, Request},
};

/// Where to say that the engine has fallen behind.
type Reports = Arc<Mutex<Option<File>>>;

/// Runs `core-fabric`. Its argument, the socket's path, is there for `ps` to show.
pub fn main() -> ExitCode {
    let Ok(listener) = kernel::inherited(LISTENER_FD) else {
        const ABOUT: &str =
            "core-fabric holds a session's links. core-daemon starts it; it is not run by hand.";
        if std::env::args().any(|argument| argument == "--help" || argument == "-h") {
            println!("{ABOUT}");
            return ExitCode::SUCCESS;
        }
        eprintln!("{ABOUT}");
        return ExitCode::from(2);
    };
    if let Err(error) = kernel::limits::raise_open_files() {
        eprintln!("core-fabric: {error}");
    }
    let reports = Reports::default();
    let listening = reports.clone();
    let mut engine = Engine::new(Arc::new(move |lateness| {
        // The pipe never blocks, so a daemon that is slow or gone costs only its reports.
        let line = format!("{}\n", serde_json::json!(lateness));
        listening
            .lock()
            .iter()
            .flat_map(|pipe| pipe.as_ref())
            .for_each(|mut pipe| drop(pipe.write(line.as_bytes())));
    }));
    // The links keep working between one daemon and the next.
    loop {
        let client = Connection::accept(listener.as_fd());
        if let Err(error) = client.and_then(|client| serve(&client, &mut engine, &reports)) {
            // Unlike `eprintln!`, this survives a full disk.
            let _ = writeln!(std::io::stderr(), "core-fabric: {error}");
        }
    }
}

fn serve(client: &Connection, engine: &mut Engine, reports: &Reports) -> Result<()> {
    while wait_readable(client.as_fd(), None)? {
        let Some(mut packet) = client.receive(MAX_BYTES)? else { break };
        let outcome =
            serde_json::from_slice(&packet.bytes).doing("read a request").and_then(|request| {
                match request {
                    Request::Hello => *lock(reports) = packet.fds.pop().map(File::from),
                    Request::SetRelay(relay) => engine.set_relay(&relay)?,
                    Request::SetBus(id, settings) => engine.set_bus(id, settings)?,
                    Request::JoinBus(id, device) => engine.join_bus(id, &device)?,
                    Request::SetAir(id, settings, seed) => engine.set_air(id, settings, seed)?,
                    Request::JoinAir(id, radio) => engine.join_air(id, &radio)?,
                    Request::Except(id, pair, exception) => engine.except(id, pair, *exception)?,
                    Request::Place(moves) => engine.place(&moves)?,
                    Request::Release(id) => engine.release(id)?,
                    Request::Tallies(devices) => return engine.port_counters(&devices),
                }
                Ok(Vec::new())
            });
        let reply: Reply = outcome.map_err(|error| error.to_string());
        client.send(&serde_json::to_vec(&reply).doing("write a reply")?, &[])?;
    }
    Ok(())
}
