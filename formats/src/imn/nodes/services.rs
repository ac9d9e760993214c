//! A node's services, and its changes to them.

use std::net::IpAddr;

use indexmap::IndexMap;
use ipnet::IpNet;

use super::{Custom, Node};
use crate::{
    core_xml::{Draft, Tag, tag},
    python_tuple,
};

/// The order of a service's settings, for the releases that saved only their values.
const ORDER: [&str; 8] =
    ["dirs", "files", "startidx", "cmdup", "cmddown", "cmdval", "meta", "starttime"];
/// The first words of a router's section, and the service that it takes.
const PROTOCOLS: [(&str, &str); 5] =
    [("ospf", "OSPFv2"), ("ospf6", "OSPFv3"), ("rip", "RIP"), ("ripng", "RIPNG"), ("bgp", "BGP")];

/// The list of `node`'s services. Its `changes` to them are added to `draft`.
pub(super) fn translate(node: &Node, changes: &[Custom], draft: &mut Draft) -> Tag {
    let mut changed: IndexMap<&str, Tag> = IndexMap::new();
    for custom in changes {
        let mut parts = custom.id.splitn(3, ':').skip(1);
        let name = parts.next().unwrap_or_default();
        let slot = changed.entry(name).or_insert_with(|| change(node, name).at(custom.offset));
        let own = std::mem::take(slot);
        *slot = match parts.next() {
            Some(file) => with_file(own, file, &custom.body.block()),
            None => with_settings(own, node, custom, draft),
        };
    }
    for own in changed.into_values() {
        draft.add("service_configurations", own);
    }
    let listed = node.fields.word("services");
    let mut names: Vec<&str> = listed.iter().flat_map(|own| own.text.split_whitespace()).collect();
    if node.is_early() {
        names.extend(early(node, draft));
    } else {
        for (line, offset) in &node.config.others {
            draft.warn(*offset, format!("`{line}` is not applied"), "nor does CORE apply it");
        }
    }
    if names.is_empty() && scenario::Node::services_of_model(node.model()).is_empty() {
        let message = format!("the file does not say which services a `{}` runs", node.model());
        draft.warn(
            node.offset,
            message,
            "they were in its author's nodes.conf: list them in `services {...}`",
        );
    }
    let service = |name| tag("service").with("name", name);
    tag("services")
        .holding(names.into_iter().map(service))
        .at(listed.map_or(node.offset, |own| own.offset))
}

fn change(node: &Node, service: &str) -> Tag {
    tag("service").with("name", service).with("node", node.id)
}

fn with_file(service: Tag, name: &str, text: &str) -> Tag {
    service.list("files", [tag("file").with("name", name).text(text)])
}

fn with_list(service: Tag, list: &'static str, items: Vec<String>) -> Tag {
    service.holding([tag(list).holding(items.iter().map(|item| tag("item").text(item)))])
}

fn with_settings(mut service: Tag, node: &Node, custom: &Custom, draft: &mut Draft) -> Tag {
    for (key, value, offset) in custom.settings(&ORDER) {
        service = match key.unwrap_or_default() {
            "dirs" => with_list(service, "directories", python_tuple::read_leniently(value)),
            "cmdup" => with_list(service, "startups", python_tuple::read_leniently(value)),
            "cmddown" => with_list(service, "shutdowns", python_tuple::read_leniently(value)),
            "cmdval" => with_list(service, "validates", python_tuple::read_leniently(value)),
            "startidx" => service.with("index", value),
            "starttime" => service.with("start_time", value),
            // A file that the user changed has an entry of its own, and the service makes the others.
            "files" => service,
            "meta" => {
                draft.keep(format!("n{} {}", node.id, custom.id), value);
                service
            }
            key => {
                draft.pass_over(offset, format!("a service has no setting `{key}`"));
                service
            }
        };
    }
    service
}

/// The services that do what an early node's `network-config` says.
fn early(node: &Node, draft: &mut Draft) -> Vec<&'static str> {
    let mut protocols = Vec::new();
    let mut routes = Vec::new();
    for &(line, offset) in &node.config.others {
        let words: Vec<&str> = line.split_whitespace().collect();
        let is_understood = match words[..] {
            ["router", word, ..] => {
                PROTOCOLS.iter().find(|own| own.0 == word).map(|own| protocols.push(own.1))
            }
            ["ip" | "ipv6", "route", to, via, ..] => {
                let route = to.parse::<IpNet>().ok().zip(via.parse::<IpAddr>().ok());
                route.map(|(to, via)| {
                    routes.push(format!("ip route replace {} via {via}", to.trunc()))
                })
            }
            _ => None,
        };
        if is_understood.is_none() {
            draft.warn(
                offset,
                format!("`{line}` is not applied"),
                "only addresses, static routes and a routing daemon's settings are",
            );
        }
    }
    let mut names = Vec::from_iter((node.kind() == "router").then_some("IPForward"));
    if !protocols.is_empty() {
        let text = node.config.for_routers.join("\n") + "\n";
        let own = with_file(change(node, "zebra"), "/usr/local/etc/quagga/Quagga.conf", &text);
        draft.add("service_configurations", own.at(node.offset));
        names.extend(["zebra"].into_iter().chain(protocols));
    }
    if !routes.is_empty() {
        draft.add(
            "service_configurations",
            with_list(change(node, "UserDefined"), "startups", routes).at(node.offset),
        );
        names.push("UserDefined");
    }
    names
}
