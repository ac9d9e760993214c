//! `node` entries.

mod services;

use indexmap::IndexMap;

use super::{Canvases, Entry, Fields, config::Config};
use crate::{
    core_xml::{Draft, Tag, configuration, tag},
    reader::Finding,
    tcl::{Word, refusal},
};

const KEYS: &str = "type model network-config canvas iconcoords labelcoords interface-peer custom-config \
    custom-image services location hidden mirror range bandwidth delay jitter ber";
/// The types that carry frames, and CORE 9's word for each.
const NETWORKS: [(&str, &str); 6] = [
    ("lanswitch", "SWITCH"),
    ("hub", "HUB"),
    ("wlan", "WIRELESS_LAN"),
    ("rj45", "RJ45"),
    ("tunnel", "TUNNEL"),
    ("ktunnel", "TUNNEL"),
];
/// The order of each model's settings, for the releases that saved only their values.
const BASIC_RANGE: [&str; 5] = ["range", "bandwidth", "jitter", "delay", "error"];
const NS2_SCRIPT: [&str; 8] = [
    "file",
    "refresh_ms",
    "loop",
    "autostart",
    "map",
    "script_start",
    "script_pause",
    "script_stop",
];

pub(super) struct Node<'a> {
    pub id: u32,
    pub offset: usize,
    pub fields: Fields<'a>,
    pub config: Config<'a>,
    /// Each interface, and the entry of the node at its other end.
    pub peers: Vec<(&'a str, &'a str)>,
}

/// The nodes, by the names of their entries.
pub(super) type Nodes<'a> = IndexMap<&'a str, Node<'a>>;

impl Node<'_> {
    pub(super) fn kind(&self) -> &str {
        self.fields.text("type").unwrap_or("router")
    }

    /// CORE 9's word for it, if it only carries frames.
    pub(super) fn network(&self) -> Option<&'static str> {
        NETWORKS.iter().find(|own| own.0 == self.kind()).map(|own| own.1)
    }

    /// Whether it is from before CORE had services.
    pub(super) fn is_early(&self) -> bool {
        ["pc", "host"].contains(&self.kind())
            || matches!(self.fields.text("model"), Some("quagga" | "frr" | "xorp" | "static"))
    }

    pub(super) fn model(&self) -> &str {
        match self.kind() {
            "pc" => "PC",
            "router" if !self.is_early() => self.fields.text("model").unwrap_or("router"),
            other => other,
        }
    }
}

pub(super) fn translate<'a>(
    entries: impl Iterator<Item = &'a Entry<'a>>,
    canvases: &Canvases,
    draft: &mut Draft,
) -> Result<Nodes<'a>, Finding> {
    let mut nodes = Nodes::new();
    let mut ids = std::collections::HashSet::new();
    for entry in entries {
        let fields = Fields::of(&entry.body)?;
        let peer = |own: &Word<'a>| {
            let mut words = own.raw.split_whitespace();
            words.next().zip(words.next())
        };
        let config = Config::of(fields.word("network-config"));
        let peers = fields.all("interface-peer").filter_map(peer).collect();
        let id = entry
            .name
            .get(1..)
            .and_then(|id| id.parse().ok())
            .filter(|&id| ids.insert(id))
            .unwrap_or(0);
        if nodes
            .insert(&entry.name, Node { id, offset: entry.offset, fields, config, peers })
            .is_some()
        {
            return Err(refusal(
                entry.offset,
                format!("there are two entries for node {}", entry.name),
                "change one, and the links to it",
            ));
        }
    }
    // As in the GUI, node 0 gets the first free number.
    let free = (1..).filter(|id| !ids.contains(id));
    for (node, id) in nodes.values_mut().filter(|node| node.id == 0).zip(free) {
        node.id = id;
    }
    let real = || nodes.iter().filter(|(_, node)| node.kind() != "pseudo");
    for (name, node) in real() {
        add(name, node, canvases, draft)?;
    }
    let hidden: Vec<u32> =
        real().filter(|own| own.1.fields.text("hidden") == Some("1")).map(|own| own.1.id).collect();
    if !hidden.is_empty() {
        draft.keep("hidden", serde_json::json!(hidden));
    }
    Ok(nodes)
}

