//! `corectl save`, and the faults that a scenario injects.

use nix::sys::signal::Signal::SIGKILL;

use crate::harness::*;

const STATE: &str = "ip -br link show up | cut -d@ -f1 | cut -d' ' -f1 | sort; ip -o link | grep -o 'mtu.*state' | sort
ip -o address show scope global | cut -d' ' -f2-8 | sort; ip route show table all | grep -v 'local\\|fe80' | sort; ip rule; ip -6 rule; ip neighbor show nud permanent
cd /proc/sys/net; grep . ipv4/ip_forward ipv4/icmp_echo_ignore_all ipv4/conf/eth0/proxy_arp
iptables -S; nft list table inet own 2>/dev/null || true; grep typed /etc/hosts || true";

/// Saves the session to `file`, starts that in its place, and gives the warnings.
fn reopen(file: &str) -> String {
    sh(&format!("corectl save {file} 2>&1; corectl down; corectl up {file} >/dev/null 2>&1"))
}

#[test]
fn what_was_typed_comes_back_from_each_format() {
    sandboxed(|| {
        let mut lab = Lab::start(
            "nodes:
  a: {services: [Command], configure: {Command: {settings: {run: 'ip route add 198.18.0.0/24 dev eth0; ip route add 198.18.1.0/24 dev eth0'}}}}
  r: {type: router, sysctl: {net.ipv4.tcp_ecn: 1}}
  b:
  s: {type: switch}
links: [{ends: [a, r]}, {ends: [r, s]}, {ends: [b, s]}, {ends: [a, b], direct: true}]",
        );
        assert!(!sh("corectl save - 2>&1").contains("saved"));
        lab.sh(
            "a",
            r#"ip route delete 198.18.0.0/24; ip address add 192.0.2.1/24 dev eth0; ip -6 address add 2001:db8::1/64 dev eth0
            ip route add 203.0.113.0/24 via 192.0.2.9 metric 7; ip -6 route add 2001:db8:1::/48 via 2001:db8::9
            ip route add blackhole 198.51.100.0/24 table 5; ip rule add from 192.0.2.1 fwmark 3 table 5 priority 9
            ip route add 198.19.0.0/16 nexthop via 192.0.2.7 weight 2 nexthop via 192.0.2.8
            ip neighbor add 192.0.2.9 lladdr 02:00:00:00:00:09 dev eth0; ip link set eth0 mtu 1400
            ip link add 'b;$x' up type bridge; ip link set eth1 master 'b;$x'
            sysctl -w net.ipv4.icmp_echo_ignore_all=1 net.ipv4.conf.eth0.proxy_arp=1
            iptables -A INPUT -s 192.0.2.66 -j DROP; nft 'add table inet own; add chain inet own c; add rule inet own c ip ttl 1 drop'
            echo "192.0.2.9 typed # it's" >>/etc/hosts
            mkdir deep; printf 'a\r\n\0\377' >deep/binary; printf ' lead\n\ttab \n\n' >'odd: name'; ln -s deep/binary link; chmod 750 deep/binary; chown 7:8 deep/binary"#,
        );
        lab.sh(
            "r",
            "sysctl -w net.ipv4.ip_forward=0; ip link set eth1 down; ip -4 address flush dev eth0",
        );
        lab.replace_daemon(SIGKILL, || {});
        let files = "md5sum link odd*; stat -c '%a %u %g' deep/binary";
        let state =
            || ["a", "r", "b"].map(|node| lab.sh(node, STATE)).join("\n") + &lab.sh("a", files);
        let before = state();
        for file in ["/run/saved.yaml", "/run/saved.xml", "/run/saved.json"] {
            assert_eq!(reopen(file), "");
            wait_for("the carriers have settled", || {
                !lab.sh("a", "ip -br link").contains("NO-CARRIER")
            });
            assert_same_lines(&state(), &before);
        }
        assert!(json("cat /run/saved.json")["nodes"]["b"]["saved"].is_null());
        lab.sh("a", "echo newer >'odd: name'");
        sh("corectl restart a");
        assert_eq!(lab.sh("a", "cat odd*; ip route show 203.0.113.0/24 | wc -l"), "newer\n1");
        assert_no_alerts();
    });
}

#[test]
fn the_solved_labs_are_still_solved_when_they_are_opened_again() {
    sandboxed(|| {
        let _daemon = start_daemon("");
        for name in ["static-routes", "find-the-fault", "bgp-policy"] {
            sh(&format!(
                "corectl up examples/course/{name}.yaml; examples/course/solutions/{name}.sh"
            ));
            assert_eq!(reopen("/run/saved.yaml"), "");
            sh(
                "for try in $(seq 60); do corectl tasks --check && exec corectl down; sleep 1; done; exit 1",
            );
        }
        assert_no_alerts();
    });
}

#[test]
fn a_servers_files_and_a_routers_config_outlast_their_faults() {
    sandboxed(|| {
        let lab = Lab::start(
            "nodes:
  r: {type: router, services: [zebra], faults: [vtysh -c configure -c 'ip route 192.0.2.0/24 blackhole']}
  web: {services: [HTTP], faults: [echo broken >/var/www/index.html]}
  own: {own_files: true}
links: [{ends: [r, web]}]",
        );
        assert_eq!(lab.sh("web", "curl -s localhost"), "broken");
        lab.sh("r", "vtysh -c configure -c 'no ip route 192.0.2.0/24 blackhole' -c 'ip route 198.51.100.0/24 reject'");
        lab.sh("web", "echo mended >/var/www/index.html; sed -i 's/^Listen .*/Listen 80\\nListen 81/' /etc/apache2/apache2.conf");
        lab.sh("own", "mkdir /opt/new; echo mine >/opt/new/file; rm /etc/issue");
        assert_eq!(reopen("/run/saved.yaml"), "");
        assert_eq!(
            lab.sh("r", "vtysh -c 'show running-config' | grep '^ip route'"),
            "ip route 198.51.100.0/24 reject"
        );
        assert_eq!(lab.sh("web", "curl -s localhost:81"), "mended");
        assert_eq!(lab.sh("own", "cat /opt/new/file; test ! -e /etc/issue"), "mine");
        sh(
            "test -e /etc/issue; test ! -e /opt/new; corectl save /run/again.yaml; diff /run/saved.yaml /run/again.yaml",
        );
    });
}

