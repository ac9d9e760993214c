//! Passing a client's request on to another member.

use api::PREFIX;
use axum::{
    body::Body,
    extract::Request,
    http::{StatusCode, header},
    response::Response,
};
use hyper_util::rt::TokioIo;
use runtime::{Error, Result};

use crate::{Peer, protocol::RUN_HEADER};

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
        let mut reply = self.http.send(onward).await.map_err(|why| self.silent(why))?;
        if reply.status() == StatusCode::SWITCHING_PROTOCOLS {
            let server = hyper::upgrade::on(&mut reply);
            tokio::spawn(async {
                let client = client.await.ok()?;
                let server = server.await.ok()?;
                tokio::io::copy_bidirectional(&mut TokioIo::new(client), &mut TokioIo::new(server))
                    .await
                    .ok()
            });
        }
        Ok(reply.map(Body::new))
    }
}
