//! Aggregated tables forward as the plain ones do.

mod common;

use std::{collections::HashSet, net::IpAddr};

use common::*;
use proptest::prelude::*;
use scenario::routing::{NextHop, Table, aggregated_tables, tables};

/// Where a node sends a packet for `ip`: the hops of the longest match, which are none on a subnet of its `own`.
fn forwarding<'a>(
    own: &HashSet<ipnet::IpNet>,
    table: &'a Table,
    ip: IpAddr,
) -> Option<&'a [NextHop]> {
    let whole = ipnet::IpNet::from(ip);
    let first = whole
        .supernet()
        .filter(|_| ip.is_ipv4())
        .or(ipnet::IpNet::new(ip, 64).ok().map(|own| own.trunc()));
    std::iter::successors(first, ipnet::IpNet::supernet).find_map(|prefix| {
        own.contains(&prefix).then_some(&[][..]).or(table.get(&prefix).map(|hops| &hops[..]))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, ..seeded() })]

    /// The LANs lie side by side, inside each other and on top of each other.
    #[test]
    fn every_address_goes_the_same_way_with_no_more_routes(
        cables in prop::collection::vec((0..8usize, 1..8usize, 1..4u16), 8..16),
        lans in prop::collection::vec((0..8usize, 0..256u32, prop::sample::select(&[22, 23, 24, 24, 24, 24, 25][..])), 250),
    ) {
        let mut text = String::from("version: 1\nlinks:\n");
        for (from, step, cost) in cables {
            text += &format!("- {{ends: [r{from}, r{}], cost: {cost}}}\n", (from + step) % 8);
        }
        for (at, (router, third, length)) in lans.iter().enumerate() {
            let address = format!("172.16.{third}.{}/{length}", at + 1);
            text += &format!("- {{ends: [{{node: r{router}, addresses: [{address}]}}, s{at}]}}\n");
        }
        text += "nodes:\n";
        (0..8).for_each(|at| text += &format!("  r{at}: {{type: {}}}\n", if at == 0 { "nat" } else { "router" }));
        (0..lans.len()).for_each(|at| text += &format!("  s{at}: {{type: switch}}\n"));
        let network = formats::Document::parse("f", text.as_bytes()).unwrap().resolve().unwrap();
        let [plain, aggregated] = [tables, aggregated_tables].map(|of| of(&network, &Default::default()));
        let v4 = (0..1024u32).map(|half| IpAddr::from((0xac10_0001 + half * 128).to_be_bytes()));
        let v6 = (0..300).map(|subnet| IpAddr::from([0xfd00, 0, 0, subnet, 0, 0, 0, 1]));
        for (at, node) in network.nodes().iter().enumerate().take(8) {
            let own = node.interfaces.iter().flat_map(|own| &own.addresses).map(|a| a.subnet()).collect();
            for ip in v4.clone().chain(v6.clone()) {
                prop_assert_eq!(forwarding(&own, &aggregated[at], ip), forwarding(&own, &plain[at], ip), "{}", ip);
            }
        }
        let [before, after] = [plain, aggregated].map(|all| all.iter().map(Table::len).sum::<usize>());
        prop_assert!(after < before);
    }
}
