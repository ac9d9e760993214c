use proptest::{prelude::*, test_runner::RngSeed};
use scenario::{Node, NodeId, Position};
use serde_json::{Value, from_slice, to_value};

use super::*;

/// A folder that goes with it.
struct Scratch(PathBuf);

impl Scratch {
    fn journal() -> (Self, Journal) {
        let folder = nix::unistd::mkdtemp(&std::env::temp_dir().join("journal.XXXXXX")).unwrap();
        let journal = Journal::new(&folder, Arc::new(|alert| panic!("{alert}")));
        journal.open(&Checkpoint::default()).unwrap();
        (Self(folder), journal)
    }

    fn names(&self) -> (Vec<String>, bool) {
        let checkpoint = Journal::read(&self.0).unwrap().unwrap();
        (checkpoint.scenario.nodes.into_keys().collect(), checkpoint.unfinished.is_some())
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        fs::remove_dir_all(&self.0).unwrap();
    }
}

fn add(journal: &Journal, name: &str) {
    journal.begin(|| Change::NewNode(name.into(), Node::default().into())).unwrap();
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_journal_cut_anywhere_gives_the_changes_that_held(is_committed in prop::collection::vec(any::<bool>(), 0..20), cut in 0..30u64) {
let (scratch, journal) = Scratch::journal();
let mut held = Vec::new();
        for (number, is_committed) in is_committed.into_iter().enumerate() {
            add(&journal, &format!("n\n{number}"));
            journal.conclude(is_committed);
            held.extend(is_committed.then(|| format!("n\n{number}")));
        }
        add(&journal, "last");
        let file = File::options().write(true).open(&journal.path).unwrap();
        file.set_len(file.metadata().unwrap().len() - cut).unwrap();
        prop_assert_eq!(scratch.names(), (held.clone(), cut == 0));

        journal.reopen().unwrap();
        journal.conclude(true);
        add(&journal, "next");
        journal.conclude(true);
        held.extend((cut == 0).then(|| "last".into()).into_iter().chain(["next".into()]));
        prop_assert_eq!(scratch.names(), (held, false));
    }
}

#[test]
fn entries_are_folded_and_a_change_under_way_survives_that() {
    let (scratch, journal) = Scratch::journal();
    let wander = |steps| {
        let place = |step| Position::try_from(vec![f64::from(step), 0.0]).unwrap();
        for step in 0..steps {
            journal.note(|| Entry::Moved(vec![(NodeId(1), place(step))]));
        }
    };
    add(&journal, "a");
    wander(20_000);
    assert_eq!(scratch.names(), (vec![], true));
    journal.conclude(true);
    wander(20_000);
    assert_eq!(scratch.names(), (vec!["a".into()], false));
    assert!(journal.path.metadata().unwrap().len() < 2 * SLACK);
}

#[test]
fn version_1_opens_and_a_later_one_is_refused() {
    let text = include_str!("../../tests/journal-1");
    let checkpoint = parse(text.as_bytes()).unwrap();
    assert_eq!(Vec::from_iter(checkpoint.scenario.nodes.keys()), ["a", "b", "air", "c"]);
    assert_eq!(
        (checkpoint.services.len(), checkpoint.written.len(), checkpoint.timing.players.len()),
        (1, 1, 1)
    );
    let later = text.replacen(r#""version":1"#, &format!(r#""version":{}"#, VERSION + 1), 1);
    assert!(parse(later.as_bytes()).unwrap_err().to_string().contains("a later release"));
}

/// Whether `today` has every field and value of `released`.
fn keeps(released: &Value, today: &Value) -> bool {
    match (released, today) {
        (Value::Object(old), _) => old.iter().all(|(key, value)| keeps(value, &today[key])),
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(old, new)| keeps(old, new))
        }
        _ => released == today,
    }
}

#[test]
fn every_line_of_every_released_journal_is_read_whole() {
    let folders =
        |path: PathBuf| fs::read_dir(path).into_iter().flatten().map(|entry| entry.unwrap().path());
    let releases = folders(Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/released"));
    let sessions = Vec::from_iter(releases.flat_map(|release| folders(release.join("sessions"))));
    assert!(sessions.len() >= 7, "{sessions:?}");
    for session in sessions {
        let text = fs::read(session.join(FILE)).unwrap();
        assert!(!parse(&text).unwrap().scenario.nodes.is_empty());
        for (number, json) in whole_lines(&text).map(|line| &line[1..]).enumerate() {
            let again = match number {
                0 => to_value(from_slice::<Opening<Checkpoint>>(json).unwrap()),
                _ => to_value(from_slice::<Entry>(json).unwrap()),
            };
            let released = from_slice(json).unwrap();
            let again = again.unwrap();
            assert!(keeps(&released, &again), "{released}\nbecame\n{again}");
        }
    }
}