#[test]
fn saved_work_takes_the_place_of_a_labs_own_files_and_leaves_the_lab_as_it_is() {
    sandboxed(|| {
        let _daemon = start_daemon("");
        sh("cp -r formats/tests/fixtures/labs /tmp");
        for (lab, routers) in [("town", "east west"), ("pair/pair.clab.yml", "r1")] {
            let each = |script: &str| {
                sh(&format!(
                    r#"for router in {routers}; do corectl exec $router -- vtysh {script}; done"#
                ))
            };
            sh(&format!("corectl up --host-programs /tmp/labs/{lab}"));
            each("-c configure -c 'ip route 192.0.2.0/24 blackhole'");
            let before = each("-c 'show running-config'");
            assert_eq!(reopen("/run/saved.yaml"), "");
            wait_for("FRR has its configuration", || {
                each("-c 'show running-config' || true") == before
            });
            sh("corectl down; diff -r formats/tests/fixtures/labs /tmp/labs");
        }
    });
}

#[test]
fn a_restart_after_a_keep_loses_nothing_and_breaks_nothing_again() {
    sandboxed(|| {
        let lab = Lab::start(
            "nodes:
  plain:
  faulty: {faults: [echo broken >file]}
  r: {type: router, services: [zebra], faults: [vtysh -c configure -c 'ip route 192.0.2.0/24 blackhole']}",
        );
        lab.sh("plain", "echo old >first");
        lab.sh("faulty", "echo mended >file");
        lab.sh("r", "vtysh -c configure -c 'no ip route 192.0.2.0/24 blackhole' -c 'ip route 198.51.100.0/24 reject'");
        sh("corectl save --keep");
        lab.sh("plain", "echo new >first; echo later >second");
        sh("corectl restart plain faulty r");
        for _ in 0..2 {
            assert_eq!(lab.sh("plain", "cat first second"), "new\nlater");
            assert_eq!(lab.sh("faulty", "cat file"), "mended");
            assert_eq!(
                lab.sh("r", "vtysh -c 'show running-config' | grep '^ip route'"),
                "ip route 198.51.100.0/24 reject"
            );
            assert_eq!(reopen("/run/saved.yaml"), "");
        }
    });
}

#[test]
fn what_cannot_be_saved_or_restored_is_named() {
    sandboxed(|| {
        let lab = Lab::start(
            "nodes: {a: , b: {saved: {commands: 'ip route add default via 192.0.2.1; touch later', files: {/etc/ferrocore-test/x: {text: own}}}}}
links: [{ends: [a, b]}]",
        );
        assert_has(
            &sh("cat /run/daemon.log"),
            "node b: cannot restore all of its saved work: Error: Nexthop",
        );
        assert_eq!(lab.sh("b", "test -e later; cat /etc/ferrocore-test/x"), "own");
        lab.sh("a", "head -c 2M /dev/zero >big; tc qdisc add dev eth0 root tbf rate 1mbit burst 9k limit 9k; ip link add v0 up type veth");
        let said = sh("test ! -e /etc/ferrocore-test; corectl pause b; corectl save --keep 2>&1");
        for part in [
            "big, which is larger than 1 MiB,",
            "the tbf qdisc on eth0",
            "the device v0",
            "node b: nothing new is saved",
        ] {
            assert_has(&said, part);
        }
        assert_has(&fails(2, "corectl save /run/x.svg"), "a drawing cannot hold");
        for (node, code, cause) in [
            ("{faults: [echo no >&2; false]}", 1, "node a: cannot inject its fault 1: no"),
            ("{type: switch, faults: ['true']}", 2, "a switch has no `faults`"),
            ("{saved: {files: {../x: {text: a}}}}", 2, "has a path that is not usable"),
            ("{saved: {files: {x: {text: a, link: b}}}}", 2, "does not say what it is"),
            ("{saved: {files: {x: {text: a, mode: rwx}}}}", 2, "mode that is not usable"),
            ("{saved: {files: {/etc/issue: {removed: true}}}}", 2, "shares the host's files"),
        ] {
            assert_has(
                &fails(
                    code,
                    &format!("corectl up {}", scenario("bad", &format!("nodes: {{a: {node}}}"))),
                ),
                cause,
            );
        }
    });
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn vlan_dummy_and_vrf_devices_come_back() {
    sandboxed(|| {
        let lab = Lab::start("nodes: {a: , b: }\nlinks: [{ends: [a, b], delay: 1ms}]");
        lab.sh("a", "ip link add link eth0 name eth0.7 up type vlan id 7; ip link add red up type vrf table 9
            ip link add d0 up type dummy; ip link set eth0.7 master red; ip address add 192.0.2.1/24 dev eth0.7");
        let state = || {
            lab.sh("a", "ip -d link | grep -o 'vlan prot.* id 7\\|vrf table 9\\|dummy\\|master red' | sort; ip -4 route show vrf red")
        };
        let before = state();
        assert_eq!(reopen("/run/saved.yaml"), "");
        assert_eq!(before.lines().count(), 5, "{before}");
        assert_eq!(state(), before);
        assert_no_alerts();
    });
}
