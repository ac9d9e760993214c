//! An nftables table that lets only some machines send frames into some VXLAN tunnels.

use std::net::IpAddr;

use super::nftables::{self, Expression, Firewall, compare, load_meta, load_payload};
use crate::Result;

const CHAIN: &str = "tunnels";
// In the IP headers.
const IPV4_SOURCE_OFFSET: i32 = 12;
const IPV6_SOURCE_OFFSET: i32 = 8;
// From the start of the UDP header.
const DESTINATION_PORT_OFFSET: i32 = 2;
const NETWORK_IDENTIFIER_OFFSET: i32 = 12;

fn source_is(source: IpAddr) -> Expression {
    let (family, offset, octets) = match source {
        IpAddr::V4(ip) => (libc::NFPROTO_IPV4, IPV4_SOURCE_OFFSET, ip.octets().to_vec()),
        IpAddr::V6(ip) => (libc::NFPROTO_IPV6, IPV6_SOURCE_OFFSET, ip.octets().to_vec()),
    };
    [
        load_meta(libc::NFT_META_NFPROTO),
        compare(libc::NFT_CMP_EQ, &[family as u8]),
        load_payload(libc::NFT_PAYLOAD_NETWORK_HEADER, offset, octets.len() as i32),
        compare(libc::NFT_CMP_EQ, &octets),
    ]
    .concat()
}

impl Firewall {
    /// Makes or replaces `table`. It drops the VXLAN packets to `port` whose network identifier has `block`
    /// as its high byte, unless they are from one of `sources`.
    pub fn set_tunnel_filter(
        &mut self,
        table: &str,
        port: u16,
        block: u8,
        sources: &[IpAddr],
    ) -> Result<()> {
        let is_to_port = [
            load_meta(libc::NFT_META_L4PROTO),
            compare(libc::NFT_CMP_EQ, &[libc::IPPROTO_UDP as u8]),
            load_payload(libc::NFT_PAYLOAD_TRANSPORT_HEADER, DESTINATION_PORT_OFFSET, 2),
            compare(libc::NFT_CMP_EQ, &port.to_be_bytes()),
        ]
        .concat();
        let is_of_other_block = [
            load_payload(libc::NFT_PAYLOAD_TRANSPORT_HEADER, NETWORK_IDENTIFIER_OFFSET, 1),
            compare(libc::NFT_CMP_NEQ, &[block]),
        ]
        .concat();
        // The last rule drops what the others have not let through, so that a fragment which is too short to
        // show its identifier is dropped too.
        let passes = [is_of_other_block].into_iter().chain(sources.iter().copied().map(source_is));
        let rules = passes
            .map(|condition| {
                vec![is_to_port.clone(), condition, nftables::verdict(libc::NF_ACCEPT)]
            })
            .chain([vec![is_to_port.clone(), nftables::verdict(libc::NF_DROP)]]);
        let mut changes = vec![
            nftables::add_table(table, 0),
            nftables::add_chain(
                table,
                CHAIN,
                "filter",
                libc::NF_INET_LOCAL_IN,
                libc::NF_IP_PRI_FILTER,
            ),
            nftables::delete_rules(table, CHAIN),
        ];
        changes.extend(rules.map(|rule| nftables::append_rule(table, CHAIN, &rule)));
        self.commit(libc::NFPROTO_INET, &changes, "set the nftables rules for the tunnels")
    }

    /// Removes such a table, if there is one.
    pub fn remove_tunnel_filter(&mut self, table: &str) -> Result<()> {
        let changes = [nftables::add_table(table, 0), nftables::delete_table(table)];
        self.commit(libc::NFPROTO_INET, &changes, "remove the nftables rules for the tunnels")
    }
}
