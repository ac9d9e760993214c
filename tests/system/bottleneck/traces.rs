//! Packet traces, outages, and the per-packet log.

use std::time::Duration;

use nix::sys::signal::Signal;

use crate::harness::*;

/// Opportunities in each second of a trace that lasts two, at uneven times.
const PER_SECOND: [usize; 2] = [500, 200];

fn write_trace() {
    let mut dice = Dice::new(1);
    let mut times = vec![2000];
    for (second, count) in PER_SECOND.iter().enumerate() {
        times.extend((second..*count).map(|_| second * 1000 + 1 + dice.below(990)));
    }
    times.sort_unstable();
    std::fs::write(
        "/run/cell.down",
        times.iter().map(|time| format!("{time}\n")).collect::<String>(),
    )
    .unwrap();
}

/// The bytes of `event` in each whole second of a CSV log.
fn by_second(log: &str, event: &str) -> Vec<u64> {
    let mut totals = Vec::new();
    for row in log.lines().map(|line| Vec::from_iter(line.split(','))).filter(|row| row[1] == event)
    {
        let second = row[0].parse::<f64>().unwrap() as usize;
        totals.resize(totals.len().max(second + 1), 0);
        totals[second] += row[2].parse::<u64>().unwrap();
    }
    totals
}

#[test]
fn a_full_link_delivers_what_its_trace_allows_in_every_second_and_over_a_restart() {
    sandboxed_alone(|| {
        write_trace();
        let mut lab =
            pair("auto", "packet_trace: cell.down, queue: 300, reverse: {packet_trace: none}");
        lab.replace_daemon(Signal::SIGKILL, || {});
        sh("corectl link set a b --delay 5ms");
        let flow = Flow::new(&lab, "a", "b");
        let (arrivals, log) = std::thread::scope(|scope| {
            let sending = scope.spawn(|| flow.run(8500, 1014, Duration::from_micros(700), ms(300)));
            wait_for("the queue fills", || counters("a", "b")["queued"].as_u64() > Some(100));
            let log = sh("corectl log a b --duration 4s");
            (sending.join().unwrap(), log)
        });
        let offered = by_second(&log, "capacity");
        assert_eq!(offered.iter().sum::<u64>(), 2 * 700 * 1500);
        for (sent, offered) in by_second(&log, "departure").into_iter().zip(offered) {
            assert_within("a second's bytes", sent as f64 / offered as f64, 0.99..=1.01);
        }
        // The receiver sees one round of the trace in any two seconds.
        let from = arrivals[0].at + ms(1500);
        let round = arrivals.iter().filter(|own| (from..from + ms(2000)).contains(&own.at)).count();
        assert_within("the packets of one round", round, 1020..=1080);
    });
}

#[test]
fn a_trace_that_is_missing_or_wrong_is_refused_and_changes_nothing() {
    sandboxed(|| {
        let lab = pair("auto", "rate: 1Mbit");
        sh("printf '5\\n3\\n' >/run/back.up");
        for (file, cause) in [
            ("absent.up", "no file /run/absent.up"),
            ("back.up", "back.up, line 2: 3 comes after 5"),
        ] {
            assert_has(
                &fails(2, &format!("cd /run; corectl link set a b --packet-trace {file}")),
                cause,
            );
        }
        assert_within("the round trip", lab.round_trip("a b"), 0.0..=90.0);
        assert_has(
            &fails(0, "cd /run; echo 200 >slow.up; corectl link set a b --packet-trace slow.up"),
            "`rate` has no effect",
        );
        let arrivals = Flow::new(&lab, "a", "b").run(3, 1514, Duration::ZERO, ms(900));
        assert!(arrivals[2].took >= ms(390), "{arrivals:?}");
        sh("corectl link set a b --packet-trace none --rate unlimited");
        assert_has(&fails(2, "corectl log a b"), "no engine sees its frames");
        sh("corectl link set a b --rate outage");
        assert_eq!(lab.ping("-c1 -W 100ms a b")["received"], 0);
        assert_has(&sh("corectl top --once --interval 50ms"), " outage ");
    });
}

#[test]
fn a_rate_of_zero_in_a_trace_holds_frames_until_the_outage_ends() {
    sandboxed(|| {
        sh("printf 'time (s),rate (Mbit)\\n0,0\\n0.5,10\\n' >/run/tunnel.csv");
        let mut lab = Lab::start(
            "nodes: {a: , b: }\nlinks: [{ends: [a, b], rate: 10Mbit}]
timeline: [{link: [a, b], trace: tunnel.csv, every: 1s}]",
        );
        let flow = Flow::new(&lab, "a", "b");
        lab.replace_daemon(Signal::SIGKILL, || {});
        let arrivals = flow.run(40, 100, ms(25), ms(900));
        assert_eq!(numbers(&arrivals), Vec::from_iter(0..40));
        assert!(arrivals.iter().any(|arrival| arrival.took > ms(200)), "{arrivals:?}");
    });
}
