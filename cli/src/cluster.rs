//! `members`, `credentials`, and the split that `check --hosts` shows.

use std::{path::Path, process::ExitCode};

use anyhow::Result;
use api::Member;
use indexmap::IndexSet;
use scenario::{Network, Time, placement};
use serde::Serialize;

use crate::{
    Usage,
    arguments::{Format, Target},
    output::{self, count, note, row, say},
};

pub(crate) fn members(target: &Target, format: Format) -> Result<ExitCode> {
    target.no_session("members")?;
    let members: Vec<Member> = target.daemon()?.at("members").get()?;
    if format.json {
        output::json(&members)?;
    } else if members.is_empty() {
        note!("the daemon is in no cluster");
    } else {
        let rows =
            members.iter().map(|own| row![own.name, own.address, own.node_count, own.capacity]);
        output::table(
            &[row!["NAME", "ADDRESS", "NODES", "CAPACITY"]]
                .into_iter()
                .chain(rows)
                .collect::<Vec<_>>(),
        );
    }
    Ok(ExitCode::SUCCESS)
}

pub(crate) fn credentials(target: &Target, file: &Path) -> Result<ExitCode> {
    target.no_daemon("credentials")?;
    cluster::create_credentials(file)?;
    note!(
        "Copy {} to each machine, and name it as cluster_credentials in core.conf. It is as good as root there.",
        file.display()
    );
    Ok(ExitCode::SUCCESS)
}

/// A network's parts on several machines.
#[derive(Serialize)]
pub(crate) struct Split {
    hosts: Vec<Host>,
    cuts: Vec<Cut>,
}

#[derive(Serialize)]
struct Host {
    name: String,
    nodes: Vec<String>,
}

#[derive(Serialize)]
struct Cut {
    ends: [String; 2],
    hosts: [String; 2],
    /// The most real latency that the link can hide.
    delay: Time,
}

impl Split {
    /// The first machine leads. The last ones are those that nodes name.
    pub(crate) fn of(network: &Network, hosts: usize) -> Result<Self, Usage> {
        let nodes = &network.scenario().nodes;
        let servers: IndexSet<&String> =
            nodes.values().filter_map(|node| node.server.as_ref()).collect();
        let unnamed = hosts
            .checked_sub(servers.len())
            .ok_or_else(|| Usage(format!("the nodes name {}", count(servers.len(), "server"))))?;
        let names: Vec<String> = (1..=unnamed)
            .map(|number| format!("host {number}"))
            .chain(servers.iter().map(|name| name.to_string()))
            .collect();
        let pinned =
            |node: &scenario::Node| Some(unnamed + servers.get_index_of(node.server.as_ref()?)?);
        let fixed: Vec<_> = placement::fixed(network.scenario(), pinned, 0);
        let hosts = placement::place(network, &vec![1; hosts], &fixed);
        let host = |(at, name): (usize, &String)| Host {
            name: name.clone(),
            nodes: nodes
                .keys()
                .zip(&hosts)
                .filter(|(_, home)| **home == at)
                .map(|(name, _)| name.clone())
                .collect(),
        };
        let cut = |link: &scenario::ResolvedLink| Cut {
            ends: link.ends.map(|end| network.nodes()[end.node_index].name.clone()),
            hosts: link.ends.map(|end| names[hosts[end.node_index]].clone()),
            delay: placement::slack(link),
        };
        let cuts = network
            .links()
            .iter()
            .filter(|link| hosts[link.ends[0].node_index] != hosts[link.ends[1].node_index]);
        Ok(Self {
            hosts: names.iter().enumerate().map(host).collect(),
            cuts: cuts.map(cut).collect(),
        })
    }

    pub(crate) fn print(&self) {
        for host in self.hosts.iter() {
            say!("{}: {}", host.name, count(host.nodes.len(), "node"));
        }
        say!("{} cut", count(self.cuts.len(), "link"));
        let rows = self
            .cuts
            .iter()
            .map(|Cut { ends, hosts, delay }| row![ends.join(" "), hosts.join(", "), delay]);
        if !self.cuts.is_empty() {
            output::table(
                &[row!["LINK", "BETWEEN", "DELAY"]].into_iter().chain(rows).collect::<Vec<_>>(),
            );
        }
    }
}
