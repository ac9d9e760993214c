//! Devices that live in the socket's namespace but work through the caller's own: the host's.
//!
//! The host sees none of them, and when their namespace ends the kernel undoes all that they did.

use std::net::IpAddr;

use netlink_packet_core::DefaultNla;
use netlink_packet_route::{
    link::{
        GreIOFlags, InfoData, InfoGre, InfoKind, InfoMacVlan, InfoVxlan, LinkAttribute, LinkFlags,
        LinkMessage, MacVlanMode,
    },
    nsid::{NsidAttribute, NsidMessage},
};
use nix::errno::Errno;

use super::{Netlink, Request, attribute, link::message, u32_at};
use crate::{Error, Result};

const IFLA_GRE_IGNORE_DF: u16 = 19;
/// As CORE's tunnels have. The default would copy the inner packet's, which for OSPF is 1.
const TUNNEL_TTL: u8 = 255;

/// A tunnel that carries Ethernet frames to one other machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tunnel {
    /// The other machine. GRE needs IPv4.
    pub remote: IpAddr,
    /// The address to send from.
    pub local: Option<IpAddr>,
    /// The VXLAN network identifier or GRE key.
    pub key: Option<u32>,
    /// The UDP port of a VXLAN tunnel, or `None` for GRE.
    pub vxlan_port: Option<u16>,
}

impl Tunnel {
    fn data(&self) -> (InfoKind, InfoData) {
        let Some(port) = self.vxlan_port else {
            // Without path MTU discovery, a full frame is fragmented and not dropped.
            let mut settings = vec![
                InfoGre::Ttl(TUNNEL_TTL),
                InfoGre::PathMTUDiscovery(false),
                InfoGre::Other(DefaultNla::new(IFLA_GRE_IGNORE_DF, vec![1])),
            ];
            let ipv4 = |ip| if let IpAddr::V4(ip) = ip { Some(ip) } else { None };
            settings.extend(ipv4(self.remote).map(InfoGre::Remote));
            settings.extend(self.local.and_then(ipv4).map(InfoGre::Local));
            if let Some(key) = self.key {
                settings.extend([
                    InfoGre::IKey(key),
                    InfoGre::OKey(key),
                    InfoGre::IFlags(GreIOFlags::Key),
                    InfoGre::OFlags(GreIOFlags::Key),
                ]);
            }
            return (InfoKind::GreTap, InfoData::GreTap(settings));
        };
        let mut settings = vec![
            InfoVxlan::Id(self.key.unwrap_or(1)),
            InfoVxlan::Port(port),
            InfoVxlan::Learning(false),
        ];
        settings.push(match self.remote {
            IpAddr::V4(ip) => InfoVxlan::Group(ip),
            IpAddr::V6(ip) => InfoVxlan::Group6(ip),
        });
        settings.extend(self.local.map(|local| match local {
            IpAddr::V4(ip) => InfoVxlan::Local(ip),
            IpAddr::V6(ip) => InfoVxlan::Local6(ip),
        }));
        (InfoKind::Vxlan, InfoData::Vxlan(settings))
    }
}

impl Netlink {
    /// A message for a new device that is tied to this process's network namespace.
    fn tied_to_host(&mut self, name: &str, index: u32) -> Result<LinkMessage> {
        const DOING: &str = "refer to the host's network namespace";
        let about_us = |attributes: &[NsidAttribute]| {
            let mut message = NsidMessage::default();
            message.attributes = [&[NsidAttribute::Pid(std::process::id())], attributes].concat();
            message
        };
        match self.request(Request::NewNsId(about_us(&[NsidAttribute::Id(-1)])), 0, DOING) {
            Err(error) if error.errno() != Some(Errno::EEXIST) => return Err(error),
            _ => {}
        }
        let mut id = None;
        self.query(Request::GetNsId(about_us(&[])), DOING, |reply| {
            id = reply.get(4..).and_then(|attributes| u32_at(attribute(attributes, 1)?, 0));
        })?;
        let id = id.ok_or_else(|| Error::other(DOING, "the kernel's reply is short"))?;
        Ok(message(
            index,
            vec![LinkAttribute::IfName(name.into()), LinkAttribute::LinkNetNsId(id as i32)],
        ))
    }

    /// Makes a device, down, that sends through the host's device `lower` and gets all that it
    /// receives. `lower` keeps its addresses and routes.
    pub fn add_passthrough(&mut self, name: &str, index: u32, lower: u32) -> Result<()> {
        let mut link = self.tied_to_host(name, index)?;
        link.attributes.push(LinkAttribute::Link(lower));
        // A macvlan gets only the multicast groups that it has asked for.
        let all = LinkFlags::Promisc | LinkFlags::Allmulti;
        link.header.flags = all;
        link.header.change_mask = all;
        self.create(
            link,
            InfoKind::MacVlan,
            InfoData::MacVlan(vec![InfoMacVlan::Mode(MacVlanMode::Passthrough)]),
            name,
        )
    }

    /// Makes a tunnel's device, down, whose packets travel over the host's network.
    pub fn add_tunnel(&mut self, name: &str, index: u32, tunnel: &Tunnel, mtu: u32) -> Result<()> {
        let link = self.tied_to_host(name, index)?;
        self.create_tunnel(link, name, tunnel, mtu)
    }

    /// Makes a tunnel's device, down, whose packets follow the routes of this socket's own namespace.
    pub fn add_inner_tunnel(
        &mut self,
        name: &str,
        index: u32,
        tunnel: &Tunnel,
        mtu: u32,
    ) -> Result<()> {
        self.create_tunnel(
            message(index, vec![LinkAttribute::IfName(name.into())]),
            name,
            tunnel,
            mtu,
        )
    }

    fn create_tunnel(
        &mut self,
        link: LinkMessage,
        name: &str,
        tunnel: &Tunnel,
        mtu: u32,
    ) -> Result<()> {
        let index = link.header.index;
        let (kind, data) = tunnel.data();
        self.create(link, kind, data, name)?;
        self.set_mtu(index, mtu)
    }
}
