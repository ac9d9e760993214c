//! The facts about a session that its resources share: those that last as long as it does, and those of one run.

use std::{
    collections::BTreeMap,
    ffi::OsString,
    path::PathBuf,
    sync::{Arc, Mutex},
};

use host::UndoLog;
use kernel::{Cancel, access::Access, lock, mark::Mark};
use scenario::Network;
use services::TemplateContext;

use crate::{journal::Journal, node_quota::NodeQuota};

/// These describe the daemon's own surroundings, or a session that it was started from.
const NOT_INHERITED: [&str; 8] = [
    "CORE_SOCKET",
    "NODE_NAME",
    "NODE_NUMBER",
    "SESSION_STATE",
    "PWD",
    "OLDPWD",
    "NOTIFY_SOCKET",
    "STATE_DIRECTORY",
];

/// What a session is, for as long as it exists.
pub(crate) struct SessionContext {
    pub id: u32,
    /// Its folder.
    pub dir: PathBuf,
    /// The file that its scenario came from.
    pub file: Mutex<Option<PathBuf>>,
    pub access: Access,
    /// Its owner's login name.
    pub owner: String,
    /// The control socket of the daemon that has it.
    pub socket: PathBuf,
    /// The next daemon adopts it.
    pub is_inherited: bool,
    /// What its services' templates know of it.
    pub template_context: TemplateContext,
    /// Shared with the daemon's other sessions.
    pub node_quota: NodeQuota,
}

impl SessionContext {
    /// CORE's short form of the number.
    pub(crate) fn short_id(&self) -> String {
        format!("{:x}", (self.id >> 8) ^ (self.id & 0xff))
    }

    /// The name of its scenario, or else of its file.
    pub(crate) fn name(&self, network: &Network) -> String {
        let of_file =
            || Some(lock(&self.file).as_ref()?.file_name()?.to_string_lossy().into_owned());
        network.scenario().name.clone().or_else(of_file).unwrap_or_default()
    }

    /// The environment of its nodes and hooks: the daemon's own, with CORE's session variables.
    pub(crate) fn environment(&self, name: &str) -> Vec<(OsString, OsString)> {
        let mut env: BTreeMap<OsString, OsString> = std::env::vars_os().collect();
        env.retain(|key, _| NOT_INHERITED.iter().all(|foreign| key != foreign));
        for (key, usual) in [("HOME", "/root"), ("TERM", "xterm")] {
            env.entry(key.into()).or_insert(usual.into());
        }
        let own: [(&str, OsString); 7] = [
            ("PATH", kernel::programs::search_path()),
            ("SESSION", self.id.to_string().into()),
            ("SESSION_SHORT", self.short_id().into()),
            ("SESSION_DIR", self.dir.clone().into()),
            ("SESSION_NAME", name.into()),
            ("SESSION_FILENAME", lock(&self.file).clone().unwrap_or_default().into()),
            ("SESSION_USER", self.owner.clone().into()),
        ];
        env.extend(own.map(|(key, value)| (key.into(), value)));
        env.into_iter().collect()
    }
}

/// What the processes of one run are given, and where that run keeps its records.
pub(crate) struct RunContext {
    pub session: Arc<SessionContext>,
    /// Ferrocore's own part of the session's folder.
    pub private: PathBuf,
    pub env: Vec<(OsString, OsString)>,
    pub mark: Mark,
    pub undo_log: Arc<UndoLog>,
    pub journal: Arc<Journal>,
    /// Set by a forced stop. It ends every wait.
    pub hurry: Cancel,
    /// Tells the session's users of something that no reply reports.
    pub alert: Arc<dyn Fn(String) + Send + Sync>,
    /// Has the session's thread look at the interfaces that have changed inside nodes.
    pub interfaces_changed: Arc<dyn Fn() + Send + Sync>,
}
