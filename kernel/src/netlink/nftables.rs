//! nftables over netlink: tables, chains and rules, and the few expressions that our rules use.

use netlink_packet_core::{NLM_F_ACK, NLM_F_APPEND, NLM_F_CREATE, NLM_F_DUMP, NLM_F_REQUEST};
use nix::sys::socket::SockProtocol;

use super::{Netlink, attribute, nest, nla, text};
use crate::Result;

// From linux/netfilter/nf_tables.h. The libc crate has its other constants.
const NFTA_LIST_ELEM: u16 = 1;
const NFTA_TABLE_NAME: u16 = 1;
const NFTA_TABLE_FLAGS: u16 = 2;
const NFTA_CHAIN_TABLE: u16 = 1;
const NFTA_CHAIN_NAME: u16 = 3;
const NFTA_CHAIN_HOOK: u16 = 4;
const NFTA_CHAIN_POLICY: u16 = 5;
const NFTA_CHAIN_TYPE: u16 = 7;
const NFTA_HOOK_HOOKNUM: u16 = 1;
const NFTA_HOOK_PRIORITY: u16 = 2;
const NFTA_RULE_TABLE: u16 = 1;
const NFTA_RULE_CHAIN: u16 = 2;
const NFTA_RULE_EXPRESSIONS: u16 = 4;
const NFTA_EXPR_NAME: u16 = 1;
const NFTA_EXPR_DATA: u16 = 2;
const NFTA_DATA_VALUE: u16 = 1;
const NFTA_DATA_VERDICT: u16 = 2;
const NFTA_VERDICT_CODE: u16 = 1;
const NFTA_CMP_SREG: u16 = 1;
const NFTA_CMP_OP: u16 = 2;
const NFTA_CMP_DATA: u16 = 3;
const NFTA_PAYLOAD_DREG: u16 = 1;
const NFTA_PAYLOAD_BASE: u16 = 2;
const NFTA_PAYLOAD_OFFSET: u16 = 3;
const NFTA_PAYLOAD_LEN: u16 = 4;
const NFTA_BITWISE_SREG: u16 = 1;
const NFTA_BITWISE_DREG: u16 = 2;
const NFTA_BITWISE_LEN: u16 = 3;
const NFTA_BITWISE_MASK: u16 = 4;
const NFTA_BITWISE_XOR: u16 = 5;
const NFTA_META_DREG: u16 = 1;
const NFTA_META_KEY: u16 = 2;
const NFTA_META_SREG: u16 = 3;
const NFTA_IMMEDIATE_DREG: u16 = 1;
const NFTA_IMMEDIATE_DATA: u16 = 2;
/// Only its socket can change such a table, and it goes when that is closed.
pub(super) const NFT_TABLE_F_OWNER: i32 = 2;

/// Every expression here that loads or compares a value uses this register.
const REGISTER: i32 = libc::NFT_REG_1;

/// One step of a rule, encoded.
pub(super) type Expression = Vec<u8>;
/// A message's type, flags and attributes.
pub(super) type Change = (i32, u16, Vec<u8>);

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

fn name(kind: u16, name: &str) -> Vec<u8> {
    nla(kind, &[name.as_bytes(), b"\0"].concat())
}

fn number(kind: u16, number: i32) -> Vec<u8> {
    nla(kind, &number.to_be_bytes())
}

fn value(kind: u16, bytes: &[u8]) -> Vec<u8> {
    nest(kind, &[nla(NFTA_DATA_VALUE, bytes)])
}

fn expression(kind: &str, settings: &[Vec<u8>]) -> Expression {
    nest(NFTA_LIST_ELEM, &[name(NFTA_EXPR_NAME, kind), nest(NFTA_EXPR_DATA, settings)])
}

/// Loads one of the `NFT_META_` facts about the packet.
pub(super) fn load_meta(key: i32) -> Expression {
    expression("meta", &[number(NFTA_META_DREG, REGISTER), number(NFTA_META_KEY, key)])
}

/// Loads `length` bytes from `offset` in one of the `NFT_PAYLOAD_` headers.
pub(super) fn load_payload(header: i32, offset: i32, length: i32) -> Expression {
    let settings = [
        number(NFTA_PAYLOAD_DREG, REGISTER),
        number(NFTA_PAYLOAD_BASE, header),
        number(NFTA_PAYLOAD_OFFSET, offset),
        number(NFTA_PAYLOAD_LEN, length),
    ];
    expression("payload", &settings)
}

