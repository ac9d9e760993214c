//! One direction of a link with every default filled in: what both engines carry out.
//!
//! A frame may be duplicated, meets the policer, waits in the queue, and takes its time to be sent. Only then can it be
//! lost or corrupted, as on a real line, and what survives travels for the delay.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::{
    AqmKind, BitErrorRate, Discipline, Distribution, LinkOptions, Policer, Probability, Queue,
    Rate, Time, model::is_default,
};
/// The default queue holds at least this much time at the link's rate, because the path that TCP
/// must fill may be longer than this link.
const LEAST_QUEUE_NANOS: u64 = 100_000_000;
/// Room for a burst, however slow the link.
const LEAST_QUEUE: u32 = 64;
/// The same under an algorithm that keeps the queue short itself, and should seldom find it full.
const LEAST_MANAGED_QUEUE: u32 = 1000;
const MOST_QUEUE: u32 = 1_000_000;

/// What happens to the frames that one end of a link sends. An option that could have no effect is
/// at its default here.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Impairment {
    /// Capacity.
    pub rate: Rate,
    /// Bytes that the rate counts for each frame beyond its length.
    pub overhead: i16,
    /// Idle time after each frame.
    pub gap: Time,
    /// What may wait behind the frame being sent, or `None` when nothing ever waits. It is never `Bdp`,
    /// and is `Auto` only under a packet trace or in an outage, where `rate` does not give a size.
    pub queue: Option<Queue>,
    /// The mean delay.
    pub delay: Time,
    /// The scale of the delay's variation.
    pub jitter: Time,
    /// Its shape.
    pub distribution: Distribution,
    /// Whether jitter may change the order of frames.
    pub unordered: bool,
    /// The chance of skipping the delay.
    pub reorder: Probability,
    /// The chance of loss outside a burst.
    pub loss: Probability,
    /// Bursts of loss.
    pub burst: Option<Burst>,
    /// The bit error rate.
    pub ber: BitErrorRate,
    /// The chance of one changed bit.
    pub corrupt: Probability,
    /// The chance of duplication.
    pub duplicate: Probability,
    /// The longest frame that passes, where that is less than the interfaces can send.
    pub longest_frame: Option<u32>,
    /// How the queue chooses the frames to drop or mark.
    #[serde(default, skip_serializing_if = "is_default")]
    pub aqm: Discipline,
    /// Whether it marks the frames that can be marked.
    #[serde(default, skip_serializing_if = "is_default")]
    pub ecn: bool,
    /// The policer.
    #[serde(default, skip_serializing_if = "is_default")]
    pub police: Option<TokenBucket>,
    /// A packet trace gives the capacity.
    #[serde(default, skip_serializing_if = "is_default")]
    pub plays_trace: bool,
}

/// A policer with its burst filled in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct TokenBucket {
    /// The rate at which it fills.
    pub bits_per_second: u64,
    /// What it holds.
    pub bytes: u64,
}

impl TokenBucket {
    fn of(policer: Policer, mtu: u32) -> Option<Self> {
        let bits_per_second = policer.rate.bits_per_second()?;
        let usual = (bits_per_second / 800).max(10 * u64::from(mtu + Impairment::HEADER_BYTES));
        Some(Self { bits_per_second, bytes: policer.burst.map_or(usual, |burst| burst.bytes()) })
    }
}

/// The bad state of the Gilbert-Elliott model. A frame is judged by the state that it finds, and
/// then the state may change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Burst {
    /// The chance of entering it.
    pub start: Probability,
    /// The chance of leaving it.
    pub end: Probability,
    /// The chance of loss in it.
    pub loss: Probability,
}

impl Impairment {
    /// An Ethernet header, which rates count and MTUs do not.
    pub const HEADER_BYTES: u32 = 14;

    /// `directions` has every option set, and `mtu` is that of the link's interfaces.
    pub(crate) fn of(directions: &[LinkOptions; 2], mtu: u32) -> [Self; 2] {
        let [there, back] = directions.each_ref().map(|options| options.delay.unwrap_or_default());
        directions.each_ref().map(|options| {
            let delay = options.delay.unwrap_or_default();
            let jitter = options.jitter.unwrap_or_default();
            let burst =
                options.burst_start.filter(|&start| start != Probability::NEVER).map(|start| {
                    Burst {
                        start,
                        end: options.burst_end.unwrap_or_default(),
                        loss: options.burst_loss.unwrap_or_default(),
                    }
                });
            Self {
                delay,
                jitter,
                distribution: options
                    .distribution
                    .filter(|_| jitter != Time::ZERO)
                    .unwrap_or_default(),
                unordered: options.keep_order == Some(false) && jitter != Time::ZERO,
                reorder: options
                    .reorder
                    .filter(|_| delay.max(jitter) != Time::ZERO)
                    .unwrap_or_default(),
                loss: options.loss.unwrap_or_default(),
                burst,
                ber: options.ber.unwrap_or_default(),
                corrupt: options.corrupt.unwrap_or_default(),
                duplicate: options.duplicate.unwrap_or_default(),
                longest_frame: options
                    .mtu
                    .filter(|&own| own < mtu)
                    .map(|own| own + Self::HEADER_BYTES),
                police: options.police.and_then(|police| TokenBucket::of(police.0?, mtu)),
                ..Self::bottleneck(options, mtu, there + back)
            }
        })
    }

