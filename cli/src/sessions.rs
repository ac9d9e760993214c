//! `up`, `down`, `ls` and `show`.

mod switches;

use std::{process::ExitCode, sync::mpsc, time::Duration};

use anyhow::{Context, Result};
use api::{
    Alert, EventKind, LinkView, NodeState, NodeView, RestartRequest, Restarted, SessionSummary,
    SessionView, SwitchView,
};
use scenario::{Geo, NodeType, State};
use signal_hook::iterator::Signals;

use crate::{
    Usage,
    arguments::{Format, Start, Target},
    check,
    client::Client,
    edit::place,
    output::{self, note, row, say, spaced},
    progress,
};

pub(crate) fn up(target: &Target, start: &Start, format: Format) -> Result<ExitCode> {
    target.no_session("up")?;
    let (document, request) = check::load(start)?;
    let daemon = target.daemon()?;
    let mut signals = Signals::new(crate::stopping_signals())?;
    let created: SessionView =
        daemon.at("sessions").post(&request).map_err(|error| check::placed(error, &document))?;
    check::warn(&document, created.warnings);
    let id = created.summary.id;
    let session = daemon.session(id);
    let listening = signals.handle();
    // Ctrl-C takes back a start that has not finished.
    let interrupter = std::thread::spawn(move || {
        let signal = signals.forever().next()?;
        let _ = session.delete();
        Some(signal)
    });
    let started = progress::start(&daemon, id, true);
    listening.close();
    if let Ok(Some(signal)) = interrupter.join() {
        return Ok(crate::run::killed_by(signal));
    }
    let summary = started.inspect_err(|_| drop(daemon.session(id).delete()))?;
    if format.json {
        output::json(&summary)?
    } else {
        say!("{id}")
    }
    Ok(ExitCode::SUCCESS)
}

pub(crate) fn down(target: &Target, all: bool, force: bool) -> Result<ExitCode> {
    if all && target.session.is_some() {
        return Err(Usage("--all does not go with --session".into()).into());
    }
    let daemon = target.daemon()?;
    if !all {
        return delete(&daemon, target.session_id(&daemon)?, force).map(|()| ExitCode::SUCCESS);
    }
    // Side by side and past a failure, so that a session which is stuck keeps no other running.
    let sessions: Vec<SessionSummary> = daemon.at("sessions").get()?;
    let outcomes = kernel::parallel::map(&sessions, 64, |session| {
        delete(&daemon, session.id, force).with_context(|| format!("session {}", session.id))
    });
    let mut failures: Vec<_> = outcomes.into_iter().filter_map(Result::err).collect();
    let last = failures.pop();
    for failure in failures {
        note!("error: {failure:#}");
    }
    last.map_or(Ok(ExitCode::SUCCESS), Err)
}

/// Deletes a session, and shows the alerts that its hooks raise on the way.
fn delete(daemon: &Client, id: u32, force: bool) -> Result<()> {
    let (subscribed, subscription) = mpsc::channel();
    let (done, finished) = mpsc::channel::<()>();
    let watcher = daemon.clone();
    std::thread::spawn(move || {
        // If this fails, so does the request to delete, or else that is forced and goes on without it.
        let events = watcher.events(id).ok()?;
        subscribed.send(()).ok()?;
        for event in events.take_while(|event| !matches!(event.what, EventKind::Deleted)) {
            if let EventKind::Alert(Alert { message, .. }) = event.what {
                note!("warning: {message}");
            }
        }
        drop(done);
        Some(())
    });
    // The events come from the session's leader, which may be the machine that is stuck.
    let patience = Duration::from_millis(if force { 300 } else { 2000 });
    let is_watching = subscription.recv_timeout(patience).is_ok();
    daemon.session(id).with("force", force).delete()?;
    if is_watching {
        let _ = finished.recv_timeout(patience / 2);
    }
    note!("session {id} is down");
    Ok(())
}

pub(crate) fn list(target: &Target, format: Format) -> Result<ExitCode> {
    target.no_session("ls")?;
    let sessions: Vec<SessionSummary> = target.daemon()?.at("sessions").get()?;
    if format.json {
        output::json(&sessions)?;
    } else {
        let heading = row!["ID", "NAME", "STATE", "NODES", "LINKS", "OWNER", "FOLDER"];
        let rows = sessions.iter().map(|s| {
            row![s.id, s.name, s.state, s.node_count, s.link_count, s.owner, s.dir.display()]
        });
        output::table(&[heading].into_iter().chain(rows).collect::<Vec<_>>());
    }
    Ok(ExitCode::SUCCESS)
}

