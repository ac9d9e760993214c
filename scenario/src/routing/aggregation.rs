//! Fewer routes that forward every address as the given ones do.
//!
//! This is the optimal routing table construction of Draves, King, Venkatachary and Zill (1999), applied to each
//! block of addresses that routes fill completely. No route is made to cover an address that had none, so a packet
//! to such an address is still refused at once, and does not go round in a loop.

use std::{collections::BTreeSet, ops::Range};

use ipnet::IpNet;

use super::hop_sets::HopSet;

/// A prefix whose addresses all have routes.
struct Block {
    prefix: IpNet,
    /// The positions of its halves, unless it is one of the given routes.
    halves: Option<[usize; 2]>,
    /// Where in [`Blocks::choices`] the sets are, of which any leaves the fewest exceptions inside it.
    best: Range<usize>,
}

#[derive(Default)]
struct Blocks {
    all: Vec<Block>,
    choices: Vec<HopSet>,
}

/// Aggregates `routes`, which are of one family and in the order of their prefixes. `connected` are the node's own
/// subnets, whose routes would win over any with the same prefix.
pub(super) fn aggregate(routes: &[(IpNet, HopSet)], connected: &[IpNet]) -> Vec<(IpNet, HopSet)> {
    let mut blocks = Blocks::default();
    let mut aggregated = Vec::new();
    let mut taken = BTreeSet::from_iter(connected.iter().copied());
    // The largest blocks so far, in order.
    let mut tops: Vec<usize> = Vec::new();
    for (at, &(prefix, hops)) in routes.iter().enumerate() {
        // A route with others inside it stays, and those are aggregated only among themselves.
        if routes.get(at + 1).is_some_and(|(next, _)| prefix.contains(next)) {
            aggregated.push((prefix, hops));
            taken.insert(prefix);
            continue;
        }
        let mut top = blocks.add_route(prefix, hops);
        while let Some(&lower) = tops.last()
            && let [first, second] = [lower, top].map(|half| blocks.all[half].prefix)
            && first.prefix_len() == second.prefix_len()
            && let Some(whole) = first.supernet().filter(|whole| whole.contains(&second))
            && !taken.contains(&whole)
        {
            tops.pop();
            top = blocks.join(whole, [lower, top]);
        }
        tops.push(top);
    }
    for top in tops {
        blocks.choose(top, None, &mut aggregated);
    }
    aggregated
}

impl Blocks {
    fn add_route(&mut self, prefix: IpNet, hops: HopSet) -> usize {
        self.choices.push(hops);
        self.add(prefix, None, self.choices.len() - 1)
    }

    /// The best sets for a whole are those that both halves have, or failing that, those of either.
    fn join(&mut self, prefix: IpNet, halves: [usize; 2]) -> usize {
        let start = self.choices.len();
        let [first, second] = halves.map(|half| self.all[half].best.clone());
        for at in first.clone() {
            if self.choices[second.clone()].binary_search(&self.choices[at]).is_ok() {
                self.choices.push(self.choices[at]);
            }
        }
        if self.choices.len() == start {
            self.choices.extend_from_within(first);
            self.choices.extend_from_within(second);
            self.choices[start..].sort_unstable();
        }
        self.add(prefix, Some(halves), start)
    }

    fn add(&mut self, prefix: IpNet, halves: Option<[usize; 2]>, start: usize) -> usize {
        self.all.push(Block { prefix, halves, best: start..self.choices.len() });
        self.all.len() - 1
    }

    /// Gives a block a route unless the one around it is as good, and goes on with its halves.
    fn choose(&self, block: usize, around: Option<HopSet>, routes: &mut Vec<(IpNet, HopSet)>) {
        let Block { prefix, halves, best } = &self.all[block];
        let best = &self.choices[best.clone()];
        let hops = around.filter(|hops| best.binary_search(hops).is_ok()).unwrap_or(best[0]);
        if Some(hops) != around {
            routes.push((*prefix, hops));
        }
        for half in halves.iter().flatten() {
            self.choose(*half, Some(hops), routes);
        }
    }
}
