//! From a scenario to gRPC's messages.

use std::{collections::BTreeMap, path::Path};

use runtime::events::RadioContact;
use scenario::{
    Address, EmaneSettings, Network, Node, NodeId, NodeType, Origin, Position,
    core_compat::{self, CoreLink, CoreLinkOptions, Endpoint, Field, Kind},
    emane::{Model, known_settings},
};

use super::pb;

pub(super) type Options = BTreeMap<String, pb::ConfigOption>;

/// What tells one radio network's links from another's.
const COLORS: [&str; 5] = ["green", "blue", "orange", "purple", "turquoise"];

pub(super) fn option(
    name: &str,
    label: &str,
    kind: Kind,
    value: &str,
    group: &str,
) -> pb::ConfigOption {
    let [name, label, value, group] = [name, label, value, group].map(String::from);
    let select = if kind == Kind::Bool { vec!["On".into(), "Off".into()] } else { Vec::new() };
    pb::ConfigOption {
        name,
        label,
        value,
        group,
        select,
        r#type: kind as i32,
        regex: String::new(),
    }
}

pub(super) fn options(fields: Vec<Field>, group: &str) -> Options {
    let named = |field: Field| {
        (field.name.into(), option(field.name, field.label, field.kind, &field.value, group))
    };
    fields.into_iter().map(named).collect()
}

pub(super) fn emane_options(settings: &EmaneSettings) -> Options {
    let of_part = settings
        .parts
        .iter()
        .flat_map(|(part, own)| own.iter().map(move |setting| (part, setting)));
    let kind = |key: &str| {
        let mut known = Model::named(&settings.model).into_iter().flat_map(known_settings);
        known.find(|own| own.name == key).map_or(Kind::Text, |own| own.kind)
    };
    of_part
        .map(|(part, (key, value))| (key.clone(), option(key, key, kind(key), &value.0, part)))
        .collect()
}

/// The node called `name`, which is at `position`. `dir` is its session's folder.
pub(super) fn node(
    network: &Network,
    dir: &Path,
    (name, node): (&str, &Node),
    position: Position,
) -> pb::Node {
    let resolved_node =
        network.node(name).filter(|resolved_node| Some(resolved_node.id) == node.id);
    let geo = network.scenario().origin.unwrap_or_default().geo(position);
    let [x, y, z] = position.0.map(|along| along as f32);
    let runs = node.kind.runs_programs();
    let text = |text: &Option<String>| text.clone().unwrap_or_default();
    let file = |end| {
        if runs { dir.join(format!("{name}{end}")).display().to_string() } else { String::new() }
    };
    let radio = |kind| {
        if node.kind == kind {
            options(core_compat::radio_fields(node), "Radio")
        } else {
            Options::new()
        }
    };
    let service = |(service, own): (&String, &scenario::Overrides)| {
        let config =
            own.settings.iter().map(|(key, value)| (key.clone(), value.0.clone())).collect();
        (
            service.clone(),
            pb::ServiceConfig { templates: own.core_templates().into_iter().collect(), config },
        )
    };
    let emane = |settings: &EmaneSettings| pb::NodeEmaneConfig {
        iface_id: settings.interface.map_or(-1, |number| number as i32),
        model: settings.model.clone(),
        config: emane_options(settings),
    };
    let script = node.kind.is_radio().then(|| network.script_of(name)).flatten();
    pb::Node {
        id: node.id.unwrap_or_default().0 as i32,
        name: name.into(),
        r#type: node.class().into(),
        model: text(&node.core_model().filter(|_| runs)),
        emane: text(&node.model.clone().filter(|_| !runs)),
        position: Some(pb::Position { x, y, z }),
        geo: Some(pb::Geo {
            lat: geo.latitude as f32,
            lon: geo.longitude as f32,
            alt: geo.altitude as f32,
        }),
        icon: text(&node.icon),
        image: text(&node.image),
        server: text(&node.server),
        compose: text(&node.compose),
        compose_name: text(&node.compose_name),
        canvas: node.canvas.unwrap_or(1) as i32,
        dir: file(".conf"),
        channel: file(""),
        services: resolved_node
            .map(|resolved_node| resolved_node.services.clone())
            .unwrap_or_default(),
        service_configs: node.configure.iter().map(service).collect(),
        wlan_config: radio(NodeType::Wlan),
        wireless_config: radio(NodeType::Wireless),
        mobility_config: options(script.unwrap_or_default(), "Mobility"),
        emane_configs: node.emane.iter().map(emane).collect(),
    }
}

