//! A shell in a node, over a WebSocket.

use std::{
    ffi::OsString,
    fs::File,
    io::{Read, Write},
    os::fd::AsFd,
};

use api::Failure;
use axum::{
    extract::ws::{Message, WebSocket, WebSocketUpgrade, rejection::WebSocketUpgradeRejection},
    response::Response,
};
use kernel::{Cancel, Context, terminal};
use nix::sys::signal::Signal;
use runtime::Error;
use serde::Deserialize;
use tokio::io::{Interest, unix::AsyncFd};
use vcmd::Remote;

use super::{
    WEBSOCKET_PROTOCOL,
    extract::{InPath, Named, NodePath, SessionPath},
    reply::{Reply, blocking},
};

const MAX_MESSAGE_BYTES: usize = 1 << 20;

#[derive(Deserialize)]
struct Size {
    columns: u16,
    rows: u16,
}

/// The shell is hung up on when this is dropped.
struct Shell {
    terminal: AsyncFd<File>,
    remote: Remote,
}

impl Drop for Shell {
    fn drop(&mut self) {
        self.remote.signal(Signal::SIGHUP);
    }
}

/// Open a shell in a node
///
/// A WebSocket. Binary messages are the terminal's input and output. The text message
/// `{"columns": 80, "rows": 24}` sets its size.
#[utoipa::path(get, path = "/sessions/{session}/nodes/{node}/terminal", params(SessionPath, NodePath), responses(
    (status = SWITCHING_PROTOCOLS, description = "The shell runs"),
    (status = "default", description = "Why not", body = Failure),
))]
pub(super) async fn open_terminal(
    Named(session): Named,
    InPath(path): InPath<NodePath>,
    upgrade: std::result::Result<WebSocketUpgrade, WebSocketUpgradeRejection>,
) -> Reply<Response> {
    let upgrade = upgrade
        .map_err(|why| Error::InvalidArgument(format!("this route is a WebSocket: {why}")))?;
    let shell = blocking(move || {
        let snapshot = session.snapshot();
        let channel = snapshot.answering_channel(snapshot.node(&path.node)?)?;
        let (outer, inner) = terminal::open(None)?;
        let argv: Vec<OsString> = ["env", "TERM=xterm-256color"]
            .map(OsString::from)
            .into_iter()
            .chain(kernel::programs::shell())
            .collect();
        let remote = Remote::start(&channel, &argv, [inner.as_fd(); 3])?;
        remote.pid(&Cancel::default())?;
        #[expect(deprecated, reason = "it is sound for a file, and its successor is unsafe")]
        let terminal = AsyncFd::new(outer).doing("watch the terminal")?;
        Ok(Shell { terminal, remote })
    });
    let shell = shell.await?;
    let upgrade = upgrade.protocols([WEBSOCKET_PROTOCOL]).max_message_size(MAX_MESSAGE_BYTES);
    Ok(upgrade.on_upgrade(async move |mut socket| {
        relay(&shell.terminal, &mut socket).await;
        let _ = socket.send(Message::Close(None)).await;
    }))
}

/// Goes on until either side ends. Each side waits for the other, so nothing piles up here.
async fn relay(terminal: &AsyncFd<File>, socket: &mut WebSocket) -> Option<()> {
    let mut buffer = vec![0; 32 << 10];
    let mut typed = Vec::new();
    loop {
        tokio::select! {
            read = terminal.async_io(Interest::READABLE, |mut file| file.read(&mut buffer)) => {
                let length = read.ok().filter(|&length| length > 0)?;
                socket.send(buffer[..length].into()).await.ok()?;
            }
            written = terminal.async_io(Interest::WRITABLE, |mut file| file.write(&typed)), if !typed.is_empty() => {
                typed.drain(..written.ok()?);
            }
            message = socket.recv(), if typed.len() < MAX_MESSAGE_BYTES => match message?.ok()? {
                Message::Binary(bytes) => typed.extend(bytes),
                Message::Text(text) => {
                    let Size { columns, rows } = serde_json::from_str(&text).ok()?;
                    terminal::set_size(terminal.as_fd(), columns, rows);
                }
                _ => {}
            },
        }
    }
}
