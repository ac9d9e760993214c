//! The XML of CORE 4.8 to 5.1. Networks hold switches and channels, a channel lists interfaces by
//! their paths, and places are on the Earth.

use std::collections::{HashMap, HashSet, VecDeque};

use super::{
    Draft, Element, Side, Tag,
    shared::{mtu, origin, parameters, settings},
    tag,
    utm::Survey,
};

pub(super) fn translate(root: Element, draft: &mut Draft) {
    for config in root.all("sessionconfig") {
        draft.origin = config.child("origin").map(origin);
        draft.session(config, "options");
    }
    for kind in root.items("defaultservices") {
        draft.default_services(kind);
    }
    let survey = Survey::of(draft.origin.as_ref());
    let parents = || [root].into_iter().chain(root.all("network"));
    let highest = parents().flat_map(|own| &own.children).filter_map(core_id).max();
    let mut plan = Plan {
        draft,
        survey,
        last_id: highest.unwrap_or(0),
        interfaces: HashMap::new(),
        switches: HashMap::new(),
        listed: HashSet::new(),
    };
    let is_device = |own: &Tag| ["host", "router", "switch", "hub"].iter().any(|name| own.is(name));
    for device in parents().flat_map(|own| own.those(is_device)) {
        plan.device(device);
    }
    for network in root.all("network") {
        plan.network(network);
    }
    for (_, interface) in plan.interfaces.into_values().flatten() {
        draft.pass_over(interface.offset, "this interface is on no channel");
        interface.dismiss();
    }
}

fn alias<'a>(element: Element<'a>, domain: &str) -> Option<&'a str> {
    element.all("alias").find(|own| own.get("domain") == Some(domain)).map(|own| own.body.trim())
}

fn core_id(element: Element) -> Option<u32> {
    alias(element, "COREID")?.parse().ok()
}

/// Its type, by preference in CORE's own words.
fn kind(element: Element<'_>) -> Option<&str> {
    element
        .all("type")
        .max_by_key(|own| own.get("domain") == Some("CORE"))
        .map(|own| own.body.trim())
}

fn members<'a>(element: Element<'a>, kind: &'a str) -> impl Iterator<Item = Element<'a>> {
    element.all("member").filter(move |own| own.get("type") == Some(kind))
}

struct Plan<'a, 'draft> {
    draft: &'draft mut Draft,
    survey: Survey,
    last_id: u32,
    /// The interfaces that have no link yet, by path. Nodes of one name have the same paths.
    interfaces: HashMap<&'a str, VecDeque<(u32, Element<'a>)>>,
    /// The number of each switch and hub, by its path and by its name.
    switches: HashMap<&'a str, u32>,
    /// The numbers of the nodes so far.
    listed: HashSet<u32>,
}

