//! `core-fabric`'s main thread, which takes the daemon's requests.

use std::{
    fs::File,
    io::Write,
    os::fd::AsFd,
    process::ExitCode,
    sync::{Arc, Mutex},
};

use kernel::{
    Context, Result, lock,
    seqpacket::{Connection, Packet},
    wait_readable,
};
use nix::errno::Errno;
use serde_json::{Value, json};

use crate::{
    engine::Engine,
    memory_file,
    protocol::{LISTENER_FD, MAX_BYTES, REVISION, Reply, Request},
    trace_transfer,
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
        let line = format!("{}\n", json!(lateness));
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
        let Some(packet) = client.receive(MAX_BYTES)? else { break };
        let reply: Reply<Value> =
            answer(packet, engine, reports).map_err(|error| error.to_string());
        client.send(&serde_json::to_vec(&reply).doing("write a reply")?, &[])?;
    }
    Ok(())
}

fn answer(mut packet: Packet, engine: &mut Engine, reports: &Reports) -> Result<Value> {
    const READING: &str = "read a request";
    let mut descriptor = || packet.fds.pop().ok_or(Errno::EMFILE).doing(READING);
    match serde_json::from_slice(&packet.bytes).doing(READING)? {
        Request::Hello => *lock(reports) = descriptor().ok().map(File::from),
        Request::SetRelay(relay) => engine.set_relay(&relay)?,
        Request::SetBus(id, settings) => engine.set_bus(id, settings)?,
        Request::JoinBus(id, device) => engine.join_bus(id, &device)?,
        Request::SetAir(id, settings, seed) => engine.set_air(id, settings, seed)?,
        Request::JoinAir(id, radio) => engine.join_air(id, &radio)?,
        Request::Except(id, pair, exception) => engine.except(id, pair, *exception)?,
        Request::Place(moves) => engine.place(&moves)?,
        Request::Release(id) => engine.release(id)?,
        Request::Play(id) => engine.play(id, trace_transfer::unpack(descriptor()?)?.into())?,
        Request::RewindTraces => engine.rewind_traces()?,
        Request::Log(id) => engine.log(id, descriptor()?)?,
        Request::Tallies(devices) => return Ok(json!(engine.port_counters(&devices)?)),
        Request::SetSwitch(id, settings) => engine.set_switch(id, settings)?,
        Request::SetSwitchPort(id, device, port) => engine.set_switch_port(id, &device, port)?,
        Request::SwitchStatus(id, with_addresses) => {
            memory_file::write(&descriptor()?.into(), &engine.switch_status(id, with_addresses)?)?
        }
        Request::SetSpectrum => engine.set_spectrum(memory_file::read(descriptor()?.into())?)?,
        Request::SpectrumStatus => {
            memory_file::write(&descriptor()?.into(), &engine.spectrum_status()?)?
        }
        Request::Capture(radio) => engine.capture(radio, descriptor()?)?,
        Request::AreTreesSettled => return Ok(json!(engine.are_trees_settled()?)),
        Request::Revision => return Ok(json!(REVISION)),
        Request::Lateness => return Ok(json!(engine.lateness()?)),
    }
    Ok(json!([]))
}
