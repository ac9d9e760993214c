//! Session options, the origin and hooks.

use super::{Element, Reader, attribute, child, is_on, items};
use crate::{Control, Hook, Origin, Path, State};

impl Reader {
    pub(super) fn session(&mut self, root: Element) {
        self.scenario.offload = Some(false);
        for option in items(root, "session_options") {
            self.option(option);
        }
        let options = || items(root, "session_options");
        let named = |name: &str| options().find(|option| attribute(*option, "name") == Some(name));
        match Control::from_core_options(|name| attribute(named(name)?, "value")) {
            Ok(control) => self.scenario.control = control,
            Err((name, error)) => {
                self.error(named(&name).unwrap_or(root), error.message, error.hint)
            }
        }
        child(root, "session_options").inspect(|list| self.place(Path::to("control"), *list));
        self.scenario.origin = child(root, "session_origin").map(|origin| self.origin(origin));
        for hook in items(root, "session_hooks") {
            self.hook(hook);
        }
    }

    fn origin(&mut self, origin: Element) -> Origin {
        self.place(Path::to("origin"), origin);
        let [latitude, longitude, altitude, scale] =
            ["lat", "lon", "alt", "scale"].map(|name| self.number(origin, name).unwrap_or(0.0));
        // CORE leaves out a scale of 1.
        let scale = if scale == 0.0 { 1.0 } else { scale };
        let position = self.position(origin).unwrap_or_default();
        Origin { latitude, longitude, altitude, scale, position }
    }

    fn option(&mut self, option: Element) {
        let (Some(name), Some(value)) = (attribute(option, "name"), attribute(option, "value"))
        else {
            return;
        };
        let is_on = is_on(value);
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
            "enablerj45" if !is_on => {
                self.warn(option, "`enablerj45` is not applied", "rj45 nodes are always connected");
            }
            // The rest configure control networks, EMANE or SDT3D, which are read or reported elsewhere.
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
            script: super::text(hook),
            timeout: None,
        });
    }
}
