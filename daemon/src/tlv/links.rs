//! Link messages.

use api::{EditOptions, LinkEdit};
use runtime::{Error, Result, Session};
use scenario::{
    Link, LinkId, LinkOptions, Node, NodeId, NodeType, RadioPair,
    core_compat::{CoreLinkOptions, Endpoint},
};
use tlv::{Field, Flags, Message, link};

use super::{
    Client, bad, decimal,
    link_fields::{SIDES, WIRED, WIRELESS},
    nodes,
};

type Ends = [(String, Node); 2];

pub(super) fn handle(client: &mut Client, message: &Message) -> Result<()> {
    let session = client.session()?;
    let action = nodes::action(message)?;
    let endpoints = [SIDES[0].endpoint(message)?, SIDES[1].endpoint(message)?];
    let ends = [session.numbered(endpoints[0].node.0)?, session.numbered(endpoints[1].node.0)?];
    for unused in [link::MER, link::BURST, link::MBURST] {
        if message.get(unused).is_some_and(|value| value != 0) {
            client.warn(format!("`{}` is not applied, nor does CORE apply it", unused.name()));
        }
    }
    let is_wired = ends.iter().all(|(_, node)| !node.kind.is_radio());
    let is_one_way = message.get(link::UNIDIRECTIONAL).is_some_and(|flag| flag != 0);
    match (message.get(link::TYPE).unwrap_or(WIRED), action) {
        (WIRELESS, _) => pair(client, message, ends, action),
        (WIRED, Flags::ADD) => {
            let mut link = Link::default();
            if is_wired {
                let defaults = session.with_network(|network| network.scenario().link_defaults());
                let sender = is_one_way.then_some(0);
                link.set_core_options(core_options(message)?.into(), sender, &defaults)
                    .map_err(bad)?;
            } else if core_options(message)? != CoreLinkOptions::default() {
                // CORE's older GUI repeats the network's own settings there.
                client.warn("the options of a link to a radio network are not applied, nor does CORE apply them".into());
            }
            add(client, link, ends, endpoints, message.get(link::KEY))
        }
        (WIRED, Flags::DELETE) => {
            let id = find(&session, &ends, &endpoints)?;
            nodes::finish_collecting(&session)?;
            session.delete_link(id, EditOptions::DRAFT).map(drop)
        }
        (WIRED, _) if is_wired => {
            let id = find(&session, &ends, &endpoints)?;
            let set = options(message)?;
            let from = is_one_way.then(|| ends[0].0.clone());
            let edit = LinkEdit { set, from, ..LinkEdit::default() };
            session.change_link(id, edit, EditOptions::DRAFT).map(|done| client.note(done))
        }
        (WIRED, _) => Err(bad("a link to a radio network has no options; configure the network")),
        (other, _) => Err(bad(format!("there is no link of type {other}"))),
    }
}

fn core_options(message: &Message) -> Result<CoreLinkOptions> {
    let percent = |field: Field<String>| match message.get(field) {
        Some(text) => match decimal(&field.name(), &text)? {
            percent @ 0.0..=100.0 => Ok(percent),
            _ => Err(bad(format!("the {} `{text}` is not from 0 to 100", field.name()))),
        },
        None => Ok(0.0),
    };
    let [bandwidth, delay, jitter] =
        [link::BANDWIDTH, link::DELAY, link::JITTER].map(|field| message.get(field).unwrap_or(0));
    let loss = percent(link::LOSS)?;
    let dup = percent(link::DUP)?.round() as u32;
    Ok(CoreLinkOptions { bandwidth, delay, jitter, loss, dup, buffer: 0 })
}

/// Only the options that the message gives.
fn options(message: &Message) -> Result<LinkOptions> {
    let all = core_options(message)?.options().map_err(bad)?;
    Ok(LinkOptions {
        rate: message.get(link::BANDWIDTH).and(all.rate),
        delay: message.get(link::DELAY).and(all.delay),
        jitter: message.get(link::JITTER).and(all.jitter),
        loss: message.get(link::LOSS).and(all.loss),
        duplicate: message.get(link::DUP).and(all.duplicate),
        ..LinkOptions::default()
    })
}

fn add(
    client: &Client,
    link: Link,
    ends: Ends,
    endpoints: [Endpoint; 2],
    key: Option<u32>,
) -> Result<()> {
    if ends.iter().all(|(_, node)| node.kind != NodeType::Tunnel) {
        let ends = [0, 1].map(|side| endpoints[side].end(&ends[side].0, &ends[side].1, None));
        let added = client.session()?.add_link(Link { ends, ..link }, EditOptions::DRAFT)?;
        client.note(added);
        return Ok(());
    }
    client.edit(move |scenario| {
        let names = ends.each_ref().map(|(name, _)| name.as_str());
        if let Some(gone) = names.iter().find(|name| !scenario.nodes.contains_key(**name)) {
            return Err(Error::NotFound(format!("{gone} has been deleted")));
        }
        let link = scenario.link_between(names, &endpoints, key, Some(&link));
        scenario.links.push(link);
        Ok(())
    })
}

fn find(session: &Session, [(a, _), (b, _)]: &Ends, endpoints: &[Endpoint; 2]) -> Result<LinkId> {
    let wanted = endpoints.each_ref().map(|endpoint| (endpoint.node, endpoint.number));
    let found =
        session.with_network(|network| Some(network.links()[network.find_core_link(wanted)?.0].id));
    found.ok_or_else(|| Error::NotFound(format!("there is no such link between {a} and {b}")))
}

/// Links, unlinks or tunes two radios, on the network that the message names or each that they share.
fn pair(client: &Client, message: &Message, ends: Ends, action: Flags) -> Result<()> {
    let only = message.get(link::NETWORK).map(NodeId);
    let set = options(message)?;
    let one_way = message.get(link::UNIDIRECTIONAL).filter(|flag| *flag != 0);
    let nodes = ends.map(|(name, _)| name);
    client.edit(move |scenario| {
        let links = &scenario.links;
        let mut is_shared = false;
        for (name, radio) in &mut scenario.nodes {
            let is_on = |node: &String| links.iter().any(|link| link.joins(name, node));
            let is_meant = radio.kind.is_radio() && only.is_none_or(|id| radio.id == Some(id));
            if !is_meant || !nodes.iter().all(is_on) {
                continue;
            }
            let known = radio.pairs.extract_if(.., |pair| pair.joins(&nodes)).next();
            let mut pair =
                known.unwrap_or(RadioPair { nodes: nodes.clone(), ..Default::default() });
            match action {
                Flags::NONE => pair.change(&set, one_way.map(|_| &nodes[0])),
                _ => pair.linked = Some(action == Flags::ADD),
            }
            radio.pairs.extend((!pair.is_empty()).then_some(pair));
            is_shared = true;
        }
        let [a, b] = &nodes;
        is_shared.then_some(()).ok_or_else(|| bad(format!("{a} and {b} share no radio network")))
    })
}
