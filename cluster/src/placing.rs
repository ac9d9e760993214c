//! The leader's choice of machines, and of what each runs.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};

use axum::http::Method;
use planner::MAX_MACHINES;
use runtime::{
    Error, Result,
    placement::{Machine, PlacementRecord},
};
use scenario::{Network, Path, Problem, Scenario, placement};

use crate::{
    Cluster,
    error::ClusterError,
    member::USUAL_PORT,
    peer::{PROMPTLY, after},
    protocol::{MemberHello, RELEASE},
    store::Records,
};

/// A scenario with fewer nodes than this gains nothing from other machines.
const LEAST_SPREAD: usize = 32;

impl Cluster {
    fn say_hello(&self, name: &str, address: SocketAddr) -> Result<MemberHello> {
        let hello: MemberHello =
            self.peer(name, address, None).call(Method::GET, "/cluster", &(), &after(PROMPTLY))?;
        if hello.release != RELEASE {
            return Err(
                ClusterError::OtherRelease { name: name.into(), release: hello.release }.into()
            );
        }
        Ok(hello)
    }

    /// The machine that a node's `server` names, and the blocks of tunnels that it uses.
    fn find_server(&self, scenario: &Scenario, server: &str) -> Result<MemberHello> {
        let address = match scenario.servers.get(server) {
            Some(host) => {
                let port = self.me.address.port();
                let found = host
                    .parse::<IpAddr>()
                    .map(|ip| vec![(ip, port).into()].into_iter())
                    .or_else(|_| host.to_socket_addrs());
                found
                    .or_else(|_| (host.as_str(), port).to_socket_addrs())
                    .ok()
                    .and_then(|mut all| all.next())
            }
            None => self
                .machines()?
                .iter()
                .find(|member| member.name == server)
                .map(|member| member.address),
        };
        let hint = format!(
            "give its address in `servers`, or start core-daemon there with that cluster_name; the usual port is {USUAL_PORT}"
        );
        let unknown = || {
            Error::InvalidScenario(vec![Problem::error(
                Path::to("servers"),
                format!("the server `{server}` is not known"),
                hint,
            )])
        };
        self.say_hello(server, address.ok_or_else(unknown)?)
    }

    /// Makes `placement_record` fit `network`. A node stays where it is unless its `server` says otherwise. At a
    /// start the members are asked to take their part of a large network. `session` is its number.
    pub(crate) fn place(
        &self,
        placement_record: &mut PlacementRecord,
        network: &Network,
        session: u32,
    ) -> Result<()> {
        let scenario = network.scenario();
        let mut used = self.blocks();
        let is_start = placement_record.assignment.hosts.is_empty();
        let was_alone = placement_record.machines.len() == 1;
        let mut enlist = |placement_record: &mut PlacementRecord,
                          MemberHello { machine, blocks, .. }| {
            used.extend(blocks);
            let known = placement_record
                .machines
                .iter()
                .position(|known: &Machine| known.address == machine.address);
            known.unwrap_or_else(|| {
                placement_record.machines.push(machine);
                placement_record.machines.len() - 1
            })
        };
        for server in scenario.nodes.values().filter_map(|node| node.server.as_ref()) {
            let key = (server.clone(), scenario.servers.get(server).cloned());
            if !placement_record.servers.iter().any(|(known, _)| *known == key) {
                let at = enlist(placement_record, self.find_server(scenario, server)?);
                placement_record.servers.push((key, at));
            }
        }
        let free = scenario
            .nodes
            .values()
            .filter(|node| node.kind.runs_programs() && node.server.is_none())
            .count();
        if is_start && (free >= LEAST_SPREAD || self.me.capacity == 0) && self.store.is_some() {
            placement_record.is_balanced = true;
            for member in
                self.machines()?.iter().filter(|member| member.capacity > 0).take(MAX_MACHINES)
            {
                match self.say_hello(&member.name, member.address) {
                    Ok(hello) => _ = enlist(placement_record, hello),
                    Err(why) => tracing::warn!("going on without a member: {why}"),
                }
            }
        }
        if placement_record.machines.len() > MAX_MACHINES {
            return Err(ClusterError::TooManyMachines.into());
        }
        let needs_block = was_alone && placement_record.machines.len() > 1;
        let mut decide = |records: &mut Records| {
            if needs_block {
                let is_free = |block: &u8| {
                    !used.contains(block)
                        && records.values().all(|record| record.block != Some(*block))
                };
                // Not the lowest, whose last tunnels the kernel may still be removing.
                let first = u8::from_str_radix(&placement_record.key[..2], 16).unwrap_or_default();
                let block = (0..=u8::MAX).map(|step| first.wrapping_add(step)).find(is_free);
                placement_record.assignment.block = block.ok_or(ClusterError::TooManySessions)?;
            }
            let placed = assign(placement_record, network, records, session)?;
            records
                .entry(session)
                .and_modify(|record| (record.block, record.loads) = claims(&placed, network));
            Ok(placed)
        };
        // An edit needs no etcd: the record follows when it can.
        *placement_record = match self.store.as_ref().filter(|_| needs_block) {
            Some(store) => store.amend(decide)?,
            None => {
                decide(&mut self.store.as_ref().map(|store| store.known()).unwrap_or_default())?
            }
        };
        Ok(())
    }
}

