//! Broadcast domains: which links share frames through switches.

use crate::{Path, Problem, Scenario};

/// A Linux bridge's limit.
const MAX_PORTS: usize = 1023;

/// The segment of each link, numbered from 0 in order of first appearance.
pub(crate) fn segments(scenario: &Scenario) -> Result<Vec<usize>, Problem> {
    let mut leaders: Vec<usize> = (0..scenario.nodes.len()).collect();
    let mut ports = vec![0; scenario.nodes.len()];
    let switch = |name: &str| {
        let (index, _, node) = scenario.nodes.get_full(name)?;
        (!node.kind.runs_programs()).then_some(index)
    };
    for (index, link) in scenario.links.iter().enumerate() {
        let [a, b] = link.ends.each_ref().map(|end| end.node.as_str());
        for name in [a, b] {
            let Some(switch) = switch(name) else { continue };
            ports[switch] += 1;
            if ports[switch] > MAX_PORTS {
                let message = format!("`{name}` has more than {MAX_PORTS} ports");
                return Err(Problem::error(Path::link(index), message, "add a second switch"));
            }
        }
        if let (Some(first), Some(second)) = (switch(a), switch(b)) {
            let (first, second) = (leader(&mut leaders, first), leader(&mut leaders, second));
            if first == second {
                return Err(Problem::error(
                    Path::link(index),
                    format!("the link from {a} to {b} closes a loop of switches"),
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
    let segment = |link: &crate::Link| match link.ends.iter().find_map(|end| switch(&end.node)) {
        Some(switch) => *numbers[leader(&mut leaders, switch)].get_or_insert_with(&mut fresh),
        None => fresh(),
    };
    Ok(scenario.links.iter().map(segment).collect())
}

/// Union-find with path halving.
fn leader(leaders: &mut [usize], mut index: usize) -> usize {
    while leaders[index] != index {
        leaders[index] = leaders[leaders[index]];
        index = leaders[index];
    }
    index
}
