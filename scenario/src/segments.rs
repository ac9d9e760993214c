//! Broadcast domains: which links share frames through switches.

use crate::{Link, Path, Problem, Scenario};

/// The segment of each link, numbered from 0 in order of first appearance. A link that is not
/// `connected` is a segment by itself, unless it gives a switch a radio.
pub(crate) fn segments(
    scenario: &Scenario,
    connected: impl Fn(&Link) -> bool,
) -> Result<Vec<usize>, Problem> {
    let mut leaders: Vec<usize> = (0..scenario.nodes.len()).collect();
    let switch = |name: &str| {
        let (index, _, node) = scenario.nodes.get_full(name)?;
        (!node.kind.runs_programs()).then_some(index)
    };
    for (index, link) in scenario.links.iter().enumerate().filter(|(_, link)| connected(link)) {
        let [a, b] = link.ends.each_ref().map(|end| end.node.as_str());
        if let (Some(first), Some(second)) = (switch(a), switch(b)) {
            let first = leader(&mut leaders, first);
            let second = leader(&mut leaders, second);
            if first == second {
                return Err(Problem::error(
                    Path::link(index),
                    format!("the link from {a} to {b} closes a loop of switches or hubs"),
                    "broadcasts would circle for ever: remove a link, or put a router in the loop",
                ));
            }
            leaders[second] = first;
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
    Ok(scenario.links.iter().map(segment).collect())
}

/// Union-find with path halving.
pub fn leader(leaders: &mut [usize], mut index: usize) -> usize {
    while leaders[index] != index {
        leaders[index] = leaders[leaders[index]];
        index = leaders[index];
    }
    index
}
