//! The leader's choice of machines, and of what each runs.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};

use axum::http::Method;
use kernel::{lock, parallel};
use planner::MAX_MACHINES;
use runtime::{
    Error, Result,
    placement::{Machine, PlacementRecord},
};
use scenario::{Network, Path, Problem, Scenario, placement};

use crate::{
    Cluster,
    error::{ClusterError, Outcome},
    http::{PROMPTLY, after},
    member::USUAL_PORT,
    protocol::{MemberHello, RELEASE},
    session::THREADS_PER_CPU,
    store::{ClusterState, SessionRecord},
};

/// A scenario with fewer nodes than this gains nothing from other machines.
const LEAST_SPREAD: usize = 32;

impl Cluster {
    /// Asks a member about itself, and checks that it can work with this one.
    fn say_hello(&self, name: &str, address: SocketAddr) -> Outcome<MemberHello> {
        let hello: MemberHello =
            self.peer(name, address, None).call(Method::GET, "/cluster", &(), &after(PROMPTLY))?;
        let name = name.to_owned();
        if hello.release != RELEASE {
            return Err(ClusterError::OtherRelease { name, release: hello.release });
        }
        if hello.has_etcd != self.store.is_some() {
            return Err(ClusterError::OtherSetting { name, key: "etcd" });
        }
        if hello.is_encrypted != self.is_encrypted {
            return Err(ClusterError::OtherSetting { name, key: "cluster_encryption" });
        }
        if hello.machine.address != self.me.address {
            lock(&self.numbers_elsewhere).insert(hello.machine.address, hello.numbers.clone());
        }
        Ok(hello)
    }

    /// Asks the machine that a node's `server` names about itself.
    pub(crate) fn find_server(&self, scenario: &Scenario, server: &str) -> Outcome<MemberHello> {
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
        let was_alone = placement_record.machines.len() == 1;
        let used_blocks = self.enlist(placement_record, network.scenario(), session)?;
        if placement_record.machines.len() > MAX_MACHINES {
            return Err(ClusterError::TooManyMachines.into());
        }
        let needs_block = was_alone && placement_record.machines.len() > 1;
        let decide = |state: &ClusterState| {
            let mut placement_record = placement_record.clone();
            if needs_block {
                placement_record.assignment.block =
                    free_block(&placement_record.key, &used_blocks, state, session)?;
            }
            assign(&placement_record, network, state, session)
        };
        // Only a block must be claimed. For any other edit the session's record follows when it can.
        *placement_record = match &self.store {
            Some(store) if needs_block => store.retry(PROMPTLY, |state| {
                let placed = decide(state)?;
                let summary = state.session(session).and_then(|old| old.summary.clone());
                let record = SessionRecord { summary, ..self.claims(&placed, network) };
                Ok(store.write_claim(state, session, &record)?.then_some(placed))
            })?,
            Some(store) => decide(&store.known())?,
            None => decide(&ClusterState::default())?,
        };
        Ok(())
    }

    /// Adds the machines that `scenario` needs to `placement_record`, and gives the blocks of tunnel numbers
    /// that they and this one have in use.
    fn enlist(
        &self,
        placement_record: &mut PlacementRecord,
        scenario: &Scenario,
        session: u32,
    ) -> Outcome<Vec<u8>> {
        let mut used_blocks = self.blocks();
        let mut add = |machines: &mut Vec<Machine>, hello: MemberHello| {
            if let Some(index) =
                machines.iter().position(|known| known.address == hello.machine.address)
            {
                return Ok(index);
            }
            if hello.numbers.contains(&session) {
                return Err(ClusterError::NumberTakenOn {
                    name: hello.machine.name,
                    number: session,
                });
            }
            used_blocks.extend(hello.blocks);
            machines.push(hello.machine);
            Ok(machines.len() - 1)
        };
        for server in scenario.nodes.values().filter_map(|node| node.server.as_ref()) {
            let key = (server.clone(), scenario.servers.get(server).cloned());
            if !placement_record.servers.iter().any(|(known, _)| *known == key) {
                let index =
                    add(&mut placement_record.machines, self.find_server(scenario, server)?)?;
                placement_record.servers.push((key, index));
            }
        }
        let is_start = placement_record.assignment.hosts.is_empty();
        let unpinned = scenario
            .nodes
            .values()
            .filter(|node| node.kind.runs_programs() && node.server.is_none());
        if is_start
            && (unpinned.count() >= LEAST_SPREAD || self.me.capacity == 0)
            && self.store.is_some()
        {
            placement_record.is_balanced = true;
            let mut members = self.machines()?;
            members.retain(|member| member.capacity > 0);
            members.truncate(MAX_MACHINES);
            for hello in parallel::map(&members, THREADS_PER_CPU, |member| {
                self.say_hello(&member.name, member.address)
            }) {
                if let Err(why) = hello.and_then(|hello| add(&mut placement_record.machines, hello))
                {
                    tracing::warn!("going on without a member: {why}");
                }
            }
        }
        Ok(used_blocks)
    }

    /// The record of a session that this machine leads with `placement_record`, without its summary.
    pub(crate) fn claims(
        &self,
        placement_record: &PlacementRecord,
        network: &Network,
    ) -> SessionRecord {
        let PlacementRecord { key, term, machines, assignment, .. } = placement_record;
        let mut loads: Vec<_> = machines.iter().map(|machine| (machine.clone(), 0)).collect();
        for node in network.nodes().iter().filter(|node| node.kind.runs_programs()) {
            if let Some(&host_index) = assignment.hosts.get(&node.id) {
                loads[host_index].1 += 1;
            }
        }
        SessionRecord {
            leader: self.me.clone(),
            summary: None,
            run: Some((key.clone(), *term)),
            block: (machines.len() > 1).then_some(assignment.block),
            loads,
        }
    }
}

fn free_block(run_key: &str, used: &[u8], state: &ClusterState, session: u32) -> Outcome<u8> {
    let is_claimed = |block: u8| {
        state.sessions.iter().any(|(id, other)| *id != session && other.value.block == Some(block))
    };
    // Not the lowest, whose last tunnels the kernel may still be removing.
    let first = u8::from_str_radix(&run_key[..2], 16).unwrap_or_default();
    let mut blocks = (0..=u8::MAX).map(|step| first.wrapping_add(step));
    blocks
        .find(|block| !used.contains(block) && !is_claimed(*block))
        .ok_or(ClusterError::TooManySessions)
}

fn assign(
    placement_record: &PlacementRecord,
    network: &Network,
    state: &ClusterState,
    session: u32,
) -> Outcome<PlacementRecord> {
    let scenario = network.scenario();
    let leader = placement_record.assignment.leader;
    let others = || {
        state
            .sessions
            .iter()
            .filter(|(id, _)| **id != session)
            .flat_map(|(_, other)| &other.value.loads)
    };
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
        pinned.or_else(|| placement_record.assignment.hosts.get(&node.id?).copied())
    };
    let hosts = placement::place(network, &capacities, &placement::fixed(scenario, fix, leader));
    let mut placed = placement_record.clone();
    placed.assignment.addresses =
        placement_record.machines.iter().map(|machine| machine.address).collect();
    placed.assignment.hosts =
        network.nodes().iter().map(|resolved_node| resolved_node.id).zip(hosts).collect();
    placed.assignment.number_tunnels(network).ok_or(ClusterError::TooManyTunnels)?;
    Ok(placed)
}
