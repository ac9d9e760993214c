//! All that a session knows of other machines. The `cluster` crate implements these traits.
//!
//! The machine on which a session was made is its *leader*. While the session runs, each other machine
//! that has some of its nodes runs a *follower*: a session that is sent the whole scenario, and builds its
//! own partition of it.

use std::{
    any::Any,
    collections::{BTreeMap, HashMap},
    net::SocketAddr,
    path::PathBuf,
    sync::Arc,
};

use api::{
    Counters, PingRequest, PingResult, RestartRequest, Restarted, ServiceAction, ServiceView,
    TraceRequest, Traceroute,
};
use host::UndoLog;
use kernel::{Cancel, access::Access};
use planner::Partition;
use scenario::{Address, Link, LinkId, Network, NodeId, Scenario};
use serde::{Deserialize, Serialize};

pub use crate::placement_records::{LeadershipRecord, Machine, PlacementRecord, Version};
use crate::{Result, scheduler::Playhead};

/// This machine as a member of a cluster.
pub trait Placer: Send + Sync {
    /// Takes the first of `numbers` that no other machine has, for a session of `scenario`. It reads no
    /// further than that one.
    fn claim_number(
        &self,
        numbers: &mut dyn Iterator<Item = u32>,
        scenario: &Scenario,
    ) -> Result<u32>;

    /// The placement of a run that this machine begins for the session numbered `session`.
    fn lead(self: Arc<Self>, session: u32) -> Result<Arc<dyn Placement>>;

    /// The placement of a run that an earlier daemon on this machine had. The first release kept no `leadership`.
    fn resume(
        self: Arc<Self>,
        session: u32,
        record: PlacementRecord,
        leadership: Option<LeadershipRecord>,
    ) -> Arc<dyn Placement>;
}

/// Where the nodes of one run of a session are, and the way to the machines that have them.
pub trait Placement: Any + Send + Sync {
    /// Whether this machine is the leader.
    fn leads(&self) -> bool;

    /// Whether this machine is the leader, and there are others.
    fn has_followers(&self) -> bool;

    /// Fails unless this machine is the leader, and says which is.
    fn check_leads(&self) -> Result<()>;

    /// Who leads, and which version of the scenario this machine has.
    fn leadership(&self) -> LeadershipRecord;

    /// Makes this machine the leader if it has been elected, and says whether it has.
    fn assume_lead(&self) -> bool;

    /// This machine's partition of `network`, or `None` if it has all of it. The leader first chooses a
    /// machine for each node that has none.
    fn partition(&self, network: &Network) -> Result<Option<Partition>>;

    /// The partition in its record, which is the one that has been built.
    fn built_partition(&self) -> Result<Option<Partition>>;

    /// Notes that this machine has all of `network`, so that its nodes stay if others come to be used.
    fn keep_all_here(&self, network: &Network);

    /// Notes the same of one more node.
    fn keep_here(&self, node: NodeId);

    /// The placement as it is now, or with a `partition` as it will be once that has been built.
    fn record(&self, partition: Option<&Partition>) -> PlacementRecord;

    /// Goes back to an earlier record.
    fn restore(&self, record: PlacementRecord);

    /// Takes a record from the leader in `leadership`, unless a later leader or version has been heard of.
    fn admit(&self, leadership: &LeadershipRecord, record: PlacementRecord) -> Result<()>;

    /// Notes that the version which has been admitted is built and journalled.
    fn note_built(&self, leadership: &LeadershipRecord);

    /// Gets the host ready for `partition` of `network`. Gives new warnings about the links that cross
    /// between machines.
    fn prepare(
        &self,
        network: &Network,
        partition: &Partition,
        undo_log: &UndoLog,
    ) -> Result<Vec<String>>;

    /// Has every follower that answers carry out `request`, all at once, as a new version. `save` is given
    /// that version before any follower hears of it. Gives their alerts.
    fn apply_on_followers(
        &self,
        request: ApplyRequest,
        save: &(dyn Fn(LeadershipRecord) + Sync),
        interrupt: &Cancel,
    ) -> Result<Vec<String>>;

    /// Succeeds only if every later leader will have the version that was last applied.
    fn confirm(&self, interrupt: &Cancel) -> Result<()>;

    /// Tells the followers of the session's [`Progress`]. It waits only as long as those that are well need.
    fn send_progress(self: Arc<Self>);

    /// Writes down that the run is ending, if this machine leads it, so that its followers come to hear of
    /// that even if this daemon ends first.
    fn begin_stop(&self);

    /// Ends the run on the followers, if this machine has begun its stop, and says what went wrong.
    fn stop_followers(&self, hurry: &Cancel) -> Vec<String>;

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

/// What has changed in a running session without an edit: its clock, where its nodes are, and what its
/// timeline has done.
#[derive(Clone, Serialize, Deserialize)]
pub struct Progress {
    pub(crate) playhead: Playhead,
    /// The links that the timeline has changed, as the scenario has them.
    pub(crate) written: BTreeMap<LinkId, Link>,
}

/// All that a follower needs to build its partition, or to change it.
#[derive(Serialize, Deserialize)]
pub struct ApplyRequest {
    /// The placement.
    #[serde(rename = "roster")]
    pub placement_record: PlacementRecord,
    /// The session's number, which is the same on each of its machines.
    pub session: u32,
    /// The file that the scenario came from.
    pub file: Option<PathBuf>,
    /// The whole scenario.
    pub scenario: Scenario,
    /// Leaves out the services that cannot run.
    pub skip_missing: bool,
    /// Whether the start has got as far as the services.
    pub has_services: bool,
    /// The session is starting, so a machine that does not answer fails the request.
    pub needs_every_machine: bool,
    /// How far the leader has got.
    pub progress: Progress,
}
