//! Parameters, the rules for flows, and the traffic of .imn files.

use formats::{Choices, Diagnostics, Document};
use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

fn read(body: &str, values: &[(&str, &str)]) -> Result<Document, Diagnostics> {
    let values = values.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect();
    let text = format!("version: 1\n{body}");
    let document =
        Document::parse_with("study.yaml", text.as_bytes(), &Choices { values, seed: None })?;
    document.resolve().map(|_| document)
}

fn scenario(body: &str, values: &[(&str, &str)]) -> Value {
    json!(read(body, values).unwrap_or_else(|why| panic!("{why}")).scenario)
}

#[track_caller]
fn assert_refused(body: &str, values: &[(&str, &str)], line: Option<usize>, message: &str) {
    let found =
        read(body, values).unwrap_err().0.into_iter().find(|own| own.problem.is_error()).unwrap();
    assert!(found.problem.message.contains(message), "{found}");
    assert_eq!(found.line, line, "{found}");
}

const STUDY: &str = r#"parameters: {delay: 10ms, mtu: 1400, marks: false, peer: b, n: 1.10}
seed: 4
nodes: {a: {env: {N: "${{n}}", S: "${{ seed }} ${{ '${{' }}"}}, b: , c: }
links:
  - &first {ends: [a, "${{ peer }}"], rate: 1Mbit, mtu: "${{ mtu }}", aqm: codel, ecn: "${{ marks }}"}
  - <<: *first
    ends: [b, c]
    delay: ${{ delay }}
"#;

#[test]
fn a_value_takes_the_type_of_its_key_and_faults_keep_their_lines() {
    let set = scenario(STUDY, &[("delay", "20 ms"), ("marks", "true"), ("peer", "c")]);
    assert_eq!(set["links"][0]["ends"][1], "c");
    assert_eq!(
        [&set["links"][1]["delay"], &set["links"][1]["mtu"], &set["links"][1]["ecn"]],
        [&json!("20ms"), &json!(1400), &json!(true)]
    );
    assert_eq!(set["nodes"]["a"]["env"], json!({"N": "1.10", "S": "4 ${{"}));
    assert_eq!(set.get("parameters"), None);
    assert_refused(STUDY, &[("delay", "1ms, loss: 5%")], Some(9), "is not a unit");
    assert_refused(STUDY, &[("mtu", "3")], Some(6), "out of range");
    assert_refused(STUDY, &[("dealy", "1ms")], None, "no parameter `dealy`");
    assert_refused(
        &STUDY.replace("${{ delay }}", "${{ dealy }}"),
        &[],
        Some(9),
        "no parameter `dealy`",
    );
    assert_refused(&STUDY.replace("${{ delay }}", "${{ delay"), &[], Some(9), "has no `}}`");
    assert_refused(
        &STUDY.replace("${{ delay }}", "1ms"),
        &[("delay", "2ms")],
        Some(2),
        "nothing uses",
    );
    assert_refused(&STUDY.replace(" c: }", " \"${{ peer }}\": }"), &[], Some(4), "a key cannot");
}

