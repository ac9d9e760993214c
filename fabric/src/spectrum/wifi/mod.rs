//! IEEE 802.11's distributed coordination function.

mod association;
mod backoff;
mod capture;
mod exchange;
mod rate_control;

use std::collections::VecDeque;

pub use self::capture::Sighting;
use self::{association::Association, backoff::Backoff, exchange::Attempt};
use super::{events::Key, radio::Radio};
use crate::Frame;

/// A data frame has a header of 24 bytes, 8 of LLC and 4 of checksum, in place of Ethernet's 14.
const DATA_OVERHEAD: usize = 22;
const CHECKSUM_BYTES: usize = 4;
const ANSWER_BYTES: usize = 14;
const RTS_BYTES: usize = 20;

/// A frame that keeps a network with access points together.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Management {
    Beacon,
    AssociationRequest,
    AssociationResponse,
}

#[derive(Debug, Clone)]
enum Body<F> {
    Data(F),
    Management(Management),
    Rts,
    Cts,
    Ack,
}

/// One frame on the air.
#[derive(Debug, Clone)]
pub(super) struct WifiFrame<F> {
    body: Body<F>,
    /// The radio that it is for, unless it is for all.
    to: Option<usize>,
    rate: u64,
    /// How long after its end those who overhear it keep silent.
    reserves: u64,
    sequence: u16,
    is_retry: bool,
}

#[derive(Debug)]
pub(super) struct WifiState<F> {
    backoff: Backoff,
    /// The frame that it is trying to get through.
    attempt: Option<Attempt<F>>,
    /// These go before data, each to the radio that it has or to all.
    management: VecDeque<(Management, Option<usize>)>,
    sequence: u16,
    pub association: Association,
    pub next_beacon: Option<Key>,
    /// Someone captures what it sends and hears.
    pub is_monitored: bool,
}

impl<F> Default for WifiState<F> {
    fn default() -> Self {
        Self {
            backoff: Backoff::default(),
            attempt: None,
            management: VecDeque::new(),
            sequence: 0,
            association: Association::None,
            next_beacon: None,
            is_monitored: false,
        }
    }
}

impl<F: Frame> Body<F> {
    /// Its length on the air, when `sender` sends it.
    fn bytes(&self, sender: &Radio<F>) -> usize {
        match self {
            Self::Data(frame) => frame.bytes().len() + DATA_OVERHEAD,
            Self::Management(kind) => {
                capture::HEADER_BYTES
                    + capture::management_body(*kind, sender, 0).len()
                    + CHECKSUM_BYTES
            }
            Self::Rts => RTS_BYTES,
            Self::Cts | Self::Ack => ANSWER_BYTES,
        }
    }
}
