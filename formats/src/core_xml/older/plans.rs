//! The XML of CORE 4.4 to 4.7: a network plan, a motion plan and a service plan, tied by names.
//! Every interface is on a network, and a link is a network of two.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;

use super::{
    Draft, Element, Side, Tag,
    shared::{fields, mtu, origin, parameters, placed, settings},
    tag,
};

/// The Python class of each network that is a node, and CORE 9's word for it.
const CLASSES: [(&str, &str); 5] = [
    ("SwitchNode", "SWITCH"),
    ("HubNode", "HUB"),
    ("WlanNode", "WIRELESS_LAN"),
    ("EmaneNode", "EMANE"),
    ("TunnelNode", "TUNNEL"),
];

struct Net<'a> {
    id: u32,
    element: Element<'a>,
    /// The options of its links, by the node at the other end.
    effects: HashMap<&'a str, Vec<Element<'a>>>,
    /// The nodes' interfaces on it, each with its node's number and name.
    members: Vec<(u32, &'a str, Element<'a>)>,
}

impl<'a> Net<'a> {
    fn options(&self, draft: &mut Draft, peer: &str, interface: Option<Element<'a>>) -> Tag {
        let fits =
            |model: &&Element| interface.is_none_or(|own| own.get("name") == model.get("netif"));
        let model = self.effects.get(peer).and_then(|all| all.iter().find(fits));
        draft.link_options(
            model.into_iter().flat_map(|own| fields(own)).chain(mtu(interface.into_iter())),
        )
    }

    fn side(&self) -> Side<'a> {
        Side { node: self.id, ..Side::default() }
    }
}

pub(super) fn translate(root: Element, draft: &mut Draft) {
    let motions = || root.all("MotionPlan");
    draft.origin = motions().find_map(|plan| plan.child("origin")).map(origin);
    let points: HashMap<&str, Element> = motions()
        .flat_map(|plan| plan.all("Node"))
        .filter_map(|node| Some((node.get("name")?, node.child("motion")?.child("point")?)))
        .collect();
    let mut services: HashMap<&str, Vec<Element>> = HashMap::new();
    for node in root.items("ServicePlan") {
        match node.get("name") {
            Some(name) => services.entry(name).or_default().push(node),
            None => draft.default_services(node),
        }
    }
    for data in root.all("CoreMetaData") {
        draft.session(data, "SessionOptions");
    }
    let common = |element: Element| {
        let name = element.get("name");
        let point = name
            .and_then(|name| points.get(name))
            .map(|&own| placed(tag("position"), Some(own)).at(own.offset));
        let given = |key| parameters(element).find(|own| own.0 == key).map(|own| own.1);
        let own = tag("node").maybe("id", element.get("id")).maybe("name", name);
        own.maybe("icon", given("icon"))
            .maybe("canvas", given("canvas"))
            .holding(point)
            .at(element.offset)
    };
    let plan = |name| root.all("NetworkPlan").flat_map(move |plan| plan.all(name));
    let mut nets: IndexMap<&str, Net> = IndexMap::new();
    for element in plan("NetworkDefinition") {
        let net = network(element, common(element), draft);
        nets.entry(element.get("name").unwrap_or_default()).or_insert(net);
    }
    for node in plan("Node") {
        let id = number(node);
        let name = node.get("name").unwrap_or_default();
        let listed = draft.services(id, services.remove(name).into_iter().flatten());
        draft.node(common(node).maybe("type", node.get("type")).holding([listed]), None);
        for interface in node.all("interface") {
            match interface.get("net").and_then(|net| nets.get_mut(net)) {
                Some(net) => net.members.push((id, name, interface)),
                None => stray(interface, draft),
            }
        }
    }
    for net in nets.values() {
        links(net, draft);
    }
    trunks(&nets, draft);
}

/// The reader refuses an id that is not a number.
fn number(element: Element) -> u32 {
    element.get("id").and_then(|id| id.parse().ok()).unwrap_or_default()
}

fn stray(interface: Element, draft: &mut Draft) {
    draft.pass_over(interface.offset, "this interface is on a network that is not there");
    interface.dismiss();
}

fn network<'a>(element: Element<'a>, node: Tag, draft: &mut Draft) -> Net<'a> {
    let mut net =
        Net { id: number(element), element, effects: HashMap::new(), members: Vec::new() };
    let mut emane = None;
    for model in element.all("model") {
        let name = model.get("name").unwrap_or_default();
        if name == "netem" {
            net.effects.entry(model.get("peer").unwrap_or_default()).or_default().push(model);
            model.dismiss();
        } else {
            emane = emane.or(Some(name).filter(|name| name.starts_with("emane_")));
            draft.model(net.id, None, name, settings(fields(model)), model.offset);
        }
    }
    let class = element.get("type").unwrap_or_default();
    if !["PtpNet", "CtrlNet"].contains(&class) {
        let word = CLASSES.iter().find(|own| own.0 == class).map_or(class, |own| own.1);
        draft.node(node.maybe("model", emane).maybe("grekey", element.get("key")), Some(word));
    }
    net
}

fn links(net: &Net, draft: &mut Draft) {
    let link = |offset| tag("link").at(offset);
    match (net.element.get("type"), &net.members[..]) {
        // The `controlnet` option makes it again.
        (Some("CtrlNet"), members) => members.iter().for_each(|own| own.2.dismiss()),
        (Some("PtpNet"), &[a, b]) => {
            let [forward, reverse] =
                [a, b].map(|(_, name, own)| net.options(draft, name, Some(own)));
            let sides = [a, b].map(|(id, _, own)| draft.side(id, own));
            draft.link(link(net.element.offset), sides, forward, Some(reverse));
        }
        (Some("PtpNet"), members) => {
            draft.pass_over(net.element.offset, format!("this wire has {} ends", members.len()));
            for own in members.iter() {
                own.2.dismiss();
            }
        }
        (_, members) => {
            for &(id, name, interface) in members {
                let side = draft.side(id, interface);
                let options = net.options(draft, name, Some(interface));
                draft.link(link(interface.offset), [net.side(), side], options, None);
            }
        }
    }
}

/// The links between switches, which both of them list.
fn trunks(nets: &IndexMap<&str, Net>, draft: &mut Draft) {
    let mut joined = HashSet::new();
    for (&name, net) in nets {
        for interface in net.element.all("interface") {
            let Some((&peer, other)) =
                interface.get("net").and_then(|peer| nets.get_key_value(peer))
            else {
                stray(interface, draft);
                continue;
            };
            if joined.insert((name.min(peer), name.max(peer))) {
                let forward = net.options(draft, peer, None);
                let reverse = other.options(draft, name, None);
                draft.link(
                    tag("link").at(interface.offset),
                    [net.side(), other.side()],
                    forward,
                    Some(reverse),
                );
            }
        }
    }
}