    /// Only the capacity that `options` give, and the queue in front of it.
    fn bottleneck(options: &LinkOptions, mtu: u32, round_trip: Time) -> Self {
        let plays_trace = options.packet_trace.as_ref().is_some_and(|file| file.0.is_some());
        let rate = options.rate.filter(|_| !plays_trace).unwrap_or_default();
        let gap = options.gap.filter(|_| !plays_trace).unwrap_or_default();
        let counts_bytes = plays_trace || rate != Rate::UNLIMITED;
        let Some(aqm) = options.aqm.as_ref().filter(|_| counts_bytes || gap != Time::ZERO) else {
            return Self::default();
        };
        let kind = aqm.0.kind;
        let aqm = Discipline::of(&aqm.0, round_trip);
        let queue = match options.queue.unwrap_or_default() {
            Queue::Auto if !plays_trace && rate != Rate::OUTAGE => {
                Queue::Packets(Self::usual_queue(rate, gap, mtu, round_trip).max(aqm.least_queue()))
            }
            given => given.on_link(round_trip),
        };
        Self {
            rate,
            overhead: options.overhead.filter(|_| counts_bytes).unwrap_or_default(),
            gap,
            queue: Some(queue),
            aqm,
            // L4S is defined by its marks.
            ecn: kind == AqmKind::Dualpi2 || kind.is_active() && options.ecn == Some(true),
            plays_trace,
            ..Self::default()
        }
    }

    /// The packets that a queue needs to keep a line busy.
    pub fn usual_queue(rate: Rate, gap: Time, mtu: u32, round_trip: Time) -> u32 {
        let sending = rate.bits_per_second().map_or(0.0, |bits| {
            (f64::from(mtu) + f64::from(Self::HEADER_BYTES)) * 8e9 / bits as f64
        });
        let packets =
            round_trip.nanos().max(LEAST_QUEUE_NANOS) as f64 / (sending + gap.nanos() as f64);
        (packets.ceil() as u32).clamp(LEAST_QUEUE, MOST_QUEUE)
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

    /// The name of an option that netem cannot carry out, if it has one.
    pub fn beyond_netem(&self) -> Option<&'static str> {
        let options = [
            ("ber", self.ber != BitErrorRate::default()),
            ("gap", self.gap != Time::ZERO),
            ("queue", matches!(self.queue, Some(Queue::Bytes(_)))),
            ("mtu", self.longest_frame.is_some()),
        ];
        first_set(options).or(self.beyond_plain_queue())
    }

    /// The name of an option that takes more than a first-in first-out queue of a fixed size in front of
    /// a steady rate, if it has one.
    pub fn beyond_plain_queue(&self) -> Option<&'static str> {
        first_set([
            ("packet_trace", self.plays_trace),
            ("rate", self.rate == Rate::OUTAGE),
            ("aqm", self.aqm != Discipline::Fifo),
            ("queue", matches!(self.queue, Some(Queue::Time(_)))),
            ("police", self.police.is_some()),
        ])
    }
}

fn first_set<const N: usize>(options: [(&'static str, bool); N]) -> Option<&'static str> {
    options.into_iter().find(|(_, is_set)| *is_set).map(|(name, _)| name)
}

impl Discipline {
    /// The fewest packets that its queue holds by default.
    pub fn least_queue(&self) -> u32 {
        match self {
            // RED's thresholds follow from the size.
            Self::Fifo | Self::HeadDrop | Self::Red(_) => LEAST_QUEUE,
            _ => LEAST_MANAGED_QUEUE,
        }
    }
}

impl Distribution {
    /// What stands for the jitter itself in [`Distribution::samples`].
    pub const SCALE: i64 = 8192;

    /// Equally likely offsets from the mean delay, in netem's format. Both engines draw from these.
    pub fn samples(self) -> &'static [i16] {
        const HALF: usize = 2048;
        fn mirrored(half: impl Iterator<Item = f64>) -> Vec<i16> {
            half.map(|x| (x * Distribution::SCALE as f64).round() as i16)
                .flat_map(|x| [-x, x])
                .collect()
        }
        fn quantiles() -> impl Iterator<Item = f64> {
            (0..HALF).map(|n| (n as f64 + 0.5) / HALF as f64)
        }
        static UNIFORM: LazyLock<Vec<i16>> = LazyLock::new(|| mirrored(quantiles()));
        static NORMAL: LazyLock<Vec<i16>> = LazyLock::new(|| {
            // Walks out from the mean, adding up the area under the curve.
            let step = 1.0 / Distribution::SCALE as f64;
            let mut x = 0.0f64;
            let mut area = 0.0;
            mirrored(quantiles().map(|quantile| {
                while area < quantile {
                    area += step
                        * (-(x + step / 2.0).powi(2) / 2.0).exp()
                        * std::f64::consts::FRAC_2_PI.sqrt();
                    x += step;
                }
                x
            }))
        });
        match self {
            Self::Uniform => &UNIFORM,
            Self::Normal => &NORMAL,
        }
    }
}
