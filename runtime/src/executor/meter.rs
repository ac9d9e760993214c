//! Each link's counters, gathered from its devices, its qdiscs and the engine.
//!
//! Where they come from changes with the link's engine, so the meter carries the old totals over.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    sync::{Arc, Mutex},
};

use api::{Counters, Drops};
use fabric::{Fabric, PortCounters};
use kernel::{
    Result, lock,
    netlink::{DeviceStats, Netlink, QdiscStats},
};
use planner::{Device, Slot, Wiring};
use scenario::{Engine, LinkId, NodeId};

use super::{Nodes, absence::tolerate_absence};

pub(crate) struct Meter {
    fabric: Arc<Fabric>,
    nodes: Arc<Nodes>,
    /// How each link is made, and what to add to the counters of each direction.
    links: Mutex<BTreeMap<LinkId, (Wiring, [Counters; 2])>>,
}

/// Everything that counts, at one moment.
struct Reading {
    /// The fabric's devices, and one end of each direct link.
    devices: HashMap<u32, DeviceStats>,
    qdiscs: HashMap<u32, QdiscStats>,
    port_counters: HashMap<u32, PortCounters>,
}

/// The engine's devices that take in what the end `side` sends.
fn taps(link: LinkId, wiring: &Wiring, side: usize) -> impl Iterator<Item = u32> {
    let relay =
        (wiring.engine == Some(Engine::Userspace)).then_some(Device::Link(link, side, Slot::Tap));
    let bus = wiring.on_bus[1 - side].then_some(Device::Link(link, 1 - side, Slot::Bus));
    relay.into_iter().chain(bus).map(Device::index)
}

impl Meter {
    pub(super) fn new(fabric: Arc<Fabric>, nodes: Arc<Nodes>) -> Self {
        Self { fabric, nodes, links: Mutex::default() }
    }

    /// For each link, the counters of what each end has sent.
    pub(crate) fn read(&self) -> Result<BTreeMap<LinkId, [Counters; 2]>> {
        let links = lock(&self.links);
        let reading = self.take_reading(links.iter().map(|(link, (wiring, _))| (*link, wiring)))?;
        let total = |link, wiring, carried: &[Counters; 2]| {
            [0, 1].map(|side| {
                reading.of(link, wiring, side).combine(carried[side], u64::wrapping_add)
            })
        };
        Ok(links
            .iter()
            .map(|(link, (wiring, carried))| (*link, total(*link, wiring, carried)))
            .collect())
    }

    /// Prepares for some more links.
    pub(super) fn add(&self, new: &BTreeMap<LinkId, Wiring>) {
        lock(&self.links).extend(new.iter().map(|(link, new)| (*link, (*new, Default::default()))));
    }

    /// Prepares for the links to be made as `wanted`.
    pub(super) fn rewire(&self, wanted: &BTreeMap<LinkId, Wiring>) {
        let mut links = lock(&self.links);
        links.retain(|link, (old, _)| wanted.get(link).is_some_and(|new| new.nodes == old.nodes));
        let changed = || {
            links
                .iter()
                .filter(|(link, (old, _))| wanted[link] != *old)
                .map(|(link, (old, _))| (*link, old))
        };
        // An edit is worth more than the totals, so it goes ahead even if they cannot be read.
        let reading = changed().next().and_then(|_| self.take_reading(changed()).ok());
        for (&link, new) in wanted {
            let (old, carried) = links.entry(link).or_insert((*new, Default::default()));
            for (side, carried) in carried.iter_mut().enumerate().filter(|_| old != new) {
                let Some(reading) = &reading else { break };
                let total = reading.of(link, old, side).combine(*carried, u64::wrapping_add);
                *carried = reading.lack(total, link, new, side);
            }
            *old = *new;
        }
    }

    /// Keeps the `totals` that [`Meter::read`] gave for the links of `nodes`, whose devices have gone since.
    pub(super) fn keep_totals(&self, nodes: &[NodeId], totals: &BTreeMap<LinkId, [Counters; 2]>) {
        let mut links = lock(&self.links);
        let all = links.iter().map(|(link, (wiring, _))| (*link, wiring));
        let Ok(reading) = self.take_reading(all) else { return };
        for (link, (wiring, carried)) in links.iter_mut() {
            let is_affected = wiring.nodes.iter().any(|node| nodes.contains(node));
            if let Some(totals) = totals.get(link).filter(|_| is_affected) {
                *carried = [0, 1].map(|side| reading.lack(totals[side], *link, wiring, side));
            }
        }
    }

