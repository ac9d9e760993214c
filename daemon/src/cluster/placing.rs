//! The leader's choice of machines, and of what each runs.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};

use axum::http::Method;
use scenario::{Network, Path, Problem, Scenario, placement};

use super::{
    Cluster, Machine, Peer, USUAL_PORT,
    peer::{PROMPTLY, after},
    protocol::{Greeting, RELEASE, Roster},
    register::Records,
};
use crate::{Error, Result, plan::MAX_MACHINES};

/// A scenario with fewer nodes than this gains nothing from other machines.
const LEAST_SPREAD: usize = 32;

impl Cluster {
    pub(super) fn peer(&self, name: &str, address: SocketAddr, key: Option<&str>) -> Peer {
        Peer {
            courier: self.courier.clone(),
            name: name.into(),
            address,
            key: key.map(String::from),
        }
    }

    fn greet(&self, name: &str, address: SocketAddr) -> Result<Greeting> {
        let greeting: Greeting =
            self.peer(name, address, None).call(Method::GET, "/cluster", &(), &after(PROMPTLY))?;
        match greeting.release == RELEASE {
            true => Ok(greeting),
            false => Err(Error::Conflict(format!(
                "{name} has Ferrocore {}, and this machine {RELEASE}",
                greeting.release
            ))),
        }
    }

    /// The machine that a node's `server` names, and the blocks of tunnels that it uses.
    fn find_server(&self, scenario: &Scenario, server: &str) -> Result<Greeting> {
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
                .members()?
                .iter()
                .find(|member| member.name == server)
                .map(|member| member.address),
        };
        let hint = format!(
            "give its address in `servers`, or start core-daemon there with that cluster_name; the usual port is {USUAL_PORT}"
        );
        let unknown = || {
            Error::Invalid(vec![Problem::error(
                Path::to("servers"),
                format!("the server `{server}` is not known"),
                hint,
            )])
        };
        self.greet(server, address.ok_or_else(unknown)?)
    }

    /// Makes `roster` fit `network`. A node stays where it is unless its `server` says otherwise. At a
    /// start the members are asked to take their part of a large network. `session` is its number.
    pub(super) fn place(
        &self,
        roster: &mut Roster,
        network: &Network,
        session: u32,
        used: Vec<u8>,
    ) -> Result<()> {
        let (scenario, mut used, is_start) =
            (network.scenario(), used, roster.spread.homes.is_empty());
        let was_alone = roster.machines.len() == 1;
        let mut enlist = |roster: &mut Roster, Greeting { machine, blocks, .. }| {
            used.extend(blocks);
            let known =
                roster.machines.iter().position(|known: &Machine| known.address == machine.address);
            known.unwrap_or_else(|| {
                roster.machines.push(machine);
                roster.machines.len() - 1
            })
        };
        for server in scenario.nodes.values().filter_map(|node| node.server.as_ref()) {
            let key = (server.clone(), scenario.servers.get(server).cloned());
            if !roster.servers.iter().any(|(known, _)| *known == key) {
                let at = enlist(roster, self.find_server(scenario, server)?);
                roster.servers.push((key, at));
            }
        }
        let free = scenario
            .nodes
            .values()
            .filter(|node| node.kind.runs_programs() && node.server.is_none())
            .count();
        if is_start && (free >= LEAST_SPREAD || self.me.capacity == 0) && self.register.is_some() {
            roster.is_balanced = true;
            for member in
                self.members()?.iter().filter(|member| member.capacity > 0).take(MAX_MACHINES)
            {
                match self.greet(&member.name, member.address) {
                    Ok(greeting) => _ = enlist(roster, greeting),
                    Err(why) => tracing::warn!("going on without a member: {why}"),
                }
            }
        }
        if roster.machines.len() > MAX_MACHINES {
            return Err(Error::Conflict(format!(
                "a session can be on {MAX_MACHINES} machines at most"
            )));
        }
        let needs_block = was_alone && roster.machines.len() > 1;
        let mut decide = |records: &mut Records| {
            if needs_block {
                let is_free = |block: &u8| {
                    !used.contains(block)
                        && records.values().all(|record| record.block != Some(*block))
                };
                // Not the lowest, whose last tunnels the kernel may still be removing.
                let first = u8::from_str_radix(&roster.key[..2], 16).unwrap_or_default();
                let block = (0..=u8::MAX).map(|step| first.wrapping_add(step)).find(is_free);
                roster.spread.block = block.ok_or_else(|| {
                    Error::Conflict("256 sessions are on several machines already".into())
                })?;
            }
            let placed = assign(roster, network, records, session)?;
            records
                .entry(session)
                .and_modify(|record| (record.block, record.loads) = placed.claims(network));
            Ok(placed)
        };
        // An edit needs no etcd: the record follows when it can.
        *roster = match self.register.as_ref().filter(|_| needs_block) {
            Some(register) => register.amend(decide)?,
            None => decide(
                &mut self.register.as_ref().map(|register| register.known()).unwrap_or_default(),
            )?,
        };
        Ok(())
    }
}

fn assign(roster: &Roster, network: &Network, records: &Records, session: u32) -> Result<Roster> {
    let (scenario, leader) = (network.scenario(), roster.spread.leader);
    let others =
        || records.iter().filter(|(id, _)| **id != session).flat_map(|(_, record)| &record.loads);
    let room = |machine: &Machine| {
        let taken = others()
            .filter(|(other, _)| other.address == machine.address)
            .map(|(_, load)| load)
            .sum();
        machine.capacity.saturating_sub(taken).max(machine.capacity.div_ceil(100))
    };
    let mut capacities: Vec<u64> = roster
        .machines
        .iter()
        .map(|machine| if roster.is_balanced { room(machine) } else { 0 })
        .collect();
    if capacities.iter().all(|&capacity| capacity == 0) {
        capacities[leader] = 1;
    }
    let fix = |node: &scenario::Node| {
        let named = |server: &String| {
            roster.servers.iter().find(|((name, host), _)| {
                name == server && host.as_ref() == scenario.servers.get(server)
            })
        };
        let pinned = node.server.as_ref().and_then(named).map(|(_, at)| *at);
        placement::fixed(
            node,
            pinned.or_else(|| roster.spread.homes.get(&node.id?).copied()),
            leader,
        )
    };
    let homes = placement::place(
        network,
        &capacities,
        &scenario.nodes.values().map(fix).collect::<Vec<_>>(),
    );
    let mut placed = roster.clone();
    placed.spread.addresses = roster.machines.iter().map(|machine| machine.address).collect();
    placed.spread.homes = network.stations().iter().map(|station| station.id).zip(homes).collect();
    placed.spread.number_tunnels(network).ok_or_else(|| {
        Error::Conflict("more than 64,512 links would be between machines".into())
    })?;
    Ok(placed)
}

impl Roster {
    /// What a session's record says that it holds.
    pub(super) fn claims(&self, network: &Network) -> (Option<u8>, Vec<(Machine, u64)>) {
        let mut loads: Vec<_> = self.machines.iter().map(|machine| (machine.clone(), 0)).collect();
        let devices = network.stations().iter().filter(|station| station.kind.runs_programs());
        devices
            .filter_map(|station| self.spread.homes.get(&station.id))
            .for_each(|&home| loads[home].1 += 1);
        ((self.machines.len() > 1).then_some(self.spread.block), loads)
    }
}
