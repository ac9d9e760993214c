//! Session options, metadata, servers, the origin and hooks.

use scenario::{Hook, Origin, Path, State, core_compat};

use super::{Element, Importer, PASSED_OVER, drawings, values};

impl Importer {
    pub(super) fn session(&mut self, root: Element) {
        let lists = |name| root.all(name).flat_map(values);
        for (name, value, option) in lists("session_options") {
            if name.starts_with("controlnet")
                && value.contains(':')
                && value.contains('/')
                && value.split_whitespace().count() > 1
            {
                let message = format!("only the first subnet of `{name}` is used");
                self.warn(
                    option,
                    message,
                    "a session runs on one machine. The list is kept in `metadata`",
                );
                self.scenario.metadata.insert(name.into(), value.into());
            }
            let path = if name == "mtu" { Path::default() } else { Path::to("core_options") };
            self.place(path.join(name), option);
        }
        let mut options: Vec<_> = lists("session_options").filter(|own| own.1 != "None").collect();
        while let Err((name, why)) = core_compat::set_session_options(
            &mut self.scenario,
            options.iter().map(|own| (own.0, own.1)),
        ) {
            let Some(&(.., option)) = options.iter().find(|own| own.0 == name) else { break };
            self.pass_over(option, why);
            options.retain(|own| own.0 != name);
        }
        if let Some(list) = root.child("session_options") {
            self.place(Path::to("control"), list);
        }
        let metadata = lists("session_metadata").map(|(key, value, _)| (key.into(), value.into()));
        self.scenario.metadata.extend(metadata);
        drawings::modernise(&mut self.scenario.metadata);
        let server =
            |server: Element| Some((server.get("name")?.into(), server.get("address")?.into()));
        self.scenario.servers = root.items("servers").filter_map(server).collect();
        self.scenario.origin = root.child("session_origin").map(|origin| self.origin(origin));
        for hook in root.items("session_hooks") {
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
        let number = hook.get("state").unwrap_or_default();
        let Some(state) = number.parse().ok().and_then(State::from_number) else {
            return self.warn(
                hook,
                format!("this hook is for state `{number}`, and states are 1 to 6"),
                PASSED_OVER,
            );
        };
        self.place(Path::to("hooks").join(self.scenario.hooks.len()), hook);
        self.scenario.hooks.push(Hook {
            state,
            name: hook.get("name").map(Into::into),
            script: hook.body.clone(),
            timeout: None,
        });
    }
}
