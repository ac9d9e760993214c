//! The rules that a scenario must keep before anything is assigned or built.

use std::{
    collections::{HashMap, HashSet},
    net::IpAddr,
};

use crate::*;

/// The most nodes in a scenario.
const MAX_NODES: usize = 100_000;
/// The most links in a scenario.
const MAX_LINKS: usize = 500_000;
/// A hostname's limit.
const MAX_NAME_BYTES: usize = 63;
/// The kernel's limit.
const MAX_INTERFACE_BYTES: usize = 15;
const MAX_DELAY: Time = Time::from_secs(3600);
/// netem keeps jitter in 31 bits of nanoseconds.
const MAX_JITTER: Time = Time::from_secs(2);
const MAX_QUEUE: u32 = 10_000_000;
/// Enough to fix in one go. Each hint costs a pass over the node names.
const MAX_PROBLEMS: usize = 100;

pub(crate) fn validate(scenario: &Scenario) -> Vec<Problem> {
    let mut rules = Rules { scenario, problems: Vec::new() };
    for (key, count, most) in
        [("nodes", scenario.nodes.len(), MAX_NODES), ("links", scenario.links.len(), MAX_LINKS)]
    {
        if count > most {
            let message = format!("there are {count} {key}");
            return vec![Problem::error(Path::to(key), message, format!("the limit is {most}"))];
        }
    }
    if scenario
        .name
        .as_ref()
        .is_some_and(|name| name.len() > 255 || name.contains(char::is_control))
    {
        rules.error(Path::to("name"), "the name is not usable", "use one line of up to 255 bytes");
    }
    rules.mtu(Path::to("mtu"), scenario.mtu);
    rules.nodes();
    rules.links();
    rules.hooks();
    for (index, check) in scenario.checks.iter().enumerate() {
        rules.check(&Path::to("checks").join(index), check);
    }
    rules.problems
}

/// Why `name` cannot name a file in the session's folder, if it cannot.
fn unusable(name: &str, most_bytes: usize) -> Option<String> {
    if let Some(bad) = name.chars().find(|&c| !c.is_alphanumeric() && !"-_.".contains(c)) {
        Some(format!("contains {bad:?}"))
    } else if name.contains("..") {
        Some("contains `..`".into())
    } else if name.is_empty() || name.starts_with(['.', '-']) {
        Some("does not start with a letter, a digit or `_`".into())
    } else {
        (name.len() > most_bytes).then(|| format!("is longer than {most_bytes} bytes"))
    }
}

const NAME_HINT: &str = "use letters, digits, `-`, `_` and single dots";

struct Rules<'a> {
    scenario: &'a Scenario,
    problems: Vec<Problem>,
}

impl<'a> Rules<'a> {
    fn error(&mut self, path: Path, message: impl Into<String>, hint: impl Into<String>) {
        if self.problems.len() < MAX_PROBLEMS || !self.problems.iter().any(Problem::is_error) {
            self.problems.push(Problem::error(path, message, hint));
        }
    }

    fn warn(&mut self, path: Path, message: impl Into<String>, hint: impl Into<String>) {
        if self.problems.len() < MAX_PROBLEMS {
            self.problems.push(Problem::warning(path, message, hint));
        }
    }

