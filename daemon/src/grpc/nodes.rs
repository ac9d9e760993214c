//! Calls about one node.

use api::{EditOptions, ExecRequest, Move, NewNode};
use runtime::{Error, Result};
use scenario::{Node, NodeId, Time};

use super::{Call, bad, find_node, from_proto, pb, radios, sessions::warn, to_proto};
use crate::daemon::withdraw_node;

/// CORE waits for ever.
const COMMAND_TIMEOUT: Time = Time::from_secs(30 * 24 * 3600);

pub(super) fn add(call: &Call, request: pb::AddNodeRequest) -> Result<pb::AddNodeResponse> {
    let session = call.session(request.session_id)?.with_source(&request.source);
    let mut warnings = Vec::new();
    let given = request.node.ok_or_else(|| bad("the request has no node"))?;
    let node = session.with_network(|network| {
        from_proto::node(&given, network.scenario(), None, &mut warnings)
    })?;
    let (id, name, applied) = loop {
        let id = match given.id {
            0 => session.with_network(scenario::Network::next_node_id),
            id => NodeId(from_proto::natural("node", id)?),
        };
        let name = from_proto::name(&given, id);
        let node = Node { id: Some(id), ..node.clone() };
        match session.add_node(NewNode { name: name.clone(), node }, EditOptions::DRAFT) {
            // Another client has taken the number meanwhile.
            Err(_) if given.id == 0 && find_node(&session, id.0 as i32).is_ok() => {}
            outcome => break (id, name, outcome?),
        }
    };
    warn(&session, warnings, &applied.warnings);
    if !given.mobility_config.is_empty() {
        let settings = given.mobility_config.into_iter().map(|(key, option)| (key, option.value));
        radios::change_mobility(&session, id.0 as i32, settings.collect())
            .inspect_err(|_| withdraw_node(&session, name))?;
    }
    Ok(pb::AddNodeResponse { node_id: id.0 as i32 })
}

pub(super) fn get(call: &Call, request: pb::GetNodeRequest) -> Result<pb::GetNodeResponse> {
    let session = call.session(request.session_id)?;
    let (name, node) = find_node(&session, request.node_id)?;
    let snapshot = session.snapshot();
    let network = snapshot.network();
    let at = snapshot.node_index(&name)?;
    let mut reply = pb::GetNodeResponse {
        node: Some(to_proto::node(
            network,
            session.dir(),
            (&name, &node),
            snapshot.position(&node),
        )),
        ..pb::GetNodeResponse::default()
    };
    for (index, link) in network.links().iter().enumerate() {
        let Some(side) = link.ends.iter().position(|end| end.node_index == at) else { continue };
        let core_link = network.core_link(index);
        reply.ifaces.extend(to_proto::interface(&core_link.endpoints[side], core_link.mtu));
        reply.links.extend(to_proto::links(&core_link));
    }
    let contacts = if node.kind.is_radio() { snapshot.contacts() } else { Vec::new() };
    let contacts = contacts.into_iter();
    reply.links.extend(
        contacts
            .filter(|contact| contact.network == name)
            .map(|contact| to_proto::contact(network, &contact)),
    );
    Ok(reply)
}

pub(super) fn edit(call: &Call, request: pb::EditNodeRequest) -> Result<pb::EditNodeResponse> {
    let session = call.session(request.session_id)?.with_source(&request.source);
    let icon = Some(request.icon).filter(|icon| !icon.is_empty());
    session.change_node(find_node(&session, request.node_id)?.0, |node| {
        node.icon = icon;
        Ok(())
    })?;
    Ok(pb::EditNodeResponse { result: true })
}

pub(super) fn delete(
    call: &Call,
    request: pb::DeleteNodeRequest,
) -> Result<pb::DeleteNodeResponse> {
    let session = call.session(request.session_id)?.with_source(&request.source);
    let found = find_node(&session, request.node_id).ok();
    let deleted =
        found.map(|(name, _)| session.delete_node(name, EditOptions::DRAFT)).transpose()?;
    Ok(pb::DeleteNodeResponse { result: deleted.is_some() })
}

pub(super) fn move_one(call: &Call, request: pb::MoveNodeRequest) -> Result<pb::MoveNodeResponse> {
    use pb::move_node_request::MoveType;
    let session = call.session(request.session_id)?.with_source(&request.source);
    let (node, _) = find_node(&session, request.node_id)?;
    let (position, geo) = match request.move_type {
        Some(MoveType::Position(at)) => (Some(from_proto::position(at)?), None),
        Some(MoveType::Geo(at)) => (None, Some(from_proto::geo(at))),
        None => (None, None),
    };
    session
        .move_nodes(vec![Move { node, position, geo }])
        .map(|_| pb::MoveNodeResponse { result: true })
}

pub(super) fn move_streamed(call: &Call, request: pb::MoveNodesRequest) -> Result<()> {
    use pb::{move_node_request::MoveType as One, move_nodes_request::MoveType as Streamed};
    let pb::MoveNodesRequest { session_id, node_id, source, move_type } = request;
    let move_type = move_type.map(|to| match to {
        Streamed::Position(at) => One::Position(at),
        Streamed::Geo(at) => One::Geo(at),
    });
    move_one(call, pb::MoveNodeRequest { session_id, node_id, source, move_type }).map(drop)
}

/// Like [`find_node`], for one that runs programs.
pub(super) fn find_device(session: &runtime::Session, id: i32) -> Result<(String, Node)> {
    match find_node(session, id)? {
        (name, node) if node.kind.runs_programs() => Ok((name, node)),
        (name, node) => {
            Err(Error::NotFound(format!("{name} is a {}, which runs nothing", node.kind)))
        }
    }
}

/// An image may have no bash.
fn shell(node: &Node) -> &'static str {
    if node.kind.is_container() { "/bin/sh" } else { "/bin/bash" }
}

pub(super) fn command(
    call: &Call,
    request: pb::NodeCommandRequest,
) -> Result<pb::NodeCommandResponse> {
    let session = call.session(request.session_id)?;
    let (name, node) = find_device(&session, request.node_id)?;
    let command = if request.shell {
        vec![shell(&node).into(), "-c".into(), request.command]
    } else {
        shlex::split(&request.command).ok_or_else(|| bad("the command has an unclosed quote"))?
    };
    if !request.wait && !command.is_empty() {
        session.spawn_command(&name, &command)?;
        return Ok(pb::NodeCommandResponse::default());
    }
    let ran = session.exec(&name, &ExecRequest { command, timeout: Some(COMMAND_TIMEOUT) })?;
    let output = if ran.status == Some(0) { ran.stdout } else { ran.stderr };
    Ok(pb::NodeCommandResponse {
        output: output.trim().into(),
        return_code: ran.status.unwrap_or(255).into(),
    })
}

pub(super) fn terminal(
    call: &Call,
    request: pb::GetNodeTerminalRequest,
) -> Result<pb::GetNodeTerminalResponse> {
    let session = call.session(request.session_id)?;
    let (name, node) = find_device(&session, request.node_id)?;
    let channel = session.dir().join(name).display().to_string();
    let terminal = shlex::try_join(["vcmd", "-c", &channel, "--", shell(&node)]).map_err(bad)?;
    Ok(pb::GetNodeTerminalResponse { terminal })
}
