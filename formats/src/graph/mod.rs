//! Graphs of places, as the Internet Topology Zoo has them: GraphML and GML.

pub(super) mod gml;
pub(super) mod graphml;
mod speed;

use std::collections::{HashMap, HashSet, VecDeque};

use scenario::{
    Geo, Link, Node, NodeType, Origin, Path, Position, Problem, Scenario, Time, arrange,
    validate::usable_name,
};

use crate::{
    reader::{Finding, Offsets, Reader, Reading, Source},
    xml,
};

/// GraphML.
pub(crate) struct GraphMl;

impl Reader for GraphMl {
    fn source(&self) -> Source {
        Source::Graph
    }

    fn recognises(&self, text: &str) -> bool {
        xml::root_name(text) == Some("graphml")
    }

    fn read(&self, text: &str) -> Result<Reading, Vec<Finding>> {
        let (document, start) = xml::parse(text).map_err(|finding| vec![finding])?;
        graphml::read(document.root_element(), start).map_err(|finding| vec![finding])
    }
}

/// GML.
pub(crate) struct Gml;

impl Reader for Gml {
    fn source(&self) -> Source {
        Source::Graph
    }

    fn recognises(&self, text: &str) -> bool {
        gml::recognises(text)
    }

    fn read(&self, text: &str) -> Result<Reading, Vec<Finding>> {
        gml::read(text).map_err(|finding| vec![finding])
    }
}

/// Light in fibre.
const METRES_PER_MICROSECOND: f64 = 200.0;
const EARTH_RADIUS: f64 = 6_371_000.0;
/// A link costs 1 for each of these in its delay, so that the shortest path is the quickest.
const MICROSECONDS_PER_COST: u64 = 10;
/// The canvas units for each node along the longer side of a square drawing.
const SPACING: f64 = 180.0;
const MARGIN: f64 = 60.0;

/// A node or an edge, or the graph's own attributes.
#[derive(Debug, Default)]
struct Item {
    offset: usize,
    /// A node's id, or the ids of an edge's ends.
    ids: [String; 2],
    /// By lower-case name.
    attributes: HashMap<String, String>,
}

#[derive(Debug, Default)]
struct Graph {
    own: Item,
    nodes: Vec<Item>,
    edges: Vec<Item>,
    /// The two directions of a link may then be two edges.
    is_directed: bool,
}

fn error(offset: usize, message: impl Into<String>, hint: &str) -> Finding {
    (Problem::error(Path::default(), message, hint), Some(offset))
}

fn warning(offset: usize, message: String, hint: &str) -> Finding {
    (Problem::warning(Path::default(), message, hint), Some(offset))
}

impl Item {
    /// The first of these attributes that it has.
    fn text(&self, names: &[&str]) -> Option<&str> {
        let values = names.iter().filter_map(|name| self.attributes.get(*name));
        values.map(|value| value.trim()).find(|value| !value.is_empty())
    }

    fn number(&self, names: &[&str]) -> Result<Option<f64>, Finding> {
        let parse = |text: &str| {
            text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or_else(|| {
                let message = format!("the {} `{text}` is not a number", names[0]);
                error(self.offset, message, "write digits with a decimal point")
            })
        };
        self.text(names).map(parse).transpose()
    }

    fn place(&self) -> Result<Option<Geo>, Finding> {
        let both = self.number(&["latitude", "lat"])?.zip(self.number(&["longitude", "lon"])?);
        let check = |(latitude, longitude)| {
            let place = Geo { latitude, longitude, altitude: 0.0 };
            Origin::default().canvas(place).map(|_| place)
        };
        both.map(check).transpose().map_err(|why| error(self.offset, why.message, why.hint))
    }
}

impl Graph {
    fn into_reading(self) -> Result<Reading, Finding> {
        let mut offsets = Offsets::new();
        let mut findings = Vec::new();
        let names = self.names();
        let edges = self.ends(&mut findings)?;
        let given = self.nodes.iter().map(Item::place).collect::<Result<Vec<_>, _>>()?;
        let places = fill_in(&given, edges.iter().map(|(ends, _)| *ends));
        let unplaced: Vec<usize> = (0..given.len()).filter(|&at| given[at].is_none()).collect();
        if let Some(&first) = unplaced.first() {
            let message = format!(
                "{} of the nodes have no coordinates, {} among them",
                unplaced.len(),
                names[first]
            );
            let hint = "each is put amid its neighbours; where none has any, links have no delay";
            findings.push(warning(self.nodes[first].offset, message, hint));
        }
        let name = self.own.text(&["label", "network", "name"]).map(String::from);
        let mut scenario = Scenario { name, origin: origin(&places), ..Scenario::default() };
        for ((item, name), place) in self.nodes.iter().zip(&names).zip(&places) {
            let drawn = item
                .number(&["x"])?
                .zip(item.number(&["y"])?)
                .filter(|_| scenario.origin.is_none());
            let position = match (scenario.origin.zip(*place), drawn) {
                (Some((origin, place)), _) => Some(
                    origin
                        .canvas(place)
                        .map(|at| Position(at.0.map(|along| (along * 100.0).round() / 100.0))),
                ),
                (None, drawn) => drawn.map(|(x, y)| Position::try_from(vec![x, y])),
            };
            let position =
                position.transpose().map_err(|why| error(item.offset, why.message, why.hint))?;
            offsets.insert(Path::node(name), item.offset);
            scenario.nodes.insert(
                name.clone(),
                Node { kind: NodeType::Router.into(), position, ..Node::default() },
            );
        }
        for ([a, b], item) in edges {
            let micros = places[a]
                .zip(places[b])
                .map_or(0, |(a, b)| (distance(a, b) / METRES_PER_MICROSECOND).round() as u64);
            let cost = (micros + MICROSECONDS_PER_COST / 2) / MICROSECONDS_PER_COST;
            offsets.insert(Path::link(scenario.links.len()), item.offset);
            scenario.links.push(Link {
                rate: speed::of(item)?,
                delay: (micros > 0).then(|| Time::from_nanos(micros * 1000)),
                cost: u16::try_from(cost).ok().filter(|&cost| cost > 1),
                ..Link::between(&names[a], &names[b])
            });
        }
        arrange::place_the_rest(&mut scenario);
        Ok(Reading { scenario, offsets, findings })
    }

