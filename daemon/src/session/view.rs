//! A session as clients see it.

use scenario::{Network, Scenario, Station};

use super::{Identity, Session, Snapshot};
use crate::{
    Result,
    api::{EndView, InterfaceView, LinkView, NodeView, SessionSummary, SessionView},
};

/// The scenario's name, or else its file's.
pub(super) fn name(identity: &Identity, network: &Network) -> String {
    let file = || Some(identity.file.as_ref()?.file_name()?.to_string_lossy().into_owned());
    network.scenario().name.clone().or_else(file).unwrap_or_default()
}

impl Session {
    /// The session in brief.
    pub fn summary(&self) -> SessionSummary {
        self.summarize(&self.snapshot())
    }

    fn summarize(&self, snapshot: &Snapshot) -> SessionSummary {
        let (identity, network) = (&self.shared.identity, snapshot.network());
        SessionSummary {
            id: identity.id,
            name: name(identity, network),
            state: snapshot.state,
            owner: identity.owner.clone(),
            dir: identity.dir.clone(),
            file: identity.file.clone(),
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
            fabric_pid: snapshot.fabric_pid,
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

    /// Its scenario, with every assigned number, name and address written out.
    pub fn scenario(&self) -> Scenario {
        self.snapshot().network().scenario().clone()
    }
}

impl Snapshot {
    fn node_view(&self, station: &Station) -> NodeView {
        let node = self.node(station).ok();
        let interface = |interface: &scenario::Interface| InterfaceView {
            name: interface.name.clone(),
            mac: interface.mac,
            addresses: interface.addresses.clone(),
            link: self.network().wires()[interface.wire].id,
        };
        let usable = &self.prepared.abilities.services;
        NodeView {
            id: station.id,
            name: station.name.clone(),
            kind: station.kind,
            pid: node.as_ref().map(|node| node.process.pid()),
            channel: node.map(|node| node.channel.clone()),
            services: station
                .services
                .iter()
                .filter(|name| usable.contains(*name))
                .cloned()
                .collect(),
            interfaces: station.interfaces.iter().map(interface).collect(),
        }
    }

    fn link_view(&self, index: usize) -> LinkView {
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
            engine: self.prepared.abilities.engine(scenario.engine, wire),
        }
    }
}
