//! What every kind of flow provides.

use std::time::Duration;

use kernel::Result;
use nix::poll::PollFd;

use crate::meter::Meter;

/// What a flow wants next.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Next {
    /// To be advanced when one of its sockets is ready, or at this time.
    Wait(Duration),
    /// It is over.
    Done,
}

/// One kind of flow. Times count from its start, and no call waits.
pub(crate) trait Traffic {
    /// Sends what is due, and takes in what has arrived.
    fn advance(&mut self, now: Duration, meter: &mut Meter) -> Result<Next>;

    /// The sockets to wait for.
    fn interests(&self) -> Vec<PollFd<'_>>;

    /// Gives `meter` what is known only from time to time. It is called before each sample, and at the end.
    fn sample(&mut self, now: Duration, is_last: bool, meter: &mut Meter);

    /// The time from which its throughput counts.
    fn began(&self) -> Duration {
        Duration::ZERO
    }
}
