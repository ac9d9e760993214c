//! Choosing multipoint relays (section 8.3.1).

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
    net::IpAddr,
};

use crate::Willingness;

/// A symmetric neighbour on one interface that is willing to relay.
pub(crate) struct Candidate {
    pub address: IpAddr,
    pub willingness: Willingness,
    /// The nodes for which it would do as the relay.
    pub reaches: BTreeSet<IpAddr>,
    /// How many of its neighbours are not ours on this interface.
    pub degree: usize,
}

/// Few candidates that together reach all that any of them reaches.
pub(crate) fn select(candidates: &[Candidate]) -> Vec<IpAddr> {
    let mut ways: BTreeMap<IpAddr, Vec<usize>> = BTreeMap::new();
    for (index, candidate) in candidates.iter().enumerate() {
        for &node in &candidate.reaches {
            ways.entry(node).or_default().push(index);
        }
    }
    let is_forced = |one: &Candidate| {
        one.willingness == Willingness::ALWAYS || one.reaches.iter().any(|far| ways[far].len() == 1)
    };
    let mut forced: Vec<usize> =
        (0..candidates.len()).filter(|&index| is_forced(&candidates[index])).collect();

    // How many nodes each would be the first to cover, and how many relays cover each node.
    let mut gains: Vec<usize> = candidates.iter().map(|one| one.reaches.len()).collect();
    let mut covers: BTreeMap<IpAddr, usize> = BTreeMap::new();
    let best = |gains: &[usize]| {
        (0..candidates.len()).filter(|&index| gains[index] > 0).max_by_key(|&index| {
            let one = &candidates[index];
            (one.willingness, gains[index], one.degree, Reverse(one.address))
        })
    };
    let mut chosen = Vec::new();
    while let Some(index) = forced.pop().or_else(|| best(&gains)) {
        chosen.push(&candidates[index]);
        for node in &candidates[index].reaches {
            let count = covers.entry(*node).or_default();
            *count += 1;
            if *count == 1 {
                for &other in ways[node].iter() {
                    gains[other] -= 1;
                }
            }
        }
    }

    // Later choices can make an earlier one needless. The least willing are let go first.
    chosen.sort_by_key(|one| one.willingness);
    chosen.retain(|one| {
        let is_needed = one.willingness == Willingness::ALWAYS
            || one.reaches.iter().any(|node| covers[node] == 1);
        for node in one.reaches.iter().filter(|_| !is_needed) {
            covers.entry(*node).and_modify(|count| *count -= 1);
        }
        is_needed
    });
    chosen.iter().map(|one| one.address).collect()
}
