//! Session and register messages.

use std::{path::Path, sync::Arc};

use api::{EditOptions, NewSession};
use runtime::{Result, Session};
use scenario::{State, core_compat};
use tlv::{Flags, Kind, Message, exception, node, register, session};

use super::{
    Client, bad,
    config::{RADIO, SCRIPT},
    config_messages::{self, REPLY, UPDATE},
    files, need, services, to_tlv,
};
use crate::Daemon;

/// CORE's GUI writes some session numbers in hexadecimal.
fn number(text: &str) -> Result<u32> {
    let parsed = text.strip_prefix("0x").map_or(text.parse(), |hex| u32::from_str_radix(hex, 16));
    parsed.map_err(|_| bad(format!("`{text}` is not a session's number")))
}

/// The sessions that a datagram is for: those that it names, or else the largest that runs, if any.
pub(super) fn addressed(daemon: &Daemon, message: &Message) -> Result<Vec<Option<Arc<Session>>>> {
    let named = match message.kind {
        Kind::Session => None,
        Kind::Exception => message.get(exception::SESSION),
        // Every other type has the field under the same tag.
        _ => message.get(node::SESSION),
    };
    let Some(named) = named else {
        let running =
            daemon.registry.sessions().into_iter().filter(|own| own.state() == State::Runtime);
        return Ok(vec![running.rev().max_by_key(|own| own.summary().node_count)]);
    };
    named.split('|').map(|text| daemon.registry.session(number(text)?).map(Some)).collect()
}

pub(super) fn handle(client: &mut Client, message: &Message) -> Result<()> {
    let flags = message.flags;
    if flags.has(Flags::STATUS) && !flags.has(Flags::ADD) {
        client.replies.push(list(client));
        return Ok(());
    }
    let find = |text: &str| match number(text)? {
        0 => Ok(client.attachment()?.session.clone()),
        id => client.client_states.daemon.registry.session(id),
    };
    let named = need(session::NUMBER, message.get(session::NUMBER))?;
    let sessions: Vec<_> = named.split('|').map(find).collect::<Result<_>>()?;
    for (at, session) in sessions.into_iter().enumerate() {
        if flags.has(Flags::ADD) {
            client.sit(client.client_states.join(session), false);
            return if flags.has(Flags::STATUS) { describe(client) } else { Ok(()) };
        } else if flags.has(Flags::DELETE) {
            client.client_states.daemon.delete(session.id())?;
            continue;
        }
        let item = |field| {
            let all: String = message.get(field)?;
            all.split('|').nth(at).filter(|item| !item.is_empty()).map(String::from)
        };
        if let Some(name) = item(session::NAME) {
            session.edit(EditOptions::DRAFT, |scenario| {
                scenario.name = Some(name);
                Ok(())
            })?;
        }
        if let Some(file) = item(session::FILE) {
            session.set_file(file.into());
        }
        client.client_states.thumbnail(&session, item(session::THUMBNAIL));
    }
    Ok(())
}

/// Every session. Those that run come first, because `coresendmsg` joins the first.
fn list(client: &Client) -> Message {
    let mut sessions = client.client_states.daemon.registry.sessions();
    sessions.sort_by_key(|session| !session.is_live());
    let row = |session: &Arc<Session>| {
        let summary = session.summary();
        let changed = summary.dir.metadata().and_then(|folder| folder.modified());
        [
            summary.id.to_string(),
            summary.name,
            summary.file.unwrap_or_default().display().to_string(),
            summary.node_count.to_string(),
            changed.map(httpdate::fmt_http_date).unwrap_or_default(),
            client.client_states.thumbnail(session, None),
        ]
    };
    let rows = Vec::from_iter(sessions.iter().map(row));
    let fields = {
        use session::*;
        [NUMBER, NAME, FILE, NODE_COUNT, DATE, THUMBNAIL]
    };
    fields.into_iter().enumerate().fold(
        Message::new(Kind::Session, Flags::NONE),
        |list, (at, field)| {
            list.with(
                field,
                Vec::from_iter(rows.iter().map(|row| row[at].replace('|', "/"))).join("|"),
            )
        },
    )
}

