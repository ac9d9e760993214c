//! Playing mobility, on an injected clock.

mod common;

use common::*;
use formats::{FileCache, Search};
use proptest::prelude::*;
use scenario::{schedule::*, *};

/// Node 1 walks from x = 0 to 40 in four seconds. Node 2 stands still.
const WALK: &str = "$node_(1) set X_ 0\n$node_(1) setdest 40 0 10\n$node_(2) set X_ 7\n";
const WANDER: &str = "random_waypoint: {area: [300, 200], speed: [20, 50]}";

fn network(folder: &Folder, mobility: &str) -> Network {
    folder.resolve(&format!(
        "nodes: {{a: , b: , c: {{position: [5, 6, 7]}}, air: {{type: wlan}}}}
links: [{{ends: [a, air]}}, {{ends: [b, air]}}]\nmobility: [{mobility}]"
    ))
}

/// Plays `WALK` with a tick each second.
fn walk(keys: &str) -> Playback {
    let folder = Folder::with(&[("s", WALK)]);
    Playback::new(schedule(&network(&folder, &format!("{{script: s, refresh: 1s, {keys}}}"))))
}

/// A tick's time, its transitions, and the x of each node that it moves.
fn describe(tick: Tick) -> String {
    let transitions = tick.transitions.iter().map(|(_, transition)| format!(" {transition:?}"));
    let moves = tick.moves.iter().map(|(node, to)| format!(" {}={}", node.0, to.0[0]));
    format!("{}{}", tick.time, transitions.chain(moves).collect::<String>())
}

fn play(playback: &mut Playback, until: &str) -> Vec<String> {
    std::iter::from_fn(|| playback.tick(time(until))).map(describe).collect()
}

fn ask(playback: &mut Playback, when: &str, what: fn(&mut Player, &mut Tick)) -> String {
    let mut tick = Tick { time: time(when), ..Tick::default() };
    what(&mut playback.players()[0], &mut tick);
    describe(tick)
}

fn wanderer(seed: u64, node: usize) -> Trajectory {
    let body =
        format!("seed: {seed}\nnodes: {{a: , b: }}\nmobility: [{{nodes: [a, b], {WANDER}}}]");
    schedule(&resolve(&body)).mobility[0].trajectories[node].1.clone()
}

/// Node c's trajectory and the script's length, for a script with every kind of order.
fn zigzag() -> (Trajectory, Option<Time>) {
    let script = r#"$node_(3) set X_ 0
$ns_ at 1 "$node_(3) setdest 100 6 10"
$ns_ at 3 "$node_(3) setdest 20 46 10"
$ns_ at 5 "$node_(3) set X_ 70"
$ns_ at 7 "$node_(3) setdest 1 2 0"
$ns_ at 8 "$node_(3) setdest 1 2 27 10""#;
    let model = &schedule(&network(&Folder::with(&[("s", script)]), "{script: s}")).mobility[0];
    (model.trajectories[0].1.clone(), model.length)
}

#[test]
fn each_order_takes_over_from_where_the_node_is() {
    let (mut trajectory, length) = zigzag();
    for (when, expected) in [
        ("1s", "0, 6, 7"),
        ("2.5s", "15, 6, 7"),
        ("4s", "20, 16, 7"),
        ("6s", "70, 26, 7"),
        ("7s", "1, 2, 7"),
        ("9s", "1, 2, 17"),
        ("1h", "1, 2, 27"),
    ] {
        assert_eq!(trajectory.at(time(when)).to_string(), expected, "at {when}");
    }
    assert_eq!(length, Some(time("10s")));
}

#[test]
fn a_script_loops_and_a_node_at_rest_is_left_alone() {
    assert_eq!(
        play(&mut walk("at: 500ms"), "6s"),
        ["500ms Run 1=0 2=7", "1.5s 1=10", "2.5s 1=20", "3.5s 1=30", "4.5s 1=40", "5.5s Run 1=10"]
    );
}

