//! The rules that a scenario must keep before anything is assigned or built.

mod checks;
mod containers;
mod flows;
mod links;
mod mobility;
mod nodes;
mod queues;
mod radios;
mod saved;
mod spectrum;
mod switching;
mod sysctls;
mod tasks;
mod timeline;

use std::{collections::HashSet, ops::RangeInclusive};

pub use self::flows::RESERVED_COLUMNS;
use crate::*;

/// The most nodes in a scenario.
const MAX_NODES: usize = 100_000;
/// The most links in a scenario.
pub(crate) const MAX_LINKS: usize = 500_000;
/// A hostname's limit.
const MAX_NAME_BYTES: usize = 63;
/// The kernel's limit.
pub(crate) const MAX_INTERFACE_BYTES: usize = 15;
/// Enough to fix in one go. Each hint costs a pass over the node names.
const MAX_PROBLEMS: usize = 100;
/// What follows a node's name in the names of its files in the session's folder.
const NODE_FILES: [&str; 3] = [".pid", ".log", ".conf"];

pub(crate) fn validate(scenario: &Scenario) -> Vec<Problem> {
    problems(scenario, MAX_PROBLEMS)
}

/// Every error, however many there are.
pub fn errors(scenario: &Scenario) -> Vec<Problem> {
    problems(scenario, usize::MAX).into_iter().filter(Problem::is_error).collect()
}

fn problems(scenario: &Scenario, most: usize) -> Vec<Problem> {
    let mut rules = Rules { most, ..Rules::new(scenario) };
    for (key, count, most) in
        [("nodes", scenario.nodes.len(), MAX_NODES), ("links", scenario.links.len(), MAX_LINKS)]
    {
        if count > most {
            let message = format!("there are {count} {key}");
            return vec![Problem::error(Path::to(key), message, format!("the limit is {most}"))];
        }
    }
    if let Some(name) = &scenario.name {
        rules.one_line(Path::to("name"), name);
    }
    rules.mtu(Path::to("mtu"), scenario.mtu);
    if let Some(Err(error)) = scenario.origin.map(|origin| origin.frame()) {
        rules.error(Path::to("origin"), error.message, error.hint);
    }
    rules.types();
    rules.nodes();
    rules.containers();
    rules.links();
    rules.switching();
    rules.radios();
    rules.spectrum();
    rules.mobility();
    rules.timeline();
    rules.flows();
    rules.control();
    rules.hooks();
    rules.tasks();
    for (index, check) in scenario.checks.iter().enumerate() {
        rules.check(&Path::to("checks").join(index), check, true);
    }
    rules.problems
}

/// What is wrong with the options of a link of `scenario`.
pub(crate) fn link_options(scenario: &Scenario, link: &Link) -> Vec<Problem> {
    let mut rules = Rules::new(scenario);
    rules.link_options(&Path::default(), link);
    rules.problems
}

/// Whether `scenario` can have one more node, whose files would take no other node's.
pub(crate) fn has_room_for_node(scenario: &Scenario, name: &str) -> bool {
    scenario.nodes.len() < MAX_NODES
        && Rules::new(scenario).owner_of(name).is_none()
        && !NODE_FILES.iter().any(|end| scenario.nodes.contains_key(&format!("{name}{end}")))
}

/// What is wrong with any of `options` by itself.
pub fn options(options: &LinkOptions) -> Option<Problem> {
    let scenario = Scenario::default();
    let mut rules = Rules::new(&scenario);
    rules.options(&Path::default(), options);
    rules.problems.pop()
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

/// The name of the node that would keep a file called `file` in the session's folder.
fn stem(file: &str) -> Option<&str> {
    NODE_FILES.iter().find_map(|end| file.strip_suffix(end))
}

/// Why a node cannot be called `name`, if it cannot. `is_node` knows the other nodes' names.
pub fn name_fault(name: &str, is_node: impl Fn(&str) -> bool) -> Option<String> {
    let owner = stem(name).filter(|stem| is_node(stem));
    unusable(name, MAX_NAME_BYTES)
        .or(owner.map(|owner| format!("is that of one of {owner}'s files")))
}

/// `text` as a node's name, with room for a suffix. What a name cannot hold becomes a hyphen.
pub fn usable_name(text: &str) -> String {
    let words = text
        .split(|c: char| !c.is_alphanumeric() && !"_.".contains(c))
        .flat_map(|word| word.split(".."));
    let words: Vec<&str> =
        words.map(|word| word.trim_matches('.')).filter(|word| !word.is_empty()).collect();
    let name = words.join("-");
    let name = name[..name.floor_char_boundary(48)].trim_end_matches(['-', '.']);
    // Programs would take the others for an address.
    let is_word = name.contains(|c: char| !c.is_ascii_digit() && c != '.')
        && !name.eq_ignore_ascii_case("localhost");
    if is_word { name.into() } else { format!("n{name}") }
}

const NAME_HINT: &str = "use letters, digits, `-`, `_` and single dots";

struct Rules<'a> {
    scenario: &'a Scenario,
    problems: Vec<Problem>,
    /// How many problems are worth listing.
    most: usize,
}

