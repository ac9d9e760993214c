//! Packets and messages as bytes.

use std::{net::Ipv4Addr, time::Duration};

use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};

use crate::Willingness;

/// OLSR's UDP port.
pub const PORT: u16 = 698;
pub(crate) const PACKET_HEADER: usize = 4;
pub(crate) const MESSAGE_HEADER: usize = 12;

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
    pub originator: Ipv4Addr,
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
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let length = u16_at(bytes, 0)?;
        let sequence = u16_at(bytes, 2)?;
        let mut rest = bytes.get(PACKET_HEADER..length.into())?;
        let mut messages = Vec::new();
        while !rest.is_empty() {
            let (whole, after) = rest.split_at_checked(u16_at(rest, 2)?.into())?;
            let (header, body) = whole.split_first_chunk::<MESSAGE_HEADER>()?;
            let &[kind, validity, _, _, a, b, c, d, ttl, hops, high, low] = header;
            messages.push(Message {
                kind,
                validity: TimeCode(validity),
                originator: Ipv4Addr::new(a, b, c, d),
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
            bytes.extend(message.originator.octets());
            bytes.extend([message.ttl, message.hops]);
            bytes.extend(message.sequence.to_be_bytes());
            bytes.extend_from_slice(&message.body);
        }
        bytes
    }
}

impl Message {
    pub(crate) fn size(&self) -> usize {
        MESSAGE_HEADER + self.body.len()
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
    pub address: Ipv4Addr,
}

/// What a message says.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Body {
    /// The sender's links and neighbours.
    Hello {
        /// How often it sends these.
        interval: TimeCode,
        /// How ready it is to relay.
        willingness: Willingness,
        /// Whom it hears.
        listed: Vec<Listed>,
    },
    /// Neighbours that can be reached through the originator.
    Tc {
        /// Goes up when they change.
        ansn: u16,
        /// Their main addresses.
        neighbors: Vec<Ipv4Addr>,
    },
    /// The originator's addresses, but for its main one.
    Mid(Vec<Ipv4Addr>),
    /// Networks behind the originator.
    Hna(Vec<Ipv4Net>),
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

    /// Its message type.
    pub fn kind(&self) -> u8 {
        match self {
            Self::Hello { .. } => Self::HELLO,
            Self::Tc { .. } => Self::TC,
            Self::Mid(_) => Self::MID,
            Self::Hna(_) => Self::HNA,
        }
    }

    /// Reads a body. `None` if it is malformed, or of another type. Link codes that mean nothing,
    /// and masks that are not prefixes, are passed over.
    pub fn decode(kind: u8, bytes: &[u8]) -> Option<Self> {
        Some(match kind {
            Self::HELLO => {
                let (&[_, _, interval, willingness], groups) = bytes.split_first_chunk()?;
                Self::Hello {
                    interval: TimeCode(interval),
                    willingness: Willingness(willingness).min(Willingness::ALWAYS),
                    listed: decode_groups(groups)?,
                }
            }
            Self::TC => {
                Self::Tc { ansn: u16_at(bytes, 0)?, neighbors: addresses(bytes.get(4..)?)? }
            }
            Self::MID => Self::Mid(addresses(bytes)?),
            Self::HNA => {
                let words = addresses(bytes)?;
                let (pairs, []) = words.as_chunks() else { return None };
                let network = |&[address, mask]: &[_; 2]| Ipv4Net::with_netmask(address, mask).ok();
                Self::Hna(pairs.iter().filter_map(network).collect())
            }
            _ => return None,
        })
    }

    /// Its bytes.
    pub fn encode(&self) -> Vec<u8> {
        let words: Vec<[u8; 4]> = match self {
            Self::Hello { interval, willingness, listed } => {
                let mut words = vec![[0, 0, interval.0, willingness.0]];
                let code = |one: &Listed| (one.neighbor as u8) << 2 | one.link as u8;
                for group in listed.chunk_by(|one, other| code(one) == code(other)) {
                    let [high, low] = ((4 + 4 * group.len()) as u16).to_be_bytes();
                    words.push([code(&group[0]), 0, high, low]);
                    words.extend(group.iter().map(|one| one.address.octets()));
                }
                words
            }
            Self::Tc { ansn, neighbors } => {
                let [high, low] = ansn.to_be_bytes();
                [[high, low, 0, 0]]
                    .into_iter()
                    .chain(neighbors.iter().map(Ipv4Addr::octets))
                    .collect()
            }
            Self::Mid(addresses) => addresses.iter().map(Ipv4Addr::octets).collect(),
            Self::Hna(networks) => networks
                .iter()
                .flat_map(|net| [net.addr().octets(), net.netmask().octets()])
                .collect(),
        };
        words.into_flattened()
    }
}

fn decode_groups(mut rest: &[u8]) -> Option<Vec<Listed>> {
    use LinkType::{Asymmetric, Lost, Symmetric, Unspecified};
    let mut listed = Vec::new();
    while let Some(&code) = rest.first() {
        let (group, after) = rest.split_at_checked(u16_at(rest, 2)?.into())?;
        let members = addresses(group.get(4..)?)?;
        rest = after;
        let link = [Unspecified, Asymmetric, Symmetric, Lost][usize::from(code & 3)];
        let neighbor = match code >> 2 {
            0 if link != Symmetric => NeighborType::None,
            1 => NeighborType::Symmetric,
            2 => NeighborType::Relay,
            _ => continue,
        };
        listed.extend(members.into_iter().map(|address| Listed { link, neighbor, address }));
    }
    Some(listed)
}

fn u16_at(bytes: &[u8], offset: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(offset..)?.first_chunk()?))
}

fn addresses(bytes: &[u8]) -> Option<Vec<Ipv4Addr>> {
    let (words, []) = bytes.as_chunks::<4>() else { return None };
    Some(words.iter().map(|&word| word.into()).collect())
}
