//! Services, each against its real program and by its effect.

mod apparmor;
mod containers;
mod custom;
mod dns;
mod frr;
mod gateways;
mod images;
mod nat;
mod routing;
mod security;
mod utility;
mod wireguard;

use crate::harness::*;

impl Lab {
    /// Whether a shell script succeeds in a node.
    fn can(&self, node: &str, script: &str) -> bool {
        self.sh(node, &format!("if {{ {script}; }} >/dev/null 2>&1; then echo yes; fi")) == "yes"
    }

    /// Waits until a shell script succeeds in a node. If it never does, shows the services' logs.
    #[track_caller]
    fn until(&self, node: &str, script: &str) {
        let deadline = std::time::Instant::now() + PATIENCE;
        while !self.can(node, script) {
            let logs = || try_sh("tail /tmp/pycore.1/*.conf/service.*.log").out;
            assert!(std::time::Instant::now() < deadline, "{node}: {script}\n{}", logs());
            std::thread::sleep(ms(200));
        }
    }

    #[track_caller]
    fn until_answered(&self, node: &str, address: &str) {
        self.until(node, &format!("ping -n -c1 -W1 {address}"));
    }
}

/// Starts a, r1, r2 and b in a row. Their subnets are 10.0.N.0/24 and fd00:N::/64 for N from 1 to 3,
/// where a and b have .2, and the routers' first interfaces face each other.
#[track_caller]
fn row([a, r1, r2, b]: [&str; 4]) -> Lab {
    let end = |node, net, host| {
        format!("{{node: {node}, addresses: [10.0.{net}.{host}/24, 'fd00:{net}::{host}/64']}}")
    };
    let link =
        |net, one, other| format!("{{ends: [{}, {}]}}", end(one, net, 1), end(other, net, 2));
    Lab::start(&format!(
        "routing: services
nodes: {{a: {{{a}}}, r1: {{type: router, {r1}}}, r2: {{type: router, {r2}}}, b: {{{b}}}}}
links: [{}, {}, {}]",
        link(2, "r1", "r2"),
        link(1, "r1", "a"),
        link(3, "r2", "b")
    ))
}

/// Starts a (10.0.0.1 and fd00::1), b and c on a switch.
#[track_caller]
fn lan([a, b, c]: [&str; 3]) -> Lab {
    Lab::start(&format!(
        "nodes: {{a: {{{a}}}, b: {{{b}}}, c: {{{c}}}, s: {{type: switch}}}}
links: [{{ends: [a, s]}}, {{ends: [b, s]}}, {{ends: [c, s]}}]"
    ))
}
