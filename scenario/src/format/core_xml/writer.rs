//! Writes CORE 9's XML.

use std::collections::HashMap;

use quick_xml::escape::escape;

use super::extras::{self, ATTRIBUTE};
use crate::{
    dialect::{self, Field, Plug},
    format::xml_safe,
    *,
};

/// An element to be written.
#[derive(Default)]
struct Tag {
    name: &'static str,
    attributes: Vec<(&'static str, String)>,
    children: Vec<Tag>,
    text: String,
}

fn tag(name: &'static str) -> Tag {
    Tag { name, ..Tag::default() }
}

impl Tag {
    fn with(self, name: &'static str, value: impl ToString) -> Self {
        self.maybe(name, Some(value))
    }

    fn maybe(mut self, name: &'static str, value: Option<impl ToString>) -> Self {
        self.attributes.extend(value.map(|value| (name, value.to_string())));
        self
    }

    fn text(self, text: &str) -> Self {
        Self { text: text.into(), ..self }
    }

    fn holding(mut self, children: impl IntoIterator<Item = Tag>) -> Self {
        self.children.extend(children);
        self
    }

    /// Adds a list called `name`, unless it would be empty.
    fn list(self, name: &'static str, items: impl IntoIterator<Item = Tag>) -> Self {
        self.holding(Some(tag(name).holding(items)).filter(|list| !list.children.is_empty()))
    }

