//! Radios that have a physical layer, with every default filled in, and what reaches one from another.
//!
//! All such radios of a scenario are in one [`Spectrum`], whatever their networks, because they can disturb
//! each other. Powers are in dBm, gains and losses in dB, frequencies in hertz, rates in bits per second, and
//! times in nanoseconds.

mod antenna;
mod curve;
mod field;
mod path;
mod site;
mod timetable;
pub mod wifi;

use std::{collections::BTreeMap, path::Path as FilePath, sync::Arc};

use serde::{Deserialize, Serialize};

pub use self::{
    antenna::{Antenna, Pattern},
    curve::{Curve, Curves},
    field::SignalField,
    path::{Fading, PathGain, PathLoss, PathModel, Source},
    site::Site,
    timetable::{SlotSchedule, SlotUse, Timetable},
    wifi::Dcf,
};
use crate::{FileFinder, Interference, Jammer, LinkId, Mac, NodeId, Origin, Problem};

/// A loss that stands for no path at all.
pub const NO_PATH: f64 = 1000.0;
/// Thermal noise in one hertz at room temperature.
const THERMAL_NOISE: f64 = -174.0;
/// Two radios are in contact if at least half of the frames of this length get through.
const CONTACT_BYTES: usize = 1500;

/// The milliwatts in a power, or the factor in a gain.
pub fn linear(decibels: f64) -> f64 {
    (decibels * (std::f64::consts::LN_10 / 10.0)).exp()
}

/// The reverse of [`linear`].
pub fn decibels(linear: f64) -> f64 {
    10.0 * linear.log10()
}

/// Where the curves and schedules of a scenario's radios come from.
pub trait SpectrumFiles: FileFinder {
    /// The reception curves in `file`.
    fn curves(&mut self, file: &FilePath) -> Result<Arc<Curves>, Problem>;
    /// The TDMA schedule in `file`.
    fn slot_schedule(&mut self, file: &FilePath) -> Result<Arc<SlotSchedule>, Problem>;
}

/// A scenario's radios that have a physical layer, and its jammers.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Spectrum {
    /// The scenario's seed.
    pub seed: u64,
    /// Where the canvas lies on the Earth.
    pub origin: Origin,
    /// In the order of their links.
    pub radios: Vec<RadioSettings>,
    /// Each with its node.
    pub jammers: Vec<(NodeId, Jammer)>,
}

/// A range of frequencies, over which power is spread evenly.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Band {
    /// Its middle.
    pub centre: u64,
    /// Its width.
    pub width: u64,
}

impl Band {
    /// The share of this band that lies in `other`.
    pub fn share_in(self, other: Self) -> f64 {
        if self == other {
            return 1.0;
        }
        let edges =
            |band: Self| [-0.5, 0.5].map(|way| band.centre as f64 + way * band.width as f64);
        let ([low, high], [other_low, other_high]) = (edges(self), edges(other));
        (high.min(other_high) - low.max(other_low)).max(0.0) / self.width as f64
    }
}

/// How a radio gets to send.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Access {
    /// By 802.11's distributed coordination function.
    Wifi(Dcf),
    /// Whenever it has a frame, and while it receives.
    Pipe(PipeAccess),
    /// In its slots.
    Tdma(Timetable),
}

/// The settings of a radio that sends whenever it has a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct PipeAccess {
    /// How fast it sends.
    pub rate: u64,
    /// What is added to each frame's time on the way.
    pub delay: u64,
    /// The furthest that this varies either way.
    pub jitter: u64,
}