#[test]
fn a_script_that_does_not_loop_stops_at_its_end() {
    let mut playback = walk("loop: false");
    assert_eq!(play(&mut playback, "1h")[3..], ["3s 1=30", "4s Stop 1=40"]);
    assert_eq!(
        (playback.next_due(), playback.players()[0].progress(time("1h"))),
        (None, time("4s"))
    );
}

#[test]
fn a_pause_shifts_the_rest_and_a_stop_goes_back_to_the_start() {
    let mut playback = walk("");
    play(&mut playback, "1.25s");
    assert_eq!(ask(&mut playback, "1.25s", Player::pause), "1.25s Pause");
    assert_eq!(
        (playback.next_due(), playback.players()[0].progress(time("9s"))),
        (None, time("1.25s"))
    );
    assert_eq!(ask(&mut playback, "10s", Player::start), "10s Unpause");
    assert_eq!(play(&mut playback, "12s"), ["10.75s 1=20", "11.75s 1=30"]);
    assert_eq!(ask(&mut playback, "12s", Player::stop), "12s Stop 1=0 2=7");
    assert_eq!(playback.next_due(), None);
    assert_eq!(ask(&mut playback, "20s", Player::start), "20s Run 1=0 2=7");
    assert_eq!(play(&mut playback, "21s"), ["21s 1=10"]);
}

#[test]
fn a_player_that_is_paused_before_it_begins_starts_once() {
    let mut playback = walk("at: 5s");
    ask(&mut playback, "1s", Player::pause);
    assert_eq!(ask(&mut playback, "2s", Player::start), "2s Run 1=0 2=7");
    assert_eq!(play(&mut playback, "3s"), ["3s 1=10"]);
}

#[test]
fn a_manual_player_moves_nothing_until_it_is_asked() {
    let manual = walk("manual: true");
    assert_eq!((manual.next_due(), manual.schedule().opening_positions()), (None, vec![]));
    assert_eq!(
        walk("at: 5s").schedule().opening_positions(),
        [(NodeId(1), at(0, 0)), (NodeId(2), at(7, 0))]
    );
}

#[test]
fn numbers_find_their_nodes_or_are_warned_of() {
    let folder = Folder::with(&[("s", "$node_(0) set X_ 0\n$node_(1) set X_ 1\n")]);
    for (keys, nodes, warning) in [
        ("offset: 1", vec![1, 2], ""),
        ("map: {0: c}", vec![3, 1], ""),
        ("map: {0: null}", vec![1], ""),
        ("", vec![1], "there is no node for the script's number 0"),
        ("map: {0: a}", vec![1], "there is no node for the script's number 1"),
        ("offset: 3", vec![3], "there is no node for the script's number 1"),
        ("offset: 2, network: air", vec![2], "there is no node on air for the script's number 1"),
    ] {
        let network = network(&folder, &format!("{{script: s, {keys}}}"));
        let (schedule, problems) = FileCache::default().load(&network, &Search::default(), false);
        let moved: Vec<u32> =
            schedule.mobility[0].trajectories.iter().map(|(node, _)| node.0).collect();
        let said: String = problems.iter().map(|problem| problem.message.as_str()).collect();
        assert_eq!((moved, said.as_str()), (nodes, warning), "{keys}");
    }
}

#[test]
fn random_waypoint_moves_the_nodes_with_radios_and_follows_the_seed() {
    let all = schedule(&network(&Folder::with(&[]), &format!("{{{WANDER}}}")));
    assert_eq!([1, 2, 3, 4].map(|id| all.moves(NodeId(id))), [true, true, false, false]);
    let place = |seed, node| wanderer(seed, node).at(time("1min"));
    assert_eq!(place(1, 0), place(1, 0));
    assert!(place(1, 0) != place(2, 0) && place(1, 0) != place(1, 1));
}

