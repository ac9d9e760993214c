//! Why a command failed.

use scenario::Problem;

/// The result of a command.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a command failed. Each API maps the kinds to its own status codes.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The request makes no sense.
    #[error("{0}")]
    BadRequest(String),
    /// The scenario cannot run. Nothing has been changed.
    #[error("{}", summary(.0))]
    Invalid(Vec<Problem>),
    /// There is no such session, node or link.
    #[error("{0}")]
    NotFound(String),
    /// The caller may not do that.
    #[error("{0}")]
    Forbidden(String),
    /// The session is not in a state for it.
    #[error("{0}")]
    Conflict(String),
    /// It was tried, failed, and has been undone.
    #[error("{0}")]
    Failed(String),
}

fn summary(problems: &[Problem]) -> String {
    let errors = problems.iter().filter(|problem| problem.is_error());
    errors.map(Problem::to_string).collect::<Vec<_>>().join("; ")
}

impl Error {
    pub(crate) fn interrupted() -> Self {
        Self::Conflict("the session was told to stop".into())
    }
}

impl From<kernel::Error> for Error {
    fn from(error: kernel::Error) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<services::Error> for Error {
    fn from(error: services::Error) -> Self {
        Self::Failed(error.to_string())
    }
}
