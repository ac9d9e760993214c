//! Why a command failed.

use nix::errno::Errno;
use scenario::{LinkId, NodeType, Problem, Scenario, State, did_you_mean};

/// The result of a command.
pub type Result<T> = std::result::Result<T, Error>;

type Source = Box<dyn std::error::Error + Send + Sync>;

/// Why a command failed. The message is whole: it has the words of the error's source too.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each variant's message describes it")]
pub enum Error {
    #[error("{0}")]
    InvalidArgument(String),
    #[error("{node} is a {kind}, which runs nothing")]
    RunsNothing { node: String, kind: NodeType },
    /// The scenario cannot run. Nothing has been changed.
    #[error("{}", summary(.0))]
    InvalidScenario(Vec<Problem>),

    #[error("there is no session {0}")]
    NoSession(u32),
    #[error("there is no node `{name}`; {hint}")]
    NoNode { name: String, hint: String },
    #[error("there is no link {}", .0.0)]
    NoLink(LinkId),
    /// Something else that the request names, such as a service, is not there.
    #[error("{0}")]
    NotFound(String),
    #[error("there is a {0} already")]
    AlreadyExists(String),
    #[error("{0}")]
    PermissionDenied(String),

    #[error("session {session} is {state}")]
    WrongState { session: u32, state: &'static str },
    #[error("the session is not running: its state is {0}")]
    NotRunning(State),
    #[error("{0} has not started yet")]
    NodeNotStarted(String),
    #[error("node {0} has ended; `corectl restart {0}` starts it again")]
    NodeEnded(String),
    #[error("node {0} is paused; `corectl resume {0}` lets it go on")]
    NodePaused(String),
    #[error("node {0} has been killed; `corectl restart {0}` starts it again")]
    NodeKilled(String),
    #[error("{0} is not offered in a session that runs on several machines")]
    NotOnCluster(String),
    #[error(
        "the first process of node {name} has been stopped by a signal; `kill -CONT {pid}` lets it go on, and `corectl restart {name}` replaces it"
    )]
    NodeStopped { name: String, pid: u32 },
    #[error("node {0} is gone")]
    NodeDeleted(String),
    #[error(
        "the session's core-fabric process has ended, and every link with it; `corectl restart` rebuilds them"
    )]
    FabricEnded,
    /// Too much of something is under way already.
    #[error("{0}")]
    Busy(String),
    #[error("the session was told to stop")]
    Interrupted,
    #[error("the daemon is shutting down")]
    DaemonStopping,
    #[error("the daemon is restarting; try again in a moment")]
    DaemonRestarting,
    /// This daemon cannot take over a session that another has left.
    #[error("{0}")]
    NotAdoptable(&'static str),

    /// A system call failed. `subject` is empty, or names a node or a link and ends in a colon.
    #[error("{subject}{source}")]
    Kernel { subject: String, source: kernel::Error },
    #[error("{0}")]
    Service(#[from] services::Error),
    #[error("the hook {name} {how}")]
    HookFailed { name: String, how: String },
    #[error("all else has been restarted, but {}", join(.0))]
    ServicesNotRestarted(Vec<Error>),
    #[error("{0} has crashed")]
    Panicked(&'static str),

    /// A failure in a layer above this one, such as the cluster.
    #[error("{source}")]
    External { kind: ErrorKind, source: Source },
}

/// What a caller can do about an error. Each API maps these to its own status codes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorKind {
    /// The request makes no sense.
    InvalidArgument,
    /// The scenario cannot run.
    InvalidScenario,
    /// The request names something that is not there.
    NotFound,
    /// The caller may not do that.
    PermissionDenied,
    /// It may work when the session or the daemon is in another state.
    WrongState,
    /// It may work when less is under way.
    Busy,
    /// It was tried, failed, and has been undone.
    Failed,
}

fn summary(problems: &[Problem]) -> String {
    let errors = problems.iter().filter(|problem| problem.is_error());
    errors.map(Problem::to_string).collect::<Vec<_>>().join("; ")
}

fn join(failures: &[Error]) -> String {
    failures.iter().take(10).map(Error::to_string).collect::<Vec<_>>().join("; and ")
}

impl Error {
    /// A failure in a layer above this one.
    pub fn external(kind: ErrorKind, source: impl Into<Source>) -> Self {
        Self::External { kind, source: source.into() }
    }

    pub(crate) fn no_node(name: &str, scenario: &Scenario) -> Self {
        let hint = did_you_mean(name, scenario.nodes.keys().map(String::as_str));
        Self::NoNode { name: name.into(), hint }
    }

    /// Its kind.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::InvalidArgument(_) | Self::RunsNothing { .. } => ErrorKind::InvalidArgument,
            Self::InvalidScenario(_) => ErrorKind::InvalidScenario,
            Self::NoSession(_) | Self::NoNode { .. } | Self::NoLink(_) | Self::NotFound(_) => {
                ErrorKind::NotFound
            }
            Self::PermissionDenied(_) => ErrorKind::PermissionDenied,
            Self::AlreadyExists(_)
            | Self::WrongState { .. }
            | Self::NotRunning(_)
            | Self::NodeNotStarted(_)
            | Self::NodeEnded(_)
            | Self::NodePaused(_)
            | Self::NodeKilled(_)
            | Self::NotOnCluster(_)
            | Self::FabricEnded
            | Self::NodeStopped { .. }
            | Self::Interrupted
            | Self::DaemonStopping
            | Self::DaemonRestarting
            | Self::NotAdoptable(_) => ErrorKind::WrongState,
            Self::NodeDeleted(_)
            | Self::Kernel { .. }
            | Self::Service(_)
            | Self::HookFailed { .. }
            | Self::ServicesNotRestarted(_)
            | Self::Panicked(_) => ErrorKind::Failed,
            Self::Busy(_) => ErrorKind::Busy,
            Self::External { kind, .. } => *kind,
        }
    }

    /// The kernel's error number, if a system call is at the bottom of it.
    pub fn errno(&self) -> Option<Errno> {
        let causes =
            std::iter::successors(Some(self as &dyn std::error::Error), |cause| cause.source());
        causes.filter_map(|cause| cause.downcast_ref()).find_map(kernel::Error::errno)
    }
}

impl From<kernel::Error> for Error {
    fn from(source: kernel::Error) -> Self {
        Self::Kernel { subject: String::new(), source }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_errno_survives_each_layer() {
        let own = Error::from(kernel::Error::new("open a socket", Errno::EMFILE));
        let outer = Error::external(ErrorKind::Failed, own);
        assert_eq!(outer.errno(), Some(Errno::EMFILE));
        assert_eq!(outer.to_string(), "cannot open a socket: Too many open files");
    }
}
