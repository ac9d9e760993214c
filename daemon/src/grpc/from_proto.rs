//! From gRPC's messages to a scenario.
//!
//! A client sends back the whole session that it read. What it has not changed stays as it was, so
//! that nothing is lost to single precision, or for want of a field.

use std::collections::{BTreeMap, HashMap, HashSet};

use runtime::{Error, Result};
use scenario::{
    Address, Addressing, EmaneSettings, Hook, Link, Mobility, Network, Node, NodeId, NodeType,
    Origin, Position, Routing, Scenario, Setting, State,
    core_compat::{self, CoreOptionsChange, Endpoint},
};

use super::{bad, pb, to_proto};

/// What the client has asked for and will not get. It is told in alerts.
pub(super) type Warnings = Vec<String>;

/// The number that was written as `single`, without the digits that widening would add.
pub(super) fn widen(single: f32) -> f64 {
    single.to_string().parse().unwrap_or(f64::NAN)
}

pub(super) fn position(given: pb::Position) -> Result<Position> {
    Position::try_from([given.x, given.y, given.z].map(widen).to_vec()).map_err(bad)
}

pub(super) fn geo(given: pb::Geo) -> scenario::Geo {
    scenario::Geo {
        latitude: widen(given.lat),
        longitude: widen(given.lon),
        altitude: widen(given.alt),
    }
}

pub(super) fn natural<T: TryInto<U> + Copy + std::fmt::Display, U>(
    what: &str,
    number: T,
) -> Result<U> {
    number.try_into().map_err(|_| bad(format!("the {what} {number} is out of range")))
}

fn text(given: &str) -> Option<String> {
    Some(given.into()).filter(|_| !given.is_empty())
}

fn values(options: &to_proto::Options) -> impl Iterator<Item = (&str, &str)> {
    options.iter().map(|(key, option)| (key.as_str(), option.value.as_str()))
}

/// CORE's name for a node that is given none.
pub(super) fn name(given: &pb::Node, id: NodeId) -> String {
    use pb::node_type::Enum::*;
    let class = match given.r#type() {
        Switch => "Switch",
        Hub => "Hub",
        WirelessLan => "Wlan",
        Wireless => "Wireless",
        Docker => "Docker",
        Podman => "Podman",
        _ => "Core",
    };
    text(&given.name).unwrap_or_else(|| format!("{class}Node{}", id.0))
}

/// The node that `given` describes, in `scenario`. `old` is what it has been, with its services.
pub(super) fn node(
    given: &pb::Node,
    scenario: &Scenario,
    old: Option<(&Node, &[String])>,
    warnings: &mut Warnings,
) -> Result<Node> {
    let model =
        if given.r#type() == pb::node_type::Enum::Emane { &given.emane } else { &given.model };
    let fresh = Node::of_class(given.r#type, model).ok_or_else(|| {
        bad(format!("{}: Ferrocore has no node of CORE's type {}", given.name, given.r#type))
    })?;
    let old = old
        .filter(|(old, _)| (old.class(), old.core_model()) == (fresh.class(), fresh.core_model()));
    let mut node = old.map_or(fresh, |(old, _)| old.clone());
    let known = node.position.unwrap_or_default().0.map(|along| along as f32);
    match (given.position.filter(|at| [at.x, at.y, at.z] != known), given.geo) {
        (Some(at), _) => node.position = Some(position(at)?),
        (None, Some(at)) if old.is_none() && at != pb::Geo::default() => {
            node.position = Some(scenario.origin.unwrap_or_default().canvas(geo(at)).map_err(bad)?);
        }
        _ => {}
    }
    node.icon = text(&given.icon);
    node.server = text(&given.server);
    node.canvas = u32::try_from(given.canvas).ok().filter(|&canvas| canvas > 1);
    if node.kind.is_container() {
        node.compose = text(&given.compose);
        node.compose_name = text(&given.compose_name);
        node.image = text(&given.image).or_else(|| node.compose.is_none().then(|| "ubuntu".into()));
    }
    if node.kind.runs_programs() {
        services(&mut node, given, scenario.routing, old.map(|(_, services)| services));
    } else if !given.service_configs.is_empty() {
        return Err(bad(format!("{} is a {}, which runs no services", given.name, node.kind)));
    }
    match *node.kind {
        NodeType::Wlan => radio(&mut node, values(&given.wlan_config), warnings)?,
        NodeType::Wireless => radio(&mut node, values(&given.wireless_config), warnings)?,
        _ => {}
    }
    let is_given =
        |own: &EmaneSettings| given.emane_configs.iter().any(|config| config.model == own.model);
    node.emane.retain(is_given);
    for config in &given.emane_configs {
        let settings =
            config.config.iter().map(|(key, option)| (key, &option.value, option.group.as_str()));
        emane(&mut node, &config.model, config.iface_id, settings);
    }
    Ok(node)
}

fn services(node: &mut Node, given: &pb::Node, routing: Routing, old: Option<&[String]>) {
    // Clients keep them in a set.
    if old
        .is_none_or(|old| HashSet::<&String>::from_iter(old) != HashSet::from_iter(&given.services))
    {
        let is_usual = given.services.is_empty() && routing == Routing::Services;
        node.services = Some(if is_usual {
            Node::services_of_model(&given.model)
        } else {
            given.services.clone()
        });
    }
    node.configure.retain(|service, _| given.service_configs.contains_key(service));
    for (service, config) in &given.service_configs {
        let own = node.configure.entry(service.clone()).or_default();
        own.settings = config
            .config
            .iter()
            .map(|(key, value)| (key.clone(), Setting(value.clone())))
            .collect();
        own.set_core_templates(config.templates.clone().into_iter().collect());
    }
    node.configure.retain(|_, own| *own != Default::default());
}

pub(super) fn radio<'a>(
    node: &mut Node,
    settings: impl Iterator<Item = (&'a str, &'a str)>,
    warnings: &mut Warnings,
) -> Result<()> {
    for (key, value) in settings {
        if !core_compat::set_radio(node, key, value).map_err(bad)? {
            warnings.push(format!("a {} has no setting `{key}`", node.kind));
        }
    }
    Ok(())
}

