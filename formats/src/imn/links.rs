//! `link` entries. A link names only its nodes, and each node says which interface faces which peer.

use std::collections::{HashMap, HashSet, VecDeque};

use scenario::Mac;

use super::{Entry, Fields, nodes::Nodes};
use crate::{
    core_xml::{Draft, Side, tag},
    reader::Finding,
};

const KEYS: &str = "nodes mirror color width bandwidth delay jitter ber duplicate";
/// The name of each option here, and in CORE 9. `ber` is the percentage of packets lost.
const OPTIONS: [(&str, &str); 5] = [
    ("bandwidth", "bandwidth"),
    ("delay", "delay"),
    ("jitter", "jitter"),
    ("ber", "loss"),
    ("duplicate", "dup"),
];
/// The GUI counted from here, in the order of the links, for interfaces with no address of their own.
const FIRST_MAC: u32 = 0xaa_0000;

struct Wiring<'a> {
    nodes: &'a Nodes<'a>,
    /// The interfaces that have no link yet, by their node and its peer.
    free: HashMap<[&'a str; 2], VecDeque<&'a str>>,
    next_mac: u32,
}

pub(super) fn translate<'a>(
    entries: impl Iterator<Item = &'a Entry<'a>>,
    nodes: &'a Nodes<'a>,
    first_mac: u32,
    draft: &mut Draft,
) -> Result<(), Finding> {
    let mut wiring =
        Wiring { nodes, free: HashMap::new(), next_mac: FIRST_MAC.wrapping_add(first_mac) };
    for (name, node) in nodes {
        for (interface, peer) in &node.peers {
            wiring.free.entry([name, peer]).or_default().push_back(interface);
        }
    }
    let mut stubs = HashSet::new();
    for entry in entries {
        let fields = Fields::of(&entry.body)?;
        fields.warn_of_others(KEYS, draft);
        let names: Vec<&str> =
            fields.word("nodes").iter().flat_map(|own| own.raw.split_whitespace()).collect();
        let Some(ends) = <[&str; 2]>::try_from(names).ok().and_then(|names| wiring.ends(names))
        else {
            draft.pass_over(
                entry.offset,
                format!("link {} is not between two nodes that are there", entry.name),
            );
            continue;
        };
        // A link between canvases has an entry on each.
        let [a, b] = ends.map(|[_, faced]| faced);
        if nodes[a].kind() == "pseudo" && !stubs.insert([a.min(b), a.max(b)]) {
            continue;
        }
        let mut options = [tag("options"), tag("options")];
        let mut is_one_way = false;
        for (then, now) in OPTIONS {
            let values = fields.word(then).map(|own| own.words()).transpose()?.unwrap_or_default();
            is_one_way |= values.len() > 1;
            let mut values = values.iter();
            options = options.map(|own| own.maybe(now, values.next().map(|value| &value.text)));
        }
        let link =
            tag("link").maybe("color", fields.text("color")).maybe("width", fields.text("width"));
        let [forward, reverse] = options;
        draft.link(
            link.at(entry.offset),
            ends.map(|end| wiring.side(end)),
            forward,
            is_one_way.then_some(reverse),
        );
    }
    wiring.warn_of_unlinked(draft);
    Ok(())
}

impl<'a> Wiring<'a> {
    /// For each end, its node and the entry that its interface faces. Where a link leaves a canvas,
    /// that is a `pseudo` node, whose `mirror` faces the other end.
    fn ends(&self, [a, b]: [&'a str; 2]) -> Option<[[&'a str; 2]; 2]> {
        let end = |own: &'a str, faced: &'a str| {
            let node = self.nodes.get(own)?;
            if node.kind() != "pseudo" {
                return Some([own, faced]);
            }
            let mirror = node.fields.text("mirror")?;
            let beyond = self.nodes.get(mirror)?.peers.first()?.1;
            (self.nodes.get(beyond)?.kind() != "pseudo").then_some([beyond, mirror])
        };
        Some([end(a, b)?, end(b, a)?])
    }

    fn side(&mut self, end: [&'a str; 2]) -> Side<'a> {
        let node = &self.nodes[end[0]];
        let name = self.free.get_mut(&end).and_then(VecDeque::pop_front);
        let mut side = Side { node: node.id, offset: node.offset, ..Side::default() };
        if node.network().is_none() {
            let own = name.and_then(|name| node.config.interfaces.get(name));
            side.interface = name;
            side.mac = Some(
                own.and_then(|own| own.mac).map_or_else(|| self.mac().to_string(), String::from),
            );
            (side.offset, side.addresses) =
                own.map_or((node.offset, Vec::new()), |own| (own.offset, own.addresses.clone()));
        }
        side
    }

    fn mac(&mut self) -> Mac {
        let [a, b, c, d] = self.next_mac.to_be_bytes();
        self.next_mac = self.next_mac.wrapping_add(1);
        Mac([0, 0, a, b, c, d])
    }

    fn warn_of_unlinked(&self, draft: &mut Draft) {
        let unused: HashSet<[&str; 2]> = self
            .free
            .iter()
            .flat_map(|([node, _], all)| all.iter().map(|own| [*node, *own]))
            .collect();
        for (entry, node) in self.nodes.iter().filter(|(_, node)| node.network().is_none()) {
            let facing: HashSet<&str> = node.peers.iter().map(|own| own.0).collect();
            for (name, own) in node
                .config
                .interfaces
                .iter()
                .filter(|(name, own)| !own.addresses.is_empty() && !name.starts_with("lo"))
            {
                if !facing.contains(name) || unused.contains(&[*entry, *name]) {
                    draft.pass_over(own.offset, format!("{name} has no link"));
                }
            }
        }
    }
}
