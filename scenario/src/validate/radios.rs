//! The rules for radio networks and their pairs.

use std::collections::HashSet;

use super::Rules;
use crate::{radio::Settings, *};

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
                if !node.has_physical_layer() {
                    self.pair_options(&path, pair, Settings::of(node));
                } else if !(RadioPair { linked: pair.linked.filter(|own| *own), ..pair.clone() })
                    .is_empty()
                {
                    let message =
                        format!("on {name}, the signal decides what passes between {a} and {b}");
                    let hint =
                        "such a pair can only be unlinked; give a radio a `path_loss` instead";
                    self.error(path, message, hint);
                }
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
}
