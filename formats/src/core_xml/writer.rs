//! Writes CORE 9's XML.

use std::collections::{BTreeSet, HashMap, HashSet};

use scenario::{
    core_compat::{self, Endpoint, Field},
    *,
};

use super::{
    Importer, NEARLY_ZERO,
    catalogue::{lacks_service, lacks_setting},
    extras::{self, ATTRIBUTE, ORDER},
    tag::{Tag, configuration, tag},
};

/// The parts of an EMANE model's settings.
const EMANE_PARTS: [&str; 4] = ["platform", "mac", "phy", "external"];

/// Our own attribute for each node, each link and the root.
#[derive(Default)]
struct Extras {
    nodes: HashMap<String, String>,
    links: HashMap<usize, String>,
    root: Option<String>,
}

/// `network` as CORE 9's XML. Reading that gives the same network, whatever CORE makes of it.
pub fn write_xml(network: &Network) -> String {
    let plain = document(network, &Extras::default());
    let read = crate::xml::parse(&plain)
        .ok()
        .map(|(document, start)| Importer::of(&Tag::parsed(document.root_element(), start), false));
    let read = read.map(|reader| reader.scenario).unwrap_or_default();
    let scenario = network.scenario();
    // Numbers that would be assigned the same again need no mention.
    let is_counted =
        network.links().iter().zip(1..).all(|(resolved_link, number)| resolved_link.id.0 == number);
    let node = |(name, node): (&String, &Node)| {
        Some((name.clone(), extras::patch(read.nodes.get(name)?, node)?))
    };
    let link = |(index, link): (usize, &Link)| {
        let link = Link { id: link.id.filter(|_| !is_counted), ..link.clone() };
        Some((index, extras::patch(read.links.get(index)?, &link)?))
    };
    let extras = Extras {
        nodes: scenario.nodes.iter().filter_map(node).collect(),
        links: scenario.links.iter().enumerate().filter_map(link).collect(),
        root: extras::patch(&read.settings(), &scenario.settings()),
    };
    document(network, &extras)
}

fn document(network: &Network, extras: &Extras) -> String {
    let scenario = network.scenario();
    let nodes = || network.nodes().iter().zip(scenario.nodes.values());
    let of_kind = |runs: bool| nodes().filter(move |(node, _)| node.kind.runs_programs() == runs);
    let element = |(node, own): (&ResolvedNode, &Node)| {
        node_element(scenario, node, own).maybe(ATTRIBUTE, extras.nodes.get(&node.name))
    };
    let mut joined = HashSet::new();
    let links = network.links().iter().enumerate().flat_map(|(index, link)| {
        let [a, b] = link.ends.map(|end| end.node_index);
        let is_parallel = !joined.insert((a.min(b), a.max(b)));
        link_elements(network, index, is_parallel, extras.links.get(&index))
    });
    let hook = |hook: &Hook| {
        tag("hook")
            .with("name", hook.file_name())
            .with("state", hook.state.number())
            .text(&hook.script)
    };
    let server = |(name, address)| tag("server").with("name", name).with("address", address);
    let is_in_read_order = network.nodes().is_sorted_by_key(|own| !own.kind.runs_programs());
    let ids = || network.nodes().iter().map(|own| own.id.0.to_string()).collect::<Vec<_>>();
    tag("scenario")
        .maybe(ORDER, (!is_in_read_order).then(|| ids().join(" ")))
        .maybe(ATTRIBUTE, extras.root.as_ref())
        .holding([tag("networks").holding(of_kind(false).map(element))])
        .holding([tag("devices").holding(of_kind(true).map(element))])
        .list("links", links)
        .list("mobility_configurations", nodes().flat_map(|(node, own)| models(network, node, own)))
        .list(
            "emane_configurations",
            nodes().flat_map(|(node, own)| own.emane.iter().map(|own| emane(node.id, own))),
        )
        .list("service_configurations", network.nodes().iter().flat_map(services))
        .holding(scenario.origin.map(origin))
        .list("servers", scenario.servers.iter().map(server))
        .list("session_hooks", scenario.hooks.iter().map(hook))
        .list("session_options", options(scenario))
        .list("session_metadata", scenario.metadata.iter().map(configuration))
        .document(omissions(network))
}

