//! What a LAN's routers do for its hosts: relaying DHCP and DHCPv6, and sharing an address by VRRP.

use super::*;

#[test]
fn leases_of_both_families_cross_a_relay_and_name_the_dns_server() {
    sandboxed(|| {
        let resolver = sh("cat /etc/resolv.conf");
        let lab = Lab::start(
            "nodes:
  server: {services: [DHCP, DHCPv6, DNS]}
  core: {type: router}
  relay: {type: router, services: [DHCPRelay, DHCPv6Relay, radvd]}
  pc: {services: [DHCPClient, DHCPv6Client]}
links: [{ends: [server, core]}, {ends: [core, relay]}, {ends: [relay, {node: pc, addresses: []}]}]",
        );
        lab.until("pc", "[ $(grep -c nameserver /etc/resolv.conf) = 2 ]");
        assert_eq!(
            lab.sh("pc", "cat /etc/resolv.conf"),
            "nameserver 10.0.0.2\nnameserver fd00::2\nsearch lab"
        );
        assert_has(&lab.sh("pc", "ip route"), "default via 10.0.2.1 ");
        assert_has(&lab.sh("pc", "getent ahostsv4 server.lab"), "10.0.0.2");
        lab.until_answered("pc", "fd00::2");
        let global = lab.sh("pc", "ip -6 -brief address show eth0 scope global");
        assert_has(&global, " fd00::2:0:0:1:");
        assert_eq!(global.matches("fd00").count(), 1, "it makes no address itself: {global}");
        assert_eq!(sh("cat /etc/resolv.conf"), resolver);
    });
}

#[test]
fn a_stateless_client_makes_its_own_address_and_asks_only_for_name_servers() {
    sandboxed(|| {
        let lab = Lab::start(
            "nodes:
  r:
    type: router
    services: [DHCPv6, radvd]
    configure: {radvd: {settings: {dhcpv6: stateless}}, DHCPv6: {settings: {dns: 'fd00::53', domain: own.test}}}
  pc: {services: [DHCPv6Client], configure: {DHCPv6Client: {settings: {stateless: true}}}}
links: [{ends: [r, {node: pc, addresses: []}]}]",
        );
        lab.until("pc", "grep -x 'nameserver fd00::53' /etc/resolv.conf");
        lab.until("pc", "grep -x 'search own.test' /etc/resolv.conf");
        lab.until("pc", "ip address | grep 'fd00::ff:fe.*/64'");
        assert!(!lab.can("pc", "ip address show eth0 | grep /128"));
    });
}

#[test]
fn hosts_keep_their_gateway_when_the_vrrp_master_fails() {
    sandboxed(|| {
        let lab = Lab::start(
            "types: {gateway: {base: router, services: [VRRP], configure: {VRRP: {settings: {interval: 0.1, track: eth1}}}}}
nodes:
  backup: {type: gateway}
  master: {type: gateway, configure: {VRRP: {settings: {priority: 200}}}}
  fixed: {services: [DefaultRoute, DHCP]}
  leased: {services: [DHCPClient], dns: {servers: [10.0.0.53]}}
  core: {type: router}
  far: {}
  lan: {type: switch}
links:
  - ends: [backup, lan]
  - ends: [master, lan]
  - ends: [fixed, lan]
  - ends: [{node: leased, addresses: []}, lan]
  - ends: [backup, core]
  - ends: [master, core]
  - ends: [core, far]",
        );
        let is_served_by = |active: &str, idle: &str| {
            for address in ["10.0.0.254", "fd00::fffe"] {
                lab.until(active, &format!("ip address | grep -w {address}"));
                lab.until(idle, &format!("! ip address | grep -w {address}"));
            }
            lab.until_answered("fixed", "-6 far");
            lab.until_answered("leased", "-4 far");
        };
        is_served_by("master", "backup");
        assert_has(&lab.sh("leased", "ip route"), "default via 10.0.0.254 ");
        assert_eq!(lab.sh("leased", "cat /etc/resolv.conf"), "nameserver 10.0.0.53");
        assert_has(&lab.sh("fixed", "ip -6 route"), "default via fd00::fffe ");
        for peer in ["lan", "core"] {
            sh(&format!("corectl link down master {peer}"));
            is_served_by("backup", "master");
            sh(&format!("corectl link up master {peer}"));
            is_served_by("master", "backup");
        }
    });
}
