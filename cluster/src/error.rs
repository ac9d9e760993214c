//! Why the cluster could not do something.

use std::net::SocketAddr;

use planner::MAX_MACHINES;
use runtime::ErrorKind;

use crate::protocol::RELEASE;

/// The result of a call to etcd or to another member.
pub(crate) type Outcome<T> = Result<T, ClusterError>;

/// The message is whole: it has the words of the error's source too.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ClusterError {
    #[error(
        "a member of a cluster needs cluster_address, its own, and cluster_credentials in core.conf; `corectl credentials FILE` makes those"
    )]
    NotConfigured,
    #[error("the member at {address} is called {name} too; set cluster_name in core.conf")]
    NameTaken { name: String, address: SocketAddr },
    #[error(
        "with cluster_encryption, cluster_port must be below 65280, because each session takes one of the 256 ports after it"
    )]
    NoPortsToEncrypt,
    #[error("{name} at {address} does not answer: {why}")]
    Unreachable { name: String, address: SocketAddr, why: String },
    #[error("on {name}: {message}")]
    Refused { name: String, kind: ErrorKind, message: String },
    #[error("{name} has Ferrocore {release}, and this machine {RELEASE}")]
    OtherRelease { name: String, release: String },
    #[error("{name} and this machine differ in `{key}`; set it alike in the core.conf of both")]
    OtherSetting { name: String, key: &'static str },
    #[error("that is on {0}, which is lost")]
    MachineLost(String),
    #[error("this machine is not one of the session's")]
    NotAMachineOfTheSession,
    #[error("another machine leads the session now")]
    Superseded,
    #[error("{0} leads the session, so ask there")]
    LedElsewhere(String),
    #[error(
        "{leader} leads the session and is lost, so it cannot be changed until {until}; `corectl down --force` stops it"
    )]
    LeaderLost { leader: String, until: &'static str },
    #[error("this machine is taking the lead of the session; try again in a moment")]
    TakingLead,
    #[error("{behind} cannot be given the change, so etcd has to note it, but {source}")]
    Unconfirmed { behind: String, source: Box<Self> },
    #[error("the session has been stopped")]
    Stopped,
    #[error("the cluster has a session of that number already")]
    NumberTaken,
    #[error(
        "{name} has a session {number} of its own, or its preserved folder, and a session has one number on all of its machines; make this session again, and it gets another"
    )]
    NumberTakenOn { name: String, number: u32 },
    #[error("a session can be on {MAX_MACHINES} machines at most")]
    TooManyMachines,
    #[error("256 sessions are on several machines already")]
    TooManySessions,
    #[error("more than 64,512 links would be between machines")]
    TooManyTunnels,
    #[error("etcd at {urls} does not answer: {why}")]
    EtcdUnreachable { urls: String, why: String },
    #[error("what etcd has under {0} is not Ferrocore's")]
    ForeignValue(String),
    #[error("other members kept changing what etcd has; try again")]
    Contended,
    #[error(transparent)]
    Other(#[from] runtime::Error),
}

impl From<ClusterError> for runtime::Error {
    fn from(error: ClusterError) -> Self {
        let kind = match error {
            ClusterError::Other(error) => return error,
            ClusterError::Contended => ErrorKind::Busy,
            ClusterError::NotConfigured
            | ClusterError::NoPortsToEncrypt
            | ClusterError::NameTaken { .. } => ErrorKind::InvalidArgument,
            ClusterError::Unreachable { .. } => ErrorKind::Failed,
            ClusterError::Refused { kind, .. } => kind,
            _ => ErrorKind::WrongState,
        };
        Self::external(kind, error)
    }
}
