//! The fields of link messages.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use runtime::Result;
use scenario::{Address, Mac, NodeId, core_compat::Endpoint};
use tlv::{Field, Message, link};

use super::{bad, need};

/// CORE's types of link.
pub(super) const WIRELESS: u32 = 0;

pub(super) const WIRED: u32 = 1;

/// The fields of one end of a link.
pub(super) struct Side {
    pub node: Field<u32>,
    pub number: Field<u16>,
    pub ip4: (Field<Ipv4Addr>, Field<u16>),
    pub mac: Field<[u8; 6]>,
    pub ip6: (Field<Ipv6Addr>, Field<u16>),
    name: Field<String>,
}

pub(super) const SIDES: [Side; 2] = [
    Side {
        node: link::NODE1,
        number: link::IF1_NUMBER,
        ip4: (link::IF1_IP4, link::IF1_IP4_MASK),
        mac: link::IF1_MAC,
        ip6: (link::IF1_IP6, link::IF1_IP6_MASK),
        name: link::IF1_NAME,
    },
    Side {
        node: link::NODE2,
        number: link::IF2_NUMBER,
        ip4: (link::IF2_IP4, link::IF2_IP4_MASK),
        mac: link::IF2_MAC,
        ip6: (link::IF2_IP6, link::IF2_IP6_MASK),
        name: link::IF2_NAME,
    },
];

impl Side {
    pub fn endpoint(&self, message: &Message) -> Result<Endpoint> {
        let address = |ip: Option<IpAddr>, mask: Field<u16>, usual| {
            let length = message.get(mask).unwrap_or(usual);
            ip.map(|ip| format!("{ip}/{length}").parse::<Address>().map_err(bad)).transpose()
        };
        let mac = message.get(self.mac).map(|mac| Mac(mac).to_string().parse());
        Ok(Endpoint {
            node: NodeId(need(self.node, message.get(self.node))?),
            number: message.get(self.number).map(u32::from),
            name: message.get(self.name),
            mac: mac.transpose().map_err(bad)?,
            ip4: address(message.get(self.ip4.0).map(IpAddr::from), self.ip4.1, 24)?,
            ip6: address(message.get(self.ip6.0).map(IpAddr::from), self.ip6.1, 64)?,
        })
    }
}
