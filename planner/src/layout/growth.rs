//! The parts of one more node or link, without laying out the rest again.

use scenario::{Added, Network, Routing};

use super::{Capabilities, Layout, Switches};
use crate::{Key, Resource};

impl Layout {
    /// The resources that this layout gains or changes now that `network` has grown by `added`, for
    /// [`Layout::update`]. `None` if that takes [`Layout::of`].
    pub fn growth(
        &self,
        network: &Network,
        capabilities: &Capabilities,
        added: Added,
    ) -> Option<Self> {
        let mut new = Self::default();
        let mut switches = Switches::default();
        match added {
            Added::Node(index) => {
                let node = &network.nodes()[index];
                new.node(network, index, capabilities, &mut switches);
                for control in &network.scenario().control {
                    new.control_veth(control, node, &mut switches);
                }
                let radio = network.radios().last().filter(|radio| radio.id == node.id);
                if let Some(radio) = radio {
                    new.air(network, radio);
                }
            }
            Added::Link(index) => {
                let link = &network.links()[index];
                if network.scenario().routing == Routing::Computed
                    || self.may_be_slow(network, link)
                {
                    return None;
                }

                new.link(network, link, capabilities, None, &mut switches);
                for end in link.ends.iter().filter(|end| end.interface.is_some()) {
                    new.node(network, end.node_index, capabilities, &mut switches);
                }
                let Resource::Names(names) = self.resources.get(&Key::Names)? else { return None };
                new.insert(Resource::Names([names, &*network.host_names_on(link)].concat().into()));
            }
        }
        switches.build_onto(self, &mut new).then_some(new)
    }

    /// Those of its resources that `changes` would replace.
    pub fn replaced_by(&self, changes: &Self) -> Self {
        let own = |key: &Key| Some((*key, self.resources.get(key)?.clone()));
        let resources = changes.resources.keys().filter_map(own).collect();
        Self { resources, ..Self::default() }
    }
}
