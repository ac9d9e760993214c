//! GraphML and GML.

#[path = "../../scenario/tests/common/mod.rs"]
mod common;

use common::*;
use proptest::prelude::*;
use scenario::*;

const GML: &str = r#"Creator "a tool"
graph [ label "Equator"  # A quarter of the way round.
  node [ id 0 label "S&#227;o Tom&#233;" Latitude 0 Longitude 0 ]
  node [ id 1 label "Far East" Latitude 0 Longitude 90.0 ]
  node [ id 2 label "far east" ]
  edge [ source 0 target 1 LinkSpeedRaw 2500000000.0 ]
  edge [ source 1 target 0 LinkLabel "leased OC-3c" ]
  edge [ source 0 target 2 LinkSpeed "10" LinkSpeedUnits "G" ]
  edge [ source 2 target 1 LinkLabel "Red" ]
  edge [ source 2 target 2 ]
]"#;

const GRAPHML: &str = r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="n" attr.name="label"/><key id="y" attr.name="Latitude"/><key id="x" attr.name="Longitude"/>
  <key id="r" attr.name="LinkSpeedRaw"/><key id="l" attr.name="LinkLabel"/>
  <graph><data key="n">Equator</data>
    <node id="a"><data key="n">S&#227;o Tom&#233;</data><data key="y">0</data><data key="x">0</data></node>
    <node id="b"><data key="n">Far East</data><data key="y">0</data><data key="x">90</data></node>
    <node id="c"><data key="n">far east</data></node>
    <edge source="a" target="b"><data key="r">2.5e9</data></edge>
    <edge source="b" target="a"><data key="l">STM-1</data></edge>
    <edge source="a" target="c"><data key="l">10 Gbps</data></edge>
    <edge source="c" target="b"/>
  </graph></graphml>"#;

#[test]
fn places_become_routers_with_delay_from_distance_and_rate_from_speed() {
    let scenario = read(GML);
    assert_eq!(read(GRAPHML), scenario);
    assert!(scenario.nodes.keys().eq(["S\u{e3}o-Tom\u{e9}", "Far-East", "far-east-2"]));
    let links = scenario
        .links
        .iter()
        .map(|link| format!("{}, cost {}", link.options(), link.cost.unwrap()));
    // 10,007.5 km at 200 km a millisecond. The node without a place is halfway.
    let expected = [
        "rate 2.5Gbit, delay 50.038ms, cost 5004",
        "rate 155.52Mbit, delay 50.038ms, cost 5004",
        "rate 10Gbit, delay 25.019ms, cost 2502",
        "delay 25.019ms, cost 2502",
    ];
    assert_eq!(links.collect::<Vec<_>>(), expected);
    let east = scenario.origin.unwrap().geo(scenario.nodes[1].position.unwrap());
    assert!(east.latitude.abs() + (east.longitude - 90.0).abs() < 0.01, "{east:?}");
    assert_finds(GML, "f:5:3: warning: 1 of the nodes have no coordinates");
    assert_finds(GML, "f:10:3: warning: the edge joins a node to itself");
}

#[test]
fn a_graph_without_places_is_laid_out_and_two_directions_are_one_link() {
    let scenario = read(
        "graph [ directed 1 node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] edge [ source 2 target 1 ] ]",
    );
    assert_eq!(scenario.links, [Link::between("n1", "n2")]);
    assert_eq!([0, 1].map(|at| scenario.nodes[at].position), [Some(at(80, 80)), Some(at(210, 80))]);
}

#[test]
fn mistakes_are_named() {
    for (inside, wanted) in [
        ("node [ id 1 ] node [ id 1 ]", "f:1:23: error: two nodes have the id `1`"),
        ("node [ id 1 ] edge [ source 1 target 2 ]", "names the node `2`"),
        ("node [ id 1 Latitude 1,5 Longitude 2 ]", "the latitude `1,5` is not a number"),
        ("node [ id 1 Latitude 100 Longitude 2 ]", "off the map"),
        ("node [ label \"a ]", "the quote is not closed"),
        ("node [ ]", "the node has no `id`"),
        ("node [ id 1", "this list is not closed"),
        (&"a [ ".repeat(100_000), "nest too deeply"),
    ] {
        assert_finds(&format!("graph [ {inside} ]"), wanted);
    }
    assert_finds("<graphml><graph><hyperedge/></graph></graphml>", "<hyperedge> has no meaning");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_labels_and_places_make_a_valid_network(
        nodes in prop::collection::vec(("[aA1. /\u{e9}-]{0,4}|[^\"]{0,70}", prop::option::of((-89.0..89.0, -180.0..180.0))), 1..8),
        edges in prop::collection::vec((0..8usize, 0..8usize), 0..12),
    ) {
        let mut text = String::from("graph [");
        for (id, (label, place)) in nodes.iter().enumerate() {
            let place = place.map(|(north, east): (f64, f64)| format!("Latitude {north} Longitude {east}"));
            text += &format!(" node [ id {id} label \"{label}\" {} ]", place.unwrap_or_default());
        }
        text.extend(edges.iter().map(|(a, b)| format!(" edge [ source {} target {} ]", a % nodes.len(), b % nodes.len())));
        let network = Network::resolve(read(text + "]")).unwrap();
        prop_assert_eq!((network.nodes().len(), network.warnings()), (nodes.len(), &[][..]));
    }
}
