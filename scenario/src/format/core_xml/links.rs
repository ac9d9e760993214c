//! `<links>`. An asymmetric link is two entries, one for each direction. The second is marked
//! `unidirectional`, and the first usually is.

use std::collections::{HashMap, HashSet};

use super::{Element, Reader, attribute, child, extras::Owner, hint, items};
use crate::{
    Address, End, Link, LinkOptions, NodeType, Path, Probability, Queue, Rate, Time, dialect,
};

impl Reader {
    pub(super) fn links(&mut self, root: Element) {
        // The links whose second direction may yet be given, by their nodes.
        let mut waiting: HashMap<[String; 2], Vec<usize>> = HashMap::new();
        for element in items(root, "links") {
            let sides = [("node1", "iface1"), ("node2", "iface2")];
            let [Some(a), Some(b)] = sides.map(|(node, iface)| self.end(element, node, iface))
            else {
                continue;
            };
            // A radio network's own settings stand in for its links', which older files repeat there.
            let is_air = |end: &End| dialect::is_air(*self.scenario.nodes[&end.node].kind);
            let settings = child(element, "options").filter(|_| !is_air(&a) && !is_air(&b));
            let options = settings.map(|settings| self.options(settings)).unwrap_or_default();
            let index = self.scenario.links.len();
            let mut link = Link { ends: [a, b], ..Link::default() };
            let [a, b] = link.ends.each_ref().map(|end| end.node.clone());
            if settings.and_then(|s| attribute(s, "unidirectional")) == Some("1") {
                let candidates = waiting.entry([b.clone(), a.clone()]).or_default();
                let links = &mut self.scenario.links;
                if let Some(at) = candidates.iter().rposition(|&i| mirrors(&link, &links[i])) {
                    let first = &mut links[candidates.remove(at)];
                    first.reverse = differences(options, first.options());
                    continue;
                }
                link.reverse = differences(LinkOptions::default(), options);
            }
            waiting.entry([a, b]).or_default().push(index);
            link.set_options(options);
            self.place(Path::link(index), element);
            self.note_extras(Owner::Link(index), element);
            for (side, (_, iface)) in sides.iter().enumerate() {
                child(element, iface).inspect(|iface| self.place(Path::end(index, side), *iface));
            }
            self.scenario.links.push(link);
        }
        self.forget_usual_port_numbers();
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

    fn end(&mut self, link: Element, node: &str, iface: &str) -> Option<End> {
        let id: u32 = self.required(link, node)?;
        let Some(name) = self.names.get(&id) else {
            self.error(link, format!("there is no node {id}"), "use the id of a device or network");
            return None;
        };
        let mut end = End::at(name.as_ref()?);
        let kind = *self.scenario.nodes[&end.node].kind;
        if let Some(iface) = child(link, iface).filter(|_| kind.runs_programs()) {
            let number = self.number::<u32>(iface, "id");
            end.interface =
                attribute(iface, "name").map(String::from).or(number.map(|id| format!("eth{id}")));
            end.number = number.filter(|&number| Some(number) != end.named_number());
            end.mac = self.parse(iface, "mac", |text| text.parse().map_err(hint));
            let addresses = [("ip4", "ip4_mask", "24"), ("ip6", "ip6_mask", "64")];
            let addresses = addresses.into_iter().filter_map(|(ip, mask, usual)| {
                let length = attribute(iface, mask).unwrap_or(usual);
                self.parse(iface, ip, |ip| {
                    format!("{ip}/{length}").parse::<Address>().map_err(hint)
                })
            });
            end.addresses = Some(addresses.collect());
        } else if !dialect::is_air(kind) {
            end.number = child(link, iface).and_then(|port| attribute(port, "id")?.parse().ok());
        }
        if kind == NodeType::Tunnel {
            // The address at a tunnel's end is the other machine's.
            let ip = |text: &str| text.parse().map_err(|_| "write an IPv4 address".into());
            let remote = child(link, iface).and_then(|iface| self.parse(iface, "ip4", ip));
            let key = child(link, "options").and_then(|options| self.number(options, "key"));
            let tunnel = &mut self.scenario.nodes[&end.node];
            (tunnel.remote, tunnel.key) = (tunnel.remote.or(remote), tunnel.key.or(key));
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
        let (delay, jitter) = (time("delay"), time("jitter"));
        let mut chance =
            |name| self.quantity(element, name, "%").filter(|&p| p != Probability::NEVER);
        let (loss, duplicate) = (chance("loss"), chance("dup"));
        let rate = self.number(element, "bandwidth").filter(|&bits| bits != 0);
        let queue =
            self.number(element, "buffer").filter(|&packets| packets != 0).map(Queue::Packets);
        LinkOptions {
            rate: rate.map(Rate::from_bits_per_second),
            delay,
            jitter,
            loss,
            duplicate,
            queue,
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
fn differences(wanted: LinkOptions, forward: LinkOptions) -> LinkOptions {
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
