//! Nodes that cannot reach the rest.

use std::collections::HashMap;

use crate::{Network, Path, Problem, Routing, segments::leader, space::Space};

/// Enough to go on with.
const MAX_WARNINGS: usize = 100;

/// Sets of things that are joined.
struct Groups(Vec<usize>);

impl Groups {
    fn of(count: usize, joints: impl Iterator<Item = [usize; 2]>) -> Self {
        let mut leaders: Vec<usize> = (0..count).collect();
        for ends in joints {
            let [a, b] = ends.map(|end| leader(&mut leaders, end));
            leaders[a.max(b)] = a.min(b);
        }
        Self((0..count).map(|at| leader(&mut leaders, at)).collect())
    }
}

impl Network {
    /// The positions of each two nodes whose radios hear each other in `space`.
    pub fn stations_in_contact(&self, space: &Space) -> impl Iterator<Item = [usize; 2]> {
        let station = |link| Some(self.wires()[self.wire_position(link)?].member()?.station);
        space.contacts().filter_map(move |[a, b]| Some([station(a)?, station(b)?]))
    }

    /// A warning for each node that is cut off from the largest part of the network.
    pub fn unreachable(&self) -> Vec<Problem> {
        let (scenario, stations) = (self.scenario(), self.stations());
        let may_change = !scenario.mobility.is_empty() || !scenario.timeline.is_empty();
        let wires = || self.wires().iter().filter(move |wire| wire.up || may_change);
        let cabled = || {
            wires()
                .filter(|wire| wire.radio_side.is_none() || may_change)
                .map(|wire| wire.ends.map(|end| end.station))
        };
        let space = Space::new(self, |_| None);
        let linked = Groups::of(
            stations.len(),
            self.wires().iter().map(|wire| wire.ends.map(|end| end.station)),
        );
        let heard = Groups::of(stations.len(), cabled().chain(self.stations_in_contact(&space)));
        let routers = stations.iter().filter(|station| {
            station.kind.is_router()
                || scenario.routing != Routing::Computed
                || !station.services.is_empty()
        });
        let segments = routers.flat_map(|router| {
            router.interfaces.windows(2).map(|pair| [pair[0].segment, pair[1].segment])
        });
        let routed = Groups::of(self.wires().len(), segments);
        let mut causes = vec![None; stations.len()];
        let tests: [(&dyn Fn(usize) -> Vec<usize>, _, _); 3] = [
            (&|at| vec![linked.0[at]], "no links join them", "add a link"),
            (
                &|at| vec![heard.0[at]],
                "a radio is out of range, or a link is down",
                "move it closer, or bring the link up",
            ),
            (
                &|at| stations[at].interfaces.iter().map(|own| routed.0[own.segment]).collect(),
                "no router is between them",
                "only a node of `type: router` forwards",
            ),
        ];
        // What lies outside may join the parts.
        let is_open: std::collections::HashSet<usize> = (0..stations.len())
            .filter(|&at| stations[at].kind.is_outside())
            .map(|at| linked.0[at])
            .collect();
        for (groups_of, cause, hint) in tests {
            let nodes: Vec<usize> = (0..stations.len())
                .filter(|&at| stations[at].kind.runs_programs() && causes[at].is_none())
                .collect();
            let mut sizes = HashMap::new();
            for (at, group) in
                nodes.iter().flat_map(|&at| groups_of(at).into_iter().map(move |group| (at, group)))
            {
                sizes.entry(group).or_insert((0, std::cmp::Reverse(at))).0 += 1;
            }
            let Some((&main, &(_, first))) =
                sizes.iter().max_by_key(|(group, size)| (**size, std::cmp::Reverse(**group)))
            else {
                break;
            };
            for at in nodes
                .into_iter()
                .filter(|&at| !groups_of(at).contains(&main) && !is_open.contains(&linked.0[at]))
            {
                causes[at] = Some((first.0, cause, hint));
            }
        }
        let warning = |(at, cause): (usize, Option<(usize, &str, &str)>)| {
            let ((other, cause, hint), name) = (cause?, &stations[at].name);
            Some(Problem::warning(
                Path::node(name),
                format!("{name} cannot reach {}: {cause}", stations[other].name),
                hint,
            ))
        };
        causes.into_iter().enumerate().filter_map(warning).take(MAX_WARNINGS).collect()
    }
}
