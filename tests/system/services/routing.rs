//! FRR, under its own names and Quagga's, and BIRD.

use super::*;

const V4: &str = "10.0.3.2";
const V6: &str = "fd00:3::2";

/// Routers with these services come to carry pings to `reached`.
fn routes(one: &str, other: &str, reached: &[&str]) {
    let [one, other] = [one, other].map(|services| format!("services: [{services}, IPForward]"));
    let lab = row(["", &one, &other, ""]);
    for address in reached {
        lab.until_answered("a", address);
    }
}

macro_rules! protocols {
    ($($name:ident: $one:literal with $other:literal reaches $($address:ident)+;)+) => {$(
        #[test]
        fn $name() {
            sandboxed(|| routes($one, $other, &[$($address),+]));
        }
    )+};
}

protocols! {
    ospf_routes: "zebra, OSPFv2, OSPFv3, vtysh" with "FRROSPFv2, FRROSPFv3" reaches V4 V6;
    rip_routes: "RIP, RIPNG" with "FRRRIP, FRRRIPNG" reaches V4 V6;
    babel_routes: "Babel" with "FRRBabel" reaches V4 V6;
    isis_routes: "FRRISIS" with "FRRISIS" reaches V4 V6;
    bgp_routes: "BGP" with "BIRD_BGP" reaches V4 V6;
    birds_ospf_routes: "BIRD_OSPFv2" with "FRROSPFv2" reaches V4;
    birds_rip_routes: "BIRD_RIP" with "BIRD_RIP" reaches V4;
}

#[test]
fn static_routes_are_installed() {
    sandboxed(|| {
        let with = |service, net, via| {
            format!(
                "services: [{service}, IPForward], configure: {{{service}: {{settings:
                  {{routes: '10.0.{net}.0/24 via 10.0.2.{via}, fd00:{net}::/64 via fd00:2::{via}'}}}}}}"
            )
        };
        let lab = row(["", &with("StaticRoute", 3, 2), &with("BIRD_static", 1, 1), ""]);
        lab.until_answered("a", V4);
        lab.until_answered("a", V6);
    });
}

#[test]
fn an_ospf_ring_heals() {
    sandboxed(|| {
        let lab = Lab::open("examples/ospf-ring.yaml");
        let goes_by = |interface| {
            lab.until(
                "r1",
                &format!("ip route get {} | grep -w {interface}", lab.address("server")),
            );
            lab.until("client", "ping -4 -c1 -W1 server && ping -6 -c1 -W1 server");
        };
        goes_by("eth0");
        sh("corectl link down r1 r2");
        goes_by("eth1");
    });
}

#[test]
fn a_users_own_quagga_conf_runs_on_frr() {
    sandboxed(|| {
        let conf = "interface eth0\n  ip ospf hello-interval 1\n  ipv6 ospf6 hello-interval 1\n  ipv6 ospf6 dead-interval 2\n  \
                    ip ospf dead-interval 2\n!\nrouter ospf\n  router-id 9.9.9.N\n  network 10.0.0.0/16 area 0\n!\n\
                    router ospf6\n  router-id 9.9.9.N\n  interface eth0 area 0.0.0.0\n  redistribute connected\n!\n";
        let own = |number| {
            let conf = conf.replace('N', number);
            format!(
                "configure: {{zebra: {{files: {{/usr/local/etc/quagga/Quagga.conf: {conf:?}}}}}}}"
            )
        };
        let lab = row(["", &own("1"), &own("2"), ""]);
        assert_eq!(
            lab.sh("r1", "cat /usr/local/etc/quagga/Quagga.conf"),
            conf.replace('N', "1").trim_end()
        );
        lab.until_answered("a", V4);
        lab.until_answered("a", V6);
        assert_has(&lab.sh("r1", "vtysh -c 'show ip ospf neighbor'"), "9.9.9.2");
    });
}

#[test]
fn mdr_has_a_stand_in_that_trades_routes_with_ospf() {
    sandboxed(|| {
        let lab = Lab::start(
            "routing: services
nodes:
  {pc: {}, r: {type: router}, m1: {type: mdr}, m2: {type: mdr},
   gateway: {type: mdr, services: [OSPFv2, OSPFv3MDR, IPForward]}}
links: [{ends: [pc, r]}, {ends: [r, gateway]}, {ends: [gateway, m1]}, {ends: [m1, m2]}]",
        );
        lab.until("pc", "ping -4 -c1 -W1 m2 && ping -6 -c1 -W1 m2");
        let file = scenario(
            "two",
            "routing: services\nnodes: {a: {type: mdr}, b: {type: mdr}}\nlinks: [{ends: [a, b]}]",
        );
        assert_has(&fails(0, &format!("corectl up {file}")), "Babel stands in for OSPFv3MDR");
    });
}

