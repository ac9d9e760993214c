//! The machines of one run of a session, as one of them knows them.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    net::{SocketAddr, TcpStream, UdpSocket},
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use axum::http::Method;
use scenario::{Network, NodeId, Position, Time, placement::slack};

use super::{
    Cluster, Order, Peer,
    channel::Doors,
    peer::{PROMPTLY, after},
    protocol::{Report, Roster, Vitals},
};
use crate::{
    Error, Result,
    plan::{Share, Spread},
    pool::{self, lock},
};

/// Less latency than this is not worth a warning.
const NEGLIGIBLE: Duration = Duration::from_micros(500);
/// A member gets this long to stop its share.
const STOP_PATIENCE: Duration = Duration::from_secs(120);
const MAX_ALERTS: usize = 1000;

pub(crate) struct Crew {
    pub(super) cluster: Arc<Cluster>,
    pub key: String,
    pub(super) state: Mutex<State>,
    pub(crate) doors: Doors,
}

pub(super) struct State {
    pub roster: Roster,
    /// For the leader: the last report of each machine that has been given its share.
    pub reports: BTreeMap<usize, Report>,
    /// The machines that have stopped answering.
    pub lost: BTreeSet<usize>,
    /// For a follower: when it last heard from the leader, and the alerts that it has for it.
    pub heard: Instant,
    pub alerts: Vec<String>,
    /// The latency to each machine, and the largest packet that goes there whole.
    paths: HashMap<SocketAddr, (Duration, u32)>,
    warned: BTreeSet<String>,
}

impl Crew {
    /// For a run that this machine begins.
    pub(crate) fn lead(cluster: &Arc<Cluster>) -> Result<Arc<Self>> {
        let (key, machines) = (crate::gate::secret()?, vec![cluster.me.clone()]);
        Ok(Self::join(
            cluster,
            Roster {
                key,
                term: 0,
                machines,
                servers: Vec::new(),
                is_balanced: false,
                spread: Spread::default(),
            },
        ))
    }

    pub(crate) fn join(cluster: &Arc<Cluster>, roster: Roster) -> Arc<Self> {
        let key = roster.key.clone();
        let state = State {
            roster,
            reports: BTreeMap::new(),
            lost: BTreeSet::new(),
            heard: Instant::now(),
            alerts: Vec::new(),
            paths: HashMap::new(),
            warned: BTreeSet::new(),
        };
        Arc::new(Self {
            cluster: cluster.clone(),
            key,
            state: state.into(),
            doors: Doors::default(),
        })
    }

    pub(crate) fn roster(&self) -> Roster {
        lock(&self.state).roster.clone()
    }

    /// The roster as it will be once `share` has been built.
    pub(crate) fn roster_with(&self, share: Option<&Share>) -> Roster {
        let roster = self.roster();
        Roster { spread: share.map_or(roster.spread, |share| share.spread.clone()), ..roster }
    }

    /// Takes up `roster`, which an earlier daemon on this machine had.
    pub(crate) fn recall(&self, mut roster: Roster) {
        let here = self.here(&roster);
        here.inspect(|&here| roster.machines[here] = self.cluster.me.clone());
        let followers = (0..roster.machines.len())
            .filter(|&at| here == Some(roster.spread.leader) && here != Some(at));
        let mut state = lock(&self.state);
        state.reports = followers.map(|at| (at, Report::default())).collect();
        state.roster = roster;
    }

    pub(super) fn here(&self, roster: &Roster) -> Option<usize> {
        roster.machines.iter().position(|machine| machine.address == self.cluster.me.address)
    }

    pub(crate) fn leads(&self) -> bool {
        let roster = &lock(&self.state).roster;
        self.here(roster) == Some(roster.spread.leader)
    }

    /// Whether it has other machines.
    pub(crate) fn is_spread(&self) -> bool {
        lock(&self.state).roster.machines.len() > 1
    }

    pub(super) fn peer_at(&self, roster: &Roster, at: usize) -> Peer {
        self.cluster.peer(&roster.machines[at].name, roster.machines[at].address, Some(&self.key))
    }

    /// The other machines that are thought to be there.
    pub(crate) fn others(&self) -> Vec<(usize, Peer)> {
        let State { roster, lost, .. } = &*lock(&self.state);
        let others = (0..roster.machines.len())
            .filter(|&at| Some(at) != self.here(roster) && !lost.contains(&at));
        others.map(|at| (at, self.peer_at(roster, at))).collect()
    }

