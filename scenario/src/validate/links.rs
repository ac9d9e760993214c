//! The rules for links.

use std::collections::{HashMap, HashSet};

use super::Rules;
use crate::*;

const MAX_DELAY: Time = Time::from_secs(3600);
/// netem keeps jitter in 31 bits of nanoseconds.
const MAX_JITTER: Time = Time::from_secs(2);
/// Takes off an Ethernet header, so that the rate counts IP packets.
const LEAST_OVERHEAD: i16 = -14;

impl Rules<'_> {
    pub(super) fn links(&mut self) {
        let mut ids = HashSet::new();
        let mut interfaces = HashSet::new();
        let mut owners = HashMap::new();
        for (index, link) in self.scenario.links.iter().enumerate() {
            let path = Path::link(index);
            self.id(path.join("id"), link.id.map(|id| id.0), &mut ids);
            if link.cost == Some(0) {
                self.error(path.join("cost"), "a link's cost cannot be 0", "use 1 to 65535");
            }
            self.kinds_of_ends(index, link);
            self.link_options(&path, link);
            let mtu = self.scenario.mtu_of(link);
            for (side, end) in link.ends.iter().enumerate() {
                let path = Path::end(index, side);
                self.end(&path, end, mtu);
                if let Some(name) = &end.interface
                    && !interfaces.insert((&end.node, name))
                {
                    let message = format!("{} has two interfaces called `{name}`", end.node);
                    self.error(path.join("interface"), message, "rename one of them");
                }
                for address in end.all_addresses().filter(|a| !a.is_link_local()) {
                    if let Some(first) = owners.insert(address.ip(), &end.node) {
                        let message = format!("{} is also an address of {first}", address.ip());
                        self.warn(path.join("addresses"), message, "give each its own address");
                    }
                }
            }
        }
    }

    /// Whether the nodes at the ends of the link at `index` can have such a link.
    fn kinds_of_ends(&mut self, index: usize, link: &Link) {
        for (side, End { node: name, .. }) in link.ends.iter().enumerate() {
            let Some(node) = self.scenario.nodes.get(name) else { continue };
            let path = Path::end(index, side);
            if side == 1 && link.ends[0].node == *name && !node.kind.runs_programs() {
                let message = format!("both ends of the link are at `{name}`");
                self.error(path, message, format!("a {} cannot be linked to itself", node.kind));
            } else if link.direct && !node.kind.runs_programs() {
                let message =
                    format!("a direct link cannot end at {name}, which is a {}", node.kind);
                self.error(path, message, "both of its nodes must run programs; remove `direct`");
            } else if link.direct && node.physical {
                let message = format!("a direct link cannot end at {name}, which is physical");
                self.error(path, message, "remove `direct`");
            }
        }
    }

    /// Refuses each option of a direct link that needs an engine.
    fn direct_options(&mut self, path: &Path, link: &Link) {
        let scenario = self.scenario;
        let [there, back] = self.completed(&link.directions());
        let reverse = path.join("reverse");
        let options = link.options();
        let refused = (scenario.impairing(&options).map(|key| (path, key)))
            .chain(scenario.impairing(&link.reverse).map(|key| (&reverse, key)))
            .chain((there.mtu != back.mtu).then_some((&reverse, "mtu")));
        for (path, key) in refused {
            let Problem { message, hint, .. } = Link::refuse_for_direct(path.clone(), key);
            self.error(path.join(key), message, hint);
        }
    }

    pub(super) fn link_options(&mut self, path: &Path, link: &Link) {
        if link.direct {
            self.direct_options(path, link);
        }
        self.options(path, &link.options());
        self.options(&path.join("reverse"), &link.reverse);
        self.combination(path, link.directions(), self.scenario.mtu_of(link));
        let effects =
            Impairment::of(&self.completed(&link.directions()), self.scenario.mtu_of(link));
        let beyond = effects.iter().find_map(Impairment::beyond_netem);
        if let Some(option) = beyond.filter(|_| self.scenario.engine == Engine::Netem) {
            let message = format!("netem cannot do this `{option}`");
            self.error(path.join(option), message, "use `engine: auto`");
        }
    }

    fn completed(&self, directions: &[LinkOptions; 2]) -> [LinkOptions; 2] {
        let defaults = self.scenario.link_defaults();
        directions.each_ref().map(|options| options.or(&defaults))
    }

    fn rate(&mut self, path: &Path, rate: Rate) {
        if rate.bits_per_second().is_some_and(|bits| (1..8).contains(&bits)) {
            self.error(path.join("rate"), "the rate is too low", "the least is 8bit");
        }
    }

    /// For the `rate` of something that is not a link.
    pub(super) fn no_outage(&mut self, path: &Path, rate: Option<Rate>) {
        if rate == Some(Rate::OUTAGE) {
            self.error(path.join("rate"), "only a link can have an outage", "give it a rate");
        }
    }

    /// Each option by itself.
    pub(super) fn options(&mut self, path: &Path, options: &LinkOptions) {
        let times = [
            ("delay", options.delay, MAX_DELAY),
            ("gap", options.gap, MAX_DELAY),
            ("jitter", options.jitter, MAX_JITTER),
        ];
        for (key, _, most) in times.into_iter().filter(|(_, value, most)| *value > Some(*most)) {
            self.error(
                path.join(key),
                format!("the {key} is too long"),
                format!("the limit is {most}"),
            );
        }
        self.rate(path, options.rate.unwrap_or_default());
        self.mtu(path.join("mtu"), options.mtu);
        self.queue(path.join("queue"), options.queue);
        if let Some(aqm) = &options.aqm {
            self.aqm(&path.join("aqm"), &aqm.0);
        }
        if let Some(Police(Some(policer))) = options.police {
            self.policer(&path.join("police"), policer);
        }
        if options.overhead.is_some_and(|bytes| bytes < LEAST_OVERHEAD) {
            self.error(
                path.join("overhead"),
                "the overhead is too low",
                "the least is -14, which leaves out the Ethernet header",
            );
        }
    }

    /// The options together.
    pub(super) fn combination(&mut self, path: &Path, directions: [LinkOptions; 2], mtu: u32) {
        let given = self.completed(&directions);
        let effects = Impairment::of(&given, mtu);
        let both = || given.iter().zip(effects);
        let found = self.problems.len();
        self.queue_in_effect(path, &effects[0], mtu);
        if self.problems.len() == found {
            self.queue_in_effect(&path.join("reverse"), &effects[1], mtu);
        }
        if directions.iter().zip(effects).any(|(own, effect)| own.ecn == Some(false) && effect.ecn)
        {
            let message = "dualpi2 marks frames whatever `ecn` says";
            self.warn(path.join("ecn"), message, "write `ecn: true`, or choose another `aqm`");
        }
        if both()
            .any(|(_, effect)| effect.burst.is_some_and(|burst| burst.end == Probability::NEVER))
        {
            self.error(
                path.join("burst_start"),
                "a burst would never end",
                "add `burst_end`: with 25% a burst lasts 4 frames on average",
            );
        }
        let defaults = self.scenario.link_defaults();
        let no_effect = Impairment::default();
        type Test<'a> = &'a dyn Fn(&LinkOptions, Impairment) -> (bool, bool);
        // For each option: whether a direction sets it, and whether it then does something.
        let dependents: [(&str, &str, Test); _] = [
            ("aqm", "rate", &|o, e| (o.aqm != defaults.aqm, e.queue.is_some())),
            ("ecn", "aqm", &|o, e| (o.ecn != defaults.ecn, e.ecn)),
            ("queue", "rate", &|o, e| (o.queue != defaults.queue, e.queue.is_some())),
            ("overhead", "rate", &|o, e| (o.overhead != defaults.overhead, e.overhead != 0)),
            ("reorder", "delay", &|o, e| {
                (o.reorder != defaults.reorder, e.reorder != no_effect.reorder)
            }),
            ("distribution", "jitter", &|o, e| {
                (o.distribution != defaults.distribution, e.jitter != Time::ZERO)
            }),
            ("keep_order", "jitter", &|o, e| {
                (o.keep_order != defaults.keep_order, e.jitter != Time::ZERO)
            }),
            ("burst_end", "burst_start", &|o, e| {
                (o.burst_end != defaults.burst_end, e.burst.is_some())
            }),
            ("burst_loss", "burst_start", &|o, e| {
                (o.burst_loss != defaults.burst_loss, e.burst.is_some())
            }),
        ];
        let is_wasted = |test: Test| {
            let outcomes = || both().map(|(options, effect)| test(options, effect));
            outcomes().any(|(is_set, _)| is_set)
                && !outcomes().any(|(is_set, works)| is_set && works)
        };
        let replaced: [(&str, Test); _] = [
            ("rate", &|o, e| (o.rate != defaults.rate, !e.plays_trace)),
            ("gap", &|o, e| (o.gap != defaults.gap, !e.plays_trace)),
        ];
        for (key, _) in replaced.into_iter().filter(|(_, test)| is_wasted(test)) {
            let message = format!("`{key}` has no effect, because `packet_trace` takes its place");
            self.warn(path.join(key), message, "remove one of them");
        }
        for (key, needed, test) in dependents {
            if is_wasted(test) {
                self.warn(
                    path.join(key),
                    format!("`{key}` has no effect without `{needed}`"),
                    match key {
                        "ecn" => "set a `rate`, and an `aqm` that marks, such as codel".into(),
                        _ => format!("set `{needed}` too"),
                    },
                );
            }
        }
    }

    fn end(&mut self, path: &Path, end: &End, mtu: u32) {
        let Some(node) = self.node(path.join("node"), &end.node) else { return };
        let has_identity = end.interface.is_some() || end.mac.is_some() || end.addresses.is_some();
        if !node.kind.runs_programs() && has_identity {
            let message = format!("a {} has no interface names or addresses", node.kind);
            self.error(path.clone(), message, format!("write just `{}`", end.node));
        }
        if let Some(name) = &end.interface {
            self.interface_name(path.join("interface"), name);
            let is_nat = node.kind == NodeType::Nat && name == "uplink";
            if is_nat
                || self.scenario.control.iter().any(|control| control.interface_name() == *name)
            {
                self.error(
                    path.join("interface"),
                    format!("{} has an interface `{name}` already", end.node),
                    "choose another name",
                );
            }
        }
        self.addresses(path, end, end.addresses.as_deref(), mtu);
        for (index, vlan) in end.vlans.iter().enumerate() {
            self.addresses(&path.join("vlans").join(index), end, vlan.addresses.as_deref(), mtu);
        }
    }

    /// Those of one interface at `end`.
    fn addresses(&mut self, path: &Path, end: &End, addresses: Option<&[Address]>, mtu: u32) {
        let mut seen = HashSet::new();
        for (index, address) in addresses.into_iter().flatten().enumerate() {
            let path = path.join("addresses").join(index);
            if !seen.insert(address.ip()) {
                self.error(path, format!("{} is listed twice", address.ip()), "remove one");
            } else if address.family() == Family::V6 && mtu < IPV6_MIN_MTU {
                let message = format!(
                    "IPv6 does not work with an MTU of {mtu}, and {} has {address}",
                    end.node
                );
                self.error(path, message, "raise the MTU to 1280, or remove this address");
            }
        }
    }
}
