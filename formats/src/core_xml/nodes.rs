//! `<devices>`, which run programs, and `<networks>`, which carry frames.

use std::collections::{HashMap, HashSet};

use scenario::{
    CustomType, Geo, Node, NodeId, NodeType, Path, Position, Problem, core_compat,
    validate::{name_fault, usable_name},
};

use super::{Element, Importer, PASSED_OVER, extras::Owner};

/// The networks that CORE makes for itself, which some releases saved.
const INTERNAL: [&str; 4] = ["CONTROL_NET", "PEER_TO_PEER", "TAP_BRIDGE", "EMANE_NET"];

/// What the file says about all of its nodes.
struct Roll<'a> {
    /// Every name that a node is given.
    names: HashSet<&'a str>,
    /// The last number put after each name that had to change.
    suffixes: HashMap<String, u32>,
    /// The services of a node that lists none, by its type.
    defaults: HashMap<&'a str, Vec<String>>,
}

impl Importer {
    pub(super) fn nodes(&mut self, root: Element) {
        let all = root.items("devices").chain(root.items("networks"));
        let names = all.filter_map(|node| node.get("name")).collect();
        let mut roll = Roll { names, suffixes: HashMap::new(), defaults: self.defaults(root) };
        for device in root.items("devices") {
            let node = self.device(device);
            self.node(device, node, &mut roll);
        }
        for network in root.items("networks") {
            let node = self.network(network);
            self.node(network, node, &mut roll);
        }
    }