fn options(scenario: &Scenario) -> Vec<Tag> {
    let fields = core_compat::session_fields(scenario);
    let is_unknown = |key: &str| fields.iter().all(|field| field.name != key.trim());
    let unknown = scenario.core_options.iter().filter(|(key, _)| is_unknown(key));
    let ports = scenario.control.iter().filter(|own| own.number > 0).filter_map(|own| {
        Some(configuration((format!("controlnetif{}", own.number), own.interface.as_ref()?)))
    });
    configurations(fields.clone()).chain(ports).chain(unknown.map(configuration)).collect()
}

fn configurations(fields: Vec<Field>) -> impl Iterator<Item = Tag> {
    fields.into_iter().map(|field| configuration((field.name, field.value)))
}

/// `number` in a form that CORE does not take for "not given".
fn given(number: f64) -> String {
    if number == 0.0 { format!("{NEARLY_ZERO:e}") } else { number.to_string() }
}

fn origin(origin: Origin) -> Tag {
    let own = tag("session_origin")
        .with("lat", given(origin.latitude))
        .with("lon", given(origin.longitude))
        .with("alt", given(origin.altitude))
        .with("scale", origin.scale);
    match origin.position {
        Position([0.0, 0.0, 0.0]) => own,
        Position([x, y, z]) => own.with("x", given(x)).with("y", given(y)).with("z", z),
    }
}

fn position(position: Position, origin: Option<Origin>) -> Tag {
    // CORE goes by these when all three are there, so they must lead back to the same point.
    let geo = origin.and_then(|origin| {
        let geo = origin.geo(position);
        origin.canvas(geo).is_ok_and(|back| back.distance(position) < 0.01).then_some(geo)
    });
    let Position([x, y, z]) = position;
    tag("position")
        .with("x", given(x))
        .with("y", given(y))
        .maybe("z", Some(z).filter(|&z| z != 0.0))
        .maybe("lat", geo.map(|geo| geo.latitude))
        .maybe("lon", geo.map(|geo| geo.longitude))
        .maybe("alt", geo.map(|geo| geo.altitude))
}

fn node_element(scenario: &Scenario, resolved_node: &ResolvedNode, node: &Node) -> Tag {
    let word = core_compat::type_word(resolved_node.kind);
    let own = tag(if word.is_some() { "network" } else { "device" })
        .with("id", resolved_node.id.0)
        .with("name", &resolved_node.name)
        .maybe("server", node.server.as_ref().filter(|name| scenario.servers.contains_key(*name)))
        .maybe("icon", node.icon.as_ref())
        .with("canvas", node.canvas.unwrap_or(1))
        .holding(node.position.map(|at| position(at, scenario.origin)));
    match word {
        Some(word) => {
            let settings = (node.kind == NodeType::Wireless)
                .then(|| configurations(core_compat::radio_fields(node)));
            own.maybe("model", node.model.as_ref())
                .with("type", word)
                .list("wireless", settings.into_iter().flatten())
        }
        None => own
            .maybe("type", node.core_model())
            .maybe("class", resolved_node.kind.is_container().then_some(resolved_node.kind))
            .maybe("image", node.image.as_ref())
            .maybe("compose", node.compose.as_ref())
            .maybe("compose_name", node.compose_name.as_ref())
            .list("services", listed(resolved_node).map(|name| tag("service").with("name", name))),
    }
}

/// CORE takes a one-way entry between nodes that it has already joined for a change to a link. So a
/// link that `is_parallel` to an earlier one starts with a two-way entry.
fn link_elements(
    network: &Network,
    index: usize,
    is_parallel: bool,
    extra: Option<&String>,
) -> Vec<Tag> {
    let interface = |name, endpoint: &Endpoint| {
        let [(ip4, ip4_mask), (ip6, ip6_mask)] =
            [endpoint.ip4, endpoint.ip6].map(|own| own.map(|a| (a.ip(), a.0.prefix_len())).unzip());
        let own = tag(name)
            .with("id", endpoint.number?)
            .maybe("name", endpoint.name.as_ref())
            .maybe("mac", endpoint.mac);
        Some(
            own.maybe("ip4", ip4)
                .maybe("ip4_mask", ip4_mask)
                .maybe("ip6", ip6)
                .maybe("ip6_mask", ip6_mask),
        )
    };
    let core_link = network.core_link(index).as_saved();
    let entries = core_link.entries().zip([true, false]).map(
        |(([a, b], core_options, differs), is_first)| {
            let is_one_way = differs && !(is_first && is_parallel);
            let extra = extra.filter(|_| is_first);
            let options = core_options.map(|core_options| {
                tag("options")
                    .with("delay", core_options.delay)
                    .with("bandwidth", core_options.bandwidth)
                    .with("loss", core_options.loss)
                    .with("dup", core_options.dup)
                    .with("jitter", core_options.jitter)
                    .with("unidirectional", u8::from(is_one_way))
                    .maybe("key", core_link.key)
                    .with("buffer", core_options.buffer)
            });
            let own =
                tag("link").with("node1", a.node.0).with("node2", b.node.0).maybe(ATTRIBUTE, extra);
            own.holding(interface("iface1", a)).holding(interface("iface2", b)).holding(options)
        },
    );
    entries.collect()
}

