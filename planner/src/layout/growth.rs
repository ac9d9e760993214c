//! The parts of one more node or link, without laying out the rest again.

use scenario::{Added, Network, Routing};

use super::{Abilities, Layout, Switches};
use crate::{Key, Part};

impl Layout {
    /// The parts that this layout gains or changes now that `network` has grown by `added`, for
    /// [`Layout::update`]. `None` if that takes [`Layout::of`].
    pub fn growth(&self, network: &Network, abilities: &Abilities, added: Added) -> Option<Self> {
        let (mut new, mut switches) = (Self::default(), Switches::default());
        match added {
            Added::Node(index) => {
                let station = &network.stations()[index];
                new.station(network, index, abilities, &mut switches);
                for control in &network.scenario().control {
                    new.control_cable(control, station, &mut switches);
                }
                let radio = network.radios().last().filter(|radio| radio.id == station.id);
                radio.inspect(|radio| new.air(network, radio));
            }
            Added::Link(index) => {
                let wire = &network.wires()[index];
                if network.scenario().routing == Routing::Computed
                    || self.may_be_slow(network, wire)
                {
                    return None;
                }

                new.link(network, wire, abilities, None, &mut switches);
                for end in wire.ends.iter().filter(|end| end.interface.is_some()) {
                    new.station(network, end.station, abilities, &mut switches);
                }
                let Part::Names(names) = self.parts.get(&Key::Names)? else { return None };
                new.insert(Part::Names([names, &*network.host_names_on(wire)].concat().into()));
            }
        }
        switches.build_onto(self, &mut new).then_some(new)
    }

    /// Those of its parts that `changes` would replace.
    pub fn replaced_by(&self, changes: &Self) -> Self {
        let own = |key: &Key| Some((*key, self.parts.get(key)?.clone()));
        let parts = changes.parts.keys().filter_map(own).collect();
        Self { parts, ..Self::default() }
    }
}
