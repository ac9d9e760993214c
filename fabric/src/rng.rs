//! A link's random choices.
//!
//! The kernels in the nodes send ARP, neighbour discovery and multicast reports at times of their
//! own. Those frames draw from a stream apart, so that with the same seed the Nth frame of the
//! user's traffic always meets the same verdict.

use rand_core::Rng;
use rand_distr::Gamma;
use rand_pcg::Pcg64;
use scenario::{Distribution, Impairment, LinkId, Probability, Time};

use crate::DropCause;

/// What chance has in store for one frame.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Verdict {
    pub loss: Option<DropCause>,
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

/// One sequence of random numbers.
#[derive(Debug)]
pub(crate) struct Random(Pcg64);

#[derive(Debug)]
struct Stream {
    random: Random,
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
        let stream = |class| Stream { random: Random::new(seed, number, class), in_burst: false };
        Self { seed, number, streams: [0, 1].map(stream) }
    }

    /// Starts again if `seed` is new, and says whether it is.
    pub(crate) fn reseed(&mut self, seed: u64) -> bool {
        let is_new = seed != self.seed;
        if is_new {
            *self = Self::new(seed, self.number);
        }
        is_new
    }

    /// Numbers for the link's queue. Whatever it draws, frames meet the same verdicts.
    pub(crate) fn for_queue(&self) -> Random {
        Random::new(!self.seed, self.number, 0)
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
            && stream.random.below(-(bits as f64 * (-link.ber.0.fraction()).ln_1p()).exp_m1());
        Verdict {
            loss: is_lost.then_some(DropCause::Loss).or(has_error.then_some(DropCause::BitErrors)),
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
        chance != Probability::NEVER && self.random.below(chance.fraction())
    }

    fn index(&mut self, length: usize) -> usize {
        (self.random.word() % length as u64) as usize
    }
}

impl Random {
    /// The choices of the radio with a physical layer that `link` is.
    pub(crate) fn of_radio(seed: u64, link: LinkId) -> Self {
        Self::new(seed, 1 << 61 | u64::from(link.0), 0)
    }

    /// A whole number from 0 to `most`.
    pub(crate) fn up_to(&mut self, most: u64) -> u64 {
        self.word() % (most + 1)
    }

    /// What Nakagami fading of this `shape` multiplies a power by. Its mean is 1.
    pub(crate) fn fading(&mut self, shape: f64) -> f64 {
        Gamma::new(shape, 1.0 / shape)
            .map_or(1.0, |gamma| rand_distr::Distribution::sample(&gamma, &mut self.0))
    }

    fn new(seed: u64, number: u64, class: u128) -> Self {
        // Mixed first, because PCG streams that share a starting state are alike.
        let mut mixer = Pcg64::new(u128::from(seed) << 64 | u128::from(number) << 1 | class, 0);
        Self(rand_core::SeedableRng::from_rng(&mut mixer))
    }

    pub(crate) fn word(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Whether something happens that has this `chance`, from 0 to 1.
    pub(crate) fn below(&mut self, chance: f64) -> bool {
        ((self.word() >> 11) as f64 / (1u64 << 53) as f64) < chance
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
