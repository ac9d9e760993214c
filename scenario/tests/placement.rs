//! Which machine each node runs on.

mod common;

use common::*;
use proptest::prelude::*;
use scenario::{generate::Shape, placement::place, *};

fn network(shape: Shape) -> Network {
    Network::resolve(shape.generate(LinkOptions::default(), 0).unwrap()).unwrap()
}

fn cut(network: &Network, hosts: &[usize]) -> Vec<usize> {
    let is_cut = |at: &usize| matches!(network.links()[*at].ends.map(|end| hosts[end.node_index]), [a, b] if a != b);
    (0..network.links().len()).filter(is_cut).collect()
}

fn loads(hosts: &[usize], machines: usize) -> Vec<usize> {
    (0..machines).map(|machine| hosts.iter().filter(|&&home| home == machine).count()).collect()
}

#[test]
fn loads_follow_capacity_and_few_links_are_cut() {
    let ring = network(Shape::Ring { routers: 300 });
    let hosts = place(&ring, &[1, 2, 0, 3], &[None; 300]);
    assert_eq!((loads(&hosts, 4), cut(&ring, &hosts).len()), (vec![50, 100, 0, 150], 3));
    let grid = network(Shape::Grid { columns: 20, rows: 15 });
    // Two straight cuts would take 30 of its 565 links.
    assert!(cut(&grid, &place(&grid, &[1; 3], &[None; 300])).len() <= 45);
}

#[test]
fn the_longest_delays_are_cut() {
    let mut chain = network(Shape::Chain { routers: 90 }).scenario().clone();
    chain.links.iter_mut().for_each(|link| link.delay = Some(time("1ms")));
    [26, 58].into_iter().for_each(|at| chain.links[at].delay = Some(time("20ms")));
    let chain = Network::resolve(chain).unwrap();
    assert_eq!(cut(&chain, &place(&chain, &[1; 3], &[None; 90])), [26, 58]);
}

#[test]
fn a_switch_goes_with_most_of_its_nodes() {
    let star = network(Shape::Star { hosts: 3 });
    assert_eq!(place(&star, &[1, 0], &[Some(1), Some(1), None, None]), [1, 1, 0, 1]);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn pins_hold_and_a_machine_without_capacity_gets_nothing_else(
        pins in prop::collection::vec(prop::option::weighted(0.2, 0..4usize), 24),
        mut capacities in prop::array::uniform4(0..3u64),
    ) {
        capacities[2] += 1;
        let hosts = place(&network(Shape::Grid { columns: 6, rows: 4 }), &capacities, &pins);
        for (home, pin) in hosts.into_iter().zip(pins) {
            prop_assert!(pin.map_or(capacities[home] > 0, |pin| pin == home));
        }
    }
}