    /// The services of each type. A type that the user made is kept even if no node has it.
    fn defaults<'a>(&mut self, root: Element<'a>) -> HashMap<&'a str, Vec<String>> {
        let mut defaults = HashMap::new();
        for kind in root.items("default_services") {
            let names = kind.all("service").filter_map(|service| service.get("name"));
            let names: Vec<String> = names.map(String::from).collect();
            let Some(word) = kind.get("type") else { continue };
            if NodeType::from_word(word).is_none() && Node::services_of_model(word).is_empty() {
                let custom = CustomType { services: Some(names.clone()), ..CustomType::default() };
                self.scenario.types.insert(word.into(), custom);
            }
            defaults.insert(word, names);
        }
        defaults
    }

    fn device(&mut self, device: Element) -> Option<Node> {
        // The type is free text. It picks an icon, and the services when none are listed.
        let model = device.get("type").unwrap_or_default();
        if model == "rj45" && self.is_foreign {
            return Some(Node::of_type(NodeType::Rj45, model));
        }
        let Some(class) = device.get("class") else { return Node::of_class(0, model) };
        let Some(kind) = NodeType::from_word(class).filter(|kind| kind.is_container()) else {
            return self.leave_out(device, class);
        };
        let [image, compose, compose_name] =
            ["image", "compose", "compose_name"].map(|name| device.get(name).map(String::from));
        // `ubuntu` is what CORE starts when the file names no image.
        let image = image.or_else(|| compose.is_none().then(|| "ubuntu".into()));
        Some(Node { image, compose, compose_name, ..Node::of_type(kind, model) })
    }

    fn network(&mut self, network: Element) -> Option<Node> {
        let word: String = self.required(network, "type")?;
        let model = network.get("model").unwrap_or_default();
        if INTERNAL.contains(&word.as_str()) {
            self.warn(
                network,
                format!("a {word} network is CORE's own, and not a node"),
                PASSED_OVER,
            );
            return None;
        }
        let Some(kind) = core_compat::type_of_network(&word) else {
            return self.leave_out(network, &word);
        };
        if network.get("unsaved").is_some() {
            let message =
                format!("node {} is not there, and is taken to be a switch", network.get("id")?);
            self.warn(network, message, "CORE 5.2 left out a switch that was linked to another");
        }
        let is_emane = kind == NodeType::Wlan && model.starts_with("emane_") && self.is_foreign;
        let key = if kind == NodeType::Tunnel { self.number(network, "grekey") } else { None };
        // The Tcl GUI names a tunnel for the machine at its other end.
        let remote = network
            .get("name")
            .filter(|_| kind == NodeType::Tunnel)
            .and_then(|name| name.parse().ok());
        Some(Node {
            key,
            remote,
            ..Node::of_type(if is_emane { NodeType::Emane } else { kind }, model)
        })
    }

    fn leave_out(&mut self, node: Element, kind: &str) -> Option<Node> {
        let problem = Problem::error(
            Path::default(),
            format!("{kind} nodes are not supported"),
            "--skip-missing goes on without it and its links",
        );
        self.left_out.push((problem, Some(node.offset)));
        None
    }

    fn node(&mut self, element: Element, node: Option<Node>, roll: &mut Roll) {
        let Some(id) = self.required::<u32>(element, "id") else { return };
        if self.names.contains_key(&id) {
            return self.error(element, format!("the id {id} is used twice"), "change one");
        }
        self.names.insert(id, None);
        let Some(mut node) = node else { return element.dismiss() };
        let given = element.get("name").map_or_else(|| format!("n{id}"), String::from);
        let name = self.name(element, &given, roll);
        if node.kind == NodeType::Rj45 && name != given {
            node.interface = Some(given);
        }
        let position =
            element.child("position").and_then(|at| self.position(at).or_else(|| self.geo(at)));
        let services = node.kind.runs_programs().then(|| self.services(element, &name, roll));
        let [icon, server] = ["icon", "server"].map(|name| element.get(name).map(String::from));
        let canvas = self.number(element, "canvas").filter(|&canvas| canvas > 1);
        self.place(Path::node(&name), element);
        self.note_extras(Owner::Node(name.clone()), element);
        self.names.insert(id, Some(name.clone()));
        let id = Some(NodeId(id));
        self.scenario
            .nodes
            .insert(name, Node { id, position, services, icon, server, canvas, ..node });
    }

    /// `given`, or a name like it if that cannot be used.
    fn name(&mut self, element: Element, given: &str, roll: &mut Roll) -> String {
        let nodes = &self.scenario.nodes;
        let fault = |name: &str| {
            let repeated = || nodes.contains_key(name).then(|| "is used twice".into());
            name_fault(name, |stem| roll.names.contains(stem)).or_else(repeated)
        };
        let Some(why) = fault(given) else { return given.into() };
        let stem = usable_name(given);
        let suffix = roll.suffixes.entry(stem.clone()).or_insert(1);
        let mut name = stem.clone();
        while fault(&name).is_some() || roll.names.contains(name.as_str()) {
            *suffix += 1;
            name = format!("{stem}-{suffix}");
        }
        self.warn(
            element,
            format!("the node name {given:?} {why}, so this node is called {name}"),
            "rename it, and mind any script that names it",
        );
        name
    }

    /// CORE leaves out a coordinate that is 0.
    pub(super) fn position(&mut self, at: Element) -> Option<Position> {
        let [x, y, z] = ["x", "y", "z"].map(|name| self.coordinate(at, name));
        let numbers = x.or(y).map(|_| [x, y, z].map(Option::unwrap_or_default).to_vec())?;
        Position::try_from(numbers).map_err(|why| self.pass_over(at, why)).ok()
    }

    fn geo(&mut self, at: Element) -> Option<Position> {
        let latitude = self.number(at, "lat")?;
        let longitude = self.number(at, "lon")?;
        let origin = self.scenario.origin.unwrap_or_default();
        let altitude = self.number(at, "alt").unwrap_or(origin.altitude);
        let position = origin.canvas(Geo { latitude, longitude, altitude });
        position.map_err(|why| self.pass_over(at, why)).ok()
    }

    fn services(&mut self, device: Element, node: &str, roll: &Roll) -> Vec<String> {
        let mut names = indexmap::IndexSet::<String>::new();
        for service in device.items("services").chain(device.items("configservices")) {
            let Some(name) = service.get("name") else { continue };
            if name == "startup" && self.is_foreign {
                self.warn(
                    service,
                    "the `startup` service is left out",
                    "every node starts its services in order",
                );
            } else if names.insert(name.into()) {
                self.place(Path::node(node).join("services").join(names.len() - 1), service);
            }
        }
        let model = device.get("type").unwrap_or_default();
        match roll.defaults.get(model) {
            _ if !names.is_empty() => names.into_iter().collect(),
            Some(defaults) => defaults.clone(),
            None => Node::services_of_model(model),
        }
    }
}
