//! Which neighbours could relay on an interface, and to whom. [`crate::mpr`] chooses among them.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::IpAddr,
};

use super::{Identity, neighborhood::Neighborhood, topology::Topology};
use crate::{
    Cost, Metric, Willingness,
    mpr::{self, Candidate},
};

/// Chooses relays for each interface, if anything that they depend on has changed.
pub(super) fn choose(
    metric: Metric,
    own: &Identity,
    neighborhood: &mut Neighborhood,
    topology: &mut Topology,
) {
    if !(std::mem::take(&mut neighborhood.is_stale) | topology.take_alias_change()) {
        return;
    }
    let select = |index| match metric {
        Metric::Hops => mpr::select(&by_hops(neighborhood, topology, index)),
        Metric::Etx => mpr::select(&by_etx(neighborhood, topology, index)),
    };
    neighborhood.relays = (0..own.interfaces.len()).flat_map(select).collect();
}

/// The willing neighbours on the interface at `index`, each with all its neighbours but those that
/// are ours there.
fn willing(neighborhood: &Neighborhood, topology: &Topology, index: usize) -> Vec<Candidate> {
    let here: BTreeSet<IpAddr> = neighborhood.symmetric.under(index).map(|link| link.1).collect();
    let candidate = |(&address, &willingness): (&IpAddr, &Willingness)| {
        let beyond = neighborhood.two_hop.under(address).map(|(far, _)| topology.main_address(far));
        let reaches: BTreeSet<_> = beyond.filter(|far| !here.contains(far)).collect();
        Candidate { address, willingness, degree: reaches.len(), reaches }
    };
    let willing = neighborhood.neighbors.iter().filter(|(_, will)| **will != Willingness::NEVER);
    willing.filter(|(node, _)| here.contains(node)).map(candidate).collect()
}

/// Section 8.3.1: a candidate reaches each of its neighbours that is not ours.
fn by_hops(neighborhood: &Neighborhood, topology: &Topology, index: usize) -> Vec<Candidate> {
    let near: BTreeSet<IpAddr> =
        neighborhood.symmetric.iter().flat_map(|((_, address), node)| [address, node]).collect();
    let mut candidates = willing(neighborhood, topology, index);
    for candidate in &mut candidates {
        candidate.reaches.retain(|far| !near.contains(far));
    }
    candidates
}

/// A candidate reaches the nodes to which it is on the cheapest path of one or two hops. Those can
/// be neighbours of ours with poor links. A present relay keeps a node while it is nearly the best.
fn by_etx(neighborhood: &Neighborhood, topology: &Topology, index: usize) -> Vec<Candidate> {
    let (mut direct, mut here) = (BTreeMap::new(), BTreeMap::new());
    for (link, node) in neighborhood.symmetric.iter() {
        let Some(cost) = neighborhood.quality(link).cost() else { continue };
        lower(&mut direct, link.1, cost);
        lower(&mut direct, node, cost);
        if link.0 == index {
            lower(&mut here, node, cost);
        }
    }
    let mut candidates = willing(neighborhood, topology, index);
    let mut ways: BTreeMap<IpAddr, Vec<(usize, Cost)>> = BTreeMap::new();
    for (position, candidate) in candidates.iter_mut().enumerate() {
        candidate.reaches.clear();
        for (far, quality) in neighborhood.two_hop.under(candidate.address) {
            if let Some((&first, second)) = here.get(&candidate.address).zip(quality.cost()) {
                ways.entry(topology.main_address(far))
                    .or_default()
                    .push((position, first + second));
            }
        }
    }
    for (far, mut ways) in ways {
        let direct = direct.get(&far).copied();
        let Some(least) = ways.iter().map(|way| way.1).chain(direct).min() else { continue };
        let is_kept = |&(position, cost): &(usize, Cost)| {
            neighborhood.relays.contains(&candidates[position].address) && cost.is_near(least)
        };
        if ways.iter().any(is_kept) {
            ways.retain(is_kept);
        } else {
            ways.retain(|way| way.1 == least && direct != Some(least));
        }
        for (position, _) in ways {
            candidates[position].reaches.insert(far);
        }
    }
    candidates
}

fn lower(costs: &mut BTreeMap<IpAddr, Cost>, node: IpAddr, cost: Cost) {
    costs.entry(node).and_modify(|known| *known = cost.min(*known)).or_insert(cost);
}
