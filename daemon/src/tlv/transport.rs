//! Messages over TCP and UDP.
//!
//! A connection has a reader that acts on its messages in order, a follower of its session's events, and
//! a writer with a short queue. A client that does not read holds up those three and nothing else.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use runtime::{Session, events::Event};
use tlv::{HEADER_BYTES, Kind, Message};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    sync::{
        Semaphore,
        broadcast::{self, error::RecvError},
        mpsc, watch,
    },
    task::spawn_blocking,
};

use super::{
    Client,
    client_state::{Attachment, ClientStates},
    sessions, to_tlv,
};
use crate::{
    Daemon,
    calls::blocking,
    listener::{ApiListener, Connection, Datagram, DatagramListener},
    logging::log_message,
};

/// The messages that may wait to be written to one client.
const MAX_QUEUED: usize = 64;
/// How long a client that has finished sending gets to read what is left.
const LINGER: Duration = Duration::from_secs(10);
/// The commands from datagrams that may be running at once.
const MAX_UDP_COMMANDS: usize = 64;

/// Serves until the runtime ends.
pub(crate) fn serve(
    daemon: Arc<Daemon>,
    mut listener: ApiListener,
    datagrams: Option<DatagramListener>,
) {
    // In batch mode CORE's GUI waits 100 ms for its first reply, and the first look at these is slow.
    daemon.registry.services().catalog(&[]);
    let client_states = ClientStates::new(daemon);
    datagrams.map(|datagrams| tokio::spawn(serve_udp(client_states.clone(), datagrams)));
    tokio::spawn(async move {
        loop {
            tokio::spawn(converse(client_states.clone(), listener.next().await));
        }
    });
}

fn encode(peer: SocketAddr, message: &Message) -> Vec<u8> {
    log_message(format_args!("TLV to {peer}: {message}"));
    message.encode().unwrap_or_else(|why| {
        encode(peer, &to_tlv::error(None, format!("a {} message is lost: {why}", message.kind)))
    })
}

async fn converse(client_states: Arc<ClientStates>, connection: Connection) {
    let peer = connection.caller.peer;
    let admitted = connection.caller.admit(None);
    let (mut reader, writer) = tokio::io::split(connection);
    let (queue, queued) = mpsc::channel(MAX_QUEUED);
    let mut writing = tokio::spawn(write(writer, peer, queued));
    let outcome = match admitted {
        Ok(user) => {
            let client = Client::new(client_states, user, format!("TLV client {peer}"));
            read(client, peer, &mut reader, &queue).await
        }
        Err(why) => Err(why.to_string()),
    };
    let finish = async {
        if let Err(why) = outcome {
            tracing::warn!("the TLV client {peer} is turned away: {why}");
            let _ = queue.send(to_tlv::error(None, why)).await;
        }
        drop(queue);
        let _ = (&mut writing).await;
        // To close with something unread would reset the connection, and lose the last messages.
        tokio::io::copy(&mut reader, &mut tokio::io::sink()).await
    };
    let _ = tokio::time::timeout(LINGER, finish).await;
    writing.abort();
}

async fn write(
    mut writer: impl AsyncWrite + Unpin,
    peer: SocketAddr,
    mut queued: mpsc::Receiver<Message>,
) -> std::io::Result<()> {
    while let Some(message) = queued.recv().await {
        writer.write_all(&encode(peer, &message)).await?;
    }
    writer.shutdown().await
}

/// The next message, or `None` at the end of the stream.
async fn receive(reader: &mut (impl AsyncRead + Unpin)) -> Result<Option<Message>, String> {
    let cut = |_| "the connection ended in the middle of a message".to_owned();
    let Ok(first) = reader.read_u8().await else { return Ok(None) };
    let mut header = [first; HEADER_BYTES];
    reader.read_exact(&mut header[1..]).await.map_err(cut)?;
    let mut bytes = header.to_vec();
    bytes.resize(HEADER_BYTES + tlv::body_length(header).map_err(|why| why.to_string())?, 0);
    reader.read_exact(&mut bytes[HEADER_BYTES..]).await.map_err(cut)?;
    Message::decode(&bytes).map(Some).map_err(|why| why.to_string())
}

