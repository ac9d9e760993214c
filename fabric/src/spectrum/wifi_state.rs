//! The state of an 802.11 radio.

use std::collections::VecDeque;

use super::{
    events::Key,
    frames::{Management, WifiFrame},
};

#[derive(Debug)]
pub(super) struct WifiState<F> {
    pub backoff: Backoff,
    /// The frame that it is trying to get through.
    pub attempt: Option<Attempt<F>>,
    /// These go before data, each to the radio that it has or to all.
    pub management: VecDeque<(Management, Option<usize>)>,
    pub sequence: u16,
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

#[derive(Debug, Default)]
pub(super) struct Backoff {
    /// The slots that are left, as of `counting_from`.
    pub slots: u64,
    /// How often in a row the window has doubled.
    pub doublings: u32,
    /// While the medium is free: when the first slot begins, which is a DIFS after it became so.
    pub counting_from: Option<u64>,
    /// The network allocation vector: others have reserved the medium until this time.
    pub reserved_until: u64,
    /// A frame that could not be read may be answered until this time. That makes an EIFS of the next DIFS.
    pub uncertain_until: u64,
    /// When the radio last finished receiving a frame.
    pub last_heard: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    /// It waits for the medium.
    Contending,
    /// It sends an RTS or the frame, or is about to.
    Sending,
    AwaitingCts,
    AwaitingAck,
    /// The time for an answer to begin is over. The frame that the radio is receiving may yet be it.
    Overdue {
        awaits_cts: bool,
    },
}

/// A frame that a radio is trying to get through.
#[derive(Debug)]
pub(super) struct Attempt<F> {
    pub frame: WifiFrame<F>,
    pub failures: u16,
    pub step: Step,
}

impl<F> Attempt<F> {
    pub(super) fn is_under_way(&self) -> bool {
        self.step != Step::Contending
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Association {
    None,
    /// The station has asked the access point `of` at the time `at`.
    Requested {
        of: usize,
        at: u64,
    },
    With(usize),
}

impl Association {
    pub(super) fn access_point(self) -> Option<usize> {
        if let Self::With(access_point) = self { Some(access_point) } else { None }
    }

    /// The access point that the station has, or has asked.
    pub(super) fn chosen(self) -> Option<usize> {
        if let Self::Requested { of, .. } = self { Some(of) } else { self.access_point() }
    }
}
