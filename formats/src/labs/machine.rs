//! A lab's node that runs programs, and how it becomes a node of a scenario.

use std::collections::BTreeSet;

use scenario::{Node, NodeType, Overrides, PublishedPort, Setting, Size};

use super::{
    Programs,
    draft::{Draft, STARTUP},
    needs,
};

/// The service that makes the host's programs behave like those of a new machine.
const SYSTEM: &str = "LabSystem";

/// Images that add nothing to the usual tools, by the last part of their name.
const ORDINARY: &str = "alpine base bind bird busybox centos debian fedora frr httpd multitool netkit_base netshoot \
    network-multitool nginx quagga rockylinux ubuntu";

/// What the readers of both formats find out about a node.
#[derive(Default)]
pub(super) struct Machine {
    /// The keys that are the same with an image and without.
    pub node: Node,
    pub image: String,
    /// The settings and carried files of [`STARTUP`].
    pub startup: Overrides,
    /// The text of all that it runs.
    pub scripts: String,
    /// The daemons to start, on the host's programs, in place of the image's entrypoint.
    pub daemons: Vec<&'static str>,
}

impl Machine {
    /// The last part of the image's name, without its tag.
    pub(super) fn image_name(&self) -> &str {
        let untagged = self.image.split('@').next().and_then(|name| name.rsplit('/').next());
        untagged.and_then(|name| name.split(':').next()).unwrap_or_default()
    }

    /// Adds `value` to a setting of [`STARTUP`], after `separator`.
    pub(super) fn append(&mut self, setting: &str, separator: char, value: &str) {
        let Setting(text) = self.startup.settings.entry(setting.into()).or_default();
        text.extend((!text.is_empty()).then_some(separator));
        text.push_str(value);
    }

    /// Adds a line of shell to the setting `command` or `commands`.
    pub(super) fn run(&mut self, setting: &str, line: &str) {
        self.append(setting, '\n', line);
        self.scripts.extend([line, "\n"]);
    }

    pub(super) fn sysctl(&mut self, name: &str, value: &str) {
        self.node.sysctl.insert(name.into(), Setting(value.into()));
    }

    /// Has the scenario carry `files`, which belong at or below `place`.
    pub(super) fn carry(&mut self, place: &str, files: Vec<(&str, &str)>) {
        for (rest, text) in files {
            let path = if rest.is_empty() { place.into() } else { format!("{place}/{rest}") };
            self.startup.files.insert(path, text.into());
        }
    }

    /// Publishes a port that is written as for Docker: `[ADDRESS:]HOST:NODE[/PROTOCOL]`.
    pub(super) fn publish(&mut self, text: &str, draft: &mut Draft, at: Option<usize>) {
        let start = text.rmatch_indices(':').nth(1).map_or(0, |(colon, _)| colon + 1);
        match text[start..].to_lowercase().parse::<PublishedPort>() {
            Ok(port) => self.node.ports.push(port),
            Err(_) => {
                let hint = "only single TCP and UDP ports can be, as in 8080:80 or 5353:53/udp";
                draft.warn(at, format!("the port `{text}` is not published"), hint);
            }
        }
    }

    /// Adds it to the scenario, unless it cannot run.
    pub(super) fn add_to(
        mut self,
        draft: &mut Draft,
        name: &str,
        programs: Programs,
        at: Option<usize>,
    ) {
        let mut services = vec![STARTUP.to_owned()];
        if programs == Programs::OfImages {
            let has_only_podman = !needs::is_installed("docker") && needs::is_installed("podman");
            self.node.kind =
                if has_only_podman { NodeType::Podman } else { NodeType::Docker }.into();
            self.node.image = Some(self.image);
        } else if self.suits_the_host(draft, name, at) {
            self.use_host_programs();
            services.insert(0, SYSTEM.into());
        } else {
            return;
        }
        self.node.services = Some(services);
        if self.startup != Overrides::default() {
            self.node.configure.insert(STARTUP.into(), self.startup);
        }
        draft.add_node(name, self.node, at);
    }

    /// Says what the image has that the host's programs do not replace, and whether the node can do without that.
    fn suits_the_host(&self, draft: &mut Draft, name: &str, at: Option<usize>) -> bool {
        let image = &self.image;
        let essential = match self.image_name() {
            "p4" | "bmv2" => "P4",
            "pox" => "the OpenFlow controller POX",
            known if image.is_empty() || ORDINARY.split(' ').any(|own| own == known) => {
                return true;
            }
            _ => {
                let message = format!(
                    "the image {image} is not used, so what it adds or starts by itself is missing"
                );
                draft.warn(
                    at,
                    message,
                    "its nodes run the lab's own commands, on the host's programs",
                );
                return true;
            }
        };
        let message = format!("{name} needs {essential}, from the image {image}");
        draft.leave_out(at, message, "run the lab with its images");
        false
    }

    fn use_host_programs(&mut self) {
        let mut programs: BTreeSet<&str> = needs::of_script(&self.scripts);
        for daemon in std::mem::take(&mut self.daemons) {
            programs.extend(needs::of_daemon(daemon));
            self.append("daemons", ' ', daemon);
        }
        // A router is drawn as one. Its kernel settings say whether it forwards.
        if programs.contains("staticd") || programs.contains("bird") {
            self.node.kind = NodeType::Router.into();
        }
        for program in programs {
            self.append("needs", ' ', program);
        }
        self.node.own_files = true;
        if self.node.dns.is_some() {
            let system = self.node.configure.entry(SYSTEM.into()).or_default();
            system.settings.insert("resolver".into(), Setting("true".into()));
        }
    }
}

/// Reads an amount of memory as Docker does, in powers of 1024. `unit` is that of a bare number.
pub(super) fn memory(text: &str, unit: &str) -> Option<Size> {
    let text = text.trim().to_lowercase();
    let (number, given) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = match if given.is_empty() { unit } else { given } {
        "b" => "B",
        "k" | "kb" | "kib" => "KiB",
        "m" | "mb" | "mib" => "MiB",
        "g" | "gb" | "gib" => "GiB",
        _ => return None,
    };
    format!("{}{unit}", number.trim()).parse().ok()
}

/// The line of shell that runs `words` as they are.
pub(super) fn quoted(words: &[String]) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_./:,=+@%".contains(c);
    let quote = |word: &String| {
        if !word.is_empty() && word.chars().all(is_plain) {
            word.clone()
        } else {
            format!("'{}'", word.replace('\'', r"'\''"))
        }
    };
    Vec::from_iter(words.iter().map(quote)).join(" ")
}
