//! The rules for radio networks, and for what moves their members.

use std::collections::HashSet;

use super::{NAME_HINT, Rules, unusable};
use crate::{radio::Settings, *};

const LEAST_REFRESH: Time = Time::from_nanos(1_000_000);

impl Rules<'_> {
    pub(super) fn radios(&mut self) {
        let nodes = &self.scenario.nodes;
        let is_radio = |name: &String| nodes.get(name).is_some_and(|node| node.kind.is_radio());
        let mut members = HashSet::new();
        for (index, link) in self.scenario.links.iter().enumerate() {
            let [a, b] = link.ends.each_ref().map(|end| &end.node);
            match [a, b].map(is_radio) {
                [true, true] => {
                    let message = format!("{a} and {b} are both radio networks");
                    self.error(Path::link(index), message, "link a router to both");
                }
                [true, false] => drop(members.insert((a, b))),
                [false, true] => drop(members.insert((b, a))),
                [false, false] => {}
            }
        }
        for (name, node) in nodes.iter().filter(|(_, node)| node.kind.is_radio()) {
            self.coverage(&Path::node(name), node);
            let mut seen = HashSet::new();
            for (index, pair) in node.pairs.iter().enumerate() {
                let path = Path::node(name).join("pairs").join(index);
                let [a, b] = &pair.nodes;
                for member in [a, b] {
                    let place = path.join("nodes");
                    if self.node(place.clone(), member).is_some()
                        && !members.contains(&(name, member))
                    {
                        self.error(
                            place,
                            format!("{member} is not on {name}"),
                            "link it to that first",
                        );
                    }
                }
                if a == b {
                    self.error(path.join("nodes"), format!("both nodes are `{a}`"), "name two");
                } else if !seen.insert((a.min(b), a.max(b))) {
                    self.error(path.clone(), format!("{a} and {b} are listed twice"), "keep one");
                }
                self.pair_options(&path, pair, Settings::of(node));
            }
        }
    }

    fn coverage(&mut self, path: &Path, node: &Node) {
        let numbers = [
            ("range", node.range),
            ("loss_range", node.loss_range),
            ("loss_factor", node.loss_factor),
        ];
        for (key, value) in numbers.into_iter().filter_map(|(key, value)| Some((key, value?))) {
            if !(0.0..=MAX_COORDINATE).contains(&value) {
                self.error(
                    path.join(key),
                    format!("the {key} {value} is not usable"),
                    "use 0 to 1e12",
                );
            }
        }
        let coverage = Settings::of(node).coverage;
        if coverage.range.zip(node.loss_range).is_some_and(|(range, from)| from > range) {
            let message = "`loss_range` is beyond `range`, so distance adds no loss";
            self.warn(path.join("loss_range"), message, "make it the smaller of the two");
        }
    }

    fn pair_options(&mut self, path: &Path, pair: &RadioPair, settings: Settings) {
        for (key, options) in
            [("set", &pair.set), ("forward", &pair.forward), ("reverse", &pair.reverse)]
        {
            self.options(&path.join(key), options);
            self.no_outage(&path.join(key), options.rate);
            let of_wires = [
                ("mtu", options.mtu.is_some()),
                ("offload", options.offload.is_some()),
                ("packet_trace", options.packet_trace.is_some()),
            ];
            self.foreign(&path.join(key), &of_wires, "pairs");
        }
        let directions = pair.directions().map(|options| options.or(&settings.options()));
        self.combination(&path.join("set"), directions, DEFAULT_MTU);
    }

    pub(super) fn mobility(&mut self) {
        let mut names = HashSet::new();
        for (index, mobility) in self.scenario.mobility.iter().enumerate() {
            let path = Path::to("mobility").join(index);
            let name = mobility.name(index);
            if let Some(why) = unusable(&name, 63) {
                self.error(path.join("name"), format!("the name {name:?} {why}"), NAME_HINT);
            } else if !names.insert(name.clone()) {
                let message = format!("two entries of `mobility` are called `{name}`");
                self.error(path.clone(), message, "give each its own `name`");
            }
            self.model(&path, mobility);
            if let Some(name) = &mobility.network
                && self
                    .node(path.join("network"), name)
                    .is_some_and(|node| !node.kind.is_radio() && node.kind != NodeType::Emane)
            {
                let message = format!("`{name}` is not a radio network");
                self.error(path.join("network"), message, "name a wlan or wireless node");
            }
            let mapped = mobility.map.values().flatten().map(|name| ("map", name));
            let mut seen = HashSet::new();
            for (key, name) in mapped.chain(mobility.nodes.iter().flatten().map(|n| ("nodes", n))) {
                if self.node(path.join(key), name).is_some() && !seen.insert(name) {
                    self.error(path.join(key), format!("`{name}` is listed twice"), "keep one");
                }
            }
            if mobility.refresh.is_some_and(|refresh| refresh < LEAST_REFRESH) {
                self.error(path.join("refresh"), "the refresh is too short", "the least is 1ms");
            }
            self.foreign(&path, &[("at", mobility.manual && mobility.at.is_some())], "manual");
        }
    }

    fn model(&mut self, path: &Path, mobility: &Mobility) {
        match (&mobility.script, mobility.random_waypoint) {
            (Some(_), None) => self.foreign(path, &[("nodes", mobility.nodes.is_some())], "script"),
            (None, Some(RandomWaypoint { area, speed: [least, most], .. })) => {
                let for_scripts = [
                    ("map", !mobility.map.is_empty()),
                    ("offset", mobility.offset != 0),
                    ("loop", mobility.loops.is_some()),
                    ("network", mobility.network.is_some() && mobility.nodes.is_some()),
                ];
                self.foreign(path, &for_scripts[..3], "random_waypoint");
                self.foreign(path, &for_scripts[3..], "nodes");
                let path = path.join("random_waypoint");
                if area.0.iter().any(|side| *side < 0.0) || area == Position::default() {
                    self.error(path.join("area"), "the area is empty", "write [WIDTH, HEIGHT]");
                }
                if !(least > 0.0 && least <= most && most <= MAX_COORDINATE) {
                    let hint = "write [LEAST, GREATEST], both above 0";
                    self.error(path.join("speed"), "`speed` is not a range", hint);
                }
            }
            // CORE's clients set a network's mobility one setting at a time.
            (None, None) if mobility.network.is_some() => {}
            _ => self.error(
                path.clone(),
                "mobility is one script or one model",
                "write {script: FILE} or {random_waypoint: {area: [W, H], speed: [1, 5]}}",
            ),
        }
    }
}
