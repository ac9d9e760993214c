//! What the real paths between machines cannot give the links that cross them.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    net::{SocketAddr, TcpStream, UdpSocket},
    sync::Mutex,
    time::{Duration, Instant},
};

use kernel::lock;
use planner::{Assignment, Partition};
use runtime::placement::PlacementRecord;
use scenario::{Network, Time, placement::slack};

/// A machine that takes longer than this over a handshake is measured again at the next change.
const HANDSHAKE_LIMIT: Duration = Duration::from_millis(1500);

/// Less latency than this is not worth a warning.
const NEGLIGIBLE: Duration = Duration::from_micros(500);

/// The paths from this machine to the others of a run.
pub(crate) struct Paths {
    /// The latency to each machine, and the largest packet that goes there whole.
    measured: Mutex<HashMap<SocketAddr, (Duration, u32)>>,
    warned: Mutex<BTreeSet<String>>,
}

impl Paths {
    pub(crate) fn from(own: SocketAddr) -> Self {
        let measured = HashMap::from([(own, (Duration::ZERO, u32::MAX))]);
        Self { measured: measured.into(), warned: Mutex::default() }
    }

    /// Measures the path to a machine, unless that has been done.
    pub(crate) fn measure(&self, to: SocketAddr) {
        if !lock(&self.measured).contains_key(&to)
            && let Some(path) = measure(to)
        {
            lock(&self.measured).insert(to, path);
        }
    }

    /// It is zero if the machine has not been reached.
    pub(crate) fn latency(&self, to: SocketAddr) -> Duration {
        self.path(to).0
    }

    fn path(&self, to: SocketAddr) -> (Duration, u32) {
        lock(&self.measured).get(&to).copied().unwrap_or((Duration::ZERO, u32::MAX))
    }

    /// What has not yet been said of the links that this machine keeps, and cannot make as they should be.
    pub(crate) fn shortfalls(
        &self,
        placement_record: &PlacementRecord,
        network: &Network,
        partition: &Partition,
    ) -> Vec<String> {
        let mut worst = BTreeMap::new();
        for link in network.links() {
            let ends = partition.assignment.ends(network, link);
            let near = ends[Assignment::link_owner(link)];
            let far = ends[1 - Assignment::link_owner(link)];
            if far == near {
                continue;
            }
            // The leader speaks of the MTU for all, unless two others have less between them.
            let mtu_to = |machine: usize| {
                let address = partition.assignment.addresses[machine];
                self.path(address)
                    .1
                    .saturating_sub(overhead(address, partition.assignment.is_encrypted))
            };
            let mtu = mtu_to(near).min(mtu_to(far));
            if link.mtu > mtu
                && (partition.here == partition.assignment.leader
                    || (near == partition.here && mtu < mtu_to(partition.assignment.leader)))
            {
                let message = format!(
                    "full frames cross between machines in fragments, which is slower; to cross whole they need an MTU of {mtu} or less"
                );
                worst.insert((None, mtu), (message, 1));
            }
            if near != partition.here {
                continue;
            }
            let (latency, _) = self.path(partition.assignment.addresses[far]);
            let [a, b] = link.ends.map(|end| &network.nodes()[end.node_index].name);
            let between = format!(
                "{} and {}",
                placement_record.machines[near].name, placement_record.machines[far].name
            );
            if latency > slack(link).duration() + NEGLIGIBLE {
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
        let mut warned = lock(&self.warned);
        worst.into_values().filter(|(message, _)| warned.insert(message.clone())).map(say).collect()
    }
}

/// How many bytes are added to a packet on its way to the machine at `address`.
fn overhead(address: SocketAddr, is_encrypted: bool) -> u32 {
    const VXLAN_OVER_IPV4: u32 = 50;
    const WIRE_GUARD_OVER_IPV4: u32 = 60;
    const MORE_FOR_IPV6: u32 = 20;
    let encryption = if is_encrypted { WIRE_GUARD_OVER_IPV4 } else { 0 };
    VXLAN_OVER_IPV4 + encryption + if address.is_ipv6() { MORE_FOR_IPV6 } else { 0 }
}

/// Half of the quickest of some TCP handshakes, which no program has a part in, and the route's MTU.
fn measure(to: SocketAddr) -> Option<(Duration, u32)> {
    use nix::sys::socket::{getsockopt, sockopt::IpMtu};
    const HANDSHAKES: usize = 25;
    const MEASURING: Duration = Duration::from_millis(300);
    let handshake = |_| {
        let began = Instant::now();
        TcpStream::connect_timeout(&to, HANDSHAKE_LIMIT).ok().map(|_stream| began.elapsed())
    };
    // Enough of them that one meets no queue, while the machine is busy with the start.
    let began = Instant::now();
    let tries = (0..HANDSHAKES).take_while(|&made| made < 5 || began.elapsed() < MEASURING);
    let latency = tries.map_while(handshake).min()? / 2;
    let any = if to.is_ipv4() { "0.0.0.0:0" } else { "[::]:0" };
    let socket = UdpSocket::bind(any).ok().filter(|socket| socket.connect(to).is_ok());
    let mtu = socket.and_then(|socket| getsockopt(&socket, IpMtu).ok());
    Some((latency, mtu.map_or(u32::MAX, |mtu| mtu as u32)))
}
