//! From a session and its events to messages.

use std::{net::IpAddr, time::SystemTime};

use api::PlayerView;
use runtime::{
    Session,
    events::{Alert, EventKind, RadioContact},
};
use scenario::{
    Change, Difference, Item, Network, Node, NodeType, State,
    core_compat::{CoreLink, Endpoint},
    schedule::PlayerState,
};
use tlv::{Flags, Kind, Message, event, exception, link, node};

use super::{
    ERROR, WARNING, event_types,
    link_fields::{SIDES, Side, WIRED, WIRELESS},
};

/// What a client of `session` is told of an event. `is_own` says that this client caused it.
pub(super) fn event(session: &Session, is_own: bool, what: EventKind) -> Vec<Message> {
    match what {
        EventKind::Alert(own) => vec![alert(Some(session.id()), own)],
        EventKind::Contacts(all) => all.contacts.into_iter().map(contact).collect(),
        EventKind::Mobility(player) => {
            Vec::from_iter(session.with_network(|network| mobility(network, &player)))
        }
        _ if is_own => Vec::new(),
        EventKind::State { state: new } => state(session, new),
        EventKind::Changed { changes } => {
            // Links go before their nodes do, and come after them.
            let is_link = |own: &Difference| matches!(own.item.as_deref(), Some(Item::Link(_)));
            let (links, nodes): (Vec<_>, Vec<_>) = changes.into_iter().partition(is_link);
            let (gone, kept): (Vec<_>, Vec<_>) =
                links.into_iter().partition(|own| own.change == Change::Remove);
            [gone, nodes, kept].iter().flatten().flat_map(|own| change(session, own)).collect()
        }
        EventKind::Moved { nodes, .. } => session.with_network(|network| {
            let moved = |own: runtime::events::NodePosition| {
                let message = Message::new(Kind::Node, Flags::NONE).with(node::NUMBER, own.id.0);
                place(message, network, own.position)
            };
            nodes.into_iter().map(moved).collect()
        }),
        _ => Vec::new(),
    }
}

pub(super) fn state(session: &Session, state: State) -> Vec<Message> {
    let complete = (state == State::Runtime).then_some(event_types::INSTANTIATION_COMPLETE);
    let message = |kind: u32| {
        let message = Message::new(Kind::Event, Flags::NONE).with(event::TYPE, kind);
        message.with(event::SESSION, session.id().to_string())
    };
    complete.into_iter().chain([state.number().into()]).map(message).collect()
}

fn change(session: &Session, difference: &Difference) -> Vec<Message> {
    let flags = match difference.change {
        Change::Add => Flags::ADD,
        Change::Change => Flags::NONE,
        Change::Remove => Flags::DELETE,
    };
    match difference.item.as_deref() {
        Some(Item::Node(name, own)) => vec![node(session, flags, name, own)],
        Some(Item::Link(core_link)) => links(flags, core_link),
        None => Vec::new(),
    }
}

/// The nearest of the node types that clients of this API know.
pub(super) fn class(node: &Node) -> u32 {
    match *node.kind {
        NodeType::Wireless => Node::of_type(NodeType::Wlan, "").class().into(),
        kind if kind.runs_programs() => 0,
        _ => node.class().into(),
    }
}

pub(super) fn node(session: &Session, flags: Flags, name: &str, own: &Node) -> Message {
    let position = session.position(own);
    session.with_network(|network| {
        let message = Message::new(Kind::Node, flags)
            .with(node::NUMBER, own.id.unwrap_or_default().0)
            .with(node::TYPE, class(own))
            .with(node::NAME, name)
            .maybe(node::MODEL, own.core_model().or(own.kind.is_container().then(|| "PC".into())))
            .maybe(node::SERVER, own.server.clone());
        // CORE's GUI reads nothing after a field of more than 255 bytes, so those that may be come last.
        place(message, network, position)
            .maybe(node::CANVAS, own.canvas.and_then(|canvas| canvas.try_into().ok()))
            .maybe(node::ICON, own.icon.clone())
            .maybe(node::SERVICES, network.node(name).map(|own| own.services.join("|")))
    })
}

fn place(message: Message, network: &Network, position: scenario::Position) -> Message {
    let geo = network.scenario().origin.unwrap_or_default().geo(position);
    message
        .with(node::X, position.0[0] as u16)
        .with(node::Y, position.0[1] as u16)
        .with(node::LATITUDE, format!("{:.7}", geo.latitude))
        .with(node::LONGITUDE, format!("{:.7}", geo.longitude))
        .with(node::ALTITUDE, format!("{:.2}", geo.altitude))
}

