//! Listing what people set by hand, in the words that `ip` takes to set it again.

use std::collections::HashMap;

use netlink_packet_route::{
    link::{LinkAttribute, LinkExtentMask},
    neighbour::NeighbourMessage,
    route::RouteMessage,
    rule::RuleMessage,
    tc::TcMessage,
};

use super::{Netlink, Request, address::ip_from, attribute, link, route, text, u32_at};
use crate::Result;

// From linux/rtnetlink.h, linux/fib_rules.h and linux/if_link.h.
const RTA_VIA: u16 = 18;
const RTA_ENCAP: u16 = 22;
const RTNH_F_ONLINK: u32 = 4;
const FRA_PRIORITY: u16 = 6;
const FRA_FWMARK: u16 = 10;
const FRA_TABLE: u16 = 15;
const FRA_FWMASK: u16 = 16;
const FRA_PROTOCOL: u16 = 21;
/// A rule's goto, realms, tunnel, suppressed group, l3mdev, users, IP protocol, source and destination ports.
const FRA_OTHERS: [u16; 9] = [4, 11, 12, 13, 19, 20, 22, 23, 24];
const IFLA_BR_STP_STATE: u16 = 5;

/// The names of devices, by index.
pub type DeviceNames = HashMap<u32, String>;

/// A route, a rule, a neighbour or a device.
#[derive(Debug, Clone, Default)]
pub struct Listed {
    /// What follows `ip OBJECT add`.
    pub words: Vec<String>,
    /// Whether `ip` needs `-6` for it.
    pub is_ipv6: bool,
    /// Whether the words say all that there is to it.
    pub is_complete: bool,
    /// The devices that it leads through, or the device that it is.
    pub devices: Vec<u32>,
}

impl Listed {
    /// One of `family`, if that is IPv4 or IPv6.
    fn new(family: u8) -> Option<Self> {
        let is_ipv6 = i32::from(family) == libc::AF_INET6;
        (is_ipv6 || i32::from(family) == libc::AF_INET).then(|| Self {
            is_ipv6,
            is_complete: true,
            ..Self::default()
        })
    }

    fn say(&mut self, key: &str, value: Option<impl ToString>) {
        self.words.extend(value.into_iter().flat_map(|value| [key.into(), value.to_string()]));
    }

    fn say_device(&mut self, index: Option<u32>, names: &DeviceNames) {
        self.say("dev", index.and_then(|index| names.get(&index)));
        self.devices.extend(index);
    }

    fn say_hop(&mut self, attributes: &[u8], device: Option<u32>, flags: u32, names: &DeviceNames) {
        self.say("via", attribute(attributes, libc::RTA_GATEWAY).and_then(ip_from));
        self.say_device(device, names);
        self.words.extend((flags & RTNH_F_ONLINK != 0).then(|| "onlink".into()));
        self.is_complete &=
            [RTA_VIA, RTA_ENCAP].iter().all(|own| attribute(attributes, *own).is_none());
    }
}

fn number(attributes: &[u8], kind: u16) -> Option<u32> {
    u32_at(attribute(attributes, kind)?, 0)
}

fn prefix(attributes: &[u8], kind: u16, length: u8) -> Option<String> {
    Some(format!("{}/{length}", ip_from(attribute(attributes, kind)?)?))
}

fn parse_route(reply: &[u8], names: &DeviceNames) -> Option<Listed> {
    let &[family, length, source_length, tos, _, protocol, _, kind] = reply.first_chunk()?;
    let attributes = reply.get(12..)?;
    let metric = number(attributes, libc::RTA_PRIORITY);
    let is_static = protocol == libc::RTPROT_STATIC;
    let is_by_hand = protocol == libc::RTPROT_BOOT || (is_static && metric != Some(route::METRIC));
    let mut route = Listed::new(family).filter(|_| is_by_hand)?;
    let kinds = [
        (libc::RTN_BLACKHOLE, "blackhole"),
        (libc::RTN_UNREACHABLE, "unreachable"),
        (libc::RTN_PROHIBIT, "prohibit"),
        (libc::RTN_THROW, "throw"),
    ];
    route
        .words
        .extend(kinds.iter().filter(|(own, _)| *own == kind).map(|(_, word)| word.to_string()));
    route.is_complete = (kind == libc::RTN_UNICAST || !route.words.is_empty())
        && (source_length, tos) == (0, 0)
        && [libc::RTA_METRICS, route::RTA_NH_ID]
            .iter()
            .all(|own| attribute(attributes, *own).is_none());
    route.words.push(prefix(attributes, libc::RTA_DST, length).unwrap_or("default".into()));
    if kind == libc::RTN_UNICAST {
        route.say_hop(attributes, number(attributes, libc::RTA_OIF), u32_at(reply, 8)?, names);
    }
    let table = number(attributes, libc::RTA_TABLE);
    route.say("table", table.filter(|table| *table != libc::RT_TABLE_MAIN.into()));
    route.say("proto", is_static.then_some("static"));
    route.say("src", attribute(attributes, libc::RTA_PREFSRC).and_then(ip_from));
    route.say("metric", metric);
    let mut hops = attribute(attributes, libc::RTA_MULTIPATH).unwrap_or_default();
    while let Some(&[low, high, flags, weight]) = hops.first_chunk() {
        let (hop, rest) = hops.split_at_checked(u16::from_ne_bytes([low, high]).into())?;
        route.words.push("nexthop".into());
        route.say_hop(hop.get(8..)?, u32_at(hop, 4), flags.into(), names);
        route.say("weight", Some(u32::from(weight) + 1));
        hops = rest;
    }
    Some(route)
}

