//! One TCP connection, and who is at its other end.

use std::{
    io,
    net::SocketAddr,
    pin::Pin,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    task::{Context, Poll},
    time::Duration,
};

use axum::{extract::connect_info::Connected, http::HeaderValue, serve::IncomingStream};
use kernel::lock;
use runtime::{Error, Result};
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    sync::{OwnedSemaphorePermit, Semaphore},
    time::{Instant, Sleep},
};

use super::{AUTH_TIMEOUT, ApiListener, AuthMethod, Token};

/// So that one user cannot take all that a listener has.
const MAX_CONNECTIONS_OF_ONE_USER: usize = 200;
const TOKEN_INTERVAL: Duration = Duration::from_secs(1);

/// The other end of a connection.
#[derive(Clone)]
pub(crate) struct Caller {
    pub peer: SocketAddr,
    /// Its user, if it is on this machine and was asked.
    user: Option<u32>,
    auth_method: AuthMethod,
    is_proven: Arc<AtomicBool>,
    /// The connection ends when this is withdrawn.
    depends_on: Arc<Mutex<Option<Token>>>,
}

impl Caller {
    pub(super) fn new(
        peer: SocketAddr,
        user: Option<u32>,
        auth_method: AuthMethod,
        is_proven: bool,
    ) -> Self {
        let token =
            if let AuthMethod::Token(token) = &auth_method { Some(token.clone()) } else { None };
        Self {
            peer,
            user,
            auth_method,
            is_proven: Arc::new(is_proven.into()),
            depends_on: Arc::new(token.into()),
        }
    }

    /// Notes that a user has signed in on this connection, which may stay open until `token` is withdrawn.
    pub(crate) fn note_sign_in(&self, token: Token) -> Result<()> {
        let mut depends_on = lock(&self.depends_on);
        if depends_on.is_none() && token.holders() > MAX_CONNECTIONS_OF_ONE_USER {
            return Err(Error::Busy(format!(
                "a user may have {MAX_CONNECTIONS_OF_ONE_USER} connections"
            )));
        }
        *depends_on = Some(token);
        self.is_proven.store(true, Ordering::Relaxed);
        Ok(())
    }

    /// The user that a request with this `Authorization` acts as, or why it is refused.
    pub(crate) fn admit(&self, authorization: Option<&HeaderValue>) -> Result<u32> {
        let why = match (&self.auth_method, self.user) {
            (AuthMethod::Token(token), _) => {
                if authorization.and_then(bearer).is_some_and(|given| token.is(given)) {
                    self.is_proven.store(true, Ordering::Relaxed);
                    return Ok(0);
                }
                "the request needs the daemon's token, as `Authorization: Bearer TOKEN`".into()
            }
            (AuthMethod::SignIn, _) => "this port is for users who are not root".into(),
            (_, user) if self.is_proven.load(Ordering::Relaxed) => return Ok(user.unwrap_or(0)),
            (_, Some(user)) => format!("the user {user} is not in the `core` group"),
            (_, None) => "the daemon could not tell which user is connecting".into(),
        };
        Err(Error::PermissionDenied(why))
    }

    /// Whether it is asked for a token.
    pub(crate) fn needs_token(&self) -> bool {
        matches!(self.auth_method, AuthMethod::Token(_))
    }
}

/// The token in an `Authorization` header.
pub(crate) fn bearer(authorization: &HeaderValue) -> Option<&[u8]> {
    let (scheme, token) = authorization.as_bytes().split_at_checked(7)?;
    scheme.eq_ignore_ascii_case(b"bearer ").then_some(token)
}

impl Connected<IncomingStream<'_, ApiListener>> for Caller {
    fn connect_info(stream: IncomingStream<'_, ApiListener>) -> Self {
        stream.io().caller.clone()
    }
}

trait Stream: AsyncRead + AsyncWrite + Send {}

impl<T: AsyncRead + AsyncWrite + Send> Stream for T {}

/// A stream that fails after [`AUTH_TIMEOUT`], unless its caller has been admitted by then.
pub(crate) struct Connection {
    pub caller: Caller,
    stream: Pin<Box<dyn Stream>>,
    trial: Pin<Box<Sleep>>,
    /// Wakes it while it is idle, to see whether its token has been withdrawn.
    next_look: Pin<Box<Sleep>>,
    permit: OwnedSemaphorePermit,
    /// Where it takes a place instead, once it is admitted.
    admitted: Arc<Semaphore>,
}

impl Connection {
    pub(super) fn new(
        stream: impl AsyncRead + AsyncWrite + Send + 'static,
        caller: Caller,
        permit: OwnedSemaphorePermit,
        admitted: Arc<Semaphore>,
    ) -> Self {
        Self {
            caller,
            stream: Box::pin(stream),
            trial: Box::pin(tokio::time::sleep(AUTH_TIMEOUT)),
            next_look: Box::pin(tokio::time::sleep(TOKEN_INTERVAL)),
            permit,
            admitted,
        }
    }

    fn stream(&mut self, context: &mut Context) -> io::Result<Pin<&mut dyn Stream>> {
        if let Some(token) = &*lock(&self.caller.depends_on) {
            if token.is_withdrawn() {
                return Err(io::ErrorKind::ConnectionAborted.into());
            }
            while self.next_look.as_mut().poll(context).is_ready() {
                self.next_look.as_mut().reset(Instant::now() + TOKEN_INTERVAL);
            }
        }
        let is_proven = self.caller.is_proven.load(Ordering::Relaxed);
        if is_proven && !Arc::ptr_eq(self.permit.semaphore(), &self.admitted) {
            self.permit = self.admitted.clone().try_acquire_owned().map_err(io::Error::other)?;
        }
        if !is_proven && self.trial.as_mut().poll(context).is_ready() {
            Err(io::ErrorKind::TimedOut.into())
        } else {
            Ok(self.stream.as_mut())
        }
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        self.stream(context)?.poll_read(context, buffer)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.stream(context)?.poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        self.stream(context)?.poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        self.stream(context)?.poll_shutdown(context)
    }
}
