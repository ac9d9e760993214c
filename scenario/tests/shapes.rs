//! Generated scenarios, pictures, and nodes that cannot be reached.

mod common;

use common::*;
use formats::Output;
use proptest::prelude::*;
use scenario::{generate::Shape, *};

fn network(shape: Shape, seed: u64) -> Network {
    Network::resolve(shape.generate(LinkOptions::default(), seed).unwrap()).unwrap()
}

fn least_distance(points: &[[f64; 2]]) -> f64 {
    let pairs = (0..points.len()).flat_map(|a| (0..a).map(move |b| (points[a], points[b])));
    pairs.map(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1])).fold(f64::MAX, f64::min)
}

#[test]
fn each_shape_has_its_size_is_connected_and_has_no_node_on_another() {
    for (shape, nodes, links) in [
        (Shape::PointToPoint, 2, 1),
        (Shape::Star { hosts: 30 }, 31, 30),
        (Shape::Bus { hosts: 3 }, 4, 3),
        (Shape::Chain { routers: 5 }, 5, 4),
        (Shape::Ring { routers: 3 }, 3, 3),
        (Shape::Dumbbell { hosts: 3 }, 8, 7),
        (Shape::Tree { depth: 3, fanout: 2 }, 15, 14),
        (Shape::FatTree { k: 8 }, 208, 384),
        (Shape::Grid { columns: 4, rows: 3 }, 12, 17),
        (Shape::Grid { columns: 1, rows: 3 }, 3, 2),
    ] {
        let network = network(shape, 0);
        assert_eq!((network.nodes().len(), network.links().len()), (nodes, links), "{shape:?}");
        assert_eq!([network.warnings(), &network.unreachable()].concat(), [], "{shape:?}");
        assert!(least_distance(&arrange::points(network.scenario())) >= 70.0, "{shape:?}");
    }
    let tree = network(Shape::FatTree { k: 6 }, 0);
    assert!(
        tree.nodes()
            .iter()
            .all(|own| own.interfaces.len() == if own.kind.is_router() { 6 } else { 1 })
    );
}

#[test]
fn impossible_sizes_and_options_are_refused() {
    let refusal = |shape: Shape, options| shape.generate(options, 0).unwrap_err().message;
    let most = usize::MAX - 1;
    for shape in [
        Shape::FatTree { k: most },
        Shape::Tree { depth: most, fanout: most },
        Shape::Grid { columns: most, rows: 2 },
    ] {
        assert_eq!(refusal(shape, LinkOptions::default()), "that is more than 100000 nodes");
    }
    assert!(refusal(Shape::FatTree { k: 3 }, LinkOptions::default()).contains("even"));
    let mtu = LinkOptions { mtu: Some(900), ..LinkOptions::default() };
    assert_eq!(
        refusal(Shape::Mesh { radios: 3, range: 100.0 }, mtu),
        "a radio network cannot have mtu 900"
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_mesh_is_connected_and_follows_its_seed(radios in 2..30usize, range in 10.0..1000.0, seed in 0..1000u64) {
        let [mesh, again] = [seed; 2].map(|seed| network(Shape::Mesh { radios, range }, seed));
        prop_assert_eq!(mesh.unreachable(), []);
        prop_assert_eq!(mesh.scenario(), again.scenario());
    }
}

#[test]
fn nodes_without_positions_are_drawn_apart() {
    let mut grid = network(Shape::Grid { columns: 6, rows: 5 }, 0).scenario().clone();
    grid.nodes.values_mut().for_each(|node| node.position = None);
    assert!(least_distance(&arrange::points(&grid)) > 100.0);
}

#[test]
fn a_users_text_stays_text_in_a_picture() {
    let network = resolve(
        r#"name: '"<b>\'
nodes: {a: , b: }
links: [{ends: [a, b], delay: 5ms, reverse: {rate: 1Mbit}}]
metadata: {shapes: '[{"type": "oval", "iconcoords": [0, 0, 9, 9], "label": "<script>", "color": "\"/><x"}]'}"#,
    );
    let svg = Output::Svg.write(&network).unwrap();
    let svg = roxmltree::Document::parse(&svg).unwrap();
    let texts: Vec<_> = svg
        .descendants()
        .filter(|own| own.has_tag_name("text"))
        .filter_map(|own| own.text())
        .collect();
    assert_eq!(texts, ["<script>", "5ms / 1Mbit 5ms", "a", "b"]);
    assert!(Output::Dot.write(&network).unwrap().starts_with(r#"graph "\"<b>\\" {"#));
}

#[test]
fn an_unreachable_node_is_named_with_the_cause() {
    let radios = "nodes: {a: , b: , c: {position: [900, 0]}, w: {type: wlan}}\nlinks: [{ends: [a, w]}, {ends: [b, w]}, {ends: [c, w]}]";
    let line = "nodes: {a: , b: , c: }\nlinks: [{ends: [a, b]}, {ends: [b, c]}]";
    for (body, expected) in [
        ("nodes: {a: , b: , c: }\nlinks: [{ends: [c, b]}]", "a cannot reach b: no links join them"),
        (radios, "c cannot reach a: a radio is out of range, or a link is down"),
        (&format!("{radios}\ntimeline: [{{at: 1s, move: c, to: [0, 0]}}]"), ""),
        (line, "c cannot reach a: no router is between them"),
        (&line.replace("b: ", "b: {type: router}"), ""),
    ] {
        let found: Vec<_> =
            resolve(body).unreachable().into_iter().map(|own| own.message).collect();
        assert_eq!(found.join("; "), expected, "{body}");
    }
}
