//! The messages of the spanning tree protocols, as IEEE 802.1D-2004 clause 9 encodes them.

use serde::{Deserialize, Serialize};

/// Where they are sent.
pub(super) const GROUP: [u8; 6] = [0x01, 0x80, 0xc2, 0, 0, 0];
/// The LLC header, and the protocol identifier.
const PREAMBLE: [u8; 5] = [0x42, 0x42, 0x03, 0, 0];
const LEAST_FRAME_BYTES: usize = 60;

/// The time between two messages of a designated port, in seconds.
pub(super) const HELLO_SECONDS: u8 = 1;
/// How many switches the root's messages can pass. It is the most that the standard allows.
pub(super) const MAX_AGE: u8 = 40;
/// The least that the standard allows with [`MAX_AGE`].
pub(super) const FORWARD_DELAY_SECONDS: u8 = 21;

const CHANGE: u8 = 0x01;
const PROPOSAL: u8 = 0x02;
const LEARNING: u8 = 0x10;
const FORWARDING: u8 = 0x20;
const AGREEMENT: u8 = 0x40;
const CHANGE_ACKNOWLEDGED: u8 = 0x80;

/// What a port is for in the tree.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum PortRole {
    /// Its link is down.
    #[default]
    Disabled,
    /// The best way to the root.
    Root,
    /// The way to the root for whatever is on its link.
    Designated,
    /// Another way to the root, which is kept in reserve.
    Alternate,
    /// It hears a better port of its own switch.
    Backup,
}

/// What a port does with frames.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum PortState {
    /// It drops them.
    #[default]
    Discarding,
    /// It notes their senders, and drops them.
    Learning,
    /// It passes them.
    Forwarding,
}

/// A way to a root. The lower one is the better.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Vector {
    pub root: u64,
    pub cost: u32,
    pub bridge: u64,
    pub port: u16,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Kind {
    #[default]
    Rapid,
    /// The original protocol's message from a designated port.
    Configuration,
    /// The original protocol's report of a change, which has no fields.
    Notification,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Bpdu {
    pub kind: Kind,
    pub vector: Vector,
    pub role: PortRole,
    pub state: PortState,
    pub is_proposal: bool,
    pub is_agreement: bool,
    pub reports_change: bool,
    pub acknowledges_change: bool,
    /// How many switches are between its sender and the root.
    pub age: u8,
    pub hello_seconds: u8,
}

impl Bpdu {
    pub(super) fn parse(frame: &[u8]) -> Option<Self> {
        let body = frame.get(14..)?.strip_prefix(&PREAMBLE)?;
        let kind = match body.get(1)? {
            0x00 => Kind::Configuration,
            0x02 => Kind::Rapid,
            0x80 => return Some(Self { kind: Kind::Notification, ..Self::default() }),
            _ => return None,
        };
        let body: &[u8; 33] = body.first_chunk()?;
        let is_rapid = kind == Kind::Rapid;
        let flags =
            body[2] & if is_rapid { !CHANGE_ACKNOWLEDGED } else { CHANGE | CHANGE_ACKNOWLEDGED };
        let has = |flag: u8| flags & flag != 0;
        Some(Self {
            kind,
            vector: Vector {
                root: u64::from_be_bytes(*body[3..].first_chunk()?),
                cost: u32::from_be_bytes(*body[11..].first_chunk()?),
                bridge: u64::from_be_bytes(*body[15..].first_chunk()?),
                port: u16::from_be_bytes(*body[23..].first_chunk()?),
            },
            role: match flags >> 2 & 3 {
                1 => PortRole::Alternate,
                2 => PortRole::Root,
                0 if is_rapid => return None,
                _ => PortRole::Designated,
            },
            state: match (has(FORWARDING), has(LEARNING)) {
                (true, _) => PortState::Forwarding,
                (_, true) => PortState::Learning,
                _ => PortState::Discarding,
            },
            is_proposal: has(PROPOSAL),
            is_agreement: has(AGREEMENT),
            reports_change: has(CHANGE),
            acknowledges_change: has(CHANGE_ACKNOWLEDGED),
            // Times are in 256ths of a second.
            age: body[25],
            hello_seconds: body[29],
        })
    }

    /// The frame that carries it from the port with the address `source`.
    pub(super) fn frame(&self, source: [u8; 6]) -> Vec<u8> {
        let mut body = PREAMBLE.to_vec();
        match self.kind {
            Kind::Notification => body.extend([0, 0x80]),
            Kind::Configuration => body.extend([&[0, 0], &self.fields()[..]].concat()),
            Kind::Rapid => body.extend([&[2, 2], &self.fields()[..], &[0]].concat()),
        }
        let mut frame = [&GROUP[..], &source, &(body.len() as u16).to_be_bytes(), &body].concat();
        frame.resize(LEAST_FRAME_BYTES, 0);
        frame
    }

    fn fields(&self) -> Vec<u8> {
        let flag = |is_set: bool, flag: u8| if is_set { flag } else { 0 };
        let role = match self.role {
            PortRole::Disabled => 0,
            PortRole::Alternate | PortRole::Backup => 1,
            PortRole::Root => 2,
            PortRole::Designated => 3,
        };
        let rapid = role << 2
            | flag(self.is_proposal, PROPOSAL)
            | flag(self.state >= PortState::Learning, LEARNING)
            | flag(self.state == PortState::Forwarding, FORWARDING)
            | flag(self.is_agreement, AGREEMENT);
        let flags = flag(self.reports_change, CHANGE)
            | flag(self.acknowledges_change, CHANGE_ACKNOWLEDGED)
            | flag(self.kind == Kind::Rapid, rapid);
        let Vector { root, cost, bridge, port } = self.vector;
        let times = [self.age, 0, MAX_AGE, 0, self.hello_seconds, 0, FORWARD_DELAY_SECONDS, 0];
        let parts: [&[u8]; 6] = [
            &[flags],
            &root.to_be_bytes(),
            &cost.to_be_bytes(),
            &bridge.to_be_bytes(),
            &port.to_be_bytes(),
            &times,
        ];
        parts.concat()
    }
}
