//! The choice of a rate for each unicast frame.

use scenario::spectrum::{Dcf, linear};

use crate::{Taggable, spectrum::SharedSpectrum};

impl<F: Taggable> SharedSpectrum<F> {
    /// The rate for a frame of `bytes` from one radio to another, after so many `failures`.
    ///
    /// Unless it is fixed, it is the one that gets most through at the SINR which the receiver has lately measured,
    /// as if its answers reported that. Every second failure lowers it by one step.
    pub(super) fn choose_rate(
        &self,
        [from, to]: [usize; 2],
        dcf: &Dcf,
        bytes: usize,
        failures: u16,
    ) -> u64 {
        if let Some(fixed) = dcf.rate {
            return fixed;
        }
        let rates = dcf.standard.rates();
        let receiver = &self.radios[to];
        let Some(sinr) = receiver.peers.get(&from).and_then(|peer| peer.clear_sinr).map(linear)
        else {
            return rates[0];
        };
        let overhead = dcf.difs() + u64::from(dcf.window[0]) * dcf.slot / 2;
        let goodput = |rate: u64| {
            receiver.settings.curves.at(rate).log_success(sinr, bytes).exp()
                / (overhead + dcf.standard.airtime(bytes, rate)) as f64
        };
        // Of rates that are equally good, or all hopeless, the lowest is taken.
        let best = rates
            .iter()
            .map(|rate| goodput(*rate))
            .enumerate()
            .rev()
            .max_by(|a, b| a.1.total_cmp(&b.1));
        rates[best.map_or(0, |(index, _)| index).saturating_sub(usize::from(failures / 2))]
    }
}
