//! Carries calls between HTTP/2 and the functions that answer them. tonic does the framing, on plain
//! bytes, so that its machinery is compiled once and not for each of the 48 pairs of messages.

use std::{convert::Infallible, fmt::Debug, pin::Pin, sync::Arc};

use axum::{
    body::{Body, Bytes},
    http::{Request, header::AUTHORIZATION},
    response::Response,
};
use hyper::{body::Incoming, server::conn::http2};
use hyper_util::rt::{TokioExecutor, TokioIo};
use prost::{
    Message,
    bytes::{Buf, BufMut},
};
use runtime::{Error, ErrorKind, Result};
use tokio::sync::mpsc;
use tokio_stream::{Stream, StreamExt, wrappers::ReceiverStream};
use tonic::{
    Code, Status, Streaming,
    codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder},
};

use super::{Call, bad};
use crate::{
    Daemon,
    calls::blocking,
    listener::{ApiListener, Caller},
    logging::log_message,
};

/// A message about a refusal travels in a header, and clients limit those to 8 KiB.
const MAX_MESSAGE_CHARS: usize = 2000;
/// h2 drops a connection whose unread small frames, at 256 bytes each, fill half of its window. With
/// these, a client that streams moves faster than they are made has to wait long before that.
const STREAM_WINDOW: u32 = 64 << 10;
const CONNECTION_WINDOW: u32 = 256 << 20;

type Replies = Pin<Box<dyn Stream<Item = std::result::Result<Vec<u8>, Status>> + Send>>;
type Handler<T> = Arc<dyn Fn(&Call, Bytes) -> Result<T> + Send + Sync>;

/// How a call is answered. The handlers may block.
#[derive(Clone)]
pub(super) enum Method {
    /// One request, and any number of replies.
    Ask(Handler<Replies>),
    /// Any number of requests, and then one empty reply.
    Tell(Handler<()>),
}

/// Where a stream's messages go. A send waits for a slow client, and fails when it has gone.
pub(super) type Sink<T> = mpsc::Sender<T>;

fn decode<T: Message + Default + Debug>(call: &Call, bytes: Bytes) -> Result<T> {
    let request = T::decode(bytes).map_err(bad)?;
    log_message(format_args!("gRPC from user {}: {request:?}", call.user));
    Ok(request)
}

fn encode<T: Message + Debug>(call: &Call, reply: &T) -> Vec<u8> {
    log_message(format_args!("gRPC to user {}: {reply:?}", call.user));
    reply.encode_to_vec()
}

/// A call with one request and one reply.
pub(super) fn unary<Q, R>(answer: fn(&Call, Q) -> Result<R>) -> Method
where
    Q: Message + Default + Debug + 'static,
    R: Message + Debug + 'static,
{
    Method::Ask(Arc::new(move |call, bytes| {
        Ok(only(encode(call, &answer(call, decode(call, bytes)?)?)))
    }))
}

/// A call whose replies are a stream. `open` starts whatever feeds it.
pub(super) fn stream<Q, R>(open: fn(&Call, Q, Sink<R>) -> Result<()>) -> Method
where
    Q: Message + Default + Debug + 'static,
    R: Message + Debug + 'static,
{
    Method::Ask(Arc::new(move |call, bytes| {
        let (sink, replies) = mpsc::channel(16);
        let call = call.clone();
        open(&call, decode(&call, bytes)?, sink)?;
        Ok(Box::pin(ReceiverStream::new(replies).map(move |reply| Ok(encode(&call, &reply)))))
    }))
}

/// A call whose requests are a stream.
pub(super) fn each<Q: Message + Default + Debug + 'static>(
    take: fn(&Call, Q) -> Result<()>,
) -> Method {
    Method::Tell(Arc::new(move |call, bytes| take(call, decode(call, bytes)?)))
}

fn only(reply: Vec<u8>) -> Replies {
    Box::pin(tokio_stream::once(Ok(reply)))
}

