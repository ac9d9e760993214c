//! Changes to a node's services. Up to CORE 9.0 they are files and commands, and later settings and
//! Mako templates; the lists have the same tag, so each is known by what it holds.

use indexmap::IndexMap;

use super::{Element, Reader, attribute, child, items, text};
use crate::{Overrides, Path, Setting, Validation};

impl Reader {
    pub(super) fn service_changes(&mut self, root: Element) {
        for custom in
            items(root, "service_configurations").chain(items(root, "configservice_configurations"))
        {
            let (Some(service), Some(id)) =
                (self.required::<String>(custom, "name"), self.required::<u32>(custom, "node"))
            else {
                continue;
            };
            let Some(Some(node)) = self.names.get(&id).cloned() else {
                self.warn(
                    custom,
                    format!("these changes to {service} are for node {id}, which is not there"),
                    "remove them",
                );
                continue;
            };
            self.place(Path::node(&node).join("configure").join(&service), custom);
            self.scenario.nodes[&node].configure.insert(service, overrides(custom));
        }
    }
}

fn overrides(custom: Element) -> Overrides {
    let named = |list| -> IndexMap<String, String> {
        items(custom, list)
            .filter_map(|item| Some((attribute(item, "name")?.into(), text(item))))
            .collect()
    };
    let commands = |list| {
        child(custom, list)
            .map(|_| items(custom, list).map(text).filter(|line| !line.trim().is_empty()).collect())
    };
    let setting = |item: Element| {
        Some((attribute(item, "key")?.into(), Setting(item.attribute("value")?.into())))
    };
    let startup: Option<Vec<String>> = commands("startups");
    let mut overrides = Overrides {
        settings: items(custom, "configs").filter_map(setting).collect(),

        directories: items(custom, "directories")
            .map(|directory| text(directory).trim().into())
            .collect(),
        // The releases that saved commands did not wait for them.
        validation: startup.is_some().then_some(Validation::NonBlocking),
        startup,
        validate: commands("validates"),
        shutdown: commands("shutdowns"),
        ..Overrides::default()
    };
    overrides.set_core_templates(named("templates"));
    overrides.files.extend(named("files"));
    overrides
}
