//! From one service of a compose file to a node's keys.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use scenario::{
    Bind, CommandLine, Entrypoint, Health, HealthCheck, Node, PublishedPort, Setting, Time, Volume,
};
use serde_json::{Map, Value};

use super::variables::{Variables, assignments};

/// Every node is already as these ask, whatever their values.
const ALREADY_SO: [&str; 4] = ["cap_add", "expose", "init", "stdin_open"];
/// The most ports that one range may have.
const MAX_RANGE: u16 = 100;

type Outcome<T = ()> = Result<T, String>;

pub(super) struct Translation<'a> {
    /// The node's name.
    pub name: &'a str,
    pub file: &'a Path,
    pub document: &'a Value,
    pub variables: &'a Variables,
    /// The nodes that run one of the file's services.
    pub nodes_of: &'a dyn Fn(&str) -> Vec<String>,
    pub read: &'a mut dyn FnMut(&Path) -> Outcome<String>,
    pub node: Node,
    pub unhonoured: Vec<String>,
}

impl Translation<'_> {
    pub(super) fn service(&mut self, service: &Value) -> Outcome {
        self.node.entrypoint = Some(Entrypoint::OfImage(true));
        let mut keys = Vec::from_iter(map(service)?.iter().filter(|(_, value)| !value.is_null()));
        // `environment` wins over it.
        keys.sort_by_key(|(key, _)| *key != "env_file");
        for (key, value) in keys {
            self.key(key, value).map_err(|why| format!("`{key}`: {why}"))?;
        }
        Ok(())
    }

    fn key(&mut self, key: &str, value: &Value) -> Outcome {
        let node = &mut self.node;
        match key {
            "image" => node.image = Some(text(value)?),
            "command" => node.command = Some(CommandLine::Words(words(value)?)),
            "entrypoint" => {
                let words = Some(words(value)?).filter(|words| !words.is_empty());
                node.entrypoint = Some(words.map_or(Entrypoint::OfImage(false), Entrypoint::Words))
            }
            "user" => node.user = Some(Setting(text(value)?)),
            "working_dir" => node.workdir = Some(text(value)?.into()),
            "dns" => node.dns.get_or_insert_default().servers = texts(value)?,
            "dns_search" => node.dns.get_or_insert_default().search = texts(value)?,
            "sysctls" => {
                let setting =
                    |(key, value): (_, Option<_>)| (key, Setting(value.unwrap_or_default()));
                node.sysctl = pairs(value)?.into_iter().map(setting).collect()
            }
            "environment" => self.set_variables(pairs(value)?),
            "env_file" => items(value).iter().try_for_each(|file| self.env_file(file))?,
            "healthcheck" => self.health(map(value)?)?,
            "depends_on" => self.dependencies(value)?,
            "ports" => items(value).iter().try_for_each(|port| self.port(port))?,
            "volumes" => items(value).iter().try_for_each(|volume| self.volume(volume))?,
            "hostname" | "container_name"
                if text(value)?.replace('_', "-") == self.name.replace('_', "-") => {}
            "privileged" if *value == true => {}
            "network_mode" if *value == "none" => {}
            "restart" if *value == "no" => {}
            _ if ALREADY_SO.contains(&key) || key.starts_with("x-") => {}
            _ => self.unhonoured.push(format!("`{key}`")),
        }
        Ok(())
    }

    /// Notes the keys of `map` beyond those that are `known`.
    fn others(&mut self, owner: &str, map: &Map<String, Value>, known: &[&str]) {
        let others = map.keys().filter(|key| !known.contains(&key.as_str()));
        self.unhonoured.extend(others.map(|key| format!("`{owner}.{key}`")));
    }

    fn on_host(&self, path: &str) -> PathBuf {
        let in_home = path.strip_prefix("~/").zip(std::env::home_dir());
        in_home.map_or_else(|| self.file.with_file_name(path), |(rest, home)| home.join(rest))
    }

    fn set_variables(&mut self, all: impl IntoIterator<Item = (String, Option<String>)>) {
        for (key, value) in all {
            let value = value.or_else(|| self.variables.get(&key));
            self.node.env.extend(value.map(|value| (key, Setting(value))));
        }
    }

    fn env_file(&mut self, file: &Value) -> Outcome {
        let path = self.on_host(&text(file.get("path").unwrap_or(file))?);
        match (self.read)(&path) {
            Ok(text) => self.set_variables(assignments(&text)),
            Err(_) if file["required"] == false => {}
            Err(why) => return Err(why),
        }
        Ok(())
    }

    fn health(&mut self, check: &Map<String, Value>) -> Outcome {
        let known = ["test", "interval", "timeout", "retries", "start_period", "disable"];
        self.others("healthcheck", check, &known);
        let command = match check.get("test") {
            Some(Value::String(line)) => Some(CommandLine::Shell(line.clone())),
            Some(list) => CommandLine::of_health_test(&texts(list)?),
            None => None,
        };
        let is_off = check.get("disable").is_some_and(|off| *off == true)
            || (check.contains_key("test") && command.is_none());
        let time = |key| check.get(key).map(|value| duration(&text(value)?)).transpose();
        let retries = check.get("retries").map(|value| number(&text(value)?)).transpose()?;
        let [interval, timeout, start_period] = ["interval", "timeout", "start_period"].map(time);
        let (interval, timeout, start_period) = (interval?, timeout?, start_period?);
        let check = HealthCheck { command, interval, timeout, retries, start_period };
        self.node.health = Some(if is_off { Health::OfImage(false) } else { Health::Check(check) });
        Ok(())
    }

    fn dependencies(&mut self, value: &Value) -> Outcome {
        let names = value.as_object().map(|all| Ok(all.keys().cloned().collect()));
        for service in names.unwrap_or_else(|| texts(value))? {
            let nodes = (self.nodes_of)(&service);
            if nodes.is_empty() {
                self.unhonoured.push(format!("`depends_on.{service}`, which no node runs"));
            } else if value[&service]["condition"] == "service_completed_successfully" {
                self.unhonoured.push(format!("`depends_on.{service}.condition`"));
            }
            self.node.depends_on.extend(nodes);
        }
        Ok(())
    }

    /// `[[ADDRESS:]HOST:]NODE[/PROTOCOL]`, where the ports may be ranges, or the same as a map.
    fn port(&mut self, value: &Value) -> Outcome {
        let written = match value.as_object() {
            Some(long) => {
                let part = |key| long.get(key).map_or(Ok(String::new()), text);
                let [address, host, node, protocol] =
                    ["host_ip", "published", "target", "protocol"].map(part);
                format!("{}:{}:{}/{}", address?, host?, node?, protocol?)
            }
            None => text(value)?,
        };
        let (ports, protocol) = written.split_once('/').unwrap_or((&written, ""));
        let mut parts = ports.rsplitn(3, ':');
        let [node, host, address] = std::array::from_fn(|_| parts.next().unwrap_or_default());
        let range = |text: &str| -> Outcome<[u16; 2]> {
            let (first, last) = text.split_once('-').unwrap_or((text, text));
            Ok([number(first)?, number(last)?])
        };
        let [first, last] = range(node)?;
        let hosts = if host.is_empty() { [0; 2] } else { range(host)? };
        let count = last.checked_sub(first).filter(|count| *count < MAX_RANGE);
        if hosts[0] == 0
            || count.is_none_or(|count| hosts[0].checked_add(count) != Some(hosts[1]))
            || !["", "tcp", "udp"].contains(&protocol)
        {
            self.unhonoured.push(format!("`ports` {written}"));
            return Ok(());
        }
        if !["", "127.0.0.1"].contains(&address) {
            self.unhonoured.push(format!("the address {address} in `ports`"));
        }
        let port = |(host, node)| PublishedPort { host, node, is_udp: protocol == "udp" };
        self.node.ports.extend((hosts[0]..=hosts[1]).zip(first..=last).map(port));
        Ok(())
    }

    /// `[SOURCE:]PATH[:OPTIONS]`, or the same as a map.
    fn volume(&mut self, value: &Value) -> Outcome {
        let (source, path, read_only) = match value.as_object() {
            Some(long) => {
                self.others("volumes", long, &["type", "source", "target", "read_only"]);
                let source = long.get("source").map_or(Ok(String::new()), text)?;
                let source = match value["type"].as_str() {
                    Some("bind") if !source.starts_with(['/', '~']) => format!("./{source}"),
                    Some("bind" | "volume") | None => source,
                    Some(other) => {
                        self.unhonoured.push(format!("`volumes` of the type {other}"));
                        return Ok(());
                    }
                };
                (source, text(&value["target"])?, value["read_only"] == true)
            }
            None => {
                let short = text(value)?;
                let (source, rest) = short.split_once(':').unwrap_or(("", &short));
                let (path, options) = rest.split_once(':').unwrap_or((rest, "rw"));
                let others = options.split(',').filter(|option| !["ro", "rw"].contains(option));
                self.unhonoured.extend(others.map(|option| format!("`{option}` in `volumes`")));
                (source.into(), path.into(), options.split(',').any(|option| option == "ro"))
            }
        };
        // One with no source is the node's alone, as all of its files are.
        if source.starts_with(['.', '/', '~']) {
            self.node.binds.push(Bind {
                source: self.on_host(&source),
                path: path.into(),
                read_only,
            });
        } else if !source.is_empty() {
            self.unhonoured.extend(read_only.then(|| format!("`ro` for the volume {source}")));
            let name = self.volume_name(&source)?;
            self.node.volumes.push(Volume {
                name,
                path: path.into(),
                unique: false,
                delete: false,
            });
        }
        Ok(())
    }

    /// What Compose calls the volume `key`, so that both find the same one.
    fn volume_name(&mut self, key: &str) -> Outcome<String> {
        let declared = self.variables.expand_all(&self.document["volumes"][key])?;
        if let Some(declared) = declared.as_object() {
            self.others(&format!("volumes.{key}"), declared, &["name", "external"]);
        }
        let folder = self.file.parent().and_then(Path::file_name).unwrap_or_default();
        let mut project = folder.to_string_lossy().to_lowercase();
        project.retain(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
        let named = self.document["name"].as_str().map(|name| self.variables.expand(name));
        Ok(match declared["name"].as_str() {
            Some(name) => name.into(),
            None if declared["external"] == true => key.into(),
            None => format!("{}_{key}", named.unwrap_or(Ok(project))?),
        })
    }
}

