//! Why the cluster could not do something.

use std::net::SocketAddr;

use planner::MAX_MACHINES;
use runtime::ErrorKind;

use crate::protocol::RELEASE;

/// The message is whole: it has the words of the error's source too.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ClusterError {
    #[error(
        "a member of a cluster needs cluster_address, its own, and cluster_credentials in core.conf; `corectl credentials FILE` makes those"
    )]
    NotConfigured,
    #[error("the member at {address} is called {name} too; set cluster_name in core.conf")]
    NameTaken { name: String, address: SocketAddr },
    #[error("{name} at {address} does not answer: {source}")]
    Unreachable {
        name: String,
        address: SocketAddr,
        source: Box<dyn std::error::Error + Send + Sync>,
    },
    #[error("on {name}: {message}")]
    Refused { name: String, kind: ErrorKind, message: String },
    #[error("{name} has Ferrocore {release}, and this machine {RELEASE}")]
    OtherRelease { name: String, release: String },
    #[error("that is on {0}, which is lost")]
    MachineLost(String),
    #[error("this machine is not one of the session's")]
    NotAMachineOfTheSession,
    #[error("another machine leads the session now")]
    Superseded,
    #[error("{0} still leads the session")]
    StillLed(String),
    #[error("the session has been stopped")]
    Stopped,
    #[error("the cluster has a session of that number already")]
    NumberTaken,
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
}

impl From<ClusterError> for runtime::Error {
    fn from(error: ClusterError) -> Self {
        let kind = match error {
            ClusterError::NotConfigured | ClusterError::NameTaken { .. } => {
                ErrorKind::InvalidArgument
            }
            ClusterError::Unreachable { .. } => ErrorKind::Failed,
            ClusterError::Refused { kind, .. } => kind,
            _ => ErrorKind::WrongState,
        };
        Self::external(kind, error)
    }
}
