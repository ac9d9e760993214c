//! A session as clients see it.

use api::{
    DirectionCounters, EndView, InterfaceView, LinkView, NodeView, SessionSummary, SessionView,
};
use kernel::lock;
use scenario::{Node, NodeId, Scenario, Station, Wire};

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
            node_count: network.stations().len(),
            link_count: network.wires().len(),
        }
    }

    /// The session in full.
    pub fn view(&self) -> SessionView {
        let snapshot = self.snapshot();
        let network = snapshot.network();
        SessionView {
            summary: self.summarize(&snapshot),
            fabric_pid: snapshot.live.as_ref().map(|live| live.handles.fabric.process().pid()),
            nodes: network.stations().iter().map(|station| snapshot.node_view(station)).collect(),
            links: (0..network.wires().len()).map(|index| snapshot.link_view(index)).collect(),
            warnings: snapshot.prepared.warnings.clone(),
        }
    }

    /// One node.
    pub fn node(&self, name: &str) -> Result<NodeView> {
        let snapshot = self.snapshot();
        Ok(snapshot.node_view(snapshot.station(name)?))
    }

    /// The name of the node numbered `id`, and what the scenario says of it.
    pub fn numbered(&self, id: u32) -> Result<(String, Node)> {
        let found = self.with_network(|network| {
            let index = network.station_position(NodeId(id))?;
            let (name, node) = network.scenario().nodes.get_index(index)?;
            Some((name.clone(), node.clone()))
        });
        found.ok_or_else(|| Error::NotFound(format!("there is no node {id}")))
    }

    /// Its links, or only those of one `node`.
    pub fn links(&self, node: Option<&str>) -> Result<Vec<LinkView>> {
        let snapshot = self.snapshot();
        node.map(|name| snapshot.station(name)).transpose()?;
        let links = snapshot.network().scenario().links.iter().enumerate();
        let links = links.filter(|(_, link)| {
            node.is_none_or(|name| link.ends.iter().any(|end| end.node == name))
        });
        Ok(links.map(|(index, _)| snapshot.link_view(index)).collect())
    }

    /// The counters of each direction of each link.
    pub fn counters(&self) -> Result<Vec<DirectionCounters>> {
        let snapshot = self.snapshot();
        let (network, readings) = (snapshot.network(), snapshot.counters()?);
        let direction = |wire: &Wire, side: usize| {
            let [from, to] = [side, 1 - side]
                .map(|side| network.stations()[wire.ends[side].station].name.clone());
            let counters = readings.get(&wire.id).map(|both| both[side]).unwrap_or_default();
            DirectionCounters {
                link: wire.id,
                from,
                to,
                rate: wire.directions[side].rate,
                down: !wire.up,
                counters,
            }
        };
        Ok(network
            .wires()
            .iter()
            .flat_map(|wire| [direction(wire, 0), direction(wire, 1)])
            .collect())
    }

    /// Its scenario, with every assigned number, name and address written out. What the timeline
    /// and mobility have done is not in it.
    pub fn scenario(&self) -> Scenario {
        self.snapshot().scenario()
    }
}

impl Snapshot {
    fn node_view(&self, station: &Station) -> NodeView {
        let node = self.node(station).ok();
        let (server, told) =
            self.placement().and_then(|placement| placement.locate(station.id)).unzip();
        let (pid, started) = node
            .map(|node| (node.process.pid(), kernel::lock(&node.started).clone()))
            .or(told.flatten())
            .unzip();
        let interface = |interface: &scenario::Interface| InterfaceView {
            name: interface.name.clone(),
            mac: interface.mac,
            addresses: interface.addresses.clone(),
            link: Some(self.network().wires()[interface.wire].id),
        };
        let controls =
            self.network().scenario().control.iter().filter(|_| station.kind.runs_programs());
        let controls = controls.map(|control| InterfaceView {
            name: control.interface_name(),
            mac: control.node_mac(station.id),
            addresses: vec![control.node_address(station.id)],
            link: None,
        });
        let services = self
            .network()
            .position(&station.name)
            .map(|index| self.prepared.abilities.services[index].clone());
        let scenario = self.network().scenario();
        let position = self.position(&scenario.nodes[&station.name]);
        NodeView {
            position,
            geo: scenario.origin.unwrap_or_default().geo(position),
            id: station.id,
            name: station.name.clone(),
            kind: station.kind,
            server,
            pid,
            started: started.unwrap_or_default(),
            channel: self.channel(station).ok(),
            services: services.unwrap_or_default(),
            interfaces: station.interfaces.iter().map(interface).chain(controls).collect(),
        }
    }

    pub(crate) fn link_view(&self, index: usize) -> LinkView {
        let scenario = self.network().scenario();
        let (link, wire) = (&scenario.links[index], &self.network().wires()[index]);
        let end = |(end, sends): (&scenario::End, _)| EndView {
            node: end.node.clone(),
            interface: end.interface.clone(),
            sends,
        };
        LinkView {
            id: wire.id,
            ends: link.ends.iter().zip(link.directions()).map(end).collect(),
            mtu: wire.mtu,
            down: !wire.up,
            engine: self.prepared.abilities.engine(scenario.engine, wire),
        }
    }
}
