//! Node messages.

use api::{EditOptions, Move, NewNode};
use runtime::{Error, Result, Session};
use scenario::{Geo, Node, NodeId, Position, State};
use tlv::{Flags, Kind, Message, node};

use super::{Client, bad, config, decimal, need, start, to_tlv};
use crate::daemon::withdraw_node;

pub(super) fn handle(client: &mut Client, message: &Message) -> Result<()> {
    let id = || need(node::NUMBER, message.get(node::NUMBER));
    match action(message)? {
        Flags::ADD => add(client, message),
        Flags::DELETE => delete(client, id()?, message.flags),
        _ => change(client, id()?, message),
    }
}

/// Whether a message adds, deletes or does neither.
pub(super) fn action(message: &Message) -> Result<Flags> {
    match [Flags::ADD, Flags::DELETE].map(|flag| message.flags.has(flag)) {
        [true, true] => Err(bad("it cannot both add and delete")),
        [true, _] => Ok(Flags::ADD),
        [_, true] => Ok(Flags::DELETE),
        _ => Ok(Flags::NONE),
    }
}

/// Where the message puts a node that is at `old`, if it says.
fn position(session: &Session, message: &Message, old: Position) -> Result<Option<Position>> {
    let origin = session.with_network(|network| network.scenario().origin.unwrap_or_default());
    let [latitude, longitude, altitude] = [node::LATITUDE, node::LONGITUDE, node::ALTITUDE]
        .map(|field| message.get(field).map(|text| decimal(&field.name(), &text)).transpose());
    let [x, y] = [node::X, node::Y].map(|field| message.get(field).map(f64::from));
    match (latitude?, longitude?, altitude?) {
        (Some(latitude), Some(longitude), altitude) => {
            let altitude = altitude.unwrap_or(origin.geo(old).altitude);
            origin.canvas(Geo { latitude, longitude, altitude }).map(Some).map_err(bad)
        }
        (None, None, None) => {
            Ok(x.or(y).map(|_| Position([x.unwrap_or(old.0[0]), y.unwrap_or(old.0[1]), old.0[2]])))
        }
        _ => Err(bad("a place on the Earth needs both `latitude` and `longitude`")),
    }
}

fn services(message: &Message) -> Option<Vec<String>> {
    Some(message.get(node::SERVICES)?.split('|').map(String::from).collect())
}

fn decorate(node: &mut Node, message: &Message) {
    node.icon = message.get(node::ICON).or(node.icon.take());
    node.server = message.get(node::SERVER).or(node.server.take());
    node.canvas = message.get(node::CANVAS).map(u32::from).or(node.canvas);
}

fn add(client: &mut Client, message: &Message) -> Result<()> {
    let session = client.session()?;
    let class = message.get(node::TYPE).unwrap_or(0);
    let model = message.get(node::MODEL).unwrap_or_default();
    let mut node = Node::of_class(class as i32, &model)
        .ok_or_else(|| bad(format!("Ferrocore has no node of CORE's type {class}")))?;
    let free = || (1..).find(|id| session.numbered(*id).is_err());
    let id = message.get(node::NUMBER).or_else(free).unwrap_or_default();
    let name = message.get(node::NAME).unwrap_or(format!("n{id}"));
    node.id = Some(NodeId(id));
    node.position = position(&session, message, Position::default())?;
    decorate(&mut node, message);
    // The API has no field for an image, and this is CORE's.
    node.image = node.kind.is_container().then(|| "ubuntu".into());
    let (usual, waiting) = {
        let pending = client.attachment()?.pending();
        (pending.default_services.get(&model).cloned(), pending.waiting.get(&id).cloned())
    };
    if node.kind.runs_programs() {
        node.services = services(message).or(usual).or(Some(Node::services_of_model(&model)));
    }
    for earlier in waiting.iter().flatten() {
        config::customise(client, &mut node, earlier)?;
    }
    client.note(session.add_node(NewNode { name: name.clone(), node }, EditOptions::DRAFT)?);
    if client.is_early && !session.is_live() {
        start::start(client).inspect_err(|_| withdraw_node(&session, name))?;
    }
    client.attachment()?.pending().waiting.remove(&id);
    client.unconfirmed.extend(message.flags.has(Flags::STATUS).then_some(id));
    if session.is_live() {
        start::confirm(client);
    }
    echo(client, id, message)
}

/// A client that gives a place on the Earth is told where that is on the canvas.
fn echo(client: &mut Client, id: u32, message: &Message) -> Result<()> {
    if message.get(node::LATITUDE).is_some() {
        let session = client.session()?;
        let (name, node) = session.numbered(id)?;
        client.replies.push(to_tlv::node(&session, Flags::NONE, &name, &node));
    }
    Ok(())
}

fn change(client: &mut Client, id: u32, message: &Message) -> Result<()> {
    let session = client.session()?;
    let (name, old) = session.numbered(id)?;
    let is_renamed = message.get(node::NAME).is_some_and(|given| given != name);
    let is_remodelled = message.get(node::MODEL).zip(old.core_model()).is_some_and(|(a, b)| a != b);
    let class = message.get(node::TYPE);
    if is_renamed
        || is_remodelled
        || class.is_some_and(|class| class != 0 && class != to_tlv::class(&old))
    {
        return Err(bad(format!(
            "{name} keeps its name, type and model; delete it and add it again"
        )));
    }
    let position = position(&session, message, session.position(&old))?;
    let mut new = old.clone();
    decorate(&mut new, message);
    new.services = services(message).or(new.services);
    if new != old {
        let replace = move |node: &mut Node| {
            *node = Node { position: node.position, ..new };
            Ok::<_, Error>(())
        };
        client.note(session.change_node(name.clone(), replace)?);
    }
    if position.is_some() {
        session.move_nodes(vec![Move { node: name, position, geo: None }])?;
    }
    echo(client, id, message)
}

/// A client stops a session by entering datacollect and then deleting all of it. One stop is quicker
/// than that, and lets the shutdown hooks see the nodes.
pub(super) fn finish_collecting(session: &Session) -> Result<()> {
    if session.state() == State::Datacollect { session.stop() } else { Ok(()) }
}

fn delete(client: &mut Client, id: u32, flags: Flags) -> Result<()> {
    let session = client.session()?;
    let (name, _) = session.numbered(id)?;
    finish_collecting(&session)?;
    if session.is_live() && session.with_network(|network| network.nodes().len()) == 1 {
        session.stop()?;
    }
    session.delete_node(name, EditOptions::DRAFT)?;
    client.attachment()?.pending().scripts.remove(&id);
    client.unconfirmed.retain(|other| *other != id);
    if flags.has(Flags::STATUS) {
        let reply = Message::new(Kind::Node, Flags::DELETE | Flags::LOCAL);
        client.replies.push(reply.with(node::NUMBER, id));
    }
    Ok(())
}
