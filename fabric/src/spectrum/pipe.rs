//! A radio that sends whenever it has a frame, and receives meanwhile.

use scenario::spectrum::{PipeAccess, linear};

use super::{
    SharedSpectrum,
    frames::{Content, Emission, Queued, Transmission},
};
use crate::Taggable;

/// How long `bytes` take at `rate`.
pub(super) fn sending_time(bytes: usize, rate: u64) -> u64 {
    (bytes as u128 * 8_000_000_000).div_ceil(rate.into()).max(1) as u64
}

impl<F: Taggable> SharedSpectrum<F> {
    pub(super) fn serve_pipe(&mut self, at: usize, PipeAccess { rate, delay, jitter }: PipeAccess) {
        let radio = &mut self.radios[at];
        let is_free = radio.sending.is_none();
        let Some(queued) = radio.queue.pop_front_if(|_| is_free) else { return };
        let bytes = queued.frame.bytes().len();
        let duration = sending_time(bytes, rate);
        let left = self.now + duration;
        let drawn = (delay + radio.random.up_to(2 * jitter)).saturating_sub(jitter);
        radio.last_arrival = radio.last_arrival.max(left + drawn);
        let delay = radio.last_arrival - left;
        let emission = Emission {
            power: linear(radio.settings.power),
            band: radio.band,
            rate,
            bytes,
            duration,
        };
        self.count_sending(at, queued.to, emission);
        self.transmit(at, emission, Content::Whole(queued, delay));
    }

    /// Counts a frame that is sent only once. One that has no path to its radio is lost already.
    pub(super) fn count_sending(&mut self, from: usize, to: Option<usize>, emission: Emission) {
        let Some(to) = to else { return };
        self.radios[from].peer(to).note_sending(emission.rate, false);
        if self.path(from, to).is_none() {
            self.count_failure(from, to, emission.power);
        }
    }

    /// Hands a frame to the node of the radio `at` after `delay`, if it `is_whole` and for that node.
    pub(super) fn receive_whole(
        &mut self,
        at: usize,
        transmission: &Transmission<F>,
        (queued, delay): (&Queued<F>, u64),
        is_whole: bool,
    ) {
        let is_wanted =
            queued.to.is_none_or(|to| to == at) || self.radios[at].settings.is_promiscuous;
        if is_whole && is_wanted {
            self.deliver([transmission.sender, at], queued.frame.clone(), delay);
        } else if queued.to == Some(at) {
            self.count_failure(transmission.sender, at, transmission.emission.power);
        }
    }
}