/// Keeps only the bits of `mask` in what has been loaded.
pub(super) fn keep_bits(mask: [u8; 4]) -> Expression {
    let settings = [
        number(NFTA_BITWISE_SREG, REGISTER),
        number(NFTA_BITWISE_DREG, REGISTER),
        number(NFTA_BITWISE_LEN, 4),
        value(NFTA_BITWISE_MASK, &mask),
        value(NFTA_BITWISE_XOR, &[0; 4]),
    ];
    expression("bitwise", &settings)
}

/// Goes on only if what has been loaded compares with `bytes` as one of the `NFT_CMP_` operators says.
pub(super) fn compare(operator: i32, bytes: &[u8]) -> Expression {
    let settings = [
        number(NFTA_CMP_SREG, REGISTER),
        number(NFTA_CMP_OP, operator),
        value(NFTA_CMP_DATA, bytes),
    ];
    expression("cmp", &settings)
}

/// `key` is `NFT_META_IIFNAME` or `NFT_META_OIFNAME`.
pub(super) fn interface_is(key: i32, interface: &str) -> Expression {
    [load_meta(key), compare(libc::NFT_CMP_EQ, &[interface.as_bytes(), b"\0"].concat())].concat()
}

pub(super) fn masquerade() -> Expression {
    expression("masq", &[])
}

/// `code` is `NF_ACCEPT` or `NF_DROP`.
pub(super) fn verdict(code: i32) -> Expression {
    let verdict = nest(NFTA_DATA_VERDICT, &[number(NFTA_VERDICT_CODE, code)]);
    let settings =
        [number(NFTA_IMMEDIATE_DREG, libc::NFT_REG_VERDICT), nest(NFTA_IMMEDIATE_DATA, &[verdict])];
    expression("immediate", &settings)
}

pub(super) fn set_mark(mark: u32) -> Expression {
    let load =
        [number(NFTA_IMMEDIATE_DREG, REGISTER), value(NFTA_IMMEDIATE_DATA, &mark.to_ne_bytes())];
    let store = [number(NFTA_META_KEY, libc::NFT_META_MARK), number(NFTA_META_SREG, REGISTER)];
    [expression("immediate", &load), expression("meta", &store)].concat()
}

/// Makes the table, unless it is there.
pub(super) fn add_table(table: &str, flags: i32) -> Change {
    let attributes = [name(NFTA_TABLE_NAME, table), number(NFTA_TABLE_FLAGS, flags)];
    (libc::NFT_MSG_NEWTABLE, NLM_F_CREATE, attributes.concat())
}

pub(super) fn delete_table(table: &str) -> Change {
    (libc::NFT_MSG_DELTABLE, 0, name(NFTA_TABLE_NAME, table))
}

/// Makes a base chain, unless it is there. `kind` is `filter` or `nat`.
pub(super) fn add_chain(table: &str, chain: &str, kind: &str, hook: i32, priority: i32) -> Change {
    let hook = nest(
        NFTA_CHAIN_HOOK,
        &[number(NFTA_HOOK_HOOKNUM, hook), number(NFTA_HOOK_PRIORITY, priority)],
    );
    let attributes = [
        name(NFTA_CHAIN_TABLE, table),
        name(NFTA_CHAIN_NAME, chain),
        hook,
        name(NFTA_CHAIN_TYPE, kind),
    ];
    (libc::NFT_MSG_NEWCHAIN, NLM_F_CREATE, attributes.concat())
}

pub(super) fn delete_rules(table: &str, chain: &str) -> Change {
    (
        libc::NFT_MSG_DELRULE,
        0,
        [name(NFTA_RULE_TABLE, table), name(NFTA_RULE_CHAIN, chain)].concat(),
    )
}

pub(super) fn append_rule(table: &str, chain: &str, rule: &[Expression]) -> Change {
    let attributes = [
        name(NFTA_RULE_TABLE, table),
        name(NFTA_RULE_CHAIN, chain),
        nest(NFTA_RULE_EXPRESSIONS, rule),
    ];
    (libc::NFT_MSG_NEWRULE, NLM_F_CREATE | NLM_F_APPEND, attributes.concat())
}

