//! A session's events, as CORE's clients expect them.

use api::PlayerView;
use runtime::{
    Result, Session,
    events::{Alert, EventKind},
};
use scenario::{Change, Difference, Item, Network, NodeId, State, schedule::PlayerState};
use tokio::sync::broadcast::error::RecvError;

use super::{
    Call,
    pb::{self, event::EventType, message_type::Enum as Message},
    sessions::WHOLE_SESSION,
    to_proto,
    transport::Sink,
};
use crate::calls::urgent;

/// CORE's numbers for what a session event can say, beside the states.
const PLAY: i32 = 7;
const STOP: i32 = 8;
const PAUSE: i32 = 9;
const INSTANTIATION_COMPLETE: i32 = 15;

pub(super) fn follow(call: &Call, request: pb::EventsRequest, sink: Sink<pb::Event>) -> Result<()> {
    let mut events = call.daemon.registry.events();
    let session = call.session(request.session_id)?;
    let is_wanted = move |event: &EventType| {
        use pb::event_type::Enum;
        let kind = match event {
            EventType::SessionEvent(_) => Enum::Session,
            EventType::NodeEvent(_) => Enum::Node,
            EventType::LinkEvent(_) => Enum::Link,
            EventType::AlertEvent(_) => Enum::Exception,
        };
        request.events.is_empty() || request.events.contains(&kind.into())
    };
    tokio::spawn(async move {
        loop {
            let next =
                tokio::select! { next = events.recv() => next, () = sink.closed() => return None };
            let (what, source) = match next {
                Ok(event) if event.session == session.id() => (event.what, event.source),
                Ok(_) => continue,
                Err(RecvError::Lagged(missed)) => {
                    let message = format!(
                        "this client has read too slowly and missed {missed} events; join the session again"
                    );
                    (EventKind::Alert(message.into()), None)
                }
                Err(RecvError::Closed) => return None,
            };
            // A client passes over the events of its own source. It must still see what follows from them.
            let is_echo = matches!(what, EventKind::Changed { .. } | EventKind::Moved { .. });
            let source = source.as_deref().filter(|_| is_echo).unwrap_or_default();
            match what {
                EventKind::Deleted => return Some(()),
                EventKind::Changed { .. } if source == WHOLE_SESSION => continue,
                _ => {}
            }
            if matches!(what, EventKind::Progress { .. }) {
                continue;
            }
            let reader = session.clone();
            let translated = urgent(move || Ok(translate(&reader, what))).await.ok()?;
            for event in translated.into_iter().filter(&is_wanted) {
                let event = pb::Event {
                    event_type: Some(event),
                    session_id: session.id() as i32,
                    source: source.into(),
                };
                sink.send(event).await.ok()?;
            }
        }
    });
    Ok(())
}

fn translate(session: &Session, what: EventKind) -> Vec<EventType> {
    let of_session =
        |event| EventType::SessionEvent(pb::SessionEvent { event, ..pb::SessionEvent::default() });
    match what {
        EventKind::State { state: State::Runtime } => {
            [State::Runtime.number().into(), INSTANTIATION_COMPLETE].map(of_session).into()
        }
        EventKind::State { state } => vec![of_session(state.number().into())],
        EventKind::Alert(own) => vec![alert(own)],
        EventKind::Changed { mut changes } => {
            // A GUI cannot draw or erase a link whose nodes it does not have.
            changes.sort_by_key(|own| match (own.change, own.item.as_deref()) {
                (Change::Remove, Some(Item::Link(_))) => 0,
                (_, Some(Item::Node(..))) => 1,
                _ => 2,
            });
            changes.iter().flat_map(|own| change(session, own)).collect()
        }
        EventKind::Moved { nodes, .. } => session.with_network(|network| {
            let moved = nodes.iter().filter_map(|moved| {
                let own = network.scenario().nodes.get(&moved.node)?;
                Some(node(
                    Message::None,
                    to_proto::node(network, session.dir(), (&moved.node, own), moved.position),
                ))
            });
            moved.collect()
        }),
        EventKind::Contacts(all) => session.with_network(|network| {
            let message = |linked| if linked { Message::Add } else { Message::Delete };
            all.contacts
                .iter()
                .map(|own| link(message(own.linked), to_proto::contact(network, own)))
                .collect()
        }),
        EventKind::Mobility(player) => {
            session.with_network(|network| mobility(network, &player)).into_iter().collect()
        }
        _ => Vec::new(),
    }
}

fn node(message: Message, node: pb::Node) -> EventType {
    EventType::NodeEvent(pb::NodeEvent { node: Some(node), message_type: message.into() })
}

fn link(message: Message, link: pb::Link) -> EventType {
    EventType::LinkEvent(pb::LinkEvent { link: Some(link), message_type: message.into() })
}

fn change(session: &Session, difference: &Difference) -> Vec<EventType> {
    let message = match difference.change {
        Change::Add => Message::Add,
        Change::Change => Message::None,
        Change::Remove => Message::Delete,
    };
    match difference.item.as_deref() {
        Some(Item::Node(name, own)) => {
            let position = session.position(own);
            vec![node(
                message,
                session.with_network(|network| {
                    to_proto::node(network, session.dir(), (name, own), position)
                }),
            )]
        }
        Some(Item::Link(core_link)) => {
            to_proto::links(core_link).map(|own| link(message, own)).collect()
        }
        None => Vec::new(),
    }
}

fn alert(Alert { message, level, node, origin }: Alert) -> EventType {
    let now = std::time::SystemTime::now();
    EventType::AlertEvent(pb::AlertEvent {
        node_id: node.map_or(0, |NodeId(id)| id as i32),
        level: level.map_or(pb::alert_level::Enum::Warning.into(), i32::from),
        source: origin.unwrap_or("ferrocore".into()),
        date: httpdate::fmt_http_date(now),
        text: message,
        opaque: String::new(),
    })
}

fn mobility(network: &Network, player: &PlayerView) -> Option<EventType> {
    let mut all = network.scenario().mobility.iter().enumerate();
    let (_, own) = all.find(|(at, own)| own.name(*at) == player.name)?;
    let [start, end] = [Some(player.time), player.length]
        .map(|time| time.unwrap_or_default().duration().as_secs());
    Some(EventType::SessionEvent(pb::SessionEvent {
        node_id: network.node(own.network.as_ref()?)?.id.0 as i32,
        event: match player.state {
            PlayerState::Playing | PlayerState::Waiting => PLAY,
            PlayerState::Paused => PAUSE,
            PlayerState::Stopped => STOP,
        },
        name: "mobility:ns2script".into(),
        data: format!("start={start} end={end}"),
        time: 0.0,
    }))
}