    fn node(&mut self, path: Path, name: &str) -> Option<&'a Node> {
        let nodes = &self.scenario.nodes;
        if !nodes.contains_key(name) {
            let hint = match self.problems.len() < MAX_PROBLEMS {
                true => did_you_mean(name, nodes.keys().map(String::as_str)),
                false => "add it under `nodes`".into(),
            };
            self.error(path, format!("there is no node `{name}`"), hint);
        }
        nodes.get(name)
    }

    /// The node that already keeps a file called `file` in the session's folder.
    fn owner_of(&self, file: &str) -> Option<&'a str> {
        let stem = [".pid", ".log", ".conf"].iter().find_map(|end| file.strip_suffix(end))?;
        self.scenario.nodes.get_key_value(stem).map(|(name, _)| name.as_str())
    }

    fn id(&mut self, path: Path, id: Option<u32>, taken: &mut HashSet<u32>) {
        match id {
            Some(id) if id > MAX_ID => {
                self.error(
                    path,
                    format!("the id {id} is too large"),
                    format!("the limit is {MAX_ID}"),
                );
            }
            Some(id) if !taken.insert(id) => {
                self.error(path, format!("the id {id} is used twice"), "change or remove one");
            }
            _ => {}
        }
    }

    fn mtu(&mut self, path: Path, mtu: Option<u32>) {
        if let Some(mtu) = mtu.filter(|mtu| !(68..=65_000).contains(mtu)) {
            self.error(path, format!("the MTU {mtu} is out of range"), "use 68 to 65000 bytes");
        }
    }

    fn nodes(&mut self) {
        let mut ids = HashSet::new();
        for (name, node) in &self.scenario.nodes {
            let path = Path::node(name);
            if let Some(why) = unusable(name, MAX_NAME_BYTES) {
                self.error(path.clone(), format!("the node name {name:?} {why}"), NAME_HINT);
            } else if let Some(owner) = self.owner_of(name) {
                let message = format!("`{name}` is the name of one of node {owner}'s files");
                self.error(path.clone(), message, "rename one of the two nodes");
            }
            self.id(path.join("id"), node.id.map(|id| id.0), &mut ids);
            if let Some(position) = &node.position
                && (position.len() != 2 || !position.iter().all(|n| n.is_finite()))
            {
                self.error(path.join("position"), "a position is two numbers", "write [x, y]");
            }
            if !node.kind.runs_programs() && node.services.as_ref().is_some_and(|s| !s.is_empty()) {
                let message = format!("a {} cannot run services", node.kind);
                self.error(path.join("services"), message, "move them to a pc, host or router");
            }
        }
    }

    fn links(&mut self) {
        let (mut ids, mut interfaces, mut owners) =
            (HashSet::new(), HashSet::new(), HashMap::new());
        for (index, link) in self.scenario.links.iter().enumerate() {
            let path = Path::link(index);
            self.id(path.join("id"), link.id.map(|id| id.0), &mut ids);
            self.mtu(path.join("mtu"), link.mtu);
            if link.cost == Some(0) {
                self.error(path.join("cost"), "a link's cost cannot be 0", "use 1 to 65535");
            }
            if link.ends[0].node == link.ends[1].node {
                let message = format!("both ends of the link are at `{}`", link.ends[0].node);
                self.error(Path::end(index, 1), message, "a link joins two different nodes");
            }
            self.options(&path, link.options());
            self.options(&path.join("reverse"), link.reverse);
            if link.directions().iter().any(|d| d.queue.unwrap_or_default() != Queue::Auto)
                && link.directions().iter().all(|d| d.rate.unwrap_or_default() == Rate::UNLIMITED)
            {
                let message = "without a rate no packet waits, so the queue never fills";
                self.warn(path.join("queue"), message, "give the link a rate");
            }
            let mtu = link.mtu.or(self.scenario.mtu).unwrap_or(DEFAULT_MTU);
            for (side, end) in link.ends.iter().enumerate() {
                let path = Path::end(index, side);
                self.end(&path, end, mtu);
                if let Some(name) = &end.interface
                    && !interfaces.insert((&end.node, name))
                {
                    let message = format!("{} has two interfaces called `{name}`", end.node);
                    self.error(path.join("interface"), message, "rename one of them");
                }
                for address in end.addresses.iter().flatten().filter(|a| !a.is_link_local()) {
                    if let Some(first) = owners.insert(address.ip(), &end.node) {
                        let message = format!("{} is also an address of {first}", address.ip());
                        self.warn(path.join("addresses"), message, "give each its own address");
                    }
                }
            }
        }
    }

    fn options(&mut self, path: &Path, options: LinkOptions) {
        for (key, value, most) in
            [("delay", options.delay, MAX_DELAY), ("jitter", options.jitter, MAX_JITTER)]
        {
            if value > Some(most) {
                self.error(
                    path.join(key),
                    format!("the {key} is too long"),
                    format!("the limit is {most}"),
                );
            }
        }
        if options.rate.and_then(Rate::bits_per_second).is_some_and(|bits| bits < 8) {
            self.error(path.join("rate"), "the rate is too low", "the least is 8bit");
        }
        if matches!(options.queue, Some(Queue::Packets(packets)) if packets > MAX_QUEUE) {
            let hint = format!("the limit is {MAX_QUEUE} packets");
            self.error(path.join("queue"), "the queue is too long", hint);
        }
    }

    fn end(&mut self, path: &Path, end: &End, mtu: u32) {
        let Some(node) = self.node(path.join("node"), &end.node) else { return };
        if !node.kind.runs_programs() && *end != End::at(&end.node) {
            let message = format!("a {} has no interface names or addresses", node.kind);
            self.error(path.clone(), message, format!("write just `{}`", end.node));
        }
        if let Some(name) = &end.interface {
            let reserved = ["lo", "all", "default"].contains(&name.as_str());
            let why =
                unusable(name, MAX_INTERFACE_BYTES).or(reserved.then(|| "is reserved".into()));
            if let Some(why) = why {
                let message = format!("the interface name {name:?} {why}");
                self.error(path.join("interface"), message, "use a name such as eth0 or wan");
            }
        }
        let mut seen = HashSet::new();
        for (index, address) in end.addresses.iter().flatten().enumerate() {
            let path = path.join("addresses").join(index);
            if !seen.insert(address.ip()) {
                self.error(path, format!("{} is listed twice", address.ip()), "remove one");
            } else if address.family() == Family::V6 && mtu < IPV6_MIN_MTU {
                let message = format!("IPv6 does not work with an MTU of {mtu}");
                self.error(path, message, "raise the MTU to 1280, or remove this address");
            }
        }
    }

    fn hooks(&mut self) {
        let mut seen = HashSet::new();
        for (index, hook) in self.scenario.hooks.iter().enumerate() {
            let (path, name) = (Path::to("hooks").join(index).join("name"), hook.file_name());
            // CORE's users put spaces and colons in hook names, and a file's name can hold them.
            if name.starts_with('.')
                || name.contains(['/', '\0'])
                || !(1..=200).contains(&name.len())
            {
                let message = format!("the hook name {name:?} is not a plain file name");
                self.error(path, message, NAME_HINT);
            } else if self.scenario.nodes.contains_key(&name) || self.owner_of(&name).is_some() {
                let message = format!("`{name}` is the name of one of a node's files");
                self.error(path, message, "rename the hook");
            } else if !seen.insert((hook.state, name)) {
                let message = format!("two {} hooks are called `{}`", hook.state, hook.file_name());
                self.error(path, message, "give each its own `name`");
            }
        }
    }

    fn check(&mut self, path: &Path, check: &Check) {
        let for_ping = [
            ("family", check.family.is_some()),
            ("count", check.count.is_some()),
            ("reachable", check.reachable.is_some()),
            ("rtt", check.rtt.is_some()),
            ("loss", check.loss.is_some()),
        ];
        let for_run = [("node", check.node.is_some()), ("output", check.output.is_some())];
        let (kind, foreign): (_, &[_]) = match (&check.ping, &check.run, &check.node) {
            (Some(pair), None, _) => {
                self.ping(path, pair, check);
                ("ping", &for_run)
            }
            (None, Some(_), Some(node)) => {
                self.station(path.join("node"), node);
                ("run", &for_ping)
            }
            _ => {
                let hint = "write {ping: [A, B]} or {node: A, run: COMMAND}";
                return self.error(path.clone(), "a check is one ping or one command", hint);
            }
        };
        for (key, _) in foreign.iter().filter(|(_, given)| *given) {
            self.error(path.join(key), format!("`{key}` does not go with `{kind}`"), "remove it");
        }
    }

    fn ping(&mut self, path: &Path, pair: &[String], check: &Check) {
        let [from, to] = pair else {
            return self.error(path.join("ping"), "a ping needs two nodes", "write ping: [A, B]");
        };
        self.station(path.join("ping").join(0), from);
        if to.parse::<IpAddr>().is_err() {
            self.station(path.join("ping").join(1), to);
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

    fn station(&mut self, path: Path, name: &str) {
        if let Some(node) = self.node(path.clone(), name).filter(|n| !n.kind.runs_programs()) {
            let message =
                format!("`{name}` is a {}, which has no address and runs nothing", node.kind);
            self.error(path, message, "name a pc, host or router");
        }
    }
}
