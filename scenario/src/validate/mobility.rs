//! The rules for what moves nodes.

use std::collections::HashSet;

use super::{NAME_HINT, Rules, unusable};
use crate::*;

const LEAST_REFRESH: Time = Time::from_nanos(1_000_000);
const MOST_BLOCKS: u32 = 100_000;

impl Rules<'_> {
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
                && self.node(path.join("network"), name).is_some_and(|node| !node.kind.is_radio())
            {
                let message = format!("`{name}` is not a radio network");
                self.error(path.join("network"), message, "name a node such as a wlan");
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
        let model = match mobility.models().collect::<Vec<_>>()[..] {
            [model] => model,
            // CORE's clients set a network's mobility one setting at a time.
            [] if mobility.network.is_some() => return,
            _ => {
                let hint = "give one of script, track, tle, walker, random_waypoint, gauss_markov, manhattan and group";
                return self.error(path.clone(), "mobility is one script or one model", hint);
            }
        };
        let keys = [
            ("map", !mobility.map.is_empty() && model != "script"),
            ("offset", mobility.offset != 0 && model != "script"),
            ("loop", mobility.loops.is_some() && !["script", "track"].contains(&model)),
            ("nodes", mobility.nodes.is_some() && model == "script"),
            ("epoch", mobility.epoch.is_some() && model != "tle"),
        ];
        self.foreign(path, &keys, model);
        let names_twice =
            mobility.network.is_some() && mobility.nodes.is_some() && model != "script";
        self.foreign(path, &[("network", names_twice)], "nodes");
        if let Some(epoch) =
            mobility.epoch.as_ref().filter(|text| schedule::unix_time(text).is_none())
        {
            let message = format!("`{epoch}` is not a date and a time");
            self.error(path.join("epoch"), message, "write it as 2026-03-20T12:00:00Z");
        }
        self.model_settings(&path.join(model), mobility);
    }

    fn model_settings(&mut self, path: &Path, mobility: &Mobility) {
        if let Some(RandomWaypoint { area, speed, .. }) = mobility.random_waypoint {
            self.area(path, area);
            self.speeds(path, speed);
        } else if let Some(Group { area, speed, radius, .. }) = mobility.group {
            self.area(path, area);
            self.speeds(path, speed);
            self.within(path, "radius", Some(radius), 0.0..=MAX_COORDINATE);
        } else if let Some(Manhattan { area, blocks, speed, .. }) = mobility.manhattan {
            self.flat_area(path, area);
            self.speeds(path, speed);
            if !blocks.iter().all(|count| (1..=MOST_BLOCKS).contains(count)) {
                let hint = format!("write [COLUMNS, ROWS], each from 1 to {MOST_BLOCKS}");
                self.error(path.join("blocks"), "`blocks` is out of range", hint);
            }
        } else if let Some(model) = mobility.gauss_markov {
            self.flat_area(path, model.area);
            self.within(path, "speed", Some(model.speed), 0.0..=MAX_COORDINATE);
            self.within(path, "speed_deviation", model.speed_deviation, 0.0..=MAX_COORDINATE);
            self.within(path, "direction_deviation", model.direction_deviation, 0.0..=360.0);
            self.within(path, "memory", model.memory, 0.0..=1.0);
            if model.step.is_some_and(|step| step < LEAST_REFRESH) {
                self.error(path.join("step"), "the step is too short", "the least is 1ms");
            }
        } else if let Some(walker) = mobility.walker {
            self.within(path, "planes", Some(walker.planes.into()), 1.0..=100_000.0);
            self.within(
                path,
                "phasing",
                Some(walker.phasing.into()),
                0.0..=f64::from(walker.planes.max(1) - 1),
            );
            self.within(path, "inclination", Some(walker.inclination), 0.0..=180.0);
            if !(100_001.0..=1e9).contains(&walker.altitude) {
                let message = format!("{} metres is no altitude for an orbit", walker.altitude);
                self.error(
                    path.join("altitude"),
                    message,
                    "write metres, above 100000 and up to 1e9",
                );
            }
        }
    }

    fn area(&mut self, path: &Path, area: Position) {
        if area.0.iter().any(|side| *side < 0.0) || area == Position::default() {
            self.error(path.join("area"), "the area is empty", "write [WIDTH, HEIGHT]");
        }
    }

    fn flat_area(&mut self, path: &Path, Position([width, length, height]): Position) {
        if width <= 0.0 || length <= 0.0 || height != 0.0 {
            self.error(
                path.join("area"),
                "the area is not a rectangle",
                "write [WIDTH, HEIGHT], both above 0",
            );
        }
    }

    fn speeds(&mut self, path: &Path, [least, most]: [f64; 2]) {
        if !(least > 0.0 && least <= most && most <= MAX_COORDINATE) {
            let hint = "write [LEAST, GREATEST], both above 0";
            self.error(path.join("speed"), "`speed` is not a range", hint);
        }
    }
}
