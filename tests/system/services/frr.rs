//! What differs between FRR's versions, and configuring a router by hand. Each test runs on the host's
//! FRR, which on Debian 12 is 8, and on Debian 13's FRR 10.

use super::*;

/// Lays FRR 10 and its libraries over this sandbox's /usr.
fn use_frr_10() {
    sh("root=$(tests/fetch-frr-10)
        mkdir /run/games; mount --bind /usr/local/games /run/games
        mount -t overlay -o lowerdir=$root/usr:/usr overlay /usr; mount --bind /run/games /usr/local/games");
    assert_has(&sh("/usr/lib/frr/zebra --version"), "version 10.");
}

macro_rules! on_both_versions {
    ($($test:ident),+ $(,)?) => {
        mod on_the_hosts {$(
            #[test]
            fn $test() {
                super::sandboxed(super::$test);
            }
        )+}
        mod on_frr_10 {$(
            #[test]
            fn $test() {
                super::sandboxed(|| {
                    super::use_frr_10();
                    super::$test();
                });
            }
        )+}
    };
}

on_both_versions!(
    every_protocol_takes_its_config_and_learns_routes,
    a_blank_router_is_configured_by_hand_and_keeps_what_was_saved,
    a_protocol_stops_and_starts_with_zebra,
);

fn alerts() -> String {
    try_sh("grep WARN /run/daemon.log").out
}

fn vtysh(lab: &Lab, node: &str, lines: &str) -> String {
    let commands: String = lines.split("; ").map(|line| format!(" -c '{line}'")).collect();
    lab.sh(node, &format!("vtysh{commands}"))
}

fn every_protocol_takes_its_config_and_learns_routes() {
    let state = || try_sh("ls -lA --full-time /var/lib/frr /etc/frr").out;
    let (before, both) = (state(), ["OSPFv2", "OSPFv3", "RIP", "RIPNG", "BGP", "Babel"]);
    let lab = row([
        "",
        &format!("services: [IPForward, FRRISIS, FRRpimd, FRR{}]", both.join(", FRR")),
        &format!("services: [IPForward, {}]", both.join(", ")),
        "services: [FRRISIS], configure: {FRRzebra: {templates: {/usr/local/etc/frr/frr.conf:
          \"interface lo\\n ip address 192.0.2.1/32\\nexit\\nip route 10.0.0.0/16 10.0.3.1\\n\"}}}",
    ]);
    for (family, code) in [("ip", "O"), ("ip", "R"), ("ip", "B"), ("ipv6", "O"), ("ipv6", "R")] {
        lab.until(
            "r1",
            &format!("vtysh -c 'show {family} route' | grep -E '^{code}.* (10.0.3.0|fd00:3::)/'"),
        );
    }
    lab.until("r1", "vtysh -c 'show babel route' | grep 10.0.3.0");
    lab.until("b", "ip address show lo | grep 192.0.2.1");
    lab.until_answered("a", "10.0.3.2");
    let has_multicast = std::path::Path::new("/proc/net/ip_mr_vif").exists();
    let (about_pim, others): (Vec<_>, Vec<_>) = alerts()
        .lines()
        .map(String::from)
        .partition(|line| line.contains("cannot route multicast"));
    assert_eq!((about_pim.len(), others), (usize::from(!has_multicast), vec![]));
    assert_eq!(sh("corectl doctor | grep 'multicast routing'").contains(" ok "), has_multicast);
    lab.sh("r1", "touch /var/lib/frr/mine");
    assert!(!lab.can("r2", "test -e /var/lib/frr/mine"));
    drop(lab);
    assert_eq!(state(), before);
}

fn a_blank_router_is_configured_by_hand_and_keeps_what_was_saved() {
    let lab = row(["", "services: [FRRzebra, IPForward]", "services: [zebra, IPForward]", ""]);
    for router in ["r1", "r2"] {
        vtysh(
            &lab,
            router,
            "configure; router rip; network 10.0.0.0/16; timers basic 5 30 20; exit; \
            ip route 192.0.2.0/24 eth0; interface lo; ip address 198.51.100.1/32; end; write memory",
        );
        vtysh(&lab, router, "configure; ip route 203.0.113.0/24 eth0");
    }
    lab.until_answered("a", "10.0.3.2");
    sh("corectl restart r1 r2");
    lab.until_answered("a", "10.0.3.2");
    for router in ["r1", "r2"] {
        lab.until(router, "ip route | grep 192.0.2.0/24 && ip address | grep 198.51.100.1");
        assert!(!vtysh(&lab, router, "show running-config").contains("203.0.113.0"));
    }
    assert_eq!(alerts(), "");

    // A protocol that the scenario adds later joins what was saved.
    let mut client = Client::connect();
    let mut scenario = client.get("/sessions/1/scenario");
    scenario["nodes"]["r1"]["services"].as_array_mut().unwrap().push("FRROSPFv2".into());
    client.ok("PUT /sessions/1/scenario", &scenario);
    assert_has(&vtysh(&lab, "r1", "show running-config"), "ospf router-id");
    sh("corectl restart r1");
    let config = vtysh(&lab, "r1", "show running-config");
    assert_has(&config, "ospf router-id");
    assert_has(&config, "router rip");
    assert_eq!(alerts().matches("is added to the saved one").count(), 1, "{}", alerts());
}

fn a_protocol_stops_and_starts_with_zebra() {
    let lab = Lab::start(
        "nodes:
  r: {type: router, services: [FRROSPFv2, FRRRIP], configure: {FRRzebra: {settings: {daemons: bgpd}}}}",
    );
    let after = |command: &str| {
        sh(&format!("corectl service {command}"));
        let listed = json("corectl service list r --json");
        let started =
            listed.as_array().unwrap().iter().filter(|service| service["started"] == true);
        let names = Vec::from_iter(started.map(|service| service["name"].as_str().unwrap()));
        let daemons =
            lab.sh("r", "echo $(ps -e -o comm= | grep -x -E 'zebra|ospfd|ripd|bgpd' | sort)");
        format!("{}: {daemons}", names.join(" "))
    };
    assert_eq!(after("stop r FRRRIP"), "FRRzebra FRROSPFv2: bgpd ospfd zebra");
    assert_eq!(after("restart r FRRzebra"), "FRRzebra FRROSPFv2: bgpd ospfd zebra");
    assert_has(&vtysh(&lab, "r", "show running-config"), "ospf router-id");
    assert_eq!(after("stop r FRRzebra"), ": ");
    assert_eq!(after("start r FRRzebra"), "FRRzebra FRROSPFv2: bgpd ospfd zebra");
    sh("corectl service stop r FRRzebra; corectl service stop r FRROSPFv2");
    assert_eq!(after("start r FRRRIP"), "FRRzebra FRRRIP: bgpd ripd zebra");
}
