//! Movement in straight legs, each of which a script or a random model orders.

use std::sync::Arc;

use rand_core::SeedableRng;
use rand_pcg::Pcg64;

use super::{
    random_models::RandomModel,
    script::{Movement, Script},
};
use crate::{Position, Time};

/// However small the area and fast the node, it does not turn more often than this.
const SHORTEST_LEG: Time = Time::from_nanos(1_000_000);

/// Where a walk's orders come from.
#[derive(Debug, Clone)]
pub(super) enum Orders {
    /// A script, and its number for the node.
    Script(Arc<Script>, u32),
    /// A model, the scenario's seed, and the number of this walk's random choices.
    Random(RandomModel, u64, u64),
}

/// A straight walk at one speed.
#[derive(Debug, Clone, Copy)]
struct Leg {
    began: Time,
    from: Position,
    to: Position,
    took: Time,
}

impl Leg {
    fn rest(began: Time, at: Position) -> Self {
        Self { began, from: at, to: at, took: Time::ZERO }
    }

    fn at(&self, time: Time) -> Position {
        let gone = time - self.began;
        if gone >= self.took {
            return self.to;
        }
        self.from.towards(self.to, gone.nanos() as f64 / self.took.nanos() as f64)
    }

    /// The leg that `order` begins at `time`.
    fn then(&self, time: Time, order: Movement) -> Self {
        let mut from = self.at(time);
        match order {
            Movement::Set(axis, value) => {
                from.0[axis] = value;
                Self::rest(time, from)
            }
            Movement::Head([x, y], z, speed) => {
                let to = Position([x, y, z.unwrap_or(from.0[2])]);
                let seconds = if speed > 0.0 { from.distance(to) / speed } else { 0.0 };
                Self {
                    began: time,
                    from,
                    to,
                    took: Time::from_nanos((seconds * 1e9).round() as u64),
                }
            }
        }
    }
}

/// One walk. It remembers the last leg only so that asking for later and later times is cheap.
#[derive(Debug, Clone)]
pub(super) struct Walk {
    orders: Orders,
    /// Where the scenario puts the node.
    given: Option<Position>,
    pub start: Position,
    leg: Leg,
    /// How many orders it has taken.
    taken: usize,
    random: Pcg64,
    /// What a model remembers from one leg to the next.
    memory: [f64; 3],
}

impl Walk {
    pub(super) fn new(orders: Orders, given: Option<Position>) -> Self {
        let stream = match orders {
            Orders::Script(..) => 0,
            Orders::Random(_, seed, number) => u128::from(seed) << 64 | u128::from(number),
        };
        // Mixed first, because PCG streams that share a starting state are alike.
        let mut random = Pcg64::from_rng(&mut Pcg64::new(stream, 1));
        let (start, memory) = match &orders {
            Orders::Script(script, number) => {
                let start = script.nodes[number].start;
                let given = given.unwrap_or_default();
                (Position([0, 1, 2].map(|axis| start[axis].unwrap_or(given.0[axis]))), [0.0; 3])
            }
            Orders::Random(model, ..) => model.start(given, &mut random),
        };
        Self { orders, given, start, leg: Leg::rest(Time::ZERO, start), taken: 0, random, memory }
    }

    pub(super) fn at(&mut self, time: Time) -> Position {
        if time < self.leg.began {
            *self = Self::new(self.orders.clone(), self.given);
        }
        while let Some((due, order)) = self.next_order(time) {
            self.leg = self.leg.then(due, order);
            self.taken += 1;
        }
        self.leg.at(time)
    }

    /// When it comes to rest for good, if it does.
    pub(super) fn length(mut self) -> Option<Time> {
        matches!(self.orders, Orders::Script(..)).then(|| {
            self.at(Time::from_nanos(u64::MAX));
            self.leg.began + self.leg.took
        })
    }

    /// The next order, if it is due by `time`.
    fn next_order(&mut self, time: Time) -> Option<(Time, Movement)> {
        match &self.orders {
            Orders::Script(script, number) => {
                script.nodes[number].orders.get(self.taken).copied().filter(|(due, _)| *due <= time)
            }
            Orders::Random(model, ..) => {
                let length = model.time_of_leg(self.leg.took).max(SHORTEST_LEG);
                let due = if self.taken == 0 { Time::ZERO } else { self.leg.began + length };
                (due <= time && due.nanos() < u64::MAX)
                    .then(|| (due, model.next_leg(self.leg.to, &mut self.memory, &mut self.random)))
            }
        }
    }
}
