//! The rules for nodes.

use std::collections::{HashMap, HashSet};

use super::{MAX_NAME_BYTES, NAME_HINT, Rules, unusable};
use crate::{LinkOptions, MediumRate, Node, NodeType, Path, Protocol, did_you_mean};

const MAX_VXLAN_KEY: u32 = (1 << 24) - 1;

impl Rules<'_> {
    pub(super) fn nodes(&mut self) {
        let mut ids = HashSet::new();
        let mut devices = HashSet::new();
        let mut links: HashMap<&str, usize> = HashMap::new();
        for end in self.scenario.links.iter().flat_map(|link| &link.ends) {
            *links.entry(&end.node).or_default() += 1;
        }
        for (name, node) in &self.scenario.nodes {
            let path = Path::node(name);
            if let Some(why) = unusable(name, MAX_NAME_BYTES) {
                self.error(path.clone(), format!("the node name {name:?} {why}"), NAME_HINT);
            } else if let Some(owner) = self.owner_of(name) {
                let message = format!("`{name}` is the name of one of node {owner}'s files");
                self.error(path.clone(), message, "rename one of the two nodes");
            }
            self.id(path.join("id"), node.id.map(|id| id.0), &mut ids);
            if let Some(custom) = node
                .kind
                .custom
                .as_ref()
                .filter(|custom| !self.scenario.types.contains_key(*custom))
            {
                let known = NodeType::ALL
                    .iter()
                    .map(|kind| kind.word())
                    .chain(self.scenario.types.keys().map(String::as_str));
                self.error(
                    path.join("type"),
                    format!("there is no node type `{custom}`"),
                    did_you_mean(custom, known),
                );
                continue;
            }
            self.keys_of_type(&path, node);
            self.faults_and_saved_work(&path, node);
            if matches!(*node.kind, NodeType::Rj45 | NodeType::Tap) {
                let device = node.interface.as_ref().unwrap_or(name);
                self.interface_name(path.join("interface"), device);
                if !devices.insert(device) {
                    self.error(
                        path.clone(),
                        format!("two nodes use the host's {device}"),
                        "join the one to a switch",
                    );
                }
            }
            match links.get(name.as_str()).copied().unwrap_or(0) {
                0 if node.kind.is_outside() => {
                    self.warn(
                        path.clone(),
                        format!("{name} has no link, so it is not set up"),
                        "link it to a node or switch",
                    );
                }
                1 if node.kind == NodeType::Tunnel => self.tunnel(&path, node),
                2.. if node.kind.is_outside() => {
                    self.error(
                        path.clone(),
                        format!("a {} has only one link", node.kind),
                        "link it to a switch",
                    );
                }
                _ => {}
            }
            if !node.kind.runs_programs()
                && (node.services.as_ref().is_some_and(|s| !s.is_empty())
                    || !node.configure.is_empty())
            {
                let message = format!("a {} cannot run services", node.kind);
                self.error(path.join("services"), message, "move them to a pc, host or router");
            }
        }
    }

    /// Refuses the keys that belong to other types.
    fn keys_of_type(&mut self, path: &Path, node: &Node) {
        use NodeType::{
            Docker, Emane, Hub, Podman, Rfpipe, Rj45, Tap, Tdma, Tunnel, Wifi, Wireless, Wlan,
        };
        let keys: [(_, _, &[_]); _] = [
            ("image", node.image.is_some(), &[Podman, Docker]),
            ("compose", node.compose.is_some(), &[Podman, Docker]),
            ("physical", node.physical, &[NodeType::Router, NodeType::Mdr]),
            ("compose_name", node.compose_name.is_some(), &[Podman, Docker]),
            ("volumes", !node.volumes.is_empty(), &[Podman, Docker]),
            ("rate", node.rate.is_some(), &[Hub, Wlan, Wireless, Wifi, Rfpipe, Tdma]),
            ("range", node.range.is_some(), &[Wlan, Wireless]),
            ("delay", node.delay.is_some(), &[Wlan, Wireless, Rfpipe]),
            ("jitter", node.jitter.is_some(), &[Wlan, Wireless, Rfpipe]),
            ("loss", node.loss.is_some(), &[Wlan, Wireless]),
            ("movement", node.movement.is_some(), &[Wlan, Wireless]),
            ("loss_range", node.loss_range.is_some(), &[Wireless]),
            ("loss_factor", node.loss_factor.is_some(), &[Wireless]),
            ("promiscuous", node.promiscuous, &[Wlan, Wireless, Wifi, Rfpipe, Tdma]),
            ("shared_airtime", node.shared_airtime, &[Wlan, Wireless]),
            ("pairs", !node.pairs.is_empty(), &[Wlan, Wireless, Wifi, Rfpipe, Tdma, Emane]),
            ("standard", node.standard.is_some(), &[Wifi]),
            ("propagation", node.propagation != Default::default(), &[Wifi, Rfpipe, Tdma]),
            ("schedule", node.schedule.is_some(), &[Tdma]),
            ("interface", node.interface.is_some(), &[Rj45, Tap]),
            ("force", node.force, &[Rj45]),
            ("protocol", node.protocol.is_some(), &[Tunnel]),
            ("remote", node.remote.is_some(), &[Tunnel]),
            ("local", node.local.is_some(), &[Tunnel]),
            ("key", node.key.is_some(), &[Tunnel]),
            ("port", node.port.is_some(), &[Tunnel]),
        ];
        for (key, _, types) in
            keys.iter().filter(|(_, given, types)| *given && !types.contains(&*node.kind))
        {
            let hint = format!("remove it, or write `type: {}`", types[0]);
            self.error(path.join(key), format!("a {} has no `{key}`", node.kind), hint);
        }
        if node.rate == Some(MediumRate::Auto) && node.kind != Wifi {
            self.error(
                path.join("rate"),
                format!("a {} cannot choose its rate", node.kind),
                "write one such as 10Mbit",
            );
        }
        let (rate, delay, jitter) = (node.fixed_rate(), node.delay, node.jitter);
        self.options(path, &LinkOptions { rate, delay, jitter, ..LinkOptions::default() });
        self.no_outage(path, rate);
        self.limits(&path.join("limits"), node);
        self.node_sysctls(&path.join("sysctl"), node);
    }

    fn node_sysctls(&mut self, path: &Path, node: &Node) {
        let custom = node.kind.custom.as_ref().and_then(|name| self.scenario.types.get(name));
        if node.sysctl.is_empty() && custom.is_none_or(|custom| custom.sysctl.is_empty()) {
            return;
        }
        if node.physical {
            let message = "a physical node's kernel settings are those of its machine";
            self.error(path.clone(), message, "set them there, with sysctl");
        } else if !node.kind.runs_programs() {
            let message = format!("a {} has no kernel settings", node.kind);
            self.error(path.clone(), message, "move them to a pc, host or router");
        }
        self.sysctls(path, &node.sysctl);
    }

    fn limits(&mut self, path: &Path, node: &Node) {
        let crate::Limits { cpu, memory, processes } = node.limits;
        if !node.kind.runs_programs() && node.limits != Default::default() {
            let message = format!("a {} has no processes to limit", node.kind);
            return self.error(path.clone(), message, "remove `limits`");
        }
        for (key, is_good, range) in [
            (
                "cpu",
                cpu.is_none_or(|cores| (0.01..=4096.0).contains(&cores)),
                "from 0.01 to 4096 cores",
            ),
            ("memory", memory.is_none_or(|size| size.bytes() >= 4_000_000), "4MB or more"),
            (
                "processes",
                processes.is_none_or(|most| (1..=4_000_000).contains(&most)),
                "from 1 to 4000000",
            ),
        ] {
            if !is_good {
                self.error(
                    path.join(key),
                    format!("the limit on {key} is out of range"),
                    format!("write {range}"),
                );
            }
        }
    }

    pub(super) fn types(&mut self) {
        for (name, custom) in &self.scenario.types {
            let path = Path::to("types").join(name);
            self.sysctls(&path.join("sysctl"), &custom.sysctl);
            if NodeType::from_word(name).is_some_and(|kind| !kind.yields_to_custom()) {
                self.error(path, format!("`{name}` is a built-in type"), "choose another name");
            } else if !custom.base.runs_programs() {
                self.error(
                    path.join("base"),
                    format!("a {} cannot run services", custom.base),
                    "use pc, host or router",
                );
            }
        }
    }

    fn tunnel(&mut self, path: &Path, node: &Node) {
        let is_gre = node.protocol == Some(Protocol::Gre);
        let (key, message, hint) = match node.remote {
            None => ("remote", "the tunnel has no `remote`", "give the other machine's address"),
            Some(ip) if ip.is_multicast() || ip.is_unspecified() => {
                ("remote", "`remote` is not one machine", "give its own address")
            }
            Some(ip) if is_gre && ip.is_ipv6() => {
                ("remote", "a GRE tunnel runs over IPv4", "use `protocol: vxlan`")
            }
            Some(ip) if node.local.is_some_and(|local| local.is_ipv4() != ip.is_ipv4()) => {
                ("local", "`local` and `remote` are of different families", "change one")
            }
            _ if is_gre && node.port.is_some() => ("port", "GRE has no ports", "remove `port`"),
            _ if node.port == Some(0) => ("port", "there is no port 0", "the usual one is 4789"),
            _ if !is_gre && node.key > Some(MAX_VXLAN_KEY) => {
                ("key", "the key is too large", "VXLAN's keys end at 16777215")
            }
            _ => return,
        };
        self.error(path.join(key), message, hint);
    }
}
