//! `apply`, `link` and `node`.

use std::process::ExitCode;

use anyhow::Result;
use api::{Applied, EndView, LinkEdit, LinkView, NewNode, NodeEdit, PortEdit};
use reqwest::Method;
use scenario::{Address, End, Limits, Link, LinkId, LinkOptions, Node, Position, split_place};

use crate::{
    Usage,
    arguments::{Edit, Ends, LinkCommand, NodeCommand, NodeSettings, Start, Target},
    check,
    client::Client,
    output::{self, note, say},
};

pub(crate) fn apply(target: &Target, start: &Start, edit: Edit) -> Result<ExitCode> {
    let (document, request) = check::load(start)?;
    let route = target
        .session()?
        .at("scenario")
        .with("dry_run", edit.dry_run)
        .with("skip_missing", start.skip_missing);
    let applied: Applied = route
        .call(Method::PUT, &request.scenario)
        .map_err(|error| check::placed(error, &document))?;
    check::warn(&document, applied.warnings.clone());
    report(&applied, edit)
}

pub(crate) fn node(target: &Target, command: NodeCommand, edit: Edit) -> Result<ExitCode> {
    let nodes = target.session()?.at("nodes");
    match command {
        NodeCommand::Add(settings) => {
            let NodeSettings {
                name,
                kind,
                services,
                cpu,
                memory,
                processes,
                sysctl,
                image,
                position,
                rate,
                standard,
                range,
                delay,
                interface,
                force,
                stp,
                stp_priority,
                protocol,
                remote,
                local,
                key,
                port,
                container,
            } = *settings;
            let position = position
                .map(Position::try_from)
                .transpose()
                .map_err(|why| Usage(why.to_string()))?;
            let mut node = Node {
                limits: Limits { cpu, memory, processes },
                sysctl: sysctl.into_iter().collect(),
                kind,
                services,
                image,
                position,
                rate,
                standard,
                range,
                delay,
                interface,
                force,
                stp,
                stp_priority,
                protocol,
                remote,
                local,
                key,
                port,
                ..container.into_node()
            };
            formats::anchor_node(&mut node);
            send(&nodes, Method::POST, &NewNode { name, node }, edit)
        }
        NodeCommand::Sysctl { name, settings } => {
            let change = NodeEdit { sysctl: settings.into_iter().collect(), ..NodeEdit::default() };
            send(&nodes.at(name), Method::PATCH, &change, edit)
        }
        NodeCommand::Stp { name, priority, off } => {
            let change =
                NodeEdit { stp: Some(!off), stp_priority: priority, ..NodeEdit::default() };
            send(&nodes.at(name), Method::PATCH, &change, edit)
        }
        NodeCommand::Delete { name } => send(&nodes.at(name), Method::DELETE, &(), edit),
    }
}

pub(crate) fn link(target: &Target, command: LinkCommand, edit: Edit) -> Result<ExitCode> {
    let session = target.session()?;
    let route =
        |ends: &Ends| Ok::<_, anyhow::Error>(session.at("links").at(find_link(&session, ends)?.0));
    let set_down = |ends: &Ends, down| {
        let change = LinkEdit { down: Some(down), ..LinkEdit::default() };
        send(&route(ends)?, Method::PATCH, &change, edit)
    };
    match command {
        LinkCommand::Set { ends, one_way, settings } => {
            let set = settings.options.get();
            let cost = settings.cost;
            let from = one_way.then(|| ends.a.clone());
            if set == LinkOptions::default() && cost.is_none() {
                return Err(Usage("name an option to set, such as --delay 20ms".into()).into());
            }
            send(
                &route(&ends)?,
                Method::PATCH,
                &LinkEdit { set, from, cost, ..LinkEdit::default() },
                edit,
            )
        }
        LinkCommand::Down(ends) => set_down(&ends, true),
        LinkCommand::Up(ends) => set_down(&ends, false),
        LinkCommand::Add { ends, address_a, address_b, direct, bond, vlans, settings } => {
            let end = |(place, addresses): (&String, Vec<Address>)| End {
                interface: split_place(place).1.map(String::from),
                addresses: Some(addresses).filter(|given| !given.is_empty()),
                ..End::at(split_place(place).0)
            };
            let mut link = Link {
                ends: [(&ends.a, address_a), (&ends.b, address_b)].map(end),
                cost: settings.cost,
                direct,
                bond,
                ..Link::default()
            };
            vlans.edit(&ends.a).apply(&mut link.ends[0]);
            PortEdit { vlan: None, ..vlans.edit(&ends.b) }.apply(&mut link.ends[1]);
            link.set_options(settings.options.get());
            send(&session.at("links"), Method::POST, &link, edit)
        }
        LinkCommand::Port { ends, vlans, no_vlans, stp_cost, both } => {
            let port = |at: &String| {
                let port = vlans.edit(at);
                PortEdit { vlans: port.vlans.or(no_vlans.then(Vec::new)), stp_cost, ..port }
            };
            let ports = [&ends.a].into_iter().chain(both.then_some(&ends.b)).map(port).collect();
            send(&route(&ends)?, Method::PATCH, &LinkEdit { ports, ..LinkEdit::default() }, edit)
        }
        LinkCommand::Delete(ends) => send(&route(&ends)?, Method::DELETE, &(), edit),
    }
}

/// An end in the form that [`split_place`] reads.
pub(crate) fn place(end: &EndView) -> String {
    end.interface.as_ref().map_or(end.node.clone(), |name| format!("{}:{name}", end.node))
}

/// The one link between two nodes.
pub(crate) fn find_link(session: &Client, Ends { a, b }: &Ends) -> Result<LinkId> {
    let all: Vec<LinkView> = session.at("links").with("node", split_place(a).0).get()?;
    let is_at = |end: &EndView, wanted: &String| end.node == *wanted || place(end) == *wanted;
    let fits = |link: &&LinkView| {
        [0, 1].into_iter().any(|side| is_at(&link.ends[side], a) && is_at(&link.ends[1 - side], b))
    };
    let found: Vec<&LinkView> = all.iter().filter(fits).collect();
    let list = |links: &[&LinkView]| {
        let name = |link: &&LinkView| format!("`{}`", output::spaced(link.ends.iter().map(place)));
        links.iter().take(8).map(name).collect::<Vec<_>>().join(", ")
    };
    match found[..] {
        [only] => Ok(only.id),
        [] if all.is_empty() => Err(Usage(format!("{a} has no links")).into()),
        [] => Err(Usage(format!(
            "there is no link between {a} and {b}; {} has {}",
            split_place(a).0,
            list(&Vec::from_iter(&all))
        ))
        .into()),
        _ => {
            Err(Usage(format!("{a} and {b} have several links; choose from {}", list(&found)))
                .into())
        }
    }
}

pub(crate) fn send(
    route: &Client,
    method: Method,
    body: &impl serde::Serialize,
    edit: Edit,
) -> Result<ExitCode> {
    let applied: Applied = route.with("dry_run", edit.dry_run).call(method, body)?;
    for warning in applied.warnings.iter() {
        note!("warning: {warning}");
    }
    report(&applied, edit)
}

fn report(applied: &Applied, edit: Edit) -> Result<ExitCode> {
    if edit.format.json {
        output::json(applied)?;
    } else if applied.changes.is_empty() {
        say!("nothing to change");
    } else {
        for change in applied.changes.iter() {
            say!("{change}");
        }
        if edit.dry_run {
            note!("dry run: nothing was changed");
        }
    }
    Ok(ExitCode::SUCCESS)
}
