//! Gives each node that an entry of `mobility` moves its trajectory.

use std::{collections::HashSet, sync::Arc};

use super::{
    Loader, Place, Satellite, Script, Track, Trajectory,
    orbit::Orbit,
    random_models::RandomModel,
    trajectory::Course,
    unix_time,
    walk::{Orders, Walk},
};
use crate::{
    Geo, Group, Mobility, Network, NodeId, Path, Problem, RandomWaypoint, validate::usable_name,
};

type Trajectories = Vec<(NodeId, Trajectory)>;

/// What the entry with these `settings` at `path` does, unless the `loader` has been told why it cannot.
pub(super) fn trajectories(
    network: &Network,
    settings: &Mobility,
    path: &Path,
    loader: &mut Loader,
) -> Option<Trajectories> {
    let place = path.join(settings.models().next().unwrap_or_default());
    let outcome = if let Some(file) = &settings.script {
        let script = loader.read(&place, |files| files.script(file))?;
        loader.note(&place, &script.warnings);
        Ok(scripted(network, settings, &script, path, &mut loader.problems))
    } else if let Some(file) = &settings.track {
        tracked(
            network,
            settings,
            &loader.read(&place, |files| files.tracks(file))?,
            (&place, loader),
        )
    } else if let Some(file) = &settings.tle {
        orbiting(
            network,
            settings,
            &loader.read(&place, |files| files.satellites(file))?,
            (&place, loader),
        )
    } else {
        modelled(network, settings)
    };
    outcome
        .map_err(|(message, hint)| loader.problems.push(Problem::error(place, message, hint)))
        .ok()
}