/// Changes the script of the radio network `name`.
pub(super) fn mobility<'a>(
    scenario: &mut Scenario,
    name: &str,
    settings: impl Iterator<Item = (&'a str, &'a str)>,
    warnings: &mut Warnings,
) -> Result<()> {
    let at = scenario.script_position(name).unwrap_or_else(|| {
        scenario.mobility.push(Mobility::of_network(name));
        scenario.mobility.len() - 1
    });
    let Scenario { nodes, mobility, .. } = scenario;
    let name_of =
        |id| nodes.iter().find(|(_, node)| node.id == Some(id)).map(|(name, _)| name.clone());
    for setting in settings {
        if !core_compat::set_mobility(&mut mobility[at], setting, name_of).map_err(bad)? {
            warnings.push(format!("mobility has no setting `{}`", setting.0));
        }
    }
    Ok(())
}

/// Changes settings of an EMANE model. Each comes with the group that a form shows it in.
pub(super) fn emane<'a>(
    node: &mut Node,
    model: &str,
    interface: i32,
    settings: impl Iterator<Item = (&'a String, &'a String, &'a str)>,
) {
    let interface = u32::try_from(interface).ok();
    let at =
        node.emane.iter().position(|own| (own.model.as_str(), own.interface) == (model, interface));
    let at = at.unwrap_or_else(|| {
        node.emane.push(EmaneSettings {
            model: model.into(),
            interface,
            ..EmaneSettings::default()
        });
        node.emane.len() - 1
    });
    let parts = &mut node.emane[at].parts;
    for (key, value, group) in settings {
        let named = ["platform", "phy", "external"]
            .into_iter()
            .find(|part| group.to_lowercase().starts_with(part));
        let known =
            parts.iter().find(|(_, own)| own.contains_key(key)).map(|(part, _)| part.clone());
        let part = known.unwrap_or(named.unwrap_or(scenario::emane::part_of(model, key)).into());
        parts.entry(part).or_default().insert(key.clone(), Setting(value.clone()));
    }
}

