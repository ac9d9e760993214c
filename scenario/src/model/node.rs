//! Nodes.

use std::fmt;

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize, de};
use utoipa::ToSchema;

use super::{is_default, keywords};
use crate::ValueError;

/// The largest number that a node or link can have.
pub const MAX_ID: u32 = (1 << 24) - 1;

/// A node's number, which it sees as `NODE_NUMBER`.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, ToSchema,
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
        /// A learning Ethernet switch.
        Switch = "switch",
    }
}

impl NodeType {
    /// Whether the node has namespaces, addresses and processes. The others only carry frames.
    pub fn runs_programs(self) -> bool {
        matches!(self, Self::Pc | Self::Host | Self::Router)
    }

    /// The services that CORE gives a node of this type.
    pub fn default_services(self) -> &'static [&'static str] {
        match self {
            Self::Pc => &["DefaultRoute"],
            Self::Host => &["DefaultRoute", "SSH"],
            Self::Router => &["zebra", "OSPFv2", "OSPFv3", "IPForward"],
            Self::Switch => &[],
        }
    }
}

/// One node.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Node {
    /// Its number. By default nodes count from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<NodeId>,
    /// What it is.
    #[serde(rename = "type", default, skip_serializing_if = "is_default")]
    pub kind: NodeType,
    /// Where it is drawn: x and y.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(min_items = 2, max_items = 2)]
    pub position: Option<Vec<f64>>,
    /// What it runs. Under `routing: services` the default is its type's services, otherwise none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub services: Option<Vec<String>>,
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
