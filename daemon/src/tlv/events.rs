//! Event and exception messages from clients.

use std::path::Path;

use api::{EditOptions, PlayerAction};
use formats::write_xml;
use runtime::{
    Error, Result,
    events::{Alert, EventKind},
};
use scenario::{NodeId, Scenario, State};
use tlv::{Flags, Message, event, exception};

use super::{
    Client, bad, config,
    event_types::{FILE_OPEN, FILE_SAVE, PAUSE, RECONFIGURE, RESTART, SCHEDULED, START, STOP},
    execute, files, need, services, sessions, start, to_tlv,
};

pub(super) fn handle(client: &mut Client, message: &Message) -> Result<()> {
    let kind = need(event::TYPE, message.get(event::TYPE))?;
    let id = message.get(event::NODE);
    let name = || need(event::NAME, message.get(event::NAME));
    match (State::from_number(kind as usize), kind) {
        (Some(state), _) if id.is_none() => enter(client, state),
        // CORE's GUI sends this for a radio network that it adds to a running session.
        (Some(State::Instantiation), _) => config::settle(client),
        (Some(state), _) => Err(bad(format!("a single node has no {state} state"))),
        (_, START | STOP | PAUSE | RESTART | RECONFIGURE) => match name()?.split_once(':') {
            Some(("service", _)) => {
                services::control(client, need(event::NODE, id)?, kind, &name()?)
            }
            Some(("mobility", _)) => play(client, need(event::NODE, id)?, kind),
            _ => Err(bad("its name must begin with `service:` or `mobility:`")),
        },
        (_, FILE_OPEN) => open(client, Path::new(&name()?)),
        (_, FILE_SAVE) => {
            config::settle(client)?;
            let snapshot = client.session()?.snapshot();
            let written =
                snapshot.network().succeed(snapshot.scenario()).map_err(Error::InvalidScenario)?;
            files::write_on_host(
                Path::new(&name()?),
                write_xml(&written).as_bytes(),
                None,
                client.user,
            )
        }
        (_, SCHEDULED) if message.flags.has(Flags::ADD) => {
            let at = format!("{}s", need(event::TIME, message.get(event::TIME))?);
            let node = id.map(|id| client.session()?.numbered(id)).transpose()?;
            let command = need(event::DATA, message.get(event::DATA))?;
            execute::schedule(client, at.parse().map_err(bad)?, node.map(|node| node.0), &command)
        }
        (_, SCHEDULED) => Err(bad("a scheduled event needs the flag `add`")),
        _ => Err(bad(format!("a client cannot send an event of type {kind}"))),
    }
}

fn enter(client: &mut Client, state: State) -> Result<()> {
    let session = client.session()?;
    client.is_early = false;
    client.attachment()?.pending().is_building = state == State::Configuration;
    match state {
        State::Definition => {
            let old = session.scenario().settings();
            let (hooks, mobility, timeline, flows, record, checks, servers) = Default::default();
            let old = Scenario { instructions: None, tasks: Vec::new(), ..old };
            replace(
                client,
                Scenario { hooks, mobility, timeline, flows, record, checks, servers, ..old },
            )
        }
        State::Configuration => Ok(()),
        State::Instantiation | State::Runtime => {
            if session.is_live() {
                config::settle(client)?;
            } else {
                start::start(client)?;
            }
            client.replies.extend(to_tlv::state(&session, State::Runtime));
            start::confirm(client);
            Ok(())
        }
        State::Datacollect => session.collect(),
        State::Shutdown => session.stop(),
    }
}

/// Stops the client's session and gives it another scenario.
fn replace(client: &mut Client, scenario: Scenario) -> Result<()> {
    let session = client.session()?;
    session.redefine()?;
    session.apply(scenario, EditOptions::DRAFT)?;
    *client.attachment()?.pending() = Default::default();
    client.unconfirmed.clear();
    Ok(())
}

fn open(client: &mut Client, file: &Path) -> Result<()> {
    replace(client, files::read_scenario(file)?)?;
    client.is_early = false;
    client.session()?.set_file(file.into());
    sessions::describe(client)
}

fn play(client: &Client, id: u32, kind: u32) -> Result<()> {
    let session = client.session()?;
    let (network, _) = session.numbered(id)?;
    let player = session.with_network(|all| {
        let at = all.scenario().script_position(&network)?;
        Some(all.scenario().mobility[at].name(at))
    });
    let player = player.ok_or_else(|| Error::NotFound(format!("{network} has no mobility")))?;
    let actions: &[_] = match kind {
        START => &[PlayerAction::Start],
        STOP => &[PlayerAction::Stop],
        PAUSE => &[PlayerAction::Pause],
        _ => &[PlayerAction::Stop, PlayerAction::Start],
    };
    actions.iter().try_for_each(|action| session.control_mobility(&player, *action).map(drop))
}

/// Passes a client's exception on to all of the session's clients.
pub(super) fn raise(client: &Client, message: &Message) -> Result<()> {
    let level = message.get(exception::LEVEL).unwrap_or(super::WARNING.into());
    let level = u8::try_from(level).ok().filter(|level| *level <= 4);
    client.session()?.emit(EventKind::Alert(Alert {
        message: need(exception::TEXT, message.get(exception::TEXT))?,
        level: Some(level.ok_or_else(|| bad("its level must be from 0 to 4"))?),
        node: message.get(exception::NODE).map(NodeId),
        origin: message.get(exception::SOURCE),
    }));
    Ok(())
}
