//! Nodes.

use std::{fmt, net::IpAddr};

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize, de};
use utoipa::ToSchema;

use super::{
    Bind, CommandLine, Dns, Entrypoint, FileCopy, Health, Jammer, Overrides, PathLossModel,
    Position, Propagation, PublishedPort, RadioOptions, RadioPair, SavedWork, Setting, Standard,
    Sysctls, TdmaSchedule, Volume, is_default, keywords,
};
use crate::{MediumRate, Probability, Rate, Size, Time, ValueError};

/// The largest number that a node or link can have.
pub const MAX_ID: u32 = (1 << 22) - 1;

/// A node's number, which it sees as `NODE_NUMBER`.
#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    Hash,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    ToSchema,
)]
#[serde(transparent)]
pub struct NodeId(pub u32);

keywords! {
    /// What a node is.
    #[derive(Default)]
    NodeType {
        /// An end system.
        #[default]
        Pc = "pc",
        /// An end system that CORE runs as a server.
        Host = "host",
        /// Forwards IP packets.
        Router = "router",
        /// A router for mobile ad hoc networks.
        Mdr = "mdr",
        /// An end system whose files are a Docker image's.
        Docker = "docker",
        /// An end system whose files are a Podman image's.
        Podman = "podman",
        /// A learning Ethernet switch.
        Switch = "switch",
        /// Repeats every frame on every other port. With a `rate` it is a shared bus.
        Hub = "hub",
        /// A radio network whose members hear each other up to its `range`.
        Wlan = "wlan",
        /// A radio network whose loss grows with distance.
        Wireless = "wireless",
        /// An IEEE 802.11 network.
        Wifi = "wifi",
        /// A radio network with a physical layer, whose radios send whenever they have a frame.
        Rfpipe = "rfpipe",
        /// A radio network with a physical layer, whose radios send in the slots of a schedule.
        Tdma = "tdma",
        /// A radio network that has the settings of one of EMANE's models.
        Emane = "emane",
        /// One of the host's own interfaces.
        Rj45 = "rj45",
        /// A new TAP device on the host, for a program that reads and writes frames.
        Tap = "tap",
        /// A VXLAN or GRE tunnel from the host to another machine.
        Tunnel = "tunnel",
        /// A router that reaches the host's uplink through IPv4 NAT.
        Nat = "nat",
    }
}

keywords! {
    /// How a tunnel wraps frames.
    #[derive(Default)]
    Protocol {
        /// VXLAN, over UDP.
        #[default]
        Vxlan = "vxlan",
        /// Ethernet over GRE, as CORE's tunnel node.
        Gre = "gre",
    }
}

impl NodeType {
    /// Whether the node has namespaces, addresses and processes. The others only carry frames.
    pub fn runs_programs(self) -> bool {
        matches!(self, Self::Pc | Self::Host) || self.is_router() || self.is_container()
    }

    /// Whether it has a root file system of its own.
    pub fn is_container(self) -> bool {
        matches!(self, Self::Docker | Self::Podman)
    }

    /// Whether it forwards IP packets.
    pub fn is_router(self) -> bool {
        matches!(self, Self::Router | Self::Mdr | Self::Nat)
    }

    /// Whether it is a radio network.
    pub fn is_radio(self) -> bool {
        self.has_range() || matches!(self, Self::Wifi | Self::Rfpipe | Self::Tdma | Self::Emane)
    }

    /// Whether it is a radio network on which distance alone says who hears whom.
    pub fn has_range(self) -> bool {
        matches!(self, Self::Wlan | Self::Wireless)
    }

    /// Whether its word was once free for a scenario's own `types`. Such a type still takes its place.
    pub(crate) fn yields_to_custom(self) -> bool {
        matches!(self, Self::Wifi | Self::Rfpipe | Self::Tdma)
    }

    /// Whether it is a socket for one link to something outside the session.
    pub fn is_outside(self) -> bool {
        matches!(self, Self::Rj45 | Self::Tap | Self::Tunnel)
    }

    /// The services that CORE gives a node of this type.
    pub fn default_services(self) -> &'static [&'static str] {
        match self {
            Self::Pc => &["DefaultRoute"],
            Self::Host => &["DefaultRoute", "SSH"],
            Self::Router => &["zebra", "OSPFv2", "OSPFv3", "IPForward"],
            Self::Mdr => &["zebra", "OSPFv3MDR", "IPForward"],
            _ => &[],
        }
    }
}

/// A node's `type`: a built-in one, or one of the scenario's `types`. It stands for its base type.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct TypeName {
    /// For a custom type, known once the scenario has been resolved.
    pub(crate) base: NodeType,
    /// The name of a custom type.
    pub custom: Option<String>,
}

impl From<NodeType> for TypeName {
    fn from(base: NodeType) -> Self {
        Self { base, custom: None }
    }
}

impl std::ops::Deref for TypeName {
    type Target = NodeType;

    fn deref(&self) -> &NodeType {
        &self.base
    }
}

