//! The running configuration of a node's FRR, which is saved as the one that it starts from.

use kernel::Result;
use scenario::{SavedFile, SavedWork};

use super::{findings::Findings, shell};
use crate::executor::Node;

const VTYSH: &str = "VTYSH_HISTFILE=/dev/null vtysh";
pub(super) const CONFIG: &str = "/etc/frr/frr.conf";
/// What the scenario gave. With it, the zebra service can tell later that the scenario has changed.
const GIVEN: &str = "/etc/frr/scenario.conf";

pub(super) fn find(node: &Node, findings: &mut Findings) -> Result<()> {
    if is_running(node, "quagga") {
        findings.unsaved.push("what Quagga has not been told to `write`".into());
    }
    if !is_running(node, "frr") {
        return Ok(());
    }
    let script = format!("{VTYSH} -c 'show running-config'");
    let shown = match shell::run(node, &script, "ask FRR") {
        Ok(shown) => shown,
        Err(error) => {
            findings.unsaved.push(format!("FRR's running configuration ({error})"));
            return Ok(());
        }
    };
    let config = shown.split_once("Current configuration:\n").map_or(&*shown, |(_, rest)| rest);
    let mut add = |path: &str, bytes| {
        findings.work.files.insert(path.into(), SavedFile::of(bytes, 0o644, [0, 0]))
    };
    add(CONFIG, config.into());
    node.read_file(GIVEN.as_ref()).into_iter().for_each(|given| drop(add(GIVEN, given)));
    Ok(())
}

/// Adds the saved configuration to that of an FRR which has been started from another, or changed since.
pub(super) fn merge_saved(node: &Node, saved: &SavedWork) -> Result<()> {
    if saved.files.contains_key(CONFIG) && is_running(node, "frr") {
        shell::run(node, &format!("{VTYSH} -f {CONFIG}"), "give FRR its saved configuration")?;
    }
    Ok(())
}

fn is_running(node: &Node, suite: &str) -> bool {
    node.folder().join(format!("var.run/{suite}/zebra.vty")).exists()
}
