//! The nodes of a topology, each with what it takes from its group, its kind and the defaults.

use indexmap::IndexMap;
use scenario::{
    CommandLine, Dns, Entrypoint, Health, HealthCheck, NodeType, Position, Setting, Time,
};

use super::{
    files::Mount,
    management::{FIXED, Management},
    tree::Item,
};
use crate::labs::{
    Lab, Programs,
    draft::{Draft, plain},
    machine::{self, Machine},
};

/// Every node has all capabilities and the host's devices, so the last four ask for nothing more.
const KEYS: [&str; 28] = [
    "kind",
    "group",
    "image",
    "binds",
    "volumes",
    "exec",
    "env",
    "env-files",
    "ports",
    "cmd",
    "entrypoint",
    "sysctls",
    "user",
    "cpu",
    "memory",
    "dns",
    "healthcheck",
    "stages",
    "wait-for",
    "startup-delay",
    "network-mode",
    "mgmt-ipv4",
    "mgmt-ipv6",
    "labels",
    "privileged",
    "cap-add",
    "security-opts",
    "link-apply-mode",
];
const UNUSED: [(&str, &str); 6] = [
    (
        "type license startup-config enforce-startup-config suppress-startup-config extras config components credentials",
        "it is for vendors' kinds",
    ),
    (
        "runtime image-pull-policy restart-policy auto-remove cpu-set shm-size cgroupns-mode cgroup-parent pid-mode tmpfs devices",
        "it is for a container engine, and nodes do not run under one",
    ),
    ("hostname aliases", "a node is known by its name alone"),
    ("certificate", "no certificates are made"),
    ("position", "the labels graph-posX and graph-posY give a position"),
    ("mgmt_ipv4 mgmt_ipv6", "write it with a hyphen"),
];
/// The daemon that an image starts, by a word in its name or by a file that a node is given.
const DAEMONS: [(&str, &str, &str); 4] = [
    ("frr", "/etc/frr", "frr"),
    ("bird", "", "bird"),
    ("nginx", "", "nginx"),
    ("httpd", "", "apache2"),
];

/// One node's definitions, from its own to the most general.
struct Definition<'a> {
    name: &'a str,
    layers: Vec<Item<'a>>,
    lab: &'a Lab<'a>,
    lab_name: String,
}

pub(super) fn add_all(topology: &Item, lab: &Lab, management: &mut Management, draft: &mut Draft) {
    let nodes = topology.get("nodes").entries();
    if nodes.is_empty() {
        draft.refuse(topology.at(), "the topology has no nodes".into(), "add some under `nodes`");
    } else if draft.is_too_large(nodes.len()) {
        return;
    }
    draft.reserved.extend(nodes.iter().map(|(name, _)| name.to_string()));
    let fixed = nodes.iter().flat_map(|(_, node)| FIXED.map(|key| node.get(key)));
    management.taken.extend(fixed.filter_map(|item| item.parse::<std::net::IpAddr>("an address")));
    for (name, own) in nodes {
        let at = own.at();
        let lab_name = draft.scenario.name.clone().unwrap_or_default();
        let mut definition =
            Definition { name, layers: vec![own, topology.get("defaults")], lab, lab_name };
        for (key, section) in [("group", "groups"), ("kind", "kinds")] {
            let layer = definition.get(key).text().map(|value| topology.get(section).get(&value));
            let before_defaults = definition.layers.len() - 1;
            definition.layers.splice(before_defaults..before_defaults, layer);
        }
        let mode = definition.get("network-mode").text().unwrap_or_default();
        match definition.get("kind").text().as_deref() {
            None => draft.refuse(at, format!("{name} has no `kind`"), "write `kind: linux`"),
            Some("bridge" | "ovs-bridge") if !name.contains('|') => {
                draft.add_node(name, plain(NodeType::Switch), at)
            }
            Some("linux") if matches!(&*mode, "" | "none" | "bridge") => {
                let mut machine = definition.machine(draft);
                if mode != "none" {
                    management.join(
                        name,
                        &mut machine,
                        FIXED.map(|key| definition.get(key)),
                        draft,
                    );
                }
                machine.add_to(draft, name, lab.programs, at);
            }
            Some("linux") => {
                let message = format!(
                    "{name} has `network-mode: {mode}`, and every node has a network of its own"
                );
                draft.leave_out(definition.get("network-mode").at(), message, "remove it");
            }
            Some(kind) => {
                let inside = if name.contains('|') { ", inside another node" } else { "" };
                let message =
                    format!("{name} is of the kind `{kind}`{inside}, which cannot run here");
                draft.leave_out(at, message, "only the kinds linux, bridge and ovs-bridge can");
            }
        }
    }
}