/// A message and a hint.
type Refusal = (String, &'static str);

fn walking(network: &Network, at: usize, orders: Orders) -> Trajectory {
    Trajectory(Course::Walk(Walk::new(orders, network.scenario().nodes[at].position).into()))
}

/// The positions of the nodes that have a radio on `only`, or with `None` on any radio network.
fn members(network: &Network, only: Option<&String>) -> HashSet<usize> {
    let only = only.and_then(|name| network.node(name)).map(|node| node.id);
    let radios = network.radios().iter().filter(|radio| only.is_none_or(|id| id == radio.id));
    let links = radios.flat_map(|radio| &radio.links);
    links.filter_map(|&link| Some(network.links()[link].member()?.node_index)).collect()
}

fn scripted(
    network: &Network,
    settings: &Mobility,
    script: &Arc<Script>,
    path: &Path,
    problems: &mut Vec<Problem>,
) -> Vec<(NodeId, Trajectory)> {
    let nodes = network.nodes();
    let allowed = settings.network.as_ref().map(|name| members(network, Some(name)));
    let mapped: HashSet<usize> =
        settings.map.values().flatten().filter_map(|name| network.node_index(name)).collect();
    let mut trajectories = Vec::new();
    let mut unknown = Vec::new();
    for &number in script.nodes.keys() {
        let at = match settings.map.get(&number) {
            Some(None) => continue,
            Some(Some(name)) => network.node_index(name),
            None => number
                .checked_add_signed(settings.offset)
                .and_then(|id| network.node_index_by_id(NodeId(id)))
                .filter(|at| !mapped.contains(at) && !nodes[*at].kind.is_radio()),
        };
        match at.filter(|at| allowed.as_ref().is_none_or(|allowed| allowed.contains(at))) {
            Some(at) => {
                trajectories.push((
                    nodes[at].id,
                    walking(network, at, Orders::Script(script.clone(), number)),
                ));
            }
            None => unknown.push(number),
        }
    }
    if let Some(first) = unknown.first() {
        let more =
            if unknown.len() > 1 { format!(" and {} more", unknown.len() - 1) } else { "".into() };
        let place = settings.network.as_ref().map(|name| format!(" on {name}")).unwrap_or_default();
        let hint = match first {
            0 if settings.offset == 0 => "ids count from 1: add `offset: 1`, or a `map`",
            _ => "say which node each number is, with `map`",
        };
        let message = format!("there is no node{place} for the script's number {first}{more}");
        problems.push(Problem::warning(path.join("script"), message, hint));
    }
    trajectories
}

/// The positions of the entry's `nodes` in their order, or else of the nodes with radios that run programs.
fn moved(network: &Network, settings: &Mobility) -> Vec<usize> {
    if let Some(names) = &settings.nodes {
        return names.iter().filter_map(|name| network.node_index(name)).collect();
    }
    let mut nodes = Vec::from_iter(members(network, settings.network.as_ref()));
    nodes.retain(|&at| network.nodes()[at].kind.runs_programs());
    nodes.sort_unstable();
    nodes
}

fn modelled(network: &Network, settings: &Mobility) -> Result<Trajectories, Refusal> {
    let scenario = network.scenario();
    let mut nodes = moved(network, settings);
    let id = |at: usize| network.nodes()[at].id;
    if let Some(walker) = &settings.walker {
        if !nodes.len().is_multiple_of(walker.planes as usize) {
            let message =
                format!("{} satellites do not fill {} planes evenly", nodes.len(), walker.planes);
            return Err((message, "list the satellites, and only those, under `nodes`"));
        }
        let orbit = |index| {
            Course::Orbit(
                Orbit::in_constellation(walker, index, nodes.len()),
                scenario.origin.unwrap_or_default(),
            )
        };
        return Ok(nodes
            .iter()
            .enumerate()
            .map(|(index, &at)| (id(at), Trajectory(orbit(index))))
            .collect());
    }
    nodes.sort_unstable();
    let orders = |model, at: usize| Orders::Random(model, scenario.seed, id(at).0.into());
    if let (Some(Group { area, speed, radius, pause }), Some(&first)) =
        (settings.group, nodes.first())
    {
        // The group's point starts where its first node is, and has random choices that are no node's.
        let model = RandomModel::Waypoint(RandomWaypoint { area, speed, pause });
        let point = Orders::Random(model, scenario.seed, 1 << 32 | u64::from(id(first).0));
        let point = Walk::new(point, scenario.nodes[first].position);
        let about = |at| Walk::new(orders(RandomModel::InDisc(radius, speed[0] / 2.0), at), None);
        let course = |at| Course::InGroup([point.clone(), about(at)].into(), area);
        return Ok(nodes.iter().map(|&at| (id(at), Trajectory(course(at)))).collect());
    }
    let model = (settings.random_waypoint.map(RandomModel::Waypoint))
        .or(settings.gauss_markov.map(RandomModel::GaussMarkov))
        .or(settings.manhattan.map(RandomModel::Manhattan));
    Ok(nodes
        .into_iter()
        .filter_map(|at| Some((id(at), walking(network, at, orders(model?, at)))))
        .collect())
}

type NameOf<T> = fn(&T) -> Option<&String>;

/// The node for each item of a file that has one. `nodes` go with the items in order. Otherwise an item goes to the
/// node with its name.
fn matched<'a, T>(
    network: &Network,
    settings: &Mobility,
    (items, name_of): (&'a [T], NameOf<T>),
    (place, loader): (&Path, &mut Loader),
) -> Result<Vec<(NodeId, &'a T)>, Refusal> {
    let id = |at: usize| network.nodes()[at].id;
    if let Some(names) = &settings.nodes {
        if names.len() > items.len() {
            let message =
                format!("there are {} nodes, and the file has only {}", names.len(), items.len());
            return Err((message, "list fewer under `nodes`"));
        }
        return Ok(moved(network, settings).into_iter().map(id).zip(items).collect());
    }
    let allowed = settings.network.as_ref().map(|name| members(network, Some(name)));
    let mut taken = HashSet::new();
    let mut node_of = |item: &T| {
        let name = name_of(item)?;
        let at = network.node_index(name).or_else(|| network.node_index(&usable_name(name)))?;
        (allowed.as_ref().is_none_or(|allowed| allowed.contains(&at)) && taken.insert(at))
            .then(|| id(at))
    };
    let (found, strangers): (Vec<_>, Vec<_>) =
        items.iter().map(|item| (node_of(item), item)).partition(|own| own.0.is_some());
    if let Some((_, first)) = strangers.first() {
        let first =
            name_of(first).map_or("one that has no name".into(), |name| format!("`{name}`"));
        let message = format!(
            "{} of the file's {} move no node, such as {first}",
            strangers.len(),
            items.len()
        );
        loader.problems.push(Problem::warning(
            place.clone(),
            message,
            "name the nodes after them, or list `nodes` in the file's order",
        ));
    }
    Ok(found.into_iter().filter_map(|(node, item)| Some((node?, item))).collect())
}

fn tracked(
    network: &Network,
    settings: &Mobility,
    tracks: &[Track],
    report: (&Path, &mut Loader),
) -> Result<Trajectories, Refusal> {
    let origin = network.scenario().origin;
    let on_canvas = |&(time, place): &(_, Place)| match (place, origin) {
        (Place::Canvas(position), _) => Ok((time, position)),
        (Place::Earth(geo, has_altitude), Some(origin)) => {
            let altitude = if has_altitude { geo.altitude } else { origin.altitude };
            Ok((
                time,
                origin.canvas(Geo { altitude, ..geo }).map_err(|why| (why.message, why.hint))?,
            ))
        }
        (Place::Earth(Geo { latitude, longitude, .. }, _), None) => Err((
            format!(
                "the track starts at latitude {latitude}, longitude {longitude}, and the canvas has no place on the Earth"
            ),
            "give the scenario an `origin` near there",
        )),
    };
    let trajectory = |(node, track): (NodeId, &Track)| {
        Ok((
            node,
            Trajectory(Course::Track(
                track.points.iter().map(on_canvas).collect::<Result<_, Refusal>>()?,
            )),
        ))
    };
    matched(network, settings, (tracks, |track| track.name.as_ref()), report)?
        .into_iter()
        .map(trajectory)
        .collect()
}

fn orbiting(
    network: &Network,
    settings: &Mobility,
    all: &[Satellite],
    report: (&Path, &mut Loader),
) -> Result<Trajectories, Refusal> {
    let latest = all.iter().map(|satellite| satellite.epoch).fold(f64::MIN, f64::max);
    let start = settings.epoch.as_deref().and_then(unix_time).unwrap_or(latest);
    let trajectory = |(node, satellite): (NodeId, &Satellite)| {
        let name = satellite.name.as_deref().unwrap_or("a satellite");
        let refusal = || {
            (
                format!("{name} is not in orbit at the start"),
                "choose an `epoch` nearer to that of its elements",
            )
        };
        let orbit =
            Orbit::Elements(satellite.clone(), start, satellite.at(start).ok_or_else(refusal)?);
        Ok((node, Trajectory(Course::Orbit(orbit, network.scenario().origin.unwrap_or_default()))))
    };
    matched(network, settings, (all, |own| own.name.as_ref()), report)?
        .into_iter()
        .map(trajectory)
        .collect()
}
