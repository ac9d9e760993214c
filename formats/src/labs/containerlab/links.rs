//! The links of a topology, in their brief and their extended form.

use scenario::{End, Node, NodeType, did_you_mean};

use super::{management::Management, tree::Item};
use crate::labs::draft::{Draft, interface, plain};

const KEYS: [&str; 12] = [
    "type",
    "endpoints",
    "endpoint",
    "mtu",
    "ipv4",
    "ipv6",
    "labels",
    "host-interface",
    "mode",
    "remote",
    "vni",
    "dst-port",
];
const UNUSED: [(&str, &str); 2] = [
    ("vars", "it is for the templates of vendors' nodes"),
    ("src-port udp-port", "a tunnel has one port, `dst-port`"),
];
/// The port of a VXLAN link that gives none.
const VXLAN_PORT: u16 = 14789;

pub(super) fn add_all(links: &Item, management: &mut Management, draft: &mut Draft) {
    for link in links.list() {
        link.check_keys(&KEYS, &UNUSED, draft);
        add(&link, management, draft);
    }
}

/// Reads `NODE:INTERFACE`, or the map with those two.
fn end(item: &Item, draft: &mut Draft) -> Option<End> {
    let names = if item.is_map() {
        item.check_keys(&["node", "interface", "mac", "ipv4", "ipv6"], &UNUSED, draft);
        item.get("node").text().zip(item.get("interface").text())
    } else {
        item.text()
            .and_then(|text| text.split_once(':').map(|(node, name)| (node.into(), name.into())))
    };
    let (node, name) =
        names.or_else(|| item.reject("NODE:INTERFACE, or a map with `node` and `interface`"))?;
    let mut end =
        End { mac: item.get("mac").parse("a MAC address"), ..interface(node.trim(), name.trim()) };
    for family in ["ipv4", "ipv6"] {
        give_address(&mut end, &item.get(family));
    }
    Some(end)
}

fn give_address(end: &mut End, item: &Item) {
    if item.text().is_some_and(|text| !text.is_empty()) {
        end.addresses
            .get_or_insert_default()
            .extend(item.parse::<scenario::Address>("an address with its prefix length"));
    }
}

/// The link's type, its first end, and its second if that is at a node.
fn ends(link: &Item, draft: &mut Draft) -> Option<(String, End, Option<End>)> {
    let kind = link.get("type").text().unwrap_or("veth".into());
    if !kind.starts_with("veth") && link.get("endpoint").is_given() {
        return Some((kind, end(&link.get("endpoint"), draft)?, None));
    }
    let [first, second] = &link.get("endpoints").list()[..] else {
        return link.get("endpoints").reject(r#"two endpoints, as in ["r1:eth1", "r2:eth1"]"#);
    };
    let mut ends = [end(first, draft)?, end(second, draft)?];
    for family in ["ipv4", "ipv6"] {
        ends.iter_mut()
            .zip(link.get(family).list())
            .for_each(|(end, item)| give_address(end, &item));
    }
    let is_special = |end: &End| {
        ["host", "mgmt-net", "macvlan"].contains(&&*end.node)
            && !draft.scenario.nodes.contains_key(&end.node)
    };
    Some(match ends {
        [special, other] | [other, special] if is_special(&special) => (special.node, other, None),
        [first, second] => (kind, first, Some(second)),
    })
}

fn add(link: &Item, management: &mut Management, draft: &mut Draft) -> Option<()> {
    let at = link.at();
    let (kind, first, second) = ends(link, draft)?;
    let mut present = Vec::new();
    for end in [Some(first), second].into_iter().flatten() {
        match draft.scenario.nodes.get(&end.node) {
            // A switch's ports have no names.
            Some(node) if node.kind == NodeType::Switch => present.push(End::at(&end.node)),
            Some(_) => present.push(end),
            None if draft.reserved.contains(&end.node) => {}
            None => {
                let hint = did_you_mean(&end.node, draft.scenario.nodes.keys().map(String::as_str));
                draft.refuse(at, format!("there is no node `{}`", end.node), hint);
            }
        }
    }
    let mut present = present.into_iter();
    let near = present.next()?;
    let place = format!("{}-{}", near.node, near.interface.as_deref().unwrap_or("link"));
    let far = match kind.as_str() {
        "veth" | "veth-stitched" | "dummy" => present.next(),
        "mgmt-net" => {
            management.members.push((near, at));
            return Some(());
        }
        "vxlan" | "vxlan-stitch" | "vxlan-stitched" => {
            let tunnel = Node {
                remote: link.get("remote").parse("an address"),
                key: link.get("vni").parse("a number"),
                port: link.get("dst-port").parse("a port").or(Some(VXLAN_PORT)),
                ..plain(NodeType::Tunnel)
            };
            Some(End::at(&draft.add_implied(&place, tunnel, at)))
        }
        "host" | "macvlan" => {
            let message = format!("the `{kind}` link of {} cannot be made", near.node);
            draft.leave_out(at, message, "convert the lab, and link it to an rj45 or tap node");
            None
        }
        _ => return link.get("type").reject("veth, dummy, mgmt-net or vxlan"),
    };
    // An interface with nothing at its other end is still there for its node to configure.
    near.interface.as_ref().or(far.as_ref().map(|end| &end.node))?;
    let far = far.unwrap_or_else(|| End::at(&draft.add_implied(&place, plain(NodeType::Hub), at)));
    draft.add_link([near, far], at).mtu = link.get("mtu").parse("a number of bytes");
    Some(())
}
