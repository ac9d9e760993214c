//! What needs root, and so is refused in a user namespace.

use std::{collections::HashSet, fs::File, os::unix::fs::MetadataExt};

use kernel::rootless;
use planner::{Capabilities, Container, Files, Layout, Resource};
use scenario::{ImageFile, Network, Problem};

use super::places::place_of;

const TAPS: &str = "the user-space link engine, where /dev/net/tun is closed to users,";
const IMAGE: &str = "a node with an image";
const OWN_FILES: &str = "a node with `own_files`";
const ENGINE: &str = "a volume, or an image that is not a file,";
const OTHER_USER: &str = "a node with a `user`";
const NEED_SUBORDINATE_IDS: [&str; 3] = [IMAGE, OWN_FILES, OTHER_USER];
const IMAGE_FILE_HINT: &str =
    "name an image that `podman save` has written, as in docker-archive:/srv/image.tar";

/// Whether the host may deny `resource` to this process.
pub(super) fn may_be_denied(resource: &Resource) -> bool {
    privilege(resource, rootless::served_user().is_some())
        .is_some_and(|what| what != TAPS || rootless::is_active())
        || foreign_binds(resource).next().is_some()
}

/// What `resource` is and what to advise, if this process may not make it.
pub(super) fn denial(resource: &Resource) -> Option<(&'static str, &'static str)> {
    let is_served = rootless::served_user().is_some();
    let what = privilege(resource, is_served).filter(|_| rootless::is_active())?;
    let needs_ids = NEED_SUBORDINATE_IDS.contains(&what);
    let hint = match what {
        TAPS if File::options().read(true).write(true).open("/dev/net/tun").is_ok() => return None,
        _ if needs_ids && !rootless::has_one_user() => return None,
        ENGINE => IMAGE_FILE_HINT,
        _ if is_served => "only members of the `core` group can have that",
        _ if needs_ids => "run it with sudo, or get subordinate ids and install uidmap",
        _ => "run it with sudo",
    };
    Some((what, hint))
}

/// An error for the first part of each kind that the students of a class could not start.
pub fn denied_to_students(network: &Network) -> Vec<Problem> {
    let layout = Layout::unrouted(network, &Capabilities::default());
    let mut seen = HashSet::new();
    let refusal = |resource: &Resource| {
        let has_binds = matches!(resource, Resource::Node { container: Some(own), .. } if !own.binds.is_empty());
        let what = privilege(resource, true)
            .filter(|what| *what != TAPS && !NEED_SUBORDINATE_IDS.contains(what));
        let (what, hint) = match what {
            Some(ENGINE) => (ENGINE, IMAGE_FILE_HINT),
            Some(what) => (what, "remove it from the lab"),
            None if has_binds => {
                ("a bind of someone else's files", "use `copy`, from a folder that all can read")
            }
            None => return None,
        };
        seen.insert(what).then(|| {
            Problem::error(
                place_of(network, resource),
                format!("students cannot have {}", what.trim_end_matches(',')),
                hint,
            )
        })
    };
    layout.resources().values().filter_map(refusal).collect()
}

/// The sources of a node's binds that are not the user's own, if this daemon is a user's.
pub(super) fn foreign_binds(resource: &Resource) -> impl Iterator<Item = &std::path::Path> {
    /// What a user namespace shows as the owner of everyone else's files.
    const UNKNOWN_OWNER: u32 = 65_534;
    let container = match resource {
        Resource::Node { container, .. } if rootless::served_user().is_some() => container.as_ref(),
        _ => None,
    };
    let sources = container.into_iter().flat_map(|own| &own.binds).map(|own| own.source.as_path());
    sources.filter(|source| source.metadata().is_ok_and(|own| own.uid() == UNKNOWN_OWNER))
}

/// What `resource` is, if a user namespace may not be enough for it. `is_served` says that it is for a user's daemon.
fn privilege(resource: &Resource, is_served: bool) -> Option<&'static str> {
    Some(match resource {
        Resource::Outside { .. } => "an rj45, tap or tunnel node",
        Resource::Control { .. } => "a control network",
        Resource::Uplink(_) => "a nat node",
        // A user's daemon has a network of its own, where nobody could reach the port.
        Resource::Ports { .. } if is_served => "a published port",
        Resource::Node { settings, .. } if settings.is_physical => "a physical node",
        Resource::Node { settings, .. } if settings.limits != Default::default() => {
            "a node with limits"
        }
        Resource::Node { container: Some(own), .. } if is_served && needs_engine(own) => ENGINE,
        // These come after those that are always denied.
        Resource::Node { container: Some(own), .. } if own.files == Files::Own => OWN_FILES,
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
