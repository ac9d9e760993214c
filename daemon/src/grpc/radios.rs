//! Calls about radio networks and their mobility.

use std::collections::BTreeMap;

use api::{EditOptions, PlayerAction};
use runtime::{Error, Result, Session};
use scenario::{LinkOptions, Mobility, Node, NodeType, RadioPair, core_compat};

use super::{Call, bad, find_node, from_proto, pb, sessions::warn, to_proto};

/// Like [`find_node`], for a node of one of `kinds`.
fn find(session: &Session, id: i32, kinds: &[NodeType]) -> Result<(String, Node)> {
    match find_node(session, id)? {
        (name, node) if kinds.contains(&node.kind) => Ok((name, node)),
        (name, node) => {
            Err(Error::NotFound(format!("{name} is a {}, not a {}", node.kind, kinds[0])))
        }
    }
}

fn find_air(session: &Session, id: i32) -> Result<String> {
    let kinds = Vec::from_iter(NodeType::ALL.iter().copied().filter(|kind| kind.is_radio()));
    Ok(find(session, id, &kinds)?.0)
}

fn pairs(settings: &BTreeMap<String, String>) -> impl Iterator<Item = (&str, &str)> {
    settings.iter().map(|(key, value)| (key.as_str(), value.as_str()))
}

/// The GUI asks about nodes that it has not sent yet, and expects the defaults.
fn radio_options(call: &Call, session: i32, id: i32, kind: NodeType) -> Result<to_proto::Options> {
    let node = find(&*call.session(session)?, id, &[kind])
        .map_or_else(|_| Node::of_type(kind, ""), |found| found.1);
    Ok(to_proto::options(core_compat::radio_fields(&node), "Radio"))
}

pub(super) fn get_wlan(
    call: &Call,
    request: pb::GetWlanConfigRequest,
) -> Result<pb::GetWlanConfigResponse> {
    Ok(pb::GetWlanConfigResponse {
        config: radio_options(call, request.session_id, request.node_id, NodeType::Wlan)?,
    })
}

pub(super) fn get_wireless(
    call: &Call,
    request: pb::GetWirelessConfigRequest,
) -> Result<pb::GetWirelessConfigResponse> {
    Ok(pb::GetWirelessConfigResponse {
        config: radio_options(call, request.session_id, request.node_id, NodeType::Wireless)?,
    })
}

pub(super) fn set_wlan(
    call: &Call,
    request: pb::SetWlanConfigRequest,
) -> Result<pb::SetWlanConfigResponse> {
    let session = call.session(request.session_id)?;
    let given = request.wlan_config.unwrap_or_default();
    let (name, mut trial) = find(&session, given.node_id, &[NodeType::Wlan, NodeType::Wireless])?;
    let mut warnings = Vec::new();
    from_proto::radio(&mut trial, pairs(&given.config), &mut warnings)?;
    let applied = session.change_node(name, move |node| {
        from_proto::radio(node, pairs(&given.config), &mut Vec::new())
    })?;
    warn(&session, warnings, &applied.warnings);
    Ok(pb::SetWlanConfigResponse { result: true })
}

/// Lets `change` at what holds between two nodes of a radio network of type `kind`.
fn change_pair(
    session: &Session,
    (network, kind): (i32, NodeType),
    nodes: [i32; 2],
    change: impl FnOnce(&mut RadioPair) + Send + 'static,
) -> Result<()> {
    let nodes = [find_node(session, nodes[0])?.0, find_node(session, nodes[1])?.0];
    let (name, network) = find(session, network, &[kind])?;
    let known = network.pairs.into_iter().find(|pair| pair.joins(&nodes));
    let mut pair =
        known.unwrap_or_else(|| RadioPair { nodes: nodes.clone(), ..RadioPair::default() });
    if pair.nodes != nodes {
        pair = RadioPair { nodes, forward: pair.reverse, reverse: pair.forward, ..pair };
    }
    change(&mut pair);
    session.set_pair(name, pair, EditOptions::DRAFT).map(drop)
}

