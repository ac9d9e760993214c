//! Nodes as CORE has them: a class, a model that is free text, and services with Mako templates.

use indexmap::IndexMap;

use crate::{Node, NodeType, Overrides, Protocol};

/// The first line of a template of ours, where CORE's files and clients would expect Mako.
pub const JINJA_MARK: &str = "{# jinja #}\n";
/// Mako leaves alone what is between these.
const VERBATIM: [&str; 2] = ["<%text>", "</%text>"];
/// The closing mark as text between them: cut in two, with each half in a block of its own.
const QUOTED_END: &str = "</%</%text><%text>text>";

/// CORE's networks: the word in its XML, and the number in its APIs.
const NETWORKS: [(NodeType, &str, u8); 11] = [
    (NodeType::Switch, "SWITCH", 4),
    (NodeType::Hub, "HUB", 5),
    (NodeType::Wlan, "WIRELESS_LAN", 6),
    (NodeType::Rj45, "RJ45", 7),
    (NodeType::Tunnel, "TUNNEL", 8),
    (NodeType::Emane, "EMANE", 10),
    (NodeType::Wireless, "WIRELESS", 17),
    // CORE has no such node, and an rj45 is the nearest.
    (NodeType::Tap, "RJ45", 7),
    // Nor has it these, and a wlan is the nearest that needs no EMANE.
    (NodeType::Wifi, "WIRELESS_LAN", 6),
    (NodeType::Rfpipe, "WIRELESS_LAN", 6),
    (NodeType::Tdma, "WIRELESS_LAN", 6),
];
const PHYSICAL: i32 = 1;
const CONTAINERS: [(NodeType, u8); 2] = [(NodeType::Docker, 15), (NodeType::Podman, 18)];

/// The type that CORE's XML means by `word`.
pub fn type_of_network(word: &str) -> Option<NodeType> {
    let known = NETWORKS.iter().find(|(_, own, _)| own.eq_ignore_ascii_case(word));
    known
        .map(|found| found.0)
        .or_else(|| NodeType::from_word(word).filter(|kind| !kind.runs_programs()))
}

/// The word for a network in CORE's XML.
pub fn type_word(kind: NodeType) -> Option<&'static str> {
    NETWORKS.iter().find(|(own, ..)| *own == kind).map(|found| found.1)
}

impl Node {
    /// The number of its class in CORE's APIs.
    pub fn class(&self) -> u8 {
        let classes =
            NETWORKS.map(|(kind, _, number)| (kind, number)).into_iter().chain(CONTAINERS);
        classes.into_iter().find(|(kind, _)| self.kind == *kind).map_or(0, |(_, number)| number)
    }

    /// Its model, as CORE's GUIs pick an icon by.
    pub fn core_model(&self) -> Option<String> {
        let usual = match *self.kind {
            NodeType::Pc => Some("PC"),
            NodeType::Nat => Some("router"),
            kind => (self.class() == 0).then_some(kind.word()),
        };
        self.model.clone().or(usual.map(String::from))
    }

    /// A node of the class with this number, if Ferrocore has that class.
    pub fn of_class(class: i32, model: &str) -> Option<Self> {
        if class == PHYSICAL {
            return Some(Self { physical: true, ..Self::of_type(NodeType::Router, model) });
        }
        let classes =
            NETWORKS.map(|(kind, _, number)| (kind, number)).into_iter().chain(CONTAINERS);
        let by_model = match model.trim().to_lowercase().as_str() {
            "host" => NodeType::Host,
            "router" | "prouter" => NodeType::Router,
            "mdr" => NodeType::Mdr,
            _ => NodeType::Pc,
        };
        let kind =
            classes.chain([(by_model, 0)]).find(|(_, number)| i32::from(*number) == class)?.0;
        Some(Self::of_type(kind, model))
    }

    /// A node as CORE would make it, before anything is set.
    pub fn of_type(kind: NodeType, model: &str) -> Self {
        let protocol = (kind == NodeType::Tunnel).then_some(Protocol::Gre);
        let mut node = Self { kind: kind.into(), protocol, ..Self::default() };
        let has_model = kind.runs_programs() || kind == NodeType::Emane;
        if has_model
            && !model.trim().is_empty()
            && node.core_model().as_deref() != Some(model.trim())
        {
            node.model = Some(model.trim().into());
        }
        node
    }

    /// The services that CORE gives a node of this `model` that lists none.
    pub fn services_of_model(model: &str) -> Vec<String> {
        if model == "OVS" {
            return ["DefaultRoute", "SSH", "OvsService"].map(String::from).into();
        }
        let kind =
            if model == "prouter" { Some(NodeType::Router) } else { NodeType::from_word(model) };
        kind.map_or(&[][..], NodeType::default_services)
            .iter()
            .map(|name| name.to_string())
            .collect()
    }
}

/// A Mako template that gives `text`.
fn verbatim(text: &str) -> String {
    let is_special = |line: &str| {
        line.trim_start().starts_with('%')
            || line.trim_start().starts_with("##")
            || line.ends_with('\\')
    };
    let has_marks = ["${", "<%", "</%", JINJA_MARK].iter().any(|mark| text.contains(mark));
    if has_marks || text.lines().any(is_special) {
        [VERBATIM[0], &text.replace(VERBATIM[1], QUOTED_END), VERBATIM[1]].concat()
    } else {
        text.into()
    }
}

/// The text of a template that is verbatim from end to end.
fn inside_verbatim(template: &str) -> Option<String> {
    let inside = template.strip_prefix(VERBATIM[0])?.strip_suffix(VERBATIM[1])?;
    let is_whole = inside.split(QUOTED_END).all(|part| !part.contains(VERBATIM[1]));
    is_whole.then(|| inside.replace(QUOTED_END, VERBATIM[1]))
}

impl Overrides {
    /// Every file that it gives, as a template for CORE's files and clients.
    pub fn core_templates(&self) -> IndexMap<String, String> {
        let files = self.files.iter().map(|(name, text)| (name.clone(), verbatim(text)));
        let ours =
            self.templates.iter().map(|(name, text)| (name.clone(), format!("{JINJA_MARK}{text}")));
        files.chain(ours).chain(self.mako.clone()).collect()
    }

    /// Replaces its files with `templates`, which are in the form of [`Overrides::core_templates`].
    pub fn set_core_templates(&mut self, templates: IndexMap<String, String>) {
        let old = self.core_templates();
        for own in [&mut self.files, &mut self.templates, &mut self.mako] {
            own.retain(|name, _| old.get(name) == templates.get(name));
        }
        for (name, text) in templates.into_iter().filter(|(name, text)| old.get(name) != Some(text))
        {
            match (text.strip_prefix(JINJA_MARK), inside_verbatim(&text)) {
                (Some(source), _) => self.templates.insert(name, source.into()),
                (_, Some(bytes)) => self.files.insert(name, bytes),
                _ => self.mako.insert(name, text),
            };
        }
    }
}
