//! The few nftables rules that IPv4 NAT needs, all in one table of our own.

use ipnet::Ipv4Net;
use netlink_packet_core::{
    NLA_F_NESTED, NLM_F_ACK, NLM_F_APPEND, NLM_F_CREATE, NLM_F_DUMP, NLM_F_REQUEST,
};
use nix::sys::socket::SockProtocol;

use super::{Netlink, attribute, nla, text};
use crate::Result;

const FORWARD_HOOK: u32 = libc::NF_INET_FORWARD as u32;
const SOURCE_OFFSET: u32 = 12;
const DESTINATION_OFFSET: u32 = 16;

/// A netfilter socket for the network namespace in which it was opened.
#[derive(Debug)]
pub struct Firewall(Netlink);

/// A chain that sees IPv4 packets, in anyone's table.
#[derive(Debug)]
pub struct Chain {
    /// Its table.
    pub table: String,
    /// Its name.
    pub name: String,
    /// It drops the forwarded packets that no rule of its own accepts.
    pub drops_forwarded: bool,
}

pub(super) fn name(kind: u16, name: &str) -> Vec<u8> {
    nla(kind, &[name.as_bytes(), b"\0"].concat())
}

pub(super) fn number(kind: u16, number: u32) -> Vec<u8> {
    nla(kind, &number.to_be_bytes())
}

pub(super) fn nest(kind: u16, parts: &[Vec<u8>]) -> Vec<u8> {
    nla(kind | NLA_F_NESTED, &parts.concat())
}

/// One step of a rule. Those that load or compare use register 1.
pub(super) fn expression(kind: &str, settings: &[Vec<u8>]) -> Vec<u8> {
    nest(1, &[name(1, kind), nest(2, settings)])
}

pub(super) fn compare(is_equal: bool, value: &[u8]) -> Vec<u8> {
    expression("cmp", &[number(1, 1), number(2, u32::from(!is_equal)), nest(3, &[nla(1, value)])])
}

/// Whether the address at `offset` in the IPv4 header is in `subnet`.
fn address_in(offset: u32, subnet: Ipv4Net, is_in: bool) -> Vec<u8> {
    let load = [
        number(1, 1),
        number(2, libc::NFT_PAYLOAD_NETWORK_HEADER as u32),
        number(3, offset),
        number(4, 4),
    ];
    let (mask, xor) = (nest(4, &[nla(1, &subnet.netmask().octets())]), nest(5, &[nla(1, &[0; 4])]));
    let masked = [number(1, 1), number(2, 1), number(3, 4), mask, xor];
    [
        expression("payload", &load),
        expression("bitwise", &masked),
        compare(is_in, &subnet.network().octets()),
    ]
    .concat()
}

pub(super) fn interface_is(key: i32, interface: &str) -> Vec<u8> {
    [
        expression("meta", &[number(1, 1), number(2, key as u32)]),
        compare(true, &[interface.as_bytes(), b"\0"].concat()),
    ]
    .concat()
}

impl Firewall {
    /// The table that holds our rules.
    pub const TABLE: &str = "ferrocore-nat";

    /// Opens a socket in this thread's network namespace.
    pub fn open() -> Result<Self> {
        Netlink::open_for(SockProtocol::NetlinkNetFilter).map(Self)
    }

    /// Gives what comes from `subnet` the address of the interface that it leaves by.
    pub fn masquerade_from(&mut self, subnet: Ipv4Net) -> Result<()> {
        self.masquerade(address_in(SOURCE_OFFSET, subnet, true))
    }

    /// Gives all that leaves by `interface` the address of that interface.
    pub fn masquerade_on(&mut self, interface: &str) -> Result<()> {
        self.masquerade(interface_is(libc::NFT_META_OIFNAME, interface))
    }

    fn masquerade(&mut self, condition: Vec<u8>) -> Result<()> {
        let hook = (libc::NF_INET_POST_ROUTING as u32, libc::NF_IP_PRI_NAT_SRC as u32);
        self.set_chain("masquerade", "nat", hook, &[condition, expression("masq", &[])])
    }

    /// Makes the chain `chain`, which lets `interface` forward only what is going to `subnet`.
    pub fn guard(&mut self, chain: &str, interface: &str, subnet: Ipv4Net) -> Result<()> {
        let drop = expression(
            "immediate",
            &[number(1, 0), nest(2, &[nest(2, &[number(1, libc::NF_DROP as u32)])])],
        );
        let rule = [
            interface_is(libc::NFT_META_IIFNAME, interface),
            address_in(DESTINATION_OFFSET, subnet, false),
            drop,
        ];
        self.set_chain(chain, "filter", (FORWARD_HOOK, 0), &rule)
    }

