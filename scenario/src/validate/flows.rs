//! The rules for flows, for the checks on them, and for what is recorded.

use std::collections::HashSet;

use super::Rules;
use crate::{Check, Family, Flow, FlowKind, Path, Pattern, Rate, Spread, Time, did_you_mean};

const MAX_FLOWS: usize = 1000;
const MAX_RECORDED: usize = 1000;
/// The most that UDP over IPv4 can carry.
const MAX_DATAGRAM: u64 = 65_507;
const LEAST_GAP: Time = Time::from_nanos(1000);
const LEAST_INTERVAL: Time = Time::from_nanos(10_000_000);
/// The columns that results.csv has for every run, and the prefix of those about routes.
pub const RESERVED_COLUMNS: [&str; 10] =
    ["run", "repeat", "seed", "passed", "late", "rerun", "lateness", "error", "fairness", "routes"];

impl Rules<'_> {
    pub(super) fn flows(&mut self) {
        let flows = &self.scenario.flows;
        if flows.len() > MAX_FLOWS {
            let message = format!("there are {} flows", flows.len());
            return self.error(Path::to("flows"), message, format!("the limit is {MAX_FLOWS}"));
        }
        let mut names = HashSet::new();
        for (index, flow) in flows.iter().enumerate() {
            let path = Path::to("flows").join(index);
            self.result_name(&path, &flow.name, &mut names);
            self.flow_ends(&path, flow);
            self.flow_keys(&path, flow);
            self.flow_pace(&path, flow);
            self.flow_values(&path, flow);
        }
        self.record(names);
    }

    /// Flows and numbers give their names to files and columns.
    fn result_name(&mut self, path: &Path, name: &str, taken: &mut HashSet<String>) {
        let is_plain = name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
        let (why, hint) = if !is_plain || name.starts_with('-') || !(1..=63).contains(&name.len()) {
            ("is not usable", "use up to 63 letters, digits, `-` and `_`")
        } else if RESERVED_COLUMNS.contains(&name) {
            ("is that of a column of the results", "choose another")
        } else if !taken.insert(name.into()) {
            ("is used twice", "give each flow and each recorded number its own")
        } else {
            return;
        };
        self.error(path.join("name"), format!("the name {name:?} {why}"), hint);
    }

    fn flow_ends(&mut self, path: &Path, flow: &Flow) {
        self.node_with_programs(path.join("from"), &flow.from);
        let receivers = flow.to.names();
        for name in receivers {
            self.node_with_programs(path.join("to"), name);
        }
        let is_multicast = flow.kind == FlowKind::Multicast;
        if receivers.is_empty() || (receivers.len() > 1 && !is_multicast) {
            let hint = "name one node, or with `kind: multicast` several";
            self.error(
                path.join("to"),
                format!("the flow has {} receivers", receivers.len()),
                hint,
            );
        } else if HashSet::<_>::from_iter(flow.nodes()).len() <= receivers.len() {
            self.error(path.join("to"), "the flow names a node twice", "name different nodes");
        }
        let Some(address) = flow.address else { return };
        if address.is_multicast() != is_multicast {
            let message = format!("{address} does not go with `kind: {}`", flow.kind);
            self.error(path.join("address"), message, "only multicast flows send to a group");
        } else if flow.family.is_some_and(|family| family != Family::of(address)) {
            self.error(
                path.join("family"),
                format!("{address} is of another family"),
                "remove `family`",
            );
        }
    }

    fn flow_keys(&mut self, path: &Path, flow: &Flow) {
        let given = [
            ("port", flow.port.is_some()),
            ("tos", flow.tos.is_some()),
            ("congestion", flow.congestion.is_some()),
            ("size", flow.size.is_some()),
            ("rate", flow.rate.is_some()),
            ("pattern", flow.pattern.is_some()),
            ("on_time", flow.on_time.is_some()),
            ("off_time", flow.off_time.is_some()),
            ("interval", flow.interval.is_some()),
            ("packet_size", flow.packet_size.is_some()),
            ("request_size", flow.request_size.is_some()),
            ("response_size", flow.response_size.is_some()),
        ];
        let own: &[_] = match flow.kind {
            FlowKind::Tcp => &["port", "tos", "congestion", "size", "rate"],
            FlowKind::Udp | FlowKind::Multicast => &[
                "port",
                "tos",
                "rate",
                "pattern",
                "on_time",
                "off_time",
                "interval",
                "packet_size",
            ],
            FlowKind::Request => {
                &["port", "tos", "congestion", "interval", "request_size", "response_size"]
            }
            FlowKind::Ping => &["interval"],
        };
        let foreign = given.map(|(key, is_given)| (key, is_given && !own.contains(&key)));
        self.foreign(path, &foreign, &format!("kind: {}", flow.kind));
        self.foreign(path, &[("at", flow.manual && flow.at.is_some())], "manual");
    }

    fn flow_pace(&mut self, path: &Path, flow: &Flow) {
        if !matches!(flow.kind, FlowKind::Udp | FlowKind::Multicast) {
            return;
        }
        let is_on_off = flow.pattern == Some(Pattern::OnOff);
        let (message, hint) = if flow.rate.is_some() == flow.interval.is_some() {
            ("the flow needs one of `rate` and `interval`", "write `rate: 1Mbit`")
        } else if flow.interval.is_some() && flow.pattern.is_some() && !is_on_off {
            ("this `pattern` needs a `rate`", "remove it, since `interval` can be a distribution")
        } else if [&flow.on_time, &flow.off_time].iter().any(|time| time.is_some() != is_on_off) {
            ("`pattern: on_off`, `on_time` and `off_time` go together", "give all three, or none")
        } else {
            return;
        };
        self.error(path.clone(), message, hint);
    }

    fn flow_values(&mut self, path: &Path, flow: &Flow) {
        let at = flow.at.unwrap_or_default();
        let end = self.scenario.duration;
        let is_short = |time: &Option<Spread<Time>>| {
            time.as_ref().is_some_and(|time| time.scale() < LEAST_GAP.nanos())
        };
        let is_odd_name = |name: &String| {
            !(1..16).contains(&name.len())
                || !name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
        };
        let is_unfit = |bytes| !(Flow::HEADER_BYTES..=MAX_DATAGRAM).contains(&bytes);
        let is_tiny = |size: &Spread<_>| size.scale() < Flow::HEADER_BYTES;
        let overruns = flow.duration.zip(end).is_some_and(|(length, end)| at + length > end);
        let no_rate = [Some(Rate::UNLIMITED), Some(Rate::OUTAGE)].contains(&flow.rate);
        let faults = [
            ("at", end.is_some_and(|end| at >= end), "is not before the scenario's `duration`"),
            ("duration", flow.duration == Some(Time::ZERO), "must be more than 0s"),
            ("duration", overruns, "would take the flow past the scenario's `duration`"),
            ("port", flow.port == Some(0), "must be from 1 to 65535"),
            (
                "congestion",
                flow.congestion.as_ref().is_some_and(is_odd_name),
                "must be a name such as cubic",
            ),
            ("size", flow.size.is_some_and(|size| size.bytes() == 0), "must be at least 1B"),
            ("rate", no_rate, "must be a number of bits a second"),
            ("interval", is_short(&flow.interval), "must be at least 1us"),
            ("on_time", is_short(&flow.on_time), "must be at least 1us"),
            (
                "packet_size",
                flow.packet_size.is_some_and(|size| is_unfit(size.bytes())),
                "must be from 16B to 65507B",
            ),
            (
                "request_size",
                flow.request_size.as_ref().is_some_and(is_tiny),
                "must be at least 16B",
            ),
            (
                "response_size",
                flow.response_size.as_ref().is_some_and(|size| size.scale() == 0),
                "must be at least 1B",
            ),
        ];
        for (key, _, why) in faults.into_iter().filter(|(_, is_wrong, _)| *is_wrong) {
            self.error(path.join(key), format!("`{key}` {why}"), "change or remove it");
        }
    }

    /// With `awaits_end`, the check is judged when its flow has ended.
    pub(super) fn flow_check(&mut self, path: &Path, name: &str, check: &Check, awaits_end: bool) {
        let Some(flow) = self.scenario.flow(name) else {
            let hint =
                did_you_mean(name, self.scenario.flows.iter().map(|flow| flow.name.as_str()));
            return self.error(path.join("flow"), format!("there is no flow `{name}`"), hint);
        };
        let measured = flow.metrics();
        let mut is_empty = true;
        for (metric, bounds) in check.metric_bounds() {
            is_empty = false;
            if !measured.contains(&metric) {
                let words = Vec::from_iter(measured.iter().map(|own| own.word()));
                let hint = format!("it measures {}", words.join(", "));
                self.error(path.join(metric), format!("the flow {name} has no `{metric}`"), hint);
            } else if !bounds.is_meaningful() {
                let hint = "give `above`, `below` or both, with `above` the smaller";
                self.error(path.join(metric), format!("`{metric}` is not a range"), hint);
            }
        }
        if is_empty {
            self.error(
                path.clone(),
                "the check asks nothing of the flow",
                "add `throughput: {above: 1Mbit}`",
            );
        } else if awaits_end && !flow.is_finite(self.scenario) {
            let message =
                format!("the check waits for {name}, which does not start and end by itself");
            self.error(
                path.join("flow"),
                message,
                "give it a `duration`, or put the check in the timeline",
            );
        }
    }

    fn record(&mut self, mut names: HashSet<String>) {
        let record = &self.scenario.record;
        let path = Path::to("record");
        if record.files.len().max(record.numbers.len()) > MAX_RECORDED {
            let hint = format!("the limit is {MAX_RECORDED} of each");
            return self.error(path, "there are too many files or numbers", hint);
        }
        self.sampling(path.join("interval"), record.interval);
        for (index, file) in record.files.iter().enumerate() {
            let path = path.join("files").join(index);
            self.node_with_programs(path.join("node"), &file.node);
            let last = file.path.rsplit('/').next().unwrap_or_default();
            if ["", "."].contains(&last) || file.path.split('/').any(|step| step == "..") {
                let message = format!("{:?} is not the path of a file", file.path);
                self.error(path.join("path"), message, "name one file, without `..`");
            }
        }
        for (index, number) in record.numbers.iter().enumerate() {
            let path = path.join("numbers").join(index);
            self.result_name(&path, &number.name, &mut names);
            self.node_with_programs(path.join("node"), &number.node);
            self.sampling(path.join("every"), number.every);
        }
    }

    fn sampling(&mut self, path: Path, interval: Option<Time>) {
        if interval.is_some_and(|interval| interval < LEAST_INTERVAL) {
            self.error(path, "the interval is too short", format!("the least is {LEAST_INTERVAL}"));
        }
    }
}
