//! The servers and tools.

use super::*;

#[test]
fn servers_answer_and_leave_the_hosts_files_alone() {
    sandboxed(|| {
        let files = || {
            try_sh("ls -lR --full-time /etc/ssh /etc/apache2 /var/www /var/ftp /var/spool/cron /var/log/apache2").out
        };
        let (before, rest) = (files(), footprint());
        sh("mkdir /tmp/site; echo mine >/tmp/site/index.html");
        let lab = lan([
            "services: [SSH, FTP, HTTP, atd]",
            "services: [HTTP], configure: {HTTP: {settings: {root: /tmp/site, port: 8080}}}",
            "",
        ]);
        assert_has(&lab.sh("c", "curl -sS --noproxy a http://a/"), "This is a");
        assert_eq!(lab.sh("c", "curl -sS --noproxy b http://b:8080/"), "mine");
        lab.sh("a", "echo fetched >/var/ftp/file");
        assert_eq!(lab.sh("c", "curl -sS --noproxy a ftp://a/file"), "fetched");
        let ssh = "ssh -F none -i $SESSION_DIR/.ferrocore/keys/ssh -o StrictHostKeyChecking=no -o UserKnownHostsFile=known";
        assert_eq!(lab.sh("c", &format!("{ssh} a hostname")), "a");
        lab.sh("a", "echo 'touch done' | at now");
        lab.until("a", "test -e done");
        drop(lab);
        sh("rm -r /tmp/site");
        assert_eq!(files(), before);
        assert_same_lines(&footprint(), &rest);
    });
}

#[test]
fn a_client_gets_a_lease() {
    sandboxed(|| {
        let resolver = sh("cat /etc/resolv.conf");
        let lab = Lab::start(
            "nodes:
  client: {services: [DHCPClient]}
  server: {services: [DHCP], configure: {DHCP: {settings: {dns: 10.0.0.53}}}}
links: [{ends: [server, {node: client, addresses: []}]}]",
        );
        lab.until("client", "grep 10.0.0.53 /etc/resolv.conf");
        assert_eq!(lab.sh("client", "ip route show default"), "", "no node is a gateway");
        lab.until_answered("client", "10.0.0.1");
        assert_eq!(sh("cat /etc/resolv.conf"), resolver);
    });
}

#[test]
fn a_lease_names_the_lans_router_and_checks_find_the_leased_address() {
    sandboxed(|| {
        let file = scenario(
            "lease",
            "nodes: {lan: {type: switch}, server: {services: [DHCP]}, gw: {type: router}, pc: {services: [DHCPClient]}, far: {}}
links: [{ends: [server, lan]}, {ends: [gw, lan]}, {ends: [{node: pc, addresses: []}, lan]}, {ends: [gw, far]}]
checks: [{node: pc, run: ping -4 -c 1 -W 1 far, within: 60s}, {ping: [far, pc]}]",
        );
        sh(&format!("corectl run {file}"));
    });
}

#[test]
fn a_node_with_the_first_address_gets_a_default_route_or_an_alert() {
    sandboxed(|| {
        let lab = Lab::start(
            "routing: services
nodes: {a: {}, r: {type: router, services: []}, b: {}, c: {}}
links:
  - ends: [{node: a, addresses: [10.0.0.1/24]}, {node: r, addresses: [10.0.0.254/24]}]
  - ends: [{node: b, addresses: [10.0.1.1/24]}, {node: c, addresses: [10.0.1.2/24]}]",
        );
        assert_has(&lab.sh("a", "ip route"), "default via 10.0.0.254");
        assert_has(&lab.sh("c", "ip route"), "default via 10.0.1.1");
        let alerts = sh("grep WARN /run/daemon.log");
        assert_has(&alerts, "node b has no default route for IPv4");
        assert!(alerts.lines().all(|line| line.contains("node b ")), "{alerts}");
    });
}

#[test]
fn mgen_traffic_arrives_and_is_captured() {
    sandboxed(|| {
        let lab = lan([
            "services: [MGEN_Sink, pcap]",
            "services: [DefaultMulticastRoute, MgenActor],
             configure: {MgenActor: {settings: {destination: 224.225.1.2, rate: 5}}}",
            "",
        ]);
        lab.until("a", "grep 'RECV.*src>10.0.0.2' mgen_a.log");
        lab.until("a", "tcpdump -nr - <a.eth0.pcap | grep 224.225.1.2.5000");
    });
}

#[test]
fn a_shared_address_fails_over() {
    sandboxed(|| {
        let lab = lan([
            "services: [ucarp]",
            "services: [ucarp], configure: {ucarp: {settings: {skew: 200}}}",
            "",
        ]);
        let has_it = "ip address | grep -w 10.0.0.254";
        lab.until("a", has_it);
        lab.until("b", &format!("! {has_it}"));
        sh("corectl link down a s");
        lab.until("b", has_it);
        lab.until_answered("c", "10.0.0.254");
    });
}
