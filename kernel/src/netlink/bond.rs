//! Bonds: several links that LACP makes one.

use netlink_packet_core::{DefaultNla, NLM_F_CREATE, NLM_F_EXCL};
use netlink_packet_route::link::{LinkAttribute, LinkMessage};

use super::{Netlink, Request, attribute, link::message, nest, nla, u32_at};
use crate::Result;

const IFLA_BOND_MODE: u16 = 1;
const IFLA_BOND_MIIMON: u16 = 3;
const IFLA_BOND_XMIT_HASH_POLICY: u16 = 14;
const IFLA_BOND_AD_LACP_RATE: u16 = 21;
const IFLA_BOND_SLAVE_AD_ACTOR_OPER_PORT_STATE: u16 = 7;
const IFLA_BOND_SLAVE_AD_PARTNER_OPER_PORT_STATE: u16 = 8;

const MODE_802_3AD: u8 = 4;
const HASH_OF_ADDRESSES_AND_PORTS: u8 = 1;
const LACP_EACH_SECOND: u8 = 1;
const CARRIER_CHECK_MILLISECONDS: u32 = 100;
/// The bits of an LACP port's state that say that it receives and sends frames.
const COLLECTING_AND_DISTRIBUTING: u8 = 0x30;

impl Netlink {
    /// Makes an IEEE 802.3ad bond, down and with no members. With an `index` of 0 the kernel chooses.
    pub fn add_bond(&mut self, name: &str, index: u32) -> Result<()> {
        let settings = [
            nla(IFLA_BOND_MODE, &[MODE_802_3AD]),
            nla(IFLA_BOND_MIIMON, &CARRIER_CHECK_MILLISECONDS.to_ne_bytes()),
            nla(IFLA_BOND_XMIT_HASH_POLICY, &[HASH_OF_ADDRESSES_AND_PORTS]),
            nla(IFLA_BOND_AD_LACP_RATE, &[LACP_EACH_SECOND]),
        ];
        let info = [nla(libc::IFLA_INFO_KIND, b"bond"), nest(libc::IFLA_INFO_DATA, &settings)];
        let info = LinkAttribute::Other(DefaultNla::new(libc::IFLA_LINKINFO, info.concat()));
        let link = message(index, vec![LinkAttribute::IfName(name.into()), info]);
        self.request(
            Request::NewLink(link),
            NLM_F_CREATE | NLM_F_EXCL,
            format_args!("make the bond {name}"),
        )
    }

    /// Whether both ends pass frames on each member of the bond `index` that has carrier.
    pub fn is_bond_negotiated(&mut self, index: u32) -> Result<bool> {
        let member = |reply: &[u8]| {
            let attributes = reply.get(16..)?;
            let has_carrier = u32_at(reply, 8)? & libc::IFF_LOWER_UP as u32 != 0;
            let bond = u32_at(attribute(attributes, libc::IFLA_MASTER)?, 0)?;
            let info = attribute(attributes, libc::IFLA_LINKINFO)
                .filter(|_| has_carrier && bond == index)?;
            let data = attribute(info, libc::IFLA_INFO_SLAVE_DATA)?;
            let passes = |kind| {
                // The partner's state has two bytes, of which only the lower is used.
                let state =
                    attribute(data, kind).into_iter().flatten().fold(0, |all, byte| all | byte);
                state & COLLECTING_AND_DISTRIBUTING == COLLECTING_AND_DISTRIBUTING
            };
            Some(
                passes(IFLA_BOND_SLAVE_AD_ACTOR_OPER_PORT_STATE)
                    && passes(IFLA_BOND_SLAVE_AD_PARTNER_OPER_PORT_STATE),
            )
        };
        let members =
            self.dump(Request::GetLink(LinkMessage::default()), "list a bond's members", member)?;
        Ok(members.into_iter().all(|passes| passes))
    }
}
