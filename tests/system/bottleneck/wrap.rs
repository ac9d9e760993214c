//! `corectl wrap`.

use nix::sys::signal::Signal;

use crate::harness::*;

/// Prints the shortest round trip to the host, in milliseconds.
const PING: &str = r#"sh -c 'ping -qc5 -i0.1 $FERROCORE_HOST | awk -F"[=/]" "/rtt/ {print \$5}"'"#;

#[test]
fn a_program_reaches_the_host_through_each_link_around_it() {
    sandboxed(|| {
        let before = footprint();
        let round_trip =
            |wrappers: &str| sh(&format!("{wrappers} {PING}")).trim().parse::<f64>().unwrap();
        assert_within("one link", round_trip("corectl wrap --delay 20ms --"), 40.0..=49.0);
        // As sudo would, the second hides the variable.
        let nested = "corectl wrap --delay 20ms -- env -u FERROCORE_HOST corectl wrap --delay 5ms corectl wrap --delay 10ms";
        assert_within("three links", round_trip(nested), 70.0..=79.0);
        fails(7, "corectl wrap -- sh -c 'exit 7'");
        assert_has(&fails(127, "corectl wrap -- no-such-program"), "no-such-program");
        assert_has(&fails(2, "corectl wrap --rate 1Mbit --queue 2bdp -- true"), "no delay");
        assert_has(
            &fails(2, "corectl wrap --sysctl vm.swappiness=1 -- true"),
            "vm.swappiness belongs",
        );
        let mut wrappers = [0, 1].map(|n| {
            Background::start(&format!("corectl wrap -- sh -c 'touch /run/{n}; exec sleep 60'"))
        });
        ["/run/0", "/run/1"].into_iter().for_each(wait_for_file);
        for wrapper in &mut wrappers {
            assert_eq!(wrapper.end(Signal::SIGTERM).code(), Some(143));
        }
        assert_eq!(footprint(), before);
    });
}

#[test]
fn under_sudo_the_command_and_the_files_are_the_callers() {
    sandboxed(|| {
        let before = footprint();
        let sudo = "env SUDO_UID=65534 corectl wrap";
        assert_eq!(sh(&format!("{sudo} -- corectl wrap -- id -un")), "nobody");
        sh("echo 1 >/run/private; chmod 600 /run/private");
        assert_has(
            &fails(2, &format!("{sudo} --uplink-trace /run/private true")),
            "Permission denied",
        );
        assert_has(
            &fails(1, &format!("{sudo} --uplink-log /run/private true")),
            "Permission denied",
        );
        let as_user = "setpriv --reuid 65534 --clear-groups --regid 65534";
        assert_has(&fails(1, &format!("{as_user} corectl wrap true")), "needs root");
        let mut wrapper = Background::start(&format!("{sudo} -- sleep 61"));
        wait_for("the command runs", || is_running("sleep 61"));
        wrapper.end(Signal::SIGKILL);
        wait_for("nothing is left", || footprint() == before);
    });
}

#[test]
fn a_download_follows_the_downlink_trace_and_is_logged_as_mm_link_would() {
    sandboxed(|| {
        sh("echo 1 >/run/12mbit; head -c 1500000 /dev/urandom >/run/page");
        let _server = Background::start("socat -u /run/page TCP-LISTEN:8000");
        wait_for("the server listens", || sh("ss -Hltn").contains(":8000"));
        let link =
            "--downlink-trace /run/12mbit --rate 1Mbit --delay 2ms --queue 20 --offload false";
        let download = "sh -c 'socat -u TCP:$FERROCORE_HOST:8000 - | cmp - /run/page'";
        let said =
            fails(0, &format!("corectl wrap {link} --downlink-log /run/down.log -- {download}"));
        assert_has(&said, "lateness of ");
        let log = sh("cat /run/down.log");
        assert_has(&log, "\n# base timestamp: 0\n");
        let lines = |sign: &str| {
            let all = log.lines().map(|line| Vec::from_iter(line.split(' ')));
            let numbers = |words: Vec<&str>| {
                Vec::from_iter(words.iter().filter_map(|word| word.parse::<u64>().ok()))
            };
            Vec::from_iter(all.filter(|words| words[1] == sign).map(numbers))
        };
        let [arrivals, departures, drops, opportunities] = ["+", "-", "d", "#"].map(lines);
        assert_within(
            "the packets left waiting",
            arrivals.len() - departures.len() - drops.len(),
            0..=2,
        );
        assert!(opportunities.iter().all(|line| line[1] == 1500));
        assert_within(
            "the bytes",
            departures.iter().map(|line| line[1]).sum(),
            1_550_000..=2_000_000u64,
        );
        assert!(
            departures[departures.len() - 1][0] > 1030
                && departures.iter().all(|line| line[2] <= 22)
        );
    });
}