fn parse_rule(reply: &[u8]) -> Option<Listed> {
    let &[family, to_length, from_length, tos, .., action] = reply.first_chunk::<8>()?;
    let attributes = reply.get(12..)?;
    let is_by_hand = attribute(attributes, FRA_PROTOCOL)
        .is_none_or(|own| own == [libc::RTPROT_UNSPEC] || own == [libc::RTPROT_BOOT]);
    let mut rule = Listed::new(family).filter(|_| is_by_hand)?;
    rule.words.extend((u32_at(reply, 8)? & 2 != 0).then(|| "not".into()));
    rule.say("priority", number(attributes, FRA_PRIORITY).or(Some(0)));
    rule.say("from", prefix(attributes, 2, from_length));
    rule.say("to", prefix(attributes, 1, to_length));
    rule.say("tos", (tos != 0).then(|| format!("{tos:#x}")));
    rule.say("iif", text(attributes, 3));
    rule.say("oif", text(attributes, 17));
    let mask = number(attributes, FRA_FWMASK).unwrap_or(u32::MAX);
    rule.say("fwmark", number(attributes, FRA_FWMARK).map(|mark| format!("{mark:#x}/{mask:#x}")));
    rule.say("suppress_prefixlength", number(attributes, 14).filter(|own| *own != u32::MAX));
    match action {
        1 => rule.say("table", number(attributes, FRA_TABLE)),
        6..=8 => rule
            .words
            .push(["blackhole", "unreachable", "prohibit"][usize::from(action - 6)].into()),
        _ => rule.is_complete = false,
    }
    rule.is_complete &= FRA_OTHERS.iter().all(|own| attribute(attributes, *own).is_none());
    Some(rule)
}

fn parse_neighbor(reply: &[u8], names: &DeviceNames) -> Option<Listed> {
    let state = u16::from_ne_bytes(*reply.get(8..)?.first_chunk()?);
    let attributes = reply.get(12..)?;
    let mut neighbor = Listed::new(reply[0]).filter(|_| state == libc::NUD_PERMANENT)?;
    neighbor.words.push(ip_from(attribute(attributes, libc::NDA_DST)?)?.to_string());
    let octets = attribute(attributes, libc::NDA_LLADDR)?.iter().map(|own| format!("{own:02x}"));
    neighbor.say("lladdr", Some(Vec::from_iter(octets).join(":")));
    neighbor.say_device(u32_at(reply, 4), names);
    Some(neighbor)
}

fn parse_device(reply: &[u8], names: &DeviceNames) -> Option<Listed> {
    let attributes = reply.get(16..)?;
    let about = attribute(attributes, libc::IFLA_LINKINFO)?;
    let kind = text(about, libc::IFLA_INFO_KIND)?;
    let data = attribute(about, libc::IFLA_INFO_DATA).unwrap_or_default();
    let mut device =
        Listed { devices: vec![u32_at(reply, 4)?], is_complete: true, ..Listed::default() };
    device.say("name", text(attributes, libc::IFLA_IFNAME));
    device.say("link", number(attributes, libc::IFLA_LINK).and_then(|own| names.get(&own)));
    device.say("type", Some(&kind));
    // The first attribute of a VLAN is its id, and that of a VRF its table.
    let first = attribute(data, 1);
    match kind.as_str() {
        "dummy" => {}
        "bridge" => device.say("stp_state", number(data, IFLA_BR_STP_STATE).map(|own| own.min(1))),
        "vlan" => device.say("id", first?.first_chunk().copied().map(u16::from_ne_bytes)),
        "vrf" => device.say("table", u32_at(first?, 0)),
        _ => device.is_complete = false,
    }
    Some(device)
}

impl Netlink {
    /// The routes that neither the kernel, a routing daemon nor Ferrocore has made, in every table.
    pub fn manual_routes(&mut self, names: &DeviceNames) -> Result<Vec<Listed>> {
        let question = Request::GetRoute(RouteMessage::default());
        self.dump(question, "list routes", |reply| parse_route(reply, names))
    }

    /// The routing rules that neither the kernel nor a routing daemon has made. A kernel may have no rules at all.
    pub fn manual_rules(&mut self) -> Vec<Listed> {
        self.dump(Request::GetRule(RuleMessage::default()), "list rules", parse_rule)
            .unwrap_or_default()
    }

    /// The neighbours that are permanent.
    pub fn manual_neighbors(&mut self, names: &DeviceNames) -> Result<Vec<Listed>> {
        let question = Request::GetNeighbour(NeighbourMessage::default());
        self.dump(question, "list neighbours", |reply| parse_neighbor(reply, names))
    }

    /// The devices that are of a kind which `ip link add` makes.
    pub fn virtual_devices(&mut self, names: &DeviceNames) -> Result<Vec<Listed>> {
        let question =
            link::message(0, vec![LinkAttribute::ExtMask(vec![LinkExtentMask::SkipStats])]);
        self.dump(Request::GetLink(question), "list devices", |reply| parse_device(reply, names))
    }

    /// The index and the kind of each qdisc that has been added to a device. The usual ones have no handle.
    pub fn added_qdiscs(&mut self) -> Result<Vec<(u32, String)>> {
        self.dump(Request::GetQueueDiscipline(TcMessage::default()), "list qdiscs", |reply| {
            u32_at(reply, 8).filter(|handle| *handle != 0)?;
            Some((u32_at(reply, 4)?, text(reply.get(20..)?, libc::TCA_KIND)?))
        })
    }
}
