//! One direction of a link as two netem qdiscs in a row.
//!
//! netem's limit counts delayed packets as well as waiting ones. In a single qdisc the queue would
//! therefore shrink or grow with the size of the packets in flight. So the first qdisc has the rate
//! and the queue, and the second the delay.

use kernel::netlink::Netem;
use scenario::Impairment;

/// The limit where the link sets none. It only bounds memory.
const AMPLE: u32 = 1_000_000;
/// netem keeps order under jitter only if it has a rate. This one takes no time.
const INSTANT: u64 = 1 << 50;

/// The qdisc that queues and sends, and the one that delays.
pub(super) fn stages(impairment: &Impairment) -> [Netem; 2] {
    let sending = Netem {
        // The limit includes the packet being sent.
        limit: impairment.queue.map_or(AMPLE, |queue| queue + 1),
        bytes_per_second: impairment.rate.bits_per_second().map_or(0, |bits| (bits + 4) / 8),
        loss: impairment.loss.fraction(),
        duplicate: impairment.duplicate.fraction(),
        ..Netem::default()
    };
    let travelling = Netem {
        limit: AMPLE,
        delay: impairment.delay.duration(),
        jitter: impairment.jitter.duration(),
        bytes_per_second: if impairment.jitter.nanos() > 0 { INSTANT } else { 0 },
        ..Netem::default()
    };
    [sending, travelling]
}
