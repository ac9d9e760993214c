//! The running configuration of a node's FRR, which is saved as the one that it starts from.

use std::{io::Read, path::Path};

use kernel::Result;
use scenario::SavedFile;

use super::{findings::Findings, shell};
use crate::executor::Node;

const CONFIG: &str = "/etc/frr/frr.conf";
/// What the scenario gave. With it, the zebra service can tell later that the scenario has changed.
const GIVEN: &str = "/etc/frr/scenario.conf";

pub(super) fn find(node: &Node, findings: &mut Findings) -> Result<()> {
    let run = node.folder().join("var.run");
    if run.join("quagga/zebra.vty").exists() {
        findings.unsaved.push("what Quagga has not been told to `write`".into());
    }
    if !run.join("frr/zebra.vty").exists() {
        return Ok(());
    }
    let script = "VTYSH_HISTFILE=/dev/null vtysh -c 'show running-config'";
    let shown = match shell::run(node, script, "ask FRR") {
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
    let mut given = Vec::new();
    if node
        .process
        .open_file(Path::new(GIVEN))
        .and_then(|mut file| file.read_to_end(&mut given))
        .is_ok()
    {
        add(GIVEN, given);
    }
    Ok(())
}
