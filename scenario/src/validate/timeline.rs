//! The rules for the timeline.

use super::Rules;
use crate::{Cue, LinkOptions, Path, Time, split_place};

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
        for (index, cue) in self.scenario.timeline.iter().enumerate() {
            let path = Path::to("timeline").join(index);
            self.times(&path, cue);
            self.action(&path, cue);
        }
    }

    fn times(&mut self, path: &Path, cue: &Cue) {
        let (at, duration) = (cue.at.unwrap_or_default(), self.scenario.duration);
        let (key, message, hint) = if cue.at.or(cue.every).is_none() && cue.trace.is_none() {
            ("at", "the entry has no time", "add `at: 5s` or `every: 1s`")
        } else if cue.every.is_some_and(|every| every < LEAST_INTERVAL) {
            ("every", "the interval is too short", "the least is 1ms")
        } else if cue.until.is_some() && cue.every.is_none() && cue.trace.is_none() {
            ("until", "`until` ends something that repeats", "add `every`, or remove it")
        } else if cue.until.is_some_and(|until| until < at) {
            ("until", "`until` is before `at`, so this would never happen", "change one")
        } else if duration.is_some_and(|duration| duration < at) {
            ("at", "this is after the `duration`, so it would never happen", "change one")
        } else if cue.check.is_some() && cue.every.is_some() && cue.until.or(duration).is_none() {
            ("every", "this check would repeat for ever", "add `until`, or a `duration`")
        } else {
            return;
        };
        self.error(path.join(key), message, hint);
    }

    fn action(&mut self, path: &Path, cue: &Cue) {
        let (of_link, of_node) = (["set", "trace", "from", "down"], ["node"]);
        let kinds: [(_, _, &[_]); _] = [
            ("link", cue.link.is_some(), &of_link),
            ("move", cue.moves.is_some(), &["to"]),
            ("run", cue.run.is_some(), &["node", "timeout"]),
            ("start", cue.start.is_some(), &of_node),
            ("stop", cue.stop.is_some(), &of_node),
            ("restart", cue.restart.is_some(), &of_node),
            ("check", cue.check.is_some(), &[]),
        ];
        let mut given = kinds.iter().filter(|(_, given, _)| *given);
        let (Some((kind, _, own)), None) = (given.next(), given.next()) else {
            let hint = "give one of link, move, run, start, stop, restart and check";
            return self.error(path.clone(), "an entry of the timeline does one thing", hint);
        };
        let details = [
            ("set", cue.set.is_some()),
            ("trace", cue.trace.is_some()),
            ("from", cue.from.is_some()),
            ("down", cue.down.is_some()),
            ("to", cue.to.is_some()),
            ("node", cue.node.is_some()),
            ("timeout", cue.timeout.is_some()),
        ];
        self.foreign(path, &details.map(|(key, given)| (key, given && !own.contains(&key))), kind);
        cue.link.iter().for_each(|ends| self.link_change(path, ends, cue));
        cue.check.iter().for_each(|check| self.check(&path.join("check"), check));
        cue.node.iter().for_each(|node| self.station(path.join("node"), node));
        cue.moves.iter().for_each(|node| _ = self.node(path.join("move"), node));
        if cue.moves.is_some() && cue.to.is_none() {
            self.error(path.join("move"), "the move has no `to`", "add `to: [x, y]`");
        } else if cue.service().is_some() && cue.node.is_none() {
            self.error(path.join(kind), "the service has no `node`", "add `node: NAME`");
        }
    }

    fn link_change(&mut self, path: &Path, ends: &[String; 2], cue: &Cue) {
        let nodes = ends.each_ref().map(|place| split_place(place).0);
        nodes.iter().for_each(|node| _ = self.node(path.join("link"), node));
        let set = cue.set.unwrap_or_default();
        self.options(&path.join("set"), set);
        if cue.trace.is_some() {
            self.foreign(
                path,
                &[("set", cue.set.is_some()), ("down", cue.down.is_some())],
                "trace",
            );
        } else if set == LinkOptions::default() && cue.down.is_none() {
            let hint = "add `set: {delay: 20ms}`, `down: true` or `trace: FILE`";
            self.error(path.clone(), "nothing is done to the link", hint);
        } else {
            self.foreign(path, &[("from", cue.from.is_some() && cue.set.is_none())], "down");
        }
        if let Some(from) = cue.from.as_deref().filter(|from| !nodes.contains(from)) {
            let hint = format!("write {} or {}", nodes[0], nodes[1]);
            self.error(path.join("from"), format!("`{from}` is not an end of the link"), hint);
        }
    }
}
