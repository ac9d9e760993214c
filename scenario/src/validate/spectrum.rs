//! The rules for radios that have a physical layer, and for jammers.

use std::collections::HashMap;

use super::Rules;
use crate::*;

/// Every transmission is followed to each of them, so a session with more could not keep time.
const MOST_RADIOS: usize = 4096;
const MOST_QUEUED: f64 = 100_000.0;
/// A shorter slot or pulse would keep the engine busy with nothing else.
const SHORTEST: Time = Time::from_nanos(100_000);
const LONGEST: Time = Time::from_secs(3600);

impl Rules<'_> {
    pub(super) fn spectrum(&mut self) {
        let scenario = self.scenario;
        let mut networks_of: HashMap<&str, Vec<(&str, &Node)>> = HashMap::new();
        for (index, link) in scenario.links.iter().enumerate() {
            let ends = scenario.radio_ends(link).filter(|ends| ends.1.has_physical_layer());
            if let Some((side, network, _)) = ends {
                networks_of
                    .entry(&link.ends[1 - side].node)
                    .or_default()
                    .push((&link.ends[side].node, network));
            }
            self.radio_options(&Path::link(index), &link.radio, ends.map(|ends| ends.1).as_slice());
        }
        let count: usize = networks_of.values().map(Vec::len).sum();
        if count > MOST_RADIOS {
            let message = format!("{count} radios have a physical layer");
            self.error(
                Path::to("links"),
                message,
                format!("the limit is {MOST_RADIOS}; a wlan has none"),
            );
        }
        for (name, node) in &scenario.nodes {
            if node.has_physical_layer() {
                let is_member = |member: &str| {
                    networks_of.get(member).is_some_and(|own| own.iter().any(|on| on.0 == name))
                };
                self.physical_network(&Path::node(name), node, is_member);
            } else if node.radio != RadioOptions::default() {
                let networks = networks_of
                    .get(name.as_str())
                    .into_iter()
                    .flatten()
                    .map(|(_, network)| *network);
                match &Vec::from_iter(networks)[..] {
                    // It may be given its links later.
                    [] if !node.kind.is_radio() => self.unused(&Path::node(name), "radio", name),
                    networks => self.radio_options(&Path::node(name), &node.radio, networks),
                }
            }
            if let Some(jammer) = node.jammer {
                self.jammer(&Path::node(name).join("jammer"), jammer);
                if count == 0 {
                    self.unused(&Path::node(name), "jammer", "the scenario");
                }
            }
        }
    }

    fn unused(&mut self, path: &Path, key: &str, owner: &str) {
        let message =
            format!("`{key}` does nothing, because {owner} has no radio with a physical layer");
        self.warn(path.join(key), message, "those are the links to a wifi, rfpipe or tdma network");
    }

    fn physical_network(&mut self, path: &Path, node: &Node, is_member: impl Fn(&str) -> bool) {
        self.radio_options(path, &node.radio, &[node]);
        let misplaced = [("rate", node.radio.rate.and(node.rate).is_some())];
        self.foreign(&path.join("radio"), &misplaced, "rate");
        if !node.radio.path_loss.is_empty() {
            let message = "a network has no `path_loss`";
            self.error(
                path.join("radio").join("path_loss"),
                message,
                "give it to the nodes that have the radios",
            );
        }
        // On the other types, `auto` has been refused already.
        if let Some(rate) = node.fixed_rate() {
            self.radio_rate(path.join("rate"), MediumRate::Fixed(rate), node);
        }
        self.propagation(&path.join("propagation"), node);
        let Some(schedule) = &node.schedule else { return };
        let path = path.join("schedule");
        let own = [
            ("slot", schedule.slot.is_some()),
            ("guard", schedule.guard.is_some()),
            ("slots", !schedule.slots.is_empty()),
        ];
        self.foreign(
            &path,
            &own.map(|(key, given)| (key, given && schedule.file.is_some())),
            "file",
        );
        if !(SHORTEST..=LONGEST).contains(&schedule.slot_length()) {
            self.error(
                path.join("slot"),
                "the slot is out of range",
                format!("use {SHORTEST} to {LONGEST}"),
            );
        } else if schedule.guard_time() >= schedule.slot_length() {
            self.error(
                path.join("guard"),
                "the guard leaves nothing of the slot",
                "make it shorter",
            );
        }
        for (index, senders) in schedule.slots.iter().enumerate() {
            for name in senders.names() {
                let place = path.join("slots").join(index);
                if self.node(place.clone(), name).is_some() && !is_member(name) {
                    self.error(
                        place,
                        format!("{name} is not on this network"),
                        "link it to that first",
                    );
                }
            }
        }
    }

    fn propagation(&mut self, path: &Path, network: &Node) {
        let given = network.propagation;
        let model = network.path_loss_model();
        let keys = [
            ("exponent", given.exponent.is_some() && model != PathLossModel::LogDistance),
            (
                "reference_loss",
                given.reference_loss.is_some() && model != PathLossModel::LogDistance,
            ),
            ("antenna_height", given.antenna_height.is_some() && model != PathLossModel::TwoRay),
            ("min_elevation", given.min_elevation.is_some() && model == PathLossModel::Table),
        ];
        self.foreign(path, &keys, model.word());
        self.within(path, "exponent", given.exponent, 0.0..=10.0);
        self.within(path, "antenna_height", given.antenna_height, 0.01..=10_000.0);
        self.within(path, "shadowing", given.shadowing.map(|own| own.0), 0.0..=100.0);
        self.within(path, "nakagami", given.nakagami, 0.5..=1e6);
        self.within(path, "min_elevation", given.min_elevation, -90.0..=90.0);
    }

    /// Checks the `radio` of what is at `owner`, which is for radios on these `networks`.
    pub(super) fn radio_options(
        &mut self,
        owner: &Path,
        options: &RadioOptions,
        networks: &[&Node],
    ) {
        if *options == RadioOptions::default() {
            return;
        }
        let path = owner.join("radio");
        if networks.is_empty() {
            let message = "`radio` is for radios that have a physical layer";
            return self.error(
                path,
                message,
                "those are the links to a wifi, rfpipe or tdma network",
            );
        }
        if !networks.iter().any(|network| network.is_802_11()) {
            for key in options.keys().filter(|key| RadioOptions::OF_WIFI.contains(key)) {
                self.error(
                    path.join(key),
                    format!("only an 802.11 radio has `{key}`"),
                    "remove it",
                );
            }
        }
        for network in networks {
            options
                .rate
                .into_iter()
                .for_each(|rate| self.radio_rate(path.join("rate"), rate, network));
            if let Some(rate) = options.basic_rate.filter(|_| network.is_802_11()) {
                self.radio_rate(path.join("basic_rate"), MediumRate::Fixed(rate), network);
            }
            let standard = Some(network.standard.unwrap_or_default())
                .filter(|_| network.kind == NodeType::Wifi);
            let lacks = |number: &u8| standard.is_none_or(|own| own.channel(*number).is_none());
            if let Some(number) =
                options.channel.filter(|number| network.is_802_11() && lacks(number))
            {
                let hint = "802.11a has 32 to 177, b has 1 to 14 and g has 1 to 13; an emane network takes a `frequency`";
                self.error(
                    path.join("channel"),
                    format!("there is no channel {number} here"),
                    hint,
                );
            }
        }
        self.foreign(
            &path,
            &[("channel", options.channel.and(options.frequency).is_some())],
            "frequency",
        );
        self.within(&path, "queue", options.queue.map(f64::from), 1.0..=MOST_QUEUED);
        self.within(
            &path,
            "cw_max",
            options.cw_max.map(f64::from),
            f64::from(options.cw_min.unwrap_or(0))..=65_535.0,
        );
        self.antenna(&path, options);
        for (name, loss) in &options.path_loss {
            self.node(path.join("path_loss").join(name), name);
            self.within(&path, "path_loss", Some(loss.0), 0.0..=spectrum::NO_PATH);
        }
    }

    fn radio_rate(&mut self, path: Path, rate: MediumRate, network: &Node) {
        match rate.fixed().map(Rate::bits_per_second) {
            None if network.is_802_11() => {}
            None | Some(None | Some(0)) => {
                self.error(
                    path,
                    format!("this radio cannot have the rate `{rate}`"),
                    "write one such as 1Mbit",
                );
            }
            Some(Some(bits)) if network.kind == NodeType::Wifi => {
                if let Some(refusal) = network.standard.unwrap_or_default().refuse_rate(bits, &path)
                {
                    self.error(path, refusal.message, refusal.hint);
                }
            }
            Some(Some(_)) => {}
        }
    }

    fn antenna(&mut self, path: &Path, options: &RadioOptions) {
        self.within(path, "azimuth", options.azimuth, -360.0..=360.0);
        self.within(path, "elevation", options.elevation, -90.0..=90.0);
        self.within(path, "beamwidth", options.beamwidth, 0.01..=360.0);
        let Some(points) = &options.pattern else { return };
        let others = [
            ("beamwidth", options.beamwidth.is_some()),
            ("elevation", options.elevation.is_some()),
        ];
        self.foreign(path, &others, "pattern");
        let is_sound =
            |[angle, gain]: &[f64; 2]| (0.0..360.0).contains(angle) && gain.abs() <= 1000.0;
        if points.is_empty()
            || !points.iter().all(is_sound)
            || !points.is_sorted_by(|a, b| a[0] < b[0])
        {
            let hint =
                "write [[DEGREES, DECIBELS], ...], with the degrees rising from 0 to below 360";
            self.error(path.join("pattern"), "the pattern is not usable", hint);
        }
    }

    fn jammer(&mut self, path: &Path, jammer: Jammer) {
        if jammer.bandwidth.is_some() && jammer.frequency.is_none() {
            self.error(
                path.join("bandwidth"),
                "the jammer's band has no middle",
                "add a `frequency`",
            );
        }
        match (jammer.pulse, jammer.period) {
            (None, None) => {}
            (Some(pulse), Some(period))
                if pulse >= SHORTEST && period >= pulse + SHORTEST && period <= LONGEST => {}
            _ => {
                let hint = format!(
                    "give a `pulse` of at least {SHORTEST}, and a `period` that is that much longer, up to {LONGEST}"
                );
                self.error(path.clone(), "the jammer's pulses are not usable", hint);
            }
        }
    }
}
