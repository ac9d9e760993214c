//! The labs of Kathará, Netkit and containerlab.

use std::{collections::BTreeMap, path::Path};

use formats::{Diagnostics, Document, Output, Programs};
use proptest::prelude::*;
use scenario::{NodeType, Scenario};
use serde_json::{Value, json};

const LABS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/labs");
const TOWN: &str = include_str!("fixtures/labs/town/lab.conf");
const PAIR: &str = include_str!("fixtures/labs/pair/pair.clab.yml");
const BOTH: [Programs; 2] = [Programs::OfHost, Programs::OfImages];

fn open(name: &str, programs: Programs) -> Document {
    Document::open_with(&Path::new(LABS).join(name), programs, &formats::Choices::default())
        .unwrap()
}

/// Reads the lab that `files` make up. The first is its main file.
fn upload(files: &[(&str, &str)], programs: Programs) -> Result<Document, Diagnostics> {
    let texts: BTreeMap<_, _> =
        files.iter().map(|&(path, text)| (path.into(), text.into())).collect();
    Document::parse_lab(files[0].0, &texts, programs)
}

/// Every error and warning about a lab on the host's programs.
fn findings(files: &[(&str, &str)]) -> String {
    let explained =
        upload(files, Programs::OfHost).and_then(|lab| lab.resolve().map(|_| lab.explain([])));
    explained.unwrap_or_else(|refusal| refusal).to_string()
}

fn assert_has(text: &str, wanted: &str) {
    assert!(text.contains(wanted), "{wanted:?} is not in:\n{text}");
}

fn node(scenario: &Scenario, name: &str) -> Value {
    json!(scenario.nodes[name])
}

fn links(scenario: &Scenario) -> Vec<String> {
    let end = |end: &scenario::End| {
        let addresses = end.addresses.iter().flatten().map(|address| format!(" {address}"));
        let interface = end.interface.iter().map(|name| format!(":{name}"));
        String::from_iter([end.node.clone()].into_iter().chain(interface).chain(addresses))
    };
    scenario
        .links
        .iter()
        .map(|link| format!("{} - {}", end(&link.ends[0]), end(&link.ends[1])))
        .collect()
}

fn topology(nodes: &str, links: &str) -> String {
    format!(
        "name: t\ntopology:\n  defaults: {{kind: linux, image: alpine}}\n  nodes: {{{nodes}}}\n  links: [{links}]\n"
    )
}

#[test]
fn a_kathara_folder_becomes_hubs_and_nodes_with_their_own_files() {
    let lab = open("town", Programs::OfHost);
    assert_eq!(lab.explain([]).to_string(), "");
    let scenario = &lab.scenario;
    assert_eq!(scenario, &open("town/lab.conf", Programs::OfHost).scenario);
    assert_eq!(
        links(scenario),
        [
            "client:eth0 - home",
            "west:eth0 - home",
            "west:eth1 - peering",
            "east:eth0 - peering",
            "east:eth1 - web-2",
            "web:eth0 - web-2"
        ]
    );
    assert_eq!(scenario.links[3].ends[0].mac, "02:00:00:00:00:0e".parse().ok());
    assert!(
        scenario.nodes["web-2"].kind == NodeType::Hub
            && scenario.nodes["east"].kind == NodeType::Router
    );
    assert_eq!(scenario.nodes["client"].depends_on, ["web"]);
    let web = node(scenario, "web");
    assert_eq!(web["env"], json!({"GREETING": "hello there"}));
    assert_eq!(
        web["binds"],
        json!([{"source": format!("{LABS}/town"), "path": "/hostlab", "read_only": true}])
    );
    assert_eq!(
        web["configure"]["LabStartup"]["settings"],
        json!({"commands": "echo $GREETING >/shared/greeting", "needs": "apache2 ip named"})
    );
}

#[test]
fn a_device_without_an_image_gets_the_one_for_its_daemons() {
    let scenario = open("town", Programs::OfImages).scenario;
    let images = ["client", "west", "east"].map(|name| scenario.nodes[name].image.clone().unwrap());
    assert_eq!(images, ["kathara/base", "kathara/quagga", "kathara/frr"]);
}

#[test]
fn netkits_lines_and_the_ways_outside_are_read() {
    let conf = "machines=\"a b\"\na[eth0]=tap,192.168.9.1,192.168.9.2\na[mem]=64m\nb[0]=x\nb[bridged]=true\nb[port]=80\nc[0]=x";
    let lab = upload(&[("lab.conf", conf), ("lab.ext", "x enp1s0")], Programs::OfHost).unwrap();
    lab.resolve().unwrap();
    assert_has(&lab.explain([]).to_string(), "lab.conf:7:1: warning: c is not in `machines`");
    assert_eq!(
        links(&lab.scenario),
        [
            "outside 192.168.9.1/24 - bridged",
            "a:eth0 192.168.9.2/24 - bridged",
            "b:eth0 - x",
            "outside-2 172.17.0.1/16 - bridged-2",
            "b:eth1 172.17.0.2/16 - bridged-2",
            "x - enp1s0",
        ]
    );
    assert_eq!(lab.scenario.nodes["a"].limits.memory.unwrap().bytes(), 64 << 20);
    assert_eq!(node(&lab.scenario, "b")["ports"], json!(["3000:80"]));
}

