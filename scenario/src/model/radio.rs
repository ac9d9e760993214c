//! Radios that have a physical layer: their settings, the paths between them, and jammers.

use std::{fmt, path::PathBuf};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{is_default, keywords, word_or_map};
use crate::{Decibels, Frequency, MediumRate, Power, Rate, Time};

keywords! {
    /// An amendment of IEEE 802.11.
    #[derive(Default)]
    Standard {
        /// OFDM at 5 GHz, from 6 to 54 Mbit/s.
        A = "a",
        /// DSSS at 2.4 GHz, from 1 to 11 Mbit/s.
        B = "b",
        /// OFDM at 2.4 GHz, from 6 to 54 Mbit/s.
        #[default]
        G = "g",
    }
}

keywords! {
    /// What disturbs a radio's reception, beyond noise.
    #[derive(Default)]
    Interference {
        /// Every other transmission, and jammers.
        #[default]
        All = "all",
        /// Other networks, and jammers.
        Others = "others",
        /// Nothing.
        None = "none",
    }
}

/// Lists each option once, with what merges two sets of them.
macro_rules! radio_options {
    ($($(#[$meta:meta])* $field:ident: $type:ty,)+) => {
        /// The settings of a radio. A link's hold over its node's, and those over its network's.
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
        #[serde(deny_unknown_fields)]
        pub struct RadioOptions {
            $(
                $(#[$meta])*
                #[serde(default, skip_serializing_if = "Option::is_none")]
                pub $field: Option<$type>,
            )+
            /// The loss to each of these nodes, in place of the model's. It holds on the way back too, unless that node gives its own.
            #[serde(default, skip_serializing_if = "is_default")]
            pub path_loss: IndexMap<String, Decibels>,
        }

        impl RadioOptions {
            /// These options, with `base`'s where they are silent.
            pub fn or(&self, base: &Self) -> Self {
                let mut merged = Self {
                    $($field: self.$field.as_ref().or(base.$field.as_ref()).cloned(),)+
                    path_loss: base.path_loss.clone().into_iter().chain(self.path_loss.clone()).collect(),
                };
                // Each of these two says what the other does.
                if self.channel.is_some() || self.frequency.is_some() {
                    (merged.channel, merged.frequency) = (self.channel, self.frequency);
                }
                if self.beamwidth.is_some() || self.pattern.is_some() {
                    (merged.beamwidth, merged.pattern) = (self.beamwidth, self.pattern.clone());
                }
                merged
            }

            /// The keys of the options that are set.
            pub(crate) fn keys(&self) -> impl Iterator<Item = &'static str> {
                let table = (!self.path_loss.is_empty()).then_some("path_loss");
                [$(self.$field.as_ref().map(|_| stringify!($field)),)+ table].into_iter().flatten()
            }
        }
    };
}

radio_options! {
    /// Transmit power. Default 20dBm for wifi, otherwise 0dBm.
    power: Power,
    /// The centre of its band.
    frequency: Frequency,
    /// For wifi: the channel's number, in place of `frequency`. Default 1, or 36 for 802.11a.
    channel: u8,
    /// The width of its band.
    bandwidth: Frequency,
    /// What its receiver adds to thermal noise. Default 7dB for wifi, otherwise 4dB.
    noise_figure: Decibels,
    /// The weakest signal that it receives or defers to. Default: its noise.
    sensitivity: Power,
    /// What disturbs its reception. Default all.
    interference: Interference,
    /// Its antenna's gain in the best direction. Default 0dBi.
    gain: Decibels,
    /// Where its antenna points, in degrees clockwise from north.
    azimuth: f64,
    /// Where its antenna points, in degrees above the horizon.
    elevation: f64,
    /// The degrees between the two directions in which the gain is 3 dB less. By default the gain is the same all round.
    beamwidth: f64,
    /// In place of `beamwidth`: degrees clockwise from `azimuth`, each with the decibels that add to `gain` there.
    pattern: Vec<[f64; 2]>,
    /// How fast it sends, in place of its network's `rate`.
    rate: MediumRate,
    /// A file of reception curves, in one of EMANE's PCR formats.
    #[schema(value_type = Option<String>)]
    curves: PathBuf,
    /// The frames that may wait to be sent. Default 255.
    queue: u32,
    /// For wifi: the rate of broadcast, multicast, RTS and management frames. Default: the standard's lowest.
    basic_rate: Rate,
    /// For wifi: a unicast frame with more bytes than this follows an RTS and a CTS. By default none does.
    rts_threshold: u32,
    /// For wifi: how often a frame that is not acknowledged is sent again. Default 6.
    retries: u16,
    /// For wifi: the first contention window, in slots. Default 31 for 802.11b, otherwise 15.
    cw_min: u16,
    /// For wifi: the largest contention window. Default 1023.
    cw_max: u16,
    /// For wifi: the network's other radios associate with it. Default: true for a switch or a hub.
    access_point: bool,
}

impl RadioOptions {
    /// The keys that only an 802.11 radio has.
    pub(crate) const OF_WIFI: [&str; 7] =
        ["channel", "basic_rate", "rts_threshold", "retries", "cw_min", "cw_max", "access_point"];
}

/// Shows the options that are set, as in `power 10dBm, azimuth 90`.
impl fmt::Display for RadioOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plain = word_or_map::entries(&Self { path_loss: IndexMap::new(), ..self.clone() });
        let plain = plain.into_iter().map(|(key, value)| format!("{key} {value}"));
        let losses = self.path_loss.iter().map(|(to, loss)| format!("path_loss to {to} {loss}"));
        f.write_str(&plain.chain(losses).collect::<Vec<_>>().join(", "))
    }
}

