//! The rules for a node's faults and saved work.

use std::path::Component;

use super::Rules;
use crate::{Node, Path, SavedFile};

/// The kernel takes no longer argument for a command.
const MAX_FAULT_BYTES: usize = 100_000;

impl Rules<'_> {
    pub(super) fn faults_and_saved_work(&mut self, path: &Path, node: &Node) {
        let given = [("faults", !node.faults.is_empty()), ("saved", node.saved.is_some())];
        for (key, _) in given.into_iter().filter(|(_, is_given)| *is_given) {
            if !node.kind.runs_programs() || node.physical {
                let kind = if node.physical { "physical node" } else { node.kind.word() };
                self.error(path.join(key), format!("a {kind} has no `{key}`"), "remove it");
            }
        }
        for (index, fault) in node.faults.iter().enumerate() {
            if fault.trim().is_empty() || fault.contains('\0') || fault.len() > MAX_FAULT_BYTES {
                let hint = format!("write a shell command of up to {MAX_FAULT_BYTES} bytes");
                self.error(path.join("faults").join(index), "the fault is not usable", hint);
            }
        }
        let has_own_root = node.own_files || node.kind.is_container();
        for (name, file) in node.saved.iter().flat_map(|saved| &saved.files) {
            if let Some((why, hint)) = flaw(name, file, has_own_root) {
                let place = path.join("saved").join("files").join(name.as_str());
                self.error(place, format!("the saved file {name:.200?} {why}"), hint);
            }
        }
    }
}

fn flaw(name: &str, file: &SavedFile, has_own_root: bool) -> Option<(&'static str, &'static str)> {
    let path = std::path::Path::new(name);
    let is_plain = |step| matches!(step, Component::RootDir | Component::Normal(_));
    let is_regular = file.text.is_some() || file.base64.is_some();
    let kinds = [file.text.is_some(), file.base64.is_some(), file.link.is_some(), file.removed];
    Some(if path.file_name().is_none() || !path.components().all(is_plain) || name.contains('\0') {
        ("has a path that is not usable", "write it without `.` and `..`")
    } else if kinds.into_iter().filter(|is_given| *is_given).count() != 1 {
        ("does not say what it is", "give one of `text`, `base64`, `link` and `removed`")
    } else if is_regular && file.bytes().is_none() {
        ("is not in Base64", "write it as `base64 -w0` does")
    } else if !is_regular && (file.mode.is_some() || file.owner.is_some()) {
        ("has no contents, so it has no `mode` or `owner`", "remove them")
    } else if file.mode_bits().is_none() {
        ("has a mode that is not usable", "write nine letters, such as rwxr-xr-x")
    } else if file.removed && !has_own_root {
        ("cannot be removed from a node that shares the host's files", "give the node `own_files`")
    } else {
        return None;
    })
}
