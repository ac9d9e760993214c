//! `<links>`. An asymmetric link is two entries, one for each direction. The second is marked
//! `unidirectional`, and the first usually is.

use std::collections::{HashMap, HashSet};

use scenario::{
    Address, End, Link, LinkOptions, NodeType, Path, Probability, Queue, Rate, Time,
    segments::leader,
};

use super::{Element, Importer, PASSED_OVER, drawings, extras::Owner, hint};

/// What the links so far have joined.
struct Joined {
    /// For each node, another that shares its frames.
    leaders: Vec<usize>,
    /// The rj45 nodes and tunnels that have their link.
    plugged: HashSet<usize>,
}

impl Importer {
    pub(super) fn links(&mut self, root: Element) {
        // The links whose second direction may yet be given, by their nodes.
        let mut waiting: HashMap<[String; 2], Vec<usize>> = HashMap::new();
        let leaders = (0..self.scenario.nodes.len()).collect();
        let mut joined = Joined { leaders, plugged: HashSet::new() };
        let mut looks = Vec::new();
        for element in root.items("links") {
            // Some releases saved who was in range of whom.
            if element.child("options").is_some_and(|own| own.get("type") == Some("0"))
                && element.children.len() == 1
            {
                continue;
            }
            let sides = [("node1", "iface1"), ("node2", "iface2")];
            let [Some(a), Some(b)] = sides.map(|(node, iface)| self.end(element, node, iface))
            else {
                element.dismiss();
                continue;
            };
            // A radio network's own settings stand in for its links', which older files repeat there.
            let is_air = |end: &End| self.scenario.nodes[&end.node].kind.is_radio();
            let mut settings = element.child("options");
            if let Some(repeated) = settings.take_if(|_| is_air(&a) || is_air(&b)) {
                repeated.dismiss();
            }
            let options = settings.map(|settings| self.options(settings)).unwrap_or_default();
            let index = self.scenario.links.len();
            let mut link = Link { ends: [a, b], ..Link::default() };
            let [a, b] = link.ends.each_ref().map(|end| end.node.clone());
            if settings.and_then(|s| s.get("unidirectional")) == Some("1") {
                let candidates = waiting.entry([b.clone(), a.clone()]).or_default();
                let links = &mut self.scenario.links;
                if let Some(at) = candidates.iter().rposition(|&i| mirrors(&link, &links[i])) {
                    let first = &mut links[candidates.remove(at)];
                    first.reverse = differences(&options, &first.options());
                    continue;
                }
                link.reverse = differences(&LinkOptions::default(), &options);
            }
            if let Some(why) = self.obstacle(&link, &mut joined) {
                self.warn(element, format!("the link from {a} to {b} {why}"), PASSED_OVER);
                continue;
            }
            looks.push([element.get("color"), element.get("width")]);
            waiting.entry([a, b]).or_default().push(index);
            link.set_options(options);
            self.place(Path::link(index), element);
            self.note_extras(Owner::Link(index), element);
            for (side, (_, iface)) in sides.iter().enumerate() {
                if let Some(iface) = element.child(iface) {
                    self.place(Path::end(index, side), iface);
                }
            }
            self.scenario.links.push(link);
        }
        self.forget_usual_port_numbers();
        drawings::keep_edges(&mut self.scenario, &looks);
    }

