//! Whether the host, as it is now, can give a network what it needs.

use planner::{Device, Key, Layout, Outside, Part};
use scenario::{NodeId, Path, Problem};

use super::{Prepared, host_limits::Needs};
use crate::{
    Error, Result,
    executor::{amounts, refusal},
};

impl Prepared {
    /// Refuses the network if it has an error, or the host cannot give it what it lacks of `running`.
    pub(crate) fn check_host(&self, running: &Layout) -> Result<()> {
        let mut problems = self.warnings.clone();
        // Until it is known which machine has which part, each will check its own as it starts.
        if self.awaits_placing {
            return if problems.iter().any(Problem::is_error) {
                Err(Error::Invalid(problems))
            } else {
                Ok(())
            };
        }
        problems.extend(self.denials());
        if !problems.iter().any(Problem::is_error) {
            problems.extend(self.needs.shortages(Needs::default().with(running.parts().values())));
        }
        let held: Vec<Claim> = running.parts().values().filter_map(claim).collect();
        for part in self
            .layout
            .parts()
            .values()
            .filter(|part| claim(part).is_some_and(|claim| !held.contains(&claim)))
        {
            problems.extend(
                refusal(part)?
                    .map(|(message, hint)| Problem::error(self.place_of(part), message, hint)),
            );
        }
        problems.extend(self.taken_names(running));
        if problems.iter().any(Problem::is_error) { Err(Error::Invalid(problems)) } else { Ok(()) }
    }

    /// An error for the first part of each kind that this process may not make.
    fn denials(&self) -> Vec<Problem> {
        let (mut problems, mut seen) = (Vec::new(), std::collections::HashSet::new());
        for part in self.layout.parts().values() {
            if let Some(what) =
                privilege(part).filter(|what| kernel::rootless::is_active() && seen.insert(*what))
                && (what != TAPS
                    || std::fs::File::options()
                        .read(true)
                        .write(true)
                        .open("/dev/net/tun")
                        .is_err())
            {
                problems.push(Problem::error(
                    self.place_of(part),
                    format!("{what} needs root"),
                    "run it with sudo",
                ));
            }
            let Part::Node { settings, .. } = part else { continue };
            for (controller, _) in
                amounts(settings.limits).into_iter().filter(|(_, most)| most.is_some())
            {
                let missing =
                    seen.insert(controller.name()).then(|| controller.base().err()).flatten();
                problems.extend(missing.map(|why| {
                    Problem::error(
                        self.place_of(part).join("limits"),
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
        let is_physical = |node: &NodeId| matches!(self.layout.parts().get(&Key::Node(*node)), Some(Part::Node { settings, .. }) if settings.is_physical);
        let taken = |(key, part): (&Key, &Part)| match part {
            Part::Cable { node, name, .. }
                if is_physical(node)
                    && !running.parts().contains_key(key)
                    && nix::net::if_::if_nametoindex(name.as_str()).is_ok() =>
            {
                let path = Path::node(
                    &self.network.stations()[self.network.station_position(*node)?].name,
                );
                Some(Problem::error(
                    path,
                    format!("the machine has an interface `{name}` already"),
                    "give the link's end another `interface`",
                ))
            }
            _ => None,
        };
        self.layout.parts().iter().filter_map(taken).collect()
    }

    /// The node or link that a part is for, or else the control networks.
    fn place_of(&self, part: &Part) -> Path {
        let (network, key) = (&self.network, part.key());
        let link = key.link().and_then(|link| network.wire_position(link));
        let station = match (link, part) {
            (Some(at), Part::Outside { device: Device::Link(_, side, _), .. }) => {
                Some(network.wires()[at].ends[*side].station)
            }
            _ => key.node().and_then(|node| network.station_position(node)),
        };
        let node = station.map(|at| Path::node(&network.stations()[at].name));
        node.or(link.map(Path::link)).unwrap_or_else(|| Path::to("control"))
    }
}

const TAPS: &str = "the user-space link engine, where /dev/net/tun is closed to users,";

/// Whether the host may deny `part` to this process.
pub(super) fn may_be_denied(part: &Part) -> bool {
    privilege(part).is_some_and(|what| what != TAPS || kernel::rootless::is_active())
}

/// What `part` is, if a user namespace may not be enough for it.
fn privilege(part: &Part) -> Option<&'static str> {
    Some(match part {
        Part::Outside { .. } => "an rj45, tap or tunnel node",
        Part::Control { .. } => "a control network",
        Part::Uplink(_) => "a nat node",
        Part::Node { container: Some(_), .. } => "a node with an image",
        Part::Node { settings, .. } if settings.is_physical => "a physical node",
        Part::Node { settings, .. } if settings.limits != Default::default() => {
            "a node with limits"
        }
        Part::Relay { .. } | Part::BusTap { .. } | Part::Radio { .. } => TAPS,
        _ => return None,
    })
}

/// What a part takes of the host's.
#[derive(PartialEq)]
enum Claim<'a> {
    Outside(&'a Outside),
    Control(u8),
}

fn claim(part: &Part) -> Option<Claim<'_>> {
    match part {
        Part::Outside { to, .. } => Some(Claim::Outside(to)),
        Part::Control { control, .. } => Some(Claim::Control(control.number)),
        _ => None,
    }
}
