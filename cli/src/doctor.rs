//! `doctor`: what this kernel and machine offer or lack.

use std::process::ExitCode;

use anyhow::Result;
use api::About;
use kernel::{
    access::{Access, GROUP},
    cgroup::Controller,
    probe::Feature,
    programs, sysctl,
};
use serde::Serialize;

use crate::{
    arguments::{Format, Target},
    output::{self, row},
};

/// For `close_range` and `setns` on a pidfd.
const OLDEST_KERNEL: [u32; 2] = [5, 10];

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Status {
    Ok,
    /// Ferrocore works, with a limit.
    Note,
    /// Ferrocore does not work.
    Missing,
}

#[derive(Serialize)]
struct Finding {
    name: &'static str,
    status: Status,
    detail: String,
}

/// `outcome` is what works, or else what is wrong and how much that matters.
fn finding(name: &'static str, outcome: Result<String, (Status, String)>) -> Finding {
    let (status, detail) = outcome.map_or_else(|problem| problem, |detail| (Status::Ok, detail));
    Finding { name, status, detail }
}

pub(crate) fn doctor(target: &Target, format: Format) -> Result<ExitCode> {
    target.no_session("doctor")?;
    let mut findings = vec![finding("kernel", kernel_version())];
    // Before a user namespace hides it.
    let group = Access::for_owner(0).group.map(|_| "its members may use core-daemon".into());
    findings.extend(features());
    for name in ["vnoded", "vcmd", "core-fabric"] {
        let found = programs::sibling(name).map(|path| path.display().to_string());
        findings.push(finding(name, found.map_err(|error| (Status::Missing, error.to_string()))));
    }
    let advice = format!("only root may use core-daemon; `groupadd {GROUP}` and add users to it");
    findings.push(finding("core group", group.ok_or((Status::Note, advice))));
    let about = target.daemon().and_then(|daemon| daemon.at("daemon").get::<About>());
    let about = about.map(|about| format!("version {}, pid {}", about.version, about.pid));
    findings.push(finding("core-daemon", about.map_err(|error| (Status::Note, error.to_string()))));
    findings.extend(limits());
    if format.json {
        output::json(&findings)?;
    } else {
        let line = |finding: &Finding| {
            let status = match finding.status {
                Status::Ok => console::style("ok").green(),
                Status::Note => console::style("note").yellow(),
                Status::Missing => console::style("missing").red(),
            };
            row![finding.name, status, finding.detail]
        };
        output::table(
            &[row!["WHAT", "STATUS", "DETAIL"]]
                .into_iter()
                .chain(findings.iter().map(line))
                .collect::<Vec<_>>(),
        );
    }
    crate::passed(findings.iter().all(|finding| finding.status != Status::Missing))
}

fn kernel_version() -> Result<String, (Status, String)> {
    let release =
        sysctl::get("kernel/osrelease").map_err(|error| (Status::Missing, error.to_string()))?;
    let version: Vec<u32> =
        release.split(|c: char| !c.is_ascii_digit()).map_while(|part| part.parse().ok()).collect();
    if version[..] >= OLDEST_KERNEL[..] {
        Ok(release)
    } else {
        Err((
            Status::Missing,
            format!("{release} is older than {}.{}", OLDEST_KERNEL[0], OLDEST_KERNEL[1]),
        ))
    }
}

/// Without root, it tries them as `corectl run` would have them, and stays in that user namespace.
fn features() -> Vec<Finding> {
    if !nix::unistd::geteuid().is_root()
        && let Err(error) = kernel::rootless::enter()
    {
        return vec![finding("namespaces", Err((Status::Note, error.to_string())))];
    }
    if let Err(error) = kernel::in_new_network(|| Ok(())) {
        let problem = (Status::Missing, format!("{error}; a container needs --privileged"));
        return vec![finding("namespaces", Err(problem))];
    }
    let features = [
        ("veth", Feature::Veth, "links", Status::Missing, "load the veth module"),
        ("bridge", Feature::Bridge, "switches", Status::Missing, "load the bridge module"),
        (
            "redirect",
            Feature::Redirect,
            "links between two nodes",
            Status::Missing,
            "load sch_ingress, cls_u32 and act_mirred",
        ),
        (
            "netem",
            Feature::Netem,
            "the kernel's link engine",
            Status::Note,
            "impaired links use the user-space engine",
        ),
        (
            "tap",
            Feature::Tap,
            "the user-space link engine",
            Status::Note,
            "impaired links need netem",
        ),
        (
            "ipv6",
            Feature::Ipv6,
            "IPv6 in nodes",
            Status::Note,
            "scenarios need `addressing: manual` and IPv4 alone",
        ),
        (
            "bridge VLANs",
            Feature::VlanBridge,
            "switches with VLANs",
            Status::Note,
            "switches with VLANs use the user-space engine, because the kernel lacks CONFIG_BRIDGE_VLAN_FILTERING",
        ),
        (
            "8021q",
            Feature::VlanDevice,
            "tagged subinterfaces",
            Status::Note,
            "subinterfaces are made of macvlans and BPF filters, which needs root",
        ),
        (
            "bonding",
            Feature::Bonding,
            "link aggregation",
            Status::Note,
            "links with `bond` are refused, because the kernel lacks the bonding module",
        ),
        (
            "multicast routing",
            Feature::MulticastRouting,
            "PIM routers",
            Status::Note,
            "PIM routers forward nothing, because the kernel lacks CONFIG_IP_MROUTE",
        ),
    ];
    let probe = |(name, feature, purpose, status, advice): (_, Feature, &str, _, &str)| {
        finding(
            name,
            feature
                .probe()
                .map(|()| purpose.into())
                .map_err(|error| (status, format!("{advice}: {error}"))),
        )
    };
    let controllers = [Controller::Cpu, Controller::Memory, Controller::Pids]
        .into_iter()
        .try_for_each(|own| own.base().map(drop));
    let controllers = controllers
        .map(|()| "nodes' limits".into())
        .map_err(|error| (Status::Note, error.to_string()));
    let first = finding("namespaces", Ok("nodes".into()));
    [first]
        .into_iter()
        .chain(features.map(probe))
        .chain([finding("cgroups", controllers)])
        .collect()
}

/// Limits that all namespaces share, and that large scenarios reach.
fn limits() -> Vec<Finding> {
    let files = kernel::limits::most_open_files();
    let mut findings =
        vec![finding("open files", Ok(format!("{files}; a node takes one, an impaired link two")))];
    let wanted = [
        (
            "ARP table",
            "net.ipv4.neigh.default.gc_thresh3",
            16_384,
            "about 32 hosts can all talk to each other",
        ),
        (
            "IPv6 neighbours",
            "net.ipv6.neigh.default.gc_thresh3",
            16_384,
            "about 32 hosts can all talk to each other",
        ),
        (
            "backlog",
            "net.core.netdev_max_backlog",
            4096,
            "a broadcast reaches at most that many ports",
        ),
    ];
    for (name, setting, least, effect) in wanted {
        // These can be read only in the host's own network namespace.
        let Some(value) = sysctl::get(&setting.replace('.', "/"))
            .ok()
            .and_then(|value| value.parse::<u64>().ok())
        else {
            continue;
        };
        let advice = format!("{value}: by default {effect}; for more, `sysctl {setting}={least}`");
        findings.push(finding(
            name,
            if value >= least { Ok(value.to_string()) } else { Err((Status::Note, advice)) },
        ));
    }
    findings
}
