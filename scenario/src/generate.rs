//! Scenarios of standard shapes, laid out, each with a check that pings across it.

use std::{
    collections::HashSet,
    f64::consts::{FRAC_PI_2, TAU},
};

use crate::{
    Check, Link, LinkOptions, MediumRate, Node,
    NodeType::{self, Hub, Mdr, Pc, Router, Switch, Wlan},
    Position, Probability, Scenario, ValueError, arrange,
    rng::SeededRng,
};

/// The most nodes in a generated scenario.
pub const MAX_NODES: usize = 100_000;
/// The distance between neighbours.
const STEP: f64 = 120.0;
const MARGIN: f64 = 80.0;

/// A shape and its size.
#[derive(Debug, Clone, Copy, PartialEq)]
#[expect(missing_docs, reason = "each shape explains its fields")]
pub enum Shape {
    /// Two hosts.
    PointToPoint,
    /// Hosts around a switch.
    Star { hosts: usize },
    /// Hosts on a hub, whose rate they share.
    Bus { hosts: usize },
    /// Routers in a line.
    Chain { routers: usize },
    /// Routers in a circle.
    Ring { routers: usize },
    /// Hosts on each side of two routers. Only the link between those has options.
    Dumbbell { hosts: usize },
    /// Levels of routers, with hosts as the leaves.
    Tree { depth: usize, fanout: usize },
    /// Three levels of routers that have `k` links each.
    FatTree { k: usize },
    /// Routers in rows and columns.
    Grid { columns: usize, rows: usize },
    /// Radios at random, each within `range` of another.
    Mesh { radios: usize, range: f64 },
}

struct Builder {
    scenario: Scenario,
    options: LinkOptions,
}

impl Shape {
    /// The scenario, with `options` on its links.
    pub fn generate(self, options: LinkOptions, seed: u64) -> Result<Scenario, ValueError> {
        self.verify()?;
        let mut own = Builder { scenario: Scenario { seed, ..Scenario::default() }, options };
        let (name, ends) = match self {
            Self::PointToPoint => {
                ("point-to-point", own.row(Pc, "h", 2, 0.0, 2.0 * STEP).link_in_turn(&mut own))
            }
            Self::Star { hosts } => ("star", own.star(hosts)),
            Self::Bus { hosts } => ("bus", own.bus(hosts)),
            Self::Chain { routers } => {
                ("chain", own.row(Router, "r", routers, 0.0, STEP).link_in_turn(&mut own))
            }
            Self::Ring { routers } => ("ring", own.ring(routers)),
            Self::Dumbbell { hosts } => ("dumbbell", own.dumbbell(hosts)),
            Self::Tree { depth, fanout } => ("tree", own.tree(depth, fanout)),
            Self::FatTree { k } => ("fat-tree", own.fat_tree(k)),
            Self::Grid { columns, rows } => ("grid", own.grid(columns, rows)),
            Self::Mesh { radios, range } => ("mesh", own.mesh(radios, range)?),
        };
        Ok(own.finish(name, ends))
    }

    fn verify(self) -> Result<(), ValueError> {
        let (is_sound, rule, nodes) = match self {
            Self::PointToPoint => (true, "", 2),
            Self::Star { hosts } | Self::Bus { hosts } => {
                (hosts >= 2, "2 hosts or more", hosts.saturating_add(1))
            }
            Self::Chain { routers } => (routers >= 2, "2 routers or more", routers),
            Self::Ring { routers } => (routers >= 3, "3 routers or more", routers),
            Self::Dumbbell { hosts } => (
                hosts >= 1,
                "a host or more on each side",
                hosts.saturating_add(1).saturating_mul(2),
            ),
            Self::Tree { depth, fanout } => {
                let levels = (0..=depth.min(64) as u32).map(|level| fanout.saturating_pow(level));
                (
                    depth >= 1 && fanout >= 2,
                    "a depth of 1 or more, and a fanout of 2 or more",
                    levels.fold(0, usize::saturating_add),
                )
            }
            Self::FatTree { k } => (
                k >= 2 && k % 2 == 0,
                "an even k of 2 or more",
                k.saturating_pow(2).saturating_mul(k.saturating_add(5)) / 4,
            ),
            Self::Grid { columns, rows } => (
                columns.saturating_mul(rows) >= 2,
                "2 routers or more",
                columns.saturating_mul(rows),
            ),
            Self::Mesh { radios, range } => (
                radios >= 2 && (10.0..=1e6).contains(&range),
                "2 radios or more, and a range from 10 to 1e6",
                radios.saturating_add(1),
            ),
        };
        match (is_sound, nodes) {
            (false, _) => {
                Err(ValueError::new(format!("this shape takes {rule}"), "choose another size"))
            }
            (true, ..=MAX_NODES) => Ok(()),
            _ => Err(ValueError::new(
                format!("that is more than {MAX_NODES} nodes"),
                "choose a smaller size",
            )),
        }
    }
}

