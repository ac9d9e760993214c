//! `<devices>`, which run programs, and `<networks>`, which carry frames.

use super::{Element, Reader, attribute, child, items};
use crate::{Geo, Node, NodeId, NodeType, Path, Position, Problem, Protocol};

impl Reader {
    pub(super) fn nodes(&mut self, root: Element) {
        for device in items(root, "devices") {
            let kind = self.device_type(device);
            self.node(device, kind);
        }
        for network in items(root, "networks") {
            let kind = self.network_type(network);
            self.node(network, kind);
        }
    }

    fn device_type(&mut self, device: Element) -> Option<NodeType> {
        match attribute(device, "class").map(|class| (class, NodeType::from_word(class))) {
            Some((_, Some(kind)))
                if kind.is_container() && attribute(device, "compose").is_none() =>
            {
                return Some(kind);
            }
            Some((class, _)) if attribute(device, "compose").is_some() => {
                return self.leave_out(device, &format!("{class} compose"));
            }
            Some((class, _)) => return self.leave_out(device, class),
            None => {}
        }
        // The type is free text. It picks an icon, and the services when none are listed.
        Some(match attribute(device, "type").unwrap_or_default().to_lowercase().as_str() {
            "host" => NodeType::Host,
            "router" | "prouter" => NodeType::Router,
            "mdr" => NodeType::Mdr,
            _ => NodeType::Pc,
        })
    }

    fn network_type(&mut self, network: Element) -> Option<NodeType> {
        let kind: String = self.required(network, "type")?;
        let word = if kind.eq_ignore_ascii_case("WIRELESS_LAN") { "wlan" } else { &kind };
        if let Some(kind) = NodeType::from_word(word).filter(|kind| !kind.runs_programs()) {
            return Some(kind);
        }
        self.leave_out(network, &kind)
    }

    fn leave_out(&mut self, node: Element, kind: &str) -> Option<NodeType> {
        let problem = Problem::error(
            Path::default(),
            format!("{kind} nodes are not supported"),
            "--skip-missing goes on without it and its links",
        );
        self.left_out.push((problem, Some(self.start + node.range().start)));
        None
    }

    fn node(&mut self, element: Element, kind: Option<NodeType>) {
        let Some(id) = self.required::<u32>(element, "id") else { return };
        if self.names.contains_key(&id) {
            return self.error(element, format!("the id {id} is used twice"), "change one");
        }
        self.names.insert(id, None);
        let Some(kind) = kind else { return };
        let name = attribute(element, "name").map_or_else(|| format!("n{id}"), String::from);
        if self.scenario.nodes.contains_key(&name) {
            let message = format!("the node name `{name}` is used twice");
            return self.error(element, message, "rename one of them");
        }
        if let Some(server) = attribute(element, "server") {
            let message = format!("{name} runs on this machine, not on `{server}`");
            self.warn(element, message, "a session runs on one machine");
        }
        let position =
            child(element, "position").and_then(|at| self.position(at).or_else(|| self.geo(at)));
        let services = kind.runs_programs().then(|| self.services(element, &name));
        // `ubuntu` is what CORE starts when the file names no image.
        let image =
            kind.is_container().then(|| attribute(element, "image").unwrap_or("ubuntu").into());
        let protocol = (kind == NodeType::Tunnel).then_some(Protocol::Gre);
        self.place(Path::node(&name), element);
        self.names.insert(id, Some(name.clone()));
        self.scenario.nodes.insert(
            name,
            Node {
                id: Some(NodeId(id)),
                kind: kind.into(),
                position,
                services,
                protocol,
                image,
                ..Node::default()
            },
        );
    }

    /// CORE leaves out a coordinate that is 0.
    pub(super) fn position(&mut self, at: Element) -> Option<Position> {
        let [x, y, z] = ["x", "y", "z"].map(|name| self.number::<f64>(at, name));
        let numbers = x.or(y).map(|_| [x, y, z].map(Option::unwrap_or_default).to_vec())?;
        Position::try_from(numbers).map_err(|why| self.error(at, why.message, why.hint)).ok()
    }

    fn geo(&mut self, at: Element) -> Option<Position> {
        let (latitude, longitude) = (self.number(at, "lat")?, self.number(at, "lon")?);
        let origin = self.scenario.origin.unwrap_or_default();
        let altitude = self.number(at, "alt").unwrap_or(origin.altitude);
        let position = origin.canvas(Geo { latitude, longitude, altitude });
        position.map_err(|why| self.error(at, why.message, why.hint)).ok()
    }

    fn services(&mut self, device: Element, node: &str) -> Vec<String> {
        let mut names: Vec<String> = Vec::new();
        for service in items(device, "services").chain(items(device, "configservices")) {
            if let Some(name) = self.required(service, "name").filter(|name| !names.contains(name))
            {
                self.place(Path::node(node).join("services").join(names.len()), service);
                names.push(name);
            }
        }
        if !names.is_empty() {
            return names;
        }
        // CORE gives a node that lists no services those of its type.
        let defaults = match attribute(device, "type").unwrap_or_default() {
            "prouter" => NodeType::Router.default_services(),
            other => NodeType::from_word(other).map_or(&[][..], NodeType::default_services),
        };
        defaults.iter().map(|name| name.to_string()).collect()
    }
}
