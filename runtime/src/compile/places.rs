//! Where in a scenario a problem with a resource is to be shown.

use planner::{Device, Resource};
use scenario::{Network, Path};

/// The node or link that a resource is for, or else the control networks.
pub(super) fn place_of(network: &Network, resource: &Resource) -> Path {
    let key = resource.key();
    let link = key.link().and_then(|link| network.link_index(link));
    let resolved_node = match (link, resource) {
        (Some(at), Resource::Outside { device: Device::Link(_, side, _), .. }) => {
            Some(network.links()[at].ends[*side].node_index)
        }
        _ => key.node().and_then(|node| network.node_index_by_id(node)),
    };
    let node = resolved_node.map(|at| Path::node(&network.nodes()[at].name));
    node.or(link.map(Path::link)).unwrap_or_else(|| Path::to("control"))
}