    fn write(&self, out: &mut String, depth: usize) {
        // A reader would turn these into spaces in an attribute, and a carriage return into a line end.
        let escaped = |text: &str, blanks: &[char]| {
            let mut safe = escape(xml_safe(text)).into_owned();
            blanks
                .iter()
                .for_each(|&blank| safe = safe.replace(blank, &format!("&#{};", blank as u8)));
            safe
        };
        let (indent, name) = ("  ".repeat(depth), self.name);
        *out += &format!("{indent}<{name}");
        for (key, value) in &self.attributes {
            *out += &format!(" {key}=\"{}\"", escaped(value, &['\t', '\n', '\r']));
        }
        if !self.children.is_empty() {
            *out += ">\n";
            self.children.iter().for_each(|child| child.write(out, depth + 1));
            *out += &format!("{indent}</{name}>\n");
        } else if self.text.is_empty() {
            *out += "/>\n";
        } else {
            *out += &format!(">{}</{name}>\n", escaped(&self.text, &['\r']));
        }
    }
}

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
    let Ok((read, ..)) = super::read(&plain) else { return plain };
    let scenario = network.scenario();
    // Numbers that would be assigned the same again need no mention.
    let is_counted = network.wires().iter().zip(1..).all(|(wire, number)| wire.id.0 == number);
    let node = |(name, node): (&String, &Node)| {
        Some((name.clone(), extras::patch(read.nodes.get(name)?, node)?))
    };
    let link = |(index, link): (usize, &Link)| {
        let mut link = Link { id: link.id.filter(|_| !is_counted), ..link.clone() };
        for end in &mut link.ends {
            end.number = end.number.filter(|_| end.interface.is_some());
        }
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
    let nodes = || network.stations().iter().zip(scenario.nodes.values());
    let of_kind =
        |runs: bool| nodes().filter(move |(station, _)| station.kind.runs_programs() == runs);
    let element = |(station, own): (&Station, &Node)| {
        node(scenario, station, own).maybe(ATTRIBUTE, extras.nodes.get(&station.name))
    };
    let links =
        (0..network.wires().len()).flat_map(|index| link(network, index, extras.links.get(&index)));
    let hook = |hook: &Hook| {
        tag("hook")
            .with("name", hook.file_name())
            .with("state", hook.state.number())
            .text(&hook.script)
    };
    let server = |(name, address)| tag("server").with("name", name).with("address", address);
    let fields = dialect::session_fields(scenario);
    let unknown = scenario
        .core_options
        .iter()
        .filter(|(key, _)| fields.iter().all(|field| field.name != *key));
    let root = tag("scenario")
        .maybe(ATTRIBUTE, extras.root.as_ref())
        .holding([tag("networks").holding(of_kind(false).map(element))])
        .holding([tag("devices").holding(of_kind(true).map(element))])
        .list("links", links)
        .list(
            "mobility_configurations",
            nodes().flat_map(|(station, own)| models(network, station, own)),
        )
        .list(
            "emane_configurations",
            nodes().flat_map(|(station, own)| own.emane.iter().map(|own| emane(station.id, own))),
        )
        .list("service_configurations", network.stations().iter().flat_map(services))
        .holding(scenario.origin.map(origin))
        .list("servers", scenario.servers.iter().map(server))
        .list("session_hooks", scenario.hooks.iter().map(hook))
        .list("session_options", configurations(fields.clone()).chain(unknown.map(configuration)))
        .list("session_metadata", scenario.metadata.iter().map(configuration));
    let mut text = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    root.write(&mut text, 0);
    text
}

fn configuration((name, value): (impl ToString, impl ToString)) -> Tag {
    tag("configuration").with("name", name).with("value", value)
}

fn configurations(fields: Vec<Field>) -> impl Iterator<Item = Tag> {
    fields.into_iter().map(|field| configuration((field.name, field.value)))
}

fn coordinates(tag: Tag, Position([x, y, z]): Position) -> Tag {
    tag.with("x", x).with("y", y).maybe("z", Some(z).filter(|&z| z != 0.0))
}

fn origin(origin: Origin) -> Tag {
    let own = tag("session_origin").with("lat", origin.latitude).with("lon", origin.longitude);
    let own = own.with("alt", origin.altitude).with("scale", origin.scale);
    if origin.position == Position::default() { own } else { coordinates(own, origin.position) }
}

fn node(scenario: &Scenario, station: &Station, node: &Node) -> Tag {
    let position = node.position.map(|position| {
        // CORE goes by these when all three are there, and they mean nothing without an origin.
        let geo = scenario.origin.map(|origin| origin.geo(position));
        let own = coordinates(tag("position"), position).maybe("lat", geo.map(|geo| geo.latitude));
        own.maybe("lon", geo.map(|geo| geo.longitude)).maybe("alt", geo.map(|geo| geo.altitude))
    });
    let word = dialect::type_word(station.kind);
    let own = tag(if word.is_some() { "network" } else { "device" })
        .with("id", station.id.0)
        .with("name", &station.name)
        .maybe("server", node.server.as_ref())
        .maybe("icon", node.icon.as_ref())
        .with("canvas", node.canvas.unwrap_or(1))
        .holding(position);
    match word {
        Some(word) => {
            let settings = (node.kind == NodeType::Wireless)
                .then(|| configurations(dialect::radio_fields(node)));
            own.maybe("model", node.model.as_ref())
                .with("type", word)
                .list("wireless", settings.into_iter().flatten())
        }
        None => own
            .maybe("type", node.core_model())
            .maybe("class", station.kind.is_container().then_some(station.kind))
            .maybe("image", node.image.as_ref())
            .maybe("compose", node.compose.as_ref())
            .maybe("compose_name", node.compose_name.as_ref())
            .list(
                "services",
                station.services.iter().map(|name| tag("service").with("name", name)),
            ),
    }
}

fn link(network: &Network, index: usize, extra: Option<&String>) -> Vec<Tag> {
    let interface = |name, plug: &Plug| {
        let [(ip4, ip4_mask), (ip6, ip6_mask)] =
            [plug.ip4, plug.ip6].map(|own| own.map(|a| (a.ip(), a.0.prefix_len())).unzip());
        let own = tag(name)
            .with("id", plug.number?)
            .maybe("name", plug.name.as_ref())
            .maybe("mac", plug.mac);
        Some(
            own.maybe("ip4", ip4)
                .maybe("ip4_mask", ip4_mask)
                .maybe("ip6", ip6)
                .maybe("ip6_mask", ip6_mask),
        )
    };
    let joint = network.joint(index);
    let entries =
        joint.entries().zip([extra, None]).map(|(([a, b], quality, is_one_way), extra)| {
            let options = quality.map(|quality| {
                tag("options")
                    .with("delay", quality.delay)
                    .with("bandwidth", quality.bandwidth)
                    .with("loss", quality.loss)
                    .with("dup", quality.dup)
                    .with("jitter", quality.jitter)
                    .with("unidirectional", u8::from(is_one_way))
                    .maybe("key", joint.key)
                    .with("buffer", quality.buffer)
            });
            let own =
                tag("link").with("node1", a.node.0).with("node2", b.node.0).maybe(ATTRIBUTE, extra);
            own.holding(interface("iface1", a)).holding(interface("iface2", b)).holding(options)
        });
    entries.collect()
}

/// A wlan's settings, and a radio network's script.
fn models(network: &Network, station: &Station, node: &Node) -> impl Iterator<Item = Tag> {
    let range = (node.kind == NodeType::Wlan).then(|| ("basic_range", dialect::radio_fields(node)));
    let script = network.script_of(&station.name).map(|fields| ("ns2script", fields));
    let model = |(model, fields)| {
        tag("mobility_configuration")
            .with("node", station.id.0)
            .with("model", model)
            .holding(configurations(fields))
    };
    range.into_iter().chain(script).map(model)
}

/// CORE's reader wants every part, and takes a setting from any.
fn emane(node: NodeId, settings: &EmaneSettings) -> Tag {
    let part =
        |name| tag(name).holding(settings.parts.get(name).into_iter().flatten().map(configuration));
    let own = tag("emane_configuration").with("node", node.0).maybe("iface", settings.interface);
    own.with("model", &settings.model).holding(["platform", "mac", "phy", "external"].map(part))
}

/// CORE refuses changes to a service that the node does not list.
fn services(station: &Station) -> impl Iterator<Item = Tag> {
    station.configure.iter().filter(|(name, _)| station.services.contains(name)).map(
        |(name, own)| {
            let setting = |(key, value)| tag("config").with("key", key).with("value", value);
            let template =
                |(name, text): (String, String)| tag("template").with("name", name).text(&text);
            let service = tag("service").with("name", name).with("node", station.id.0);
            service
                .list("configs", own.settings.iter().map(setting))
                .list("templates", own.core_templates().into_iter().map(template))
        },
    )
}