fn map(value: &Value) -> Outcome<&Map<String, Value>> {
    value.as_object().ok_or_else(|| format!("{value:.80} is not a map"))
}

fn text(value: &Value) -> Outcome<String> {
    match value {
        Value::String(text) => Ok(text.clone()),
        Value::Number(_) | Value::Bool(_) => Ok(value.to_string()),
        _ => Err(format!("{:.80} is not a single value", value.to_string())),
    }
}

fn number<T: std::str::FromStr>(text: &str) -> Outcome<T> {
    text.parse().map_err(|_| format!("`{text}` is not a number in range"))
}

/// A list's items, or a single one.
fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

fn texts(value: &Value) -> Outcome<Vec<String>> {
    items(value).iter().map(text).collect()
}

/// Compose splits a command that is one text into words, and gives it to no shell.
fn words(value: &Value) -> Outcome<Vec<String>> {
    if value.is_array() {
        return texts(value);
    }
    CommandLine::Shell(text(value)?).arguments().ok_or("a quote is not closed".into())
}

/// A map, or a list of `KEY=VALUE`. A key may have no value.
fn pairs(value: &Value) -> Outcome<Vec<(String, Option<String>)>> {
    let Some(map) = value.as_object() else {
        let split = |item: String| match item.split_once('=') {
            Some((key, value)) => (key.into(), Some(value.into())),
            None => (item, None),
        };
        return Ok(texts(value)?.into_iter().map(split).collect());
    };
    let value = |own: &Value| (!own.is_null()).then(|| text(own)).transpose();
    map.iter().map(|(key, own)| Ok((key.clone(), value(own)?))).collect()
}

/// Such as `1m30s`.
fn duration(text: &str) -> Outcome<Time> {
    let refusal = || format!("`{text}` is not a time such as 1m30s");
    let (mut rest, mut seconds) = (text, 0.0);
    while !rest.is_empty() {
        let (amount, tail) = rest.split_at(rest.find(char::is_alphabetic).ok_or_else(refusal)?);
        let units = [("us", 1e-6), ("ms", 1e-3), ("s", 1.0), ("m", 60.0), ("h", 3600.0)];
        let (unit, size) =
            units.iter().find(|(unit, _)| tail.starts_with(unit)).ok_or_else(refusal)?;
        seconds += amount.parse::<f64>().map_err(|_| refusal())? * size;
        rest = &tail[unit.len()..];
    }
    Duration::try_from_secs_f64(seconds).map(Time::from).map_err(|_| refusal())
}
