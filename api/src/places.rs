//! Positions, and contacts between radios.

use scenario::{Geo, LinkId, Position, Probability, Time};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Nodes to move, all at the same moment.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Moves {
    /// Each node's move.
    pub moves: Vec<Move>,
}

/// Where to move a node: to a `position` or to a `geo`.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Move {
    /// The node's name.
    pub node: String,
    /// A point of the canvas.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub position: Option<Position>,
    /// A point of the Earth.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub geo: Option<Geo>,
}

/// What a move has done.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Moved {
    /// The contacts that have begun or ended.
    pub contacts: Vec<ContactView>,
}

/// Where a node is.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[schema(as = Whereabouts)]
pub struct NodePosition {
    /// The node's name.
    pub node: String,
    /// Its position.
    pub position: Position,
}

/// Two radios of one network.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ContactView {
    /// The radio network's name.
    pub network: String,
    /// The nodes that have the radios.
    pub nodes: [String; 2],
    /// Their links to the network.
    pub links: [LinkId; 2],
    /// Whether they hear each other.
    pub linked: bool,
    /// How far apart they are, in canvas units.
    pub distance: f64,
    /// The network's loss at that distance. A pair's own options may say otherwise.
    pub loss: Probability,
}

/// The contacts of one moment.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Contacts {
    /// The scenario time.
    pub time: Time,
    /// The contacts, in the order of their links' numbers.
    pub contacts: Vec<ContactView>,
}
