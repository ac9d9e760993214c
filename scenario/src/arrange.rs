//! Places for nodes that have none, such that distance on the canvas follows hops.
//!
//! This is stress minimisation by stochastic gradient descent. Each node is held at its distance from
//! its neighbours and from some pivots, so that the cost grows with the nodes and not with their pairs.

use std::collections::VecDeque;

use crate::{Position, Scenario, rng::SeededRng};

/// The length of a link.
const STEP: f64 = 130.0;
const MARGIN: f64 = 80.0;
/// The most pairs that are held apart, beside neighbours.
const MAX_PAIRS: usize = 100_000;
const ROUNDS: i32 = 30;

type Point = [f64; 2];

/// Each node's neighbours.
pub fn neighbours(count: usize, edges: impl Iterator<Item = [usize; 2]>) -> Vec<Vec<usize>> {
    let mut all = vec![Vec::new(); count];
    for [a, b] in edges {
        all[a].push(b);
        all[b].push(a);
    }
    all
}

/// The least and the greatest corner of what holds `points`.
pub fn bounds(points: impl Iterator<Item = Point>) -> Option<[Point; 2]> {
    let widen = |[least, most]: [Point; 2], [low, high]: [Point; 2]| {
        [
            [0, 1].map(|axis| least[axis].min(low[axis])),
            [0, 1].map(|axis| most[axis].max(high[axis])),
        ]
    };
    points.map(|point| [point, point]).reduce(widen)
}

/// Gives a position to each node that has none. That may change which radios hear each other.
pub fn place_the_rest(scenario: &mut Scenario) {
    let points = points(scenario);
    for (node, [x, y]) in scenario.nodes.values_mut().zip(points) {
        node.position.get_or_insert(Position([x, y, 0.0]));
    }
}

/// Where to draw each node: at its position, if it has one.
pub fn points(scenario: &Scenario) -> Vec<Point> {
    let fixed: Vec<Option<Point>> =
        scenario.nodes.values().map(|node| node.position.map(|at| [at.0[0], at.0[1]])).collect();
    if let Some(all) = fixed.iter().copied().collect() {
        return all;
    }
    let index = |name: &String| scenario.nodes.get_index_of(name);
    let edges = scenario
        .links
        .iter()
        .filter_map(|link| Some([index(&link.ends[0].node)?, index(&link.ends[1].node)?]));
    let mut pairs = pairs(&neighbours(fixed.len(), edges));
    let mut rng = SeededRng::new(scenario.seed);
    let near = fixed.iter().flatten().next().copied().unwrap_or_default();
    let mut points: Vec<Point> = fixed
        .iter()
        .map(|own| own.unwrap_or_else(|| near.map(|along| along + rng.below(STEP))))
        .collect();
    let longest = pairs.iter().map(|pair| pair.1).fold(1.0, f64::max);
    for round in 0..ROUNDS {
        // At first every pair is put right at once, and in the end even neighbours are only nudged.
        let boldness = longest.powi(2)
            * (0.05 / longest.powi(2)).powf(f64::from(round) / f64::from(ROUNDS - 1));
        rng.shuffle(&mut pairs);
        for &([a, b], hops) in &pairs {
            let apart = [0, 1].map(|axis| points[a][axis] - points[b][axis]);
            let length = apart[0].hypot(apart[1]).max(1e-6);
            let share = (boldness / hops.powi(2)).min(1.0) * (length - hops * STEP) / length / 2.0;
            for (node, sign) in
                [(a, -1.0), (b, 1.0)].into_iter().filter(|(node, _)| fixed[*node].is_none())
            {
                points[node] = [0, 1].map(|axis| points[node][axis] + sign * share * apart[axis]);
            }
        }
    }
    if fixed.iter().all(Option::is_none) {
        lay_flat(&mut points);
    }
    fixed.iter().zip(points).map(|(own, point)| own.unwrap_or(point.map(f64::round))).collect()
}

/// The pairs to hold, each with the hops between them.
fn pairs(neighbours: &[Vec<usize>]) -> Vec<([usize; 2], f64)> {
    let count = neighbours.len();
    let edges = (0..count)
        .flat_map(|a| neighbours[a].iter().filter(move |&&b| a < b).map(move |&b| ([a, b], 1.0)));
    let (mut pairs, mut nearest): (Vec<_>, _) = (edges.collect(), vec![usize::MAX; count]);
    for _ in 0..(MAX_PAIRS / count).max(8).min(count) {
        let pivot = (0..count).max_by_key(|&node| nearest[node]).unwrap_or(0);
        let hops = hops_from(pivot, neighbours);
        let beyond = hops.iter().flatten().max().map_or(0, |most| most + 1).max(count.isqrt() / 2);
        for (node, hops) in hops.into_iter().enumerate() {
            nearest[node] = nearest[node].min(hops.unwrap_or(usize::MAX));
            pairs.extend((node != pivot).then(|| ([pivot, node], hops.unwrap_or(beyond) as f64)));
        }
    }
    pairs
}

fn hops_from(start: usize, neighbours: &[Vec<usize>]) -> Vec<Option<usize>> {
    let mut hops = vec![None; neighbours.len()];
    let mut queue = VecDeque::from([(start, 0)]);
    while let Some((node, count)) = queue.pop_front() {
        if hops[node].is_none() {
            hops[node] = Some(count);
            queue.extend(neighbours[node].iter().map(|&next| (next, count + 1)));
        }
    }
    hops
}

/// Turns the drawing so that it is wider than tall, with the first node on the left, and moves it to the corner.
fn lay_flat(points: &mut [Point]) {
    let sum = |of: &dyn Fn(&Point) -> f64| points.iter().map(of).sum::<f64>();
    let [x, y] = [0, 1].map(|axis| sum(&|point| point[axis]) / points.len() as f64);
    let skew = sum(&|point| 2.0 * (point[0] - x) * (point[1] - y));
    let (sin, cos) =
        (skew.atan2(sum(&|point| (point[0] - x).powi(2) - (point[1] - y).powi(2))) / 2.0).sin_cos();
    let along = |point: &Point| (point[0] - x) * cos + (point[1] - y) * sin;
    let side = -along(&points[0]).signum();
    for point in points.iter_mut() {
        *point = [side * along(point), (point[1] - y) * cos - (point[0] - x) * sin];
    }
    let [least, _] = bounds(points.iter().copied()).unwrap_or_default();
    for point in points.iter_mut() {
        *point = [0, 1].map(|axis| point[axis] - least[axis] + MARGIN);
    }
}
