//! `partition`, `heal`, `pause`, `resume` and `kill`.

use std::process::ExitCode;

use anyhow::Result;
use scenario::{NetworkPartition, NodeAction};

use crate::{
    arguments::{Format, Target},
    output::{self, say},
};

/// Adds `partition`, unless it names no node, and lists those that are in force.
pub(crate) fn partition(
    target: &Target,
    partition: NetworkPartition,
    format: Format,
) -> Result<ExitCode> {
    let route = target.session()?.at("partitions");
    if !partition.from.is_empty() {
        route.submit(&partition)?;
    }
    let all: Vec<NetworkPartition> = route.get()?;
    if format.json {
        return output::json(&all).map(|()| ExitCode::SUCCESS);
    }
    if all.is_empty() {
        say!("there is no partition");
    }
    for partition in all {
        say!("partition {partition}");
    }
    Ok(ExitCode::SUCCESS)
}

pub(crate) fn heal(target: &Target) -> Result<ExitCode> {
    target.session()?.at("partitions").delete()?;
    Ok(ExitCode::SUCCESS)
}

pub(crate) fn control_node(target: &Target, node: &str, action: NodeAction) -> Result<ExitCode> {
    target.session()?.at("nodes").at(node).at(action).command()?;
    Ok(ExitCode::SUCCESS)
}