/// Acts on a client's messages until they end, or one is malformed. Nothing after that is looked at:
/// a web page can make a browser connect, and chooses all but the first bytes.
async fn read(
    client: Client,
    peer: SocketAddr,
    reader: &mut (impl AsyncRead + Unpin),
    queue: &mpsc::Sender<Message>,
) -> Result<(), String> {
    let events = client.client_states.daemon.registry.events();
    let joined = client.joined.subscribe();
    let follower = tokio::spawn(follow(events, joined, client.source.clone(), queue.clone()));
    let mut client = client;
    let mut message = None::<Message>;
    let outcome = loop {
        let step = blocking(move || {
            if client.attachment.as_ref().is_none_or(Attachment::is_stale) {
                let attachment = client.client_states.open(peer.port(), client.user);
                client.sit(attachment?, true);
            }
            let replies = message.map(|message| client.handle(&message)).unwrap_or_default();
            Ok((client, replies))
        });
        let replies;
        (client, replies) = match step.await {
            Ok(done) => done,
            Err(why) => break Err(why.to_string()),
        };
        for reply in replies {
            // A client that has stopped listening may still have more to say.
            let _ = queue.send(reply).await;
        }
        match receive(reader).await {
            Ok(Some(next)) => {
                log_message(format_args!("TLV from {peer}: {next}"));
                message = Some(next);
            }
            end => {
                client.joined.send_replace(None);
                let _ = spawn_blocking(move || drop(client)).await;
                break end.map(drop);
            }
        }
    };
    follower.abort();
    outcome
}

/// Queues the events of whichever session the client `source` is in.
async fn follow(
    mut events: broadcast::Receiver<Event>,
    joined: watch::Receiver<Option<Arc<Session>>>,
    source: String,
    queue: mpsc::Sender<Message>,
) -> Option<()> {
    loop {
        let next = events.recv().await;
        let session = joined.borrow().clone();
        let messages = match (next, session) {
            (Ok(event), Some(session)) if event.session == session.id() => {
                let is_own = event.source.as_deref() == Some(&source);
                spawn_blocking(move || to_tlv::event(&session, is_own, event.what)).await.ok()?
            }
            (Err(RecvError::Lagged(missed)), session) => {
                let why =
                    format!("{missed} events went unread and are lost; join the session again");
                vec![to_tlv::error(session.map(|session| session.id()), why)]
            }
            (Err(RecvError::Closed), _) => return None,
            _ => continue,
        };
        for message in messages {
            queue.send(message).await.ok()?;
        }
    }
}

/// Datagrams are acted on in order, except that none waits for a command.
async fn serve_udp(client_states: Arc<ClientStates>, mut datagrams: DatagramListener) {
    let commands = Arc::new(Semaphore::new(MAX_UDP_COMMANDS));
    while let Some(datagram) = datagrams.next().await {
        let peer = datagram.peer;
        let (user, message) = match (datagram.user, Message::decode(&datagram.bytes)) {
            (Some(user), Ok(message)) => (user, message),
            (None, _) => {
                refuse(&datagram, "the sender is not known to be root or in the `core` group");
                continue;
            }
            (_, Err(why)) => {
                refuse(&datagram, &why.to_string());
                continue;
            }
        };
        log_message(format_args!("TLV from {peer} by UDP: {message}"));
        let client = Client::new(client_states.clone(), user, format!("TLV client {peer} (UDP)"));
        match (message.kind, commands.clone().try_acquire_owned()) {
            (Kind::Execute | Kind::Register, Ok(permit)) => drop(spawn_blocking(move || {
                answer(client, &message, &datagram);
                drop(permit);
            })),
            (Kind::Execute | Kind::Register, Err(_)) => {
                refuse(&datagram, &format!("{MAX_UDP_COMMANDS} commands are running already"));
            }
            _ => drop(spawn_blocking(move || answer(client, &message, &datagram)).await),
        }
    }
}

fn refuse(datagram: &Datagram, why: &str) {
    tracing::warn!("a TLV datagram from {} is refused: {why}", datagram.peer);
    // To answer an exception with another could go on for ever.
    if datagram.bytes.first() != Some(&(Kind::Exception as u8)) {
        let _ = datagram.answer(&encode(datagram.peer, &to_tlv::error(None, why.into())));
    }
}

fn answer(mut client: Client, message: &Message, datagram: &Datagram) {
    let sessions = match sessions::addressed(&client.client_states.daemon, message) {
        Ok(sessions) => sessions,
        Err(why) => return refuse(datagram, &why.to_string()),
    };
    for session in sessions {
        client.attachment = session.map(|session| client.client_states.join(session));
        for reply in client.handle(message).into_iter().filter(|_| message.kind != Kind::Exception)
        {
            if let Err(why) = datagram.answer(&encode(datagram.peer, &reply)) {
                refuse(datagram, &format!("its reply cannot be sent ({why}); use TCP"));
            }
        }
    }
}
