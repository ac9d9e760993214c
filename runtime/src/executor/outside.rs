//! Steps that touch the host. Each writes what it will do into the session's record first.

use std::net::Ipv4Addr;

use host::{HostChange, HostNat};
use ipnet::{IpNet, Ipv4Net};
use kernel::{
    Cancel, Error, Result,
    netlink::{AddressState, Firewall, Netlink, Route, VethEnd},
    sysctl,
    tap::Tap,
};
use nix::errno::Errno;
use planner::{Device, Key, Outside, Resource};
use scenario::{Control, NodeId};

use super::{
    Executor,
    absence::tolerate_absence,
    devices::{settle, veth_end},
    record_names::label,
};

const MTU: u32 = 1500;
/// A NAT node's interface towards the host.
const UPLINK: &str = "uplink";

/// Why the host cannot have `resource` now, if it cannot, and what to try.
pub(crate) fn refusal(resource: &Resource) -> Result<Option<(String, String)>> {
    let mut host = Netlink::open()?;
    Ok(match resource {
        Resource::Outside { to: Outside::Tap(name), .. } => host.find_link(name)?.map(|_| {
            (
                format!("the host has an interface `{name}` already"),
                "choose another name, or use it as an rj45".into(),
            )
        }),
        Resource::Outside { to: Outside::Interface(name, force), .. } => {
            match host.find_link(name)? {
                None => {
                    let names: Vec<String> = host
                        .device_stats()?
                        .into_values()
                        .map(|device| device.name)
                        .filter(|name| name != "lo")
                        .collect();
                    Some((
                        format!("the host has no interface `{name}`"),
                        scenario::did_you_mean(name, names.iter().map(String::as_str)),
                    ))
                }
                Some(state) if state.mac.is_none() => Some((
                    format!("{name} is not an Ethernet interface"),
                    "choose one that is".into(),
                )),
                Some(state) => {
                    let is_uplink = host.routes()?.iter().any(|(to, devices)| {
                        to.prefix_len() == 0 && devices.contains(&state.index)
                    });
                    let hint = "the host would be cut off while the session runs; to go ahead, use `force: true` or --force";
                    (is_uplink && !force)
                        .then(|| (format!("{name} carries the host's default route"), hint.into()))
                }
            }
        }
        Resource::Control { control, .. } => {
            let subnet = IpNet::V4(control.subnet.trunc());
            let clash = host.routes()?.into_iter().map(|(to, _)| to).find(|to| subnet.contains(to));
            clash.map(|to| {
                (
                    format!("the host has a route to {to} already"),
                    "another session may use it; choose another subnet".into(),
                )
            })
        }
        _ => None,
    })
}

impl Executor {
    /// Records a device that is about to be made on the host, and gives the address to make it with.
    fn record_device(&self, key: Key, name: &str) -> Result<[u8; 6]> {
        let mac = HostChange::fresh_mac();
        self.run_context
            .undo_log
            .record(&label(key), HostChange::Device { name: name.into(), mac })
            .map(|()| mac)
    }

    pub(super) fn add_outside(&self, device: Device, to: &Outside, mtu: u32) -> Result<()> {
        let mut fabric = self.in_fabric()?;
        let mut host = Netlink::open()?;
        let key = device.maker();
        let lower = match to {
            Outside::Tunnel(tunnel) => {
                fabric.add_tunnel(&device.name(), device.index(), tunnel, mtu)?;
                return fabric.set_up(device.index(), true);
            }
            Outside::EncryptedTunnel(tunnel) => {
                fabric.add_inner_tunnel(&device.name(), device.index(), tunnel, mtu)?;
                return fabric.set_up(device.index(), true);
            }
            Outside::Tap(name) => {
                let mac = self.record_device(key, name)?;
                // Until it persists it would vanish with us, and by then it has the recorded address.
                let tap = Tap::create(name, 0)?;
                let index = host.link(name)?.index;
                host.set_mac(index, mac)?;
                tap.persist(self.run_context.session.access.owner)?;
                silence(name)?;
                host.set_mtu(index, mtu)?;
                index
            }
            Outside::Interface(name, _) => {
                let state = host.link(name)?;
                if state.mtu < mtu {
                    (self.run_context.alert)(format!(
                        "{name} has an MTU of {}, so it will lose the link's larger frames",
                        state.mtu
                    ));
                }
                // It will lose these when it is taken down again.
                let is_at_risk = |found: &AddressState| {
                    let is_given = found.is_permanent && found.address.addr().is_ipv6();
                    !state.is_up && found.index == state.index && is_given
                };
                let ipv6 = host
                    .addresses()?
                    .into_iter()
                    .filter(is_at_risk)
                    .map(|found| found.address)
                    .collect();
                let name = name.clone();
                let mac = state.mac.unwrap_or_default();
                self.run_context.undo_log.record(
                    &label(key),
                    HostChange::Interface {
                        name,
                        mac,
                        was_up: state.is_up,
                        promiscuity: state.promiscuity,
                        ipv6,
                    },
                )?;
                state.index
            }
        };
        fabric.add_passthrough(&device.name(), device.index(), lower).map_err(
            |error| match error.errno() {
                Some(Errno::EBUSY | Errno::EINVAL) => Error::other(
                    "use the host's interface",
                    "a bridge, a bond, a macvlan or another session has it",
                ),
                _ => error,
            },
        )?;
        host.set_up(lower, true)?;
        fabric.set_up(device.index(), true)?;
        // A veth may be unplugged, and a TAP device has no carrier until a program opens it.
        if let Outside::Interface(name, _) = to
            && host.link(name)?.has_carrier
        {
            settle(&mut host, name, &self.run_context.hurry)?;
            settle(&mut fabric, &device.name(), &self.run_context.hurry)?;
        }
        Ok(())
    }

