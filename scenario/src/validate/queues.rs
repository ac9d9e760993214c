//! The rules for a link's queue, its management and its policer.

use std::mem::discriminant;

use super::Rules;
use crate::*;

const MAX_PACKETS: u32 = 10_000_000;
const MAX_TIME: Time = Time::from_secs(3600);
/// The least of each time that an algorithm divides by, or repeats at.
const LEAST_PERIOD: Time = Time::from_nanos(10_000);
const MAX_FACTOR: Factor = Factor::from_thousandths(1_000_000_000);

impl Rules<'_> {
    pub(super) fn queue(&mut self, path: Path, queue: Option<Queue>) {
        let limit = match queue {
            Some(Queue::Packets(packets)) if packets > MAX_PACKETS => {
                format!("{MAX_PACKETS} packets")
            }
            Some(Queue::Time(time)) if time > MAX_TIME => MAX_TIME.to_string(),
            Some(Queue::Bdp(factor)) if factor > MAX_FACTOR => Queue::Bdp(MAX_FACTOR).to_string(),
            _ => return,
        };
        self.error(path, "the queue is too long", format!("the limit is {limit}"));
    }

    pub(super) fn aqm(&mut self, path: &Path, aqm: &AqmSettings) {
        let own = aqm.kind.parameters();
        for key in aqm.given().iter().filter(|key| !own.contains(&key.as_str())) {
            let hint = match own {
                [] => "remove it".into(),
                _ => format!("its parameters are {}", own.join(", ")),
            };
            self.error(path.join(key), format!("{} has no `{key}`", aqm.kind), hint);
        }
        let times = [
            ("target", aqm.target, LEAST_PERIOD),
            ("interval", aqm.interval, LEAST_PERIOD),
            ("tupdate", aqm.tupdate, LEAST_PERIOD),
            ("max_burst", aqm.max_burst, Time::ZERO),
            ("step", aqm.step, Time::ZERO),
        ];
        for (key, time, least) in times {
            self.parameter(path, key, time, least, MAX_TIME);
        }
        let [zero, one] = [0, 1000].map(Factor::from_thousandths);
        self.parameter(path, "flows", aqm.flows, 1, 65_536);
        self.parameter(path, "quantum", aqm.quantum, 64, 1 << 20);
        self.parameter(path, "alpha", aqm.alpha, zero, MAX_FACTOR);
        self.parameter(path, "beta", aqm.beta, zero, MAX_FACTOR);
        self.parameter(path, "coupling", aqm.coupling, zero, MAX_FACTOR);
        self.parameter(path, "weight", aqm.weight, Factor::LEAST, one);
        if aqm.kind == AqmKind::Red {
            self.thresholds(path, aqm.min, aqm.max);
        }
    }

    fn parameter<T>(&mut self, path: &Path, key: &str, value: Option<T>, least: T, most: T)
    where
        T: PartialOrd + std::fmt::Display,
    {
        if let Some(value) = value.filter(|value| *value < least || *value > most) {
            let message = format!("`{key}` cannot be {value}");
            self.error(path.join(key), message, format!("use {least} to {most}"));
        }
    }

    fn thresholds(&mut self, path: &Path, min: Option<Queue>, max: Option<Queue>) {
        self.queue(path.join("max"), max);
        let (message, hint) = match (min, max) {
            (None, None) => return,
            (Some(Queue::Auto) | None, _) | (_, Some(Queue::Auto) | None) => {
                ("red has only one of `min` and `max`", "give both a size, or leave both out")
            }
            (Some(min), Some(max)) if discriminant(&min) != discriminant(&max) => {
                ("`min` and `max` are in different units", "write both as packets, bytes or times")
            }
            _ if min > max => ("`min` is above `max`", "exchange them"),
            _ => return,
        };
        self.error(path.clone(), message, hint);
    }

    pub(super) fn policer(&mut self, path: &Path, policer: Policer) {
        if policer.rate.bits_per_second().is_none_or(|bits| bits < 8) {
            let message = format!("a policer cannot have the rate `{}`", policer.rate);
            self.error(path.join("rate"), message, "give 8bit or more, or write `police: none`");
        }
    }

    /// What can be wrong only in view of the other options of a direction, and of the link's `mtu`.
    pub(super) fn queue_in_effect(&mut self, path: &Path, effect: &Impairment, mtu: u32) {
        let red_max = match effect.aqm {
            Discipline::Red(RedSettings { thresholds: Some([_, max]), .. }) => Some(max),
            _ => None,
        };
        for (key, size) in [("queue", effect.queue), ("aqm", red_max)] {
            if size == Some(Queue::Time(Time::ZERO)) {
                let message = "the link has no delay, so its bandwidth-delay product is zero";
                let hint = "give it a `delay`, or write the size as a time, such as 40ms";
                self.error(path.join(key), message, hint);
            }
        }
        if let Some((limit, max)) = effect.queue.zip(red_max)
            && discriminant(&limit) == discriminant(&max)
            && limit < max
        {
            let message = format!("the queue holds {limit}, which is less than red's `max`");
            self.warn(path.join("aqm"), message, "make `queue` larger");
        }
        let frame = u64::from(mtu + Impairment::HEADER_BYTES);
        if effect.police.is_some_and(|bucket| bucket.bytes < frame) {
            let message = "the policer's burst is less than one full frame, so none would pass";
            self.error(path.join("police"), message, format!("make it {frame}B or more"));
        }
    }
}
