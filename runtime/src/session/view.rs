//! A session as clients see it.

use api::{EndView, InterfaceView, LinkView, NodeState, NodeView, SessionSummary, SessionView};
use kernel::lock;
use scenario::{Node, NodeId, ResolvedNode, Scenario};

use super::{Session, Snapshot};
use crate::{Error, Result};

impl Session {
    /// The session in brief.
    pub fn summary(&self) -> SessionSummary {
        self.summarize(&self.snapshot())
    }

    fn summarize(&self, snapshot: &Snapshot) -> SessionSummary {
        let context = &self.shared.context;
        let network = snapshot.network();
        SessionSummary {
            id: context.id,
            name: context.name(network),
            state: snapshot.state,
            owner: context.owner.clone(),
            dir: context.dir.clone(),
            file: lock(&context.file).clone(),
            node_count: network.nodes().len(),
            link_count: network.links().len(),
        }
    }

    /// The session in full.
    pub fn view(&self) -> SessionView {
        let snapshot = self.snapshot();
        let network = snapshot.network();
        SessionView {
            summary: self.summarize(&snapshot),
            fabric_pid: snapshot.live.as_ref().map(|live| live.handles.fabric.process().pid()),
            nodes: network.nodes().iter().map(|node| snapshot.node_view(node)).collect(),
            links: (0..network.links().len()).map(|index| snapshot.link_view(index)).collect(),
            warnings: snapshot.compiled.warnings.clone(),
        }
    }

    /// One node.
    pub fn node(&self, name: &str) -> Result<NodeView> {
        let snapshot = self.snapshot();
        Ok(snapshot.node_view(snapshot.node(name)?))
    }

    /// The name of the node numbered `id`, and what the scenario says of it.
    pub fn numbered(&self, id: u32) -> Result<(String, Node)> {
        let found = self.with_network(|network| {
            let index = network.node_index_by_id(NodeId(id))?;
            let (name, node) = network.scenario().nodes.get_index(index)?;
            Some((name.clone(), node.clone()))
        });
        found.ok_or_else(|| Error::NotFound(format!("there is no node {id}")))
    }

    /// Its links, or only those of one `node`.
    pub fn links(&self, node: Option<&str>) -> Result<Vec<LinkView>> {
        let snapshot = self.snapshot();
        node.map(|name| snapshot.node(name)).transpose()?;
        let links = snapshot.network().scenario().links.iter().enumerate();
        let links = links.filter(|(_, link)| {
            node.is_none_or(|name| link.ends.iter().any(|end| end.node == name))
        });
        Ok(links.map(|(index, _)| snapshot.link_view(index)).collect())
    }

    /// Its scenario, with every assigned number, name and address written out. What the timeline
    /// and mobility have done is not in it.
    pub fn scenario(&self) -> Scenario {
        self.snapshot().scenario()
    }
}

impl Snapshot {
    fn node_view(&self, resolved_node: &ResolvedNode) -> NodeView {
        let node = self.running_node(resolved_node).ok();
        let (server, told) =
            self.placement().and_then(|placement| placement.locate(resolved_node.id)).unzip();
        let is_elsewhere = matches!(told, Some(Some(_))) && node.is_none();
        let state =
            if is_elsewhere { Some(NodeState::Running) } else { self.node_state(resolved_node) };
        let (pid, started) = node
            .map(|node| (node.process.pid(), kernel::lock(&node.started).clone()))
            .or(told.flatten())
            .unzip();
        let interface = |interface: &scenario::Interface| InterfaceView {
            name: interface.name.clone(),
            mac: interface.mac,
            addresses: interface.addresses.clone(),
            link: Some(self.network().links()[interface.link_index].id),
        };
        let controls =
            self.network().scenario().control.iter().filter(|_| resolved_node.kind.runs_programs());
        let controls = controls.map(|control| InterfaceView {
            name: control.interface_name(),
            mac: control.node_mac(resolved_node.id),
            addresses: vec![control.node_address(resolved_node.id)],
            link: None,
        });
        let services = self
            .network()
            .node_index(&resolved_node.name)
            .map(|index| self.compiled.capabilities.services[index].clone());
        let scenario = self.network().scenario();
        let position = self.position(&scenario.nodes[&resolved_node.name]);
        NodeView {
            position,
            geo: scenario.origin.unwrap_or_default().geo(position),
            id: resolved_node.id,
            name: resolved_node.name.clone(),
            kind: resolved_node.kind,
            server,
            state,
            pid,
            started: started.unwrap_or_default(),
            channel: self.channel(resolved_node).ok(),
            services: services.unwrap_or_default(),
            interfaces: resolved_node.interfaces.iter().map(interface).chain(controls).collect(),
        }
    }

    pub(crate) fn link_view(&self, index: usize) -> LinkView {
        let scenario = self.network().scenario();
        let link = &scenario.links[index];
        let resolved_link = &self.network().links()[index];
        let end = |(end, sends): (&scenario::End, _)| EndView {
            node: end.node.clone(),
            interface: end.interface.clone(),
            vlan: end.vlan,
            vlans: end.vlans.iter().map(|vlan| vlan.id).collect(),
            native: end.native,
            sends,
        };
        LinkView {
            id: resolved_link.id,
            ends: link.ends.iter().zip(link.directions()).map(end).collect(),
            mtu: resolved_link.mtu,
            down: !resolved_link.up,
            bond: link.bond.clone(),
            direct: resolved_link.is_direct,
            engine: self.compiled.capabilities.engine(scenario.engine, resolved_link),
        }
    }
}
