//! A link's random choices.
//!
//! The kernels in the nodes send ARP, neighbour discovery and multicast reports at times of their
//! own. Those frames draw from a stream apart, so that with the same seed the Nth frame of the
//! user's traffic always meets the same verdict.

use rand_core::Rng;
use rand_pcg::Pcg64;
use scenario::{Distribution, Impairment, Probability, Time};

/// Why a frame is lost.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Loss {
    Chance,
    BitError,
}

/// What chance has in store for one frame.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Verdict {
    pub loss: Option<Loss>,
    pub wrong_bit: Option<usize>,
    pub overtakes: bool,
    /// An entry of the jitter's distribution.
    jitter: i16,
}

impl Verdict {
    /// How long the frame travels on `link`, in nanoseconds.
    pub(crate) fn delay(self, link: &Impairment) -> u64 {
        let offset = link.jitter.nanos() as i64 * i64::from(self.jitter) / Distribution::SCALE;
        link.delay.nanos().saturating_add_signed(offset)
    }
}

#[derive(Debug)]
struct Stream {
    random: Pcg64,
    in_burst: bool,
}

#[derive(Debug)]
pub(crate) struct LinkRng {
    seed: u64,
    number: u64,
    /// The user's traffic, then housekeeping.
    streams: [Stream; 2],
}

impl LinkRng {
    pub(crate) fn new(seed: u64, number: u64) -> Self {
        let stream = |class: u128| {
            // Mixed first, because PCG streams that share a starting state are alike.
            let mut mixer = Pcg64::new(u128::from(seed) << 64 | u128::from(number) << 1 | class, 0);
            Stream { random: rand_core::SeedableRng::from_rng(&mut mixer), in_burst: false }
        };
        Self { seed, number, streams: [0, 1].map(stream) }
    }

    pub(crate) fn reseed(&mut self, seed: u64) {
        if seed != self.seed {
            *self = Self::new(seed, self.number);
        }
    }

    pub(crate) fn happens(&mut self, chance: Probability, frame: &[u8]) -> bool {
        self.streams[usize::from(is_housekeeping(frame))].happens(chance)
    }

    pub(crate) fn verdict(&mut self, link: &Impairment, frame: &[u8]) -> Verdict {
        let stream = &mut self.streams[usize::from(is_housekeeping(frame))];
        let burst = link.burst.filter(|_| stream.in_burst);
        let is_lost = stream.happens(burst.map_or(link.loss, |burst| burst.loss));
        stream.in_burst = match burst {
            Some(burst) => !stream.happens(burst.end),
            None => link.burst.is_some_and(|burst| stream.happens(burst.start)),
        };
        let bits = frame.len() * 8;
        // 1 - (1 - ber)^bits, without losing a tiny rate to rounding.
        let has_error = link.ber.0 != Probability::NEVER
            && stream.below(-(bits as f64 * (-link.ber.0.fraction()).ln_1p()).exp_m1());
        Verdict {
            loss: is_lost.then_some(Loss::Chance).or(has_error.then_some(Loss::BitError)),
            wrong_bit: (stream.happens(link.corrupt) && bits > 0).then(|| stream.index(bits)),
            overtakes: stream.happens(link.reorder),
            jitter: match link.jitter {
                Time::ZERO => 0,
                _ => link.distribution.samples()[stream.index(link.distribution.samples().len())],
            },
        }
    }
}

impl Stream {
    fn happens(&mut self, chance: Probability) -> bool {
        chance != Probability::NEVER && self.below(chance.fraction())
    }

    fn below(&mut self, chance: f64) -> bool {
        ((self.random.next_u64() >> 11) as f64 / (1u64 << 53) as f64) < chance
    }

    fn index(&mut self, length: usize) -> usize {
        (self.random.next_u64() % length as u64) as usize
    }
}

/// ARP, IGMP, MLD and IPv6 neighbour discovery.
pub(crate) fn is_housekeeping(frame: &[u8]) -> bool {
    const HOP_BY_HOP: u8 = 0;
    const IGMP: u8 = 2;
    const ICMPV6: u8 = 58;
    let byte = |at: usize| frame.get(at).copied();
    match frame.get(12..14) {
        Some([0x08, 0x06]) => true,
        Some([0x08, 0x00]) => byte(23) == Some(IGMP),
        Some([0x86, 0xdd]) => {
            matches!(
                (byte(20), byte(54)),
                (Some(HOP_BY_HOP), Some(ICMPV6)) | (Some(ICMPV6), Some(133..=137))
            )
        }
        _ => false,
    }
}
