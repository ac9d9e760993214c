//! The host's side of NAT nodes, which all sessions on the machine share.
//!
//! Each NAT node has a veth to the host, `fcnatN`, with the Nth /30 of [`SUBNETS`], and the host
//! masquerades what comes from there. An uplink that did not forward is made to, behind a chain that
//! lets nothing else through. That chain is also the note that we did so. The last to leave undoes it.

use std::{
    fs::{File, TryLockError},
    net::Ipv4Addr,
    time::Duration,
};

use ipnet::Ipv4Net;
use kernel::{
    Cancel, Context, Error, Result,
    netlink::{Firewall, Netlink},
    sysctl,
};

/// Part of the block that RFC 2544 sets aside for testing networks.
const SUBNETS: Ipv4Net = Ipv4Net::new_assert(Ipv4Addr::new(198, 19, 0, 0), 16);
/// How many /30s that holds.
const PLACES: u32 = 1 << 14;
const PREFIX: &str = "fcnat";
const GUARD: &str = "guard-";
/// Many NAT nodes may start at once, and each holds the lock for some milliseconds.
const LOCK_TIMEOUT: Duration = Duration::from_secs(30);

/// The right to change the host's NAT, which one process has at a time.
#[derive(Debug)]
pub struct HostNat {
    _lock: File,
}

/// A place for one NAT node.
#[derive(Debug)]
pub struct Transfer {
    /// The name for the host's end of the veth.
    pub device: String,
    /// The host's address on it.
    pub host: Ipv4Net,
    /// The node's.
    pub node: Ipv4Net,
}

impl Transfer {
    fn numbered(number: u32) -> Self {
        let address = |offset: u32| {
            Ipv4Net::new_assert((SUBNETS.addr().to_bits() + 4 * number + offset).into(), 30)
        };
        Self { device: format!("{PREFIX}{number}"), host: address(1), node: address(2) }
    }
}

/// Whether any session has a NAT node. Sessions of other daemons keep their records where this one may
/// not see them, so it looks for what each of them sets up under the lock: a place's device with that
/// place's address. A name alone may be someone else's.
fn is_in_use() -> Result<bool> {
    let names = device_names()?;
    Ok(Netlink::open()?.addresses()?.iter().any(|found| {
        let name = names.get(&found.index);
        let number = name.and_then(|name| name.strip_prefix(PREFIX)?.parse().ok());
        let place = number.filter(|&number| number < PLACES).map(Transfer::numbered);
        place.is_some_and(|place| found.address == place.host.into())
    }))
}

fn device_names() -> Result<std::collections::HashMap<u32, String>> {
    Ok(Netlink::open()?
        .device_stats()?
        .into_iter()
        .map(|(index, device)| (index, device.name))
        .collect())
}

fn forwarding(interface: &str) -> String {
    format!("ipv4/conf/{interface}/forwarding")
}

impl HostNat {
    /// Waits for the right.
    pub fn lock(cancel: &Cancel) -> Result<Self> {
        const DOING: &str = "lock the host's NAT";
        // Every process in this network namespace opens the same inode here.
        let file = File::open("/proc/self/ns/net").doing(DOING)?;
        let try_lock = || match file.try_lock() {
            Err(TryLockError::WouldBlock) => Ok(false),
            other => other.map(|()| true).doing(DOING),
        };
        if !cancel.poll(LOCK_TIMEOUT, try_lock)? {
            return Err(Error::timed_out(
                DOING,
                "another daemon holds the lock, and does not let go",
            ));
        }
        Ok(Self { _lock: file })
    }

    /// The first free place.
    pub fn vacancy(&self) -> Result<Transfer> {
        let names: Vec<String> = device_names()?.into_values().collect();
        let number = (0..PLACES).find(|number| !names.contains(&format!("{PREFIX}{number}")));
        let number =
            number.ok_or_else(|| Error::other("add a NAT node", "the host has too many"))?;
        Ok(Transfer::numbered(number))
    }

    /// Lets what comes from `device` out through the host's uplinks. Returns a warning if the host's
    /// own firewall is likely to drop it.
    pub fn open(&self, device: &str) -> Result<Option<String>> {
        let names = device_names()?;
        let routes = Netlink::open()?.routes()?;
        let defaults = routes.iter().filter(|(to, _)| to.prefix_len() == 0 && to.addr().is_ipv4());
        let uplinks: Vec<&String> = defaults
            .flat_map(|(_, devices)| devices)
            .filter_map(|index| names.get(index))
            .collect();
        if uplinks.is_empty() {
            return Err(Error::other(
                "find the host's uplink",
                "the host has no IPv4 default route",
            ));
        }
        let mut firewall = Firewall::open()?;
        firewall.masquerade_from(SUBNETS)?;
        for uplink in uplinks {
            if sysctl::get(&format!("net/{}", forwarding(uplink)))? == "0" {
                firewall.guard(&format!("{GUARD}{uplink}"), uplink, SUBNETS)?;
                sysctl::ensure_net(&forwarding(uplink), "1")?;
            }
        }
        sysctl::ensure_net(&forwarding(device), "1")?;
        Ok(firewall.chains()?.iter().find(|chain| chain.drops_forwarded).map(|chain| {
            let advice = format!("it must accept what comes in from and goes out to {PREFIX}*");
            format!("the host's firewall chain {} in table {} drops forwarded packets by default; for NAT {advice}", chain.name, chain.table)
        }))
    }
}

/// Undoes [`HostNat::open`] if no NAT node is left on the machine.
pub(crate) fn release(cancel: &Cancel) -> Result<()> {
    let _right = HostNat::lock(cancel)?;
    if is_in_use()? {
        return Ok(());
    }
    let mut firewall = Firewall::open()?;
    for chain in firewall.chains()?.iter().filter(|chain| chain.table == Firewall::TABLE) {
        // If someone has turned forwarding on for the whole host meanwhile, it is theirs now.
        if let Some(uplink) = chain.name.strip_prefix(GUARD)
            && sysctl::get("net/ipv4/ip_forward")? == "0"
        {
            sysctl::ensure_net(&forwarding(uplink), "0")?;
        }
    }
    firewall.clear()
}
