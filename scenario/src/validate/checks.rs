//! The rules for checks.

use std::net::IpAddr;

use super::Rules;
use crate::{Check, MAX_PING_COUNT, Path};

impl Rules<'_> {
    /// With `awaits_flow`, a check on a flow is judged when that has ended.
    pub(super) fn check(&mut self, path: &Path, check: &Check, awaits_flow: bool) {
        let (kind, own): (_, &[_]) = match (&check.ping, &check.run, &check.node, &check.flow) {
            (Some(pair), None, _, None) => {
                self.ping(path, pair, check);
                ("ping", &["family", "count", "reachable", "rtt", "loss", "timeout"])
            }
            (None, Some(_), Some(node), None) => {
                self.node_with_programs(path.join("node"), node);
                ("run", &["node", "output", "timeout"])
            }
            (None, None, _, Some(flow)) => {
                self.flow_check(path, flow, check, awaits_flow);
                ("flow", &[])
            }
            _ => {
                let hint = "write {ping: [A, B]}, {node: A, run: COMMAND} or {flow: NAME, ...}";
                return self.error(
                    path.clone(),
                    "a check is one ping, one command or one flow",
                    hint,
                );
            }
        };
        let mut given = vec![
            ("family", check.family.is_some()),
            ("count", check.count.is_some()),
            ("reachable", check.reachable.is_some()),
            ("node", check.node.is_some()),
            ("output", check.output.is_some()),
            ("timeout", check.timeout.is_some()),
            ("within", check.within.is_some() && kind == "flow" && awaits_flow),
        ];
        given.extend(check.metric_bounds().map(|(metric, _)| (metric.word(), kind != "flow")));
        given.retain(|(key, _)| !own.contains(key));
        self.foreign(path, &given, kind);
    }

    fn ping(&mut self, path: &Path, pair: &[String], check: &Check) {
        let [from, to] = pair else {
            return self.error(path.join("ping"), "a ping needs two nodes", "write ping: [A, B]");
        };
        self.node_with_programs(path.join("ping").join(0), from);
        if to.parse::<IpAddr>().is_err() {
            self.node_with_programs(path.join("ping").join(1), to);
        }
        if check.count.is_some_and(|count| !(1..=MAX_PING_COUNT).contains(&count)) {
            let hint = format!("use 1 to {MAX_PING_COUNT}");
            self.error(path.join("count"), "the count is out of range", hint);
        }
        let bounds = [
            ("rtt", check.rtt.map(|bounds| bounds.is_meaningful())),
            ("loss", check.loss.map(|bounds| bounds.is_meaningful())),
        ];
        for (key, meaningful) in bounds {
            if meaningful == Some(false) {
                let hint = "give `above`, `below` or both, with `above` the smaller";
                self.error(path.join(key), format!("`{key}` is not a range"), hint);
            } else if meaningful.is_some() && check.reachable == Some(false) {
                let message = format!("`{key}` does not go with `reachable: false`");
                self.error(path.join(key), message, "remove one of them");
            }
        }
    }

    pub(super) fn node_with_programs(&mut self, path: Path, name: &str) {
        if let Some(node) = self.node(path.clone(), name).filter(|n| !n.kind.runs_programs()) {
            let message =
                format!("`{name}` is a {}, which has no address and runs nothing", node.kind);
            self.error(path, message, "name a pc, host or router");
        }
    }
}