pub(super) fn interface(endpoint: &Endpoint, mtu: u32) -> Option<pb::Interface> {
    let parts = |address: Option<Address>| {
        address.map(|own| (own.ip().to_string(), own.0.prefix_len().into())).unwrap_or_default()
    };
    let [(ip4, ip4_mask), (ip6, ip6_mask)] = [endpoint.ip4, endpoint.ip6].map(parts);
    Some(pb::Interface {
        id: endpoint.number? as i32,
        name: endpoint.name.clone().unwrap_or_default(),
        mac: endpoint.mac.map(|mac| mac.to_string()).unwrap_or_default(),
        node_id: endpoint.node.0 as i32,
        mtu: mtu as i32,
        ip4,
        ip4_mask,
        ip6,
        ip6_mask,
        ..pb::Interface::default()
    })
}

/// One link, or one for each direction if they differ.
pub(super) fn links(core_link: &CoreLink) -> impl Iterator<Item = pb::Link> {
    core_link.entries().map(|([a, b], core_options, unidirectional)| pb::Link {
        node1_id: a.node.0 as i32,
        node2_id: b.node.0 as i32,
        r#type: pb::link_type::Enum::Wired.into(),
        iface1: interface(a, core_link.mtu),
        iface2: interface(b, core_link.mtu),
        options: core_options.map(
            |CoreLinkOptions { bandwidth, delay, jitter, loss, dup, buffer }| pb::LinkOptions {
                bandwidth: bandwidth as i64,
                delay: delay as i64,
                jitter: jitter as i64,
                loss: loss as f32,
                dup: dup as i32,
                buffer: buffer as i32,
                key: core_link.key.unwrap_or(0) as i32,
                unidirectional,
                ..pb::LinkOptions::default()
            },
        ),
        ..pb::Link::default()
    })
}

pub(super) fn contact(network: &Network, contact: &RadioContact) -> pb::Link {
    let [node1_id, node2_id, network_id] = contact.ids.map(|NodeId(id)| id as i32);
    let order = network.radios().iter().position(|radio| radio.id == contact.ids[2]);
    let loss = contact.loss.fraction() as f32 * 100.0;
    // A contact that ends because a link was deleted has no interfaces any more.
    let (core_links, core_options) = network.contact_terms(contact.links).unzip();
    let [iface1, iface2] =
        core_links.map(|both| both.map(|own| interface(own.member(), own.mtu))).unwrap_or_default();
    let core_options = core_options.unwrap_or_default();
    pb::Link {
        node1_id,
        node2_id,
        iface1,
        iface2,
        network_id,
        r#type: pb::link_type::Enum::Wireless.into(),
        color: COLORS[order.unwrap_or(0) % COLORS.len()].into(),
        options: Some(pb::LinkOptions {
            bandwidth: core_options.bandwidth as i64,
            delay: core_options.delay as i64,
            jitter: core_options.jitter as i64,
            loss: if contact.linked { loss } else { 0.0 },
            ..pb::LinkOptions::default()
        }),
        ..pb::Link::default()
    }
}

pub(super) fn location(origin: Origin) -> pb::SessionLocation {
    let Origin { latitude, longitude, altitude, scale, position: Position([x, y, z]) } = origin;
    let [x, y, z, lat, lon, alt, scale] =
        [x, y, z, latitude, longitude, altitude, scale].map(|n| n as f32);
    pb::SessionLocation { x, y, z, lat, lon, alt, scale }
}
