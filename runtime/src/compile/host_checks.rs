//! Whether the host, as it is now, can give a network what it needs.

use std::{fs::File, os::unix::fs::MetadataExt};

use kernel::rootless;
use planner::{Container, Device, Files, Key, Layout, Outside, Resource};
use scenario::{Flow, ImageFile, NodeId, Path, Problem, Scenario};

use super::{CompiledScenario, host_limits::Needs};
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
            problems.extend(
                refusal(resource)?
                    .map(|(message, hint)| Problem::error(self.place_of(resource), message, hint)),
            );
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
            if let Some(what) =
                privilege(resource).filter(|what| is_denied(what) && seen.insert(*what))
            {
                let (message, hint) = denial(what);
                problems.push(Problem::error(self.place_of(resource), message, hint));
            }
            problems.extend(foreign_binds(resource).map(|source| {
                let message =
                    format!("{} belongs to another user, and cannot be bound", source.display());
                Problem::error(
                    self.place_of(resource).join("binds"),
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
                        self.place_of(resource).join("limits"),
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

    /// The node or link that a resource is for, or else the control networks.
    fn place_of(&self, resource: &Resource) -> Path {
        let network = &self.network;
        let key = resource.key();
        let link = key.link().and_then(|link| network.link_index(link));
        let resolved_node = match (link, resource) {
            (Some(at), Resource::Outside { device: Device::Link(_, side, _), .. }) => {
                Some(network.links()[at].ends[*side].node_index)
            }
            _ => key.node().and_then(|node| network.node_index_by_id(node)),
        };
        let node = resolved_node.map(|at| Path::node(&network.nodes()[at].name));
        node.or(link.map(Path::link)).unwrap_or_else(|| Path::to("control"))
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

const TAPS: &str = "the user-space link engine, where /dev/net/tun is closed to users,";
const IMAGE: &str = "a node with an image";
const ENGINE: &str = "a volume, or an image that is not a file,";
const OTHER_USER: &str = "a node with a `user`";

/// Whether the host may deny `resource` to this process.
pub(super) fn may_be_denied(resource: &Resource) -> bool {
    privilege(resource).is_some_and(|what| what != TAPS || rootless::is_active())
        || foreign_binds(resource).next().is_some()
}

/// Whether this process may not make `what`, which [`privilege`] has given.
fn is_denied(what: &str) -> bool {
    rootless::is_active()
        && match what {
            TAPS => File::options().read(true).write(true).open("/dev/net/tun").is_err(),
            IMAGE | OTHER_USER => rootless::has_one_user(),
            _ => true,
        }
}

/// What to say when `what` is denied, and what to advise.
fn denial(what: &str) -> (String, &'static str) {
    let hint = match what {
        ENGINE => {
            "name an image that `podman save` has written, as in docker-archive:/srv/image.tar"
        }
        _ if rootless::served_user().is_some() => "only members of the `core` group can have that",
        IMAGE | OTHER_USER => "run it with sudo, or get subordinate ids and install uidmap",
        _ => "run it with sudo",
    };
    (format!("{what} needs root"), hint)
}

/// The sources of a node's binds that are not the user's own, if this daemon is a user's.
fn foreign_binds(resource: &Resource) -> impl Iterator<Item = &std::path::Path> {
    /// What a user namespace shows as the owner of everyone else's files.
    const UNKNOWN_OWNER: u32 = 65_534;
    let container = match resource {
        Resource::Node { container, .. } if rootless::served_user().is_some() => container.as_ref(),
        _ => None,
    };
    let sources = container.into_iter().flat_map(|own| &own.binds).map(|own| own.source.as_path());
    sources.filter(|source| source.metadata().is_ok_and(|own| own.uid() == UNKNOWN_OWNER))
}

/// What `resource` is, if a user namespace may not be enough for it.
fn privilege(resource: &Resource) -> Option<&'static str> {
    Some(match resource {
        Resource::Outside { .. } => "an rj45, tap or tunnel node",
        Resource::Control { .. } => "a control network",
        Resource::Uplink(_) => "a nat node",
        // A user's daemon has a network of its own, where nobody could reach the port.
        Resource::Ports { .. } if rootless::served_user().is_some() => "a published port",
        Resource::Node { container: Some(own), .. } if own.files == Files::Own => {
            "a node with `own_files`"
        }
        Resource::Node { settings, .. } if settings.is_physical => "a physical node",
        Resource::Node { settings, .. } if settings.limits != Default::default() => {
            "a node with limits"
        }
        Resource::Node { container: Some(own), .. }
            if rootless::served_user().is_some() && needs_engine(own) =>
        {
            ENGINE
        }
        // These come after those that are always denied.
        Resource::Node { container: Some(own), .. } if own.files != Files::Shared => IMAGE,
        Resource::Node { container: Some(own), .. } if own.user.is_some() => OTHER_USER,
        Resource::Relay { .. }
        | Resource::BusTap { .. }
        | Resource::Radio { .. }
        | Resource::SpectrumTap { .. }
        | Resource::SwitchPort { .. } => TAPS,
        _ => return None,
    })
}

/// Whether Docker or Podman would be asked. A user's daemon can reach neither them nor a registry.
fn needs_engine(container: &Container) -> bool {
    let is_by_name =
        matches!(&container.files, Files::Image { name, .. } if ImageFile::of(name).is_none());
    is_by_name || !container.volumes.is_empty()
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
