//! Where every node is, and which radios are in contact.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::{
    Added, LinkId, Network, NodeId, Position, Probability, radio::Field, spectrum::SignalField,
};

/// Two radios that hear each other, by their links, the lower number first.
pub type Contact = [LinkId; 2];

/// The nodes of a network at one moment.
#[derive(Debug, Clone, Default)]
pub struct Space {
    positions: HashMap<NodeId, Position>,
    /// One for each of [`Network::radios`].
    fields: Vec<AnyField>,
    /// Each node's radios that are up.
    radios: HashMap<NodeId, Vec<u32>>,
    hearing: BTreeMap<u32, Hearing>,
}

#[derive(Debug, Clone)]
struct Hearing {
    field: usize,
    /// In order.
    neighbours: Vec<u32>,
}

impl Space {
    /// The nodes of `network` where the scenario has them, except those that are `elsewhere`.
    pub fn new(network: &Network, elsewhere: impl Fn(NodeId) -> Option<Position>) -> Self {
        let nodes = network.nodes().iter().zip(network.scenario().nodes.values());
        let positions = nodes
            .map(|(resolved_node, node)| {
                (resolved_node.id, elsewhere(resolved_node.id).or(node.position))
            })
            .map(|(id, position)| (id, position.unwrap_or_default()));
        let mut space = Self { positions: positions.collect(), ..Self::default() };
        for radio in network.radios() {
            let mut field = if radio.has_physical_layer {
                AnyField::BySignal(SignalField::new(network.spectrum().clone()))
            } else {
                let mut field = Field::new(radio.settings.coverage);
                for (pair, exception) in &radio.exceptions {
                    field.force(pair.map(|link| network.links()[link].id.0), exception.linked);
                }
                AnyField::ByRange(field)
            };
            let links = || radio.links.iter().map(|&link| &network.links()[link]).filter(|w| w.up);
            for (link, member) in links().filter_map(|link| Some((link, link.member()?))) {
                let node = network.nodes()[member.node_index].id;
                field.place(link.id.0, space.positions[&node]);
                space.radios.entry(node).or_default().push(link.id.0);
            }
            for link in links() {
                let neighbours = field.neighbours(link.id.0);
                space.hearing.insert(link.id.0, Hearing { field: space.fields.len(), neighbours });
            }
            space.fields.push(field);
        }
        space
    }

    /// Takes in what `network` has grown by. Gives each contact that has begun, in order.
    pub fn grow(&mut self, network: &Network, added: Added) -> Vec<Contact> {
        match added {
            Added::Node(index) => {
                let position = network.scenario().nodes[index].position.unwrap_or_default();
                self.positions.insert(network.nodes()[index].id, position);
                let radios = &network.radios()[self.fields.len()..];
                let fields = radios.iter().map(|radio| Field::new(radio.settings.coverage));
                self.fields.extend(fields.map(AnyField::ByRange));
                Vec::new()
            }
            Added::Link(index) => {
                let link = &network.links()[index];
                let radio = link.member().zip(network.radio_index(link)).filter(|_| link.up);
                let Some((member, field)) = radio else { return Vec::new() };
                let node = network.nodes()[member.node_index].id;
                self.radios.entry(node).or_default().push(link.id.0);
                self.hearing.insert(link.id.0, Hearing { field, neighbours: Vec::new() });
                let changes = self.shift(&[(node, self.positions[&node])]);
                changes.into_iter().map(|(contact, _)| contact).collect()
            }
        }
    }

    /// Where a node is.
    pub fn position(&self, node: NodeId) -> Option<Position> {
        self.positions.get(&node).copied()
    }

    /// Whether moving the node can change any contact.
    pub fn has_radio(&self, node: NodeId) -> bool {
        self.radios.contains_key(&node)
    }

    /// Moves nodes, all at once. Gives each contact that has begun (`true`) or ended, in order.
    pub fn shift(&mut self, moves: &[(NodeId, Position)]) -> Vec<(Contact, bool)> {
        let mut moved = BTreeSet::new();
        for &(node, position) in moves {
            self.positions.entry(node).and_modify(|old| *old = position);
            for &radio in self.radios.get(&node).into_iter().flatten() {
                self.fields[self.hearing[&radio].field].place(radio, position);
                moved.insert(radio);
            }
        }
        let mut changes = Vec::new();
        for radio in moved {
            let Some(own) = self.hearing.get_mut(&radio) else { continue };
            let new = self.fields[own.field].neighbours(radio);
            if new == own.neighbours {
                continue;
            }
            let old = std::mem::replace(&mut own.neighbours, new.clone());
            for (these, those, linked) in [(&old, &new, false), (&new, &old, true)] {
                for &other in these.iter().filter(|other| those.binary_search(other).is_err()) {
                    changes.push(([radio.min(other), radio.max(other)].map(LinkId), linked));
                    self.hearing.entry(other).and_modify(|theirs| theirs.toggle(radio));
                }
            }
        }
        changes.sort_unstable();
        changes
    }

    /// The radios that hear the one on `link`, in order.
    pub fn neighbours(&self, link: LinkId) -> impl Iterator<Item = LinkId> {
        self.hearing.get(&link.0).into_iter().flat_map(|own| &own.neighbours).map(|&n| LinkId(n))
    }

    /// Every contact, in order.
    pub fn contacts(&self) -> impl Iterator<Item = Contact> {
        self.hearing.iter().flat_map(|(&radio, own)| {
            let higher = own.neighbours.iter().filter(move |&&other| other > radio);
            higher.map(move |&other| [radio, other].map(LinkId))
        })
    }

    /// The network's loss between two radios, if they hear each other.
    pub fn loss(&self, [a, b]: Contact) -> Option<Probability> {
        match &self.fields[self.hearing.get(&a.0)?.field] {
            AnyField::ByRange(field) => field.loss(a.0, b.0),
            AnyField::BySignal(field) => field.loss(a.0, b.0),
        }
    }

    /// What [`SignalField::budget`] says of two radios, if they have a physical layer.
    pub fn budget(&self, [a, b]: Contact) -> Option<(f64, [[f64; 2]; 2])> {
        match &self.fields[self.hearing.get(&a.0)?.field] {
            AnyField::ByRange(_) => None,
            AnyField::BySignal(field) => field.budget([a.0, b.0]),
        }
    }
}

impl Hearing {
    fn toggle(&mut self, radio: u32) {
        match self.neighbours.binary_search(&radio) {
            Ok(at) => drop(self.neighbours.remove(at)),
            Err(at) => self.neighbours.insert(at, radio),
        }
    }
}

/// The radios of one network.
#[derive(Debug, Clone)]
enum AnyField {
    ByRange(Field),
    BySignal(SignalField),
}

impl AnyField {
    fn place(&mut self, radio: u32, position: Position) {
        match self {
            Self::ByRange(field) => field.place(radio, position),
            Self::BySignal(field) => field.place(radio, position),
        }
    }

    fn neighbours(&self, radio: u32) -> Vec<u32> {
        match self {
            Self::ByRange(field) => {
                field.neighbours(radio).into_iter().map(|(other, _)| other).collect()
            }
            Self::BySignal(field) => field.neighbours(radio),
        }
    }
}