/// The names of some nodes.
struct Row(Vec<String>);

impl Row {
    fn ends(&self) -> [String; 2] {
        [0, self.0.len() - 1].map(|at| self.0[at].clone())
    }

    fn link_in_turn(&self, builder: &mut Builder) -> [String; 2] {
        for pair in self.0.windows(2) {
            builder.link(&pair[0], &pair[1]);
        }
        self.ends()
    }
}

impl Builder {
    fn node(&mut self, kind: NodeType, name: String, [x, y]: [f64; 2]) -> String {
        let node =
            Node { kind: kind.into(), position: Some(Position([x, y, 0.0])), ..Node::default() };
        self.scenario.nodes.insert(name.clone(), node);
        name
    }

    fn link(&mut self, a: &str, b: &str) {
        let mut link = Link::between(a, b);
        link.set_options(self.options.clone());
        self.scenario.links.push(link);
    }

    fn nodes(
        &mut self,
        kind: NodeType,
        prefix: &str,
        count: usize,
        place: impl Fn(usize) -> [f64; 2],
    ) -> Row {
        Row((0..count)
            .map(|at| self.node(kind, format!("{prefix}{}", at + 1), place(at)))
            .collect())
    }

    /// Nodes that are `apart`, with their middle at x = 0.
    fn row(&mut self, kind: NodeType, prefix: &str, count: usize, y: f64, apart: f64) -> Row {
        self.nodes(kind, prefix, count, |at| [centred(at, count) * apart, y])
    }

    fn circle(&mut self, kind: NodeType, prefix: &str, count: usize) -> Row {
        let radius = (STEP * count as f64 / TAU).max(1.25 * STEP);
        self.nodes(kind, prefix, count, |at| {
            let (sin, cos) = (TAU * at as f64 / count as f64 - FRAC_PI_2).sin_cos();
            [radius * cos, radius * sin]
        })
    }

    fn star(&mut self, count: usize) -> [String; 2] {
        let hosts = self.circle(Pc, "h", count);
        let switch = self.node(Switch, "lan".into(), [0.0; 2]);
        for host in hosts.0.iter() {
            self.link(host, &switch);
        }
        hosts.ends()
    }

    fn bus(&mut self, count: usize) -> [String; 2] {
        let hosts = self.row(Pc, "h", count, 0.0, STEP);
        let hub = self.node(Hub, "bus".into(), [0.0, 1.5 * STEP]);
        self.scenario.nodes[&hub].rate = self.options.rate.take().map(MediumRate::Fixed);
        for host in hosts.0.iter() {
            self.link(host, &hub);
        }
        hosts.ends()
    }

    fn ring(&mut self, count: usize) -> [String; 2] {
        let routers = self.circle(Router, "r", count);
        let [first, last] = routers.link_in_turn(self);
        self.link(&last, &first);
        [first, routers.0[count / 2].clone()]
    }

    fn dumbbell(&mut self, count: usize) -> [String; 2] {
        let routers = self.row(Router, "r", 2, 0.0, 2.0 * STEP).link_in_turn(self);
        self.options = LinkOptions::default();
        [("a", -1.0, 0), ("b", 1.0, 1)].map(|(prefix, side, router)| {
            let hosts =
                self.nodes(Pc, prefix, count, |at| [side * 2.5 * STEP, centred(at, count) * STEP]);
            for host in hosts.0.iter() {
                self.link(host, &routers[router]);
            }
            hosts.0[0].clone()
        })
    }

    fn tree(&mut self, depth: usize, fanout: usize) -> [String; 2] {
        let mut above = Row(Vec::new());
        for level in 0..=depth {
            let (kind, prefix) = if level == depth {
                (Pc, "h".into())
            } else {
                (Router, format!("r{}-", level + 1))
            };
            let apart = fanout.pow((depth - level) as u32) as f64 * 0.75 * STEP;
            let row = self.row(
                kind,
                &prefix,
                fanout.pow(level as u32),
                level as f64 * 1.25 * STEP,
                apart,
            );
            for (parent, children) in above.0.iter().zip(row.0.chunks(fanout)) {
                for child in children.iter() {
                    self.link(parent, child);
                }
            }
            above = row;
        }
        above.ends()
    }

