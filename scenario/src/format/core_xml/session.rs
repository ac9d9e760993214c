//! Session options, metadata, servers, the origin and hooks.

use super::{Element, Reader, attribute, child, items, values};
use crate::{Hook, Origin, Path, State, dialect};

impl Reader {
    pub(super) fn session(&mut self, root: Element) {
        let lists =
            |name| root.children().filter(move |list| list.has_tag_name(name)).flat_map(values);
        for (name, _, option) in lists("session_options") {
            let path = if name == "mtu" { Path::default() } else { Path::to("core_options") };
            self.place(path.join(name), option);
        }
        let options = lists("session_options").map(|(name, value, _)| (name, value));
        if let Err((name, error)) = dialect::set_session_options(&mut self.scenario, options) {
            let option = lists("session_options").find(|option| option.0 == name);
            self.error(option.map_or(root, |option| option.2), error.message, error.hint);
        }
        child(root, "session_options").inspect(|list| self.place(Path::to("control"), *list));
        self.scenario.metadata =
            lists("session_metadata").map(|(key, value, _)| (key.into(), value.into())).collect();
        let server = |server| {
            Some((attribute(server, "name")?.into(), attribute(server, "address")?.into()))
        };
        self.scenario.servers = items(root, "servers").filter_map(server).collect();
        self.scenario.origin = child(root, "session_origin").map(|origin| self.origin(origin));
        for hook in items(root, "session_hooks") {
            self.hook(hook);
        }
    }

    fn origin(&mut self, origin: Element) -> Origin {
        self.place(Path::to("origin"), origin);
        let [latitude, longitude, altitude, scale] =
            ["lat", "lon", "alt", "scale"].map(|name| self.coordinate(origin, name).unwrap_or(0.0));
        // CORE leaves out a scale of 1.
        let scale = if scale == 0.0 { 1.0 } else { scale };
        let position = self.position(origin).unwrap_or_default();
        Origin { latitude, longitude, altitude, scale, position }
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