/// A wlan's settings, and a radio network's script.
fn models(
    network: &Network,
    resolved_node: &ResolvedNode,
    node: &Node,
) -> impl Iterator<Item = Tag> {
    let range =
        (node.kind == NodeType::Wlan).then(|| ("basic_range", core_compat::radio_fields(node)));
    let script = script(network, resolved_node).map(|fields| ("ns2script", fields));
    let model = |(model, fields)| {
        tag("mobility_configuration")
            .with("node", resolved_node.id.0)
            .with("model", model)
            .holding(configurations(fields))
    };
    range.into_iter().chain(script).map(model)
}

/// CORE's scripts belong to a radio network and have no `offset`, so one that names no network is
/// given to each, and an offset becomes part of the map.
fn script(network: &Network, node: &ResolvedNode) -> Option<Vec<Field>> {
    let scenario = network.scenario();
    let is_shared =
        |own: &Mobility| node.kind.is_radio() && own.network.is_none() && own.script.is_some();
    let at = scenario.script_position(&node.name);
    let at = at.or_else(|| scenario.mobility.iter().position(is_shared))?;
    let mut own = scenario.mobility[at].clone();
    let mapped: HashSet<String> = own.map.values().flatten().cloned().collect();
    let shifted = network.nodes().iter().filter(|_| own.offset != 0);
    for other in shifted.filter(|other| other.kind.runs_programs() && !mapped.contains(&other.name))
    {
        if let Ok(number) = u32::try_from(i64::from(other.id.0) - i64::from(own.offset)) {
            own.map.entry(number).or_insert_with(|| Some(other.name.clone()));
        }
    }
    Some(core_compat::mobility_fields(&own, |name| Some(network.node(name)?.id)))
}

/// CORE's reader wants every part, and takes a setting from any. The first gets those of no known part.
fn emane(node: NodeId, settings: &EmaneSettings) -> Tag {
    let home =
        |part: &str| EMANE_PARTS.into_iter().find(|&own| own == part).unwrap_or(EMANE_PARTS[0]);
    let part = |name| {
        let parts = settings.parts.iter().filter(|(part, _)| home(part) == name);
        tag(name).holding(parts.flat_map(|(_, own)| own).map(configuration))
    };
    let own = tag("emane_configuration").with("node", node.0).maybe("iface", settings.interface);
    own.with("model", &settings.model).holding(EMANE_PARTS.map(part))
}

/// The services of a node that CORE can be told of.
fn listed(node: &ResolvedNode) -> impl Iterator<Item = &String> {
    node.services.iter().filter(|name| !name.trim().is_empty() && !lacks_service(name))
}

/// A sentence for each service that CORE will not run as we would.
fn omissions(network: &Network) -> BTreeSet<String> {
    let note = |node: &ResolvedNode, name: &String| {
        let mut keys = node.configure.get(name).into_iter().flat_map(|own| own.settings.keys());
        if lacks_service(name) {
            return Some(format!(
                "CORE 9.2 has no {name} service, and opens this file without it."
            ));
        }
        keys.any(|key| lacks_setting(name, key)).then(|| {
            format!("CORE 9.2 opens this file without the settings that its {name} lacks.")
        })
    };
    let all = network.nodes().iter();
    all.flat_map(|node| node.services.iter().filter_map(move |name| note(node, name))).collect()
}

/// CORE refuses changes to a service that the node does not list.
fn services(node: &ResolvedNode) -> impl Iterator<Item = Tag> {
    listed(node).filter_map(|name| {
        let own = node.configure.get(name)?;
        let setting = |(key, value)| tag("config").with("key", key).with("value", value);
        let template =
            |(name, text): (String, String)| tag("template").with("name", name).text(&text);
        let service = tag("service").with("name", name).with("node", node.id.0);
        let known = own.settings.iter().filter(|(key, _)| !lacks_setting(name, key));
        let service = service.list("configs", known.map(setting));
        Some(service.list("templates", own.core_templates().into_iter().map(template)))
    })
}
