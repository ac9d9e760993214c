//! The scenario that a lab's reader builds, with the place of each part in the lab's main file.

use std::collections::HashSet;

use scenario::{Addressing, End, Link, Node, NodeType, Path, Problem, Routing, Scenario, arrange};

use crate::reader::{Finding, Offsets, Reading};

/// The most nodes of a lab. Each is looked up in the lab's folder, and may carry files.
pub(super) const MAX_NODES: usize = 10_000;
/// The service that runs a node's scripts.
pub(super) const STARTUP: &str = "LabStartup";
/// The hint of an error that `--skip-missing` turns into a warning.
pub(crate) const OR_SKIP: &str = "--skip-missing goes on without it";

pub(super) struct Draft {
    pub scenario: Scenario,
    pub offsets: Offsets,
    /// The names that the lab gives to nodes, whether they have been added yet or not.
    pub reserved: HashSet<String>,
    findings: Vec<Finding>,
    warned: HashSet<String>,
    is_refused: bool,
}

impl Draft {
    /// A lab's own scripts give its nodes their addresses and routes.
    pub(super) fn new() -> Self {
        let scenario = Scenario {
            routing: Routing::None,
            addressing: Addressing::Manual,
            ..Scenario::default()
        };
        let (offsets, reserved, findings, warned) = Default::default();
        Self { scenario, offsets, reserved, findings, warned, is_refused: false }
    }

    pub(super) fn add_node(&mut self, name: &str, node: Node, at: Option<usize>) {
        self.offsets.extend(at.map(|at| (Path::node(name), at)));
        self.scenario.nodes.insert(name.into(), node);
    }

    /// Adds a node that the lab only implies, under `wish` or a name like it, and returns that name.
    pub(super) fn add_implied(&mut self, wish: &str, node: Node, at: Option<usize>) -> String {
        let numbered = (2..).map(|number| format!("{wish}-{number}"));
        let is_free = |name: &String| {
            !self.reserved.contains(name) && !self.scenario.nodes.contains_key(name)
        };
        let name = [wish.into()].into_iter().chain(numbered).find(is_free).unwrap_or_default();
        self.add_node(&name, node, at);
        name
    }

    pub(super) fn add_link(&mut self, ends: [End; 2], at: Option<usize>) -> &mut Link {
        let links = &mut self.scenario.links;
        let index = links.len();
        self.offsets.extend(at.map(|at| (Path::link(index), at)));
        links.push(Link { ends, ..Link::default() });
        &mut links[index]
    }

    /// Warns of something once, at its first place.
    pub(super) fn warn(&mut self, at: Option<usize>, message: String, hint: impl Into<String>) {
        if self.warned.insert(message.clone()) {
            self.findings.push((Problem::warning(Path::default(), message, hint), at));
        }
    }

    /// Names a part that cannot run here, and that the scenario lacks.
    pub(super) fn leave_out(&mut self, at: Option<usize>, message: String, hint: &str) {
        let problem = Problem::error(Path::default(), message, format!("{hint}; {OR_SKIP}"));
        self.findings.push((problem, at));
    }

    /// Names a fault, which leaves no scenario at all.
    pub(super) fn refuse(&mut self, at: Option<usize>, message: String, hint: impl Into<String>) {
        self.findings.push((Problem::error(Path::default(), message, hint), at));
        self.is_refused = true;
    }

    /// Refuses a lab with too many nodes, and says whether it did.
    pub(super) fn is_too_large(&mut self, nodes: usize) -> bool {
        if nodes > MAX_NODES {
            self.refuse(
                None,
                format!("the lab has {nodes} nodes"),
                format!("the limit is {MAX_NODES}"),
            );
        }
        nodes > MAX_NODES
    }

    pub(super) fn finish(mut self) -> Result<Reading, Vec<Finding>> {
        if self.is_refused {
            return Err(self.findings);
        }
        let present: HashSet<String> = self.scenario.nodes.keys().cloned().collect();
        for node in self.scenario.nodes.values_mut() {
            node.depends_on
                .retain(|other| present.contains(other) || !self.reserved.contains(other));
        }
        Ok(Reading { scenario: self.scenario, offsets: self.offsets, findings: self.findings })
    }

    /// Gives a position to each node that has none.
    pub(super) fn lay_out(&mut self) {
        arrange::place_the_rest(&mut self.scenario);
    }
}

/// The type of a gateway to the outside, if this machine has a default route. A nat node cannot start without one.
pub(super) fn way_outside() -> Option<NodeType> {
    let routes = std::fs::read_to_string("/proc/net/route").ok()?;
    // The columns are the interface, the destination, five others and the mask.
    let is_default = |line: &str| line.split_whitespace().nth(7) == Some("00000000");
    routes.lines().any(is_default).then_some(NodeType::Nat)
}

/// A node of `kind` with nothing else.
pub(super) fn plain(kind: NodeType) -> Node {
    Node { kind: kind.into(), ..Node::default() }
}

/// The end of a link at the interface `name` of `node`.
pub(super) fn interface(node: &str, name: &str) -> End {
    End { interface: Some(name.into()), ..End::at(node) }
}
