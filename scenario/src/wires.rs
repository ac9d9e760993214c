//! Which switches, hubs and radio networks are joined to each other, whatever their VLANs.

use crate::{Link, Scenario};

/// The wire of each link, numbered from 0 in order of first appearance. Frames pass only through the links that are
/// `connected`, and the switches, hubs and radio networks whose position `passes`.
pub(crate) fn wires(
    scenario: &Scenario,
    passes: impl Fn(usize) -> bool,
    connected: impl Fn(&Link) -> bool,
) -> Vec<usize> {
    let mut leaders: Vec<usize> = (0..scenario.nodes.len()).collect();
    let switch = |name: &str| {
        let (index, _, node) = scenario.nodes.get_full(name)?;
        (!node.kind.runs_programs() && passes(index)).then_some(index)
    };
    for link in scenario.links.iter().filter(|link| connected(link)) {
        if let [Some(first), Some(second)] = link.ends.each_ref().map(|end| switch(&end.node)) {
            join(&mut leaders, [first, second]);
        }
    }
    let mut numbers = vec![None; scenario.nodes.len()];
    let mut count = 0;
    let mut fresh = || {
        count += 1;
        count - 1
    };
    let is_radio = |name: &str| scenario.nodes[name].kind.is_radio();
    let joins = |link: &Link, name: &str| {
        connected(link) || (!is_radio(name) && link.ends.iter().any(|end| is_radio(&end.node)))
    };
    let segment = |link: &Link| match link
        .ends
        .iter()
        .find_map(|end| switch(&end.node).filter(|_| joins(link, &end.node)))
    {
        Some(switch) => *numbers[leader(&mut leaders, switch)].get_or_insert_with(&mut fresh),
        None => fresh(),
    };
    scenario.links.iter().map(segment).collect()
}

/// Union-find with path halving.
pub fn leader(leaders: &mut [usize], mut index: usize) -> usize {
    while leaders[index] != index {
        leaders[index] = leaders[leaders[index]];
        index = leaders[index];
    }
    index
}

/// Makes one set of two, and says whether they were two.
pub(crate) fn join(leaders: &mut [usize], pair: [usize; 2]) -> bool {
    let [first, second] = pair.map(|own| leader(leaders, own));
    leaders[second] = first;
    first != second
}
