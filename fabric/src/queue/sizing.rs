//! From a size as the scenario gives it to packets or bytes.

use scenario::{Impairment, Queue, Rate, Time};

use super::{Backlog, seconds};

/// The MTU for which sizes in packets are worked out.
const USUAL_MTU: u32 = 1500;

/// An amount of waiting frames.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Limit {
    Packets(u64),
    Bytes(u64),
    /// That many bytes, or any one frame. The user has named a time, and cannot have meant to shut frames out.
    BytesOrOne(u64),
}

impl Limit {
    pub(crate) const NONE: Self = Self::Packets(u64::MAX);

    /// Its number of packets or bytes.
    pub(super) fn amount(self) -> u64 {
        let (Self::Packets(amount) | Self::Bytes(amount) | Self::BytesOrOne(amount)) = self;
        amount
    }

    /// `backlog` in the same unit.
    pub(super) fn measure(self, backlog: Backlog) -> u64 {
        if let Self::Packets(_) = self { backlog.packets } else { backlog.bytes }
    }

    pub(super) fn holds(self, backlog: Backlog) -> bool {
        self.measure(backlog) <= self.amount()
            || matches!(self, Self::BytesOrOne(_)) && backlog.packets == 1
    }
}

/// What a link's sizes are worked out from.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Sizing {
    /// Its rate, the mean of its packet trace, or in an outage the last of those.
    pub rate: Rate,
    pub gap: Time,
}

impl Sizing {
    /// The limit on the queue of `link`.
    pub(crate) fn limit(self, link: &Impairment) -> Limit {
        match link.queue {
            None => Limit::NONE,
            Some(size) => self.size(size).unwrap_or_else(|| {
                let round_trip = link.delay + link.delay;
                let usual = (self.rate != Rate::UNLIMITED)
                    .then(|| Impairment::usual_queue(self.rate, self.gap, USUAL_MTU, round_trip));
                Limit::Packets(usual.unwrap_or(0).max(link.aqm.least_queue()).into())
            }),
        }
    }

    /// `size` in packets or bytes, if this link is enough to tell.
    pub(super) fn size(self, size: Queue) -> Option<Limit> {
        match (size, self.rate.bits_per_second()) {
            (Queue::Packets(packets), _) => Some(Limit::Packets(packets.into())),
            (Queue::Bytes(bytes), _) => Some(Limit::Bytes(bytes.into())),
            (Queue::Time(time), Some(bits)) if self.gap == Time::ZERO => {
                Some(Limit::BytesOrOne((seconds(time.nanos()) * bits as f64 / 8.0).round() as u64))
            }
            (Queue::Time(time), _) if self.gap != Time::ZERO => {
                let packets = seconds(time.nanos()) / self.seconds_per_frame();
                Some(Limit::Packets((packets.round() as u64).max(1)))
            }
            _ => None,
        }
    }

    /// How long the link takes for a frame of the usual size.
    pub(super) fn seconds_per_frame(self) -> f64 {
        let bits = f64::from(USUAL_MTU + Impairment::HEADER_BYTES) * 8.0;
        let sending = self.rate.bits_per_second().map_or(0.0, |rate| bits / rate as f64);
        sending + seconds(self.gap.nanos())
    }
}
