//! A node's kernel settings.

use nix::sys::signal::Signal;

use crate::harness::*;

const SHOW: &str = "sysctl -n net.ipv4.tcp_ecn net.ipv4.tcp_rmem net.ipv4.ip_forward net/ipv4/conf/up.1/rp_filter kernel.msgmni | xargs";

#[test]
fn settings_come_from_the_type_and_the_node_and_follow_edits_and_restarts() {
    sandboxed(|| {
        let outside = || sh("sysctl -n net.ipv4.tcp_ecn kernel.msgmni");
        let before = outside();
        let mut lab = Lab::start(
            "types: {tuned: {base: router, sysctl: {net.ipv4.tcp_ecn: 0, net.ipv4.tcp_rmem: 4096 8192 16384}}}
nodes:
  a:
    type: tuned
    sysctl: {net.ipv4.tcp_ecn: 1, net.ipv4.ip_forward: 0, net.ipv4.conf.up.1.rp_filter: 2, kernel.msgmni: 77}
  b: {}
links: [{ends: [{node: a, interface: up.1}, b]}]",
        );
        assert_eq!(lab.sh("a", SHOW), "1 4096 8192 16384 0 2 77");
        lab.replace_daemon(Signal::SIGKILL, || {});
        sh("corectl restart a");
        assert_eq!(lab.sh("a", SHOW), "1 4096 8192 16384 0 2 77");
        sh(
            "corectl node sysctl a net.ipv4.tcp_ecn= net.ipv4.ip_forward= net.ipv4.conf.up.1.rp_filter= kernel.msgmni=",
        );
        assert_eq!(
            lab.sh("a", SHOW),
            format!("0 4096 8192 16384 1 0 {}", lab.sh("b", "sysctl -n kernel.msgmni"))
        );
        sh("corectl node add c --sysctl net.ipv4.ip_default_ttl=9");
        assert_eq!(lab.sh("c", "sysctl -n net.ipv4.ip_default_ttl"), "9");
        assert_eq!(outside(), before);
    });
}

#[test]
fn a_setting_that_a_node_cannot_have_is_refused_by_name_and_the_edit_is_undone() {
    sandboxed(|| {
        let lab = pair("auto", "");
        for (code, setting, cause) in [
            (2, "vm.swappiness=1", "vm.swappiness belongs to the whole machine"),
            (2, "net.core.rmem_max=1", "net.core.rmem_max belongs to the whole machine"),
            (2, "net/../kernel/panic=1", "is not the name of a kernel setting"),
            (1, "net.ipv4.tcp_enc=1", "net.ipv4.tcp_enc to 1: a node has no such setting"),
            (1, "net.ipv4.tcp_available_congestion_control=x", "a node "),
            (1, "net.ipv4.tcp_ecn=often", "does not take that value"),
            (1, "'net.ipv4.tcp_ecn=1 1'", "does not take that value"),
            (1, "'net.ipv4.tcp_sack=0 often'", "does not take that value"),
            (1, "'net.ipv4.tcp_rmem=4096 8192 16384 32768'", "does not take that value"),
            (1, "'kernel.msgmni=77 78'", "does not take that value"),
            (1, "net.ipv4.tcp_congestion_control=nothing", "no such congestion control"),
        ] {
            assert_has(
                &fails(code, &format!("corectl node sysctl a net.ipv4.ip_default_ttl=9 {setting}")),
                cause,
            );
            assert_eq!(lab.sh("a", "sysctl -n net.ipv4.ip_default_ttl net.ipv4.tcp_ecn"), "64\n2");
        }
        assert_has(
            &fails(0, "corectl node sysctl a net.ipv4.conf.eth7.rp_filter=1"),
            "a has no interface eth7",
        );
    });
}
