//! Where one node is, as a function of time.

use std::sync::Arc;

use super::{orbit::Orbit, walk::Walk};
use crate::{Origin, Position, Time};

/// What a node follows.
#[derive(Debug, Clone)]
pub(super) enum Course {
    Walk(Box<Walk>),
    /// The walk of its group's point, its own about that point, and the area that it keeps to.
    InGroup(Box<[Walk; 2]>, Position),
    /// Straight lines between at least one point, in order of time.
    Track(Arc<[(Time, Position)]>),
    /// An orbit, as it is seen on a canvas with this origin.
    Orbit(Orbit, Origin),
}

/// One node's movement. Its position depends on the time alone.
#[derive(Debug, Clone)]
pub struct Trajectory(pub(super) Course);

impl Trajectory {
    /// Where it is before its first order.
    pub fn start(&self) -> Position {
        match &self.0 {
            Course::Walk(walk) => walk.start,
            _ => self.clone().at(Time::ZERO),
        }
    }

    /// Where it is at `time`.
    pub fn at(&mut self, time: Time) -> Position {
        match &mut self.0 {
            Course::Walk(walk) => walk.at(time),
            Course::InGroup(walks, area) => {
                let [Position(point), Position(offset)] =
                    walks.each_mut().map(|walk| walk.at(time));
                Position(
                    [0, 1, 2].map(|axis| (point[axis] + offset[axis]).clamp(0.0, area.0[axis])),
                )
            }
            Course::Track(points) => {
                let next = points.partition_point(|(own, _)| *own <= time);
                let (began, from) = points[next.saturating_sub(1)];
                match points.get(next).filter(|_| next > 0) {
                    Some(&(ends, to)) => from
                        .towards(to, (time - began).nanos() as f64 / (ends - began).nanos() as f64),
                    None => from,
                }
            }
            Course::Orbit(orbit, origin) => origin.canvas(orbit.at(time)).unwrap_or_default(),
        }
    }

    /// When it comes to rest for good, if it does.
    pub(super) fn length(self) -> Option<Time> {
        match self.0 {
            Course::Walk(walk) => walk.length(),
            Course::Track(points) => Some(points.last()?.0),
            Course::InGroup(..) | Course::Orbit(..) => None,
        }
    }
}
