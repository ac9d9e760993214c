//! Links, their ends, and what they do to frames.

use std::{borrow::Cow, fmt};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{OneOfBuilder, RefOr, Schema},
};

use super::{
    Address, Aqm, DEFAULT_VLAN, Mac, Police, PortVlans, RadioOptions, TaggedVlan, TraceFile,
    is_default, keywords,
};
use crate::{BitErrorRate, Path, Probability, Problem, Queue, Rate, Time};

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

            /// The keys of the options that are set.
            pub(crate) fn keys(&self) -> impl Iterator<Item = &'static str> {
                [$(self.$field.as_ref().map(|_| stringify!($field)),)+].into_iter().flatten()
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
            /// It is one veth pair between the two nodes themselves, so it can have no impairment.
            #[serde(default, skip_serializing_if = "is_default")]
            pub direct: bool,
            /// The links between two nodes that have the same name here are aggregated by LACP, into an interface of that name.
            #[serde(default, skip_serializing_if = "Option::is_none")]
            pub bond: Option<String>,
            /// For a link to a network with a physical layer: the settings of this one radio.
            #[serde(default, skip_serializing_if = "is_default")]
            pub radio: RadioOptions,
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

    /// The end that `place` names, as `NODE` or `NODE:INTERFACE`.
    pub fn side_at(&self, place: &str) -> Result<usize, String> {
        match self.ends.each_ref().map(|end| end.is_at(place)) {
            [true, false] => Ok(0),
            [false, true] => Ok(1),
            [true, true] => Err(format!("both ends are at `{place}`; write NODE:INTERFACE")),
            [false, false] => {
                Err(format!("`{place}` is not an end of link {}", self.id.map_or(0, |id| id.0)))
            }
        }
    }

    /// The error for a direct link that is given `key`, which needs an engine.
    pub(crate) fn refuse_for_direct(path: Path, key: &str) -> Problem {
        let what =
            if key == "mtu" { "a different `mtu` each way".into() } else { format!("`{key}`") };
        let hint = "it is one veth pair, with no engine in between; remove that, or `direct`";
        Problem::error(path, format!("a direct link cannot have {what}"), hint)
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

/// Reads `NODE` or `NODE:INTERFACE`.
pub fn split_place(place: &str) -> (&str, Option<&str>) {
    place.split_once(':').map_or((place, None), |(node, interface)| (node, Some(interface)))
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
    /// At a switch: it is an access port in this VLAN.
    pub vlan: Option<u16>,
    /// The VLANs whose frames are tagged. A switch has a trunk, and another node a subinterface for each.
    pub vlans: Vec<TaggedVlan>,
    /// With `vlans`: the VLAN of the frames that have no tag.
    pub native: Option<u16>,
    /// At a switch with `stp`: the cost of reaching the root through this port. Default 20000.
    pub stp_cost: Option<u32>,
}

impl End {
    /// Whether it names any VLAN.
    pub fn has_vlans(&self) -> bool {
        self.vlan.is_some() || self.native.is_some() || !self.vlans.is_empty()
    }

    /// What it carries as a port of a switch that has VLANs.
    pub fn port_vlans(&self) -> PortVlans {
        let untagged = self.vlan.or(self.native).or(self.vlans.is_empty().then_some(DEFAULT_VLAN));
        let tagged = self.vlans.iter().map(|vlan| vlan.id).filter(|&id| Some(id) != untagged);
        PortVlans { untagged, tagged: tagged.collect() }
    }

    /// Its own addresses, and those of its subinterfaces.
    pub fn all_addresses(&self) -> impl Iterator<Item = &Address> {
        let tagged = self.vlans.iter().flat_map(|vlan| &vlan.addresses);
        self.addresses.iter().chain(tagged).flatten()
    }

    /// It with the VLANs and the spanning tree's cost of `other`.
    pub fn with_switching_of(self, other: Option<&Self>) -> Self {
        let Some(Self { vlan, vlans, native, stp_cost, .. }) = other.cloned() else { return self };
        Self { vlan, vlans, native, stp_cost, ..self }
    }

    /// An end at the node called `node`, with everything else left to be assigned.
    pub fn at(node: &str) -> Self {
        Self { node: node.into(), ..Self::default() }
    }

    /// Whether `place` names it, as `NODE` or `NODE:INTERFACE`.
    pub fn is_at(&self, place: &str) -> bool {
        let (node, interface) = split_place(place);
        self.node == node && interface.is_none_or(|name| self.interface.as_deref() == Some(name))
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
    /// At a switch: it is an access port in this VLAN.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    vlan: Option<u16>,
    /// The VLANs whose frames are tagged. A switch has a trunk, and another node a subinterface for each.
    #[serde(default, skip_serializing_if = "is_default")]
    vlans: Vec<TaggedVlan>,
    /// With `vlans`: the VLAN of the frames that have no tag.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    native: Option<u16>,
    /// At a switch with `stp`: the cost of reaching the root through this port. Default 20000.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    stp_cost: Option<u32>,
}

impl Serialize for End {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if *self == Self::at(&self.node) {
            self.node.serialize(serializer)
        } else {
            FullEnd::serialize(self, serializer)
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
