//! One direction of a link with every default filled in: what both engines carry out.

use serde::{Deserialize, Serialize};

use crate::{LinkOptions, Probability, Queue, Rate, Time};

/// An Ethernet header, which rates count and MTUs do not.
const HEADER_BYTES: u32 = 14;
/// The default queue holds at least this much time at the link's rate, because the path that TCP
/// must fill may be longer than this link.
const LEAST_QUEUE_NANOS: u64 = 100_000_000;
/// Room for a burst, however slow the link.
const LEAST_QUEUE: u32 = 64;
const MOST_QUEUE: u32 = 1_000_000;

/// What happens to the frames that one end of a link sends.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Impairment {
    /// Capacity.
    pub rate: Rate,
    /// The mean delay.
    pub delay: Time,
    /// How far the delay varies either way.
    pub jitter: Time,
    /// The chance of loss.
    pub loss: Probability,
    /// The chance of duplication.
    pub duplicate: Probability,
    /// Packets that may wait behind the one being sent. `None` when none ever waits.
    pub queue: Option<u32>,
}

impl Impairment {
    pub(crate) fn of(directions: [LinkOptions; 2], mtu: u32) -> [Self; 2] {
        let round_trip: u64 = directions.iter().map(|d| d.delay.unwrap_or_default().nanos()).sum();
        directions.map(|options| {
            let rate = options.rate.unwrap_or_default();
            let queue =
                rate.bits_per_second().map(|bits| match options.queue.unwrap_or_default() {
                    Queue::Packets(packets) => packets,
                    Queue::Auto => {
                        let bit_nanos =
                            u128::from(bits) * u128::from(round_trip.max(LEAST_QUEUE_NANOS));
                        let packets =
                            bit_nanos.div_ceil(u128::from(mtu + HEADER_BYTES) * 8_000_000_000);
                        packets.clamp(LEAST_QUEUE.into(), MOST_QUEUE.into()) as u32
                    }
                });
            Self {
                rate,
                delay: options.delay.unwrap_or_default(),
                jitter: options.jitter.unwrap_or_default(),
                loss: options.loss.unwrap_or_default(),
                duplicate: options.duplicate.unwrap_or_default(),
                queue,
            }
        })
    }

    /// Whether frames pass untouched.
    pub fn is_clean(&self) -> bool {
        *self == Self::default()
    }

    /// Whether it treats one frame differently from the next, so that a TCP super-packet must be cut
    /// into frames first. A fixed delay does not.
    pub fn acts_per_frame(&self) -> bool {
        !Self { delay: Time::ZERO, ..*self }.is_clean()
    }
}
