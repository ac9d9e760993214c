//! Calls about one link.

use api::{EditOptions, LinkEdit};
use runtime::{Error, Result, Session};
use scenario::{Link, LinkId, LinkOptions, NodeId, NodeType};

use super::{Call, find_node, from_proto, pb, sessions::warn, to_proto};

/// The link between two nodes and their interfaces, and the side that the first is on.
fn find(session: &Session, ends: [(i32, i32); 2]) -> Result<(LinkId, usize)> {
    let [a, b] = [find_node(session, ends[0].0)?.0, find_node(session, ends[1].0)?.0];
    session.with_network(|network| {
        let found = network.find_core_link(
            ends.map(|(node, interface)| (NodeId(node as u32), Some(interface as u32))),
        );
        let missing = || {
            format!(
                "there is no link between {a}'s interface {} and {b}'s {}",
                ends[0].1, ends[1].1
            )
        };
        found
            .map(|(at, side)| (network.links()[at].id, side))
            .ok_or_else(|| Error::NotFound(missing()))
    })
}

pub(super) fn add(call: &Call, request: pb::AddLinkRequest) -> Result<pb::AddLinkResponse> {
    let session = call.session(request.session_id)?.with_source(&request.source);
    let mut warnings = Vec::new();
    let given = request.link.unwrap_or_default();
    let nodes = [find_node(&session, given.node1_id)?, find_node(&session, given.node2_id)?];
    let endpoints = from_proto::endpoints(&given)?;
    let mut link = Link {
        ends: [0, 1].map(|side| endpoints[side].end(&nodes[side].0, &nodes[side].1, None)),
        ..Link::default()
    };
    if let Some(options) = given.options {
        let defaults = session.with_network(|network| network.scenario().link_defaults());
        from_proto::tune(&mut link, 0, &options, defaults, &mut warnings)?;
        let radio = nodes.iter().find(|(_, node)| node.kind.is_radio());
        if let Some((name, _)) = radio.filter(|_| link.options() != LinkOptions::default()) {
            warnings.push(format!(
                "the link's options apply on top of those of {name}, where CORE would drop them"
            ));
        }
    }
    let applied = if nodes.iter().any(|(_, node)| node.kind == NodeType::Tunnel) {
        let key = from_proto::tunnel_key(&given);
        session.edit(EditOptions::DRAFT, move |scenario| {
            let names = nodes.each_ref().map(|(name, _)| name.as_str());
            if names.iter().all(|name| scenario.nodes.contains_key(*name)) {
                link = scenario.link_between(names, &endpoints, key, Some(&link));
            }
            scenario.links.push(link);
            Ok(())
        })?
    } else {
        session.add_link(link, EditOptions::DRAFT)?
    };
    warn(&session, warnings, &applied.warnings);
    let added = applied.changes.iter().find_map(|change| match change.item.as_deref()? {
        scenario::Item::Link(core_link) => Some(
            core_link
                .endpoints
                .each_ref()
                .map(|endpoint| to_proto::interface(endpoint, core_link.mtu)),
        ),
        scenario::Item::Node(..) => None,
    });
    let [iface1, iface2] = added.unwrap_or_default();
    Ok(pb::AddLinkResponse { result: true, iface1, iface2 })
}

pub(super) fn edit(call: &Call, request: pb::EditLinkRequest) -> Result<pb::EditLinkResponse> {
    let session = call.session(request.session_id)?.with_source(&request.source);
    let mut warnings = Vec::new();
    let (id, side) = find(
        &session,
        [(request.node1_id, request.iface1_id), (request.node2_id, request.iface2_id)],
    )?;
    let options = request.options.unwrap_or_default();
    let core_options = from_proto::core_options(&options, &mut warnings);
    let sender = options.unidirectional.then_some(side);
    let applied = session.set_core_options(id, core_options, sender)?;
    warn(&session, warnings, &applied.warnings);
    Ok(pb::EditLinkResponse { result: true })
}

pub(super) fn delete(
    call: &Call,
    request: pb::DeleteLinkRequest,
) -> Result<pb::DeleteLinkResponse> {
    let session = call.session(request.session_id)?.with_source(&request.source);
    let (id, _) = find(
        &session,
        [(request.node1_id, request.iface1_id), (request.node2_id, request.iface2_id)],
    )?;
    session.delete_link(id, EditOptions::DRAFT).map(|_| pb::DeleteLinkResponse { result: true })
}

pub(super) fn set_linked(call: &Call, request: pb::LinkedRequest) -> Result<pb::LinkedResponse> {
    let session = call.session(request.session_id)?;
    let (id, _) = find(
        &session,
        [(request.node1_id, request.iface1_id), (request.node2_id, request.iface2_id)],
    )?;
    let edit = LinkEdit { down: Some(!request.linked), ..LinkEdit::default() };
    session.change_link(id, edit, EditOptions::DRAFT).map(|_| pb::LinkedResponse {})
}
