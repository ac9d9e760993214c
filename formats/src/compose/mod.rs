//! Nodes that take their keys from a service in a compose file.
//!
//! The scenario keeps only `compose` and `compose_name`. The keys are filled in each time that it is about to run.

mod service;
mod variables;

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

use scenario::{Network, Node, Problem, Scenario, did_you_mean};
use serde_json::Value;

use self::{service::Translation, variables::Variables};
use crate::{
    parse_yaml,
    text::{decode_text, read_file},
};

/// The keys at the top of a file that are read, or that mean nothing.
const TOP_KEYS: [&str; 4] = ["version", "name", "services", "volumes"];

/// The files that have been read for a scenario. One that is deleted afterwards keeps its last text.
#[derive(Debug, Clone, Default)]
pub struct ComposeFiles(HashMap<PathBuf, String>);

/// A node with its service's keys, and what it leaves out of that service.
struct Filled {
    node: Node,
    unhonoured: Vec<String>,
}

impl ComposeFiles {
    /// `network` with the keys that its nodes take from compose files, if it has any such node and they all can.
    pub fn fill_in(&mut self, network: &Network) -> (Option<Network>, Vec<Problem>) {
        let written = network.scenario();
        let mut problems = Vec::new();
        let mut scenario = None;
        for (name, outcome) in self.each_node(written) {
            let path = scenario::Path::node(name).join("compose");
            match outcome {
                Ok(Filled { node, unhonoured }) => {
                    scenario.get_or_insert_with(|| written.clone()).nodes[name] = node;
                    if !unhonoured.is_empty() {
                        let keys = unhonoured.join(", ");
                        let message = format!("{name} does not honour these compose keys: {keys}");
                        let hint = "give the node keys of its own for what it needs";
                        problems.push(Problem::warning(path, message, hint));
                    }
                }
                Err(why) => problems.push(unusable(name, &why)),
            }
        }
        let filled = scenario.and_then(|scenario| {
            let errors =
                |all: Vec<Problem>| problems.extend(all.into_iter().filter(Problem::is_error));
            network.succeed(scenario).map_err(errors).ok()
        });
        (filled, problems)
    }

    /// The nodes whose compose files cannot be used, each with an error that says why.
    pub(crate) fn unusable_nodes(scenario: &Scenario) -> Vec<(String, Problem)> {
        let outcomes = Self::default().each_node(scenario).into_iter();
        outcomes
            .filter_map(|(name, own)| Some((name.clone(), unusable(name, &own.err()?))))
            .collect()
    }

    fn each_node<'a>(
        &mut self,
        scenario: &'a Scenario,
    ) -> Vec<(&'a String, Result<Filled, String>)> {
        let nodes = scenario.nodes.iter();
        let fill = |(name, node): (&'a String, &Node)| {
            Some((name, self.fill(scenario, name, node, node.compose.as_ref()?)))
        };
        nodes.filter_map(fill).collect()
    }

    fn read(&mut self, path: &Path) -> Result<String, String> {
        let bytes = if path.metadata().is_ok_and(|found| !found.is_file()) {
            Err(std::io::Error::other("it is not a file"))
        } else {
            read_file(path)
        };
        match bytes {
            Ok(bytes) if bytes.len() > crate::MAX_BYTES => {
                return Err(format!("{} is too large", path.display()));
            }
            Ok(bytes) => {
                let text =
                    decode_text(&bytes).map_err(|why| format!("{}: {why}", path.display()))?;
                self.0.insert(path.into(), text);
            }
            Err(_) if self.0.contains_key(path) => {}
            Err(error) => return Err(format!("cannot read {}: {error}", path.display())),
        }
        Ok(self.0[path].clone())
    }

    fn fill(
        &mut self,
        scenario: &Scenario,
        name: &str,
        node: &Node,
        file: &str,
    ) -> Result<Filled, String> {
        // CORE expands the variables in the file's path too.
        let path = PathBuf::from(Variables::default().expand(file)?);
        let text = self.read(&path)?;
        let dot_env = path.with_file_name(".env");
        let dot_env = match self.read(&dot_env) {
            Err(_) if !dot_env.is_file() => String::new(),
            other => other?,
        };
        let variables = Variables::new(&dot_env, name, node.id);
        let document: Value =
            parse_yaml(&path.display().to_string(), &variables.fill_template(&text))
                .map_err(|why| format!("{}: {}", why.0[0].place(), why.0[0].problem.message))?;
        let services = document["services"].as_object().ok_or("the file has no `services`")?;
        let names = || services.keys().map(String::as_str);
        let service = match &node.compose_name {
            Some(wanted) => services.get(wanted).ok_or_else(|| {
                format!("the file has no service `{wanted}`; {}", did_you_mean(wanted, names()))
            })?,
            None if services.len() == 1 => &services[names().next().unwrap_or_default()],
            None => {
                let names = Vec::from_iter(names()).join(", ");
                return Err(format!("`compose_name` must be one of the file's services: {names}"));
            }
        };
        let nodes_of = |service: &str| {
            let is_it = |other: &Node| {
                other.compose == node.compose && other.compose_name.as_deref() == Some(service)
            };
            scenario
                .nodes
                .iter()
                .filter(|(_, other)| is_it(other))
                .map(|own| own.0.clone())
                .collect()
        };
        let mut translation = Translation {
            name,
            file: &path,
            document: &document,
            variables: &variables,
            nodes_of: &nodes_of,
            read: &mut |path| self.read(path),
            node: Node::default(),
            unhonoured: Vec::new(),
        };
        translation.service(&variables.expand_all(service)?)?;
        let Translation { node: of_service, mut unhonoured, .. } = translation;
        let top = document.as_object().into_iter().flat_map(|all| all.keys());
        let top = top.filter(|key| !TOP_KEYS.contains(&key.as_str()) && !key.starts_with("x-"));
        unhonoured.extend(top.map(|key| format!("the file's `{key}`")));
        let node = merged(node.clone(), of_service);
        if node.image.is_none() {
            return Err("the service names no `image`; build one, and name it".into());
        }
        Ok(Filled { node, unhonoured })
    }
}

fn unusable(name: &str, why: &str) -> Problem {
    let message = format!("{name} cannot use its compose file: {why}");
    let path = scenario::Path::node(name).join("compose");
    Problem::error(path, message, "correct that, or use --skip-missing")
}

/// The node's own keys win, except for `image`, which CORE's clients send for every node.
fn merged(own: Node, service: Node) -> Node {
    let mut ports = service.ports;
    ports.retain(|port| {
        own.ports.iter().all(|own| (own.node, own.is_udp) != (port.node, port.is_udp))
    });
    Node {
        compose: None,
        compose_name: None,
        image: service.image.or(own.image),
        binds: [service.binds, own.binds].concat(),
        volumes: [service.volumes, own.volumes].concat(),
        env: service.env.into_iter().chain(own.env).collect(),
        dns: own.dns.or(service.dns),
        entrypoint: own.entrypoint.or(service.entrypoint),
        command: own.command.or(service.command),
        user: own.user.or(service.user),
        workdir: own.workdir.or(service.workdir),
        health: own.health.or(service.health),
        depends_on: [service.depends_on, own.depends_on].concat(),
        ports: [ports, own.ports].concat(),
        sysctl: service.sysctl.into_iter().chain(own.sysctl).collect(),
        ..own
    }
}
