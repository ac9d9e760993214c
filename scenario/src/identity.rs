//! Gives nodes and links their numbers, and interfaces their names and MAC addresses.
//!
//! Each function takes what the scenario says, then what the same thing had in the running
//! scenario, then the first free value. So an edit renames nothing that it does not touch.

use std::collections::{HashMap, HashSet};

use crate::{End, Link, LinkId, Mac, NodeId, Scenario};

/// For each link, the one in `running` that it continues.
pub(crate) fn predecessors<'a>(
    scenario: &Scenario,
    running: &'a Scenario,
) -> Vec<Option<&'a Link>> {
    let pair = |link: &Link| link.ends.each_ref().map(|end| end.node.clone());
    let mut unclaimed: HashMap<_, Vec<&Link>> = HashMap::new();
    for link in &running.links {
        unclaimed.entry(pair(link)).or_default().push(link);
    }
    // Of parallel links, those that say which they are choose first.
    let says_so = |new: &Link, old: &Link| {
        let same =
            |(new, old): (&End, &End)| new.interface.is_some() && new.interface == old.interface;
        new.id.map_or_else(|| new.ends.iter().zip(&old.ends).any(same), |id| Some(id) == old.id)
    };
    let mut found = vec![None; scenario.links.len()];
    for strict in [true, false] {
        for (link, found) in scenario.links.iter().zip(&mut found).filter(|(_, f)| f.is_none()) {
            let Some(candidates) = unclaimed.get_mut(&pair(link)) else { continue };
            let fits = |old: &&Link| if strict { says_so(link, old) } else { link.id.is_none() };
            *found = candidates.iter().position(fits).map(|at| candidates.remove(at));
        }
    }
    found
}

pub(crate) fn assign(scenario: &mut Scenario, running: &Scenario, before: &[Option<&Link>]) {
    let wishes = scenario.nodes.iter().map(|(name, node)| {
        (node.id.map(|id| id.0), running.nodes.get(name).and_then(|old| old.id).map(|id| id.0))
    });
    let ids = numbers(wishes.collect(), running.nodes.values().filter_map(|node| Some(node.id?.0)));
    for (node, id) in scenario.nodes.values_mut().zip(ids) {
        node.id = Some(NodeId(id));
    }
    let wishes = scenario
        .links
        .iter()
        .zip(before)
        .map(|(link, old)| (link.id.map(|id| id.0), old.and_then(|old| old.id).map(|id| id.0)));
    let ids = numbers(wishes.collect(), running.links.iter().filter_map(|link| Some(link.id?.0)));
    for (link, id) in scenario.links.iter_mut().zip(ids) {
        link.id = Some(LinkId(id));
    }
    interfaces(scenario, before);
}

/// Turns (given, earlier) numbers into distinct numbers. A newcomer gets none that is `in_use`, so
/// it can be made before what is leaving has gone.
fn numbers(wishes: Vec<(Option<u32>, Option<u32>)>, in_use: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut taken: HashSet<u32> = wishes.iter().filter_map(|wish| wish.0).collect();
    let kept: Vec<Option<u32>> = wishes
        .iter()
        .map(|(given, earlier)| given.or_else(|| earlier.filter(|id| taken.insert(*id))))
        .collect();
    taken.extend(in_use);
    let mut free = (1..).filter(|id| !taken.contains(id));
    kept.into_iter().filter_map(|id| id.or_else(|| free.next())).collect()
}

fn interfaces(scenario: &mut Scenario, before: &[Option<&Link>]) {
    let Scenario { nodes, links, .. } = scenario;
    let mut ends: Vec<(u32, &mut End, Option<&End>)> = Vec::new();
    for (link, old) in links.iter_mut().zip(before) {
        for (side, end) in link.ends.iter_mut().enumerate() {
            let node = &nodes[&end.node];
            if let Some(id) = node.id.filter(|_| node.kind.runs_programs()) {
                ends.push((id.0, end, old.map(|old| &old.ends[side])));
            }
        }
    }
    let mut names: HashSet<(u32, String)> =
        ends.iter().filter_map(|(id, end, _)| Some((*id, end.interface.clone()?))).collect();
    let mut macs: HashSet<Mac> = ends.iter().filter_map(|(_, end, _)| end.mac).collect();
    for (id, end, old) in &mut ends {
        let Some(old) = old else { continue };
        if end.interface.is_none() {
            end.interface = old.interface.clone().filter(|name| names.insert((*id, name.clone())));
        }
        end.mac = end.mac.or_else(|| old.mac.filter(|mac| macs.insert(*mac)));
    }
    let mut counts: HashMap<u32, usize> = HashMap::new();
    for (id, end, _) in ends {
        let count = counts.entry(id).or_default();
        if end.interface.is_none() && nodes[&end.node].physical {
            // The machine's own interfaces are likely to be called eth.
            end.interface = (*count..)
                .map(|n| format!("core{n}"))
                .find(|name| names.insert((id, name.clone())));
        }
        let take_name = |name: &str| names.insert((id, name.into()));
        complete(end, (NodeId(id), *count), take_name, |mac| macs.insert(mac));
        *count += 1;
    }
}

/// Gives `end`, which follows `count` others at its node, the first name and MAC address that it can have.
pub(crate) fn complete(
    end: &mut End,
    (node, count): (NodeId, usize),
    mut take_name: impl FnMut(&str) -> bool,
    mut take_mac: impl FnMut(Mac) -> bool,
) {
    if end.interface.is_none() {
        end.interface = (count..).map(|n| format!("eth{n}")).find(|name| take_name(name));
    }
    // 02, three bytes of node number, two of interface number.
    let mut candidates = ((u64::from(node.0) << 16) + count as u64..).map(|n| {
        let [_, _, _, b, c, d, e, f] = n.to_be_bytes();
        Mac([0x02, b, c, d, e, f])
    });
    end.mac = end.mac.or_else(|| candidates.find(|mac| take_mac(*mac)));
}

/// The number of each end of each link among its node's: the one given, else the one that `earlier`
/// has for it, else N for ethN, else the lowest that is free.
pub(crate) fn end_numbers(
    scenario: &Scenario,
    earlier: impl Fn(&Link) -> Option<[u32; 2]>,
) -> Vec<[u32; 2]> {
    let mut taken = HashSet::new();
    let mut next = HashMap::new();
    let wishes: Vec<[[Option<u32>; 3]; 2]> = scenario
        .links
        .iter()
        .map(|link| (link, earlier(link)))
        .map(|(link, old)| {
            [0, 1].map(|side| {
                [link.ends[side].number, old.map(|old| old[side]), link.ends[side].named_number()]
            })
        })
        .collect();
    let mut chosen = vec![[None; 2]; wishes.len()];
    for rank in 0..=3 {
        for ((link, wishes), chosen) in scenario.links.iter().zip(&wishes).zip(&mut chosen) {
            for (side, number) in
                chosen.iter_mut().enumerate().filter(|(_, number)| number.is_none())
            {
                let node = &link.ends[side].node;
                *number = match wishes[side].get(rank) {
                    Some(wish) => wish.filter(|&wish| taken.insert((node, wish)) || rank == 0),
                    None => {
                        next.entry(node).or_insert(0..).find(|&free| taken.insert((node, free)))
                    }
                };
            }
        }
    }
    chosen.into_iter().map(|numbers| numbers.map(Option::unwrap_or_default)).collect()
}
