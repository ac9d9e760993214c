//! Whether the host, as it is now, can give a network what it needs.

use planner::{Key, Layout, Outside, Resource};
use scenario::{Flow, NodeId, Path, Problem, Scenario};

use super::{
    CompiledScenario,
    host_limits::Needs,
    places::place_of,
    privileges::{denial, foreign_binds},
};
use crate::{
    Error, Result,
    executor::{amounts, refusal},
};

impl CompiledScenario {
    /// Refuses the network if it has an error, or the host cannot give it what it lacks of `running`.
    pub(crate) fn check_host(&self, running: &Layout) -> Result<()> {
        let mut problems = self.warnings.clone();
        // Until it is known which machine has which resource, each will check its own as it starts.
        if self.awaits_placing {
            return if problems.iter().any(Problem::is_error) {
                Err(Error::InvalidScenario(problems))
            } else {
                Ok(())
            };
        }
        problems.extend(self.denials());
        if !problems.iter().any(Problem::is_error) {
            problems
                .extend(self.needs.shortages(Needs::default().with(running.resources().values())));
        }
        let held: Vec<Claim> = running.resources().values().filter_map(claim).collect();
        for resource in self
            .layout
            .resources()
            .values()
            .filter(|resource| claim(resource).is_some_and(|claim| !held.contains(&claim)))
        {
            problems.extend(refusal(resource)?.map(|(message, hint)| {
                Problem::error(place_of(&self.network, resource), message, hint)
            }));
        }
        problems.extend(self.taken_names(running));
        if problems.iter().any(Problem::is_error) {
            Err(Error::InvalidScenario(problems))
        } else {
            Ok(())
        }
    }

    /// An error for the first part of each kind that this process may not make.
    fn denials(&self) -> Vec<Problem> {
        let mut problems = Vec::new();
        let mut seen = std::collections::HashSet::new();
        for resource in self.layout.resources().values() {
            if let Some((what, hint)) = denial(resource).filter(|(what, _)| seen.insert(*what)) {
                let message = format!("{what} needs root");
                problems.push(Problem::error(place_of(&self.network, resource), message, hint));
            }
            problems.extend(foreign_binds(resource).map(|source| {
                let message =
                    format!("{} belongs to another user, and cannot be bound", source.display());
                Problem::error(
                    place_of(&self.network, resource).join("binds"),
                    message,
                    "bind a copy of your own",
                )
            }));
            let Resource::Node { settings, .. } = resource else { continue };
            for (controller, _) in
                amounts(settings.limits).into_iter().filter(|(_, most)| most.is_some())
            {
                let missing =
                    seen.insert(controller.name()).then(|| controller.base().err()).flatten();
                problems.extend(missing.map(|why| {
                    Problem::error(
                        place_of(&self.network, resource).join("limits"),
                        why.to_string(),
                        "see to that, or remove the limit",
                    )
                }));
            }
        }
        problems
    }

    /// An error for each new interface of a physical node whose name the machine has already.
    fn taken_names(&self, running: &Layout) -> Vec<Problem> {
        let is_physical = |node: &NodeId| matches!(self.layout.resources().get(&Key::Node(*node)), Some(Resource::Node { settings, .. }) if settings.is_physical);
        let taken = |(key, resource): (&Key, &Resource)| match resource {
            Resource::NodeVeth { node, name, .. }
                if is_physical(node)
                    && !running.resources().contains_key(key)
                    && nix::net::if_::if_nametoindex(name.as_str()).is_ok() =>
            {
                let path =
                    Path::node(&self.network.nodes()[self.network.node_index_by_id(*node)?].name);
                Some(Problem::error(
                    path,
                    format!("the machine has an interface `{name}` already"),
                    "give the link's end another `interface`",
                ))
            }
            _ => None,
        };
        self.layout.resources().iter().filter_map(taken).collect()
    }
}

/// An error for the first flow that asks for each congestion control which this kernel lacks.
pub(super) fn missing_congestion_controls(scenario: &Scenario) -> Vec<Problem> {
    let mut seen = std::collections::HashSet::new();
    let check = |(index, flow): (usize, &Flow)| {
        let name = flow.congestion.clone().filter(|name| seen.insert(name.clone()))?;
        let error = traffic::check_congestion_control(&name).err()?;
        let hint = format!("choose another, or run `modprobe tcp_{name}` on the host");
        Some(Problem::error(
            Path::to("flows").join(index).join("congestion"),
            error.to_string(),
            hint,
        ))
    };
    scenario.flows.iter().enumerate().filter_map(check).collect()
}

/// What a resource takes of the host's.
#[derive(PartialEq)]
enum Claim<'a> {
    Outside(&'a Outside),
    Control(u8),
}

fn claim(resource: &Resource) -> Option<Claim<'_>> {
    match resource {
        Resource::Outside { to, .. } => Some(Claim::Outside(to)),
        Resource::Control { control, .. } => Some(Claim::Control(control.number)),
        _ => None,
    }
}
