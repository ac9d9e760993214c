//! Nodes that take their keys from compose files, and the rules for those keys.

use formats::{ComposeFiles, Document};
use proptest::prelude::*;
use serde_json::{Value, json};

/// The nodes of a scenario beside `files`, with their folder written as `DIR`, and the problems.
fn fill_in(test: &str, nodes: &str, files: &[(&str, &str)]) -> (Value, String) {
    let folder = std::env::temp_dir().join(format!("compose-{test}-{}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    let scenario = format!("version: 1\nnodes: {nodes}");
    for (name, text) in files.iter().chain([&("lab.yaml", &*scenario)]) {
        std::fs::write(folder.join(name), text).unwrap();
    }
    let network = Document::open(&folder.join("lab.yaml")).unwrap().resolve().unwrap();
    let (filled, problems) = ComposeFiles::default().fill_in(&network);
    std::fs::remove_dir_all(&folder).unwrap();
    let nodes = json!(filled.map(|own| own.scenario().nodes.clone())).to_string();
    let messages = Vec::from_iter(problems.into_iter().map(|problem| problem.message));
    (nodes.replace(folder.to_str().unwrap(), "DIR").parse().unwrap(), messages.join("\n"))
}

fn refusal(service: &str) -> String {
    let file = format!("services: {{a: {service}}}");
    fill_in("refusal", "{a: {type: docker, compose: c.yml}}", &[("c.yml", &file)]).1
}

#[test]
fn a_service_becomes_a_nodes_keys_and_the_rest_is_named() {
    let compose = r#"name: shop
x-base: &base {privileged: true, restart: always}
networks: {front: {}}
services:
  web:
    <<: *base
    image: "nginx:${TAG_OF_TEST}"
    container_name: ${node.name}
    hostname: ${hostname}
    command: serve --title "a b" $$HOME
    environment: ["A=${UNSET_IN_TEST:-${TAG_OF_TEST}}", B=2, TAG_OF_TEST, UNSET_IN_TEST]
    env_file: more.env
    user: 7
    working_dir: /srv
    ports: ["8080:80", "127.0.0.1:5353-5354:53-54/udp", 443, {target: 22, published: 2222}]
    volumes: ["./html:/html:ro", "data:/data", /cache, {type: tmpfs, target: /t}]
    sysctls: {net.ipv4.tcp_ecn: 1}
    dns: 192.0.2.1
    depends_on: {db: {condition: service_healthy}, queue: {}}
  db:
    image: postgres
    entrypoint: [init, -v]
    healthcheck: {test: [CMD, ready], interval: 1m30s, retries: 2}
"#;
    let nodes = "
  web_1: {type: docker, image: ubuntu, compose: c.yml, compose_name: web, env: {B: own}}
  store: {type: docker, compose: c.yml, compose_name: db}";
    let files = [
        ("c.yml", compose),
        (".env", "\u{feff}TAG_OF_TEST=1.10\r\n"),
        ("more.env", "A=0\nC='x y' # z"),
    ];
    let (nodes, problems) = fill_in("keys", nodes, &files);
    let web = json!({
        "id": 1, "type": "docker", "image": "nginx:1.10", "entrypoint": true,
        "command": ["serve", "--title", "a b", "$HOME"],
        "env": {"A": "1.10", "B": "own", "C": "x y", "TAG_OF_TEST": "1.10"},
        "user": "7", "workdir": "/srv", "sysctl": {"net.ipv4.tcp_ecn": "1"},
        "ports": ["8080:80", "5353:53/udp", "5354:54/udp", "2222:22"],
        "binds": [{"source": "DIR/./html", "path": "/html", "read_only": true}],
        "volumes": [{"name": "shop_data", "path": "/data"}],
        "dns": {"servers": ["192.0.2.1"]}, "depends_on": ["store"],
    });
    assert_eq!(nodes["web_1"], web, "{problems}");
    assert_eq!(nodes["store"]["entrypoint"], json!(["init", "-v"]));
    assert_eq!(
        nodes["store"]["health"],
        json!({"command": ["ready"], "interval": "90s", "retries": 2})
    );
    let first = problems.lines().next().unwrap();
    for key in ["`restart`", "`ports` 443", "tmpfs", "depends_on.queue", "the file's `networks`"] {
        assert!(first.contains(key), "{key}: {first}");
    }
    assert_eq!(first.matches(", ").count(), 5, "{first}");
}

#[test]
fn a_service_that_cannot_run_is_refused_with_the_cause() {
    for (service, cause) in [
        ("{build: .}", "names no `image`"),
        ("{image: '${UNSET_IN_TEST}'}", "UNSET_IN_TEST is not set"),
        ("{image: '${node.directory}'}", "`${node.directory}` is neither"),
        ("{image: a, ports: ['x:80']}", "`ports`: `x` is not a number"),
        ("{image: a, env_file: absent}", "`env_file`: cannot read"),
        ("{image: a, healthcheck: {interval: 5}}", "`5` is not a time"),
        ("{image: a, working_dir: here}", "is not a place in the node"),
        ("{image: a}, b: {image: a}", "one of the file's services: a, b"),
        ("{image: [", "c.yml, line 1"),
    ] {
        assert!(refusal(service).contains(cause), "{service}: {}", refusal(service));
    }
}

#[test]
fn keys_that_cannot_work_are_refused() {
    for (nodes, cause) in [
        ("a: {depends_on: [b]}, b: {depends_on: [c]}, c: {depends_on: [b]}", "circle: b -> c -> b"),
        ("a: {depends_on: [a]}", "circle: a -> a"),
        ("a: {depends_on: [s]}, s: {type: switch}", "runs no programs"),
        ("a: {dns: {servers: [ns]}}", "there is no node `ns`"),
        ("a: {dns: {search: [\"a\\nnameserver b\"]}}", "is not a domain"),
        ("a: {copy: [{source: x, path: /}]}", "own_files: true"),
        ("a: {entrypoint: true}", "no entrypoint"),
        ("a: {entrypoint: init}", "true, or a list of words"),
        ("a: {health: {retries: 1}}", "no HEALTHCHECK"),
        ("a: {command: []}", "names no program"),
        ("a: {ports: [80]}, b: {ports: ['80:81']}", "a has the host's port 80 already"),
        ("a: {ports: ['0:80']}", "not a port to publish"),
        ("s: {type: switch, env: {A: b}}", "a switch has no `env`"),
    ] {
        let text = format!("version: 1\nnodes: {{{nodes}}}");
        let outcome = Document::parse("f", text.as_bytes()).and_then(|own| own.resolve());
        let error = outcome.map(drop).unwrap_err().to_string();
        assert!(error.contains(cause), "{nodes}: {error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_gives_a_node_or_a_message(
        key in "command|ports|volumes|environment|depends_on|dns",
        text in "[${}:?+/é'=.0-9asm -]{0,12}",
    ) {
        let service = json!({"image": "a", key: text, "healthcheck": {"test": "x", "timeout": "1s"}});
        let file = json!({"services": {"a": service}}).to_string();
        let (nodes, problems) = fill_in("any", "{a: {type: docker, compose: c.yml}}", &[("c.yml", &file)]);
        prop_assert!(nodes["a"]["image"] == "a" || !problems.is_empty());
    }
}
