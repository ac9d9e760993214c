//! One direction of a link as two netem qdiscs in a row.
//!
//! netem's limit counts delayed packets as well as waiting ones, and its one counter of drops mixes
//! loss with overflow. So the first qdisc has the rate and the queue, and the second the loss and
//! the delay.

use kernel::netlink::{LossBursts, Netem};
use scenario::{Impairment, Queue, Time};

/// The limit where the link sets none. It only bounds memory.
const AMPLE: u32 = 1_000_000;
/// netem keeps frames in order, under jitter or when the delay is shortened, only if it has a rate.
/// This one takes no time.
const INSTANT: u64 = 1 << 50;

/// A qdisc that adds nothing, and lets no frame pass those that it still holds.
pub(super) fn transparent() -> Netem {
    Netem { limit: AMPLE, bytes_per_second: INSTANT, ..Netem::default() }
}

/// The qdisc that queues and sends, and the one that loses and delays.
pub(super) fn stages(impairment: &Impairment) -> [Netem; 2] {
    let sending = Netem {
        limit: match impairment.queue {
            // The limit includes the packet being sent.
            Some(Queue::Packets(packets)) => packets + 1,
            _ => AMPLE,
        },
        bytes_per_second: impairment
            .rate
            .bits_per_second()
            .map_or(INSTANT, |bits| bits.saturating_add(4) / 8),
        overhead: impairment.overhead.into(),
        duplicate: impairment.duplicate.fraction(),
        ..Netem::default()
    };
    let bursts = impairment.burst.map(|burst| LossBursts {
        start: burst.start.fraction(),
        end: burst.end.fraction(),
        loss: burst.loss.fraction(),
    });
    let travelling = Netem {
        delay: impairment.delay.duration(),
        jitter: impairment.jitter.duration(),
        distribution: if impairment.jitter == Time::ZERO {
            &[]
        } else {
            impairment.distribution.samples()
        },
        bytes_per_second: if impairment.unordered { 0 } else { INSTANT },
        loss: impairment.loss.fraction(),
        bursts,
        corrupt: impairment.corrupt.fraction(),
        reorder: impairment.reorder.fraction(),
        ..transparent()
    };
    [sending, travelling]
}
