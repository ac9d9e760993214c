//! Who is at the other end of a connection within this machine.

use std::net::{IpAddr, SocketAddr};

use netlink_packet_core::{NLM_F_ACK, NLM_F_REQUEST};
use nix::{errno::Errno, sys::socket::SockProtocol};

use super::{Netlink, u32_at};
use crate::Result;

const SOCK_DIAG_BY_FAMILY: u16 = 20;
/// Where `inet_diag_msg` has the far port, the user and the inode.
const FAR_PORT: std::ops::Range<usize> = 6..8;
const UID: usize = 64;
const INODE: usize = 68;

/// The user who has the TCP socket at `peer` that is connected to `local`. `None` if there is no such
/// socket in this network namespace, or it has been closed: the kernel then calls it root's.
pub fn tcp_peer_user(local: SocketAddr, peer: SocketAddr) -> Result<Option<u32>> {
    let [own, far] = [peer, local].map(|end| end.ip().to_canonical());
    let family = if own.is_ipv4() { libc::AF_INET } else { libc::AF_INET6 };
    let address = |ip| match ip {
        IpAddr::V4(ip) => (u128::from(ip.to_bits()) << 96).to_be_bytes(),
        IpAddr::V6(ip) => ip.octets(),
    };
    // An inet_diag_req_v2 for any state, on any device, with no cookie.
    let request: [&[u8]; _] = [
        &[family as u8, libc::IPPROTO_TCP as u8, 0, 0, 0xff, 0xff, 0xff, 0xff],
        &peer.port().to_be_bytes(),
        &local.port().to_be_bytes(),
        &address(own),
        &address(far),
        &[0; 4],
        &[0xff; 8],
    ];
    let request = request.concat();
    let header: [&[u8]; _] = [
        &(16 + request.len() as u32).to_ne_bytes(),
        &SOCK_DIAG_BY_FAMILY.to_ne_bytes(),
        &(NLM_F_REQUEST | NLM_F_ACK).to_ne_bytes(),
        &1u32.to_ne_bytes(),
        &[0; 4],
    ];
    let mut user = None;
    let read = |reply: &[u8]| {
        // With no such connection, the kernel describes whatever listens at that port.
        let is_ours = reply.get(FAR_PORT) == Some(&local.port().to_be_bytes());
        user = u32_at(reply, UID).filter(|_| is_ours && u32_at(reply, INODE) > Some(0));
    };
    match Netlink::open_for(SockProtocol::NetlinkSockDiag)?.converse(
        &[header.concat(), request].concat(),
        1,
        1,
        read,
    ) {
        Err(refusal) if refusal.errno != Errno::ENOENT => {
            Err(refusal.doing("find who is connecting"))
        }
        _ => Ok(user),
    }
}
