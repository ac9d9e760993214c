//! What a user changes inside a node never blocks an edit, and the planned routes and addresses return
//! when the node can take them.

use nix::sys::signal::Signal::SIGKILL;

use crate::harness::*;

const ROW: &str =
    "nodes: {a: {}, r: {type: router}, b: {}}\nlinks: [{ends: [a, r]}, {ends: [r, b]}]";

fn wait_until_a_reaches_b() {
    for family in ["-4", "-6"] {
        wait_for(&format!("a reaches b with {family}"), || {
            try_sh(&format!("corectl ping -c 1 {family} a b")).code == 0
        });
    }
}

#[test]
fn routes_and_addresses_return_by_themselves() {
    sandboxed(|| {
        let lab = Lab::start(ROW);
        for script in [
            "ip link set eth0 down; ip link set eth0 up",
            "sysctl -q net.ipv6.conf.eth0.disable_ipv6=1; sysctl -q net.ipv6.conf.eth0.disable_ipv6=0",
            "ip link set eth0 mtu 1000; ip link set eth0 mtu 1500",
            "a=$(ip -4 -br address show eth0 | awk '{print $3}'); ip -4 address flush eth0; ip address add $a dev eth0",
            "ip link set eth0 down; ip link set eth0 name wan; ip link set wan up",
        ] {
            println!("{script}");
            lab.sh("a", script);
            lab.sh("r", script);
            wait_until_a_reaches_b();
        }
        sh("corectl link down a r; corectl link up a r; corectl link set a r --mtu 1400");
        assert_has(&lab.sh("a", "ip link show wan"), "mtu 1400");
        wait_until_a_reaches_b();
        assert_no_alerts();
    });
}

#[test]
fn an_interface_that_is_shut_down_blocks_no_edit() {
    sandboxed(|| {
        let mut lab = Lab::start(
            "nodes: {a: {type: router}, r: {type: router}, s: {type: router}, b: {}}
links: [{ends: [a, r]}, {ends: [r, s]}, {ends: [a, s]}]",
        );
        lab.sh("a", "ip link set eth0 down");
        sh("corectl link add b r; corectl link down a s
            corectl link down a r; corectl link up a r; corectl link set a r --delay 1ms --mtu 1400");
        assert_has(&lab.sh("a", "ip link show eth0"), "state DOWN");
        // The next daemon knows nothing of what was left out, and has to find that by itself.
        lab.replace_daemon(SIGKILL, || {});
        lab.sh("a", "ip link set eth0 up");
        wait_until_a_reaches_b();
        assert_no_alerts();
    });
}

#[test]
fn a_node_keeps_the_addresses_and_settings_that_its_user_gave_it() {
    sandboxed(|| {
        let lab = Lab::start(ROW);
        lab.sh("a", "ip address flush dev eth0; ip address add 10.0.0.77/24 dev eth0");
        lab.sh("r", "sysctl -q net.ipv4.conf.all.rp_filter=2 net.ipv6.conf.all.disable_ipv6=1");
        sh("corectl link down a r; corectl link up a r; corectl node add c; corectl link add c r");
        assert_eq!(
            lab.sh("a", "ip -4 -br address show eth0 | awk '{print $3, $4}'"),
            "10.0.0.77/24"
        );
        assert_eq!(lab.sh("r", "sysctl -n net.ipv4.conf.all.rp_filter"), "2");
        let result = lab.ping("c a");
        assert_eq!((&result["address"], &result["received"]), (&"10.0.0.77".into(), &3.into()));
    });
}

#[test]
fn a_route_that_was_deleted_on_purpose_stays_deleted() {
    sandboxed(|| {
        let lab = Lab::start(ROW);
        lab.sh("a", "ip route del default; ip address add 192.0.2.1/24 dev eth0");
        sh("corectl link set r b --delay 1ms");
        assert_eq!(lab.sh("a", "ip route show default"), "");
    });
}

#[test]
fn a_deleted_interface_is_reported_and_a_restart_makes_it_again() {
    sandboxed(|| {
        let lab = Lab::start(ROW);
        lab.sh("a", "ip link del eth0");
        sh("corectl link set a r --delay 1ms; corectl link down r b; corectl link up r b");
        assert_has(&sh("grep WARN /run/daemon.log"), "corectl restart a");
        sh("corectl restart a");
        wait_until_a_reaches_b();
        lab.sh("b", "ip link del eth0");
        sh("corectl node delete b");
    });
}