    fn fat_tree(&mut self, k: usize) -> [String; 2] {
        let half = k / 2;
        let width = (k * half * half) as f64 * 0.6 * STEP;
        let height = STEP * (1.0 + k as f64 / 4.0);
        let tiers = [
            (Router, "core", half * half),
            (Router, "agg", k * half),
            (Router, "edge", k * half),
            (Pc, "h", k * half * half),
        ];
        let mut level = 0.0;
        let [cores, aggregation, edges, hosts] = tiers.map(|(kind, prefix, count)| {
            level += 1.0;
            self.row(kind, prefix, count, level * height, width / count as f64)
        });
        for (at, (aggregator, edge)) in aggregation.0.iter().zip(&edges.0).enumerate() {
            for other in 0..half {
                self.link(&cores.0[at % half * half + other], aggregator);
                self.link(aggregator, &edges.0[at / half * half + other]);
                self.link(edge, &hosts.0[at * half + other]);
            }
        }
        hosts.ends()
    }

    fn grid(&mut self, columns: usize, rows: usize) -> [String; 2] {
        let routers = self.nodes(Router, "r", columns * rows, |at| {
            [at % columns, at / columns].map(|along| along as f64 * STEP)
        });
        for (at, router) in routers.0.iter().enumerate() {
            let right = routers.0.get(at + 1).filter(|_| (at + 1) % columns != 0);
            for other in right.into_iter().chain(routers.0.get(at + columns)) {
                self.link(router, other);
            }
        }
        routers.ends()
    }

    /// Grows a patch of square cells at random, and puts a radio somewhere in the middle of each. Those in
    /// cells that share a side are always in range, and those that share a corner often are.
    fn mesh(&mut self, count: usize, range: f64) -> Result<[String; 2], ValueError> {
        let LinkOptions { rate, delay, jitter, loss, .. } = self.options;
        let rest = self.options.without(&LinkOptions {
            rate,
            delay,
            jitter,
            loss,
            ..LinkOptions::default()
        });
        if rest != LinkOptions::default() {
            return Err(ValueError::new(
                format!("a radio network cannot have {rest}"),
                "it takes a rate, delay, jitter and loss",
            ));
        }
        let mut rng = SeededRng::new(self.scenario.seed);
        let side = range * 0.6;
        let mut frontier = vec![[0, 0]];
        let mut seen = HashSet::from([[0, 0]]);
        let mut points = Vec::new();
        while points.len() < count {
            let [x, y] = frontier.swap_remove(rng.index(frontier.len()));
            frontier.extend(
                [[x - 1, y], [x + 1, y], [x, y - 1], [x, y + 1]]
                    .into_iter()
                    .filter(|cell| seen.insert(*cell)),
            );
            points.push([x, y].map(|along: i32| (f64::from(along) + rng.below(0.45)) * side));
        }
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let [least, _] = arrange::bounds(points.iter().copied()).unwrap_or_default();
        let radios = self.nodes(Mdr, "n", count, |at| points[at]);
        let air = self.node(Wlan, "air".into(), [least[0], least[1] - STEP]);
        let network = &mut self.scenario.nodes[&air];
        network.range = Some(range);
        network.rate = rate.map(MediumRate::Fixed);
        network.delay = delay;
        network.jitter = jitter;
        network.loss = loss;
        self.scenario.links.extend(radios.0.iter().map(|radio| Link::between(radio, &air)));
        Ok(radios.ends())
    }

    fn finish(mut self, name: &str, ends: [String; 2]) -> Scenario {
        let positions = self.scenario.nodes.values().filter_map(|node| node.position);
        let [least, _] =
            arrange::bounds(positions.map(|at| [at.0[0], at.0[1]])).unwrap_or_default();
        for Position(at) in
            self.scenario.nodes.values_mut().filter_map(|node| node.position.as_mut())
        {
            for axis in 0..2 {
                at[axis] = (at[axis] - least[axis] + MARGIN).round();
            }
        }
        // A ping passes if any probe is answered.
        let is_lossy = self
            .scenario
            .links
            .iter()
            .map(|link| link.loss)
            .chain([self.options.loss])
            .any(|loss| loss > Some(Probability::NEVER));
        let check =
            Check { ping: Some(ends.into()), count: is_lossy.then_some(100), ..Check::default() };
        Scenario { name: Some(name.into()), checks: vec![check], ..self.scenario }
    }
}

/// How far the place `at` is from the middle of `count` places.
fn centred(at: usize, count: usize) -> f64 {
    at as f64 - (count as f64 - 1.0) / 2.0
}
