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

use crate::peer::PROMPTLY;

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

    pub(crate) fn latency(&self, to: SocketAddr) -> Duration {
        self.path(to).0
    }

    fn path(&self, to: SocketAddr) -> (Duration, u32) {
        if let Some(&known) = lock(&self.measured).get(&to) {
            return known;
        }
        let path = measure(to);
        lock(&self.measured).insert(to, path);
        path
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
            let mtu_to = |machine: usize| self.path(partition.assignment.addresses[machine]).1;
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
