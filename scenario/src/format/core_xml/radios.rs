//! The settings of radio and EMANE networks, and their mobility scripts.

use super::{Element, Reader, attribute, child, items, values};
use crate::{EmaneSettings, Mobility, NodeId, NodeType, Path, Setting, ValueError, dialect};

impl Reader {
    pub(super) fn radios(&mut self, root: Element) {
        for network in items(root, "networks") {
            let name = self.named(network, "id", &[NodeType::Wireless]);
            if let Some((name, settings)) = name.zip(child(network, "wireless")) {
                self.radio_settings(&name, settings);
            }
        }
        for settings in items(root, "mobility_configurations") {
            let kinds = [NodeType::Wlan, NodeType::Wireless, NodeType::Emane];
            let Some(name) = self.named(settings, "node", &kinds) else { continue };
            match attribute(settings, "model").unwrap_or_default() {
                "basic_range" if self.scenario.nodes[&name].kind == NodeType::Wlan => {
                    self.radio_settings(&name, settings);
                }
                "ns2script" => self.script(&name, settings),
                other => {
                    let message = format!("the model `{other}` is not applied to {name}");
                    self.warn(settings, message, "a wlan has basic_range and ns2script");
                }
            }
        }
    }

    /// The name of the node whose number is in the attribute `key`, if it is one of `kinds`.
    fn named(&self, element: Element, key: &str, kinds: &[NodeType]) -> Option<String> {
        let name = self.names.get(&attribute(element, key)?.parse().ok()?)?.clone()?;
        kinds.contains(&self.scenario.nodes[&name].kind).then_some(name)
    }

    fn radio_settings(&mut self, name: &str, settings: Element) {
        for (key, value, item) in values(settings) {
            let outcome = dialect::set_radio(&mut self.scenario.nodes[name], key, value);
            self.report(item, key, outcome);
        }
    }

    fn script(&mut self, network: &str, settings: Element) {
        let mut mobility = Mobility::of_network(network);
        for (key, value, item) in values(settings) {
            let name_of = |id: NodeId| self.names.get(&id.0).cloned().flatten();
            let outcome = dialect::set_mobility(&mut mobility, (key, value), name_of);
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
            Err(error) => self.error(item, error.message, error.hint),
        }
    }

    pub(super) fn emane(&mut self, root: Element) {
        for settings in items(root, "emane_configurations") {
            let Some(name) = self.named(settings, "node", NodeType::ALL) else { continue };
            let part = |part: Element| {
                let own = values(part).map(|(key, value, _)| (key.into(), Setting(value.into())));
                (part.tag_name().name().to_owned(), own.collect())
            };
            let mut own = EmaneSettings {
                model: attribute(settings, "model").unwrap_or_default().into(),
                interface: self.number(settings, "iface"),
                parts: settings.children().filter(Element::is_element).map(part).collect(),
            };
            own.parts.retain(|_, part| !part.is_empty());
            self.scenario.nodes[&name].emane.push(own);
        }
    }
}
