//! Assigns the IP addresses that a scenario leaves out.
//!
//! A segment keeps the subnet of an address that the scenario gives it, else the subnet that it
//! has in the running scenario, else takes the next free one. Routers get the lowest addresses.

use std::{
    collections::{BTreeMap, HashSet},
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
};

use ipnet::IpNet;

use crate::{
    Address, End, Family, IPV6_MIN_MTU, Link, Path, Problem, Scenario,
    segments::{BONDED, Segments, UNTAGGED},
    switching::bonds,
};

pub(crate) const IPV6_POOL: IpNet =
    IpNet::new_assert(IpAddr::V6(Ipv6Addr::from_bits(0xfd00 << 112)), 8);

/// An interface that lacks an address of the family in hand.
struct Lacking {
    link: usize,
    side: usize,
    /// For a subinterface, its VLAN.
    vlan: Option<u16>,
    is_router: bool,
    earlier: Option<Address>,
}

#[derive(Default)]
struct Segment {
    subnet: Option<IpNet>,
    lacking: Vec<Lacking>,
}

pub(crate) fn assign(
    scenario: &mut Scenario,
    segment_of: &Segments,
    before: &[Option<&Link>],
) -> Result<(), Problem> {
    for &family in Family::ALL {
        let mut subnets = Subnets::new(family);
        let control = scenario.control.iter().filter(|_| family == Family::V4);
        for control in control {
            subnets.claim(control.subnet.into());
        }
        let mut taken = HashSet::new();
        let mut segments = survey(scenario, family, segment_of, before, &mut subnets, &mut taken);
        for segment in segments.iter_mut().filter(|segment| segment.subnet.is_none()) {
            let mut earlier = segment.lacking.iter().filter_map(|end| Some(end.earlier?.subnet()));
            segment.subnet =
                earlier.find(|net| holds(*net, segment.lacking.len()) && subnets.is_free(*net));
            if let Some(net) = segment.subnet {
                subnets.claim(net);
            }
        }
        for mut segment in segments.into_iter().filter(|segment| !segment.lacking.is_empty()) {
            let subnet = segment.subnet.or_else(|| subnets.take(segment.lacking.len()));
            let subnet = subnet.ok_or_else(|| {
                let message = format!("no private {family} subnet is left for this link");
                Problem::error(Path::link(segment.lacking[0].link), message, "give its addresses")
            })?;
            for end in &mut segment.lacking {
                end.earlier = end.earlier.filter(|a| a.subnet() == subnet && taken.insert(a.ip()));
            }
            segment.lacking.sort_by_key(|end| !end.is_router);
            let mut free = hosts(subnet).filter(|address| taken.insert(address.ip()));
            for Lacking { link, side, vlan, earlier, .. } in segment.lacking {
                let end = &mut scenario.links[link].ends[side];
                let address = earlier.or_else(|| free.next()).ok_or_else(|| {
                    let message = format!("{subnet} has no free address for {}", end.node);
                    let hint = "use a larger subnet, or give this end its own `addresses`";
                    Problem::error(Path::end(link, side), message, hint)
                })?;
                let tagged = end.vlans.iter_mut().find(|own| Some(own.id) == vlan);
                let addresses = tagged.map_or(&mut end.addresses, |own| &mut own.addresses);
                let addresses = addresses.get_or_insert_default();
                addresses.push(address);
                addresses.sort_by_key(|address| address.family());
            }
        }
    }
    Ok(())
}

/// Finds who lacks an address, and claims what the scenario gives.
fn survey(
    scenario: &Scenario,
    family: Family,
    segment_of: &Segments,
    before: &[Option<&Link>],
    subnets: &mut Subnets,
    taken: &mut HashSet<IpAddr>,
) -> Vec<Segment> {
    let mut segments: Vec<Segment> = (0..segment_of.count()).map(|_| Segment::default()).collect();
    let of_family = |addresses: Option<&Vec<Address>>| -> Vec<Address> {
        addresses.into_iter().flatten().copied().filter(|a| a.family() == family).collect()
    };
    let bonds = bonds(scenario);
    for (index, link) in scenario.links.iter().enumerate() {
        // A bond has its addresses on its first link.
        if link.bond.is_some() && !bonds.contains_key(&index) {
            continue;
        }
        let mtu = scenario.mtu_of(link);
        let own_tag = if link.bond.is_some() { BONDED } else { UNTAGGED };
        let interfaces = link.ends.iter().enumerate().flat_map(|(side, end)| {
            let vlans = end.vlans.iter().map(|vlan| Some(vlan.id));
            [None].into_iter().chain(vlans).map(move |vlan| (side, end, vlan))
        });
        for (side, end, vlan) in interfaces {
            let kind = *scenario.nodes[&end.node].kind;
            if !kind.runs_programs() {
                continue;
            }
            let segment = &mut segments[segment_of.of(index, vlan.unwrap_or(own_tag))];
            let written = addresses_in(end, vlan);
            let given = of_family(written);
            for address in &given {
                taken.insert(address.ip());
                subnets.claim(address.subnet());
                // A /32 or a link-local address says nothing about the neighbours' addresses.
                if holds(address.subnet(), 2) && !address.is_link_local() {
                    segment.subnet.get_or_insert(address.subnet());
                }
            }
            let only_carries_tags = vlan.is_none() && !end.vlans.is_empty() && end.native.is_none();
            let declined = written.map_or(only_carries_tags, Vec::is_empty)
                || (family == Family::V6 && mtu < IPV6_MIN_MTU);
            if given.is_empty() && !declined {
                let earlier = before[index]
                    .and_then(|old| of_family(addresses_in(&old.ends[side], vlan)).pop());
                let is_router = kind.is_router();
                segment.lacking.push(Lacking { link: index, side, vlan, is_router, earlier });
            }
        }
    }
    segments
}