    /// Each node's label as a host name, with a number if another has that.
    fn names(&self) -> Vec<String> {
        let mut taken = HashSet::new();
        let mut counts = HashMap::new();
        let name = |node: &Item| {
            let label = node.text(&["label", "name"]).unwrap_or(&node.ids[0]);
            let stem = usable_name(label).replace('.', "-");
            let count = counts.entry(stem.to_lowercase()).or_insert(0);
            loop {
                *count += 1;
                let name = if *count == 1 { stem.clone() } else { format!("{stem}-{count}") };
                if taken.insert(name.to_lowercase()) {
                    return name;
                }
            }
        };
        self.nodes.iter().map(name).collect()
    }

    /// The edges that become links, each with the positions of its nodes.
    fn ends(&self, findings: &mut Vec<Finding>) -> Result<Vec<([usize; 2], &Item)>, Finding> {
        let mut positions = HashMap::new();
        for (at, node) in self.nodes.iter().enumerate() {
            if positions.insert(&node.ids[0], at).is_some() {
                return Err(error(
                    node.offset,
                    format!("two nodes have the id `{}`", node.ids[0]),
                    "change one",
                ));
            }
        }
        let mut links = Vec::new();
        let mut unanswered = HashMap::new();
        for edge in &self.edges {
            let [a, b] = edge.ids.each_ref().map(|id| {
                let missing = || {
                    error(
                        edge.offset,
                        format!("the edge names the node `{id}`, and there is none"),
                        "add it",
                    )
                };
                positions.get(id).copied().ok_or_else(missing)
            });
            let [a, b] = [a?, b?];
            if a == b {
                findings.push(warning(
                    edge.offset,
                    "the edge joins a node to itself".into(),
                    "it is left out",
                ));
            } else if let Some(count @ 1..) =
                unanswered.get_mut(&[b, a]).filter(|_| self.is_directed)
            {
                *count -= 1;
            } else {
                *unanswered.entry([a, b]).or_insert(0usize) += 1;
                links.push(([a, b], edge));
            }
        }
        Ok(links)
    }
}

/// A place as a point on the unit sphere, where the date line is no edge.
fn vector(place: Geo) -> [f64; 3] {
    let north = place.latitude.to_radians();
    let east = place.longitude.to_radians();
    [north.cos() * east.cos(), north.cos() * east.sin(), north.sin()]
}

fn middle(places: impl Iterator<Item = Geo>) -> Option<Geo> {
    let [x, y, z] = places.map(vector).reduce(|a, b| [0, 1, 2].map(|axis| a[axis] + b[axis]))?;
    let latitude = z.atan2(x.hypot(y)).to_degrees().clamp(-89.0, 89.0);
    Some(Geo { latitude, longitude: y.atan2(x).to_degrees(), altitude: 0.0 })
}

/// Metres along the great circle.
fn distance(a: Geo, b: Geo) -> f64 {
    let chord = Position(vector(a)).distance(Position(vector(b)));
    2.0 * EARTH_RADIUS * (chord / 2.0).min(1.0).asin()
}

/// Puts each node that has no place amid its neighbours, working outwards from those that have one.
fn fill_in(given: &[Option<Geo>], edges: impl Iterator<Item = [usize; 2]>) -> Vec<Option<Geo>> {
    let mut places = given.to_vec();
    let neighbours = arrange::neighbours(given.len(), edges);
    let mut queue: VecDeque<usize> = (0..given.len()).filter(|&at| given[at].is_some()).collect();
    while let Some(placed) = queue.pop_front() {
        for &next in &neighbours[placed] {
            if places[next].is_none() {
                places[next] = middle(neighbours[next].iter().filter_map(|&other| places[other]));
                queue.push_back(next);
            }
        }
    }
    places
}

/// The origin that fits `places` on a canvas with room for their number.
fn origin(places: &[Option<Geo>]) -> Option<Origin> {
    let Geo { latitude, longitude, .. } = middle(places.iter().flatten().copied())?;
    let [latitude, longitude] =
        [latitude, longitude].map(|degrees| (degrees * 100.0).round() / 100.0);
    let in_metres = Origin { latitude, longitude, ..Origin::default() };
    let points = places.iter().flatten().filter_map(|place| in_metres.canvas(*place).ok());
    let [least, most] = arrange::bounds(points.map(|at| [at.0[0], at.0[1]]))?;
    let side = (SPACING * (places.len() as f64).sqrt()).max(900.0);
    let scale = ((most[0] - least[0]).max(most[1] - least[1]) / side * 100.0).ceil().max(100.0);
    let [x, y] = least.map(|along| (MARGIN - along * 100.0 / scale).round());
    Some(Origin { scale, position: Position([x, y, 0.0]), ..in_metres })
}