#[test]
fn a_reference_that_lacks_its_quotes_gets_a_hint() {
    let refusal = read(&STUDY.replace(r#""${{ mtu }}""#, "${{ mtu }}"), &[]).unwrap_err();
    assert!(refusal.to_string().contains("in quotes"), "{refusal}");
}

#[test]
fn a_file_without_parameters_means_what_it_did_and_one_with_them_is_otherwise_read_alike() {
    let literal = "hooks: [{state: runtime, script: 'echo ${{ parameters }}'}]";
    assert_eq!(scenario(literal, &[])["hooks"][0]["script"], "echo ${{ parameters }}");
    assert_refused(literal, &[("delay", "1ms")], None, "no parameter `delay`");
    let examples = std::fs::read_dir("../examples").unwrap().flatten().map(|entry| entry.path());
    for file in examples.filter(|path| path.extension().is_some_and(|end| end == "yaml")) {
        let text = std::fs::read_to_string(&file).unwrap();
        let [plain, with] = [text.clone(), text + "parameters: {unused: 1}"]
            .map(|own| Document::parse("", own.as_bytes()).unwrap());
        assert_eq!(plain.scenario, with.scenario, "{file:?}");
    }
}

fn command(written: &str, value: &str) -> Result<String, Diagnostics> {
    let body = format!("parameters: {{v: x}}\ntimeline: [{{at: 0s, run: {}}}]", json!(written));
    Ok(read(&body, &[("v", value)])?.scenario.timeline.remove(0).run.unwrap())
}

#[test]
fn a_value_that_cannot_be_quoted_where_it_lands_is_refused() {
    for written in [
        "cat <<E\n${{ v }}\nE",
        "echo `echo ${{ v }}`",
        "echo $((${{ v }}))",
        "true # ${{ v }}",
        "#!/usr/bin/python3\nprint(${{ v }})",
        "echo \\${{ v }}",
    ] {
        assert!(
            command(written, "a; b").unwrap_err().to_string().contains("taken for code"),
            "{written}"
        );
        assert_eq!(command(written, "20ms").unwrap(), written.replace("${{ v }}", "20ms"));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_shell_prints_any_value_as_it_is(value in r#"[a-c $`'"\\;&|<>(){}#*?~!\n\té=-]{0,12}"#) {
        let written = "printf '%s|' ${{ v }} 'a${{ v }}' \"b'${{ v }}\" c\\'${{ v }} # it's\nprintf %s ${{ v }}";
        let ran = std::process::Command::new("sh").args(["-c", &command(written, &value).unwrap()]).current_dir("/proc").output().unwrap();
        prop_assert_eq!(String::from_utf8(ran.stdout).unwrap(), format!("{value}|a{value}|b'{value}|c'{value}|{value}"));
    }
}

#[test]
fn a_flow_or_a_check_that_could_not_do_what_it_says_is_refused() {
    for (keys, more, message) in [
        ("to: b, kind: udp", "", "one of `rate` and `interval`"),
        ("to: b, kind: ping, size: 1MB", "", "`size` does not go with `kind: ping`"),
        ("to: [a, b]", "", "2 receivers"),
        ("to: a", "", "names a node twice"),
        ("to: b, kind: udp, rate: 1Mbit, on_time: 1s", "", "go together"),
        ("to: b, address: 239.1.1.1", "", "does not go with"),
        ("to: b, at: 5s, duration: 6s", ", duration: 10s", "past the scenario's"),
        ("to: b", ", checks: [{flow: f, loss: {below: 1%}}]", "does not start and end"),
        (
            "to: b, duration: 1s",
            ", checks: [{flow: f, completion_time: {below: 1s}}]",
            "has no `completion_time`",
        ),
        (
            "to: b, duration: 1s",
            ", checks: [{ping: [a, b], jitter: {below: 1s}}]",
            "`jitter` does not go with `ping`",
        ),
        ("to: b", ", record: {files: [{node: a, path: ../x}]}", "not the path of a file"),
        ("to: b", ", record: {numbers: [{name: f, node: a, run: date}]}", "used twice"),
    ] {
        let body =
            format!("nodes: {{a: , b: }}\n<<: {{flows: [{{name: f, from: a, {keys}}}]{more}}}");
        assert!(read(&body, &[]).unwrap_err().to_string().contains(message), "{keys}{more}");
    }
}

#[test]
fn the_traffic_of_an_imn_file_becomes_flows() {
    let node = |number| {
        format!(
            "node n{number} {{\n type router\n model PC\n network-config {{\n hostname h{number}\n !\n }}\n}}\n"
        )
    };
    let traffic = "traffic {
    {my voice} 1 2.0 12 n1 n2 {} 5000 {} 10.0.0.2 5001 {} UDP 0x10 {POISSON [10.0 125]} {}
    {my voice} 2 0.0 {} n2 n1 {} 5000 {} 224.225.1.1 5002 {} UDP {} {BURST [REGULAR 15.0 PERIODIC [10.0 938] FIXED 3.0]} {}
    replay 3 0.0 {} n1 n2 {} 5000 {} 10.0.0.2 5003 {} UDP {} {CLONE [tcpdump /tmp/a.pcap [0]]} {}
}";
    let open = |start: u8| {
        let text = format!(
            "{}{}{traffic}\noption global {{\n traffic_start {start}\n}}\n",
            node(1),
            node(2)
        );
        Document::parse("old.imn", text.as_bytes()).unwrap()
    };
    let automatic = open(1);
    automatic.resolve().unwrap();
    let expected = json!([
        {"name": "my-voice", "from": "h1", "to": "h2", "kind": "udp", "at": "2s", "duration": "10s", "address": "10.0.0.2",
         "port": 5001, "tos": 16, "rate": "10kbit", "pattern": "poisson", "packet_size": "125B"},
        {"name": "my-voice-2", "from": "h2", "to": "h1", "kind": "multicast", "address": "224.225.1.1", "port": 5002,
         "rate": "75.04kbit", "pattern": "on_off", "on_time": "3s", "off_time": "12s", "packet_size": "938B"},
    ]);
    assert_eq!(json!(automatic.scenario.flows), expected);
    assert!(automatic.explain([]).to_string().contains("`replay` is left out"));
    assert!(open(0).scenario.flows.iter().all(|flow| flow.manual));
}

#[test]
fn the_schema_can_admit_parameters_in_numbers_and_keywords() {
    let schema: Value = scenario::json_schema(true).parse().unwrap();
    assert_eq!(schema["properties"]["seed"]["type"], json!(["integer", "string"]));
    assert_eq!(
        schema["$defs"]["Engine"]["anyOf"][1]["pattern"],
        schema["properties"]["seed"]["pattern"]
    );
}
