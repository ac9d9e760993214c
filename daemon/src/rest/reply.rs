//! The runtime's errors as HTTP replies.

use api::{Failure, PREFIX};
use axum::{
    Json,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use runtime::{Error, ErrorKind};

/// What a handler gives.
pub(crate) type Reply<T> = Result<T, Refusal>;

/// An error that is about to be sent.
pub(crate) struct Refusal(pub Error);

impl<E: Into<Error>> From<E> for Refusal {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let status = match self.0.kind() {
            ErrorKind::InvalidArgument => StatusCode::BAD_REQUEST,
            ErrorKind::InvalidScenario => StatusCode::UNPROCESSABLE_ENTITY,
            ErrorKind::NotFound => StatusCode::NOT_FOUND,
            ErrorKind::PermissionDenied => StatusCode::FORBIDDEN,
            ErrorKind::WrongState => StatusCode::CONFLICT,
            ErrorKind::Busy => StatusCode::SERVICE_UNAVAILABLE,
            ErrorKind::Failed => StatusCode::INTERNAL_SERVER_ERROR,
        };
        let error = self.0.to_string();
        let problems =
            if let Error::InvalidScenario(problems) = self.0 { problems } else { Vec::new() };
        (status, Json(Failure { error, problems })).into_response()
    }
}

pub(super) fn no_such_route() -> Refusal {
    Refusal(Error::NotFound(format!("there is no such route; see {PREFIX}/openapi.json")))
}

/// Runs a blocking command for a handler.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> runtime::Result<T> + Send + 'static,
) -> Reply<T> {
    Ok(crate::calls::blocking(work).await?)
}
