//! A queue management algorithm with every parameter filled in.

use serde::{Deserialize, Serialize};

use crate::{AqmKind, AqmSettings, Factor, Probability, Queue, Time};

/// How a queue chooses the frames to drop or mark. [`AqmSettings`] describes each parameter.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[expect(missing_docs, reason = "`AqmKind` and `AqmSettings` describe these")]
pub enum Discipline {
    #[default]
    Fifo,
    HeadDrop,
    Codel(CodelSettings),
    FqCodel {
        codel: CodelSettings,
        flows: u32,
        quantum: u32,
    },
    Pie {
        controller: PiSettings,
        max_burst: Time,
    },
    Red(RedSettings),
    Dualpi2 {
        controller: PiSettings,
        coupling: Factor,
        step: Time,
    },
}

/// The parameters of CoDel.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct CodelSettings {
    /// The queueing delay to aim for.
    pub target: Time,
    /// How long the delay may stay above that.
    pub interval: Time,
}

/// The parameters of a proportional-integral controller of the queueing delay.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct PiSettings {
    /// The queueing delay to aim for.
    pub target: Time,
    /// The time between updates.
    pub tupdate: Time,
    /// The integral gain, in Hz.
    pub alpha: Factor,
    /// The proportional gain, in Hz.
    pub beta: Factor,
}

/// The parameters of RED.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct RedSettings {
    /// `min` and `max`, in one unit. Without them they follow from the size of the queue.
    pub thresholds: Option<[Queue; 2]>,
    /// The probability just below `max`.
    pub probability: Probability,
    /// The weight of each sample in the average.
    pub weight: Factor,
}

impl Discipline {
    /// `settings` with the defaults of their RFC, on a link that has this `round_trip`.
    pub(crate) fn of(settings: &AqmSettings, round_trip: Time) -> Self {
        let millis = |millis: u64| Time::from_nanos(millis * 1_000_000);
        let codel = CodelSettings {
            target: settings.target.unwrap_or(millis(5)),
            interval: settings.interval.unwrap_or(millis(100)),
        };
        let controller = |tupdate, alpha, beta| PiSettings {
            target: settings.target.unwrap_or(millis(15)),
            tupdate: settings.tupdate.unwrap_or(millis(tupdate)),
            alpha: settings.alpha.unwrap_or(Factor::from_thousandths(alpha)),
            beta: settings.beta.unwrap_or(Factor::from_thousandths(beta)),
        };
        match settings.kind {
            AqmKind::Fifo => Self::Fifo,
            AqmKind::HeadDrop => Self::HeadDrop,
            AqmKind::Codel => Self::Codel(codel),
            AqmKind::FqCodel => Self::FqCodel {
                codel,
                flows: settings.flows.unwrap_or(1024),
                quantum: settings.quantum.unwrap_or(1514),
            },
            AqmKind::Pie => Self::Pie {
                controller: controller(15, 125, 1250),
                max_burst: settings.max_burst.unwrap_or(millis(150)),
            },
            AqmKind::Red => Self::Red(RedSettings {
                thresholds: settings
                    .min
                    .zip(settings.max)
                    .map(|(min, max)| [min, max].map(|size| size.on_link(round_trip))),
                probability: settings.probability.unwrap_or(Probability::of(1, 10)),
                weight: settings.weight.unwrap_or(Factor::from_thousandths(2)),
            }),
            AqmKind::Dualpi2 => Self::Dualpi2 {
                controller: controller(16, 160, 3200),
                coupling: settings.coupling.unwrap_or(Factor::from_thousandths(2000)),
                step: settings.step.unwrap_or(millis(1)),
            },
        }
    }
}