/// Tells the client of everything in its session.
pub(super) fn describe(client: &mut Client) -> Result<()> {
    let session = client.session()?;
    let snapshot = session.snapshot();
    let network = snapshot.network();
    let scenario = snapshot.network().scenario();
    let out = &mut client.replies;
    out.extend(
        scenario.nodes.iter().map(|(name, node)| to_tlv::node(&session, Flags::ADD, name, node)),
    );
    out.extend(
        (0..scenario.links.len()).flat_map(|at| to_tlv::links(Flags::ADD, &network.core_link(at))),
    );
    out.extend(snapshot.contacts().into_iter().map(to_tlv::contact));
    for (name, node) in &scenario.nodes {
        let id = node.id.unwrap_or_default().0;
        let header = |object: &str| config_messages::header(Some(id), object, UPDATE);
        out.extend(
            network
                .script_of(name)
                .map(|all| config_messages::form(header(SCRIPT), "Mobility", &all)),
        );
        if node.kind.has_range() {
            out.push(config_messages::form(
                header(RADIO),
                "Radio",
                &core_compat::radio_fields(node),
            ));
        }
        for own in node.emane.iter().filter(|own| own.interface.is_none()) {
            out.push(config_messages::texts(header(&own.model), own.parts.values().flatten()));
        }
        if node.configure.is_empty() {
            continue;
        }
        let all = session.services(name).unwrap_or_default();
        for (service, own) in
            all.iter().filter_map(|one| Some((one, node.configure.get(&one.name)?)))
        {
            let opaque = format!("service:{}", service.name);
            let given = own.core_templates();
            out.push(services::values(id, node, service, &opaque));
            let files = service.files.iter().filter(|file| given.contains_key(&file.path));
            out.extend(files.map(|file| services::file(Some(id), &file.path, &opaque, &file.text)));
        }
    }
    out.extend(scenario.hooks.iter().map(|hook| {
        services::file(
            None,
            &hook.file_name(),
            &format!("hook:{}", hook.state.number()),
            &hook.script,
        )
    }));
    let options = core_compat::session_fields(scenario);
    out.push(config_messages::form(
        config_messages::header(None, "session", UPDATE),
        "Options",
        &options,
    ));
    if !scenario.metadata.is_empty() {
        out.push(config_messages::texts(
            config_messages::header(None, "metadata", REPLY),
            scenario.metadata.iter(),
        ));
    }
    Ok(())
}

pub(super) fn register(client: &mut Client, message: &Message) -> Result<()> {
    if let Some(command) = message.get(register::EXECUTE_SERVER) {
        let id = run_file(client, &command)?;
        let reply =
            Message::new(Kind::Register, Flags::NONE).with(register::EXECUTE_SERVER, command);
        let reply = reply.with(register::SESSION, id.to_string());
        client.replies.extend(message.flags.has(Flags::STATUS).then_some(reply));
        return Ok(());
    }
    need(register::GUI, message.get(register::GUI))?;
    let capabilities = Message::new(Kind::Register, Flags::ADD)
        .with(register::EXECUTE_SERVER, "core-daemon")
        .with(register::EMULATION_SERVER, "core-daemon")
        .with(register::WIRELESS, RADIO)
        .with(register::MOBILITY, SCRIPT);
    let utilities = ["broker", "location", "services", "session", "metadata"].into_iter();
    let capabilities = utilities.fold(capabilities, |all, name| all.with(register::UTILITY, name));
    client.replies.extend([capabilities, list(client)]);
    Ok(())
}

/// Starts a scenario file as a new session, and gives its number.
fn run_file(client: &Client, command: &str) -> Result<u32> {
    let words = shlex::split(command).unwrap_or_default();
    let file = Path::new(if let [only] = &words[..] { only.as_str() } else { command });
    if words.first().is_some_and(|word| word.ends_with(".py")) {
        return Err(bad(
            "this daemon has no in-process Python API; run the script with `corectl python`",
        ));
    }
    let scenario = files::read_scenario(file)?;
    let daemon = &client.client_states.daemon;
    let new = NewSession { scenario, file: Some(file.into()), ..NewSession::default() };
    let session = daemon.registry.create(new, client.user)?;
    daemon.start_or_delete(&session).map(|()| session.id())
}
