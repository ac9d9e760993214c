//! Session options and hooks.

use super::{Element, Reader, attribute, items};
use crate::{Hook, Path, State};

impl Reader {
    pub(super) fn session(&mut self, root: Element) {
        self.scenario.offload = Some(false);
        for option in items(root, "session_options") {
            self.option(option);
        }
        for hook in items(root, "session_hooks") {
            self.hook(hook);
        }
        for list in ["service_configurations", "configservice_configurations"] {
            for custom in items(root, list).filter(|custom| has_content(*custom)) {
                let name = attribute(custom, "name").unwrap_or_default();
                let message = format!("the changes to service {name} are not applied");
                self.warn(custom, message, "services run with their standard files and commands");
            }
        }
    }

    fn option(&mut self, option: Element) {
        let (Some(name), Some(value)) = (attribute(option, "name"), attribute(option, "value"))
        else {
            return;
        };
        let is_on = !["0", "false"].iter().any(|off| value.eq_ignore_ascii_case(off));
        match name {
            "checksums" => self.scenario.offload = Some(is_on),
            "preservedir" => self.scenario.preserve_dir = is_on,
            "mtu" => {
                self.scenario.mtu = self.number(option, "value").filter(|&mtu| mtu != 0);
                self.place(Path::to("mtu"), option);
            }
            "ovs" if is_on => {
                self.warn(option, "`ovs` is not applied", "switches are Linux bridges");
            }
            "enablesdt" if is_on => {
                self.warn(option, "`enablesdt` is not applied", "Ferrocore has no SDT3D output");
            }
            _ if name.starts_with("controlnet") => {
                let message = format!("`{name}` is not applied");
                self.warn(option, message, "there is no control network: reach nodes with vcmd");
            }
            // The rest configure EMANE, SDT3D or rj45 nodes, each of which is reported where used.
            _ => {}
        }
    }

    fn hook(&mut self, hook: Element) {
        let Some(number) = self.required(hook, "state") else { return };
        let Some(state) = State::from_number(number) else {
            return self.error(hook, format!("there is no state {number}"), "states are 1 to 6");
        };
        self.place(Path::to("hooks").join(self.scenario.hooks.len()), hook);
        self.scenario.hooks.push(Hook {
            state,
            name: attribute(hook, "name").map(Into::into),
            script: hook
                .children()
                .filter(Element::is_text)
                .filter_map(|part| part.text())
                .collect(),
            timeout: None,
        });
    }
}

/// Whether a service's block sets anything.
fn has_content(custom: Element) -> bool {
    custom.children().any(|part| part.children().any(|item| item.is_element()))
}