pub(crate) fn show(target: &Target, node: Option<&str>, format: Format) -> Result<ExitCode> {
    let session = target.session()?;
    match node {
        Some(name) => {
            let node: NodeView = session.at("nodes").at(name).get()?;
            let is_live_switch = node.kind == NodeType::Switch
                && session.get::<SessionSummary>()?.state == State::Runtime;
            let switch =
                is_live_switch.then(|| session.at("switches").at(name).get::<SwitchView>());
            // The rest is worth showing without it.
            let switch =
                switch.and_then(|own| own.inspect_err(|error| note!("warning: {error:#}")).ok());
            if format.json {
                let mut all = serde_json::to_value(&node)?;
                if let Some(switch) = switch {
                    all["switch"] = serde_json::to_value(switch)?;
                }
                output::json(&all)?;
            } else {
                let position = node.position;
                let Geo { latitude, longitude, altitude } = node.geo;
                show_nodes(&[node]);
                say!(
                    "\nat {position}: latitude {latitude:.6}, longitude {longitude:.6}, altitude {altitude:.1} m"
                );
                switch.iter().for_each(switches::show_switch);
            }
        }
        None if format.json => output::json(&session.get::<SessionView>()?)?,
        None => {
            let SessionView { summary: s, nodes, links, .. } = session.get()?;
            say!(
                "session {} ({}): {}, owned by {}, in {}\n",
                s.id,
                s.name,
                s.state,
                s.owner,
                s.dir.display()
            );
            show_nodes(&nodes);
            say!("");
            show_links(&links);
            if s.state == State::Runtime && nodes.iter().any(|node| node.kind == NodeType::Switch) {
                match session.at("switches").get::<Vec<SwitchView>>() {
                    Ok(managed) if managed.is_empty() => {}
                    Ok(managed) => switches::show_ports(&managed),
                    Err(error) => note!("warning: {error:#}"),
                }
            }
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn show_nodes(nodes: &[NodeView]) {
    let mut rows = vec![row!["NODE", "TYPE", "PID", "INTERFACE", "ADDRESSES", "SERVICES"]];
    for node in nodes {
        let mut interfaces =
            node.interfaces.iter().map(|i| (i.name.as_str(), spaced(&i.addresses)));
        let (name, addresses) = interfaces.next().unwrap_or_default();
        rows.push(row![
            node.name,
            node.kind,
            match node.state {
                None | Some(NodeState::Running) => spaced(node.pid),
                Some(state) =>
                    spaced(node.pid.iter().map(u32::to_string).chain([format!("({state})")])),
            },
            name,
            addresses,
            spaced(&node.services)
        ]);
        rows.extend(interfaces.map(|(name, addresses)| row!["", "", "", name, addresses]));
    }
    output::table(&rows);
}

fn show_links(links: &[LinkView]) {
    let mut rows = vec![row!["LINK", "FROM", "TO", "STATE", "MTU", "ENGINE", "OPTIONS"]];
    for link in links {
        let [a, b] = &link.ends[..] else { continue };
        rows.push(row![
            link.id.0,
            place(a),
            place(b),
            if link.down { "down" } else { "up" },
            link.mtu,
            if link.direct { "direct".into() } else { spaced(link.engine) },
            match &link.bond {
                Some(bond) if a.sends == Default::default() => format!("bond {bond}"),
                Some(bond) => format!("bond {bond}, {}", a.sends),
                None => a.sends.to_string(),
            }
        ]);
        if a.sends != b.sends {
            rows.push(row!["", place(b), place(a), "", "", "", b.sends]);
        }
    }
    output::table(&rows);
}

pub(crate) fn restart(target: &Target, nodes: Vec<String>, format: Format) -> Result<ExitCode> {
    let done: Restarted = target.session()?.at("restart").post(&RestartRequest { nodes })?;
    if format.json {
        return output::json(&done).map(|()| ExitCode::SUCCESS);
    }
    if done.fabric {
        say!("restarted the fabric, with every link and service");
    } else if done.nodes.is_empty() {
        say!("nothing has ended");
    }
    for name in done.nodes.iter() {
        say!("restarted node {name}");
    }
    Ok(ExitCode::SUCCESS)
}