impl Firewall {
    /// Opens a socket in this thread's network namespace.
    pub fn open() -> Result<Self> {
        Netlink::open_for(SockProtocol::NetlinkNetFilter).map(Self)
    }

    /// Every chain that sees IPv4 packets.
    pub fn chains(&mut self) -> Result<Vec<Chain>> {
        let parse = |reply: &[u8]| {
            let is_ipv4 =
                [libc::NFPROTO_IPV4, libc::NFPROTO_INET].contains(&i32::from(*reply.first()?));
            let attributes = reply.get(4..).filter(|_| is_ipv4)?;
            let forwards = attribute(attributes, NFTA_CHAIN_HOOK)
                .and_then(|hook| attribute(hook, NFTA_HOOK_HOOKNUM))
                == Some(&(libc::NF_INET_FORWARD as u32).to_be_bytes());
            let drops = attribute(attributes, NFTA_CHAIN_POLICY)
                == Some(&(libc::NF_DROP as u32).to_be_bytes());
            Some(Chain {
                table: text(attributes, NFTA_CHAIN_TABLE)?,
                name: text(attributes, NFTA_CHAIN_NAME)?,
                drops_forwarded: forwards && drops,
            })
        };
        self.dump(libc::NFT_MSG_GETCHAIN, "list the firewall's chains", parse)
    }

    /// The family and the name of each table, as `nft` has them.
    pub fn tables(&mut self) -> Result<Vec<(&'static str, String)>> {
        self.dump(libc::NFT_MSG_GETTABLE, "list the firewall's tables", |reply| {
            let family = match i32::from(*reply.first()?) {
                libc::NFPROTO_IPV4 => "ip",
                libc::NFPROTO_IPV6 => "ip6",
                libc::NFPROTO_ARP => "arp",
                libc::NFPROTO_BRIDGE => "bridge",
                libc::NFPROTO_NETDEV => "netdev",
                _ => "inet",
            };
            Some((family, text(reply.get(4..)?, NFTA_TABLE_NAME)?))
        })
    }

    fn dump<T>(
        &mut self,
        kind: i32,
        doing: &str,
        parse: impl Fn(&[u8]) -> Option<T>,
    ) -> Result<Vec<T>> {
        super::until_whole(doing, |found| {
            let kind = libc::NFNL_SUBSYS_NFTABLES << 8 | kind;
            let question = self.message(kind, NLM_F_DUMP, libc::NFPROTO_UNSPEC, &[]);
            let sequence = self.0.sequence;
            self.0.converse(&question, sequence, sequence, |reply| found.extend(parse(reply)))
        })
    }

    /// Applies all of `changes` to tables of `family`, or none.
    pub(super) fn commit(&mut self, family: i32, changes: &[Change], doing: &str) -> Result<()> {
        let mut bytes = self.message(libc::NFNL_MSG_BATCH_BEGIN, 0, libc::NFPROTO_UNSPEC, &[]);
        let first = self.0.sequence;
        for (index, (kind, flags, attributes)) in changes.iter().enumerate() {
            // A refusal is sent anyway, and an answer to each of many changes would not fit the socket.
            let answer = if index + 1 == changes.len() { NLM_F_ACK } else { 0 };
            bytes.extend(self.message(
                libc::NFNL_SUBSYS_NFTABLES << 8 | kind,
                flags | answer,
                family,
                attributes,
            ));
        }
        let last = self.0.sequence;
        bytes.extend(self.message(libc::NFNL_MSG_BATCH_END, 0, libc::NFPROTO_UNSPEC, &[]));
        self.0.converse(&bytes, first, last, |_| {}).map_err(|refusal| refusal.doing(doing))
    }

    fn message(&mut self, kind: i32, flags: u16, family: i32, attributes: &[u8]) -> Vec<u8> {
        let [high, low] = (libc::NFNL_SUBSYS_NFTABLES as u16).to_be_bytes();
        self.0.raw_message(
            kind as u16,
            flags | NLM_F_REQUEST,
            [family as u8, 0, high, low],
            attributes,
        )
    }
}