fn assign(
    placement_record: &PlacementRecord,
    network: &Network,
    records: &Records,
    session: u32,
) -> Result<PlacementRecord> {
    let scenario = network.scenario();
    let leader = placement_record.assignment.leader;
    let others =
        || records.iter().filter(|(id, _)| **id != session).flat_map(|(_, record)| &record.loads);
    let room = |machine: &Machine| {
        let taken = others()
            .filter(|(other, _)| other.address == machine.address)
            .map(|(_, load)| load)
            .sum();
        machine.capacity.saturating_sub(taken).max(machine.capacity.div_ceil(100))
    };
    let mut capacities: Vec<u64> = placement_record
        .machines
        .iter()
        .map(|machine| if placement_record.is_balanced { room(machine) } else { 0 })
        .collect();
    if capacities.iter().all(|&capacity| capacity == 0) {
        capacities[leader] = 1;
    }
    let fix = |node: &scenario::Node| {
        let named = |server: &String| {
            placement_record.servers.iter().find(|((name, host), _)| {
                name == server && host.as_ref() == scenario.servers.get(server)
            })
        };
        let pinned = node.server.as_ref().and_then(named).map(|(_, at)| *at);
        placement::fixed(
            node,
            pinned.or_else(|| placement_record.assignment.hosts.get(&node.id?).copied()),
            leader,
        )
    };
    let hosts = placement::place(
        network,
        &capacities,
        &scenario.nodes.values().map(fix).collect::<Vec<_>>(),
    );
    let mut placed = placement_record.clone();
    placed.assignment.addresses =
        placement_record.machines.iter().map(|machine| machine.address).collect();
    placed.assignment.hosts =
        network.nodes().iter().map(|resolved_node| resolved_node.id).zip(hosts).collect();
    placed.assignment.number_tunnels(network).ok_or(ClusterError::TooManyTunnels)?;
    Ok(placed)
}

/// What a session's record says that it holds: its block of tunnel numbers, and its nodes on each machine.
pub(crate) fn claims(
    placement_record: &PlacementRecord,
    network: &Network,
) -> (Option<u8>, Vec<(Machine, u64)>) {
    let mut loads: Vec<_> =
        placement_record.machines.iter().map(|machine| (machine.clone(), 0)).collect();
    for node in network.nodes().iter().filter(|node| node.kind.runs_programs()) {
        if let Some(&host_index) = placement_record.assignment.hosts.get(&node.id) {
            loads[host_index].1 += 1;
        }
    }
    ((placement_record.machines.len() > 1).then_some(placement_record.assignment.block), loads)
}