#[test]
fn what_is_wrong_in_a_kathara_lab_is_named_at_its_line() {
    for (line, wanted) in [
        ("a[imgae]=x", "lab.conf:2:1: warning: the unknown key `imgae` is not used"),
        ("a[image]=kathara/p4", "lab.conf:1:1: error: a needs P4, from the image kathara/p4"),
        ("a[image]=someone/thing", "warning: the image someone/thing is not used"),
        ("a[mem]=32", "warning: a small `mem` with no unit"),
        ("a[0]=B", "lab.conf:2:1: error: a has eth0 already"),
        ("a[1]=\"B", "lab.conf:2:1: error: the value's quote is not closed"),
        ("a[1]=B/zz", "`B/zz` is not a collision domain"),
        ("a[ipv6]=perhaps", "`perhaps` cannot be the `ipv6` of a"),
        ("a[port]=1:2/sctp", "warning: the port `1:2/sctp` is not published"),
        (
            "a[sysctl]=vm.swappiness=1",
            "lab.conf:1:1: error: vm.swappiness belongs to the whole machine",
        ),
        ("shared[0]=A", "a device cannot be called `shared`"),
        ("a 0 A", "lab.conf:2:1: error: this is not a line of lab.conf"),
    ] {
        assert_has(&findings(&[("lab.conf", &format!("a[0]=A\n{line}"))]), wanted);
    }
    for (file, text, wanted) in [
        ("lab.dep", "\na b", "lab.dep, line 2: there is no colon"),
        ("lab.dep", "a: b\nb: a", "wait for each other in a circle"),
        ("lab.ext", "Z eth0", "lab.ext, line 1: there is no collision domain Z"),
        ("aa.startup", "", "aa.startup is not run, because lab.conf has no device aa"),
    ] {
        assert_has(&findings(&[("lab.conf", "a[0]=A\nb[0]=A"), (file, text)]), wanted);
    }
    let many = String::from_iter((0..10_001).map(|number| format!("n{number}[0]=A\n")));
    assert_has(&findings(&[("lab.conf", &many)]), "the lab has 10001 nodes");
    assert_has(
        &Document::open(Path::new(LABS)).unwrap_err().to_string(),
        "the folder has no lab.conf",
    );
}

#[test]
fn a_containerlab_node_takes_from_its_group_its_kind_and_the_defaults() {
    let lab = open("pair", Programs::OfImages);
    assert_eq!(lab.explain([]).to_string(), "");
    let (r1, h) = (node(&lab.scenario, "r1"), node(&lab.scenario, "h"));
    assert_eq!([&r1["image"], &h["image"]], ["quay.io/frrouting/frr:10.2.1", "alpine:3"]);
    assert_eq!(r1["env"], json!({"ROLE": "router", "RELEASE": "1.10"}));
    assert_eq!(
        r1["copy"][1],
        json!({"source": format!("{LABS}/pair/r1.conf"), "path": "/etc/frr/frr.conf"})
    );
    assert_eq!(
        (&h["entrypoint"], &h["command"]),
        (&json!(true), &json!(["sh", "-c", "echo $ROLE >/etc/role"]))
    );
    assert_eq!(
        h["configure"]["LabStartup"]["settings"]["commands"],
        "ip route add 10.0.0.0/8 via 10.1.0.1\ntouch '/etc/a;b'"
    );
    assert_eq!(
        links(&lab.scenario)[..5],
        [
            "r1:eth1 - r2:eth1",
            "r1:eth2 - lan",
            "h:eth1 10.1.0.2/24 - lan",
            "r1:eth0 172.20.20.3/24 3fff:172:20:20::2/64 - mgmt",
            "r2:eth0 172.20.20.2/24 3fff:172:20:20::3/64 - mgmt",
        ]
    );
}