impl PartialEq<NodeType> for TypeName {
    fn eq(&self, other: &NodeType) -> bool {
        self.base == *other
    }
}

impl std::str::FromStr for TypeName {
    type Err = ValueError;

    fn from_str(word: &str) -> Result<Self, ValueError> {
        Ok(NodeType::from_word(word).map_or_else(
            || Self { custom: Some(word.trim().into()), ..Self::default() },
            Self::from,
        ))
    }
}

impl fmt::Display for TypeName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.custom.as_deref().unwrap_or(self.base.word()))
    }
}

crate::text_value::text_value!(
    TypeName,
    "router",
    "pc, host, router, mdr, docker, podman, switch, hub, wlan, wireless, wifi, rfpipe, tdma, emane, rj45, tap, tunnel, nat, or one of `types`"
);

/// One node.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Node {
    /// Its number. By default nodes count from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<NodeId>,
    /// What it is.
    #[serde(rename = "type", default, skip_serializing_if = "is_default")]
    pub kind: TypeName,
    /// Where it is at the start. Default [0, 0].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub position: Option<Position>,
    /// What it runs. Under `routing: services` the default is its type's services, otherwise none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub services: Option<Vec<String>>,
    /// How its services differ from the standard ones, by service.
    #[serde(default, skip_serializing_if = "is_default")]
    pub configure: IndexMap<String, Overrides>,
    /// The most that its processes may use.
    #[serde(default, skip_serializing_if = "is_default")]
    pub limits: Limits,
    /// Kernel settings of its own namespaces, such as `net.ipv4.tcp_ecn: 1`.
    #[serde(default, skip_serializing_if = "is_default")]
    #[schema(value_type = std::collections::BTreeMap<String, Setting>)]
    pub sysctl: Sysctls,
    /// For docker or podman: an image's name, or `oci:`, `oci-archive:` or `docker-archive:` and a path.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub image: Option<String>,
    /// Files and folders of the host's that are mounted in it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub binds: Vec<Bind>,
    /// For docker or podman: its named volumes.
    #[serde(default, skip_serializing_if = "is_default")]
    pub volumes: Vec<Volume>,
    /// For a node with no image: it sees the host's files, and what it changes is its own.
    #[serde(default, skip_serializing_if = "is_default")]
    pub own_files: bool,
    /// For a node with an image or `own_files`: what is copied over its files before anything starts.
    #[serde(default, skip_serializing_if = "is_default")]
    pub copy: Vec<FileCopy>,
    /// Environment variables for everything that runs in it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub env: IndexMap<String, Setting>,
    /// Its own /etc/resolv.conf.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dns: Option<Dns>,
    /// `true` runs its image's entrypoint and command. A list takes the place of that entrypoint.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub entrypoint: Option<Entrypoint>,
    /// What it runs once its services have started. With an `entrypoint`, these are the arguments.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub command: Option<CommandLine>,
    /// Who its commands run as: USER or USER:GROUP. Default: its image's USER, or root.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub user: Option<Setting>,
    /// Where its commands run. Default: its image's WORKDIR, or its folder.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub workdir: Option<std::path::PathBuf>,
    /// The check that a start waits for. Default: with `entrypoint: true`, its image's HEALTHCHECK.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub health: Option<Health>,
    /// The nodes that have started and are healthy before its services and command start.
    #[serde(default, skip_serializing_if = "is_default")]
    pub depends_on: Vec<String>,
    /// Its ports that can be reached at the host's 127.0.0.1.
    #[serde(default, skip_serializing_if = "is_default")]
    pub ports: Vec<PublishedPort>,
    /// For a switch: it runs the Rapid Spanning Tree Protocol, so it may be in a loop.
    #[serde(default, skip_serializing_if = "is_default")]
    pub stp: bool,
    /// With `stp`: a multiple of 4096. The switch with the lowest becomes the root. Default 32768.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stp_priority: Option<u16>,
    /// For a hub: the capacity that its senders share. For a radio network: each radio's. Default 54Mbit, `auto` for wifi, and 1Mbit for rfpipe and tdma.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Rate>)]
    pub rate: Option<MediumRate>,
    /// For wlan or wireless: how far a radio is heard. Default 275 for wlan, and 400 for wireless.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub range: Option<f64>,
    /// For wlan, wireless or rfpipe: the delay of one hop. Default 5ms, and 0s for rfpipe.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delay: Option<Time>,
    /// For wlan, wireless or rfpipe: the furthest that the delay varies either way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub jitter: Option<Time>,
    /// For wlan or wireless: the chance that a receiver in range misses a frame.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub loss: Option<Probability>,
    /// For wireless: the distance at which loss starts to rise. Default three quarters of `range`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub loss_range: Option<f64>,
    /// For wireless: multiplies the loss that distance causes. Default 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub loss_factor: Option<f64>,
    /// For wlan or wireless: `false` lets only `pairs` link its members.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub movement: Option<bool>,
    /// For a radio network: every radio in range hears unicast frames too.
    #[serde(default, skip_serializing_if = "is_default")]
    pub promiscuous: bool,
    /// For wlan or wireless: a radio waits while one that it hears is sending.
    #[serde(default, skip_serializing_if = "is_default")]
    pub shared_airtime: bool,
    /// For a radio network: the pairs that are linked, unlinked or have options of their own.
    #[serde(default, skip_serializing_if = "is_default")]
    pub pairs: Vec<RadioPair>,
    /// For wifi: a, b or g. Default g.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub standard: Option<Standard>,
    /// For wifi, rfpipe or tdma: what happens to a signal on its way.
    #[serde(default, skip_serializing_if = "is_default")]
    pub propagation: Propagation,
    /// For tdma: when each radio may send.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub schedule: Option<TdmaSchedule>,
    /// For a network with a physical layer: the settings of all its radios. For any other node: those of its own.
    #[serde(default, skip_serializing_if = "is_default")]
    pub radio: RadioOptions,
    /// The node disturbs the networks that have a physical layer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub jammer: Option<Jammer>,
    /// For an rj45 or tap: the device's name on the host. Default: the node's name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub interface: Option<String>,
    /// For an rj45: takes the interface even if the host's default route uses it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub force: bool,
    /// For a tunnel: how it wraps frames. Default vxlan.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub protocol: Option<Protocol>,
    /// For a tunnel: the other machine.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub remote: Option<IpAddr>,
    /// For a tunnel: the host's address to send from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub local: Option<IpAddr>,
    /// For a tunnel: the VXLAN network identifier (default 1) or the GRE key (default none).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub key: Option<u32>,
    /// For a VXLAN tunnel: the UDP port. Default 4789.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub port: Option<u16>,
    /// CORE's word for it where that is not its `type`: a custom node's name, or an EMANE network's model.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<String>,
    /// The image that a GUI draws for it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub icon: Option<String>,
    /// The canvas that a GUI draws it on. Default 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub canvas: Option<u32>,
    /// The machine that it runs on: one of `servers`, or a member of the cluster.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub server: Option<String>,
    /// For a router: it is its machine itself, and has that machine's network beside its links.
    #[serde(default, skip_serializing_if = "is_default")]
    pub physical: bool,
    /// For docker or podman: a compose file, one of whose services it runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub compose: Option<String>,
    /// That service. It may be left out if the file has only one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub compose_name: Option<String>,
    /// The settings of EMANE's models: for an emane network those of all its radios, and for any other node its own.
    #[serde(default, skip_serializing_if = "is_default")]
    pub emane: Vec<EmaneSettings>,
    /// Shell commands that break it each time that it has started. Students who are handed the lab do not see them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub faults: Vec<String>,
    /// What was typed into it, which comes back when it next starts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub saved: Option<Box<SavedWork>>,
}

