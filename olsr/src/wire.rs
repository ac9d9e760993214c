//! Packets and messages as bytes.

use std::{
    net::{IpAddr, Ipv6Addr},
    time::Duration,
};

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

use crate::{Family, Metric, Quality, Willingness};

/// OLSR's UDP port.
pub const PORT: u16 = 698;
/// Where IPv6 packets go: the link-local group of MANET routers (RFC 5498).
pub const GROUP: Ipv6Addr = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 0x6d);
pub(crate) const PACKET_HEADER: usize = 4;
/// The bytes that start a HELLO's body, each of its groups of links, and a TC's body.
pub(crate) const PART_HEADER: usize = 4;

pub(crate) fn message_header(family: Family) -> usize {
    8 + family.address_size()
}

/// The bytes that each neighbour takes in a HELLO or a TC.
pub(crate) fn entry_size(family: Family, metric: Metric) -> usize {
    family.address_size() + if metric == Metric::Etx { 4 } else { 0 }
}

/// Whether the sequence number `one` comes after `other`, allowing for wrap-around (section 19).
pub fn is_newer(one: u16, other: u16) -> bool {
    (one.wrapping_sub(other) as i16) > 0
}

/// A time from 1/16 s to 3968 s in one byte: four bits of mantissa, then four of exponent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TimeCode(pub u8);

impl TimeCode {
    /// The code for the shortest time that is at least `time`, or else for the longest.
    pub fn at_least(time: Duration) -> Self {
        let mut ascending = (0..=u8::MAX).map(|rank| Self(rank.rotate_left(4)));
        ascending.find(|code| code.duration() >= time).unwrap_or(Self(u8::MAX))
    }

    /// The time that it stands for.
    pub fn duration(self) -> Duration {
        const NANOS_IN_256TH: u64 = 3_906_250;
        Duration::from_nanos((NANOS_IN_256TH * u64::from(16 + (self.0 >> 4))) << (self.0 & 15))
    }
}

/// One UDP datagram.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Packet {
    /// Counts the packets of the sending interface.
    pub sequence: u16,
    /// What it carries.
    pub messages: Vec<Message>,
}

/// A message whose body has not been read. Most are duplicates, and never need it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    /// Its type, such as [`Body::HELLO`].
    pub kind: u8,
    /// How long what it says holds.
    pub validity: TimeCode,
    /// The main address of the node that made it.
    pub originator: IpAddr,
    /// How many more hops it may go.
    pub ttl: u8,
    /// How many it has come.
    pub hops: u8,
    /// Counts its originator's messages.
    pub sequence: u16,
    /// See [`Body`].
    pub body: Vec<u8>,
}

impl Packet {
    /// Reads a datagram. `None` if its lengths do not add up.
    pub fn decode(family: Family, bytes: &[u8]) -> Option<Self> {
        let length = u16_at(bytes, 0)?;
        let sequence = u16_at(bytes, 2)?;
        let mut rest = bytes.get(PACKET_HEADER..length.into())?;
        let mut messages = Vec::new();
        while !rest.is_empty() {
            let (whole, after) = rest.split_at_checked(u16_at(rest, 2)?.into())?;
            let (&[kind, validity, _, _], whole) = whole.split_first_chunk()?;
            let (originator, whole) = family.split_address(whole)?;
            let (&[ttl, hops, high, low], body) = whole.split_first_chunk()?;
            messages.push(Message {
                kind,
                validity: TimeCode(validity),
                originator,
                ttl,
                hops,
                sequence: u16::from_be_bytes([high, low]),
                body: body.into(),
            });
            rest = after;
        }
        Some(Self { sequence, messages })
    }

    /// The datagram. The messages must fit in one.
    pub fn encode(&self) -> Vec<u8> {
        let length = PACKET_HEADER + self.messages.iter().map(Message::size).sum::<usize>();
        let mut bytes = Vec::with_capacity(length);
        bytes.extend((length as u16).to_be_bytes());
        bytes.extend(self.sequence.to_be_bytes());
        for message in &self.messages {
            bytes.extend([message.kind, message.validity.0]);
            bytes.extend((message.size() as u16).to_be_bytes());
            put_address(&mut bytes, message.originator);
            bytes.extend([message.ttl, message.hops]);
            bytes.extend(message.sequence.to_be_bytes());
            bytes.extend_from_slice(&message.body);
        }
        bytes
    }
}