pub(super) fn endpoints(link: &pb::Link) -> Result<[Endpoint; 2]> {
    let endpoint = |node: i32, given: &Option<pb::Interface>| {
        let node = NodeId(natural("node", node)?);
        let Some(given) = given else { return Ok(Endpoint { node, ..Endpoint::default() }) };
        let address = |ip: &str, mask: i32, usual| {
            let length = if mask == 0 { usual } else { mask };
            text(ip).map(|ip| format!("{ip}/{length}").parse::<Address>()).transpose().map_err(bad)
        };
        Ok::<_, Error>(Endpoint {
            node,
            number: Some(natural("interface", given.id)?),
            name: text(&given.name),
            mac: text(&given.mac).map(|mac| mac.parse()).transpose().map_err(bad)?,
            ip4: address(&given.ip4, given.ip4_mask, 24)?,
            ip6: address(&given.ip6, given.ip6_mask, 64)?,
        })
    };
    Ok([endpoint(link.node1_id, &link.iface1)?, endpoint(link.node2_id, &link.iface2)?])
}

/// As in CORE, a negative number leaves its option as it is.
pub(super) fn core_options(given: &pb::LinkOptions, warnings: &mut Warnings) -> CoreOptionsChange {
    let unused = [("mer", given.mer), ("burst", given.burst), ("mburst", given.mburst)];
    warnings.extend(
        unused
            .iter()
            .filter(|(_, value)| *value != 0)
            .map(|(name, _)| format!("`{name}` is not applied, nor does CORE apply it")),
    );
    CoreOptionsChange {
        bandwidth: given.bandwidth.try_into().ok(),
        delay: given.delay.try_into().ok(),
        jitter: given.jitter.try_into().ok(),
        loss: if given.loss < 0.0 { None } else { Some(widen(given.loss)) },
        dup: given.dup.try_into().ok(),
        buffer: given.buffer.try_into().ok(),
    }
}

/// Gives `link` the `options` of an entry whose first node is at the end `side`.
pub(super) fn tune(
    link: &mut Link,
    side: usize,
    options: &pb::LinkOptions,
    defaults: scenario::LinkOptions,
    warnings: &mut Warnings,
) -> Result<()> {
    link.set_core_options(
        core_options(options, warnings),
        options.unidirectional.then_some(side),
        &defaults,
    )
    .map_err(bad)
}

pub(super) fn tunnel_key(link: &pb::Link) -> Option<u32> {
    link.options.map(|options| options.key as u32).filter(|&key| key != 0)
}

/// Makes `scenario`, which is `old`'s, into the session that a client has sent.
pub(super) fn session(
    scenario: &mut Scenario,
    old: &Network,
    given: &pb::Session,
    warnings: &mut Warnings,
) -> Result<()> {
    settings(scenario, given)?;
    let mut taken: HashSet<i32> = given.nodes.iter().map(|node| node.id).collect();
    let mut free = (1..).filter(|id| taken.insert(*id));
    let mut names = BTreeMap::new();
    let mut nodes = indexmap::IndexMap::new();
    for own in &given.nodes {
        let id =
            NodeId(natural("node", if own.id == 0 { free.next().unwrap_or(0) } else { own.id })?);
        let name = name(own, id);
        let was = old.node(&name).filter(|resolved_node| resolved_node.id == id);
        let was = was.map(|resolved_node| (&scenario.nodes[&name], &resolved_node.services[..]));
        let new = Node { id: Some(id), ..node(own, scenario, was, warnings)? };
        if nodes.insert(name.clone(), new).is_some() {
            return Err(bad(format!("the node name `{name}` is used twice")));
        }
        names.insert(id, name);
    }
    let before = std::mem::replace(&mut scenario.nodes, nodes);
    let gone: Vec<&String> =
        before.keys().filter(|name| !scenario.nodes.contains_key(*name)).collect();
    for name in gone {
        scenario.remove_node(name);
    }
    for (own, name) in given.nodes.iter().zip(scenario.nodes.keys().cloned().collect::<Vec<_>>()) {
        if own.mobility_config.is_empty() {
            scenario.script_position(&name).map(|at| scenario.mobility.remove(at));
        } else if scenario.nodes[&name].kind.is_radio() {
            mobility(scenario, &name, values(&own.mobility_config), warnings)?;
        }
    }
    links(scenario, old, &given.links, &names, warnings)?;
    // In CORE what a client has linked or unlinked lasts until the next start.
    if scenario.addressing == Addressing::Manual {
        for node in scenario.nodes.values_mut() {
            node.pairs.clear();
        }
        for link in scenario.links.iter_mut() {
            link.down = false;
        }
    }
    Ok(())
}