impl Node {
    /// Its `rate`, unless it has none or that is `auto`.
    pub fn fixed_rate(&self) -> Option<Rate> {
        self.rate?.fixed()
    }

    /// The `model` of its `propagation`, or the default.
    pub(crate) fn path_loss_model(&self) -> PathLossModel {
        let is_wifi = self.kind == NodeType::Wifi;
        let usual = if is_wifi { PathLossModel::LogDistance } else { PathLossModel::FreeSpace };
        self.propagation.model.unwrap_or(usual)
    }
}

/// What all of a node's processes together may use. What is left out has no limit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Limits {
    /// Cores' worth of time, such as 0.5.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cpu: Option<f64>,
    /// Memory. Beyond it, the kernel ends the node's largest process.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub memory: Option<Size>,
    /// Processes and threads.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub processes: Option<u32>,
}

/// The settings of one EMANE model, for a network, a node or one of its interfaces.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct EmaneSettings {
    /// The model, such as `emane_rfpipe`.
    pub model: String,
    /// The interface's number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub interface: Option<u32>,
    /// The settings of each part: platform, mac, phy and external.
    #[serde(default, skip_serializing_if = "is_default")]
    pub parts: IndexMap<String, IndexMap<String, Setting>>,
}

/// Reads the map of nodes. serde alone would let a repeated name replace the first.
pub(super) fn unique_names<'de, D>(input: D) -> Result<IndexMap<String, Node>, D::Error>
where
    D: Deserializer<'de>,
{
    struct Nodes;

    impl<'de> de::Visitor<'de> for Nodes {
        type Value = IndexMap<String, Node>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("nodes by name, such as `h1: {}`")
        }

        fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            let mut nodes = IndexMap::new();
            while let Some(name) = map.next_key::<String>()? {
                if nodes.contains_key(&name) {
                    let message = format!("the node name `{name}` is used twice");
                    return Err(de::Error::custom(ValueError::new(message, "rename one of them")));
                }
                nodes.insert(name, map.next_value::<Option<Node>>()?.unwrap_or_default());
            }
            Ok(nodes)
        }
    }

    input.deserialize_map(Nodes)
}