    fn take_reading<'a>(
        &self,
        links: impl Iterator<Item = (LinkId, &'a Wiring)>,
    ) -> Result<Reading> {
        let mut netlink = self.fabric.process().in_network(Netlink::open)?;
        let links = Vec::from_iter(links);
        let mut devices = netlink.device_stats()?;
        devices.extend(self.direct_ends(links.iter().map(|(_, wiring)| *wiring))?);
        let read: Vec<u32> = links
            .into_iter()
            .flat_map(|(link, wiring)| [0, 1].map(|side| taps(link, wiring, side)))
            .flatten()
            .collect();
        let port_counters = read.iter().copied().zip(self.fabric.port_counters(&read)?).collect();
        Ok(Reading { devices, qdiscs: netlink.netem_stats()?, port_counters })
    }

    /// The counters of one end of each direct link among `links`, since an end counts both directions. It
    /// is the end whose node has more of them, so a star takes one question.
    fn direct_ends<'a>(
        &self,
        links: impl Iterator<Item = &'a Wiring>,
    ) -> Result<Vec<(u32, DeviceStats)>> {
        let pairs = Vec::from_iter(links.filter(|link| link.is_direct).map(|link| link.nodes));
        let mut counts = HashMap::<NodeId, usize>::new();
        for node in pairs.as_flattened() {
            *counts.entry(*node).or_default() += 1;
        }
        let busier = |&[a, b]: &[NodeId; 2]| if counts[&a] >= counts[&b] { a } else { b };
        let mut ends = Vec::new();
        for node in BTreeSet::from_iter(pairs.iter().map(busier)) {
            // The links of a node that has ended have gone with it.
            tolerate_absence(self.nodes.get(node).and_then(|node| {
                ends.extend(node.process.in_network(Netlink::open)?.device_stats()?);
                Ok(())
            }))?;
        }
        ends.retain(|(index, _)| Device::of_interface(*index, None).is_some());
        Ok(ends)
    }
}

impl Reading {
    /// What must be added to the counters of what the end `side` sends to make them `total`.
    fn lack(&self, total: Counters, link: LinkId, wiring: &Wiring, side: usize) -> Counters {
        let lack = total.combine(self.of(link, wiring, side), u64::wrapping_sub);
        Counters { queued: 0, queued_bytes: 0, ..lack }
    }

    /// The counters of what the end `side` sends. A device that does not exist has counted nothing.
    fn of(&self, link: LinkId, wiring: &Wiring, side: usize) -> Counters {
        let index = |side, slot| Device::Link(link, side, slot).index();
        let arrived = if wiring.is_direct {
            let end = |side| self.devices.get(&index(side, Slot::Direct));
            end(side).map(|own| own.sent).or(end(1 - side).map(|other| other.received))
        } else if wiring.has_port[1 - side] {
            self.devices.get(&index(1 - side, Slot::Port)).map(|port| port.sent)
        } else {
            self.devices.get(&index(side, Slot::Port)).map(|port| port.received)
        };
        let [packets, bytes] = arrived.unwrap_or_default();
        let mut counters = Counters { packets, bytes, ..Counters::default() };
        if wiring.engine == Some(Engine::Netem) {
            let qdisc = |index| self.qdiscs.get(&index).copied().unwrap_or_default();
            let sending = qdisc(index(side, Slot::Middle));
            let travelling = qdisc(index(1 - side, Slot::Port));
            counters.drops = Drops {
                queue: sending.dropped.into(),
                loss: travelling.dropped.into(),
                ..Drops::default()
            };
            counters.queued = sending.held.saturating_sub(1).into();
            // netem does not say how long the packet is that it is sending, so it counts as one of the mean length.
            let bytes = u64::from(sending.held_bytes) * counters.queued;
            counters.queued_bytes = bytes.checked_div(sending.held.into()).unwrap_or(0);
        }
        for tap in taps(link, wiring, side) {
            let PortCounters { drops, waiting, lateness, queue: queueing, .. } =
                self.port_counters.get(&tap).copied().unwrap_or_default();
            let fabric::Drops {
                loss,
                bit_errors,
                queue,
                too_big,
                overload,
                out_of_range,
                aqm,
                police,
            } = drops;
            let unread = self.devices.get(&tap).map_or(0, |tap| tap.unsent);
            let drops = Drops {
                loss,
                bit_errors,
                queue,
                too_big,
                overload: overload + unread,
                out_of_range,
                aqm,
                police,
            };
            let more = Counters {
                drops,
                queued: waiting,
                queued_bytes: queueing.waiting_bytes,
                marked: queueing.marked,
                dequeued: queueing.dequeued,
                total_sojourn_ns: queueing.total_sojourn,
                worst_sojourn_ms: queueing.worst_sojourn as f64 / 1e6,
                late: lateness.late,
                worst_lag_ms: lateness.worst as f64 / 1e6,
                ..Counters::default()
            };
            counters = counters.combine(more, u64::wrapping_add);
        }
        counters
    }
}
