//! Which machine each node runs on.
//!
//! Each machine's part is grown in turn, by the node that most wants to join it, and stops where the cut
//! is cheapest near its due. Nodes at the borders then cross while that makes the cut cheaper. Cutting a
//! link costs less the longer its delay is, because that delay hides the real network's.

use std::{cmp::Reverse, collections::BinaryHeap};

use crate::{Flow, Network, Node, NodeType, ResolvedLink, Scenario, Time, segments::leader};

/// How far a machine's load may be from its due, as a share of that.
const SLACK: f64 = 0.15;
const MAX_PASSES: usize = 8;
/// What it costs to cut a link with no delay.
const DEAREST: u64 = 100_000;

/// The delay that is there to hide a real network's behind.
pub fn slack(link: &ResolvedLink) -> Time {
    link.directions[0].delay.min(link.directions[1].delay)
}

/// For each node, the machine that it must be on: the one that it is `pinned` to, or else the `leader` for what
/// uses its machine's own network, and for the ends of flows. A radio network is always with the leader, which
/// knows where the radios are.
pub fn fixed(
    scenario: &Scenario,
    pinned: impl Fn(&Node) -> Option<usize>,
    leader: usize,
) -> Vec<Option<usize>> {
    let ends: std::collections::HashSet<_> = scenario.flows.iter().flat_map(Flow::nodes).collect();
    let fix = |(name, node): (&String, &Node)| {
        let is_tied = node.kind.is_outside()
            || node.physical
            || node.kind == NodeType::Nat
            || ends.contains(name);
        node.kind.is_radio().then_some(leader).or(pinned(node)).or(is_tied.then_some(leader))
    };
    scenario.nodes.iter().map(fix).collect()
}

struct Parting {
    /// Each node's neighbours, with the cost of parting from each.
    ties: Vec<Vec<(usize, i64)>>,
    /// 1 for a node that runs programs, and 0 for the rest.
    weights: Vec<usize>,
    hosts: Vec<Option<usize>>,
    loads: Vec<usize>,
    dues: Vec<f64>,
}

/// For each node, a position in `capacities`. A node that has one in `fixed` keeps it, and a machine
/// with no capacity gets no other node that runs programs. One of them must have some.
pub fn place(network: &Network, capacities: &[u64], fixed: &[Option<usize>]) -> Vec<usize> {
    let weights: Vec<usize> = network
        .nodes()
        .iter()
        .map(|resolved_node| resolved_node.kind.runs_programs().into())
        .collect();
    let mut ties = vec![Vec::new(); weights.len()];
    // A radio's link leads to the medium, wherever its neighbours are.
    for link in network.links().iter().filter(|link| link.radio_side.is_none()) {
        let [a, b] = link.ends.map(|end| end.node_index);
        if a == b {
            continue;
        }
        let cost = 1 + DEAREST / (1 + slack(link).nanos() / 200_000);
        ties[a].push((b, cost as i64));
        ties[b].push((a, cost as i64));
    }
    let total = weights.iter().sum::<usize>() as f64;
    let all = capacities.iter().sum::<u64>().max(1) as f64;
    let dues = capacities.iter().map(|&capacity| total * capacity as f64 / all).collect();
    let mut parting = Parting {
        ties,
        hosts: vec![None; weights.len()],
        weights,
        loads: vec![0; capacities.len()],
        dues,
    };
    for (node, &home) in fixed.iter().enumerate() {
        parting.put(node, home);
    }
    let open: Vec<usize> =
        (0..capacities.len()).filter(|&machine| capacities[machine] > 0).collect();
    for (turn, &machine) in open.iter().enumerate() {
        parting.grow(machine, &open[turn + 1..]);
    }
    let free: Vec<usize> = (0..fixed.len()).filter(|&node| fixed[node].is_none()).collect();
    for _ in 0..MAX_PASSES {
        if free.iter().filter(|&&node| parting.improve(node)).count() == 0 {
            break;
        }
    }
    let hosts = Vec::from_iter(parting.hosts.into_iter().map(Option::unwrap_or_default));
    keep_direct_links_whole(network, &hosts, fixed)
}

