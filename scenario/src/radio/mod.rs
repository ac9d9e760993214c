//! Radio networks, and who hears whom on those that have no physical layer.

mod field;

use serde::{Deserialize, Serialize};

pub use self::field::Field;
use crate::{
    Impairment, LinkOptions, MAX_COORDINATE, Node, NodeId, NodeType, Probability, Rate, Time,
};

/// How loss depends on distance.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Coverage {
    /// How far a radio is heard. `None` if distance links nobody.
    pub range: Option<f64>,
    /// The distance at which loss starts to rise towards 100% at `range`, and what multiplies it.
    pub fade: Option<(f64, f64)>,
    /// The least loss.
    pub loss: Probability,
}

impl Coverage {
    /// The loss between radios that are `distance` apart, if they hear each other at all.
    pub fn loss_at(&self, distance: f64) -> Option<Probability> {
        let range = self.range?;
        match self.fade {
            None => (distance <= range).then_some(self.loss),
            Some((from, _)) if distance <= from => (distance < range).then_some(self.loss),
            Some((from, factor)) => (distance < range).then(|| {
                self.loss
                    .max(Probability::from_fraction((distance - from) / (range - from) * factor))
            }),
        }
    }
}

/// A radio network's settings, with every default filled in.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    /// Who hears whom.
    pub coverage: Coverage,
    /// How fast a radio sends.
    pub rate: Rate,
    /// The delay of one hop.
    pub delay: Time,
    /// The furthest that it varies either way.
    pub jitter: Time,
    /// Every radio in range hears unicast frames too.
    pub promiscuous: bool,
    /// A radio waits while one that it hears is sending.
    pub shared_airtime: bool,
}

impl Settings {
    /// The settings of a radio network. One that has no `range` gets those of a medium on which all hear all at once.
    pub fn of(node: &Node) -> Self {
        if node.kind.is_radio() && !node.kind.has_range() {
            return Self::open();
        }
        let fades = node.kind == NodeType::Wireless;
        let range = node.range.unwrap_or(if fades { 400.0 } else { 275.0 });
        let fade = (node.loss_range.unwrap_or(range * 0.75), node.loss_factor.unwrap_or(1.0));
        Self {
            coverage: Coverage {
                range: (node.movement != Some(false)).then_some(range),
                fade: fades.then_some(fade),
                loss: node.loss.unwrap_or_default(),
            },
            rate: node.fixed_rate().unwrap_or(Rate::from_bits_per_second(54_000_000)),
            delay: node.delay.unwrap_or(Time::from_nanos(5_000_000)),
            jitter: node.jitter.unwrap_or_default(),
            promiscuous: node.promiscuous,
            shared_airtime: node.shared_airtime,
        }
    }

    fn open() -> Self {
        Self {
            coverage: Coverage {
                range: Some(4.0 * MAX_COORDINATE),
                fade: None,
                loss: Probability::NEVER,
            },
            rate: Rate::UNLIMITED,
            delay: Time::ZERO,
            jitter: Time::ZERO,
            promiscuous: false,
            shared_airtime: false,
        }
    }

    /// What a pair with options of its own has for those that it leaves out.
    pub(crate) fn options(&self) -> LinkOptions {
        let Self { rate, delay, jitter, .. } = *self;
        let rate = Some(rate);
        let delay = Some(delay);
        let jitter = Some(jitter);
        LinkOptions { rate, delay, jitter, ..LinkOptions::default() }
    }
}

/// One direction of a pair that has options of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Channel {
    /// What happens to its frames.
    pub impairment: Impairment,
    /// The network's loss applies as well, because the pair sets none.
    pub fades: bool,
}

/// What holds between two radios in place of their network's settings.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Exception {
    /// Whether they hear each other, if distance does not decide.
    pub linked: Option<bool>,
    /// What becomes of the frames that each sends.
    pub channels: [Option<Channel>; 2],
}

/// A radio network with everything about it decided. Each link to it is one radio.
#[derive(Debug, Clone)]
pub struct Radio {
    /// Its node's number.
    pub id: NodeId,
    /// Its settings. With a physical layer they only sum up those of its radios.
    pub settings: Settings,
    /// Its radios are in the network's [`crate::spectrum::Spectrum`].
    pub has_physical_layer: bool,
    /// Those of its links that are access points of one wired network, if there are several.
    pub access_points: Vec<usize>,
    /// Its links, as positions in [`crate::Network::links`].
    pub links: Vec<usize>,
    /// Pairs of those, the lower link number first, and what holds between them.
    pub exceptions: Vec<([usize; 2], Exception)>,
}

impl Radio {
    /// The longest that one hop takes, apart from waiting and sending.
    pub fn longest_delay(&self) -> Time {
        let channels = self.exceptions.iter().flat_map(|(_, own)| own.channels).flatten();
        let own = channels.map(|Channel { impairment, .. }| impairment.delay + impairment.jitter);
        own.fold(self.settings.delay + self.settings.jitter, Time::max)
    }
}