fn add(entry: &str, node: &Node, canvases: &Canvases, draft: &mut Draft) -> Result<(), Finding> {
    let Node { fields, config, .. } = node;
    fields.warn_of_others(KEYS, draft);
    let position = fields.word("iconcoords").map(|at| {
        ["x", "y"]
            .into_iter()
            .zip(at.text.split_whitespace())
            .fold(tag("position"), |own, (axis, value)| own.with(axis, value))
            .at(at.offset)
    });
    let own = tag("node")
        .with("id", node.id)
        .with("name", config.hostname.filter(|name| !name.is_empty()).unwrap_or(entry))
        .maybe("icon", fields.text("custom-image"))
        .maybe("server", fields.text("location"))
        .maybe("canvas", fields.text("canvas").and_then(|name| canvases.get(name)))
        .holding(position);
    let mut customs = Vec::new();
    for custom in fields.all("custom-config") {
        let parts = Fields::of(custom)?;
        let id = parts.text("custom-config-id").unwrap_or_default().to_owned();
        customs.push(Custom {
            id,
            offset: custom.offset,
            body: parts.word("config").cloned().unwrap_or_default(),
        });
    }
    let (changes, models): (Vec<_>, Vec<_>) =
        customs.into_iter().partition(|own| own.id.starts_with("service:"));
    add_models(node, &models, draft);
    let own = match node.network() {
        Some(_) => {
            let emane = config.list("mobmodel").iter().find(|model| model.starts_with("emane_"));
            own.maybe("model", emane)
                .maybe("grekey", Some(config.list("tunnel-key").first().unwrap_or(&"1")))
        }
        None => {
            own.with("type", node.model()).holding([services::translate(node, &changes, draft)])
        }
    };
    draft.node(own.at(node.offset), node.network());
    Ok(())
}

/// A `custom-config`.
pub(super) struct Custom<'a> {
    pub id: String,
    pub offset: usize,
    pub body: Word<'a>,
}

impl<'a> Custom<'a> {
    /// Its keys and values, with their offsets. A line with no key has the one at its place in `order`.
    pub(super) fn settings(&self, order: &[&'a str]) -> Vec<(Option<&'a str>, &'a str, usize)> {
        let setting = |(index, (line, offset)): (usize, (&'a str, usize))| {
            let is_key = |key: &str| key.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c));
            match line.trim().split_once('=').filter(|(key, _)| is_key(key)) {
                Some((key, value)) => (Some(key), value, offset),
                None => (order.get(index).copied(), line.trim(), offset),
            }
        };
        let lines = self.body.lines().enumerate().filter(|(_, own)| !own.0.starts_with('#'));
        lines.map(setting).filter(|own| !own.1.is_empty()).collect()
    }
}

fn add_models(node: &Node, models: &[Custom], draft: &mut Draft) {
    for model in models {
        let order: &[&str] = match model.id.as_str() {
            "basic_range" => &BASIC_RANGE,
            "ns2script" => &NS2_SCRIPT,
            id if id.starts_with("emane") => &[],
            id => {
                draft.pass_over(
                    model.offset,
                    format!("the custom configuration `{id}` is not one of CORE's"),
                );
                continue;
            }
        };
        let all = model.settings(order);
        if all.iter().any(|own| own.0.is_none()) {
            let key = format!("n{} {}", node.id, model.id);
            draft.warn(
                model.offset,
                format!("these settings of {} have no names", model.id),
                format!("they are kept in `metadata`, as `{key}`"),
            );
            draft.keep(key, model.body.block());
        }
        let settings: Vec<Tag> = all
            .into_iter()
            .filter_map(|(key, value, offset)| Some(configuration((key?, value)).at(offset)))
            .collect();
        draft.model(node.id, None, &model.id, settings, model.offset);
    }
    // Before there were models, the GUI had these itself.
    let lacks = |id| node.kind() == "wlan" && models.iter().all(|model| model.id != id);
    let keys = ["range", "bandwidth", "jitter", "delay", "ber"].into_iter().zip(BASIC_RANGE);
    let own: Vec<Tag> = keys
        .filter_map(|(then, now)| Some(configuration((now, node.fields.text(then)?))))
        .collect();
    if lacks("basic_range") && !own.is_empty() {
        draft.model(node.id, None, "basic_range", own, node.offset);
    }
    if let Some(file) = node.config.list("scriptfile").first().filter(|_| lacks("ns2script")) {
        draft.model(node.id, None, "ns2script", vec![configuration(("file", file))], node.offset);
    }
}
