//! The rules for the timeline.

use super::Rules;
use crate::{
    Engine, LinkOptions, NetworkPartition, NodeAction, Path, RadioOptions, Rate, Time,
    TimelineEntry, split_place,
};

const MAX_ENTRIES: usize = 1_000_000;
const LEAST_INTERVAL: Time = Time::from_nanos(1_000_000);

impl Rules<'_> {
    pub(super) fn timeline(&mut self) {
        if self.scenario.timeline.len() > MAX_ENTRIES {
            let message = format!("the timeline has {} entries", self.scenario.timeline.len());
            return self.error(
                Path::to("timeline"),
                message,
                format!("the limit is {MAX_ENTRIES}"),
            );
        }
        for (index, entry) in self.scenario.timeline.iter().enumerate() {
            let path = Path::to("timeline").join(index);
            self.times(&path, entry);
            self.action(&path, entry);
        }
    }

    fn times(&mut self, path: &Path, entry: &TimelineEntry) {
        let at = entry.at.unwrap_or_default();
        let duration = self.scenario.duration;
        let (key, message, hint) = if entry.at.or(entry.every).is_none() && entry.trace.is_none() {
            ("at", "the entry has no time", "add `at: 5s` or `every: 1s`")
        } else if entry.every.is_some_and(|every| every < LEAST_INTERVAL) {
            ("every", "the interval is too short", "the least is 1ms")
        } else if entry.until.is_some() && entry.every.is_none() && entry.trace.is_none() {
            ("until", "`until` ends something that repeats", "add `every`, or remove it")
        } else if entry.until.is_some_and(|until| until < at) {
            ("until", "`until` is before `at`, so this would never happen", "change one")
        } else if duration.is_some_and(|duration| duration < at) {
            ("at", "this is after the `duration`, so it would never happen", "change one")
        } else if entry.check.is_some()
            && entry.every.is_some()
            && entry.until.or(duration).is_none()
        {
            ("every", "this check would repeat for ever", "add `until`, or a `duration`")
        } else {
            return;
        };
        self.error(path.join(key), message, hint);
    }

    fn action(&mut self, path: &Path, entry: &TimelineEntry) {
        let of_link = ["set", "trace", "from", "down", "radio"];
        let of_node = ["node"];
        let kinds: [(_, _, &[_]); _] = [
            ("link", entry.link.is_some(), &of_link),
            ("move", entry.moves.is_some(), &["to"]),
            ("run", entry.run.is_some(), &["node", "timeout"]),
            ("start", entry.start.is_some(), &of_node),
            ("stop", entry.stop.is_some(), &of_node),
            ("restart", entry.restart.is_some(), &of_node),
            ("partition", entry.partition.is_some(), &[]),
            ("heal", entry.heal.is_some(), &[]),
            ("pause", entry.pause.is_some(), &[]),
            ("resume", entry.resume.is_some(), &[]),
            ("kill", entry.kill.is_some(), &[]),
            ("check", entry.check.is_some(), &[]),
        ];
        let mut given = kinds.iter().filter(|(_, given, _)| *given);
        let (Some((kind, _, own)), None) = (given.next(), given.next()) else {
            let hint = "give one of link, move, run, start, stop, restart, partition, heal, pause, resume, kill and check";
            return self.error(path.clone(), "an entry of the timeline does one thing", hint);
        };
        let details = [
            ("set", entry.set.is_some()),
            ("trace", entry.trace.is_some()),
            ("from", entry.from.is_some()),
            ("down", entry.down.is_some()),
            ("radio", entry.radio.is_some()),
            ("to", entry.to.is_some()),
            ("node", entry.node.is_some()),
            ("timeout", entry.timeout.is_some()),
        ];
        self.foreign(path, &details.map(|(key, given)| (key, given && !own.contains(&key))), kind);
        for ends in entry.link.iter() {
            self.link_change(path, ends, entry);
        }
        for check in entry.check.iter() {
            self.check(&path.join("check"), check, false);
        }
        for node in entry.node.iter() {
            self.node_with_programs(path.join("node"), node);
        }
        if let Some((action, node)) = entry.node_action() {
            self.node_action(path.join(action.word()), action, node);
        }
        for partition in entry.partition.iter() {
            self.partition(&path.join("partition"), partition);
        }
        if entry.heal == Some(false) {
            self.error(path.join("heal"), "`heal: false` does nothing", "write `heal: true`");
        }
        for node in entry.moves.iter() {
            let _ = self.node(path.join("move"), node);
        }
        if entry.moves.is_some() && entry.to.is_none() {
            self.error(path.join("move"), "the move has no `to`", "add `to: [x, y]`");
        } else if entry.service().is_some() && entry.node.is_none() {
            self.error(path.join(kind), "the service has no `node`", "add `node: NAME`");
        }
    }

    fn node_action(&mut self, path: Path, action: NodeAction, node: &str) {
        if action == NodeAction::Restart && !self.scenario.nodes.contains_key(node) {
            let hint = "name a node, or to restart a service add `node: NAME`";
            return self.error(path, format!("there is no node `{node}`"), hint);
        }
        self.node_with_programs(path, node);
    }

    fn partition(&mut self, path: &Path, partition: &NetworkPartition) {
        for (key, group) in [("from", &partition.from), ("to", &partition.to)] {
            for (index, node) in group.iter().enumerate() {
                self.node_with_programs(path.join(key).join(index), node);
            }
        }
        if let Some(message) = partition.refusal(self.scenario) {
            self.error(path.clone(), message, "change `from` or `to`");
        }
    }

    fn link_change(&mut self, path: &Path, ends: &[String; 2], entry: &TimelineEntry) {
        let nodes = ends.each_ref().map(|place| split_place(place).0);
        for node in nodes.iter() {
            let _ = self.node(path.join("link"), node);
        }
        let set = entry.set.clone().unwrap_or_default();
        self.options(&path.join("set"), &set);
        let radio = entry.radio.clone().unwrap_or_default();
        let known = nodes.iter().filter_map(|node| self.scenario.nodes.get(*node));
        self.radio_options(
            path,
            &radio,
            &Vec::from_iter(known.filter(|node| node.has_physical_layer())),
        );
        if set.rate == Some(Rate::OUTAGE) && self.scenario.engine == Engine::Netem {
            self.error(path.join("set"), "netem cannot do an outage", "use `engine: auto`");
        }
        if entry.trace.is_some() {
            self.foreign(
                path,
                &[
                    ("set", entry.set.is_some()),
                    ("down", entry.down.is_some()),
                    ("radio", entry.radio.is_some()),
                ],
                "trace",
            );
        } else if set == LinkOptions::default()
            && entry.down.is_none()
            && radio == RadioOptions::default()
        {
            let hint =
                "add `set: {delay: 20ms}`, `down: true`, `radio: {power: 0dBm}` or `trace: FILE`";
            self.error(path.clone(), "nothing is done to the link", hint);
        } else {
            let other = if entry.down.is_some() { "down" } else { "radio" };
            self.foreign(path, &[("from", entry.from.is_some() && entry.set.is_none())], other);
        }
        if let Some(from) =
            entry.from.as_deref().filter(|from| !nodes.contains(&split_place(from).0))
        {
            let hint = format!("write {} or {}", nodes[0], nodes[1]);
            self.error(path.join("from"), format!("`{from}` is not an end of the link"), hint);
        }
    }
}
