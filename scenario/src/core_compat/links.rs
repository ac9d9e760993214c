//! Links as CORE has them: between numbered interfaces, with six options in each direction.

use std::net::IpAddr;

use super::settings::{percent, whole};
use crate::*;

/// The options of one direction of a link. Zero is "not set".
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct CoreLinkOptions {
    /// Bits per second.
    pub bandwidth: u64,
    /// Microseconds.
    pub delay: u64,
    /// Microseconds.
    pub jitter: u64,
    /// Percent.
    pub loss: f64,
    /// Whole percent.
    pub dup: u32,
    /// Packets.
    pub buffer: u32,
}

impl CoreLinkOptions {
    /// As much of `options` as CORE can say.
    pub fn of(options: &LinkOptions) -> Self {
        let micros = |time: Option<Time>| whole(time.unwrap_or_default(), 1000);
        Self {
            bandwidth: options.rate.and_then(Rate::bits_per_second).unwrap_or(0),
            delay: micros(options.delay),
            jitter: micros(options.jitter),
            loss: percent(options.loss.unwrap_or_default()),
            dup: percent(options.duplicate.unwrap_or_default()).round() as u32,
            buffer: if let Some(Queue::Packets(packets)) = options.queue { packets } else { 0 },
        }
    }

    /// Each of its options, even those that are zero.
    pub fn options(self) -> Result<LinkOptions, ValueError> {
        Ok(LinkOptions {
            rate: Some(Rate::from_bits_per_second(self.bandwidth)),
            delay: Some(Time::from_nanos(self.delay.saturating_mul(1000))),
            jitter: Some(Time::from_nanos(self.jitter.saturating_mul(1000))),
            loss: Some(format!("{}%", self.loss).parse()?),
            duplicate: Some(format!("{}%", self.dup).parse()?),
            queue: Some(if self.buffer == 0 { Queue::Auto } else { Queue::Packets(self.buffer) }),
            ..LinkOptions::default()
        })
    }

    /// The options in which this differs from `old`. Loss crosses CORE's APIs in single precision.
    pub fn changes(self, old: Self) -> Result<LinkOptions, ValueError> {
        let loss = if self.loss as f32 == old.loss as f32 { old.loss } else { self.loss };
        Ok(Self { loss, ..self }.options()?.unlike(&old.options()?))
    }
}

/// New options for a link, in the units of [`CoreLinkOptions`]. `None` leaves one as it is.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[expect(missing_docs, reason = "the fields are those of `Quality`")]
pub struct CoreOptionsChange {
    pub bandwidth: Option<u64>,
    pub delay: Option<u64>,
    pub jitter: Option<u64>,
    pub loss: Option<f64>,
    pub dup: Option<u32>,
    pub buffer: Option<u32>,
}

impl CoreOptionsChange {
    /// What `old` becomes.
    pub fn applied_to(self, old: CoreLinkOptions) -> CoreLinkOptions {
        CoreLinkOptions {
            bandwidth: self.bandwidth.unwrap_or(old.bandwidth),
            delay: self.delay.unwrap_or(old.delay),
            jitter: self.jitter.unwrap_or(old.jitter),
            loss: self.loss.unwrap_or(old.loss),
            dup: self.dup.unwrap_or(old.dup),
            buffer: self.buffer.unwrap_or(old.buffer),
        }
    }

    /// The options that it sets, even to zero.
    pub fn options(self) -> Result<LinkOptions, ValueError> {
        let all = self.applied_to(CoreLinkOptions::default()).options()?;
        Ok(LinkOptions {
            rate: self.bandwidth.and(all.rate),
            delay: self.delay.and(all.delay),
            jitter: self.jitter.and(all.jitter),
            loss: self.loss.and(all.loss),
            duplicate: self.dup.and(all.duplicate),
            queue: self.buffer.and(all.queue),
            ..all
        })
    }
}

impl From<CoreLinkOptions> for CoreOptionsChange {
    fn from(new: CoreLinkOptions) -> Self {
        Self {
            bandwidth: Some(new.bandwidth),
            delay: Some(new.delay),
            jitter: Some(new.jitter),
            loss: Some(new.loss),
            dup: Some(new.dup),
            buffer: Some(new.buffer),
        }
    }
}

