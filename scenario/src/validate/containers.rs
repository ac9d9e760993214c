//! The rules for a node's own files, its environment and its command.

use std::{
    collections::{HashMap, HashSet},
    net::IpAddr,
    path::Component,
};

use super::{NAME_HINT, Rules, unusable};
use crate::{CommandLine, Entrypoint, Health, Node, Path};

/// The C library ignores any more.
const MAX_NAME_SERVERS: usize = 3;

impl Rules<'_> {
    pub(super) fn containers(&mut self) {
        let mut ports = HashMap::new();
        for (name, node) in &self.scenario.nodes {
            let path = Path::node(name);
            if !node.kind.runs_programs() {
                self.no_programs(&path, node);
                continue;
            }
            if node.kind.is_container() {
                self.image(&path, node);
            }
            self.own_files(&path, node);
            self.environment(&path, node);
            self.command(&path, node);
            self.health(&path.join("health"), node);
            self.name_servers(&path.join("dns"), node);
            for (index, port) in node.ports.iter().enumerate() {
                if let Some(other) = ports.insert((port.host, port.is_udp, &node.server), name) {
                    let message = format!("{other} has the host's port {} already", port.host);
                    self.error(path.join("ports").join(index), message, "choose another");
                }
            }
        }
        self.dependencies();
    }

    fn no_programs(&mut self, path: &Path, node: &Node) {
        let keys = [
            ("own_files", node.own_files),
            ("binds", !node.binds.is_empty()),
            ("copy", !node.copy.is_empty()),
            ("env", !node.env.is_empty()),
            ("dns", node.dns.is_some()),
            ("entrypoint", node.entrypoint.is_some()),
            ("command", node.command.is_some()),
            ("user", node.user.is_some()),
            ("workdir", node.workdir.is_some()),
            ("health", node.health.is_some()),
            ("depends_on", !node.depends_on.is_empty()),
            ("ports", !node.ports.is_empty()),
        ];
        for (key, _) in keys.iter().filter(|(_, given)| *given) {
            let message = format!("a {} has no `{key}`", node.kind);
            self.error(path.join(key), message, "move it to a pc, host or router");
        }
    }

    /// Names go on a container engine's command line, where one that starts with `-` is an option.
    fn image(&mut self, path: &Path, node: &Node) {
        let is_usable = |image: &String| image.starts_with(char::is_alphanumeric);
        if !node.image.as_ref().map_or(node.compose.is_some(), is_usable) {
            self.error(
                path.join("image"),
                format!("a {} node needs an image", node.kind),
                "name one, such as debian:12",
            );
        }
        for why in node.volumes.iter().filter_map(|volume| unusable(&volume.name, 200)) {
            self.error(path.join("volumes"), format!("a volume's name {why}"), NAME_HINT);
        }
    }

    fn own_files(&mut self, path: &Path, node: &Node) {
        if node.own_files && node.kind.is_container() {
            let message = "a node with an image has files of its own already";
            self.error(path.join("own_files"), message, "remove `own_files`");
        }
        if !node.copy.is_empty() && !node.own_files && !node.kind.is_container() {
            let message = "the node shares the host's files, so nothing can be copied over them";
            self.error(path.join("copy"), message, "add `own_files: true`, or use `binds`");
        }
        let volumes = node.volumes.iter().map(|volume| &volume.path);
        for place in node.binds.iter().map(|bind| &bind.path).chain(volumes) {
            if !place.is_absolute() || place.parent().is_none() {
                let message = format!("nothing can be mounted at {place:?}");
                self.error(path.clone(), message, "give an absolute path below /");
            } else if node.dns.is_some()
                && std::path::Path::new("/etc/resolv.conf").starts_with(place)
            {
                let message = format!("what is mounted at {place:?} hides the node's resolv.conf");
                self.error(path.join("dns"), message, "remove `dns`, or the mount");
            }
        }
        let copies = node.copy.iter().enumerate();
        let copies = copies.map(|(index, copy)| (path.join("copy").join(index), &copy.path));
        for (at, place) in copies.chain(node.workdir.iter().map(|dir| (path.join("workdir"), dir)))
        {
            if !place.is_absolute() || place.components().any(|step| step == Component::ParentDir) {
                let message = format!("{place:?} is not a place in the node");
                self.error(at, message, "give an absolute path with no `..`");
            }
        }
    }

    fn environment(&mut self, path: &Path, node: &Node) {
        for (key, value) in &node.env {
            if key.is_empty() || key.contains(['=', '\0']) || value.0.contains('\0') {
                let message = format!("the variable {key:?} cannot be set");
                let hint = "a name is not empty and has no `=`, and nothing has a NUL";
                self.error(path.join("env").join(key), message, hint);
            }
        }
        if node.user.as_ref().is_some_and(|user| user.0.is_empty() || user.0.contains('\0')) {
            let hint = "write USER or USER:GROUP, each a name or a number";
            self.error(path.join("user"), "this is not a user", hint);
        }
    }

    fn command(&mut self, path: &Path, node: &Node) {
        match &node.entrypoint {
            Some(Entrypoint::OfImage(true)) if !node.kind.is_container() => {
                let message = "the node has no image, and so no entrypoint";
                self.error(path.join("entrypoint"), message, "give it a `command` instead");
            }
            Some(Entrypoint::Words(words)) => self.words(path.join("entrypoint"), words),
            _ => {}
        }
        let Some(command) = &node.command else { return };
        if matches!(node.entrypoint, None | Some(Entrypoint::OfImage(false))) {
            self.command_line(path.join("command"), command);
        } else if command.arguments().is_none() {
            let message = "the command cannot be split into the entrypoint's arguments";
            self.error(path.join("command"), message, "close its quotes, or write a list");
        }
    }

    fn command_line(&mut self, path: Path, command: &CommandLine) {
        match command {
            CommandLine::Shell(line) => self.words(path, std::slice::from_ref(line)),
            CommandLine::Words(words) => self.words(path, words),
        }
    }

    fn words(&mut self, path: Path, words: &[String]) {
        if words.first().is_none_or(|program| program.trim().is_empty()) {
            self.error(path, "this names no program", "name one, or remove the key");
        } else if words.iter().any(|word| word.contains('\0')) {
            self.error(path, "a command cannot have a NUL", "remove it");
        }
    }

    fn health(&mut self, path: &Path, node: &Node) {
        let check = match &node.health {
            None | Some(Health::OfImage(false)) => return,
            Some(Health::OfImage(true)) => &Default::default(),
            Some(Health::Check(check)) => check,
        };
        match &check.command {
            Some(command) => self.command_line(path.join("command"), command),
            None if node.kind.is_container() => {}
            None => {
                let message = "the node has no image, and so no HEALTHCHECK";
                self.error(path.clone(), message, "give the check a `command`");
            }
        }
        for (key, is_zero) in [
            ("interval", check.interval.is_some_and(|time| time.duration().is_zero())),
            ("timeout", check.timeout.is_some_and(|time| time.duration().is_zero())),
            ("retries", check.retries == Some(0)),
        ] {
            if is_zero {
                self.error(path.join(key), format!("`{key}` is zero"), "raise it, or remove it");
            }
        }
    }

    fn name_servers(&mut self, path: &Path, node: &Node) {
        let Some(dns) = &node.dns else { return };
        if dns.servers.len() > MAX_NAME_SERVERS {
            let message = format!("programs ask only the first {MAX_NAME_SERVERS} name servers");
            self.error(path.join("servers"), message, "remove the others");
        }
        for (index, server) in dns.servers.iter().enumerate() {
            if server.parse::<IpAddr>().is_err() {
                self.program_node(path.join("servers").join(index), server);
            }
        }
        let is_usable = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
        for (index, domain) in dns.search.iter().enumerate() {
            if !(1..=253).contains(&domain.len()) || !domain.chars().all(is_usable) {
                let message = format!("{domain:?} is not a domain");
                self.error(path.join("search").join(index), message, "write one such as lab.test");
            }
        }
    }

    fn program_node(&mut self, path: Path, name: &str) {
        if let Some(node) = self.node(path.clone(), name).filter(|own| !own.kind.runs_programs()) {
            let message = format!("{name} is a {}, which runs no programs", node.kind);
            self.error(path, message, "name a pc, host or router");
        }
    }

    /// Follows `depends_on` depth first, with a stack of its own since a chain may be long.
    fn dependencies(&mut self) {
        let nodes = &self.scenario.nodes;
        let mut finished = HashSet::new();
        for (first, node) in nodes.iter().filter(|(_, node)| !node.depends_on.is_empty()) {
            let path = Path::node(first).join("depends_on");
            for (index, other) in node.depends_on.iter().enumerate() {
                self.program_node(path.join(index), other);
            }
            let mut trail = indexmap::IndexMap::from([(first, node.depends_on.iter())]);
            while let Some((&name, rest)) = trail.last_mut() {
                let Some(next) = rest.next() else {
                    finished.insert(name);
                    trail.pop();
                    continue;
                };
                if let Some(start) = trail.get_index_of(next) {
                    let circle = trail.keys().skip(start).chain([&next]).map(|own| own.as_str());
                    let circle = circle.collect::<Vec<_>>().join(" -> ");
                    let message = format!("the nodes wait for each other in a circle: {circle}");
                    let path = Path::node(name).join("depends_on");
                    return self.error(path, message, "remove one of these");
                }
                if let Some(node) = nodes.get(next).filter(|_| !finished.contains(next)) {
                    trail.insert(next, node.depends_on.iter());
                }
            }
        }
    }
}
