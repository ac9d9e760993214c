//! The processes of a workspace, by the namespace that each is in.

use std::{collections::HashMap, fs, path::PathBuf};

use kernel::Process;

/// The processes and threads that share a namespace of one `kind`.
pub(super) struct Members {
    kind: &'static str,
    namespace: PathBuf,
    /// In rising order.
    pub ids: Vec<u32>,
}

fn namespace_of(id: u32, kind: &str) -> Option<PathBuf> {
    fs::read_link(format!("/proc/{id}/ns/{kind}")).ok()
}

impl Members {
    /// Sorts `ids` by their namespaces. Ours is left out: a workspace's first process is there for a moment.
    pub(super) fn of_each(mut ids: Vec<u32>, kind: &'static str) -> Vec<Self> {
        ids.sort_unstable();
        let mut found = HashMap::<_, Vec<_>>::new();
        for id in ids {
            if let Some(namespace) = namespace_of(id, kind) {
                found.entry(namespace).or_default().push(id);
            }
        }
        found.remove(&namespace_of(std::process::id(), kind).unwrap_or_default());
        found.into_iter().map(|(namespace, ids)| Self { kind, namespace, ids }).collect()
    }

    /// Those that are processes. An id that has gone to another process since it was listed is left out.
    pub(super) fn processes(&self) -> impl Iterator<Item = Process> {
        let processes = self.ids.iter().filter_map(|id| Process::open(*id).ok());
        processes.filter(|own| namespace_of(own.pid(), self.kind).as_ref() == Some(&self.namespace))
    }

    /// The one that is the first process of a PID namespace.
    pub(super) fn init(&self) -> Option<Process> {
        self.processes().find(|process| process.is_init().unwrap_or(false))
    }
}

/// The name of the node whose first process is `process`. The user has chosen it, so it is made fit for a log.
pub(super) fn node_of(process: &Process) -> Option<String> {
    let arguments = process.arguments().ok()?;
    let name = arguments.iter().skip_while(|own| *own != "--hostname").nth(1)?;
    Some(format!("{:.64}", name.to_string_lossy().escape_default().to_string()))
}
