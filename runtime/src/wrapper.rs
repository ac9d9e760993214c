//! One link from a new network namespace to the caller's, with no session.
//!
//! The engine runs in the calling process, between two TUN devices that only that process holds. So however it
//! ends, nothing is left behind. A wrapper inside another's namespace has that namespace forward and masquerade
//! for it, so the outermost host is reached through every link in turn.

use std::{
    net::{IpAddr, Ipv4Addr},
    os::fd::AsFd,
    sync::Mutex,
    time::Duration,
};

use api::{LatenessView, LogFormat};
use fabric::Wire;
use ipnet::{IpNet, Ipv4Net};
use kernel::{
    Cancel, Error, Result, lock,
    netlink::{Firewall, Netlink, Route},
    offload, sysctl,
    tap::Tap,
};
use nix::errno::Errno;
use scenario::{Network, Sysctls, schedule::PacketTraces};

use crate::{
    PacketLog,
    executor::{configure_tap, user_sysctls},
    lateness,
};

/// Part of the block that RFC 2544 sets aside for testing networks. Each depth of nesting has a /20 of it, and each
/// wrapper a /30 of that.
const SUBNETS: Ipv4Net = Ipv4Net::new_assert(Ipv4Addr::new(198, 18, 0, 0), 16);
const DEPTHS: u32 = 16;
const PLACES: u32 = 1024;
const DEVICE: &str = Wrapper::DEVICE;
const LOOPBACK: u32 = 1;
/// How long frames that the program has sent get to arrive after its end, beyond the link's delay.
const LAST_FRAMES: Duration = Duration::from_secs(1);

/// A link to the host, and the namespace behind it.
pub struct Wrapper {
    wire: Wire,
    uplink_delay: Duration,
    /// The address of the outermost host.
    pub host: IpAddr,
}

/// The wrapper that the calling thread is inside of.
struct Outer {
    depth: u32,
    host: IpAddr,
}

impl Outer {
    fn find(netlink: &mut Netlink) -> Result<Option<Self>> {
        let Some(device) = netlink.find_link(DEVICE)? else { return Ok(None) };
        let addresses =
            netlink.addresses()?.into_iter().filter(|found| found.index == device.index);
        let offset = addresses.into_iter().find_map(|found| match found.address {
            IpNet::V4(own) if SUBNETS.contains(&own) => {
                Some(own.addr().to_bits() - SUBNETS.addr().to_bits())
            }
            _ => None,
        });
        let host = netlink.own_routes()?.into_iter().find(|to| to.prefix_len() == 32);
        Ok(offset
            .zip(host)
            .map(|(offset, host)| Self { depth: offset / (4 * PLACES), host: host.addr() }))
    }
}

/// Makes the outer device in the first free place, and gives it with its name and the addresses of both ends.
fn claim_place(depth: u32) -> Result<(Tap, String, [IpNet; 2])> {
    const DOING: &str = "make a link to the host";
    if depth >= DEPTHS {
        return Err(Error::other(DOING, format!("wrappers nest at most {DEPTHS} deep")));
    }
    for place in 0..PLACES {
        let name = format!("{DEVICE}{place}");
        let first = SUBNETS.addr().to_bits() + 4 * (depth * PLACES + place);
        let address = |offset: u32| Ipv4Net::new_assert((first + offset).into(), 30).into();
        match Tap::create_for_ip(&name) {
            Err(error) if error.errno() == Some(Errno::EBUSY) => {}
            made => return Ok((made?, name, [1, 2].map(address))),
        }
    }
    Err(Error::other(DOING, format!("{PLACES} wrappers are running already")))
}

/// Gives the device `name` its settings and its address, and gives its index.
fn bring_up(name: &str, address: IpNet, mtu: u32) -> Result<u32> {
    let mut netlink = Netlink::open()?;
    let index = netlink.link(name)?.index;
    sysctl::ensure_net(&format!("ipv6/conf/{name}/disable_ipv6"), "1")?;
    configure_tap(&mut netlink, index, mtu, true)?;
    netlink.add_address(index, address).map(|()| index)
}

impl Wrapper {
    /// The name of the device inside. Outside it has a number too.
    pub const DEVICE: &str = "fcwrap";
    /// Makes the first link of `network`, whose first end is the inside and whose second is the host. `inside` then
    /// runs in the new namespace, and so does any process that it starts. `alert` hears if the engine falls behind.
    pub fn start<T: Send>(
        network: &Network,
        traces: &PacketTraces,
        alert: impl Fn(String) + Send + 'static,
        inside: impl FnOnce(&Self) -> T + Send,
    ) -> Result<(Self, T)> {
        let link = &network.links()[0];
        let mut outer_netlink = Netlink::open()?;
        let outer = Outer::find(&mut outer_netlink)?;
        let depth = outer.as_ref().map_or(0, |outer| outer.depth + 1);
        let (outside, name, [gateway, address]) = claim_place(depth)?;
        bring_up(&name, gateway, link.mtu)?;
        if outer.is_some() {
            sysctl::ensure_net("ipv4/conf/all/forwarding", "1")?;
            Firewall::open()?.masquerade_on(DEVICE)?;
        }
        let host = outer.map_or(gateway.addr(), |outer| outer.host);
        let alarm = Mutex::new(lateness::alarm(alert));
        kernel::in_new_network(|| {
            let device = Tap::create_for_ip(DEVICE)?;
            let via = vec![(bring_up(DEVICE, address, link.mtu)?, gateway.addr())];
            let mut netlink = Netlink::open()?;
            netlink.set_up(LOOPBACK, true)?;
            // The second route tells a wrapper inside this one where the host is, even through sudo.
            let routes =
                [Ipv4Net::default().into(), host.into()].map(|to| Route { to, via: via.clone() });
            netlink.set_routes(&routes)?;
            user_sysctls::change_network(
                &Sysctls::new(),
                &network.nodes()[0].sysctl,
                DEVICE,
                |_| None,
            )?;
            let seed = network.scenario().seed;
            let wire =
                Wire::new([device, outside], link, traces, seed, move |lag| lock(&alarm)(lag))?;
            // The engine has just turned on what offload it can use.
            let devices =
                [(&netlink, DEVICE), (&outer_netlink, &name)].into_iter().zip(link.offload);
            for ((socket, device), _) in devices.filter(|(_, offloads)| !offloads) {
                offload::set_sending(socket.as_fd(), device, false)?;
            }
            let wrapper = Self { wire, uplink_delay: link.directions[0].delay.duration(), host };
            let outcome = inside(&wrapper);
            Ok((wrapper, outcome))
        })
    }

    /// Starts the per-packet log of what the end `side` sends.
    pub fn log(&self, side: usize, format: LogFormat) -> Result<PacketLog> {
        Ok(PacketLog::new(self.wire.log(side)?, format, ["uplink", "downlink"][side], None))
    }

    /// Lets what has been sent from inside arrive, and says how late all frames were.
    pub fn finish(&self) -> Result<LatenessView> {
        let is_empty = || Ok(self.wire.counters(0)?.held == 0);
        Cancel::default().poll(self.uplink_delay + LAST_FRAMES, is_empty)?;
        Ok(lateness::view(&self.wire.lateness()?))
    }
}
