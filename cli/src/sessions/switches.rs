//! What `show` says of switches.

use api::{PortView, SwitchView};

use crate::output::{self, row, say, spaced};

fn vlans(port: &PortView) -> String {
    let tagged = Vec::from_iter(port.tagged.iter().map(u16::to_string)).join(",");
    match port.untagged {
        None if tagged.is_empty() => String::new(),
        None => format!("trunk {tagged}"),
        Some(vlan) if tagged.is_empty() => format!("access {vlan}"),
        Some(vlan) => format!("trunk {tagged}, native {vlan}"),
    }
}

pub(crate) fn show_ports(switches: &[SwitchView]) {
    let mut rows = vec![row!["SWITCH", "LINK", "TO", "STATE", "ROLE", "COST", "VLANS"]];
    for switch in switches {
        let is_root = switch.stp.as_ref().is_some_and(|tree| tree.bridge == tree.root);
        let mut name = Some(format!("{}{}", switch.name, if is_root { " (root)" } else { "" }));
        rows.extend(switch.ports.iter().map(|port| {
            let (role, cost) = (spaced(port.role), spaced(port.cost));
            row![spaced(name.take()), port.link.0, port.peer, port.state, role, cost, vlans(port)]
        }));
    }
    say!("");
    output::table(&rows);
}

pub(crate) fn show_switch(switch: &SwitchView) {
    if let Some(tree) = &switch.stp {
        let name = spaced(tree.root_name.as_ref().map(|name| format!(" ({name})")));
        say!("\nbridge {}, root {}{name}, cost {}", tree.bridge, tree.root, tree.root_cost);
    }
    show_ports(std::slice::from_ref(switch));
    let mut rows = vec![row!["VLAN", "ADDRESS", "OWNER", "LINK", "TO", "AGE"]];
    for address in switch.addresses.iter().flatten() {
        let port = switch.ports.iter().find(|port| port.link == address.link);
        rows.push(row![
            spaced(address.vlan),
            address.mac,
            spaced(&address.owner),
            address.link.0,
            spaced(port.map(|port| &port.peer)),
            format!("{}s", address.age_seconds)
        ]);
    }
    say!("");
    output::table(&rows);
}
