//! A radio's settings, from those of EMANE's rfpipe, ieee80211abg or tdma model.

use std::{ops::RangeInclusive, path::PathBuf};

use super::{Config, FILE_SETTINGS, Model, number};
use crate::{
    Interference, Standard,
    spectrum::{Access, Band, Curves, Dcf, Fading, PathLoss, PipeAccess, RadioSettings},
};

const DECIBELS: RangeInclusive<f64> = -1000.0..=1000.0;
const PER_SECOND: RangeInclusive<f64> = 1.0..=1e15;
const SECONDS: RangeInclusive<f64> = 0.0..=86_400.0;
const METRES: RangeInclusive<f64> = 0.0..=1e9;
/// Nanoseconds that light takes for a metre.
const LIGHT: f64 = 3.3356;

impl Config<'_> {
    /// Gives `radio` these settings. It returns the files that [`FILE_SETTINGS`] name.
    pub(crate) fn apply(&mut self, radio: &mut RadioSettings) -> [Option<PathBuf>; 2] {
        self.apply_phy(radio);
        radio.is_promiscuous = self.is_on("enablepromiscuousmode");
        match &mut radio.access {
            Access::Tdma(timetable) => {
                let threshold = self.number("queue.aggregationslotthreshold", 0.0..=100.0) / 100.0;
                timetable.fill =
                    if self.is_on("queue.aggregationenable") { threshold } else { 0.0 };
                timetable.fragments = self.is_on("queue.fragmentationenable");
                radio.queue = self.number("queue.depth", 1.0..=65_535.0) as u32;
                radio.curves = Curves::of_emane();
                return FILE_SETTINGS.map(|name| self.file(name));
            }
            _ if self.model == Model::Ieee80211 => {
                radio.access = Access::Wifi(self.dcf());
                radio.queue = self.number("queuesize0", 1.0..=255.0) as u32;
                radio.curves = Curves::of_emane();
            }
            _ => {
                let rate = self.number("datarate", PER_SECOND) as u64;
                let [delay, jitter] = ["delay", "jitter"]
                    .map(|name| (self.number(name, SECONDS) * 1e9).round() as u64);
                radio.access = Access::Pipe(PipeAccess { rate, delay, jitter });
            }
        }
        [self.file(FILE_SETTINGS[0]), None]
    }

    fn apply_phy(&mut self, radio: &mut RadioSettings) {
        let [centre, width] = ["frequency", "bandwidth"].map(|name| self.number(name, PER_SECOND));
        radio.band = Band { centre: centre as u64, width: width as u64 };
        // A radio listens where it sends, and a TDMA radio where its schedule says.
        let is_scheduled = self.model == Model::Tdma;
        self.choice("frequencyofinterest", |list| {
            (is_scheduled || number(list) == Some(centre)).then_some(())
        });
        radio.power = self.number("txpower", DECIBELS);
        radio.noise_figure = self.number("systemnoisefigure", DECIBELS);
        radio.antenna.gain = self.number("fixedantennagain", DECIBELS);
        let interference = self.choice("noisemode", |word| match word {
            "none" => Some(Interference::None),
            "outofband" => Some(Interference::Others),
            "all" => Some(Interference::All),
            _ => None,
        });
        radio.interference = interference.unwrap_or(Interference::None);
        let loss = self.choice("propagationmodel", |word| match word {
            "2ray" => Some(PathLoss::PlaneEarth),
            "freespace" => Some(PathLoss::FreeSpace),
            "precomputed" => Some(PathLoss::Table),
            _ => None,
        });
        radio.model.loss = loss.unwrap_or(PathLoss::PlaneEarth);
        let fading = Fading {
            shapes: ["m0", "m1", "m2"]
                .map(|name| self.number(&format!("fading.nakagami.{name}"), 0.5..=1e6)),
            distances: [0, 1]
                .map(|index| self.number(&format!("fading.nakagami.distance{index}"), METRES)),
        };
        // With `event`, there is none until an event chooses a model, which then becomes the setting.
        let fades =
            |word: &str| ["none", "event", "nakagami"].contains(&word).then(|| word == "nakagami");
        radio.model.fading =
            self.choice("fading.model", fades).and_then(|fades| fades.then_some(fading));
    }

    fn dcf(&mut self) -> Dcf {
        let mode = self.number("mode", 0.0..=3.0) as u8;
        let [rate, basic_rate] = ["unicastrate", "multicastrate"].map(|name| {
            let hint = "write 1 to 12, for 1, 2, 5.5, 11, 6, 9, 12, 18, 24, 36, 48 or 54 Mbit/s";
            self.read(name, hint, |text| Curves::numbered_rate(text.parse().ok()?))
        });
        let standard = match mode {
            1 => Standard::A,
            3 => Standard::G,
            _ => Standard::B,
        };
        // Where 802.11g mixes with 802.11b, it has that one's long slots.
        let slot = Dcf::of(if mode == 3 { Standard::B } else { standard }).slot;
        let rts_threshold = self.number("rtsthreshold", 0.0..=65_535.0) as u32;
        Dcf {
            rate: Some(rate),
            basic_rate,
            slot: slot + (self.number("distance", METRES) * LIGHT) as u64,
            rts_threshold: (rts_threshold > 0).then_some(rts_threshold),
            retries: self.number("retrylimit0", 0.0..=255.0) as u16,
            window: ["cwmin0", "cwmax0"].map(|name| self.number(name, 1.0..=65_535.0) as u16 - 1),
            ..Dcf::of(standard)
        }
    }
}
