//! The rates, channels and times of IEEE 802.11a, b and g.

use serde::{Deserialize, Serialize};

use crate::{Path, Problem, Rate, Standard};

const MICROSECOND: u64 = 1000;
const MEGA: u64 = 1_000_000;
const DSSS_RATES: [u64; 4] = [MEGA, 2 * MEGA, 5_500_000, 11 * MEGA];
const OFDM_RATES: [u64; 8] =
    [6 * MEGA, 9 * MEGA, 12 * MEGA, 18 * MEGA, 24 * MEGA, 36 * MEGA, 48 * MEGA, 54 * MEGA];
/// The rates at which a frame is answered: the highest of these that is not above its own.
const DSSS_ANSWERS: [u64; 2] = [MEGA, 2 * MEGA];
const OFDM_ANSWERS: [u64; 3] = [6 * MEGA, 12 * MEGA, 24 * MEGA];
/// An OFDM frame has 16 bits before its bytes and 6 after them, in symbols of 4 µs.
const OFDM_EXTRA_BITS: u64 = 22;
const SYMBOL: u64 = 4 * MICROSECOND;

/// Whether `rate` is one of 802.11b's.
pub fn is_dsss(rate: u64) -> bool {
    DSSS_RATES.contains(&rate)
}

/// The rate of the ACK or CTS that answers a frame at `rate`.
pub fn answer_rate(rate: u64) -> u64 {
    let rates: &[u64] = if is_dsss(rate) { &DSSS_ANSWERS } else { &OFDM_ANSWERS };
    rates.iter().copied().rfind(|own| *own <= rate).unwrap_or(rates[0])
}

/// The preamble and header of a frame at `rate`. 802.11b's is the long one.
pub fn preamble(rate: u64) -> u64 {
    MICROSECOND * if is_dsss(rate) { 192 } else { 20 }
}

impl Standard {
    /// The rates that `auto` chooses among, from the lowest.
    pub fn rates(self) -> &'static [u64] {
        if self == Self::B { &DSSS_RATES } else { &OFDM_RATES }
    }

    /// Every rate that may be asked for. 802.11g has those of 802.11b too.
    pub(crate) fn all_rates(self) -> impl Iterator<Item = u64> {
        let older: &[u64] = if self == Self::G { &DSSS_RATES } else { &[] };
        older.iter().chain(self.rates()).copied()
    }

    /// An error at `place` if it has no such `rate`.
    pub(crate) fn refuse_rate(self, rate: u64, place: &Path) -> Option<Problem> {
        let written = |bits| Rate::from_bits_per_second(bits).to_string();
        self.all_rates().all(|own| own != rate).then(|| {
            let known = self.all_rates().map(written).collect::<Vec<_>>().join(", ");
            let message = format!("802.11{self} has no rate of {}", written(rate));
            Problem::error(place.clone(), message, format!("its rates are {known}"))
        })
    }

    /// The centre of the channel with this `number`, if it has one.
    pub(crate) fn channel(self, number: u8) -> Option<u64> {
        let base = match (self, number) {
            (Self::A, 32..=177) => 5000,
            (Self::B | Self::G, 1..=13) => 2407,
            (Self::B, 14) => 2414,
            _ => return None,
        };
        Some((base + 5 * u64::from(number)) * MEGA)
    }

    /// The gap before an answer.
    pub fn sifs(self) -> u64 {
        MICROSECOND * if self == Self::A { 16 } else { 10 }
    }

    /// How long a frame of `bytes` takes at `rate`.
    pub fn airtime(self, bytes: usize, rate: u64) -> u64 {
        let bits = 8 * bytes as u64;
        if is_dsss(rate) {
            return preamble(rate) + (bits * MEGA).div_ceil(rate) * MICROSECOND;
        }
        let symbols = (bits + OFDM_EXTRA_BITS).div_ceil(rate * SYMBOL / 1_000_000_000);
        let signal_extension = if self == Self::G { 6 * MICROSECOND } else { 0 };
        preamble(rate) + symbols * SYMBOL + signal_extension
    }
}

/// What an 802.11 radio is to the others of its network.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    /// The network has no access point, and each sends straight to each.
    AdHoc,
    /// It sends beacons, and relays its stations' frames.
    AccessPoint,
    /// It sends everything to the access point that it is associated with.
    Station,
}

/// The settings of an 802.11 radio.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dcf {
    /// Its standard.
    pub standard: Standard,
    /// What it is to the others.
    pub role: Role,
    /// The name of its network.
    pub ssid: String,
    /// The rate of unicast data, unless it is chosen for each neighbour.
    pub rate: Option<u64>,
    /// The rate of all else but answers.
    pub basic_rate: u64,
    /// The length of a backoff slot.
    pub slot: u64,
    /// A longer unicast frame follows an RTS and a CTS.
    pub rts_threshold: Option<u32>,
    /// How often a frame is sent again.
    pub retries: u16,
    /// The first and the largest contention window.
    pub window: [u16; 2],
}

impl Dcf {
    /// The defaults of `standard`.
    pub(crate) fn of(standard: Standard) -> Self {
        let (slot, first_window) = if standard == Standard::B { (20, 31) } else { (9, 15) };
        Self {
            standard,
            role: Role::AdHoc,
            ssid: String::new(),
            rate: None,
            basic_rate: standard.rates()[0],
            slot: slot * MICROSECOND,
            rts_threshold: None,
            retries: 6,
            window: [first_window, 1023],
        }
    }

    /// Each rate at which it may send data, broadcasts or the answers to those.
    pub(crate) fn rates_in_use(&self) -> impl Iterator<Item = u64> {
        let data = self.rate.as_ref().map_or(self.standard.rates(), std::slice::from_ref);
        data.iter().chain([&self.basic_rate]).flat_map(|&rate| [rate, answer_rate(rate)])
    }

    /// The gap before a backoff.
    pub fn difs(&self) -> u64 {
        self.standard.sifs() + 2 * self.slot
    }
}