    /// The machine of a node that is not here.
    pub(crate) fn home(&self, node: NodeId) -> Result<Option<Peer>> {
        let State { roster, lost, .. } = &*lock(&self.state);
        match roster.spread.homes.get(&node).filter(|&&at| Some(at) != self.here(roster)) {
            Some(at) if lost.contains(at) => Err(Error::Conflict(format!(
                "that is on {}, which is lost",
                roster.machines[*at].name
            ))),
            at => Ok(at.map(|&at| self.peer_at(roster, at))),
        }
    }

    /// A node's machine's name, and if that has told of it, how it is doing.
    pub(crate) fn about(&self, node: NodeId) -> Option<(String, Option<Vitals>)> {
        let state = lock(&self.state);
        let at = state.roster.spread.homes.get(&node)?;
        let report = state.reports.get(at).filter(|_| !state.lost.contains(at));
        Some((
            state.roster.machines[*at].name.clone(),
            report.and_then(|report| report.nodes.get(&node).cloned()),
        ))
    }

    /// Keeps an alert for the leader, if that is another machine.
    pub(crate) fn pass_on(&self, message: &str) {
        if !self.leads() {
            let alerts = &mut lock(&self.state).alerts;
            alerts.extend((alerts.len() < MAX_ALERTS).then(|| message.into()));
        }
    }

    /// Takes the roster of an order, unless a later leader has been heard of.
    pub(crate) fn obey(&self, roster: Roster) -> Result<()> {
        let mut state = lock(&self.state);
        if roster.term < state.roster.term {
            return Err(Error::Conflict("another machine leads the session now".into()));
        }
        (state.roster, state.heard, state.lost) = (roster, Instant::now(), BTreeSet::new());
        Ok(())
    }

    /// This machine's share of `network`, or `None` if it has all of it. The leader first finds the nodes
    /// their places. `blocks` are the tunnels' that are in use here.
    pub(crate) fn share(
        &self,
        network: &Network,
        session: u32,
        blocks: Vec<u8>,
    ) -> Result<Option<Share>> {
        let mut roster = self.roster();
        if self.leads() {
            self.cluster.place(&mut roster, network, session, blocks)?;
            // The homes are taken once they have been built.
            let known = &mut lock(&self.state).roster;
            (known.machines, known.servers, known.is_balanced) =
                (roster.machines.clone(), roster.servers.clone(), roster.is_balanced);
            (known.spread.block, known.spread.addresses) =
                (roster.spread.block, roster.spread.addresses.clone());
        }
        let here = self
            .here(&roster)
            .ok_or_else(|| Error::Conflict("this machine is not one of the session's".into()))?;
        let latencies = pool::map(&roster.machines, 128, |machine| self.path(machine.address).0);
        Ok((roster.machines.len() > 1).then_some(Share { spread: roster.spread, here, latencies }))
    }

    fn path(&self, to: SocketAddr) -> (Duration, u32) {
        let known = lock(&self.state)
            .paths
            .get(&to)
            .copied()
            .or((to == self.cluster.me.address).then_some((Duration::ZERO, u32::MAX)));
        known.unwrap_or_else(|| *lock(&self.state).paths.entry(to).insert_entry(measure(to)).get())
    }

    /// What has not yet been said of the links that this machine keeps, and cannot make as they should be.
    pub(crate) fn shortfalls(&self, network: &Network, share: &Share) -> Vec<String> {
        let (roster, mut worst) = (self.roster(), BTreeMap::new());
        for wire in network.wires() {
            let ends = share.spread.ends(network, wire);
            let (near, far) = (ends[Spread::keeper(wire)], ends[1 - Spread::keeper(wire)]);
            if far == near {
                continue;
            }
            // The leader speaks of the MTU for all, unless two others have less between them.
            let mtu_to = |machine: usize| self.path(share.spread.addresses[machine]).1;
            let mtu = mtu_to(near).min(mtu_to(far));
            if wire.mtu > mtu
                && (share.here == share.spread.leader
                    || (near == share.here && mtu < mtu_to(share.spread.leader)))
            {
                let message = format!(
                    "full frames cross between machines in fragments, which is slower; to cross whole they need an MTU of {mtu} or less"
                );
                worst.insert((None, mtu), (message, 1));
            }
            if near != share.here {
                continue;
            }
            let ((latency, _), [a, b]) = (
                self.path(share.spread.addresses[far]),
                wire.ends.map(|end| &network.stations()[end.station].name),
            );
            let between =
                format!("{} and {}", roster.machines[near].name, roster.machines[far].name);
            if latency > slack(wire).duration() + NEGLIGIBLE {
                let time = Time::from_nanos(latency.as_micros() as u64 / 100 * 100_000);
                let message = format!(
                    "the link from {a} to {b} is shorter than the real path between {between}, so it takes {time} each way"
                );
                worst.entry((Some(far), 0)).or_insert((message, 0)).1 += 1;
            }
        }
        let say = |(message, count): (String, usize)| {
            if count > 1 { format!("{message}. So do {} more", count - 1) } else { message }
        };
        let mut state = lock(&self.state);
        worst
            .into_values()
            .filter(|(message, _)| state.warned.insert(message.clone()))
            .map(say)
            .collect()
    }