/// One radio.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RadioSettings {
    /// Its link to its network.
    pub link: LinkId,
    /// The node that has it.
    pub node: NodeId,
    /// Its network. Only frames from that one reach its node.
    pub network: NodeId,
    /// The address of its node's interface, unless the node only carries frames.
    pub mac: Option<Mac>,
    /// One that is not up neither sends nor hears.
    pub is_up: bool,
    /// Transmit power.
    pub power: f64,
    /// Where it sends and listens.
    pub band: Band,
    /// What its receiver adds to thermal noise.
    pub noise_figure: f64,
    /// The weakest signal that it receives, if that is not its noise.
    pub sensitivity: Option<f64>,
    /// What disturbs its reception.
    pub interference: Interference,
    /// Its antenna.
    pub antenna: Antenna,
    /// What happens to signals on their way to it.
    pub model: PathModel,
    /// The loss from each of these nodes, in place of the model's.
    pub losses: BTreeMap<NodeId, f64>,
    /// How likely it is to receive a frame.
    pub curves: Arc<Curves>,
    /// How it gets to send.
    pub access: Access,
    /// The frames that may wait.
    pub queue: u32,
    /// Its node also gets the unicast frames that are for others.
    pub is_promiscuous: bool,
}

impl RadioSettings {
    /// The noise in its receiver.
    pub fn noise(&self) -> f64 {
        THERMAL_NOISE + decibels(self.band.width as f64) + self.noise_figure
    }

    /// The weakest signal that it receives or defers to.
    pub fn least_signal(&self) -> f64 {
        self.sensitivity.unwrap_or_else(|| self.noise())
    }

    /// Its 802.11 settings, if it is such a radio.
    pub fn dcf(&self) -> Option<&Dcf> {
        if let Access::Wifi(dcf) = &self.access { Some(dcf) } else { None }
    }

    /// Whether it is an access point.
    pub fn is_access_point(&self) -> bool {
        self.dcf().is_some_and(|dcf| dcf.role == wifi::Role::AccessPoint)
    }

    /// The rate at which its unicast frames get furthest.
    pub fn usual_rate(&self) -> u64 {
        match &self.access {
            Access::Wifi(dcf) => dcf.rate.unwrap_or(dcf.standard.rates()[0]),
            Access::Pipe(pipe) => pipe.rate,
            Access::Tdma(timetable) => timetable.first_sending().0,
        }
    }

    /// The power at which it usually sends.
    pub fn usual_power(&self) -> f64 {
        match &self.access {
            Access::Tdma(timetable) => timetable.first_sending().1.unwrap_or(self.power),
            Access::Wifi(_) | Access::Pipe(_) => self.power,
        }
    }

    /// The share of long frames that it receives at `rate`, with this `signal` and nothing but noise.
    pub fn reception(&self, signal: f64, rate: u64) -> f64 {
        let curve = self.curves.at(rate);
        let share = curve.log_success(linear(signal - self.noise()), CONTACT_BYTES).exp();
        if signal >= self.least_signal() { share } else { 0.0 }
    }

    /// The mean signal that it gets at `here` from `sender`, which is `there`.
    pub fn signal_from(
        &self,
        here: &Site,
        (sender, there): (&Self, &Site),
        seed: u64,
    ) -> Option<f64> {
        let path = self.path_from(here, sender.source(there), seed)?;
        Some(sender.usual_power() + path.gain)
    }

    /// The weaker of the two signals between it and `other`, and the lower share of frames that get through, if that
    /// is at least half.
    pub fn contact(
        &self,
        here: &Site,
        (other, there): (&Self, &Site),
        seed: u64,
    ) -> Option<(f64, f64)> {
        let one_way = |(to, at): (&Self, &Site), from: (&Self, &Site)| {
            let signal = to.signal_from(at, from, seed).filter(|own| *own >= to.least_signal())?;
            Some((signal, to.reception(signal, from.0.usual_rate()))).filter(|own| own.1 >= 0.5)
        };
        let inward = one_way((self, here), (other, there))?;
        let outward = one_way((other, there), (self, here))?;
        Some((inward.0.min(outward.0), inward.1.min(outward.1)))
    }

    /// Whether it exchanges frames with `other`, a radio of its network, when they are near enough.
    pub fn talks_to(&self, other: &Self) -> bool {
        use wifi::Role::AdHoc;
        match (&self.access, &other.access) {
            // A station tunes to its access point, and a slot may have a frequency of its own.
            (Access::Wifi(own), Access::Wifi(theirs)) if own.role != AdHoc => {
                own.role != theirs.role
            }
            (Access::Tdma(_), _) => true,
            _ => self.band.centre == other.band.centre,
        }
    }
}
