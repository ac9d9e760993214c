//! What can be checked of subinterfaces and bonds only once names and numbers have been assigned.

use std::collections::HashSet;

use super::{InterfaceKind, Network};
use crate::{MAX_STACKED_LINK, Path, Problem, validate::MAX_INTERFACE_BYTES};

pub(super) fn check(network: &Network) -> Result<(), Problem> {
    for node in network.nodes() {
        let (plain, stacked): (Vec<_>, Vec<_>) =
            node.interfaces.iter().partition(|own| own.kind == InterfaceKind::Ethernet);
        if stacked.is_empty() {
            continue;
        }
        let controls = network.scenario().control.iter().map(|own| own.interface_name());
        let mut names = HashSet::<String>::from_iter(controls);
        names.extend(plain.into_iter().map(|own| own.name.clone()));
        for interface in stacked {
            let name = &interface.name;
            let (message, hint) = if !names.insert(name.clone()) {
                (format!("{} has two interfaces called `{name}`", node.name), "rename one of them")
            } else if name.len() > MAX_INTERFACE_BYTES {
                let message =
                    format!("the name `{name}` is longer than {MAX_INTERFACE_BYTES} bytes");
                (message, "give the link's end a shorter `interface`")
            } else if network.links()[interface.link_index].id.0 > MAX_STACKED_LINK {
                let message = format!("the link of {name} has a number above {MAX_STACKED_LINK}");
                (message, "give it a lower `id`")
            } else {
                continue;
            };
            return Err(Problem::error(Path::link(interface.link_index), message, hint));
        }
    }
    Ok(())
}
