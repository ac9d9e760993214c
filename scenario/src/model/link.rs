//! Links, their ends, and what they do to frames.

use std::{borrow::Cow, fmt};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{OneOfBuilder, RefOr, Schema},
};

use super::{Address, Aqm, Mac, Police, TraceFile, is_default, keywords};
use crate::{BitErrorRate, Probability, Queue, Rate, Time};

/// The MTU of a link that gives none.
pub(crate) const DEFAULT_MTU: u32 = 1500;
/// Below this MTU an interface has no IPv6.
pub const IPV6_MIN_MTU: u32 = 1280;

/// A link's number.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, ToSchema,
)]
#[serde(transparent)]
pub struct LinkId(pub u32);

/// Lists each per-direction option once. They stand among a link's own keys and again under
/// `reverse`, and serde's `flatten` would lose both unknown keys and line numbers.
macro_rules! link_options {
    ($($(#[$doc:meta])* $field:ident: $type:ty,)+) => {
        /// The options of one direction of a link.
        #[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
        #[serde(deny_unknown_fields)]
        pub struct LinkOptions {
            $(
                $(#[$doc])*
                #[serde(default, skip_serializing_if = "Option::is_none")]
                pub $field: Option<$type>,
            )+
        }

        impl LinkOptions {
            /// These options, with `base`'s where they are silent.
            pub fn or(&self, base: &Self) -> Self {
                Self { $($field: self.$field.as_ref().or(base.$field.as_ref()).cloned(),)+ }
            }

            /// These options, less those that `other` sets.
            pub(crate) fn without(&self, other: &Self) -> Self {
                Self { $($field: self.$field.as_ref().filter(|_| other.$field.is_none()).cloned(),)+ }
            }

            /// These options, less those that `other` has at the same value.
            pub(crate) fn unlike(&self, other: &Self) -> Self {
                Self { $($field: self.$field.as_ref().filter(|_| self.$field != other.$field).cloned(),)+ }
            }

            /// Those of these options that `other` has at the same value.
            pub(super) fn alike(&self, other: &Self) -> Self {
                self.without(&self.unlike(other))
            }

            /// These options, less those that `other` does not set.
            pub(crate) fn within(&self, other: &Self) -> Self {
                self.without(&self.without(other))
            }
        }

        /// Shows the options that are set, as in `rate 10Mbit, delay 20ms`.
        impl fmt::Display for LinkOptions {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let set = [$(self.$field.as_ref().map(|value| format!("{} {value}", stringify!($field))),)+];
                f.write_str(&set.into_iter().flatten().collect::<Vec<_>>().join(", "))
            }
        }

        /// A link between two nodes. Its options hold in each direction.
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
        #[serde(deny_unknown_fields)]
        pub struct Link {
            /// Its number. By default links count from 1.
            #[serde(default, skip_serializing_if = "Option::is_none")]
            pub id: Option<LinkId>,
            /// The two nodes that it joins.
            #[serde(deserialize_with = "two_ends")]
            #[schema(min_items = 2, max_items = 2)]
            pub ends: [End; 2],
            $(
                $(#[$doc])*
                #[serde(default, skip_serializing_if = "Option::is_none")]
                pub $field: Option<$type>,
            )+
            /// Options that differ from the second end to the first.
            #[serde(default, skip_serializing_if = "is_default")]
            pub reverse: LinkOptions,
            /// A link that is down passes nothing, and its nodes see no carrier.
            #[serde(default, skip_serializing_if = "is_default")]
            pub down: bool,
            /// What computed routing counts for sending over it. Default 1.
            #[serde(default, skip_serializing_if = "Option::is_none")]
            pub cost: Option<u16>,
        }

        impl Link {
            /// The options from the first end to the second.
            pub fn options(&self) -> LinkOptions {
LinkOptions { $($field: self.$field.as_ref().cloned(),)+ }
            }

            /// Replaces the options that [`Link::options`] gives.
            pub fn set_options(&mut self, options: LinkOptions) {
                $(self.$field = options.$field;)+
            }
        }
    };
}

link_options! {
    /// Capacity, counting whole Ethernet frames.
    rate: Rate,
    /// Bytes that the rate counts for each frame beyond its length. May be negative.
    overhead: i16,
    /// Idle time after each frame.
    gap: Time,
    /// A file of delivery opportunities in Mahimahi's format, in place of `rate` and `gap`.
    packet_trace: TraceFile,
    /// Drops what exceeds a rate and a burst, before the queue.
    police: Police,
    /// What may wait to be sent, not counting what is in flight.
    queue: Queue,
    /// How the queue chooses the frames to drop or mark. Default fifo.
    aqm: Aqm,
    /// The `aqm` marks the frames of ECN-capable transports, where it would drop others.
    ecn: bool,
    /// One-way delay.
    delay: Time,
    /// How much the delay varies: the furthest either way, or the standard deviation if normal.
    jitter: Time,
    /// The shape of the jitter.
    distribution: Distribution,
    /// `false` lets jitter change the order of frames.
    keep_order: bool,
    /// The chance that a frame skips the delay, and so overtakes others.
    reorder: Probability,
    /// The chance that a frame is lost, outside a burst.
    loss: Probability,
    /// The chance, at each frame, that a burst of loss starts.
    burst_start: Probability,
    /// The chance, at each frame, that a burst ends.
    burst_end: Probability,
    /// The chance that a frame is lost during a burst. Default 100%.
    burst_loss: Probability,
    /// The bit error rate. A frame with a wrong bit is lost.
    ber: BitErrorRate,
    /// The chance that a frame arrives with one bit changed.
    corrupt: Probability,
    /// The chance that a frame is sent twice.
    duplicate: Probability,
    /// The largest IP packet, in bytes.
    mtu: u32,
    /// Checksum and segmentation offload on the sender's interface.
    offload: bool,
}

keywords! {
    /// The shape of jitter.
    #[derive(Default)]
    Distribution {
        /// Every delay within the jitter is as likely as any other.
        #[default]
        Uniform = "uniform",
        /// A bell curve, cut off at four standard deviations.
        Normal = "normal",
    }
}

impl Link {
    /// A clean link between the nodes called `a` and `b`.
    pub fn between(a: &str, b: &str) -> Self {
        Self { ends: [End::at(a), End::at(b)], ..Self::default() }
    }

    /// Whether it is between the nodes called `a` and `b`, in either order.
    pub fn joins(&self, a: &str, b: &str) -> bool {
        let [first, second] = self.ends.each_ref().map(|end| end.node.as_str());
        [(a, b), (b, a)].contains(&(first, second))
    }

    /// The options for frames that each end sends.
    pub fn directions(&self) -> [LinkOptions; 2] {
        [self.options(), self.reverse.or(&self.options())]
    }

    /// Sets the options in `new` for what the end `sender` sends, or with `None` in both directions.
    /// `defaults` has the scenario's value for every option.
    pub fn change(&mut self, new: &LinkOptions, sender: Option<usize>, defaults: &LinkOptions) {
        let [mut forward, mut reverse] = self.directions();
        if sender != Some(1) {
            forward = new.or(&forward);
        }
        if sender != Some(0) {
            reverse = new.or(&reverse);
        }
        // What only the first direction has must be cancelled for the second.
        self.reverse = reverse.or(&defaults.within(&forward)).unlike(&forward);
        self.set_options(forward);
    }
}

fn two_ends<'de, D: Deserializer<'de>>(input: D) -> Result<[End; 2], D::Error> {
    Vec::<End>::deserialize(input)?.try_into().map_err(|ends: Vec<End>| {
        de::Error::custom(crate::ValueError::new(
            format!("a link has two ends, and this one has {}", ends.len()),
            "to join more nodes, link each one to a switch",
        ))
    })
}

/// One end of a link. Files may give just the node's name.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct End {
    /// The node's name.
    pub node: String,
    /// The interface's name.
    pub interface: Option<String>,
    /// The interface's MAC address.
    pub mac: Option<Mac>,
    /// Its IP addresses. A family that is missing gets one, unless the list is empty.
    pub addresses: Option<Vec<Address>>,
    /// The number by which CORE's clients know it.
    pub number: Option<u32>,
}

impl End {
    /// An end at the node called `node`, with everything else left to be assigned.
    pub fn at(node: &str) -> Self {
        Self { node: node.into(), ..Self::default() }
    }

    /// N, if its interface is called ethN.
    pub fn named_number(&self) -> Option<u32> {
        self.interface.as_ref()?.strip_prefix("eth")?.parse().ok()
    }
}

/// One end of a link, in full.
#[derive(Serialize, Deserialize, ToSchema)]
#[serde(remote = "End", deny_unknown_fields)]
struct FullEnd {
    /// The node's name.
    node: String,
    /// The interface's name. Default eth0, eth1, ... in link order.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    interface: Option<String>,
    /// The interface's MAC address.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    mac: Option<Mac>,
    /// Its IP addresses. A family that is missing gets one, unless the list is empty.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    addresses: Option<Vec<Address>>,
    /// The number by which CORE's clients know it. Default N for ethN, else the node's next.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    number: Option<u32>,
}

impl Serialize for End {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self { node, interface: None, mac: None, addresses: None, number: None } => {
                node.serialize(serializer)
            }
            _ => FullEnd::serialize(self, serializer),
        }
    }
}

