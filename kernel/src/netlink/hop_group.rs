//! Routes that share their next hops, through the kernel's next-hop objects.
//!
//! A route with many next hops costs the kernel one entry for each, and one that names a group costs one in all.

use std::{collections::HashMap, net::IpAddr};

use ipnet::IpNet;
use netlink_packet_core::{NLM_F_ACK, NLM_F_CREATE, NLM_F_DUMP, NLM_F_EXCL, NLM_F_REQUEST};

use super::{DUMP_BYTES, Netlink, Refusal, attribute, nla, u32_at, until_whole};
use crate::Result;

const RTM_NEWNEXTHOP: u16 = 104;
const RTM_DELNEXTHOP: u16 = 105;
const RTM_GETNEXTHOP: u16 = 106;
const NHA_ID: u16 = 1;
const NHA_GROUP: u16 = 2;
const NHA_OIF: u16 = 5;
const NHA_GATEWAY: u16 = 6;
const RTNH_F_ONLINK: u32 = 4;
/// Our objects are numbered from here, far above those of users and routing daemons.
const FIRST_ID: u32 = 1 << 30;

/// An outgoing device's index, with the gateway there.
type Hop = (u32, IpAddr);

/// A route through a group of next hops.
#[derive(Debug, Clone, Copy)]
pub struct GroupRoute {
    /// Where it leads.
    pub to: IpNet,
    /// What [`HopGroups::id`] has given.
    pub group: u32,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum Object {
    Hop(Hop),
    /// The ids of its members.
    Group(Vec<u32>),
}

/// Our next-hop objects in one network namespace.
#[derive(Debug)]
pub struct HopGroups {
    ids: HashMap<Object, u32>,
    /// The groups that were found, and that nobody has asked for since.
    unused: Vec<u32>,
    next_id: u32,
}

fn parse(reply: &[u8]) -> Option<(Object, u32)> {
    let attributes = reply.get(8..)?;
    let id = u32_at(attribute(attributes, NHA_ID)?, 0)?;
    if id < FIRST_ID || reply[2] != libc::RTPROT_STATIC {
        return None;
    } else if let Some(members) = attribute(attributes, NHA_GROUP) {
        return Some((Object::Group(members.chunks(8).filter_map(|m| u32_at(m, 0)).collect()), id));
    }
    let gateway = attribute(attributes, NHA_GATEWAY)?;
    let v4 = <[u8; 4]>::try_from(gateway).map(IpAddr::from);
    let gateway = v4.or(<[u8; 16]>::try_from(gateway).map(IpAddr::from)).ok()?;
    Some((Object::Hop((u32_at(attribute(attributes, NHA_OIF)?, 0)?, gateway)), id))
}

impl HopGroups {
    /// Those that exist.
    pub fn read(netlink: &mut Netlink) -> Result<Self> {
        netlink.make_room(DUMP_BYTES);
        let found = until_whole("list next hops", |found| {
            let take = |reply: &[u8]| found.extend(parse(reply));
            netlink.about_next_hops(RTM_GETNEXTHOP, NLM_F_DUMP, [0; 4], &[&[0; 4]], take)
        })?;
        let groups = found.iter().filter(|(object, _)| matches!(object, Object::Group(_)));
        Ok(Self {
            unused: groups.map(|(_, id)| *id).collect(),
            next_id: found.iter().map(|(_, id)| id.saturating_add(1)).max().unwrap_or(FIRST_ID),
            ids: found.into_iter().collect(),
        })
    }

    /// The id of the group of `hops`, which is made if need be.
    pub fn id(&mut self, netlink: &mut Netlink, hops: &[Hop]) -> Result<u32> {
        let members = hops.iter().map(|hop| self.find_or_make(netlink, Object::Hop(*hop)));
        let group = Object::Group(members.collect::<Result<_>>()?);
        let id = self.find_or_make(netlink, group)?;
        self.unused.retain(|other| *other != id);
        Ok(id)
    }

    fn find_or_make(&mut self, netlink: &mut Netlink, object: Object) -> Result<u32> {
        if let Some(&id) = self.ids.get(&object) {
            return Ok(id);
        }
        let id = self.next_id;
        let through = |device: &u32, gateway: &[u8]| {
            [nla(NHA_OIF, &device.to_ne_bytes()), nla(NHA_GATEWAY, gateway)].concat()
        };
        let (family, flags, attributes) = match &object {
            Object::Hop((device, IpAddr::V4(ip))) => {
                (libc::AF_INET, RTNH_F_ONLINK, through(device, &ip.octets()))
            }
            Object::Hop((device, IpAddr::V6(ip))) => {
                (libc::AF_INET6, 0, through(device, &ip.octets()))
            }
            Object::Group(members) => {
                // After each id come a weight, of which zero is the least, and padding.
                let entries = members.iter().flat_map(|member| [member.to_ne_bytes(), [0; 4]]);
                (libc::AF_UNSPEC, 0, nla(NHA_GROUP, Vec::from_iter(entries).as_flattened()))
            }
        };
        let header = [family as u8, 0, libc::RTPROT_STATIC, 0];
        let rest: [&[u8]; 3] = [&flags.to_ne_bytes(), &nla(NHA_ID, &id.to_ne_bytes()), &attributes];
        netlink
            .about_next_hops(RTM_NEWNEXTHOP, NLM_F_CREATE | NLM_F_EXCL, header, &rest, |_| {})
            .map_err(|refusal| refusal.doing("add a next hop"))?;
        self.next_id = id.saturating_add(1);
        self.ids.insert(object, id);
        Ok(id)
    }

    /// Removes the groups that [`HopGroups::id`] has not given, and with them any routes that still use those.
    pub fn remove_unused(self, netlink: &mut Netlink) -> Result<()> {
        self.unused.iter().try_for_each(|id| {
            let rest: [&[u8]; 2] = [&[0; 4], &nla(NHA_ID, &id.to_ne_bytes())];
            match netlink.about_next_hops(RTM_DELNEXTHOP, 0, [0; 4], &rest, |_| {}) {
                Err(refusal) if refusal.errno != nix::errno::Errno::ENOENT => {
                    Err(refusal.doing("remove a group of next hops"))
                }
                _ => Ok(()),
            }
        })
    }
}

impl Netlink {
    /// Sends one message whose `struct nhmsg` starts with `header`. `rest` has its flags and then the attributes.
    fn about_next_hops(
        &mut self,
        kind: u16,
        flags: u16,
        header: [u8; 4],
        rest: &[&[u8]],
        reply: impl FnMut(&[u8]),
    ) -> std::result::Result<(), Refusal> {
        let flags = flags | NLM_F_REQUEST | NLM_F_ACK;
        let message = self.raw_message(kind, flags, header, &rest.concat());
        self.converse(&message, self.sequence, self.sequence, reply)
    }
}
