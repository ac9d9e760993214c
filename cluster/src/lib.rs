//! Sessions that run on several machines.
//!
//! The daemon that has a session is its *leader*. While it runs, each other machine has a session of its
//! own that *follows*: it is sent the whole scenario, and builds its partition of that. On each of them a
//! `ClusterSession` knows the others, and is the runtime's [`Placement`](runtime::placement::Placement).
//! etcd, if there is one, says who the members are and who leads what.

mod answers;
mod channel;
mod credentials;
mod error;
mod etcd;
mod member;
mod peer;
mod placer;
mod placing;
mod protocol;
mod proxy;
mod session;
mod shortfalls;
mod store;
mod views;
mod watch;

pub use self::{
    answers::{link_owner, session_of_run},
    channel::{PROTOCOL as CHANNEL_PROTOCOL, serve as serve_channel},
    credentials::{create as create_credentials, tls_provider},
    member::Cluster,
    peer::Peer,
    protocol::{MemberHello, RUN_HEADER, Report, RunStatus},
};