    pub(super) fn add_control(
        &self,
        port: Device,
        control: &Control,
        interrupt: &Cancel,
    ) -> Result<()> {
        let mut host = Netlink::open()?;
        let key = port.maker();
        // The name that CORE gives it.
        let bridge =
            format!("{}.{}", control.interface_name(), self.run_context.session.short_id());
        host.add_bridge(&bridge, 0, Some(self.record_device(key, &bridge)?))?;
        let veth = format!("{bridge}p");
        let end = VethEnd {
            name: &veth,
            index: 0,
            mac: Some(self.record_device(key, &veth)?),
            pid: Some(std::process::id()),
        };
        self.in_fabric()?.add_veth(veth_end(port, &port.name()), end, MTU)?;
        silence(&veth)?;
        // A node's router advertisements must not configure the host.
        sysctl::ensure_net(&format!("ipv6/conf/{bridge}/accept_ra"), "0")?;
        let veth_index = host.link(&veth)?.index;
        let bridge_index = host.link(&bridge)?.index;
        host.set_bridge(veth_index, Some(bridge_index))?;
        host.set_up(veth_index, true)?;
        // A bridge that comes up before its port does may take a second to notice it.
        settle(&mut host, &veth, interrupt)?;
        host.add_address(bridge_index, control.host_address().0)?;
        host.set_up(bridge_index, true)?;
        settle(&mut host, &bridge, interrupt)?;
        let Some(script) = &control.script else { return Ok(()) };
        let log = self.run_context.private.join(format!("{bridge}.log"));
        let change =
            HostChange::Script { script: script.clone(), bridge: bridge.clone(), log: log.clone() };
        self.run_context.undo_log.record(&label(key), change.clone())?;
        let Err(error) = host::run_script(script, &bridge, "startup", &log, interrupt) else {
            return Ok(());
        };
        // The script gets one chance to undo what it began. One that is broken would fail every later try too.
        if let Err(also) =
            host::run_script(script, &bridge, "shutdown", &log, &self.run_context.hurry)
        {
            tracing::warn!("{also}");
        }
        self.report(self.run_context.undo_log.forget(&label(key), &change));
        Err(error)
    }

    pub(super) fn add_uplink(&self, id: NodeId) -> Result<()> {
        let node = self.nodes.get(id)?;
        let key = Key::Uplink(id);
        let nat = HostNat::lock(&self.run_context.hurry)?;
        let mut host = Netlink::open()?;
        let mut inside = self.in_node(id)?;
        let transfer = nat.vacancy()?;
        self.run_context.undo_log.record(&label(key), HostChange::Nat)?;
        let outer = VethEnd {
            name: &transfer.device,
            mac: Some(self.record_device(key, &transfer.device)?),
            ..VethEnd::default()
        };
        host.add_veth(
            outer,
            VethEnd { name: UPLINK, pid: Some(node.process.pid()), ..VethEnd::default() },
            MTU,
        )?;
        sysctl::ensure_net(&format!("ipv6/conf/{}/disable_ipv6", transfer.device), "1")?;
        let outer = host.link(&transfer.device)?.index;
        let inner = inside.link(UPLINK)?.index;
        host.add_address(outer, transfer.host.into())?;
        nat.open(&transfer.device)?.into_iter().for_each(&*self.run_context.alert);
        drop(nat);
        inside.add_address(inner, transfer.node.into())?;
        inside.set_up(inner, true)?;
        let everywhere = Ipv4Net::new_assert(Ipv4Addr::UNSPECIFIED, 0).into();
        inside.set_routes(&[Route {
            to: everywhere,
            via: vec![(inner, transfer.host.addr().into())],
        }])?;
        // Translating here too lets sessions with the same subnets share the host.
        node.process.in_network(|| Firewall::open()?.masquerade_on(UPLINK))?;
        settle(&mut host, &transfer.device, &self.run_context.hurry)?;
        settle(&mut inside, UPLINK, &self.run_context.hurry)
    }

    pub(super) fn remove_from_host(&self, resource: &Resource) -> Result<()> {
        let removed = match resource {
            Resource::Outside { device, .. } => {
                self.in_fabric().and_then(|mut fabric| fabric.delete_link(device.index()))
            }
            _ => Ok(()),
        };
        self.revert(Some(&label(resource.key()))).and(tolerate_absence(removed))
    }
}

/// Keeps the host from sending or answering on a device of ours.
fn silence(name: &str) -> Result<()> {
    sysctl::ensure_net(&format!("ipv6/conf/{name}/disable_ipv6"), "1")?;
    sysctl::ensure_net(&format!("ipv4/conf/{name}/arp_ignore"), "8")
}
