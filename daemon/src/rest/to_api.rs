//! The runtime's events and results, in the form that the REST API has promised.

use axum::Json;
use runtime::events::{Alert, Applied, Contacts, Event, EventKind, NodePosition, RadioContact};
use scenario::Difference;

pub(super) fn event(Event { session, source, what }: Event) -> api::Event {
    let what = match what {
        EventKind::Created => api::EventKind::Created,
        EventKind::State { state } => api::EventKind::State { state },
        EventKind::Progress { stage, done, total } => {
            api::EventKind::Progress { stage, done, total }
        }
        EventKind::Changed { changes } => api::EventKind::Changed { changes: differences(changes) },
        EventKind::Node { node, state } => api::EventKind::Node { node, state },
        EventKind::Partitions { partitions } => api::EventKind::Partitions { partitions },
        EventKind::Moved { time, nodes } => {
            let convert =
                |NodePosition { node, position, .. }| api::NodePosition { node, position };
            api::EventKind::Moved { time, nodes: nodes.into_iter().map(convert).collect() }
        }
        EventKind::Contacts(all) => api::EventKind::Contacts(contacts(all)),
        EventKind::Mobility(player) => api::EventKind::Mobility(player),
        EventKind::Clock { time, paused } => api::EventKind::Clock { time, paused },
        EventKind::Timeline(result) => api::EventKind::Timeline(result),
        EventKind::Alert(Alert { message, level, node, origin }) => {
            api::EventKind::Alert(api::Alert { message, level, node, origin })
        }
        EventKind::Deleted => api::EventKind::Deleted,
    };
    api::Event { session, source, what }
}

pub(super) fn applied(Applied { changes, warnings }: Applied) -> Json<api::Applied> {
    Json(api::Applied { changes: differences(changes), warnings })
}

pub(super) fn moved(contacts: Vec<RadioContact>) -> Json<api::Moved> {
    Json(api::Moved { contacts: contacts.into_iter().map(contact).collect() })
}

pub(super) fn contacts(Contacts { time, contacts }: Contacts) -> api::Contacts {
    api::Contacts {
        time,
        contacts: contacts.into_iter().map(contact).collect(),
        radios: Vec::new(),
    }
}

fn contact(contact: RadioContact) -> api::ContactView {
    let RadioContact { network, nodes, links, linked, distance, loss, signals, .. } = contact;
    let (metres, directions) = signals.unzip();
    api::ContactView { network, nodes, links, linked, distance, loss, metres, directions }
}

fn differences(changes: Vec<Difference>) -> Vec<api::Difference> {
    let convert =
        |Difference { change, subject, keys, .. }| api::Difference { change, subject, keys };
    changes.into_iter().map(convert).collect()
}
