//! Name servers. Every node's /etc/hosts has the nodes' short names, so these tests ask for full ones.

use super::*;

impl Lab {
    /// The short form of `server`'s answer to `client`.
    fn dig(&self, client: &str, server: &str, question: &str) -> String {
        self.sh(client, &format!("dig +short +time=20 @{server} {question}"))
    }
}

#[test]
fn zones_are_made_from_the_topology() {
    sandboxed(|| {
        let files = || sh("ls -lR --full-time /etc/bind /var/cache/bind");
        let before = files();
        let lab = lan([
            "services: [DNS], configure: {DNS: {settings: {records: \"www CNAME b\\n@ MX 10 c\"}}}",
            "services: [DNS], configure: {DNS: {settings: {domain: cs.lab, hosts: none, records: ftp A 192.0.2.21}}}",
            "dns: {servers: [a], search: [lab]}",
        ]);
        assert_has(&lab.sh("c", "getent ahostsv4 www"), "10.0.0.2");
        for (question, answer) in [
            ("c.lab", "10.0.0.3"),
            ("c.lab AAAA", "fd00::3"),
            ("-x 10.0.0.3", "c.lab."),
            ("-x fd00::3", "c.lab."),
            ("www.lab", "b.lab.\n10.0.0.2"),
            ("lab MX", "10 c.lab."),
            ("ftp.cs.lab", "192.0.2.21"),
        ] {
            for server in ["10.0.0.1", "fd00::2"] {
                assert_eq!(lab.dig("c", server, question), answer, "{question} at {server}");
            }
        }
        assert_has(&lab.sh("c", "dig +time=20 @a nowhere.example"), "NXDOMAIN");
        sh("corectl node add d && corectl link add d s && corectl service restart a DNS");
        assert_eq!(lab.dig("c", "a", "d.lab"), "10.0.0.4");
        assert_eq!(files(), before);
    });
}

#[test]
fn a_forwarder_asks_a_resolver_that_follows_delegations_from_the_root() {
    sandboxed(|| {
        let lab = Lab::start(
            r#"types: {dns: {services: [DNS]}}
nodes:
  root: {type: dns, configure: {DNS: {settings: {domain: ., hosts: none, recursion: false}}}}
  tld: {type: dns, configure: {DNS: {settings: {domain: test, hosts: pc, recursion: false}}}}
  own:
    type: dns
    configure:
      DNS:
        settings: {domain: own.test, recursion: false}
        files:
          /etc/bind/zones/own.test: "$TTL 60\n@ SOA own h 1 1 1 1 1\n@ NS own\nown A 10.0.0.3\nmail A 192.0.2.25\n"
  resolver: {type: dns, configure: {DNS: {settings: {domain: ""}}}}
  forwarder: {type: dns, configure: {DNS: {settings: {domain: "", forwarders: resolver}}}}
  pc: {}
  s: {type: switch}
links: [{ends: [root, s]}, {ends: [tld, s]}, {ends: [own, s]}, {ends: [resolver, s]}, {ends: [forwarder, s]}, {ends: [pc, s]}]"#,
        );
        assert_eq!(lab.dig("pc", "forwarder", "mail.own.test"), "192.0.2.25");
        assert_eq!(lab.dig("pc", "resolver", "+norecurse mail.own.test"), "192.0.2.25", "cached");
        assert_eq!(lab.dig("pc", "forwarder", "-x 10.0.0.6"), "pc.test.");
        assert_eq!(lab.dig("pc", "root", "mail.own.test"), "");
        assert_has(&lab.sh("pc", "dig +time=20 @root mail.own.test"), "NS\ttld.test.");
    });
}

#[test]
fn a_zone_with_a_mistake_fails_the_start() {
    sandboxed(|| {
        let file = scenario(
            "zone",
            "nodes: {a: {services: [DNS], configure: {DNS: {settings: {records: www A 10.0.0.300}}}}, b: {}}
links: [{ends: [a, b]}]",
        );
        let ran = try_sh(&format!("corectl run {file} -- true 2>&1"));
        assert_has(&ran.out, "near '10.0.0.300': bad dotted quad");
    });
}
