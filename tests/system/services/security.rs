//! Filters, translation and tunnels.

use super::*;

#[test]
fn a_firewall_lets_in_what_is_listed_until_it_stops() {
    sandboxed(|| {
        let lab = lan([
            "services: [Firewall, HTTP, FTP], configure: {Firewall: {mode: closed, settings: {tcp: 80}}}",
            "",
            "",
        ]);
        let reaches =
            |port| lab.can("b", &format!("socat -u /dev/null TCP:a:{port},connect-timeout=1"));
        assert_eq!(
            [reaches(80), reaches(21), lab.can("b", "ping -c1 -W1 a")],
            [true, false, false]
        );
        sh("corectl service stop a Firewall");
        assert!(reaches(21));
    });
}

#[test]
fn nat_hides_a_network() {
    sandboxed(|| {
        // r2 has no route to a, so only translated packets are answered.
        let lab = row(["", "services: [NAT, IPForward]", "services: [HTTP]", ""]);
        lab.sh("a", "curl -sS --noproxy 10.0.2.2 http://10.0.2.2/");
        lab.until("r2", "grep ^10.0.2.1 /var/log/apache2/access.log");
        lab.sh("r2", "ip route add default via 10.0.2.1");
        assert_has(
            &try_sh("corectl exec r2 -- ping -c1 -W1 10.0.1.2").out,
            "1 packets transmitted, 0 received",
        );
    });
}

#[test]
fn a_vpn_carries_a_ping() {
    sandboxed(|| {
        let lab = lan(["services: [VPNServer]", "services: [VPNClient]", ""]);
        lab.until("b", "ping -c1 -W1 -I tun0 10.0.200.1");
    });
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn ipsec_carries_a_ping() {
    sandboxed(|| {
        let gateway = "services: [IPsec, IPForward, DefaultRoute]";
        let lab = row(["", gateway, gateway, ""]);
        lab.sh("r1", "ip route replace default via 10.0.2.2; iptables -A OUTPUT -p esp");
        lab.until_answered("a", "10.0.3.2");
        let encrypted = lab.sh("r1", "iptables -vnxL OUTPUT 1 | awk '{print $1}'");
        assert!(encrypted.parse::<u32>().unwrap() > 0);
    });
}
