//! The API over TCP, where it needs a token, and the browser GUI's files beside it.

use axum::{
    extract::{ConnectInfo, Request, State},
    http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header::*},
    middleware::{self, Next},
    response::{IntoResponse, Response},
};
use runtime::{Error, Result};

use super::{RestApi, extract::Caller, reply::Refusal};
use crate::listener::{self, ApiListener};

macro_rules! built {
    ($name:literal) => {
        include_str!(concat!("../../../web/dist/", $name))
    };
}

/// These are the same for everyone and hold no secret, so they need no token.
const FILES: [(&str, &str, &str); 4] = [
    ("/", "text/html; charset=utf-8", built!("index.html")),
    ("/app.js", "text/javascript; charset=utf-8", built!("app.js")),
    ("/app.css", "text/css; charset=utf-8", built!("app.css")),
    ("/icon.svg", "image/svg+xml", built!("icon.svg")),
];

/// The terminal makes style sheets as it runs, and a background image is a data URL.
const POLICY: &str = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
const GUARDS: [(HeaderName, &str); 4] = [
    (CONTENT_SECURITY_POLICY, POLICY),
    (X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (REFERRER_POLICY, "no-referrer"),
    (CACHE_CONTROL, "no-store"),
];

/// The names by which a listener may be asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Hosts {
    Any,
    /// With any port, since a tunnel may change that.
    Loopback,
}

/// Serves the connections of `listener`, to those who have its token.
pub(crate) async fn serve(
    api: RestApi,
    listener: ApiListener,
    hosts: Hosts,
) -> std::io::Result<()> {
    let router = api.router().layer(middleware::from_fn_with_state(hosts, admit));
    axum::serve(listener, router.into_make_service_with_connect_info::<listener::Caller>()).await
}

async fn admit(
    State(hosts): State<Hosts>,
    ConnectInfo(caller): ConnectInfo<listener::Caller>,
    mut request: Request,
    next: Next,
) -> Response {
    let user = caller.admit(authorization(request.headers()).as_ref());
    let admitted =
        user.map(|user| _ = request.extensions_mut().insert(ConnectInfo(Caller(Some(user)))));
    answer(request, hosts, admitted, next).await
}

/// Gives one of the GUI's files, or else has `next` answer if the caller has been `admitted`.
pub(super) async fn answer(
    request: Request,
    hosts: Hosts,
    admitted: Result<()>,
    next: Next,
) -> Response {
    let is_read = [Method::GET, Method::HEAD].contains(request.method());
    let file = FILES.iter().find(|(path, ..)| is_read && *path == request.uri().path());
    let mut response = match (check_site(&request, hosts), file, admitted) {
        (Err(refusal), ..) => Refusal(refusal).into_response(),
        (_, Some(&(_, kind, text)), _) => ([(CONTENT_TYPE, kind)], text).into_response(),
        (_, None, Err(busy @ Error::Busy(_))) => Refusal(busy).into_response(),
        (_, None, Err(refusal)) => {
            (StatusCode::UNAUTHORIZED, [(WWW_AUTHENTICATE, "Bearer")], Refusal(refusal))
                .into_response()
        }
        (_, None, Ok(())) => next.run(request).await,
    };
    for (name, value) in GUARDS {
        // What a user's daemon has answered has a stricter policy already.
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

/// Refuses another site's page, even one whose name has been made to lead here.
fn check_site(request: &Request, hosts: Hosts) -> Result<()> {
    let header = |name| request.headers().get(name).map(|value| value.to_str().unwrap_or_default());
    let host =
        request.uri().authority().map(|own| own.as_str()).or(header(HOST)).unwrap_or_default();
    let name = host
        .rsplit_once(':')
        .filter(|(_, port)| port.parse::<u16>().is_ok())
        .map_or(host, |(name, _)| name);
    if hosts == Hosts::Loopback && !["localhost", "127.0.0.1", "[::1]"].contains(&name) {
        return Err(Error::PermissionDenied("the request's Host must be localhost".into()));
    }
    match header(ORIGIN).map(|origin| origin.split_once("://")) {
        None => Ok(()),
        Some(Some(("http" | "https", site))) if site == host => Ok(()),
        Some(_) => Err(Error::PermissionDenied("the request's Origin is another site".into())),
    }
}

/// A browser cannot set a header for a WebSocket, so there the token comes in hexadecimal, as the
/// subprotocol `bearer.HEX`.
pub(super) fn authorization(headers: &HeaderMap) -> Option<HeaderValue> {
    headers.get(AUTHORIZATION).cloned().or_else(|| {
        let mut protocols = headers.get(SEC_WEBSOCKET_PROTOCOL)?.to_str().ok()?.split(',');
        let digits = protocols.find_map(|protocol| protocol.trim().strip_prefix("bearer."))?;
        HeaderValue::from_bytes(&[&b"Bearer "[..], &hex::decode(digits).ok()?].concat()).ok()
    })
}
