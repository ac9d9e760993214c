//! How each random mobility model chooses a node's next leg.

use std::f64::consts::{PI, TAU};

use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg64;

use super::script::Movement;
use crate::{GaussMarkov, Manhattan, Position, RandomWaypoint, Time, rng::fraction};

const USUAL_STEP: Time = Time::from_secs(1);
/// East, south, west and north, so that the next is a turn to the right.
const HEADINGS: [[f64; 2]; 4] = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]];

/// What a model remembers from one leg to the next.
type Memory = [f64; 3];

#[derive(Debug, Clone, Copy)]
pub(super) enum RandomModel {
    Waypoint(RandomWaypoint),
    /// Random waypoint in a disc around [0, 0] with this radius, at this speed.
    InDisc(f64, f64),
    /// It remembers its speed, its direction, and the direction that this drifts about.
    GaussMarkov(GaussMarkov),
    /// It remembers the column and the row of its crossing, and its position in [`HEADINGS`].
    Manhattan(Manhattan),
}

impl RandomModel {
    /// Where a node starts that the scenario has at `given`.
    pub(super) fn start(&self, given: Option<Position>, random: &mut Pcg64) -> (Position, Memory) {
        match *self {
            Self::Waypoint(RandomWaypoint { area, .. }) => {
                (given.unwrap_or(point(random, area)), [0.0; 3])
            }
            Self::InDisc(radius, _) => (in_disc(random, radius), [0.0; 3]),
            Self::GaussMarkov(GaussMarkov { area, speed, .. }) => {
                let Position([x, y, z]) = given.unwrap_or(point(random, area));
                let direction = TAU * fraction(random);
                (
                    Position([x.clamp(0.0, area.0[0]), y.clamp(0.0, area.0[1]), z]),
                    [speed, direction, direction],
                )
            }
            Self::Manhattan(model) => {
                let near = given.unwrap_or(point(random, model.area));
                let [column, row] = [0, 1].map(|axis| {
                    let count = f64::from(model.blocks[axis]);
                    (near.0[axis] / model.area.0[axis] * count).round().clamp(0.0, count)
                });
                let [x, y] = crossing(&model, [column, row]);
                (Position([x, y, near.0[2]]), [column, row, (4.0 * fraction(random)).floor()])
            }
        }
    }

    /// The time from the start of a leg whose walk `took` so long to the start of the next.
    pub(super) fn time_of_leg(&self, took: Time) -> Time {
        match self {
            Self::Waypoint(RandomWaypoint { pause, .. })
            | Self::Manhattan(Manhattan { pause, .. }) => took + *pause,
            Self::InDisc(..) => took,
            Self::GaussMarkov(model) => model.step.unwrap_or(USUAL_STEP),
        }
    }

    /// The next leg of a node that is `here`.
    pub(super) fn next_leg(
        &self,
        here: Position,
        memory: &mut Memory,
        random: &mut Pcg64,
    ) -> Movement {
        match *self {
            Self::Waypoint(RandomWaypoint { area, speed, .. }) => {
                let Position([x, y, z]) = point(random, area);
                Movement::Head([x, y], (area.0[2] > 0.0).then_some(z), between(speed, random))
            }
            Self::InDisc(radius, speed) => {
                let Position([x, y, _]) = in_disc(random, radius);
                Movement::Head([x, y], None, speed)
            }
            Self::GaussMarkov(model) => drift(&model, here, memory, random),
            Self::Manhattan(model) => next_block(&model, memory, random),
        }
    }
}

fn point(random: &mut Pcg64, area: Position) -> Position {
    Position(area.0.map(|side| side * fraction(random)))
}

fn in_disc(random: &mut Pcg64, radius: f64) -> Position {
    let (sine, cosine) = (TAU * fraction(random)).sin_cos();
    let distance = radius * fraction(random).sqrt();
    Position([distance * cosine, distance * sine, 0.0])
}

fn between([least, most]: [f64; 2], random: &mut Pcg64) -> f64 {
    least + (most - least) * fraction(random)
}

fn drift(model: &GaussMarkov, here: Position, memory: &mut Memory, random: &mut Pcg64) -> Movement {
    let [speed, direction, mean_direction] = memory;
    let kept = model.memory.unwrap_or(0.75);
    let mut next = |last: f64, mean: f64, deviation: f64| {
        let noise: f64 = StandardNormal.sample(random);
        kept * last + (1.0 - kept) * mean + (1.0 - kept * kept).sqrt() * deviation * noise
    };
    *speed = next(*speed, model.speed, model.speed_deviation.unwrap_or(model.speed / 4.0));
    *direction =
        next(*direction, *mean_direction, model.direction_deviation.unwrap_or(30.0).to_radians());
    let seconds = model.step.unwrap_or(USUAL_STEP).duration().as_secs_f64();
    let way = [direction.cos(), direction.sin()].map(|share| share * speed.max(0.0) * seconds);
    let to = [0, 1].map(|axis| {
        if (0.0..=model.area.0[axis]).contains(&(here.0[axis] + way[axis])) {
            return here.0[axis] + way[axis];
        }
        for angle in [&mut *direction, &mut *mean_direction] {
            *angle = if axis == 0 { PI - *angle } else { -*angle };
        }
        (here.0[axis] - way[axis]).clamp(0.0, model.area.0[axis])
    });
    Movement::Head(to, None, (to[0] - here.0[0]).hypot(to[1] - here.0[1]) / seconds)
}

fn crossing(model: &Manhattan, place: [f64; 2]) -> [f64; 2] {
    [0, 1].map(|axis| model.area.0[axis] * place[axis] / f64::from(model.blocks[axis]))
}

fn next_block(model: &Manhattan, memory: &mut Memory, random: &mut Pcg64) -> Movement {
    let [column, row, heading] = *memory;
    let side = if fraction(random) < 0.5 { 1 } else { 3 };
    let turns = fraction(random) < model.turn.map_or(0.5, |chance| chance.fraction());
    let choices = if turns { [side, 4 - side, 0] } else { [0, side, 4 - side] };
    let after = |turn: usize| {
        let heading = (heading as usize + turn) % 4;
        [column + HEADINGS[heading][0], row + HEADINGS[heading][1], heading as f64]
    };
    let is_inside = |place: &Memory| {
        (0..2).all(|axis| (0.0..=f64::from(model.blocks[axis])).contains(&place[axis]))
    };
    *memory = choices.into_iter().map(after).find(is_inside).unwrap_or_else(|| after(2));
    Movement::Head(crossing(model, [memory[0], memory[1]]), None, between(model.speed, random))
}