    /// Why `link` cannot be made. If it can, it is added to `joined`.
    fn obstacle(&self, link: &Link, joined: &mut Joined) -> Option<&'static str> {
        let nodes = &self.scenario.nodes;
        let [a, b] = [0, 1].map(|side| nodes.get_index_of(&link.ends[side].node));
        let ends = [a?, b?];
        let kinds = ends.map(|end| *nodes[end].kind);
        let [first, second] = ends.map(|end| leader(&mut joined.leaders, end));
        let is_trunk = !kinds.iter().any(|kind| kind.runs_programs());
        if a == b && is_trunk {
            return Some("joins a node to itself");
        } else if kinds.iter().all(|kind| kind.is_radio()) {
            return Some("joins two radio networks");
        } else if ends.iter().any(|end| joined.plugged.contains(end)) {
            return Some("is the second of an rj45 or tunnel");
        } else if is_trunk && first == second && self.is_foreign {
            // A loop in a file of our own has a spanning tree or VLANs, which are read later.
            return Some(
                "closes a loop of switches or hubs, where broadcasts would circle for ever",
            );
        }
        if is_trunk {
            joined.leaders[second] = first;
        }
        joined.plugged.extend(ends.into_iter().filter(|&end| nodes[end].kind.is_outside()));
        None
    }

    /// Keeps the numbers of a switch's ports only if they do not just count its links. A repeated
    /// one, as older releases wrote, is no use to anyone.
    fn forget_usual_port_numbers(&mut self) {
        let mut ports: HashMap<&str, Vec<&mut Option<u32>>> = HashMap::new();
        for End { node, number, .. } in
            self.scenario.links.iter_mut().flat_map(|link| &mut link.ends)
        {
            if !self.scenario.nodes[&*node].kind.runs_programs() {
                ports.entry(node).or_default().push(number);
            }
        }
        for numbers in ports.into_values() {
            let is_usual = numbers.iter().zip(0..).all(|(own, n)| own.is_none_or(|own| own == n));
            let mut seen = HashSet::new();
            for number in numbers {
                number.take_if(|number| is_usual || !seen.insert(*number));
            }
        }
    }

    fn end(&mut self, link: Element, node: &str, iface: &'static str) -> Option<End> {
        let id: u32 = self.required(link, node)?;
        let Some(name) = self.names.get(&id) else {
            self.warn(link, format!("this link is to node {id}, which is not there"), PASSED_OVER);
            return None;
        };
        let mut end = End::at(name.as_ref()?);
        let kind = *self.scenario.nodes[&end.node].kind;
        if let Some(iface) = link.child(iface).filter(|_| kind.runs_programs()) {
            let number = self.number::<u32>(iface, "id");
            end.interface =
                iface.get("name").map(String::from).or(number.map(|id| format!("eth{id}")));
            end.number = number.filter(|&number| Some(number) != end.named_number());
            end.mac = self.parse(iface, "mac", |text| text.parse().map_err(hint));
            let addresses = [("ip4", "ip4_mask", "24"), ("ip6", "ip6_mask", "64")];
            let addresses = addresses.into_iter().filter_map(|(ip, mask, usual)| {
                let length = iface.get(mask).unwrap_or(usual);
                self.parse(iface, ip, |ip| {
                    format!("{ip}/{length}").parse::<Address>().map_err(hint)
                })
            });
            let mut addresses: Vec<Address> = addresses.collect();
            for more in iface.all("address") {
                addresses.extend(
                    self.parse(more, "address", |text| text.parse::<Address>().map_err(hint)),
                );
            }
            addresses.sort_by_key(|address| address.family());
            end.addresses = Some(addresses);
        } else if !kind.is_radio() {
            end.number = link.child(iface).and_then(|port| port.get("id")?.parse().ok());
        }
        if let Some(port) = link.child(iface).filter(|_| !kind.runs_programs()) {
            port.dismiss();
        }
        if kind == NodeType::Tunnel {
            // The address at a tunnel's end is the other machine's.
            let ip = |text: &str| text.parse().map_err(|_| "write an IPv4 address".into());
            let remote = link.child(iface).and_then(|iface| self.parse(iface, "ip4", ip));
            let key = link.child("options").and_then(|options| self.number(options, "key"));
            let tunnel = &mut self.scenario.nodes[&end.node];
            tunnel.remote = remote.or(tunnel.remote);
            tunnel.key = tunnel.key.or(key);
        }
        Some(end)
    }

    /// CORE writes 0 for an option that is not set.
    fn options(&mut self, element: Element) -> LinkOptions {
        for unused in ["mer", "burst", "mburst"] {
            if self.number::<f64>(element, unused).is_some_and(|value| value != 0.0) {
                self.warn(element, format!("`{unused}` is not applied"), "nor does CORE apply it");
            }
        }
        let mut time = |name| self.quantity(element, name, "us").filter(|&t| t != Time::ZERO);
        let delay = time("delay");
        let jitter = time("jitter");
        let mut chance =
            |name| self.quantity(element, name, "%").filter(|&p| p != Probability::NEVER);
        let loss = chance("loss");
        let duplicate = chance("dup");
        let rate = self.count(element, "bandwidth");
        let packets =
            self.count(element, "buffer").map(|packets| packets.try_into().unwrap_or(u32::MAX));
        let queue = packets.map(Queue::Packets);
        LinkOptions {
            rate: rate.map(Rate::from_bits_per_second),
            delay,
            jitter,
            loss,
            duplicate,
            queue,
            mtu: self.number(element, "mtu"),
            ..LinkOptions::default()
        }
    }
}

/// Whether `second` is `first` seen from its other end. It may leave its interfaces out.
fn mirrors(second: &Link, first: &Link) -> bool {
    let mut pairs = second.ends.iter().zip(first.ends.iter().rev());
    pairs.all(|(second, first)| second.interface.is_none() || second.interface == first.interface)
}

/// What `reverse` must say so that the second direction has `wanted` where the first has `forward`.
fn differences(wanted: &LinkOptions, forward: &LinkOptions) -> LinkOptions {
    fn differing<T: Default + PartialEq + Copy>(
        wanted: Option<T>,
        forward: Option<T>,
    ) -> Option<T> {
        (wanted != forward).then(|| wanted.unwrap_or_default())
    }
    LinkOptions {
        rate: differing(wanted.rate, forward.rate),
        delay: differing(wanted.delay, forward.delay),
        jitter: differing(wanted.jitter, forward.jitter),
        loss: differing(wanted.loss, forward.loss),
        duplicate: differing(wanted.duplicate, forward.duplicate),
        queue: differing(wanted.queue, forward.queue),
        ..LinkOptions::default()
    }
}
