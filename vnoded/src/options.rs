//! What the `vnoded` command has been asked for.

use std::path::PathBuf;

use crate::Setup;

#[derive(Default)]
pub(crate) struct Options {
    pub channel: PathBuf,
    pub pid_file: Option<PathBuf>,
    pub hostname: Option<String>,
    pub no_namespaces: bool,
    pub verbose: bool,
    /// With `init`, what [`crate::Private::InFolder`] becomes.
    pub in_folder: bool,
    /// Only with `init`, as [`crate::Launch`] was given them.
    pub setup: Setup,
    pub record: Option<PathBuf>,
    pub log: Option<PathBuf>,
    pub dir: Option<PathBuf>,
    /// This process is the node, started by [`crate::Launch`].
    pub init: bool,
}
