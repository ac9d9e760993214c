//! The few nftables rules that IPv4 NAT needs, all in one table of our own.

use ipnet::Ipv4Net;

use super::nftables::{self, Expression, Firewall, interface_is};
use crate::Result;

// In the IPv4 header.
const SOURCE_OFFSET: i32 = 12;
const DESTINATION_OFFSET: i32 = 16;
const DOING: &str = "set the nftables rules for NAT";

/// Compares the subnet of the address at `offset` in the IPv4 header with `subnet`.
fn compare_address(offset: i32, operator: i32, subnet: Ipv4Net) -> Expression {
    [
        nftables::load_payload(libc::NFT_PAYLOAD_NETWORK_HEADER, offset, 4),
        nftables::keep_bits(subnet.netmask().octets()),
        nftables::compare(operator, &subnet.network().octets()),
    ]
    .concat()
}

impl Firewall {
    /// The table that holds our rules.
    pub const TABLE: &str = "ferrocore-nat";

    /// Gives what comes from `subnet` the address of the interface that it leaves by.
    pub fn masquerade_from(&mut self, subnet: Ipv4Net) -> Result<()> {
        self.masquerade(compare_address(SOURCE_OFFSET, libc::NFT_CMP_EQ, subnet))
    }

    /// Gives all that leaves by `interface` the address of that interface.
    pub fn masquerade_on(&mut self, interface: &str) -> Result<()> {
        self.masquerade(interface_is(libc::NFT_META_OIFNAME, interface))
    }

    fn masquerade(&mut self, condition: Expression) -> Result<()> {
        let rule = [condition, nftables::masquerade()];
        self.set_chain(
            "masquerade",
            "nat",
            libc::NF_INET_POST_ROUTING,
            libc::NF_IP_PRI_NAT_SRC,
            &rule,
        )
    }

    /// Makes the chain `chain`, which lets `interface` forward only what is going to `subnet`.
    pub fn guard(&mut self, chain: &str, interface: &str, subnet: Ipv4Net) -> Result<()> {
        let rule = [
            interface_is(libc::NFT_META_IIFNAME, interface),
            compare_address(DESTINATION_OFFSET, libc::NFT_CMP_NEQ, subnet),
            nftables::verdict(libc::NF_DROP),
        ];
        self.set_chain(chain, "filter", libc::NF_INET_FORWARD, libc::NF_IP_PRI_FILTER, &rule)
    }

    /// Makes `rule` the only one of a base chain.
    fn set_chain(
        &mut self,
        chain: &str,
        kind: &str,
        hook: i32,
        priority: i32,
        rule: &[Expression],
    ) -> Result<()> {
        let changes = [
            nftables::add_table(Self::TABLE, 0),
            nftables::add_chain(Self::TABLE, chain, kind, hook, priority),
            nftables::delete_rules(Self::TABLE, chain),
            nftables::append_rule(Self::TABLE, chain, rule),
        ];
        self.commit(libc::NFPROTO_IPV4, &changes, DOING)
    }

    /// Removes our table, if there is one.
    pub fn clear(&mut self) -> Result<()> {
        let changes = [nftables::add_table(Self::TABLE, 0), nftables::delete_table(Self::TABLE)];
        self.commit(libc::NFPROTO_IPV4, &changes, DOING)
    }
}