impl<'a> Plan<'a, '_> {
    /// What every node has, and its number.
    fn node(&mut self, element: Element) -> (Tag, u32) {
        let id = core_id(element).filter(|&id| self.listed.insert(id)).unwrap_or_else(|| {
            self.last_id = self.last_id.wrapping_add(1);
            self.last_id
        });
        let look = |key| element.child("presentation")?.get(key);
        let own =
            tag("node").with("id", id).maybe("icon", look("icon")).maybe("canvas", look("canvas"));
        let position = element.child("point").map(|point| self.survey.position(point));
        (own.holding(position).at(element.offset), id)
    }

    fn device(&mut self, device: Element<'a>) {
        let name = device.get("name").or(device.get("id"));
        let (node, id) = self.node(device);
        let node = node.maybe("name", name);
        let model = kind(device);
        if device.is("switch") || device.is("hub") {
            self.switches
                .extend([device.get("id"), name].into_iter().flatten().map(|key| (key, id)));
            device.all("interface").for_each(Tag::dismiss);
            return self.draft.node(node, Some(if device.is("hub") { "HUB" } else { "SWITCH" }));
        }
        for interface in device.all("interface") {
            // It names its channel, which names it too.
            interface.all("member").for_each(Tag::dismiss);
            self.interfaces
                .entry(interface.get("id").unwrap_or_default())
                .or_default()
                .push_back((id, interface));
        }
        let services = self.draft.services(id, device.all("services"));
        self.draft.node(node.with("type", model.unwrap_or(&device.name)).holding([services]), None);
    }

    /// The end that a member names. A switch's port is `NETWORK/SWITCH/PORT`, though where switches
    /// are chained, the network may not be the one that holds the switch.
    fn side(&mut self, member: Element<'a>) -> Option<(Side<'a>, Option<Element<'a>>)> {
        let path = member.body.trim();
        if let Some((node, interface)) = self.interfaces.get_mut(path).and_then(VecDeque::pop_front)
        {
            return Some((self.draft.side(node, interface), Some(interface)));
        }
        let owner = path.rsplit_once('/').map_or(path, |(owner, _)| owner);
        let switch =
            self.switches.get(owner).or_else(|| self.switches.get(owner.rsplit('/').next()?));
        if switch.is_none() {
            self.draft.pass_over(member.offset, format!("there is no free interface `{path}`"));
        }
        Some((Side { node: *switch?, ..Side::default() }, None))
    }

    fn network(&mut self, network: Element<'a>) {
        let tunnel =
            members(network, "tunnel").last().and_then(|own| own.body.trim().split('/').next());
        match (kind(network).unwrap_or("ethernet"), tunnel) {
            ("wireless", _) => self.radio(network),
            (_, Some(name)) => {
                let (node, id) = self.node(network);
                self.draft.node(
                    node.with("name", name).maybe("grekey", alias(network, "COREGREKEY")),
                    Some("TUNNEL"),
                );
                for channel in network.all("channel") {
                    self.star(id, channel, true);
                }
            }
            _ => {
                // Its switches have places of their own.
                network
                    .those(|own| own.is("point") || own.is("presentation"))
                    .for_each(Tag::dismiss);
                for channel in network.all("channel") {
                    self.link(channel);
                }
            }
        }
    }

    fn radio(&mut self, network: Element<'a>) {
        let (node, id) = self.node(network);
        let mut emane = None;
        for channel in network.all("channel") {
            let model = kind(channel).filter(|&model| model != "wireless").unwrap_or("basic_range");
            emane = emane.or(Some(model).filter(|model| model.starts_with("emane_")));
            self.draft.model(id, None, model, settings(parameters(channel)), channel.offset);
            for own in channel.all("mobility") {
                self.draft.model(
                    id,
                    None,
                    kind(own).unwrap_or_default(),
                    settings(parameters(own)),
                    own.offset,
                );
            }
            self.star(id, channel, false);
        }
        // One that has no model was saved with no channel.
        if network.child("channel").is_none() {
            self.star(id, network, false);
        }
        self.draft.node(
            node.maybe("name", network.get("name")).maybe("model", emane),
            Some("WIRELESS_LAN"),
        );
    }

    /// Links each member of `channel` to the node `centre`.
    fn star(&mut self, centre: u32, channel: Element<'a>, has_options: bool) {
        channel.all("type").for_each(Tag::dismiss);
        let given: Vec<_> = parameters(channel).filter(|_| has_options).take(16).collect();
        for member in members(channel, "interface") {
            let Some((side, interface)) = self.side(member) else { continue };
            let options =
                self.draft.link_options(given.iter().copied().chain(mtu(interface.into_iter())));
            let centre = Side { node: centre, ..Side::default() };
            self.draft.link(tag("link").at(member.offset), [centre, side], options, None);
        }
    }

    fn link(&mut self, channel: Element<'a>) {
        let [a, b] = members(channel, "interface").collect::<Vec<_>>()[..] else {
            let (node, id) = self.node(channel);
            self.draft.node(node, Some("SWITCH"));
            return self.star(id, channel, true);
        };
        let [Some(a), Some(b)] = [a, b].map(|member| self.side(member)) else {
            return channel.dismiss();
        };
        channel.all("type").for_each(Tag::dismiss);
        let options =
            self.draft.link_options(parameters(channel).chain(mtu(a.1.into_iter().chain(b.1))));
        self.draft.link(tag("link").at(channel.offset), [a.0, b.0], options, None);
    }
}