#[test]
fn routers_advertise_their_prefixes() {
    sandboxed(|| {
        let lab = Lab::start(
            "routing: none
nodes: {a: {}, r1: {type: router, services: [radvd]}, r2: {type: router, services: [BIRD_RADV]}}
links:
  - ends: [{node: r1, addresses: ['fd00:1::1/64']}, {node: a, addresses: []}]
  - ends: [{node: r2, addresses: ['fd00:2::1/64']}, {node: a, addresses: []}]",
        );
        lab.until(
            "a",
            "ip address show eth0 | grep fd00:1: && ip address show eth1 | grep fd00:2:",
        );
    });
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn pim_carries_multicast() {
    sandboxed(|| {
        let with = |pim, net, via| {
            format!(
                "services: [{pim}, StaticRoute, IPForward],
                 configure: {{StaticRoute: {{settings: {{routes: 10.0.{net}.0/24 via 10.0.2.{via}}}}}}}"
            )
        };
        let host = "services: [DefaultRoute, DefaultMulticastRoute]";
        let lab = row([host, &with("Xpimd, pimd", 3, 2), &with("FRRpimd", 1, 1), host]);
        let _listener = Background::start(
            "vcmd -q -c /tmp/pycore.1/b -- socat -u UDP4-RECV:9,ip-add-membership=239.1.1.1:eth0 CREATE:heard",
        );
        lab.until("a", "echo hello | socat -u - UDP4-SENDTO:239.1.1.1:9,ip-multicast-ttl=5; grep hello ../b.conf/heard");
    });
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn open_vswitch_obeys_its_controller() {
    sandboxed(|| {
        let lab = Lab::start(
            "routing: none
nodes: {a: {}, b: {}, s: {services: [OvsService]}, c: {services: [ryuService]}}
links:
  - ends: [s, c]
  - ends: [{node: s, addresses: []}, {node: a, addresses: [10.9.0.1/24]}]
  - ends: [{node: s, addresses: []}, {node: b, addresses: [10.9.0.2/24]}]",
        );
        lab.until_answered("a", "10.9.0.2");
        assert_has(&lab.sh("s", "ovs-ofctl dump-flows ovsbr0"), "dl_dst=");
    });
}

#[test]
fn a_router_has_all_its_neighbours_on_many_interfaces() {
    sandboxed(|| {
        let links = vec!["{ends: [a, b]}"; 120].join(", ");
        let router = "{type: router, services: [FRROSPFv2, FRROSPFv3, FRRRIP]}";
        let lab = Lab::start(&format!("nodes: {{a: {router}, b: {router}}}\nlinks: [{links}]"));
        lab.until(
            "a",
            "[ $(ip maddress | grep -c -w -e 224.0.0.5 -e 224.0.0.9 -e ff02::5) = 360 ]",
        );
        lab.until("a", "[ $(vtysh -c 'show ip ospf neighbor' | grep -c Full) = 120 ]");
    });
}

#[test]
fn ipv6_addresses_outlast_a_shutdown_in_vtysh() {
    sandboxed(|| {
        let router = "services: [FRROSPFv3, IPForward]";
        let lab = row(["", router, router, ""]);
        for (command, state) in [("shutdown", "DOWN"), ("no shutdown", "UP")] {
            lab.sh("r1", &format!("vtysh -c 'configure' -c 'interface eth1' -c '{command}'"));
            lab.until("r1", &format!("ip link show eth1 | grep 'state {state}'"));
        }
        lab.until_answered("a", V6);
    });
}

#[test]
fn babel_relays_routes_on_the_radio_that_it_heard_them_on() {
    sandboxed(|| {
        let node =
            |x| format!("{{type: mdr, services: [FRRBabel, IPForward], position: [{x}, 0]}}");
        let link = |name, host| {
            format!("{{ends: [{{node: {name}, addresses: [10.0.0.{host}/32]}}, air]}}")
        };
        let body = format!(
            "routing: none\nnodes: {{air: {{type: wlan, range: 150}}, a: {}, b: {}, c: {}}}\nlinks: [{}, {}, {}]
checks: [{{ping: [a, c], family: ipv4, count: 1, within: 100s}}]",
            node(0), node(100), node(200), link("a", 1), link("b", 2), link("c", 3)
        );
        sh(&format!("corectl run {}", scenario("relay", &body)));
    });
}

#[test]
fn babel_weighs_links_by_their_loss_only_where_there_is_a_physical_layer() {
    sandboxed(|| {
        let file = scenario(
            "radios",
            "
nodes: {disc: {type: wlan}, air: {type: wifi}, a: {type: mdr, services: [Babel]}}
links: [{ends: [a, disc]}, {ends: [a, air]}]",
        );
        let lines = sh(&format!(
            "corectl service render -f {file} a | grep -E '^ *babel wire|^ *BEGIN . lossy' | tr -d ' '"
        ));
        assert_eq!(lines, "babelwired\nbabelwireless\nBEGIN{lossy[\"eth1\"]=1}");
    });
}
