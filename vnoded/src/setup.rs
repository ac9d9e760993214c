//! The files that a node has beyond the usual ones, and who runs its commands where.

use std::{ffi::OsString, path::PathBuf};

use lexopt::ValueExt;

/// What a node's root file system starts as.
#[derive(Debug, Default, PartialEq, Eq)]
pub enum Root {
    /// It is the host's.
    #[default]
    Shared,
    /// The host's, with the node's changes kept apart.
    Own,
    /// The files in this folder, likewise. The node holds a shared lock on the folder.
    Image(PathBuf),
}

/// A file or folder of the host's, and its place in a node.
#[derive(Debug)]
pub struct Placed {
    /// A path on the host with no symbolic link in it.
    pub source: PathBuf,
    /// The path in the node.
    pub path: PathBuf,
    /// For a bind: the node cannot change it.
    pub is_read_only: bool,
}

/// How a node differs from one that has the host's files and runs its commands as root.
#[derive(Debug, Default)]
pub struct Setup {
    /// Its root file system.
    pub root: Root,
    /// What is copied over a root of its own, on its first start.
    pub copies: Vec<Placed>,
    /// What it sees of the host's.
    pub binds: Vec<Placed>,
    /// Who users' commands run as.
    pub user: Option<String>,
    /// Where they run.
    pub workdir: Option<PathBuf>,
}

impl Setup {
    /// The file in a node's folder which says that its own root has had its first start.
    pub const STARTED_BEFORE: &str = "root/started";

    pub(crate) fn arguments(&self) -> Vec<OsString> {
        let mut argv = match &self.root {
            Root::Shared => vec![],
            Root::Own => vec!["--own-files".into()],
            Root::Image(folder) => vec!["--image".into(), folder.into()],
        };
        argv.extend(self.user.iter().flat_map(|user| ["--user".into(), user.into()]));
        argv.extend(self.workdir.iter().flat_map(|dir| ["--workdir".into(), dir.into()]));
        let copies = self.copies.iter().map(|copy| ("--copy", copy));
        let option = |bind: &Placed| if bind.is_read_only { "--bind-read-only" } else { "--bind" };
        for (option, own) in copies.chain(self.binds.iter().map(|bind| (option(bind), bind))) {
            argv.extend([option.into(), own.source.clone().into(), own.path.clone().into()]);
        }
        argv
    }

    /// Reads one of the options that [`Setup::arguments`] writes.
    pub(crate) fn read(
        &mut self,
        option: &str,
        parser: &mut lexopt::Parser,
    ) -> Result<(), lexopt::Error> {
        match option {
            "own-files" => self.root = Root::Own,
            "image" => self.root = Root::Image(parser.value()?.into()),
            "user" => self.user = Some(parser.value()?.string()?),
            "workdir" => self.workdir = Some(parser.value()?.into()),
            "copy" | "bind" | "bind-read-only" => {
                let list = if option == "copy" { &mut self.copies } else { &mut self.binds };
                list.push(Placed {
                    source: parser.value()?.into(),
                    path: parser.value()?.into(),
                    is_read_only: option == "bind-read-only",
                });
            }
            _ => return Err(lexopt::Error::UnexpectedOption(format!("--{option}"))),
        }
        Ok(())
    }
}
