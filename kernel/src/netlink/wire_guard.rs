//! WireGuard devices.

use std::{
    fmt,
    net::{Ipv4Addr, SocketAddr},
};

use ipnet::Ipv4Net;
use netlink_packet_core::{NLM_F_ACK, NLM_F_CREATE, NLM_F_EXCL, NLM_F_REQUEST};
use netlink_packet_route::link::{InfoKind, LinkAttribute, LinkInfo};
use nix::sys::socket::SockProtocol;

use super::{Netlink, Request, attribute, link::message, nest, nla};
use crate::{Error, Result};

// From linux/wireguard.h.
const WG_GENL_VERSION: u8 = 1;
const WG_CMD_SET_DEVICE: u8 = 1;
const WGDEVICE_A_IFNAME: u16 = 2;
const WGDEVICE_A_PRIVATE_KEY: u16 = 3;
const WGDEVICE_A_LISTEN_PORT: u16 = 6;
const WGDEVICE_A_PEERS: u16 = 8;
const WGPEER_A_PUBLIC_KEY: u16 = 1;
const WGPEER_A_ENDPOINT: u16 = 4;
const WGPEER_A_PERSISTENT_KEEPALIVE_INTERVAL: u16 = 5;
const WGPEER_A_ALLOWEDIPS: u16 = 9;
const WGALLOWEDIP_A_FAMILY: u16 = 1;
const WGALLOWEDIP_A_IPADDR: u16 = 2;
const WGALLOWEDIP_A_CIDR_MASK: u16 = 3;

/// With a keepalive, a device shakes hands as soon as it is up, and its peers drop the keys of an earlier one.
const KEEPALIVE_SECONDS: u16 = 25;
/// Larger than any link's frames, so that only the encrypted packet is ever fragmented.
const MTU: u32 = 65_000;
const DOING: &str = "configure WireGuard";

/// The settings of a WireGuard device.
#[derive(Clone, PartialEq, Eq)]
pub struct WireGuard {
    /// Its X25519 key.
    pub private_key: [u8; 32],
    /// The UDP port that it listens on.
    pub port: u16,
    /// Its own address, and the subnet of its peers' addresses.
    pub address: Ipv4Net,
    /// The others.
    pub peers: Vec<WireGuardPeer>,
}

/// Another machine's WireGuard device.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct WireGuardPeer {
    /// Its X25519 key.
    pub public_key: [u8; 32],
    /// Where it listens.
    pub endpoint: SocketAddr,
    /// Its own address.
    pub address: Ipv4Addr,
}

impl fmt::Debug for WireGuard {
    /// Leaves out the private key.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WireGuard")
            .field("port", &self.port)
            .field("peers", &self.peers)
            .finish_non_exhaustive()
    }
}

/// A `sockaddr_in` or a `sockaddr_in6`.
fn socket_address(address: SocketAddr) -> Vec<u8> {
    let head = |family: i32| [(family as u16).to_ne_bytes(), address.port().to_be_bytes()].concat();
    match address {
        SocketAddr::V4(own) => [&head(libc::AF_INET), &own.ip().octets()[..], &[0; 8]].concat(),
        SocketAddr::V6(own) => {
            [&head(libc::AF_INET6), &[0; 4][..], &own.ip().octets(), &own.scope_id().to_ne_bytes()]
                .concat()
        }
    }
}

impl WireGuardPeer {
    fn attribute(&self) -> Vec<u8> {
        let allowed = [
            nla(WGALLOWEDIP_A_FAMILY, &(libc::AF_INET as u16).to_ne_bytes()),
            nla(WGALLOWEDIP_A_IPADDR, &self.address.octets()),
            nla(WGALLOWEDIP_A_CIDR_MASK, &[32]),
        ];
        let settings = [
            nla(WGPEER_A_PUBLIC_KEY, &self.public_key),
            nla(WGPEER_A_ENDPOINT, &socket_address(self.endpoint)),
            nla(WGPEER_A_PERSISTENT_KEEPALIVE_INTERVAL, &KEEPALIVE_SECONDS.to_ne_bytes()),
            nest(WGPEER_A_ALLOWEDIPS, &[nest(0, &allowed)]),
        ];
        nest(0, &settings)
    }
}

impl WireGuard {
    /// Gives the key, the port and the peers to the device `name` in this thread's network namespace. The
    /// peers that it has already keep their sessions.
    pub fn configure(&self, name: &str) -> Result<()> {
        let mut netlink = Netlink::open_for(SockProtocol::NetlinkGeneric)?;
        let question = nla(libc::CTRL_ATTR_FAMILY_NAME as u16, b"wireguard\0");
        let mut family = None;
        netlink.generic(
            libc::GENL_ID_CTRL as u16,
            libc::CTRL_CMD_GETFAMILY as u8,
            &question,
            |reply| {
                let id =
                    reply.get(4..).and_then(|all| attribute(all, libc::CTRL_ATTR_FAMILY_ID as u16));
                family = id.and_then(<[u8]>::first_chunk).map(|id| u16::from_ne_bytes(*id));
            },
        )?;
        let family = family.ok_or_else(|| Error::other(DOING, "the kernel's reply is short"))?;
        let peers: Vec<_> = self.peers.iter().map(WireGuardPeer::attribute).collect();
        let settings = [
            nla(WGDEVICE_A_IFNAME, &[name.as_bytes(), b"\0"].concat()),
            nla(WGDEVICE_A_PRIVATE_KEY, &self.private_key),
            nla(WGDEVICE_A_LISTEN_PORT, &self.port.to_ne_bytes()),
            nest(WGDEVICE_A_PEERS, &peers),
        ];
        netlink.generic(family, WG_CMD_SET_DEVICE, &settings.concat(), |_| {})
    }
}

impl Netlink {
    /// Makes a WireGuard device, down, in the network namespace of the process `pid`. Its encrypted packets
    /// travel through this socket's namespace.
    pub fn add_wire_guard(&mut self, name: &str, pid: u32) -> Result<()> {
        let attributes = vec![
            LinkAttribute::IfName(name.into()),
            LinkAttribute::Mtu(MTU),
            LinkAttribute::NetNsPid(pid),
            LinkAttribute::LinkInfo(vec![LinkInfo::Kind(InfoKind::Wireguard)]),
        ];
        let request = Request::NewLink(message(0, attributes));
        self.request(request, NLM_F_CREATE | NLM_F_EXCL, "make a WireGuard device")
    }

    /// Sends one message of generic netlink.
    fn generic(
        &mut self,
        family: u16,
        command: u8,
        attributes: &[u8],
        reply: impl FnMut(&[u8]),
    ) -> Result<()> {
        let bytes = self.raw_message(
            family,
            NLM_F_REQUEST | NLM_F_ACK,
            [command, WG_GENL_VERSION, 0, 0],
            attributes,
        );
        self.converse(&bytes, self.sequence, self.sequence, reply)
            .map_err(|refusal| refusal.doing(DOING))
    }
}
