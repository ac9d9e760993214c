//! All that a session knows of other machines. The `cluster` crate implements these traits.
//!
//! The machine on which a session was made is its *leader*. While the session runs, each other machine
//! that has some of its nodes runs a *follower*: a session that is sent the whole scenario, and builds its
//! own partition of it.

use std::{
    any::Any,
    collections::{BTreeMap, HashMap},
    net::SocketAddr,
    ops::RangeInclusive,
    path::{Path, PathBuf},
    sync::Arc,
};

use api::{
    Counters, PingRequest, PingResult, RestartRequest, Restarted, ServiceAction, ServiceView,
    TraceRequest, Traceroute,
};
use kernel::access::Access;
use planner::{Assignment, Partition};
use scenario::{Address, LinkId, Network, NodeId, Position, Scenario};
use serde::{Deserialize, Serialize};

use crate::Result;

/// This machine as a member of a cluster.
pub trait Placer: Send + Sync {
    /// Takes the first of `numbers` that `is_free` here and that no member has. Gives `None` if the
    /// members keep no common list of their sessions.
    fn claim_number(
        &self,
        numbers: RangeInclusive<u32>,
        is_free: &dyn Fn(u32) -> bool,
    ) -> Result<Option<u32>>;

    /// The placement of a run that this machine begins.
    fn lead(self: Arc<Self>) -> Result<Arc<dyn Placement>>;

    /// The placement of a run that an earlier daemon on this machine had.
    fn resume(self: Arc<Self>, record: PlacementRecord) -> Arc<dyn Placement>;

    /// Notes that the session with this `private` folder was starting or stopping when its daemon ended,
    /// so that its followers come to hear that it is over.
    fn note_abandoned(&self, private: &Path);
}

/// Where the nodes of one run of a session are, and the way to the machines that have them.
pub trait Placement: Any + Send + Sync {
    /// Whether this machine is the leader.
    fn leads(&self) -> bool;

    /// Whether this machine is the leader, and there are others.
    fn has_followers(&self) -> bool;

    /// This machine's partition of `network`, or `None` if it has all of it. The leader first chooses a
    /// machine for each node that has none. `session` is the session's number.
    fn partition(&self, network: &Network, session: u32) -> Result<Option<Partition>>;

    /// Notes that this machine has all of `network`, so that its nodes stay if others come to be used.
    fn keep_all_here(&self, network: &Network);

    /// Notes the same of one more node.
    fn keep_here(&self, node: NodeId);

    /// The placement as it is now, or with a `partition` as it will be once that has been built.
    fn record(&self, partition: Option<&Partition>) -> PlacementRecord;

    /// Goes back to a record from the journal.
    fn restore(&self, record: PlacementRecord);

    /// Takes a record from the leader, unless a later leader has been heard of.
    fn accept(&self, record: PlacementRecord) -> Result<()>;

    /// Gets ready to build `partition` of `network`, for the session with this `private` folder. Gives
    /// new warnings about the links that cross between machines.
    fn prepare(
        &self,
        network: &Network,
        partition: &Partition,
        private: &Path,
    ) -> Result<Vec<String>>;

    /// Has every follower carry out `request`, all at once. Gives their alerts.
    fn apply_on_followers(
        &self,
        request: &ApplyRequest,
        is_interrupted: &(dyn Fn() -> bool + Sync),
    ) -> Result<Vec<String>>;

    /// Tells the followers where nodes are, for their routes. One that misses this gets the next.
    fn send_positions(&self, positions: &[(NodeId, Position)]);

    /// Ends the run on the followers, and says what went wrong.
    fn stop_followers(&self) -> Vec<String>;

    /// Keeps an alert for the leader, if that is another machine.
    fn forward_alert(&self, message: &str);

    /// Removes each channel that leads to another machine, except those of `nodes`. With an `access`, it
    /// also makes those of them that are missing.
    fn proxy_channels(
        self: Arc<Self>,
        nodes: &HashMap<PathBuf, NodeId>,
        access: Option<Access>,
    ) -> Result<()>;

    /// The machine that has `node`, unless that is this one. It is an error if that machine is lost.
    fn host_of(&self, node: NodeId) -> Result<Option<Arc<dyn RemoteHost>>>;

    /// The other machines that are thought to be there.
    fn other_hosts(&self) -> Vec<Arc<dyn RemoteHost>>;

    /// The name of the machine that has `node`, and the node's status if that machine has reported it.
    fn locate(&self, node: NodeId) -> Option<(String, Option<NodeStatus>)>;
}

/// The same session on another machine. Each call is that of [`Session`](crate::Session), for the nodes
/// that are there.
#[expect(missing_docs, reason = "`Session` describes each call")]
pub trait RemoteHost: Send + Sync {
    /// Tells it from the other machines.
    fn address(&self) -> SocketAddr;
    fn addresses(&self, nodes: &[NodeId]) -> Result<HashMap<NodeId, Vec<Address>>>;
    fn counters(&self) -> Result<BTreeMap<LinkId, [Counters; 2]>>;
    fn ping(&self, request: &PingRequest) -> Result<Vec<PingResult>>;
    fn traceroute(&self, request: &TraceRequest) -> Result<Traceroute>;
    fn restart(&self, request: &RestartRequest) -> Result<Restarted>;
    fn services(&self, node: &str) -> Result<Vec<ServiceView>>;
    fn control_service(&self, node: &str, service: &str, action: ServiceAction) -> Result<()>;
}

/// A node's pid, and its services that have been started.
pub type NodeStatus = (u32, Vec<String>);

/// A member of a cluster.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Machine {
    /// What a node's `server` calls it.
    pub name: String,
    /// Where other members reach it.
    pub address: SocketAddr,
    /// New each time that its daemon starts.
    #[serde(rename = "life")]
    pub incarnation: String,
    /// How many nodes it is good for.
    pub capacity: u64,
}

/// Which machine runs what, in one run of a session.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PlacementRecord {
    /// Tells the run from every other.
    pub key: String,
    /// Grows each time that another machine takes the lead.
    pub term: u32,
    /// Its machines. Elsewhere a machine is known by its index here.
    pub machines: Vec<Machine>,
    /// The machine that each `server` has turned out to be, with its entry in `servers`.
    pub servers: Vec<((String, Option<String>), usize)>,
    /// Nodes that name no server are shared out, and do not stay with the leader.
    pub is_balanced: bool,
    /// Where each node is.
    #[serde(rename = "spread")]
    pub assignment: Assignment,
}

/// All that a follower needs to build its partition, or to change it.
#[derive(Serialize, Deserialize)]
pub struct ApplyRequest {
    /// The placement.
    #[serde(rename = "roster")]
    pub placement_record: PlacementRecord,
    /// The session's number on the leader.
    pub session: u32,
    /// The file that the scenario came from.
    pub file: Option<PathBuf>,
    /// The whole scenario.
    pub scenario: Scenario,
    /// Leaves out the services that cannot run.
    pub skip_missing: bool,
    /// Whether the start has got as far as the services.
    pub has_services: bool,
    /// Where the nodes are now, if the scenario has radios.
    pub positions: Vec<(NodeId, Position)>,
}