/// Serves the connections of `listener`, with HTTP/2 alone: with HTTP/1, a web page could post to this
/// port as the user who runs the browser.
pub(crate) async fn serve(daemon: Arc<Daemon>, mut listener: ApiListener) {
    let mut server = http2::Builder::new(TokioExecutor::new());
    server
        .initial_stream_window_size(STREAM_WINDOW)
        .initial_connection_window_size(CONNECTION_WINDOW);
    loop {
        let connection = listener.next().await;
        let daemon = daemon.clone();
        let caller = connection.caller.clone();
        let service = hyper::service::service_fn(move |request| {
            let reply = handle(daemon.clone(), caller.clone(), request);
            async { Ok::<_, Infallible>(reply.await) }
        });
        tokio::spawn(server.serve_connection(TokioIo::new(connection), service));
    }
}

async fn handle(daemon: Arc<Daemon>, caller: Caller, request: Request<Incoming>) -> Response {
    let user = match caller.admit(request.headers().get(AUTHORIZATION)) {
        Ok(user) => user,
        Err(why) if caller.needs_token() => {
            return Status::unauthenticated(why.to_string()).into_http();
        }
        Err(why) => return status(why).into_http(),
    };
    let path = request.uri().path();
    let Some(method) = path.strip_prefix("/core.CoreApi/").and_then(super::method) else {
        return Status::unimplemented(format!("there is no call {path:.200}")).into_http();
    };
    let service = tower::service_fn(move |request: tonic::Request<Streaming<Bytes>>| {
        let call = Call { daemon: daemon.clone(), user };
        let method = method.clone();
        async { answer(call, method, request.into_inner()).await.map(tonic::Response::new) }
    });
    let mut server = tonic::server::Grpc::new(Plain).max_decoding_message_size(formats::MAX_BYTES);
    server.streaming(service, request).await.map(Body::new)
}

async fn answer(
    call: Call,
    method: Method,
    mut requests: Streaming<Bytes>,
) -> std::result::Result<Replies, Status> {
    match method {
        Method::Ask(handler) => {
            let bytes = requests
                .message()
                .await?
                .ok_or_else(|| Status::invalid_argument("the call has no request"))?;
            blocking(move || handler(&call, bytes)).await.map_err(status)
        }
        Method::Tell(handler) => {
            while let Some(bytes) = requests.message().await? {
                let call = call.clone();
                let handler = handler.clone();
                blocking(move || handler(&call, bytes)).await.map_err(status)?;
            }
            Ok(only(Vec::new()))
        }
    }
}

fn status(error: Error) -> Status {
    let code = match error.kind() {
        ErrorKind::InvalidArgument | ErrorKind::InvalidScenario => Code::InvalidArgument,
        ErrorKind::NotFound => Code::NotFound,
        ErrorKind::PermissionDenied => Code::PermissionDenied,
        ErrorKind::WrongState => Code::FailedPrecondition,
        ErrorKind::Busy => Code::ResourceExhausted,
        ErrorKind::Failed => Code::Unknown,
    };
    Status::new(code, format!("{:.MAX_MESSAGE_CHARS$}", error.to_string()))
}

/// Leaves messages as bytes.
struct Plain;

impl Codec for Plain {
    type Encode = Vec<u8>;
    type Decode = Bytes;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self
    }

    fn decoder(&mut self) -> Self {
        Self
    }
}

impl Encoder for Plain {
    type Item = Vec<u8>;
    type Error = Status;

    fn encode(&mut self, item: Vec<u8>, into: &mut EncodeBuf) -> std::result::Result<(), Status> {
        into.put_slice(&item);
        Ok(())
    }
}

impl Decoder for Plain {
    type Item = Bytes;
    type Error = Status;

    fn decode(&mut self, from: &mut DecodeBuf) -> std::result::Result<Option<Bytes>, Status> {
        Ok(Some(from.copy_to_bytes(from.remaining())))
    }
}