pub(super) fn wlan_link(call: &Call, request: pb::WlanLinkRequest) -> Result<pb::WlanLinkResponse> {
    let session = call.session(request.session_id)?;
    let nodes = [request.node1_id, request.node2_id];
    match change_pair(&session, (request.wlan, NodeType::Wlan), nodes, move |pair| {
        pair.linked = Some(request.linked)
    }) {
        // One of them is not on it.
        Err(Error::InvalidScenario(_)) => Ok(pb::WlanLinkResponse { result: false }),
        outcome => outcome.map(|()| pb::WlanLinkResponse { result: true }),
    }
}

pub(super) fn wireless_linked(
    call: &Call,
    request: pb::WirelessLinkedRequest,
) -> Result<pb::WirelessLinkedResponse> {
    let session = call.session(request.session_id)?;
    let nodes = [request.node1_id, request.node2_id];
    change_pair(&session, (request.wireless_id, NodeType::Wireless), nodes, move |pair| {
        pair.linked = Some(request.linked)
    })?;
    Ok(pb::WirelessLinkedResponse {})
}

pub(super) fn wireless_options(
    call: &Call,
    request: pb::WirelessConfigRequest,
) -> Result<pb::WirelessConfigResponse> {
    let session = call.session(request.session_id)?;
    let mut warnings = Vec::new();
    let forward = request.options1.unwrap_or_default();
    let mut options =
        |given| from_proto::core_options(&given, &mut warnings).options().map_err(bad);
    let both: [LinkOptions; 2] = [options(forward)?, options(request.options2.unwrap_or(forward))?];
    change_pair(
        &session,
        (request.wireless_id, NodeType::Wireless),
        [request.node1_id, request.node2_id],
        move |pair| {
            pair.nodes
                .clone()
                .iter()
                .zip(both)
                .for_each(|(sender, options)| pair.change(&options, Some(sender)));
        },
    )?;
    warn(&session, warnings, &[]);
    Ok(pb::WirelessConfigResponse {})
}

pub(super) fn get_mobility(
    call: &Call,
    request: pb::GetMobilityConfigRequest,
) -> Result<pb::GetMobilityConfigResponse> {
    let session = call.session(request.session_id)?;
    let own = find_air(&session, request.node_id)
        .ok()
        .and_then(|name| session.with_network(|network| network.script_of(&name)));
    let fields =
        own.unwrap_or_else(|| core_compat::mobility_fields(&Mobility::of_network(""), |_| None));
    Ok(pb::GetMobilityConfigResponse { config: to_proto::options(fields, "Mobility") })
}

pub(super) fn change_mobility(
    session: &Session,
    id: i32,
    settings: BTreeMap<String, String>,
) -> Result<()> {
    let name = find_air(session, id)?;
    let (sender, warnings) = std::sync::mpsc::channel();
    let applied = session.edit(EditOptions::DRAFT, move |scenario| {
        let mut warnings = Vec::new();
        from_proto::mobility(scenario, &name, pairs(&settings), &mut warnings)
            .map(|()| _ = sender.send(warnings))
    })?;
    warn(session, warnings.recv().unwrap_or_default(), &applied.warnings);
    Ok(())
}

pub(super) fn set_mobility(
    call: &Call,
    request: pb::SetMobilityConfigRequest,
) -> Result<pb::SetMobilityConfigResponse> {
    let given = request.mobility_config.unwrap_or_default();
    change_mobility(&*call.session(request.session_id)?, given.node_id, given.config)?;
    Ok(pb::SetMobilityConfigResponse { result: true })
}

pub(super) fn control_mobility(
    call: &Call,
    request: pb::MobilityActionRequest,
) -> Result<pb::MobilityActionResponse> {
    let session = call.session(request.session_id)?;
    let name = find_air(&session, request.node_id)?;
    let player = session.with_network(|network| {
        let mut all = network.scenario().mobility.iter().enumerate();
        all.find(|(_, own)| own.network.as_ref() == Some(&name)).map(|(at, own)| own.name(at))
    });
    let player = player.ok_or_else(|| Error::NotFound(format!("{name} has no mobility")))?;
    let action = [PlayerAction::Start, PlayerAction::Pause, PlayerAction::Stop]
        .get(request.action as usize)
        .copied();
    let done = action.map(|action| session.control_mobility(&player, action)).transpose()?;
    Ok(pb::MobilityActionResponse { result: done.is_some() })
}
