//! The settings of radio networks, and their mobility scripts.

use super::{Element, Reader, attribute, child, is_on, items};
use crate::{Mobility, NodeType, Path, Probability, Rate, Time};

impl Reader {
    pub(super) fn radios(&mut self, root: Element) {
        for network in items(root, "networks") {
            if let Some((settings, name)) =
                child(network, "wireless").zip(self.radio(network, "id"))
            {
                self.radio_settings(&name, settings);
            }
        }
        for settings in items(root, "mobility_configurations") {
            let Some(name) = self.radio(settings, "node") else { continue };
            match attribute(settings, "model").unwrap_or_default() {
                "basic_range" if self.scenario.nodes[&name].kind == NodeType::Wlan => {
                    self.radio_settings(&name, settings);
                }
                "ns2script" => self.script(name, settings),
                other => {
                    let message = format!("the model `{other}` is not applied to {name}");
                    self.warn(settings, message, "a wlan has basic_range and ns2script");
                }
            }
        }
    }

    /// The name of the radio network whose number is in the attribute `key`.
    fn radio(&self, element: Element, key: &str) -> Option<String> {
        let name = self.names.get(&attribute(element, key)?.parse().ok()?)?.clone()?;
        self.scenario.nodes[&name].kind.is_radio().then_some(name)
    }

    fn radio_settings(&mut self, name: &str, settings: Element) {
        let mut node = self.scenario.nodes[name].clone();
        let fades = node.kind == NodeType::Wireless;
        for (key, value, item) in values(settings) {
            match key {
                "range" | "max-range" => node.range = self.number(item, "value"),
                "bandwidth" => {
                    node.rate = self.number(item, "value").map(Rate::from_bits_per_second)
                }
                "delay" => node.delay = self.quantity(item, "value", "us"),
                "jitter" => {
                    node.jitter = self.quantity(item, "value", "us").filter(|&t| t != Time::ZERO)
                }
                "error" | "loss" => {
                    node.loss =
                        self.quantity(item, "value", "%").filter(|&p| p != Probability::NEVER);
                }
                "promiscuous" => node.promiscuous = is_on(value),
                "movement" => node.movement = (!is_on(value)).then_some(false),
                "loss-range" if fades => node.loss_range = self.number(item, "value"),
                "loss-factor" if fades => node.loss_factor = self.number(item, "value"),
                _ => self.unknown(item, key),
            }
        }
        self.scenario.nodes[name] = node;
    }

    fn script(&mut self, network: String, settings: Element) {
        let mut mobility = Mobility { network: Some(network), manual: true, ..Mobility::default() };
        for (key, value, item) in values(settings) {
            match key {
                "file" => mobility.script = Some(value.into()),
                "refresh_ms" => {
                    let refresh = self.quantity(item, "value", "ms");
                    mobility.refresh = refresh.filter(|&time| time != Mobility::USUAL_REFRESH);
                }
                "loop" => mobility.loops = (!is_on(value)).then_some(false),
                "autostart" => {
                    mobility.at = self.quantity(item, "value", "s").filter(|&at| at != Time::ZERO);
                    mobility.manual = false;
                }
                "map" => {
                    let pairs = self.parse(item, "value", node_map).unwrap_or_default();
                    let name = |id| self.names.get(&id).cloned().flatten();
                    mobility.map =
                        pairs.into_iter().map(|(number, id)| (number, name(id))).collect();
                }
                "script_start" => mobility.on_start = Some(value.into()),
                "script_pause" => mobility.on_pause = Some(value.into()),
                "script_stop" => mobility.on_stop = Some(value.into()),
                _ => self.unknown(item, key),
            }
        }
        // CORE's GUI saves the form even when it has no file.
        if mobility.script.is_some() {
            self.place(Path::to("mobility").join(self.scenario.mobility.len()), settings);
            self.scenario.mobility.push(mobility);
        }
    }

    fn unknown(&mut self, item: Element, key: &str) {
        self.warn(item, format!("`{key}` is not applied"), "nor does CORE know it");
    }
}

/// Each setting that has a value: its name, the value, and its element.
fn values<'a, 'text>(
    list: Element<'a, 'text>,
) -> impl Iterator<Item = (&'a str, &'a str, Element<'a, 'text>)> {
    list.children()
        .filter_map(|item| Some((attribute(item, "name")?, attribute(item, "value")?, item)))
}

/// Reads `0:1,1:2`.
fn node_map(text: &str) -> Result<Vec<(u32, u32)>, String> {
    let pair = |pair: &str| {
        let (number, id) = pair.split_once(':')?;
        Some((number.trim().parse().ok()?, id.trim().parse().ok()?))
    };
    let pairs = text.split(',').filter(|pair| !pair.trim().is_empty()).map(pair);
    pairs.collect::<Option<_>>().ok_or("write pairs of numbers, such as 0:1,1:2".into())
}