    /// Notes that this machine has all of `network`, so that its nodes stay if others come to be used.
    pub(crate) fn keep_all(&self, network: &Network) {
        lock(&self.state).roster.spread.homes =
            network.stations().iter().map(|station| (station.id, 0)).collect();
    }

    /// The same for the last node alone.
    pub(crate) fn keep_added(&self, network: &Network) {
        lock(&self.state)
            .roster
            .spread
            .homes
            .extend(network.stations().last().map(|station| (station.id, 0)));
    }

    /// Has every other machine carry out `order`, all at once. Gives their alerts.
    pub(crate) fn command(
        &self,
        order: &Order,
        is_interrupted: &(dyn Fn() -> bool + Sync),
    ) -> Result<Vec<String>> {
        lock(&self.state).roster.spread = order.roster.spread.clone();
        let outcomes = pool::map(&self.others(), 128, |(at, peer)| {
            let is_given_up = || is_interrupted() || lock(&self.state).lost.contains(at);
            let mut report: Report =
                peer.call(Method::PUT, "/cluster/share", order, &is_given_up)?;
            let alerts = Vec::from_iter(
                report.alerts.drain(..).map(|alert| format!("on {}: {alert}", peer.name)),
            );
            lock(&self.state).reports.insert(*at, report);
            Ok(alerts)
        });
        if is_interrupted() {
            return Err(Error::interrupted());
        }
        Ok(outcomes.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }

    /// Tells the others where nodes are, for their routes. One that misses it has the next.
    pub(crate) fn tell_positions(&self, positions: &[(NodeId, Position)]) {
        pool::for_each(&self.others(), 128, |(_, peer)| {
            drop(peer.call::<()>(
                Method::POST,
                "/cluster/share/positions",
                &positions,
                &after(PROMPTLY),
            ));
        });
    }

    /// Ends the run on the other machines. One that is not reached hears of it from the rest. Gives what went wrong.
    pub(crate) fn dismiss(&self) -> Vec<String> {
        self.cluster.note_end(&self.key);
        let outcomes = pool::map(&self.others(), 128, |(_, peer)| {
            peer.call::<()>(Method::DELETE, "/cluster/share", &(), &after(STOP_PATIENCE))
        });
        outcomes
            .into_iter()
            .filter_map(Result::err)
            .map(|why| format!("{why}; it removes its share when it is back"))
            .collect()
    }
}

/// Half of the quickest of some TCP handshakes, which no program has a part in, and the route's MTU less VXLAN's headers.
fn measure(to: SocketAddr) -> (Duration, u32) {
    use nix::sys::socket::{getsockopt, sockopt::IpMtu};
    const HANDSHAKES: usize = 25;
    const MEASURING: Duration = Duration::from_millis(300);
    let handshake = |_| {
        let began = Instant::now();
        TcpStream::connect_timeout(&to, PROMPTLY).ok().map(|_stream| began.elapsed())
    };
    // Enough of them that one meets no queue, while the machine is busy with the start.
    let began = Instant::now();
    let tries = (0..HANDSHAKES).take_while(|&made| made < 5 || began.elapsed() < MEASURING);
    let latency = tries.map_while(handshake).min().unwrap_or_default() / 2;
    let (any, headers) = if to.is_ipv4() { ("0.0.0.0:0", 50) } else { ("[::]:0", 70) };
    let socket = UdpSocket::bind(any).ok().filter(|socket| socket.connect(to).is_ok());
    let mtu = socket.and_then(|socket| getsockopt(&socket, IpMtu).ok());
    (latency, mtu.map_or(u32::MAX, |mtu| (mtu as u32).saturating_sub(headers)))
}