impl Message {
    pub(crate) fn size(&self) -> usize {
        message_header(Family::of(self.originator)) + self.body.len()
    }
}

/// What a HELLO's sender knows of a link from the interface that it sends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LinkType {
    /// Nothing: the neighbour is on another interface.
    Unspecified,
    /// It hears the other end.
    Asymmetric,
    /// Each end hears the other.
    Symmetric,
    /// It no longer hears the other end.
    Lost,
}

/// What a node is to a HELLO's sender.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum NeighborType {
    /// They have no symmetric link.
    None,
    /// They have one.
    Symmetric,
    /// They have one, and the sender has chosen it as a relay.
    Relay,
}

/// One of the addresses in a HELLO. Sorted, those that share a link code are together.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Listed {
    /// The state of the link to it.
    pub link: LinkType,
    /// The standing of its node.
    pub neighbor: NeighborType,
    /// The address.
    pub address: IpAddr,
    /// The quality of the link to it. Only an LQ HELLO carries this, and else it is perfect.
    pub quality: Quality,
}

/// What a message says.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Body {
    /// The sender's links and neighbours.
    Hello {
        /// With ETX it is an LQ HELLO.
        metric: Metric,
        /// How often it sends these.
        interval: TimeCode,
        /// How ready it is to relay.
        willingness: Willingness,
        /// Whom it hears.
        listed: Vec<Listed>,
    },
    /// Neighbours that can be reached through the originator.
    Tc {
        /// With ETX it is an LQ TC.
        metric: Metric,
        /// Goes up when they change.
        ansn: u16,
        /// An LQ TC says that it is not one part of several. olsr.org's olsrd then drops at once
        /// the links that it leaves out.
        is_whole: bool,
        /// Their main addresses. Only an LQ TC carries the qualities, and else they are perfect.
        neighbors: Vec<(IpAddr, Quality)>,
    },
    /// The originator's addresses, but for its main one.
    Mid(Vec<IpAddr>),
    /// Networks behind the originator.
    Hna(Vec<IpNet>),
}

impl Body {
    /// The message type of [`Self::Hello`].
    pub const HELLO: u8 = 1;
    /// The message type of [`Self::Tc`].
    pub const TC: u8 = 2;
    /// The message type of [`Self::Mid`].
    pub const MID: u8 = 3;
    /// The message type of [`Self::Hna`].
    pub const HNA: u8 = 4;
    /// The message type of [`Self::Hello`] with link quality, as olsr.org's olsrd has it.
    pub const LQ_HELLO: u8 = 201;
    /// The message type of [`Self::Tc`] with link quality, as olsr.org's olsrd has it.
    pub const LQ_TC: u8 = 202;

    /// Its message type.
    pub fn kind(&self) -> u8 {
        match self {
            Self::Hello { metric: Metric::Hops, .. } => Self::HELLO,
            Self::Hello { metric: Metric::Etx, .. } => Self::LQ_HELLO,
            Self::Tc { metric: Metric::Hops, .. } => Self::TC,
            Self::Tc { metric: Metric::Etx, .. } => Self::LQ_TC,
            Self::Mid(_) => Self::MID,
            Self::Hna(_) => Self::HNA,
        }
    }

    /// Reads a body. `None` if it is malformed, or of another type. Link codes that mean nothing,
    /// and masks that are not prefixes, are passed over.
    pub fn decode(family: Family, kind: u8, bytes: &[u8]) -> Option<Self> {
        let is_lq = matches!(kind, Self::LQ_HELLO | Self::LQ_TC);
        let metric = if is_lq { Metric::Etx } else { Metric::Hops };
        let addresses = || {
            let entries = decode_entries(family, Metric::Hops, bytes)?;
            Some(Vec::from_iter(entries.into_iter().map(|entry| entry.0)))
        };
        Some(match kind {
            Self::HELLO | Self::LQ_HELLO => {
                let (&[_, _, interval, willingness], groups) = bytes.split_first_chunk()?;
                Self::Hello {
                    metric,
                    interval: TimeCode(interval),
                    willingness: Willingness(willingness).min(Willingness::ALWAYS),
                    listed: decode_groups(family, metric, groups)?,
                }
            }
            Self::TC | Self::LQ_TC => Self::Tc {
                metric,
                ansn: u16_at(bytes, 0)?,
                is_whole: is_lq && u16_at(bytes, 2)? == NO_BORDERS,
                neighbors: decode_entries(family, metric, bytes.get(PART_HEADER..)?)?,
            },
            Self::MID => Self::Mid(addresses()?),
            Self::HNA => {
                let addresses = addresses()?;
                let (pairs, []) = addresses.as_chunks() else { return None };
                let network = |&[address, mask]: &[_; 2]| IpNet::with_netmask(address, mask).ok();
                Self::Hna(pairs.iter().filter_map(network).collect())
            }
            _ => return None,
        })
    }