impl Link {
    /// Gives `core_options` to what the end `sender` sends, or with `None` to both directions. `defaults`
    /// has the scenario's value for every option.
    pub fn set_core_options(
        &mut self,
        core_options: CoreOptionsChange,
        sender: Option<usize>,
        defaults: &LinkOptions,
    ) -> Result<(), ValueError> {
        for side in [0, 1].into_iter().filter(|&side| sender.is_none_or(|sender| sender == side)) {
            let old = CoreLinkOptions::of(&self.directions()[side]);
            let changes = core_options.applied_to(old).changes(old)?;
            self.change(&changes, Some(side), defaults);
            // An option that is back at its default need not be written.
            let usual = defaults.within(&changes);
            let [forward, reverse] = self.directions().map(|options| options.or(&usual));
            self.set_options(forward.unlike(&usual));
            self.reverse = reverse.unlike(&forward);
        }
        Ok(())
    }
}

/// One end of a link, as a client of CORE's gives it or is told it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Endpoint {
    /// The node.
    pub node: NodeId,
    /// The interface's number. A radio network's end has none.
    pub number: Option<u32>,
    /// Its name.
    pub name: Option<String>,
    /// Its Ethernet address.
    pub mac: Option<Mac>,
    /// Its first IPv4 address. At a tunnel, the other machine's.
    pub ip4: Option<Address>,
    /// Its first IPv6 address.
    pub ip6: Option<Address>,
}

impl Endpoint {
    /// The end that it describes at the node called `name`. `old` is that end as it has been so far,
    /// and keeps the addresses that CORE has no room for.
    pub fn end(&self, name: &str, node: &Node, old: Option<&End>) -> End {
        if !node.kind.runs_programs() {
            let number = self.number.filter(|_| !node.kind.is_radio());
            return End { number, ..End::at(name) }.with_switching_of(old);
        }
        let known = old.and_then(|old| old.addresses.clone()).unwrap_or_default();
        let first = |family| known.iter().copied().find(|address| address.family() == family);
        let is_same = [self.ip4, self.ip6] == [Family::V4, Family::V6].map(first);
        let mut end = End {
            interface: self.name.clone().or_else(|| Some(format!("eth{}", self.number?))),
            mac: self.mac,
            addresses: Some(if is_same {
                known
            } else {
                self.ip4.into_iter().chain(self.ip6).collect()
            }),
            ..End::at(name)
        };
        end.number = self.number.filter(|&number| Some(number) != end.named_number());
        end.with_switching_of(old)
    }
}

/// A link in CORE's terms.
#[derive(Debug, Clone, PartialEq)]
pub struct CoreLink {
    /// Its number here. CORE knows links by their ends.
    pub id: LinkId,
    /// Its ends.
    pub endpoints: [Endpoint; 2],
    /// What happens to the frames that each end sends. A link to a radio network has none in CORE, so
    /// here it has them only if some are set.
    pub core_options_by_end: Option<[CoreLinkOptions; 2]>,
    /// The GRE key of a tunnel at one end.
    pub key: Option<u32>,
    /// The largest IP packet, in bytes.
    pub mtu: u32,
}

impl CoreLink {
    /// As CORE's files can hold it: with no options, if it is to a radio network.
    pub fn as_saved(self) -> Self {
        let is_wired = self.endpoints.iter().all(|endpoint| endpoint.number.is_some());
        Self { core_options_by_end: self.core_options_by_end.filter(|_| is_wired), ..self }
    }

    /// On a link to a radio network, the node's end.
    pub fn member(&self) -> &Endpoint {
        &self.endpoints[usize::from(self.endpoints[0].number.is_none())]
    }

    /// CORE's entries for it: one, or one for each direction if they differ. Each has its ends from
    /// the sender's, its options, and whether those are for that direction only.
    pub fn entries(&self) -> impl Iterator<Item = ([&Endpoint; 2], Option<CoreLinkOptions>, bool)> {
        let differs = self.core_options_by_end.is_some_and(|[forward, reverse]| forward != reverse);
        (0..=usize::from(differs)).map(move |side| {
            (
                [&self.endpoints[side], &self.endpoints[1 - side]],
                self.core_options_by_end.map(|both| both[side]),
                differs,
            )
        })
    }
}

impl Network {
    /// The link at `index`, in CORE's terms.
    pub fn core_link(&self, index: usize) -> CoreLink {
        self.core_link_as(index, &self.scenario().links[index])
    }

