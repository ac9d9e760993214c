//! The settings of radio and EMANE networks, and their mobility scripts.

use scenario::{EmaneSettings, Mobility, NodeId, NodeType, Path, Setting, ValueError, core_compat};

use super::{Element, Importer, PASSED_OVER, values};

const EMANE_GLOBALS: &str = "emane_global_configuration";

impl Importer {
    pub(super) fn radios(&mut self, root: Element) {
        for network in root.items("networks") {
            let name = self.named(network, "id", &[NodeType::Wireless]);
            if let Some((name, settings)) = name.zip(network.child("wireless")) {
                self.radio_settings(&name, settings);
            }
        }
        for settings in root.items("mobility_configurations") {
            let kinds = [NodeType::Wlan, NodeType::Wireless, NodeType::Emane];
            let Some(name) = self.named(settings, "node", &kinds) else {
                self.orphan(settings, "a radio network");
                continue;
            };
            match settings.get("model").unwrap_or_default() {
                "basic_range" if self.scenario.nodes[&name].kind == NodeType::Wlan => {
                    self.radio_settings(&name, settings);
                }
                "ns2script" => self.script(&name, settings),
                other => {
                    let message = format!("the model `{other}` is not applied to {name}");
                    self.warn(settings, message, "a wlan has basic_range and ns2script");
                    settings.dismiss();
                }
            }
        }
    }

    fn orphan(&mut self, settings: Element, wanted: &str) {
        let node = settings.get("node").unwrap_or_default();
        self.warn(
            settings,
            format!("these settings are for node {node}, which is not {wanted}"),
            PASSED_OVER,
        );
        settings.dismiss();
    }

    /// The name of the node whose number is in the attribute `key`, if it is one of `kinds`.
    fn named(&self, element: Element, key: &str, kinds: &[NodeType]) -> Option<String> {
        let name = self.names.get(&element.get(key)?.parse().ok()?)?.clone()?;
        kinds.contains(&self.scenario.nodes[&name].kind).then_some(name)
    }

    fn radio_settings(&mut self, name: &str, settings: Element) {
        for (key, value, item) in values(settings) {
            let outcome = core_compat::set_radio(&mut self.scenario.nodes[name], key, value);
            self.report(item, key, outcome);
        }
    }

    fn script(&mut self, network: &str, settings: Element) {
        let mut mobility = Mobility::of_network(network);
        for (key, value, item) in values(settings) {
            let name_of = |id: NodeId| self.names.get(&id.0).cloned().flatten();
            let outcome = core_compat::set_mobility(&mut mobility, (key, value), name_of);
            self.report(item, key, outcome);
        }
        // CORE's GUI saves the form even when nobody has filled it in.
        if mobility != Mobility::of_network(network) {
            self.place(Path::to("mobility").join(self.scenario.mobility.len()), settings);
            self.scenario.mobility.push(mobility);
        }
    }

    fn report(&mut self, item: Element, key: &str, outcome: Result<bool, ValueError>) {
        match outcome {
            Ok(true) => {}
            Ok(false) => {
                self.warn(item, format!("`{key}` is not applied"), "nor does CORE know it")
            }
            Err(error) => self.pass_over(item, error),
        }
    }

    /// CORE 9 has no place for the settings that all EMANE networks once shared, so they become metadata.
    fn emane_globals<'a>(&mut self, lists: impl Iterator<Item = Element<'a>>) {
        let settings = lists.flat_map(|list| list.those(|_| true)).flat_map(values);
        let all: serde_json::Map<_, _> =
            settings.map(|(key, value, _)| (key.into(), value.into())).collect();
        if !all.is_empty() {
            self.scenario
                .metadata
                .insert(EMANE_GLOBALS.into(), serde_json::Value::from(all).to_string());
        }
    }

    pub(super) fn emane(&mut self, root: Element) {
        let is_global =
            |settings: &Element| settings.get("model") == Some("emane") && self.is_foreign;
        let (global, own): (Vec<_>, Vec<_>) =
            root.items("emane_configurations").partition(is_global);
        self.emane_globals(root.all(EMANE_GLOBALS).chain(global));
        for settings in own {
            // Up to CORE 7, an interface's settings are under its node's number in thousands.
            let of_interface = || {
                let id: u32 = settings.get("node")?.parse().ok().filter(|&id| id >= 1000)?;
                Some((self.names.get(&(id / 1000))?.clone()?, Some(id % 1000)))
            };
            let of_node = self.named(settings, "node", NodeType::ALL).map(|name| (name, None));
            let Some((name, interface)) = of_node.or_else(of_interface) else {
                self.orphan(settings, "there");
                continue;
            };
            let part = |part: Element| {
                let own = values(part).map(|(key, value, _)| (key.into(), Setting(value.into())));
                (part.name.to_string(), own.collect())
            };
            let mut own = EmaneSettings {
                model: settings.get("model").unwrap_or_default().into(),
                interface: self.number(settings, "iface").or(interface),
                parts: settings.those(|_| true).map(part).collect(),
            };
            own.parts.retain(|_, part| !part.is_empty());
            self.scenario.nodes[&name].emane.push(own);
        }
    }
}