/// Puts the nodes that direct links join on one machine, as far as `fixed` leaves them free.
fn keep_direct_links_whole(
    network: &Network,
    hosts: &[usize],
    fixed: &[Option<usize>],
) -> Vec<usize> {
    let mut leaders = Vec::from_iter(0..hosts.len());
    for link in network.links().iter().filter(|link| link.is_direct) {
        let [a, b] = link.ends.map(|end| leader(&mut leaders, end.node_index));
        // A node that cannot move leads its group.
        if fixed[a].is_some() { leaders[b] = a } else { leaders[a] = b }
    }
    (0..hosts.len()).map(|node| fixed[node].unwrap_or(hosts[leader(&mut leaders, node)])).collect()
}

impl Parting {
    fn put(&mut self, node: usize, home: Option<usize>) {
        if let Some(old) = self.hosts[node] {
            self.loads[old] -= self.weights[node];
        }
        if let Some(new) = home {
            self.loads[new] += self.weights[node];
        }
        self.hosts[node] = home;
    }

    /// What it saves to have `node` at `home`.
    fn pull(&self, node: usize, home: Option<usize>) -> i64 {
        self.ties[node]
            .iter()
            .filter(|(other, _)| self.hosts[*other] == home)
            .map(|(_, cost)| cost)
            .sum()
    }

    /// Gives `machine` its due of the nodes that have no home. The `later` ones will have the rest.
    fn grow(&mut self, machine: usize, later: &[usize]) {
        let homeless: Vec<usize> =
            (0..self.hosts.len()).filter(|&node| self.hosts[node].is_none()).collect();
        if later.is_empty() {
            return homeless.into_iter().for_each(|node| self.put(node, Some(machine)));
        }
        // Loads are judged by how far they leave this machine, or else the later ones, from what is due.
        let sum = |of: &dyn Fn(usize) -> f64| later.iter().map(|&other| of(other)).sum::<f64>();
        let left =
            homeless.iter().map(|&node| self.weights[node]).sum::<usize>() + self.loads[machine];
        let due = self.dues[machine];
        let later_due = sum(&|other| self.dues[other]);
        let later_lack = sum(&|other| (self.dues[other] - self.loads[other] as f64).max(0.0));
        let offset = |load: usize| {
            ((load as f64 - due).abs() / due)
                .max(((left - load) as f64 - later_lack).abs() / later_due)
        };
        let mut gains: Vec<i64> = (0..self.hosts.len())
            .map(|node| self.pull(node, Some(machine)) - self.pull(node, None))
            .collect();
        let touches = |node: usize| self.pull(node, Some(machine)) > 0;
        // Neighbours come first, and among equals the one that has waited longest, which keeps the part compact.
        let mut queue: BinaryHeap<_> = homeless
            .iter()
            .map(|&node| (touches(node), gains[node], Reverse(0), Reverse(node)))
            .collect();
        let score = |load: usize, saved: i64| {
            let [excess, off] =
                [offset(load) - SLACK, offset(load)].map(|share| (share * 1e6) as u64);
            (excess, -saved, off)
        };
        let mut taken = Vec::new();
        let mut saved = 0;
        let mut best = (score(self.loads[machine], 0), 0);
        while let Some((_, gain, _, Reverse(node))) = queue.pop() {
            if self.hosts[node].is_some() || gain != gains[node] {
                continue;
            }
            self.put(node, Some(machine));
            taken.push(node);
            saved += gain;
            best = best.min((score(self.loads[machine], saved), taken.len()));
            for &(other, cost) in
                self.ties[node].iter().filter(|(other, _)| self.hosts[*other].is_none())
            {
                gains[other] += 2 * cost;
                queue.push((true, gains[other], Reverse(taken.len()), Reverse(other)));
            }
        }
        for &node in taken[best.1..].iter() {
            self.put(node, None);
        }
    }

    /// Moves `node` to a neighbour's machine if that is cheaper and fair, and says whether it has.
    fn improve(&mut self, node: usize) -> bool {
        let (Some(home), weight) = (self.hosts[node], self.weights[node] as f64) else {
            return false;
        };
        let is_fair = |to: &usize| {
            weight == 0.0
                || (self.loads[*to] as f64 + weight <= self.dues[*to] * (1.0 + SLACK)
                    && self.loads[home] as f64 - weight >= self.dues[home] * (1.0 - SLACK))
        };
        let best =
            (0..self.loads.len()).filter(is_fair).max_by_key(|&to| self.pull(node, Some(to)));
        let better = best.filter(|&to| self.pull(node, Some(to)) > self.pull(node, Some(home)));
        if let Some(to) = better {
            self.put(node, Some(to));
        }
        better.is_some()
    }
}