    /// Makes `rule` the only one of a base chain. `hook` is its number and priority.
    fn set_chain(
        &mut self,
        chain: &str,
        kind: &str,
        hook: (u32, u32),
        rule: &[Vec<u8>],
    ) -> Result<()> {
        let table = || name(1, Self::TABLE);
        let hook = nest(4, &[number(1, hook.0), number(2, hook.1)]);
        self.commit(&[
            (libc::NFT_MSG_NEWTABLE, NLM_F_CREATE, table()),
            (
                libc::NFT_MSG_NEWCHAIN,
                NLM_F_CREATE,
                [table(), name(3, chain), hook, name(7, kind)].concat(),
            ),
            (libc::NFT_MSG_DELRULE, 0, [table(), name(2, chain)].concat()),
            (
                libc::NFT_MSG_NEWRULE,
                NLM_F_CREATE | NLM_F_APPEND,
                [table(), name(2, chain), nest(4, rule)].concat(),
            ),
        ])
    }

    /// Removes our table, if there is one.
    pub fn clear(&mut self) -> Result<()> {
        let table = || name(1, Self::TABLE);
        self.commit(&[
            (libc::NFT_MSG_NEWTABLE, NLM_F_CREATE, table()),
            (libc::NFT_MSG_DELTABLE, 0, table()),
        ])
    }

    /// Every chain that sees IPv4 packets.
    pub fn chains(&mut self) -> Result<Vec<Chain>> {
        let parse = |reply: &[u8]| {
            let is_ipv4 =
                [libc::NFPROTO_IPV4, libc::NFPROTO_INET].contains(&i32::from(*reply.first()?));
            let attributes = reply.get(4..).filter(|_| is_ipv4)?;
            let forwards = attribute(attributes, 4).and_then(|hook| attribute(hook, 1))
                == Some(&FORWARD_HOOK.to_be_bytes());
            let drops = attribute(attributes, 5) == Some(&(libc::NF_DROP as u32).to_be_bytes());
            Some(Chain {
                table: text(attributes, 1)?,
                name: text(attributes, 3)?,
                drops_forwarded: forwards && drops,
            })
        };
        super::until_whole("list the firewall's chains", |chains| {
            let kind = libc::NFNL_SUBSYS_NFTABLES << 8 | libc::NFT_MSG_GETCHAIN;
            let question = self.message(kind, NLM_F_DUMP, libc::NFPROTO_UNSPEC, &[]);
            let sequence = self.0.sequence;
            self.0.converse(&question, sequence, sequence, |reply| chains.extend(parse(reply)))
        })
    }

    /// Applies all of `changes`, or none. Each is a message's type, flags and attributes.
    fn commit(&mut self, changes: &[(i32, u16, Vec<u8>)]) -> Result<()> {
        self.commit_in(libc::NFPROTO_IPV4, changes, "set the nftables rules for NAT")
    }

    /// The same, for a table of any `family`.
    pub(super) fn commit_in(
        &mut self,
        family: i32,
        changes: &[(i32, u16, Vec<u8>)],
        doing: &str,
    ) -> Result<()> {
        let mut bytes = self.message(libc::NFNL_MSG_BATCH_BEGIN, 0, libc::NFPROTO_UNSPEC, &[]);
        let first = self.0.sequence;
        for (kind, flags, attributes) in changes {
            bytes.extend(self.message(
                libc::NFNL_SUBSYS_NFTABLES << 8 | kind,
                flags | NLM_F_ACK,
                family,
                attributes,
            ));
        }
        let last = self.0.sequence;
        bytes.extend(self.message(libc::NFNL_MSG_BATCH_END, 0, libc::NFPROTO_UNSPEC, &[]));
        self.0.converse(&bytes, first, last, |_| {}).map_err(|refusal| refusal.doing(doing))
    }

    fn message(&mut self, kind: i32, flags: u16, family: i32, attributes: &[u8]) -> Vec<u8> {
        self.0.sequence += 1;
        let parts: [&[u8]; 8] = [
            &(20 + attributes.len() as u32).to_ne_bytes(),
            &(kind as u16).to_ne_bytes(),
            &(flags | NLM_F_REQUEST).to_ne_bytes(),
            &self.0.sequence.to_ne_bytes(),
            &[0; 4],
            &[family as u8, 0],
            &(libc::NFNL_SUBSYS_NFTABLES as u16).to_be_bytes(),
            attributes,
        ];
        parts.concat()
    }
}