/// What `end` says of the addresses of its subinterface for `vlan`, or with `None` of its own.
fn addresses_in(end: &End, vlan: Option<u16>) -> Option<&Vec<Address>> {
    match vlan {
        Some(id) => end.vlans.iter().find(|own| own.id == id)?.addresses.as_ref(),
        None => end.addresses.as_ref(),
    }
}

/// The addresses in `subnet` that an interface may have.
fn hosts(subnet: IpNet) -> impl Iterator<Item = Address> {
    // All zeros is IPv6's subnet-router anycast address, except on a /127.
    let anycast = usize::from(matches!(subnet, IpNet::V6(net) if net.prefix_len() < 127));
    let address = move |ip| Address(IpNet::new_assert(ip, subnet.prefix_len()));
    subnet.hosts().skip(anycast).map(address)
}

fn holds(subnet: IpNet, count: usize) -> bool {
    hosts(subnet).take(count).count() == count
}

/// The subnets in use, and where to look for the next.
struct Subnets {
    family: Family,
    /// Disjoint ranges, from first address to last.
    used: BTreeMap<u128, u128>,
    /// What is left of each pool, the one to use first at the end.
    pools: Vec<(u128, u128)>,
}

impl Subnets {
    fn new(family: Family) -> Self {
        let v4 = |a, b, length| IpNet::new_assert(Ipv4Addr::new(a, b, 0, 0).into(), length);
        let pools = match family {
            Family::V4 => vec![v4(192, 168, 16), v4(172, 16, 12), v4(10, 0, 8)],
            Family::V6 => vec![IPV6_POOL],
        };
        Self { family, used: BTreeMap::new(), pools: pools.into_iter().map(range).collect() }
    }

    /// A used range that overlaps the given one.
    fn overlap(&self, (first, last): (u128, u128)) -> Option<(u128, u128)> {
        let (&start, &end) = self.used.range(..=last).next_back()?;
        (end >= first).then_some((start, end))
    }

    fn is_free(&self, subnet: IpNet) -> bool {
        self.overlap(range(subnet)).is_none()
    }

    fn claim(&mut self, subnet: IpNet) {
        let (mut first, mut last) = range(subnet);
        while let Some((start, end)) = self.overlap((first, last)) {
            self.used.remove(&start);
            first = first.min(start);
            last = last.max(end);
        }
        self.used.insert(first, last);
    }

    /// The next free /24 or /64, or a larger subnet if `count` interfaces need it.
    fn take(&mut self, count: usize) -> Option<IpNet> {
        let host_bits = match self.family {
            Family::V4 => (count + 2).next_power_of_two().ilog2().max(8),
            Family::V6 => 64,
        };
        let size = 1u128 << host_bits;
        loop {
            let (next, end) = self.pools.pop()?;
            let first = next.next_multiple_of(size);
            let last = first + size - 1;
            if last > end {
                continue;
            }
            let overlap = self.overlap((first, last));
            self.pools.push((overlap.map_or(last, |used| used.1.min(end)) + 1, end));
            if overlap.is_none() {
                return Some(match self.family {
                    Family::V4 => {
                        IpNet::new_assert(Ipv4Addr::from(first as u32).into(), 32 - host_bits as u8)
                    }
                    Family::V6 => IpNet::new_assert(Ipv6Addr::from(first).into(), 64),
                });
            }
        }
    }
}

fn range(subnet: IpNet) -> (u128, u128) {
    let number = |ip| match ip {
        IpAddr::V4(ip) => u128::from(ip.to_bits()),
        IpAddr::V6(ip) => ip.to_bits(),
    };
    (number(subnet.network()), number(subnet.broadcast()))
}
