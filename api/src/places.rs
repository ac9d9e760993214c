//! Positions, and contacts between radios.

use scenario::{Frequency, Geo, LinkId, Position, Probability, Rate, Time};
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
    /// With a physical layer: the metres between them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub metres: Option<f64>,
    /// With a physical layer: how the frames fare that each of the two sends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(min_items = 2, max_items = 2)]
    pub directions: Option<[SignalView; 2]>,
}

/// One direction between two radios that have a physical layer. Events have only its `signal` and `snr`.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, ToSchema)]
pub struct SignalView {
    /// The mean power that arrives, in dBm.
    pub signal: f64,
    /// That over the receiver's own noise, in dB.
    pub snr: f64,
    /// The recent mean of the lowest SINR in each frame, in dB, once the receiver has had one.
    pub sinr: Option<f64>,
    /// The rate of the last unicast frame.
    pub rate: Option<Rate>,
    /// The unicast frames that have been sent, each counted once.
    pub sent: u64,
    /// The further attempts at those.
    pub retries: u64,
    /// Those that did not arrive, or were never acknowledged.
    pub failed: u64,
}

/// What a radio with a physical layer has measured.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct RadioView {
    /// Its network's name.
    pub network: String,
    /// The node that has it.
    pub node: String,
    /// Its link to the network.
    pub link: LinkId,
    /// The centre of the band that it is tuned to.
    pub frequency: Frequency,
    /// Its own noise and that of jammers, in dBm.
    pub noise: f64,
    /// The share of the last second in which it sent or sensed a carrier, from 0 to 1.
    pub channel_use: f64,
    /// The share in which it sent.
    pub sending: f64,
    /// For a station: the node whose access point it is associated with.
    pub access_point: Option<String>,
}

/// The contacts of one moment.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Contacts {
    /// The scenario time.
    pub time: Time,
    /// The contacts, in the order of their links' numbers.
    pub contacts: Vec<ContactView>,
    /// The radios of a running session that have a physical layer. Events have none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub radios: Vec<RadioView>,
}
