//! Older files, put into CORE 9's terms. Each element made here has the offset of what it was made
//! from, so findings are at the user's own lines.

mod nmf;
mod plans;
mod shared;
mod utm;

use std::collections::{BTreeMap, HashSet};

use indexmap::IndexMap;

use super::{Element, Notes, PASSED_OVER, Tag, configuration, interpret, tag};
use crate::reader::{Finding, Reading};

/// What CORE 7 renamed.
const RENAMED: [(&str, &str); 5] = [
    ("node_one", "node1"),
    ("node_two", "node2"),
    ("interface_one", "iface1"),
    ("interface_two", "iface2"),
    ("per", "loss"),
];

/// `root` in CORE 9's terms, if it is from before CORE 5.2.
pub(super) fn translate(root: Element) -> Option<Draft> {
    let has =
        |names: &[&str]| root.children.iter().any(|own| names.iter().any(|name| own.is(name)));
    let mut draft = Draft::default();
    if has(&["NetworkPlan"]) {
        plans::translate(root, &mut draft);
    } else if has(&["network", "host", "router", "sessionconfig", "defaultservices"]) {
        nmf::translate(root, &mut draft);
    } else {
        return None;
    }
    draft.notes.unread(root);
    Some(draft)
}

/// `root` with the names that its links have had since CORE 7.
pub(super) fn renamed(mut root: Tag) -> Tag {
    fn rename(element: &mut Tag) {
        let names =
            element.attributes.iter_mut().map(|own| &mut own.name).chain([&mut element.name]);
        for name in names {
            if let Some(&(_, new)) = RENAMED.iter().find(|(old, _)| name == old) {
                *name = new.into();
            }
        }
        element.children.iter_mut().for_each(rename);
    }
    let switches = unsaved_switches(&root);
    root.children.iter_mut().filter(|list| list.is("links")).for_each(rename);
    root.list("networks", switches)
}

/// CORE 5.2 did not save a switch that hung from another, though it saved that switch's links.
fn unsaved_switches(root: Element) -> Vec<Tag> {
    let nodes = root.items("devices").chain(root.items("networks"));
    let known: HashSet<&str> = nodes.filter_map(|node| node.get("id")).collect();
    let mut links: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for link in root.items("links") {
        for (node, interface) in [("node_one", "interface_one"), ("node_two", "interface_two")] {
            let id =
                link.get(node).filter(|id| !known.contains(id) && link.child(interface).is_none());
            if let Some(id) = id {
                links.entry(id).or_default().push(link.offset);
            }
        }
    }
    let switch = |(id, offsets): (&str, Vec<usize>)| {
        Some(
            tag("network")
                .with("id", id)
                .with("type", "SWITCH")
                .with("unsaved", 1)
                .at(*offsets.get(..2)?.first()?),
        )
    };
    links.into_iter().filter_map(switch).collect()
}

/// One end of a link.
#[derive(Default)]
pub(crate) struct Side<'a> {
    pub node: u32,
    pub offset: usize,
    pub interface: Option<&'a str>,
    pub mac: Option<String>,
    /// Each with its offset.
    pub addresses: Vec<(&'a str, usize)>,
}

impl Side<'_> {
    fn interface(&self, name: &'static str) -> Option<Tag> {
        let address = |&(text, offset): &(&str, usize)| {
            let usual = if text.contains('/') {
                ""
            } else if text.contains(':') {
                "/64"
            } else {
                "/24"
            };
            tag("address").with("address", format!("{text}{usual}")).at(offset)
        };
        let own = tag(name).with("name", self.interface?).maybe("mac", self.mac.as_ref());
        Some(own.holding(self.addresses.iter().map(address)).at(self.offset))
    }
}

/// A CORE 9 document in the making.
#[derive(Default)]
pub(crate) struct Draft {
    lists: IndexMap<&'static str, Vec<Tag>>,
    pub origin: Option<Tag>,
    notes: Notes,
}

impl Draft {
    /// Adds `item` to the top-level list called `list`.
    pub(crate) fn add(&mut self, list: &'static str, item: Tag) {
        self.lists.entry(list).or_default().push(item);
    }

    pub(crate) fn warn(
        &mut self,
        offset: usize,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) {
        self.notes.warn(offset, message, hint);
    }

    /// Warns that what `message` is about is left out.
    pub(crate) fn pass_over(&mut self, offset: usize, message: impl Into<String>) {
        self.warn(offset, message, PASSED_OVER);
    }

    pub(crate) fn keep(&mut self, key: impl ToString, value: impl ToString) {
        self.add("session_metadata", configuration((key, value)));
    }

    /// Adds a device, or with the word for its type a network.
    pub(crate) fn node(&mut self, node: Tag, network: Option<&str>) {
        self.add(
            if network.is_some() { "networks" } else { "devices" },
            node.maybe("type", network),
        );
    }

    /// Adds `link`, with the options of both directions, or of what the first end sends and `reverse`.
    pub(crate) fn link(
        &mut self,
        link: Tag,
        [a, b]: [Side; 2],
        options: Tag,
        reverse: Option<Tag>,
    ) {
        let offset = link.offset;
        let is_one_way = u8::from(reverse.is_some());
        let entry = |link: Tag, a: &Side, b: &Side, options: Tag| {
            let link = link.with("node1", a.node).with("node2", b.node);
            link.holding([options.with("unidirectional", is_one_way)]).at(offset)
        };
        self.add(
            "links",
            entry(link, &a, &b, options)
                .holding(a.interface("iface1"))
                .holding(b.interface("iface2")),
        );
        if let Some(reverse) = reverse {
            self.add("links", entry(tag("link"), &b, &a, reverse));
        }
    }

    /// Adds the `settings` that a node has for a radio, mobility or EMANE `model`.
    pub(crate) fn model(
        &mut self,
        node: u32,
        interface: Option<&str>,
        model: &str,
        settings: Vec<Tag>,
        offset: usize,
    ) {
        let own = |name| tag(name).with("node", node).with("model", model);
        if model.starts_with("emane") {
            let number = interface.map(|name| name.trim_start_matches("eth"));
            // CORE takes a setting from any part.
            let own = own("emane_configuration").maybe("iface", number).list("mac", settings);
            self.add("emane_configurations", own.at(offset));
        } else {
            self.add(
                "mobility_configurations",
                own("mobility_configuration").holding(settings).at(offset),
            );
        }
    }

    /// What it means.
    pub(crate) fn read(self) -> Result<Reading, Vec<Finding>> {
        let lists = self.lists.into_iter().map(|(name, items)| tag(name).holding(items));
        interpret(&tag("scenario").holding(lists).holding(self.origin), self.notes)
    }
}
