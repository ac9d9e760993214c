//! Changing a session. Every change is an edit of its scenario, which the planner carries out.

use api::{EditOptions, LinkEdit, NewNode, NodeEdit};
use scenario::{Link, LinkId, Node, NodeType, RadioPair, Scenario, core_compat::CoreOptionsChange};

use super::{Session, Snapshot};
use crate::{Error, Result, events::Applied};

impl Session {
    /// Makes the session match `scenario`, touching only what differs.
    pub fn apply(&self, scenario: Scenario, options: EditOptions) -> Result<Applied> {
        self.apply_if(|_| true, scenario, options).map(|applied| applied.expect("it is as read"))
    }

    /// Like [`Session::apply`], but only if the session `is_as_read` when its turn comes.
    pub fn apply_if(
        &self,
        is_as_read: impl FnOnce(&Snapshot) -> bool + Send + 'static,
        mut scenario: Scenario,
        options: EditOptions,
    ) -> Result<Option<Applied>> {
        scenario.add_default_control(&self.shared.settings.default_control);
        self.change(move |runner| {
            let may = is_as_read(&runner.snapshot());
            may.then(|| runner.apply(scenario, options)).transpose()
        })
    }

    /// Adds a node.
    pub fn add_node(
        &self,
        NewNode { name, node }: NewNode,
        options: EditOptions,
    ) -> Result<Applied> {
        self.change(move |runner| runner.add_node(name, node, options))
    }

    /// Removes a node, with its links and whatever else names it.
    pub fn delete_node(&self, name: String, options: EditOptions) -> Result<Applied> {
        self.edit(options, move |scenario| {
            if !scenario.nodes.contains_key(&name) {
                return Err(Error::no_node(&name, scenario));
            }
            scenario.remove_node(&name);
            Ok(())
        })
    }

    /// Changes some of a node's settings.
    pub fn edit_node(&self, name: String, edit: NodeEdit, options: EditOptions) -> Result<Applied> {
        self.edit(options, move |scenario| {
            let Some(node) = scenario.nodes.get_mut(&name) else {
                return Err(Error::no_node(&name, scenario));
            };
            node.stp = edit.stp.unwrap_or(node.stp);
            node.stp_priority = edit.stp_priority.or(node.stp_priority.filter(|_| node.stp));
            let has_tree = node.stp;
            node.radio = edit.radio.or(&node.radio);
            // A network has its rate beside its `radio`.
            if node.has_physical_layer() && node.kind != NodeType::Emane {
                node.rate = node.radio.rate.take().or(node.rate);
            }
            node.jammer = edit.jammer.or(node.jammer.filter(|_| !edit.remove_jammer));
            node.sysctl.extend(edit.sysctl);
            node.sysctl.retain(|_, value| !value.0.is_empty());
            let ends = scenario.links.iter_mut().flat_map(|link| &mut link.ends);
            for end in ends.filter(|end| !has_tree && end.node == name) {
                end.stp_cost = None;
            }
            Ok(())
        })
    }

    /// Lets `change` at the node called `name`, as CORE's clients do.
    pub fn change_node(
        &self,
        name: String,
        change: impl FnOnce(&mut Node) -> Result<()> + Send + 'static,
    ) -> Result<Applied> {
        self.edit(EditOptions::DRAFT, move |scenario| match scenario.nodes.get_mut(&name) {
            Some(node) => change(node),
            None => Err(Error::no_node(&name, scenario)),
        })
    }

    /// Adds a link.
    pub fn add_link(&self, link: Link, options: EditOptions) -> Result<Applied> {
        self.change(move |runner| runner.add_link(link, options))
    }

    /// Changes some of a link's settings.
    pub fn change_link(&self, id: LinkId, edit: LinkEdit, options: EditOptions) -> Result<Applied> {
        self.change(move |runner| {
            runner.change_link(id, options, |link, defaults| {
                let side = |place: &String| link.side_at(place).map_err(Error::InvalidArgument);
                link.change(&edit.set, edit.from.as_ref().map(side).transpose()?, &defaults);
                link.down = edit.down.unwrap_or(link.down);
                link.cost = edit.cost.or(link.cost);
                link.radio = edit.radio.or(&link.radio);
                for port in edit.ports {
                    let side = link.side_at(&port.at).map_err(Error::InvalidArgument)?;
                    port.apply(&mut link.ends[side]);
                }
                Ok(())
            })
        })
    }

    /// Gives a link CORE's options, for what the end `sender` sends or with `None` both ways.
    pub fn set_core_options(
        &self,
        id: LinkId,
        core_options: CoreOptionsChange,
        sender: Option<usize>,
    ) -> Result<Applied> {
        self.change(move |runner| {
            runner.change_link(id, EditOptions::DRAFT, |link, defaults| {
                link.set_core_options(core_options, sender, &defaults)
                    .map_err(|why| Error::InvalidArgument(why.to_string()))
            })
        })
    }

    /// Removes a link, with the timeline's entries and the radio pairs that need it.
    pub fn delete_link(&self, id: LinkId, options: EditOptions) -> Result<Applied> {
        self.edit(options, move |scenario| {
            let position = scenario.links.iter().position(|link| link.id == Some(id));
            position.map(|index| scenario.remove_link(index)).ok_or(Error::NoLink(id))
        })
    }

    /// Says what holds between two nodes of the radio network `name`, in place of what did.
    pub fn set_pair(&self, name: String, pair: RadioPair, options: EditOptions) -> Result<Applied> {
        self.edit(options, move |scenario| {
            if let Some(absent) =
                pair.nodes.iter().chain([&name]).find(|n| !scenario.nodes.contains_key(*n))
            {
                return Err(Error::no_node(absent, scenario));
            }
            let node = &mut scenario.nodes[&name];
            if !node.kind.is_radio() {
                return Err(Error::InvalidArgument(format!("{name} is not a radio network")));
            }
            let at = node.pairs.iter().position(|other| other.joins(&pair.nodes));
            let place = at.map_or(node.pairs.len()..node.pairs.len(), |at| at..at + 1);
            node.pairs.splice(place, (!pair.is_empty()).then_some(pair));
            Ok(())
        })
    }

    /// Makes any change to the scenario.
    pub fn edit(
        &self,
        options: EditOptions,
        edit: impl FnOnce(&mut Scenario) -> Result<()> + Send + 'static,
    ) -> Result<Applied> {
        self.change(move |runner| runner.edit(options, edit))
    }
}