keywords! {
    /// How a signal weakens with distance.
    PathLossModel {
        /// Friis's formula.
        FreeSpace = "free_space",
        /// Free space nearby, and a direct and a ground-reflected ray further away.
        TwoRay = "two_ray",
        /// Free space for the first metre, and then a power of the distance.
        LogDistance = "log_distance",
        /// Only the nodes that a `path_loss` joins hear each other.
        Table = "table",
    }
}

/// What happens to a signal on its way to the radios of a network.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Propagation {
    /// Default log_distance for wifi, otherwise free_space.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<PathLossModel>,
    /// For log_distance: the power of the distance. Default 3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exponent: Option<f64>,
    /// For log_distance: the loss at one metre. Default: that of free space.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reference_loss: Option<Decibels>,
    /// For two_ray: the metres from a node's position up to its antenna. Default 1.5.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub antenna_height: Option<f64>,
    /// The standard deviation of log-normal shadowing.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shadowing: Option<Decibels>,
    /// The shape m of Nakagami fading, from 0.5 up. 1 is Rayleigh fading.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nakagami: Option<f64>,
    /// The degrees above the horizon that a satellite must be, to be heard from the ground. Default 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub min_elevation: Option<f64>,
}

/// A source of noise, at its node's position.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Jammer {
    /// What it radiates, the same in all directions.
    pub power: Power,
    /// The centre of its band. By default every radio gets all of its power, whatever its band.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub frequency: Option<Frequency>,
    /// The width of its band. By default it is one tone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bandwidth: Option<Frequency>,
    /// The length of each pulse. By default it never stops.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pulse: Option<Time>,
    /// The time from the start of one pulse to the start of the next.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub period: Option<Time>,
}

/// When each radio of a tdma network may send.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TdmaSchedule {
    /// The length of a slot. Default 2ms.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub slot: Option<Time>,
    /// The end of each slot that stays silent. Default 20us.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub guard: Option<Time>,
    /// The nodes that send in each slot. The list repeats. Default: one slot for each radio.
    #[serde(default, skip_serializing_if = "is_default")]
    pub slots: Vec<Senders>,
    /// In place of the other keys: a schedule in EMANE's XML, whose numbers are the nodes' ids.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub file: Option<PathBuf>,
}

impl TdmaSchedule {
    /// Its `slot`, or the default.
    pub(crate) fn slot_length(&self) -> Time {
        self.slot.unwrap_or(Time::from_nanos(2_000_000))
    }

    /// Its `guard`, or the default, in which light goes 6 km.
    pub(crate) fn guard_time(&self) -> Time {
        self.guard.unwrap_or(Time::from_nanos(20_000))
    }
}

/// The nodes that send in one slot.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "a slot is a node's name, or a list of names")]
pub enum Senders {
    /// One node.
    One(String),
    /// Any number of them.
    Several(Vec<String>),
}

impl Senders {
    /// Their names.
    pub fn names(&self) -> &[String] {
        match self {
            Self::One(name) => std::slice::from_ref(name),
            Self::Several(names) => names,
        }
    }

    /// Takes the slot away from the node called `name`.
    pub(super) fn forget(&mut self, name: &str) {
        if self.names().iter().any(|own| own == name) {
            *self =
                Self::Several(self.names().iter().filter(|own| *own != name).cloned().collect());
        }
    }
}
