//! What VLANs and bonds need of the kernel.

use std::sync::atomic::{AtomicBool, Ordering};

use kernel::probe::Feature;
use scenario::{InterfaceKind, Network, Path, Problem};

/// A feature of the kernel that is tried until it has been found, since its module may be installed later.
struct Remembered(Feature, AtomicBool);

impl Remembered {
    fn is_there(&self) -> bool {
        let is_there = self.1.load(Ordering::Relaxed) || self.0.probe().is_ok();
        self.1.store(is_there, Ordering::Relaxed);
        is_there
    }
}

static SUBINTERFACES: Remembered = Remembered(Feature::Subinterfaces, AtomicBool::new(false));
static BONDING: Remembered = Remembered(Feature::Bonding, AtomicBool::new(false));

/// Whether `network` has switches with VLANs, and the kernel's bridges can be those. A shortage must not change
/// the answer while a session runs, so only the refusal of a kernel without them counts as a no.
pub(super) fn uses_vlan_bridges(network: &Network) -> bool {
    static IS_LACKING: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
        let refusal = Feature::VlanBridge.probe().err().and_then(|error| error.errno());
        refusal == Some(nix::errno::Errno::EOPNOTSUPP)
    });
    network.has_vlan_switches() && !*IS_LACKING
}

/// An error for the first subinterface, and the first bond, that this machine could not make. `is_here` says
/// whether it has the node at a position.
pub(super) fn missing_devices(network: &Network, is_here: impl Fn(usize) -> bool) -> Vec<Problem> {
    let first = |is_wanted: fn(&InterfaceKind) -> bool| {
        let nodes = network.nodes().iter().enumerate().filter(|(index, _)| is_here(*index));
        let mut interfaces = nodes.flat_map(|(_, node)| &node.interfaces);
        interfaces.find(|own| is_wanted(&own.kind)).map(|own| Path::link(own.link_index))
    };
    let mut problems = Vec::new();
    if let Some(path) = first(|kind| matches!(kind, InterfaceKind::Vlan(_)))
        && !SUBINTERFACES.is_there()
    {
        let message =
            "subinterfaces need the kernel's 8021q module, or else root, macvlan and BPF filters";
        problems.push(Problem::error(path, message, "install the module, or run it with sudo"));
    }
    if let Some(path) = first(|kind| matches!(kind, InterfaceKind::Bond(_)))
        && !BONDING.is_there()
    {
        let hint = "install the bonding module, or remove `bond`";
        problems.push(Problem::error(path.join("bond"), "this kernel has no bonding", hint));
    }
    problems
}