    /// The same, if it had the options of `link`.
    pub fn core_link_as(&self, index: usize, link: &Link) -> CoreLink {
        let resolved_link = &self.links()[index];
        let nodes = resolved_link.ends.map(|end| &self.scenario().nodes[end.node_index]);
        let endpoint = |side: usize| {
            let end = &link.ends[side];
            let resolved_node = &self.nodes()[resolved_link.ends[side].node_index];
            let first =
                |family| end.addresses.iter().flatten().copied().find(|a| a.family() == family);
            let remote = nodes[side].remote.filter(IpAddr::is_ipv4).map(|ip| Address(ip.into()));
            Endpoint {
                node: resolved_node.id,
                number: Some(resolved_link.ends[side].number)
                    .filter(|_| !resolved_node.kind.is_radio()),
                name: end.interface.clone(),
                mac: end.mac,
                ip4: first(Family::V4).or(remote),
                ip6: first(Family::V6),
            }
        };
        let is_wired = !nodes.iter().any(|node| node.kind.is_radio());
        let core_options_by_end = link.directions().each_ref().map(CoreLinkOptions::of);
        CoreLink {
            id: resolved_link.id,
            endpoints: [0, 1].map(endpoint),
            core_options_by_end: (is_wired
                || core_options_by_end != [CoreLinkOptions::default(); 2])
                .then_some(core_options_by_end),
            key: nodes.iter().find_map(|node| node.key),
            mtu: resolved_link.mtu,
        }
    }

    /// For two nodes' `links` to one radio network, those links, and the network's settings.
    pub fn contact_terms(&self, links: [LinkId; 2]) -> Option<([CoreLink; 2], CoreLinkOptions)> {
        let [a, b] = [self.link_index(links[0])?, self.link_index(links[1])?];
        let settings = self.radios()[self.radio_index(&self.links()[a])?].settings;
        let rate = Some(settings.rate);
        let delay = Some(settings.delay);
        let jitter = Some(settings.jitter);
        let core_options =
            CoreLinkOptions::of(&LinkOptions { rate, delay, jitter, ..LinkOptions::default() });
        Some(([self.core_link(a), self.core_link(b)], core_options))
    }

    /// The link between two nodes, each with its interface's number if the client gave one: its
    /// position, and the side that the first node is on. Clients seldom know a switch's numbers, so
    /// those are not looked at.
    pub fn find_core_link(&self, ends: [(NodeId, Option<u32>); 2]) -> Option<(usize, usize)> {
        let [Some(a), Some(b)] = ends.map(|(node, _)| self.node_index_by_id(node)) else {
            return None;
        };
        let own =
            [a, b].map(|at| &self.nodes()[at].interfaces).into_iter().find(|own| !own.is_empty());
        let candidates: Vec<usize> = match own {
            Some(interfaces) => interfaces.iter().map(|interface| interface.link_index).collect(),
            None => (0..self.links().len()).collect(),
        };
        let fits = |end: ResolvedEnd, at: usize, number: Option<u32>| {
            end.node_index == at
                && (end.interface.is_none() || number.is_none_or(|n| n == end.number))
        };
        candidates.into_iter().flat_map(|index| [(index, 0), (index, 1)]).find(|&(index, side)| {
            let link = &self.links()[index];
            fits(link.ends[side], a, ends[0].1) && fits(link.ends[1 - side], b, ends[1].1)
        })
    }
}

impl Scenario {
    /// The link between `endpoints`, whose nodes are called `names`, with clean options. A tunnel at either
    /// end takes its remote address from there, and its `key`. `old` is the link as it has been so far.
    pub fn link_between(
        &mut self,
        names: [&str; 2],
        endpoints: &[Endpoint; 2],
        key: Option<u32>,
        old: Option<&Link>,
    ) -> Link {
        let ends = [0, 1].map(|side| {
            let node = &mut self.nodes[names[side]];
            let endpoint = &endpoints[side];
            if node.kind == NodeType::Tunnel {
                node.remote =
                    endpoint.ip4.map(Address::ip).or(node.remote).or(names[side].parse().ok());
                node.key = key.or(node.key);
            }
            endpoint.end(names[side], node, old.map(|old| &old.ends[side]))
        });
        Link { ends, ..old.cloned().unwrap_or_default() }
    }
}