impl<'a> Rules<'a> {
    fn new(scenario: &'a Scenario) -> Self {
        Self { scenario, problems: Vec::new(), most: MAX_PROBLEMS }
    }

    fn error(&mut self, path: Path, message: impl Into<String>, hint: impl Into<String>) {
        if self.problems.len() < self.most || !self.problems.iter().any(Problem::is_error) {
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
            let hint = if self.problems.len() < MAX_PROBLEMS {
                did_you_mean(name, nodes.keys().map(String::as_str))
            } else {
                "add it under `nodes`".into()
            };
            self.error(path, format!("there is no node `{name}`"), hint);
        }
        nodes.get(name)
    }

    /// Refuses each of `keys` that is given, because it does not go with `kind`.
    fn foreign(&mut self, path: &Path, keys: &[(&str, bool)], kind: &str) {
        for (key, _) in keys.iter().filter(|(_, given)| *given) {
            self.error(path.join(key), format!("`{key}` does not go with `{kind}`"), "remove it");
        }
    }

    /// Refuses the value of `key` unless it is in `range`.
    fn within(&mut self, path: &Path, key: &str, value: Option<f64>, range: RangeInclusive<f64>) {
        if let Some(value) = value.filter(|value| !range.contains(value)) {
            let hint = format!("use {} to {}", range.start(), range.end());
            self.error(path.join(key), format!("the {key} {value} is out of range"), hint);
        }
    }

    /// The node that already keeps a file called `file` in the session's folder.
    fn owner_of(&self, file: &str) -> Option<&'a str> {
        let stem = stem(file)?;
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

    fn one_line(&mut self, path: Path, name: &str) {
        if name.len() > 255 || name.contains(char::is_control) {
            self.error(path, "the name is not usable", "use one line of up to 255 bytes");
        }
    }

    fn mtu(&mut self, path: Path, mtu: Option<u32>) {
        if let Some(mtu) = mtu.filter(|mtu| !(68..=65_000).contains(mtu)) {
            self.error(path, format!("the MTU {mtu} is out of range"), "use 68 to 65000 bytes");
        }
    }

    fn interface_name(&mut self, path: Path, name: &str) {
        let reserved = ["lo", "all", "default"].contains(&name);
        if let Some(why) =
            unusable(name, MAX_INTERFACE_BYTES).or(reserved.then(|| "is reserved".into()))
        {
            self.error(
                path,
                format!("the interface name {name:?} {why}"),
                "use a name such as eth0 or wan",
            );
        }
    }

    fn control(&mut self) {
        for (index, control) in self.scenario.control.iter().enumerate() {
            let path = Path::to("control").join(index);
            let earlier = || self.scenario.control[..index.min(Control::COUNT.into())].iter();
            let overlaps = |other: &Control| {
                other.subnet.contains(&control.subnet) || control.subnet.contains(&other.subnet)
            };
            if control.number >= Control::COUNT
                || earlier().any(|other| other.number == control.number)
            {
                let hint = "give each control network its own `number`, from 0 to 3";
                self.error(
                    path.join("number"),
                    format!("there cannot be this control network {}", control.number),
                    hint,
                );
            } else if earlier().any(overlaps) || !(8..=30).contains(&control.subnet.prefix_len()) {
                let hint = "give each control network its own subnet, from a /8 to a /30";
                self.error(path.join("subnet"), format!("{} cannot be used", control.subnet), hint);
            }
            for name in control.interface.iter() {
                self.interface_name(path.join("interface"), name);
            }
        }
    }

    fn hooks(&mut self) {
        let mut seen = HashSet::new();
        for (index, hook) in self.scenario.hooks.iter().enumerate() {
            let path = Path::to("hooks").join(index).join("name");
            let name = hook.file_name();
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
}
