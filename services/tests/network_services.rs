//! What the services for names, leases, gateways and tunnels make of their settings.

mod common;

use common::{Folder, assert_refused, files};
use serde_json::{Value, json};

/// The files of a router that runs `service` with `settings`. It has 10.0.0.1, 10.0.1.1 and 2001::1.
fn rendered(service: &str, settings: Value) -> Result<String, String> {
    let node = json!({"type": "router", "services": [service], "configure": {service: {"settings": settings}}});
    let services = Folder::with(&[]).render(node)?;
    Ok(files(&services).iter().map(|(_, text)| *text).collect())
}

#[test]
fn settings_that_cannot_work_are_refused_by_name() {
    for (service, settings, reason) in [
        ("DHCP", json!({"dns": "nobody"}), "`nobody` is neither a node nor an IP address"),
        ("DHCP", json!({"dns": "b"}), "b has no IPv4 address"),
        ("DHCP", json!({"dns": "10.0.0.300"}), "is not an IP address"),
        ("DHCP", json!({"domain": "a\nb"}), "not one line"),
        ("DHCPv6", json!({"dns": "10.0.0.53"}), "10.0.0.53 is not an IPv6 address"),
        ("DHCPRelay", json!({"interfaces": "eth0"}), "no node runs DHCP"),
        ("DHCPRelay", json!({"servers": "10.9.0.1", "interfaces": "eth7"}), "no interface `eth7`"),
        ("DHCPv6Relay", json!({"servers": "a"}), "cannot relay to itself"),
        ("DNS", json!({"domain": "a\"; b"}), "is not a domain name"),
        ("DNS", json!({"hosts": "a, nobody"}), "there is no node `nobody`"),
        ("DNS", json!({"domain": "", "records": "x A 10.0.0.9"}), "need a `domain`"),
        ("DNS", json!({"forwarders": "10.9.0.1", "recursion": false}), "needs `recursion`"),
        ("VRRP", json!({"priority": 255}), "`priority` must be from 1 to 254"),
        ("VRRP", json!({"priority": 1}), "has another node that runs VRRP"),
        ("VRRP", json!({"addresses": "10.0.0.1"}), "belongs to a node"),
        ("VRRP", json!({"addresses": "10.0.0.9, 10.9.0.9"}), "10.9.0.9 is on none"),
        ("NAT", json!({"timeout": 0}), "`timeout` must be from 1"),
        ("NAT", json!({"hairpin": true, "interface": "eth7"}), "no interface `eth7`"),
        ("WireGuard", json!({"peers": "b"}), "b does not run WireGuard"),
    ] {
        assert_refused(rendered(service, settings), reason);
    }
}

#[test]
fn settings_reach_the_daemons() {
    for (service, settings, wanted) in [
        ("DHCP", json!({"dns": "a, 10.9.0.1"}), "domain-name-servers 10.0.0.1, 10.9.0.1;"),
        ("DHCP", json!({"domain": "x\"y"}), r#"option domain-name "x\"y";"#),
        (
            "DHCPRelay",
            json!({"servers": "10.9.0.1, 10.9.0.2", "interfaces": "eth1"}),
            " -iu eth0 -i eth1 10.9.0.1 10.9.0.2\n",
        ),
        ("DNS", json!({"domain": "Uni.Test."}), "\na.uni.test. AAAA 2001::1\n"),
        ("DNS", json!({"ttl": 5}), "\n1.0.10.in-addr.arpa 1 a.lab.\n"),
        ("radvd", json!({"dhcpv6": "stateless"}), "on;\n  prefix 2001::/64 {};"),
        ("VRRP", json!({"addresses": "10.0.1.9", "preempt": false}), "nopreempt"),
    ] {
        let text = rendered(service, settings).unwrap();
        assert!(text.contains(wanted), "{service} lacks {wanted:?}:\n{text}");
    }
}