/// One message, or if the directions differ, a second that changes the way back.
pub(super) fn links(flags: Flags, core_link: &CoreLink) -> Vec<Message> {
    let entries = core_link.entries().take(if flags == Flags::DELETE { 1 } else { 2 });
    let message = |(([a, b], core_options, is_one_way), flags): (
        ([&Endpoint; 2], Option<scenario::core_compat::CoreLinkOptions>, bool),
        Flags,
    )| {
        let message = Message::new(Kind::Link, flags)
            .with(link::NODE1, a.node.0)
            .with(link::NODE2, b.node.0)
            .maybe(link::DELAY, core_options.map(|own| own.delay))
            .maybe(link::BANDWIDTH, core_options.map(|own| own.bandwidth))
            .maybe(link::LOSS, core_options.map(|own| own.loss.to_string()))
            .maybe(link::DUP, core_options.map(|own| own.dup.to_string()))
            .maybe(link::JITTER, core_options.map(|own| own.jitter))
            .with(link::TYPE, WIRED)
            .maybe(link::UNIDIRECTIONAL, is_one_way.then_some(1))
            .maybe(link::KEY, core_link.key);
        interface(interface(message, &SIDES[0], a), &SIDES[1], b)
    };
    entries.zip([flags, Flags::NONE]).map(message).collect()
}

fn interface(message: Message, side: &Side, endpoint: &Endpoint) -> Message {
    let message =
        message.maybe(side.number, endpoint.number.and_then(|number| number.try_into().ok()));
    let message = message.maybe(side.mac, endpoint.mac.map(|mac| mac.0));
    endpoint.ip4.into_iter().chain(endpoint.ip6).fold(message, |message, address| {
        let length = address.0.prefix_len();
        match address.ip() {
            IpAddr::V4(ip) => message.with(side.ip4.0, ip).with(side.ip4.1, length),
            IpAddr::V6(ip) => message.with(side.ip6.0, ip).with(side.ip6.1, length),
        }
    })
}

pub(super) fn contact(contact: RadioContact) -> Message {
    let [a, b, network] = contact.ids.map(|id| id.0);
    Message::new(Kind::Link, if contact.linked { Flags::ADD } else { Flags::DELETE })
        .with(link::NODE1, a)
        .with(link::NODE2, b)
        .with(link::TYPE, WIRELESS)
        .with(link::NETWORK, network)
}

fn mobility(network: &Network, player: &PlayerView) -> Option<Message> {
    let scripts = network.scenario().mobility.iter().zip(0..);
    let radio = scripts
        .filter(|(own, at)| own.name(*at) == player.name)
        .find_map(|(own, _)| own.network.as_ref())?;
    let kind = match player.state {
        PlayerState::Stopped => event_types::STOP,
        PlayerState::Paused => event_types::PAUSE,
        PlayerState::Playing | PlayerState::Waiting => event_types::START,
    };
    let seconds = |time: scenario::Time| time.duration().as_secs();
    let start = seconds(player.time);
    let end = player.length.map_or(0, seconds);
    let message = Message::new(Kind::Event, Flags::NONE)
        .with(event::NODE, network.node(radio)?.id.0)
        .with(event::TYPE, kind)
        .with(event::NAME, "mobility:ns2script");
    Some(message.with(event::DATA, format!("start={start} end={end}")))
}

pub(super) fn error(session: Option<u32>, message: String) -> Message {
    alert(session, Alert { level: Some(ERROR), ..message.into() })
}

fn alert(session: Option<u32>, mut alert: Alert) -> Message {
    alert.message.truncate(alert.message.floor_char_boundary(32 << 10));
    Message::new(Kind::Exception, Flags::NONE)
        .maybe(exception::NODE, alert.node.map(|id| id.0))
        .maybe(exception::SESSION, session.map(|id| id.to_string()))
        .with(exception::LEVEL, alert.level.unwrap_or(WARNING))
        .with(exception::SOURCE, alert.origin.unwrap_or("ferrocore".into()))
        .with(exception::DATE, httpdate::fmt_http_date(SystemTime::now()))
        .with(exception::TEXT, alert.message)
}
