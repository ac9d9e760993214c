//! `exec` and `shell`.

use std::{ffi::OsString, process::ExitCode};

use anyhow::{Result, anyhow};
use api::{NodeState, NodeView};
use vcmd::{Mode, RunAs};

use crate::{Usage, arguments::Target};

pub(crate) fn exec(
    target: &Target,
    name: &str,
    as_root: bool,
    command: &[OsString],
) -> Result<ExitCode> {
    // The client and its thread are gone by the end of this line, as `attach` needs.
    let node: NodeView = target.session()?.at("nodes").at(name).get()?;
    if !node.kind.runs_programs() {
        return Err(Usage(format!("{name} is a {}, which runs nothing", node.kind)).into());
    }
    match node.state {
        Some(NodeState::Paused) => return Err(runtime::Error::NodePaused(name.into()).into()),
        Some(NodeState::Killed) => return Err(runtime::Error::NodeKilled(name.into()).into()),
        _ => {}
    }
    let channel = node.channel.ok_or_else(|| match node.server {
        Some(server) => anyhow!("{name} is not running, or its machine {server} is lost"),
        None => anyhow!("{name} is not running"),
    })?;
    let user = if as_root { RunAs::Root } else { RunAs::ImageUser };
    Ok(vcmd::exit_code(vcmd::attach(user, &channel, command, Mode::detect())?).into())
}

pub(crate) fn shell(target: &Target, name: &str, as_root: bool) -> Result<ExitCode> {
    // The channel carries no environment, and the node's TERM is the daemon's.
    let term = std::env::var("TERM").ok().map(|term| ["env".into(), format!("TERM={term}").into()]);
    let command: Vec<OsString> =
        term.into_iter().flatten().chain(kernel::programs::shell()).collect();
    exec(target, name, as_root, &command)
}
