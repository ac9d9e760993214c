//! Changing a session. Every change is an edit of its scenario, which the planner carries out.

use scenario::{Link, LinkId, Scenario, did_you_mean};

use super::{Job, Session};
use crate::{
    Error, Result,
    api::{Applied, EditOptions, LinkEdit, NewNode},
};

impl Session {
    /// Makes the session match `scenario`, touching only what differs.
    pub fn apply(&self, mut scenario: Scenario, options: EditOptions) -> Result<Applied> {
        super::add_usual_control(&mut scenario, &self.shared.identity.config.control);
        self.edit(options, |current| {
            *current = scenario;
            Ok(())
        })
    }

    /// Adds a node.
    pub fn add_node(
        &self,
        NewNode { name, node }: NewNode,
        options: EditOptions,
    ) -> Result<Applied> {
        self.edit(options, move |scenario| match scenario.nodes.insert(name.clone(), node) {
            Some(_) => Err(Error::Conflict(format!("there is a node `{name}` already"))),
            None => Ok(()),
        })
    }

    /// Removes a node, with its links and the checks that name it.
    pub fn delete_node(&self, name: String, options: EditOptions) -> Result<Applied> {
        self.edit(options, move |scenario| {
            if !scenario.nodes.contains_key(&name) {
                return Err(no_node(&name, scenario));
            }
            scenario.remove_node(&name);
            Ok(())
        })
    }

    /// Adds a link.
    pub fn add_link(&self, link: Link, options: EditOptions) -> Result<Applied> {
        self.edit(options, |scenario| {
            scenario.links.push(link);
            Ok(())
        })
    }

    /// Changes some of a link's settings.
    pub fn change_link(&self, id: LinkId, edit: LinkEdit, options: EditOptions) -> Result<Applied> {
        self.edit(options, move |scenario| {
            let (index, defaults) = (position(scenario, id)?, scenario.link_defaults());
            let link = &mut scenario.links[index];
            let side = |name: &String| {
                let side = link.ends.iter().position(|end| end.node == *name);
                side.ok_or_else(|| {
                    Error::BadRequest(format!("`{name}` is not an end of link {}", id.0))
                })
            };
            link.change(edit.set, edit.from.as_ref().map(side).transpose()?, defaults);
            (link.down, link.cost) = (edit.down.unwrap_or(link.down), edit.cost.or(link.cost));
            Ok(())
        })
    }

    /// Removes a link.
    pub fn delete_link(&self, id: LinkId, options: EditOptions) -> Result<Applied> {
        self.edit(options, move |scenario| {
            position(scenario, id).map(|index| drop(scenario.links.remove(index)))
        })
    }

    fn edit(
        &self,
        options: EditOptions,
        edit: impl FnOnce(&mut Scenario) -> Result<()> + Send + 'static,
    ) -> Result<Applied> {
        self.command(Job::Edit, move |runner| runner.edit(options, edit))
    }
}

pub(super) fn no_node(name: &str, scenario: &Scenario) -> Error {
    Error::NotFound(format!(
        "there is no node `{name}`; {}",
        did_you_mean(name, scenario.nodes.keys().map(String::as_str))
    ))
}

/// Where the link numbered `id` is in the scenario's list.
pub(super) fn position(scenario: &Scenario, id: LinkId) -> Result<usize> {
    let position = scenario.links.iter().position(|link| link.id == Some(id));
    position.ok_or_else(|| Error::NotFound(format!("there is no link {}", id.0)))
}
