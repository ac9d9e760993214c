//! What a node's `binds` and `volumes` give it.

use std::path::Path;

use scenario::{Bind, FileCopy, Volume};

use super::tree::Item;
use crate::labs::{Lab, Programs, draft::Draft, machine::Machine};

/// A folder that is bound below one of these is copied, since daemons take over the files there.
const COPIED: [&str; 7] = [
    "/etc",
    "/root/.ssh",
    "/var/cache/bind",
    "/var/lib/bind",
    "/var/lib/dhcp",
    "/var/lib/frr",
    "/var/www",
];

/// One of `binds` or `volumes`.
pub(super) struct Mount<'a> {
    source: String,
    pub path: String,
    read_only: bool,
    item: Item<'a>,
}

impl<'a> Mount<'a> {
    /// Reads `text`, which is `item` with its variables put in.
    pub(super) fn new(text: &str, item: Item<'a>) -> Option<Self> {
        let mut parts = text.split(':');
        let (source, path) = (parts.next()?.to_owned(), parts.next());
        let path = path.map_or(source.as_str(), |path| path.trim_end_matches('/')).to_owned();
        if !path.starts_with('/') || path.split('/').any(|step| step == "..") {
            return item.reject("SOURCE:PATH, with an absolute path below /");
        }
        let read_only = parts.next().is_some_and(|modes| modes.split(',').any(|mode| mode == "ro"));
        Some(Self { source, path, read_only, item })
    }

    pub(super) fn bind(self, name: &str, machine: &mut Machine, lab: &Lab, draft: &mut Draft) {
        let Self { mut source, path, read_only, item } = self;
        if source == path {
            // With no source, it is a volume that starts as the node's own files are.
            if !item.text().is_some_and(|text| text.contains(':')) {
                return;
            }
        } else if let (Some(rest), Some(home)) = (source.strip_prefix("~/"), std::env::home_dir()) {
            source = home.join(rest).to_string_lossy().into();
        }
        if !lab.folder.has(&source) {
            let message = format!("{name} binds {source}, which is not there");
            return draft.leave_out(
                item.at(),
                message,
                "a path starts at the folder of the lab's file",
            );
        }
        let is_folder = lab.folder.is_folder(&source);
        if !is_folder && path.ends_with(".sh") {
            machine.scripts.extend(lab.folder.text(&source).map(|text| text + "\n"));
        }
        // The service LabSystem replaces much of /etc, so on the host's programs LabStartup puts the files in place.
        let place = if lab.programs == Programs::OfHost {
            format!("hostlab/{name}{path}")
        } else {
            path.clone()
        };
        let Some(on_disk) = lab.folder.on_disk(&source) else {
            return machine.carry(&place, lab.folder.uploaded(&source));
        };
        let is_configuration =
            is_folder && COPIED.iter().any(|start| Path::new(&path).starts_with(start));
        if on_disk.is_file() || is_configuration {
            // A link would be copied as one, and lead nowhere in the node.
            let source = on_disk.canonicalize().unwrap_or(on_disk);
            machine.node.copy.push(FileCopy { source, path: Path::new("/").join(place) });
        } else {
            machine.node.binds.push(Bind { source: on_disk, path: path.into(), read_only });
        }
    }

    pub(super) fn volume(self, machine: &mut Machine, lab: &Lab, draft: &mut Draft) {
        if self.source == self.path {
            return;
        }
        if lab.programs == Programs::OfHost {
            let message = format!("the volume {} is not used", self.source);
            return draft.warn(
                self.item.at(),
                message,
                "volumes belong to a container engine; bind a folder",
            );
        }
        if self.read_only {
            draft.warn(
                self.item.at(),
                format!("the volume {} is writable", self.source),
                "bind a folder",
            );
        }
        machine.node.volumes.push(Volume {
            name: self.source,
            path: self.path.into(),
            unique: false,
            delete: false,
        });
    }
}