fn settings(scenario: &mut Scenario, given: &pb::Session) -> Result<()> {
    core_compat::set_session_options(scenario, values(&given.options))
        .map_err(|(name, why)| bad(format!("{name}: {why}")))?;
    scenario.metadata = given.metadata.clone().into_iter().collect();
    scenario.servers =
        given.servers.iter().map(|server| (server.name.clone(), server.host.clone())).collect();
    let known = to_proto::location(scenario.origin.unwrap_or_default());
    if let Some(at) = given.location.filter(|at| *at != known && at.scale != 0.0) {
        let [latitude, longitude, altitude, scale] = [at.lat, at.lon, at.alt, at.scale].map(widen);
        let position = position(pb::Position { x: at.x, y: at.y, z: at.z })?;
        scenario.origin = Some(Origin { latitude, longitude, altitude, scale, position });
    }
    let hook = |given: &pb::Hook| {
        let state = usize::try_from(given.state).ok().and_then(State::from_number);
        let state = state.ok_or_else(|| bad(format!("the hook {} has no state", given.file)))?;
        let old =
            scenario.hooks.iter().find(|old| old.state == state && old.file_name() == given.file);
        let new = Hook { state, name: text(&given.file), script: String::new(), timeout: None };
        Ok(Hook { script: given.data.clone(), ..old.cloned().unwrap_or(new) })
    };
    scenario.hooks = given.hooks.iter().map(hook).collect::<Result<_>>()?;
    Ok(())
}

/// A second entry for the same interfaces has the options of the other direction.
fn links(
    scenario: &mut Scenario,
    old: &Network,
    given: &[pb::Link],
    names: &BTreeMap<NodeId, String>,
    warnings: &mut Warnings,
) -> Result<()> {
    let mut made = Vec::<(Link, [pb::LinkOptions; 2])>::new();
    let mut seen = HashMap::new();
    for entry in given
        .iter()
        .filter(|link| link.r#type() == pb::link_type::Enum::Wired || link.network_id == 0)
    {
        let endpoints = endpoints(entry)?;
        let options = entry.options.unwrap_or_default();
        let name = |endpoint: &Endpoint| {
            names.get(&endpoint.node).ok_or_else(|| {
                Error::NotFound(format!("a link names node {}, and there is none", endpoint.node.0))
            })
        };
        let names = [name(&endpoints[0])?.as_str(), name(&endpoints[1])?.as_str()];
        let ends = [0, 1].map(|side| {
            (
                endpoints[side].node,
                endpoints[side].number.filter(|_| scenario.nodes[names[side]].kind.runs_programs()),
            )
        });
        if let Some((at, side)) = [(ends, 0), ([ends[1], ends[0]], 1)]
            .iter()
            .find_map(|(key, side)| Some((*seen.get(key)?, *side)))
        {
            let (_, both): &mut (Link, [_; 2]) = &mut made[at];
            both[side] = options;
            continue;
        }
        let is_kept = |&(at, side): &(usize, usize)| {
            side == 0 && old.scenario().links[at].joins(names[0], names[1])
        };
        let was = old
            .find_core_link(ends)
            .filter(is_kept)
            .map(|(at, _)| (old.core_link(at), &old.scenario().links[at]));
        let mut link = scenario.link_between(
            names,
            &endpoints,
            tunnel_key(entry),
            was.as_ref().map(|was| was.1),
        );
        for side in [0, 1] {
            for (_, old) in
                was.iter().filter(|(core_link, _)| core_link.endpoints[side] == endpoints[side])
            {
                link.ends[side] = old.ends[side].clone();
            }
        }
        let reverse = if options.unidirectional { pb::LinkOptions::default() } else { options };
        seen.insert(ends, made.len());
        made.push((link, [options, reverse]));
    }
    let kept: HashSet<_> = made.iter().filter_map(|(link, _)| link.id).collect();
    let gone: Vec<usize> = (0..scenario.links.len())
        .filter(|&at| scenario.links[at].id.is_none_or(|id| !kept.contains(&id)))
        .collect();
    for at in gone.into_iter().rev() {
        scenario.remove_link(at);
    }
    scenario.links.clear();
    for (mut link, both) in made {
        for (side, options) in both.into_iter().enumerate() {
            let options = pb::LinkOptions { unidirectional: true, ..options };
            tune(&mut link, side, &options, scenario.link_defaults(), warnings)?;
        }
        scenario.links.push(link);
    }
    Ok(())
}