#[test]
fn random_waypoint_waits_at_each_point() {
    let model = "{nodes: [c], random_waypoint: {area: [10, 10], speed: [100, 100], pause: 10s}}";
    let mut trajectory =
        schedule(&network(&Folder::with(&[]), model)).mobility[0].trajectories[0].1.clone();
    let [start, first, still, second] =
        ["0s", "1s", "10s", "11s"].map(|when| trajectory.at(time(when)));
    assert_eq!((start, still), (Position([5.0, 6.0, 7.0]), first));
    assert!(first != start && second != first && second.0[2] == 7.0);
}

#[test]
fn removing_a_node_leaves_the_others_on_their_way() {
    let entries = format!("{{nodes: [c], {WANDER}, at: 1s}}, {{nodes: [a, b], {WANDER}}}");
    let network = network(&Folder::with(&[]), &entries);
    let mut playback = Playback::new(schedule(&network));
    play(&mut playback, "30s");
    let mut scenario = network.scenario().clone();
    ["b", "c"].into_iter().for_each(|node| scenario.remove_node(node));
    let mut edited =
        playback.succeed(schedule(&network.succeed(scenario).unwrap()), Some(time("30s")));
    let expected = format!("30.05s 1={}", wanderer(0, 0).at(time("30.05s")).0[0]);
    assert_eq!(play(&mut edited, "30.05s"), [expected]);
}

#[test]
fn an_edit_places_a_node_that_joins_a_script_and_restarts_a_changed_entry() {
    let folder = Folder::with(&[("s", WALK)]);
    let load = |keys| schedule(&network(&folder, &format!("{{script: s, {keys}}}")));
    let mut playback = Playback::new(load("refresh: 1s"));
    play(&mut playback, "1.5s");
    let after = |keys| play(&mut playback.succeed(load(keys), Some(time("1.5s"))), "2s");
    assert_eq!(after("refresh: 1s"), ["2s 1=20"]);
    assert_eq!(after("refresh: 1s, map: {2: c}"), ["2s 1=20 3=7"]);
    assert_eq!(after("refresh: 2s"), ["1.5s Run 1=0 2=7"]);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_position_does_not_depend_on_what_was_asked_before(seed: u64, times in prop::collection::vec(0..30_000_000_000u64, 1..20)) {
        for fresh in [zigzag().0, wanderer(seed, 0)] {
            let mut used = fresh.clone();
            for time in times.iter().copied().map(Time::from_nanos) {
                prop_assert_eq!(used.at(time), fresh.clone().at(time));
            }
        }
    }

    #[test]
    fn random_waypoint_keeps_to_its_area_and_speeds(seed: u64) {
        let mut trajectory = wanderer(seed, 0);
        let path: Vec<Position> = (0..1000).map(|tick| trajectory.at(Time::from_nanos(tick * 50_000_000))).collect();
        prop_assert!(path.iter().all(|&Position([x, y, z])| (0.0..=300.0).contains(&x) && (0.0..=200.0).contains(&y) && z == 0.0));
        let speeds: Vec<f64> = path.windows(2).map(|pair| pair[0].distance(pair[1]) * 20.0).collect();
        prop_assert!(speeds.iter().all(|&speed| speed < 50.001));
        // Only a step with a turn in it is shorter, and its speed is not the next step's.
        let steady: Vec<f64> = speeds.windows(2).filter(|pair| (pair[0] - pair[1]).abs() < 1e-6).map(|pair| pair[0]).collect();
        prop_assert!(steady.len() > 900 && steady.iter().all(|&speed| speed > 19.999));
    }

    #[test]
    fn the_beats_are_the_same_however_often_they_are_asked_for(mut polls in prop::collection::vec(0..5000u32, 0..30)) {
        let entries = format!("{{script: s, refresh: 70ms}}, {{nodes: [c], at: 1s, {WANDER}}}");
        let schedule = schedule(&network(&Folder::with(&[("s", WALK)]), &entries));
        polls.sort_unstable();
        let mut polled = Playback::new(schedule.clone());
        let ticks: Vec<String> = polls.iter().chain(&[5000]).flat_map(|ms| play(&mut polled, &format!("{ms}ms"))).collect();
        prop_assert_eq!(ticks, play(&mut Playback::new(schedule), "5s"));
    }
}