    /// Its bytes. Its addresses must be of one family.
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        match self {
            Self::Hello { metric, interval, willingness, listed } => {
                bytes.extend([0, 0, interval.0, willingness.0]);
                let code = |one: &Listed| (one.neighbor as u8) << 2 | one.link as u8;
                for group in listed.chunk_by(|one, other| code(one) == code(other)) {
                    let entry = entry_size(Family::of(group[0].address), *metric);
                    bytes.extend([code(&group[0]), 0]);
                    bytes.extend(((PART_HEADER + entry * group.len()) as u16).to_be_bytes());
                    for one in group {
                        put_entry(&mut bytes, *metric, (one.address, one.quality));
                    }
                }
            }
            Self::Tc { metric, ansn, is_whole, neighbors } => {
                bytes.extend(ansn.to_be_bytes());
                bytes.extend(if *is_whole { NO_BORDERS } else { 0 }.to_be_bytes());
                neighbors.iter().for_each(|&entry| put_entry(&mut bytes, *metric, entry));
            }
            Self::Mid(addresses) => addresses.iter().for_each(|&it| put_address(&mut bytes, it)),
            Self::Hna(networks) => {
                let addresses = networks.iter().flat_map(|net| [net.addr(), net.netmask()]);
                addresses.for_each(|it| put_address(&mut bytes, it));
            }
        }
        bytes
    }
}

/// In an LQ TC, the two bytes after the ANSN bound the addresses that it covers. These cover all.
const NO_BORDERS: u16 = 0xffff;

fn decode_groups(family: Family, metric: Metric, mut rest: &[u8]) -> Option<Vec<Listed>> {
    use LinkType::{Asymmetric, Lost, Symmetric, Unspecified};
    let mut listed = Vec::new();
    while let Some(&code) = rest.first() {
        let (group, after) = rest.split_at_checked(u16_at(rest, 2)?.into())?;
        let members = decode_entries(family, metric, group.get(PART_HEADER..)?)?;
        rest = after;
        let link = [Unspecified, Asymmetric, Symmetric, Lost][usize::from(code & 3)];
        let neighbor = match code >> 2 {
            0 if link != Symmetric => NeighborType::None,
            1 => NeighborType::Symmetric,
            2 => NeighborType::Relay,
            _ => continue,
        };
        let member = |(address, quality)| Listed { link, neighbor, address, quality };
        listed.extend(members.into_iter().map(member));
    }
    Some(listed)
}

fn u16_at(bytes: &[u8], offset: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(offset..)?.first_chunk()?))
}

/// Addresses. With ETX, each is followed by its LQ, its NLQ and two unused bytes.
fn decode_entries(family: Family, metric: Metric, bytes: &[u8]) -> Option<Vec<(IpAddr, Quality)>> {
    let entry = |bytes| match (metric, family.split_address(bytes)?) {
        (Metric::Hops, (address, _)) => Some((address, Quality::PERFECT)),
        (Metric::Etx, (address, &[lq, nlq, _, _])) => Some((address, Quality { lq, nlq })),
        (Metric::Etx, _) => None,
    };
    bytes.chunks(entry_size(family, metric)).map(entry).collect()
}

fn put_entry(bytes: &mut Vec<u8>, metric: Metric, (address, quality): (IpAddr, Quality)) {
    put_address(bytes, address);
    if metric == Metric::Etx {
        bytes.extend([quality.lq, quality.nlq, 0, 0]);
    }
}

fn put_address(bytes: &mut Vec<u8>, address: IpAddr) {
    match address {
        IpAddr::V4(ip) => bytes.extend(ip.octets()),
        IpAddr::V6(ip) => bytes.extend(ip.octets()),
    }
}