impl<'de> Deserialize<'de> for End {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        struct NameOrMap;

        impl<'de> de::Visitor<'de> for NameOrMap {
            type Value = End;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a node's name, or `{node: NAME, ...}`")
            }

            fn visit_str<E: de::Error>(self, name: &str) -> Result<End, E> {
                Ok(End::at(name))
            }

            fn visit_u64<E: de::Error>(self, name: u64) -> Result<End, E> {
                Ok(End::at(&name.to_string()))
            }

            fn visit_f64<E: de::Error>(self, _: f64) -> Result<End, E> {
                self.visit_bool(true)
            }

            fn visit_bool<E: de::Error>(self, _: bool) -> Result<End, E> {
                let message = "YAML reads this name as a number or a truth value";
                Err(E::custom(crate::ValueError::new(message, "put it in quotes")))
            }

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<End, A::Error> {
                FullEnd::deserialize(de::value::MapAccessDeserializer::new(map))
            }
        }

        input.deserialize_any(NameOrMap)
    }
}

impl PartialSchema for End {
    fn schema() -> RefOr<Schema> {
        OneOfBuilder::new().item(String::schema()).item(FullEnd::schema()).into()
    }
}

impl ToSchema for End {
    fn name() -> Cow<'static, str> {
        "End".into()
    }

    fn schemas(schemas: &mut Vec<(String, RefOr<Schema>)>) {
        FullEnd::schemas(schemas);
    }
}