#[test]
fn what_cannot_run_of_a_topology_is_named_at_its_line() {
    for (nodes, links, wanted) in [
        ("s: {kind: nokia_srlinux}", "", "t.yml:4:11: error: s is of the kind `nokia_srlinux`"),
        ("a: {exce: []}", "", "t.yml:4:15: warning: the unknown key `exce` is not used"),
        ("a: {license: x}", "", "warning: `license` is not used"),
        ("a: {network-mode: host}", "", "error: a has `network-mode: host`"),
        ("a: {binds: ['x:/x']}", "", "error: a binds x, which is not there"),
        ("a: {exec: ls}", "", "t.yml:4:15: error: \"ls\" is not valid here"),
        ("a: {mgmt-ipv4: 10.0.0.1}", "", "write an address in the management network's subnet"),
        ("a: ", "{endpoints: ['a:e1', 'b:e1']}", "t.yml:5:11: error: there is no node `b`"),
        ("a: ", "{endpoints: ['a:e1', 'host:e1']}", "error: the `host` link of a cannot be made"),
        ("a: ", "{endpoints: ['a:e1']}", "write two endpoints"),
        ("a: , b: ", "{endpoints: ['a:eth0', 'b:e1']}", "eth0"),
    ] {
        assert_has(&findings(&[("t.yml", &topology(nodes, links))]), wanted);
    }
    assert_has(
        &findings(&[("t.yml", "topology:\n  nodes:\n{{- range $i := seq 1 3 }}\n    a: b: c")]),
        "a Go template",
    );
}

#[test]
fn a_node_keeps_its_interface_to_one_that_is_skipped() {
    let text =
        topology("a: {network-mode: none}, s: {kind: ceos}", "{endpoints: ['a:e1', 's:e1']}");
    let mut lab = upload(&[("t.yml", &text)], Programs::OfHost).unwrap();
    assert!(lab.resolve().is_err());
    lab.skip_missing();
    assert_eq!(links(lab.resolve().unwrap().scenario()).len(), 1);
    assert_eq!(links(&lab.scenario), ["a:e1 - a-e1"]);
}

#[test]
fn an_uploaded_lab_carries_each_nodes_files_and_reads_nothing_of_the_host() {
    let files = [
        ("l/lab.conf", "a[0]=A\nab[0]=A"),
        ("l/a/etc/x", "1"),
        ("l/a.startup", "2"),
        ("l/ab/etc/x", "3"),
    ];
    let a = node(&upload(&files, Programs::OfHost).unwrap().scenario, "a");
    assert_eq!(
        a["configure"]["LabStartup"]["files"],
        json!({"hostlab/a/etc/x": "1", "hostlab/a.startup": "2"})
    );
    let text = topology("a: {env: {P: $PATH}, binds: ['../x:/etc/x', '/etc/passwd:/y']}", "");
    let lab = upload(&[("l/m/t.yml", &text), ("l/x", "4")], Programs::OfHost).unwrap();
    let a = node(&lab.scenario, "a");
    assert_eq!(
        (&a["env"]["P"], &a["configure"]["LabStartup"]["files"]),
        (&json!("$PATH"), &json!({"hostlab/a/etc/x": "4"}))
    );
    assert_has(&lab.explain([]).to_string(), "a binds /etc/passwd, which is not there");
}

#[test]
fn a_converted_lab_is_the_same_scenario() {
    for (name, programs) in
        ["town", "pair"].into_iter().flat_map(|name| BOTH.map(|programs| (name, programs)))
    {
        let network = open(name, programs).resolve().unwrap();
        for format in [Output::Yaml, Output::Xml] {
            let text = format.write(&network).unwrap();
            let again = Document::parse("f", text.as_bytes()).unwrap().resolve().unwrap();
            assert_eq!(again.scenario(), network.scenario());
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn the_spelling_of_lab_conf_does_not_matter(
        lines in prop::collection::vec(("[a-c]", "[A-Ca-c]", "[\"']?", " ?", "( # [a-z\"' ]{0,5})?\r?\n\n?"), 1..8),
    ) {
        let (mut plain, mut spelled) = (String::new(), String::new());
        for (number, (device, domain, quote, space, end)) in lines.iter().enumerate() {
            plain += &format!("{device}[{number}]={domain}\n");
            spelled += &format!("{space}{device}[{number}]{space}={space}{quote}{domain}{quote}{end}");
        }
        let [plain, spelled] = [plain, spelled].map(|text| upload(&[("lab.conf", &text)], Programs::OfHost).unwrap());
        prop_assert_eq!(plain.resolve().unwrap().links().len(), lines.len());
        prop_assert_eq!(plain.scenario, spelled.scenario);
    }

    #[test]
    fn a_damaged_lab_is_read_or_refused_with_a_reason(
        (name, text) in prop::sample::select(&[("lab.conf", TOWN), ("t.yml", PAIR)][..]),
        at in 0.0..1.0, cut in 0..12usize, junk in "[\\[\\]{}=:\"'$#/ \n0é-]{0,4}", programs in prop::sample::select(&BOTH[..]),
    ) {
        let start = (at * text.len() as f64) as usize;
        let damaged = [&text[..start], &junk, &text[text.len().min(start + cut)..]].concat();
        if let Err(refusal) = upload(&[(name, &damaged)], programs).and_then(|lab| lab.resolve()) {
            prop_assert!(refusal.has_errors());
        }
    }
}
