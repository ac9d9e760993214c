//! `<devices>`, which run programs, and `<networks>`, which carry frames.

use super::{Element, Reader, attribute, child, extras::Owner, items};
use crate::{Geo, Node, NodeId, NodeType, Path, Position, Problem, dialect};

impl Reader {
    pub(super) fn nodes(&mut self, root: Element) {
        for device in items(root, "devices") {
            let node = self.device(device);
            self.node(device, node);
        }
        for network in items(root, "networks") {
            let node = self.network(network);
            self.node(network, node);
        }
    }

    fn device(&mut self, device: Element) -> Option<Node> {
        // The type is free text. It picks an icon, and the services when none are listed.
        let model = attribute(device, "type").unwrap_or_default();
        let Some(class) = attribute(device, "class") else { return Node::of_class(0, model) };
        let Some(kind) = NodeType::from_word(class).filter(|kind| kind.is_container()) else {
            return self.leave_out(device, class);
        };
        let [image, compose, compose_name] = ["image", "compose", "compose_name"]
            .map(|name| attribute(device, name).map(String::from));
        // `ubuntu` is what CORE starts when the file names no image.
        let image = image.or_else(|| compose.is_none().then(|| "ubuntu".into()));
        Some(Node { image, compose, compose_name, ..Node::of_type(kind, model) })
    }

    fn network(&mut self, network: Element) -> Option<Node> {
        let word: String = self.required(network, "type")?;
        let model = attribute(network, "model").unwrap_or_default();
        dialect::type_of_network(&word)
            .map(|kind| Node::of_type(kind, model))
            .or_else(|| self.leave_out(network, &word))
    }

    fn leave_out(&mut self, node: Element, kind: &str) -> Option<Node> {
        let problem = Problem::error(
            Path::default(),
            format!("{kind} nodes are not supported"),
            "--skip-missing goes on without it and its links",
        );
        self.left_out.push((problem, Some(self.start + node.range().start)));
        None
    }

    fn node(&mut self, element: Element, node: Option<Node>) {
        let Some(id) = self.required::<u32>(element, "id") else { return };
        if self.names.contains_key(&id) {
            return self.error(element, format!("the id {id} is used twice"), "change one");
        }
        self.names.insert(id, None);
        let Some(node) = node else { return };
        let name = attribute(element, "name").map_or_else(|| format!("n{id}"), String::from);
        if self.scenario.nodes.contains_key(&name) {
            let message = format!("the node name `{name}` is used twice");
            return self.error(element, message, "rename one of them");
        }
        let position =
            child(element, "position").and_then(|at| self.position(at).or_else(|| self.geo(at)));
        let services = node.kind.runs_programs().then(|| self.services(element, &name));
        let [icon, server] =
            ["icon", "server"].map(|name| attribute(element, name).map(String::from));
        let canvas = self.number(element, "canvas").filter(|&canvas| canvas > 1);
        self.place(Path::node(&name), element);
        self.note_extras(Owner::Node(name.clone()), element);
        self.names.insert(id, Some(name.clone()));
        let id = Some(NodeId(id));
        self.scenario
            .nodes
            .insert(name, Node { id, position, services, icon, server, canvas, ..node });
    }

    /// CORE leaves out a coordinate that is 0.
    pub(super) fn position(&mut self, at: Element) -> Option<Position> {
        let [x, y, z] = ["x", "y", "z"].map(|name| self.coordinate(at, name));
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
        if names.is_empty() {
            Node::services_of_model(attribute(device, "type").unwrap_or_default())
        } else {
            names
        }
    }
}
