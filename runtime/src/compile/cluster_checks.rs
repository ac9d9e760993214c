//! What keeps a network from running on several machines.

use planner::Partition;
use scenario::{Network, Path, Problem, ResolvedLink};

/// The errors of `network` as `partition` spreads it. `complete` also has what its compose files say.
pub(super) fn problems(
    network: &Network,
    complete: &Network,
    partition: &Partition,
) -> Vec<Problem> {
    let mut problems = cut_direct_links(network, partition);
    problems.extend(faults_on_a_cluster(network));
    problems.extend(cut_dependencies(complete, partition));
    problems.extend(flows_elsewhere(network, partition));
    problems.extend(work_elsewhere(network, partition));
    problems
}

/// One error for each node with faults or saved work that is not on the machine which has started the session.
fn work_elsewhere(network: &Network, partition: &Partition) -> Vec<Problem> {
    let refuse = |(name, node): (&String, &scenario::Node)| {
        let key = node.saved.as_ref().map(|_| "saved").or(node.faults.first().map(|_| "faults"))?;
        partition.assignment.hosts.get(&network.node(name)?.id).filter(|host| **host != 0)?;
        let message = format!("{name} is on another machine, where it cannot have `{key}`");
        let hint = "put it on the machine that starts the session";
        Some(Problem::error(Path::node(name).join(key), message, hint))
    };
    network.scenario().nodes.iter().filter_map(refuse).collect()
}

/// One error for each flow with a node that is not on the machine which has started the session.
fn flows_elsewhere(network: &Network, partition: &Partition) -> Vec<Problem> {
    let machine = |name: &str| partition.assignment.hosts.get(&network.node(name)?.id);
    let refuse = |(index, flow): (usize, &scenario::Flow)| {
        let node = flow.nodes().find(|name| machine(name) != Some(&0))?;
        let message =
            format!("the flow {} needs one clock, and {node} is on another machine", flow.name);
        Some(Problem::error(
            Path::to("flows").join(index),
            message,
            "put its nodes on the machine that starts the session",
        ))
    };
    network.scenario().flows.iter().enumerate().filter_map(refuse).collect()
}

/// One error for each direct link whose nodes are on two machines.
fn cut_direct_links(network: &Network, partition: &Partition) -> Vec<Problem> {
    let refuse = |(index, link): (usize, &ResolvedLink)| {
        let [a, b] = link.ends.map(|end| &network.nodes()[end.node_index].name);
        let [first, second] = partition.assignment.ends(network, link);
        (link.is_direct && first != second).then(|| {
            let message =
                format!("a direct link cannot join {a} and {b}, which are on two machines");
            let hint = "give both the same `server`, or remove `direct`";
            Problem::error(Path::link(index).join("direct"), message, hint)
        })
    };
    network.links().iter().enumerate().filter_map(refuse).collect()
}

/// One error for each node that depends on one on another machine.
fn cut_dependencies(network: &Network, partition: &Partition) -> Vec<Problem> {
    let machine =
        |name: &str| partition.assignment.hosts.get(&network.nodes()[network.node_index(name)?].id);
    let refuse = |(name, node): (&String, &scenario::Node)| {
        let other = node.depends_on.iter().find(|other| machine(other) != machine(name))?;
        let message = format!("{name} cannot wait for {other}, which is on another machine");
        let hint = "give both the same `server`, or remove `depends_on`";
        Some(Problem::error(Path::node(name).join("depends_on"), message, hint))
    };
    network.scenario().nodes.iter().filter_map(refuse).collect()
}

/// An error for the timeline's first entry that only a session on one machine can do.
fn faults_on_a_cluster(network: &Network) -> Option<Problem> {
    let mut entries = network.scenario().timeline.iter().enumerate();
    let (index, key) = entries.find_map(|(index, entry)| Some((index, entry.fault_key()?)))?;
    let message = crate::Error::NotOnCluster(format!("the timeline's `{key}`")).to_string();
    let hint = "give every node the same `server`, or take links down instead";
    Some(Problem::error(Path::to("timeline").join(index).join(key), message, hint))
}
