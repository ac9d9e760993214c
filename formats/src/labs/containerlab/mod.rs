//! containerlab's topology files.

mod files;
mod links;
mod management;
mod nodes;
mod tree;

use scenario::{Path, Problem};

use self::{management::Management, tree::Tree};
use super::{Folder, Lab, draft::Draft};
use crate::reader::{Finding, Reader, Reading, Source};

/// The MTU of a link that gives none.
const USUAL_MTU: u32 = 9500;

/// The reader of `*.clab.yml`.
pub(crate) struct Containerlab<'a>(pub &'a Lab<'a>);

impl Reader for Containerlab<'_> {
    fn source(&self) -> Source {
        Source::Lab
    }

    fn recognises(&self, text: &str) -> bool {
        let has = |key| {
            let mut rests = text
                .lines()
                .filter_map(|line| line.trim_start_matches(['"', '\'']).strip_prefix(key));
            rests.any(|rest| rest.trim_start_matches(['"', '\'', ' ']).starts_with(':'))
        };
        has("topology") && !has("version")
    }

    fn read(&self, text: &str) -> Result<Reading, Vec<Finding>> {
        if let Some(at) = ["{{-", "{{ range", "{{range", "{{ if", "{{ $", "{{ ."]
            .iter()
            .filter_map(|mark| text.find(mark))
            .min()
            && Tree::parse(text, false).is_err()
        {
            let hint = "give the file that containerlab renders from it";
            return Err(vec![(
                Problem::error(Path::default(), "the file is a Go template", hint),
                Some(at),
            )]);
        }
        // An uploaded file must not read the daemon's environment.
        let is_local = matches!(self.0.folder, Folder::OnDisk(_));
        let tree = Tree::parse(text, is_local).map_err(|finding| vec![finding])?;
        let (root, mut draft) = (tree.root(), Draft::new());
        let unused = [
            ("settings", "no certificates are made"),
            ("debug", "it is for containerlab's own log"),
        ];
        // The prefix is only for the names of containers.
        root.check_keys(&["name", "prefix", "mgmt", "topology"], &unused, &mut draft);
        let topology = root.get("topology");
        topology.check_keys(&["defaults", "kinds", "groups", "nodes", "links"], &[], &mut draft);
        draft.scenario.name = root.get("name").text();
        draft.scenario.mtu = Some(USUAL_MTU);
        let mut management = Management::new(&root.get("mgmt"), &mut draft);
        nodes::add_all(&topology, self.0, &mut management, &mut draft);
        links::add_all(&topology.get("links"), &mut management, &mut draft);
        // Before the management network, which would pull all nodes together.
        draft.lay_out();
        management.add_to(&mut draft, self.0.programs);
        tree.report(&mut draft);
        draft.finish()
    }
}
