//! Passing a client's request on to another member.

use std::{
    pin::Pin,
    task::{Context, Poll},
};

use api::PREFIX;
use axum::{
    body::Body,
    extract::Request,
    http::{StatusCode, header},
    response::Response,
};
use hyper::body::{Bytes, Frame, Incoming, SizeHint};
use hyper_util::rt::TokioIo;
use runtime::{Error, Result};

use crate::{Peer, http::Silence, protocol::RUN_HEADER};

/// The body of a member's reply, which fails when that member falls silent.
struct WatchedBody {
    body: Incoming,
    silence: Pin<Box<dyn Future<Output = Silence> + Send>>,
}

impl hyper::body::Body for WatchedBody {
    type Data = Bytes;
    type Error = axum::BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<std::result::Result<Frame<Bytes>, Self::Error>>> {
        match Pin::new(&mut self.body).poll_frame(context) {
            Poll::Pending => self.silence.as_mut().poll(context).map(|why| Some(Err(why.into()))),
            ready => ready.map_err(Into::into),
        }
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

impl Peer {
    /// Has it answer a client's request. A stream goes on for as long as it lasts, and so does a WebSocket.
    pub async fn relay(&self, mut request: Request) -> Result<Response> {
        let client = hyper::upgrade::on(&mut request);
        let path = request.uri().path_and_query().map_or("/", |path| path.as_str());
        // By the time that a handler has the request, its path has lost the prefix.
        let path = &format!("{PREFIX}{}", path.strip_prefix(PREFIX).unwrap_or(path));
        let mut onward = self.request(request.method().clone(), path);
        for (name, value) in request.headers().iter().filter(|(name, _)| {
            ![header::HOST, header::AUTHORIZATION].contains(name) && *name != RUN_HEADER
        }) {
            onward = onward.header(name, value);
        }
        let onward = onward
            .body(request.into_body())
            .map_err(|why| Error::InvalidArgument(why.to_string()))?;
        let mut reply = self.send(onward).await?;
        if reply.status() == StatusCode::SWITCHING_PROTOCOLS {
            let server = hyper::upgrade::on(&mut reply);
            let copy = async {
                let mut client = TokioIo::new(client.await.ok()?);
                let mut server = TokioIo::new(server.await.ok()?);
                tokio::io::copy_bidirectional(&mut client, &mut server).await.ok()
            };
            let silence = self.silence();
            tokio::spawn(async {
                tokio::select! { _ = copy => {}, _ = silence => {} }
            });
        }
        Ok(reply.map(|body| Body::new(WatchedBody { body, silence: Box::pin(self.silence()) })))
    }
}