impl<'a> Definition<'a> {
    /// The most particular value of `key`.
    fn get(&self, key: &str) -> Item<'a> {
        let mut all = self.layers.iter().map(|layer| layer.get(key));
        all.find(Item::is_given).unwrap_or_else(|| self.layers[0].get(key))
    }

    /// The items of all the lists called `key`, the most general first.
    fn all(&self, key: &str) -> impl Iterator<Item = Item<'a>> {
        self.layers.iter().rev().flat_map(move |layer| layer.get(key).list())
    }

    /// The maps called `key`, merged.
    fn merged(&self, key: &str) -> IndexMap<&'a str, String> {
        let entries = self.layers.iter().rev().flat_map(|layer| layer.get(key).entries());
        entries.map(|(name, item)| (name, self.text(&item).unwrap_or_default())).collect()
    }

    /// The text of `item`, with containerlab's own variables put in.
    fn text(&self, item: &Item) -> Option<String> {
        let text = item.text()?.replace("__clabNodeDir__", "__clabDir__/__clabNodeName__");
        let text = text.replace("__clabDir__", "clab-__clabLabName__");
        Some(text.replace("__clabLabName__", &self.lab_name).replace("__clabNodeName__", self.name))
    }

    /// containerlab splits a command into words, and gives it to no shell.
    fn words(&self, item: &Item) -> Option<Vec<String>> {
        let words = shlex::split(&self.text(item)?)
            .or_else(|| item.reject("a command whose quotes are closed"));
        words.filter(|words| !words.is_empty())
    }

    /// The mounts under `key`. Of those with one path, the most particular counts.
    fn mounts(&self, key: &str) -> IndexMap<String, Mount<'a>> {
        let mounts = self.all(key).filter_map(|item| Mount::new(&self.text(&item)?, item));
        mounts.map(|mount| (mount.path.clone(), mount)).collect()
    }

    fn machine(&self, draft: &mut Draft) -> Machine {
        for layer in &self.layers {
            layer.check_keys(&KEYS, &UNUSED, draft);
        }
        let mut machine = Machine {
            image: self.text(&self.get("image")).unwrap_or_default(),
            ..Machine::default()
        };
        // A container inherits this from its host, where Docker has turned it on.
        machine.sysctl("net.ipv4.ip_forward", "1");
        for (name, value) in self.merged("sysctls") {
            machine.sysctl(name, &value);
        }
        for item in self.get("ports").list() {
            machine.publish(&item.text().unwrap_or_default(), draft, item.at());
        }
        let limits = &mut machine.node.limits;
        limits.cpu = self.get("cpu").parse("a number of cores").filter(|cores: &f64| *cores > 0.0);
        let memory = self.get("memory");
        limits.memory = memory.text().and_then(|text| {
            machine::memory(&text, "b").or_else(|| memory.reject("a size such as 1GB"))
        });
        let labels = self.merged("labels");
        let axis = |label| labels.get(label)?.parse().ok().filter(|value: &f64| value.abs() < 1e6);
        machine.node.position =
            axis("graph-posX").zip(axis("graph-posY")).map(|(x, y)| Position([x, y, 0.0]));
        let binds = self.mounts("binds");
        self.set_command(&mut machine, &Vec::from_iter(binds.keys()), draft);
        binds.into_values().for_each(|mount| mount.bind(self.name, &mut machine, self.lab, draft));
        self.mounts("volumes")
            .into_values()
            .for_each(|mount| mount.volume(&mut machine, self.lab, draft));
        self.set_environment(&mut machine, draft);
        self.set_stages(&mut machine, draft);
        self.set_health(&mut machine, draft);
        machine
    }

    fn set_environment(&self, machine: &mut Machine, draft: &mut Draft) {
        let env = &mut machine.node.env;
        for (item, file) in
            self.all("env-files").filter_map(|item| self.text(&item).map(|file| (item, file)))
        {
            let text = self.lab.folder.text(&file).unwrap_or_else(|| {
                draft.leave_out(
                    item.at(),
                    format!("the file of variables {file} is not there"),
                    "correct its path",
                );
                String::new()
            });
            let lines = text.lines().map(str::trim).filter(|line| !line.starts_with('#'));
            for (name, value) in
                lines.filter_map(|line| line.trim_start_matches("export ").split_once('='))
            {
                env.insert(
                    name.trim().into(),
                    Setting(value.trim().trim_matches(['"', '\'']).into()),
                );
            }
        }
        env.extend(
            self.merged("env").into_iter().map(|(name, value)| (name.into(), Setting(value))),
        );
        let dns = self.get("dns");
        dns.check_keys(
            &["servers", "search"],
            &[("options", "add them to /etc/resolv.conf with `exec`")],
            draft,
        );
        machine.node.dns = dns.is_given().then(|| Dns {
            servers: dns.get("servers").texts(),
            search: dns.get("search").texts(),
        });
    }

    fn set_command(&self, machine: &mut Machine, bound: &[&String], draft: &mut Draft) {
        let [entrypoint, command] = ["entrypoint", "cmd"].map(|key| self.words(&self.get(key)));
        let user = self.get("user").text();
        if self.lab.programs == Programs::OfImages {
            machine.node.entrypoint =
                Some(entrypoint.map_or(Entrypoint::OfImage(true), Entrypoint::Words));
            machine.node.command = command.map(CommandLine::Words);
            machine.node.user = user.map(Setting);
            return;
        }
        if user.is_some_and(|user| !["root", "0"].contains(&&*user)) {
            draft.warn(
                self.get("user").at(),
                "`user` is not used".into(),
                "without its image, a node's commands run as root",
            );
        }
        let is_started = |(word, folder, _): &&(&str, &str, &str)| {
            machine.image_name().contains(word)
                || !folder.is_empty() && bound.iter().any(|path| path.starts_with(folder))
        };
        let daemon = DAEMONS.iter().find(is_started).map(|(.., daemon)| *daemon);
        // FRR's images start it from their default command, which either key replaces.
        let words = Vec::from_iter(entrypoint.into_iter().chain(command).flatten());
        let line = machine::quoted(&words);
        if words.is_empty() {
            machine.daemons.extend(daemon);
        } else {
            machine.run("command", &line);
        }
    }

    /// Its `exec`, and the stages around it. A node starts in one step, so waiting for any stage is waiting for that.
    fn set_stages(&self, machine: &mut Machine, draft: &mut Draft) {
        if let Some(seconds @ 1..) = self.get("startup-delay").parse::<u16>("a number of seconds") {
            if self.lab.programs == Programs::OfImages {
                let hint = "the image's entrypoint starts at once; use `wait-for`";
                draft.warn(
                    self.get("startup-delay").at(),
                    "`startup-delay` delays only `exec`".into(),
                    hint,
                );
            }
            machine.append("delay", ' ', &seconds.to_string());
        }
        let stages = self.get("stages");
        let names = ["create", "create-links", "configure", "healthy"];
        stages.check_keys(&names, &[("exit", "nothing runs when a node's command ends")], draft);
        let mut commands = Vec::new();
        machine.node.depends_on.extend(self.all("wait-for").filter_map(|item| item.text()));
        for stage in names.map(|name| stages.get(name)) {
            stage.check_keys(&["wait-for", "exec"], &[], draft);
            machine.node.depends_on.extend(
                stage.get("wait-for").list().iter().filter_map(|item| item.get("node").text()),
            );
            let exec = stage.get("exec");
            if exec.is_map() {
                commands.extend(
                    ["on-enter", "on-exit"].iter().flat_map(|phase| exec.get(phase).list()),
                );
            } else {
                commands.extend(exec.list());
            }
        }
        for item in commands.into_iter().chain(self.all("exec")) {
            if item.get("target").text().is_some_and(|target| target == "host") {
                draft.leave_out(
                    item.at(),
                    format!("{} has a command for the host", self.name),
                    "convert the lab, and make it a hook",
                );
            } else if let Some(words) =
                self.words(&if item.is_map() { item.get("command") } else { item })
            {
                machine.run("commands", &machine::quoted(&words));
            }
        }
    }

    fn set_health(&self, machine: &mut Machine, draft: &mut Draft) {
        let check = self.get("healthcheck");
        check.check_keys(&["test", "interval", "retries", "timeout", "start-period"], &[], draft);
        let command = match &check.get("test").texts()[..] {
            [form, words @ ..] if form == "CMD-SHELL" => CommandLine::Shell(words.join(" ")),
            [form, words @ ..] if form == "CMD" => CommandLine::Words(words.into()),
            _ => return,
        };
        let time = |key| {
            check
                .get(key)
                .parse::<u32>("a number of seconds")
                .filter(|own| *own > 0)
                .map(|own| Time::from_secs(own.into()))
        };
        machine.node.health = Some(Health::Check(HealthCheck {
            command: Some(command),
            interval: time("interval"),
            timeout: time("timeout"),
            retries: check.get("retries").parse("a number").filter(|own| *own > 0),
            start_period: time("start-period"),
        }));
    }
}
