//! Where one node is, as a function of time.

use std::sync::Arc;

use rand_core::SeedableRng;
use rand_pcg::Pcg64;

use super::script::{Movement, Script};
use crate::{NodeId, Position, RandomWaypoint, Time, rng::fraction};

/// However small the area and fast the node, it does not turn more often than this.
const SHORTEST_LEG: Time = Time::from_nanos(1_000_000);

/// Where a trajectory's orders come from.
#[derive(Debug, Clone)]
pub(super) enum MovementSource {
    /// A script, and its number for the node.
    Script(Arc<Script>, u32),
    /// The model, the scenario's seed, and the node.
    Random(RandomWaypoint, u64, NodeId),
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

/// One node's movement. Its position depends on the time alone; it remembers the last leg only so
/// that asking for later and later times is cheap.
#[derive(Debug, Clone)]
pub struct Trajectory {
    course: MovementSource,
    /// Where the scenario puts the node.
    given: Option<Position>,
    start: Position,
    leg: Leg,
    /// How many orders it has taken.
    taken: usize,
    random: Pcg64,
}

impl Trajectory {
    pub(super) fn new(course: MovementSource, given: Option<Position>) -> Self {
        let stream = match course {
            MovementSource::Script(..) => 0,
            MovementSource::Random(_, seed, node) => u128::from(seed) << 64 | u128::from(node.0),
        };
        // Mixed first, because PCG streams that share a starting state are alike.
        let mut random = Pcg64::from_rng(&mut Pcg64::new(stream, 1));
        let start = match &course {
            MovementSource::Script(script, number) => {
                let start = script.nodes[number].start;
                let given = given.unwrap_or_default();
                Position([0, 1, 2].map(|axis| start[axis].unwrap_or(given.0[axis])))
            }
            MovementSource::Random(model, ..) => {
                let anywhere = point(&mut random, model.area);
                given.unwrap_or(anywhere)
            }
        };
        Self { course, given, start, leg: Leg::rest(Time::ZERO, start), taken: 0, random }
    }

    /// Where it is before its first order.
    pub fn start(&self) -> Position {
        self.start
    }

    /// Where it is at `time`.
    pub fn at(&mut self, time: Time) -> Position {
        if time < self.leg.began {
            *self = Self::new(self.course.clone(), self.given);
        }
        while let Some((due, order)) = self.next_order(time) {
            self.leg = self.leg.then(due, order);
            self.taken += 1;
        }
        self.leg.at(time)
    }

    /// When it comes to rest for good, if it does.
    pub(super) fn length(mut self) -> Option<Time> {
        matches!(self.course, MovementSource::Script(..)).then(|| {
            self.at(Time::from_nanos(u64::MAX));
            self.leg.began + self.leg.took
        })
    }

    /// The next order, if it is due by `time`.
    fn next_order(&mut self, time: Time) -> Option<(Time, Movement)> {
        match &self.course {
            MovementSource::Script(script, number) => {
                script.nodes[number].orders.get(self.taken).copied().filter(|(due, _)| *due <= time)
            }
            MovementSource::Random(RandomWaypoint { area, speed: [least, most], pause }, ..) => {
                let rest = (self.leg.took + *pause).max(SHORTEST_LEG);
                let due = if self.taken == 0 { Time::ZERO } else { self.leg.began + rest };
                (due <= time && due.nanos() < u64::MAX).then(|| {
                    let Position([x, y, z]) = point(&mut self.random, *area);
                    let speed = least + (most - least) * fraction(&mut self.random);
                    (due, Movement::Head([x, y], (area.0[2] > 0.0).then_some(z), speed))
                })
            }
        }
    }
}

fn point(random: &mut Pcg64, area: Position) -> Position {
    Position(area.0.map(|side| side * fraction(random)))
}
