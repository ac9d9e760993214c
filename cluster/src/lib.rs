//! Sessions that run on several machines.
//!
//! The daemon that has a session is its *leader*. While it runs, each other machine has a session of its
//! own that *follows*: it is sent the whole scenario, and builds its partition of that. On each of them a
//! `ClusterSession` knows the others, and is the runtime's [`Placement`](runtime::placement::Placement).
//! etcd, if there is one, says who the members are and who leads what. `leadership` has the rules for that.

mod answers;
mod channel;
mod credentials;
mod directory;
mod error;
mod etcd;
mod heartbeat;
mod http;
mod leadership;
mod member;
mod peer;
mod pending_stops;
mod placer;
mod placing;
mod protocol;
mod proxy;
mod replication;
mod run_state;
mod session;
mod shortfalls;
mod stopping;
mod store;
mod tunnel_security;
mod views;
mod watch;

pub use self::{
    answers::{link_owner, session_of_run},
    channel::{PROTOCOL as CHANNEL_PROTOCOL, serve as serve_channel},
    credentials::{create as create_credentials, tls_provider},
    member::Cluster,
    peer::Peer,
    protocol::{Heartbeat, MemberHello, Proposal, RUN_HEADER, Report, RunStatus, StopOptions},
};
