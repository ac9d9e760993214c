//! Nodes that cannot reach the rest.

use std::collections::HashMap;

use crate::{Network, Path, Problem, Routing, segments::leader, space::Space};

/// Enough to go on with.
const MAX_WARNINGS: usize = 100;

/// Sets of things that are joined.
struct Groups(Vec<usize>);

impl Groups {
    fn of(count: usize, core_links: impl Iterator<Item = [usize; 2]>) -> Self {
        let mut leaders: Vec<usize> = (0..count).collect();
        for ends in core_links {
            let [a, b] = ends.map(|end| leader(&mut leaders, end));
            leaders[a.max(b)] = a.min(b);
        }
        Self((0..count).map(|at| leader(&mut leaders, at)).collect())
    }
}

impl Network {
    /// The positions of each two nodes whose radios hear each other in `space`.
    pub fn nodes_in_contact(&self, space: &Space) -> impl Iterator<Item = [usize; 2]> {
        let node = |link| Some(self.links()[self.link_index(link)?].member()?.node_index);
        space.contacts().filter_map(move |[a, b]| Some([node(a)?, node(b)?]))
    }

    /// A warning for each node that is cut off from the largest part of the network.
    pub fn unreachable(&self) -> Vec<Problem> {
        let scenario = self.scenario();
        let resolved_nodes = self.nodes();
        let may_change = !scenario.mobility.is_empty() || !scenario.timeline.is_empty();
        let links = || self.links().iter().filter(move |link| link.up || may_change);
        let cabled = || {
            links()
                .filter(|link| link.radio_side.is_none() || may_change)
                .map(|link| link.ends.map(|end| end.node_index))
        };
        let space = Space::new(self, |_| None);
        let linked = Groups::of(
            resolved_nodes.len(),
            self.links().iter().map(|link| link.ends.map(|end| end.node_index)),
        );
        let heard = Groups::of(resolved_nodes.len(), cabled().chain(self.nodes_in_contact(&space)));
        let routers = resolved_nodes.iter().filter(|node| {
            node.kind.is_router()
                || scenario.routing != Routing::Computed
                || !node.services.is_empty()
        });
        let segments = routers.flat_map(|router| {
            router.interfaces.windows(2).map(|pair| [pair[0].segment, pair[1].segment])
        });
        let routed = Groups::of(self.segment_count(), segments);
        let mut causes = vec![None; resolved_nodes.len()];
        let tests: [(&dyn Fn(usize) -> Vec<usize>, _, _); 3] = [
            (&|at| vec![linked.0[at]], "no links join them", "add a link"),
            (
                &|at| vec![heard.0[at]],
                "a radio is out of range, or a link is down",
                "move it closer, or bring the link up",
            ),
            (
                &|at| {
                    resolved_nodes[at].interfaces.iter().map(|own| routed.0[own.segment]).collect()
                },
                "no router is between them",
                "only a node of `type: router` forwards",
            ),
        ];
        // What lies outside may join the parts.
        let is_open: std::collections::HashSet<usize> = (0..resolved_nodes.len())
            .filter(|&at| resolved_nodes[at].kind.is_outside())
            .map(|at| linked.0[at])
            .collect();
        for (groups_of, cause, hint) in tests {
            let nodes: Vec<usize> = (0..resolved_nodes.len())
                .filter(|&at| resolved_nodes[at].kind.runs_programs() && causes[at].is_none())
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
            let (other, cause, hint) = cause?;
            let name = &resolved_nodes[at].name;
            Some(Problem::warning(
                Path::node(name),
                format!("{name} cannot reach {}: {cause}", resolved_nodes[other].name),
                hint,
            ))
        };
        causes.into_iter().enumerate().filter_map(warning).take(MAX_WARNINGS).collect()
    }
}
