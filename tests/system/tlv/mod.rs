//! CORE's TLV API.

mod access;
mod messages;
mod runs;

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use tlv::*;

use crate::harness::*;

const ADDRESS: &str = "127.0.0.1:4038";

/// A TCP connection to the daemon.
struct Client(TcpStream);

impl Client {
    fn connect() -> Self {
        let stream = TcpStream::connect(ADDRESS).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.set_nodelay(true).unwrap();
        Self(stream)
    }

    /// A client that is in the session numbered `id`, with all that it was told of it.
    fn join(id: u16) -> (Self, Vec<Message>) {
        let mut client = Self::connect();
        let join = Message::new(Kind::Session, Flags::ADD | Flags::STATUS);
        let told = client.tell([join.with(session::NUMBER, id.to_string())]);
        (client, told)
    }

    /// The number of the session that was made for it.
    fn port(&self) -> u16 {
        self.0.local_addr().unwrap().port()
    }

    fn send(&mut self, message: &Message) {
        self.0.write_all(&message.encode().unwrap()).unwrap();
    }

    fn next_bytes(&mut self) -> Vec<u8> {
        let mut header = [0; HEADER_BYTES];
        self.0.read_exact(&mut header).unwrap();
        let mut body = vec![0; body_length(header).unwrap()];
        self.0.read_exact(&mut body).unwrap();
        [&header[..], &body].concat()
    }

    fn next(&mut self) -> Message {
        Message::decode(&self.next_bytes()).unwrap()
    }

    /// Reads up to a message whose line has `wanted`.
    fn until(&mut self, wanted: &str) -> Message {
        let all = std::iter::repeat_with(|| self.next());
        all.inspect(|message| println!("{message}"))
            .find(|own| own.to_string().contains(wanted))
            .unwrap()
    }

    /// Sends `messages`, and gives what has come by the time that they have been acted on.
    fn tell(&mut self, messages: impl IntoIterator<Item = Message>) -> Vec<Message> {
        messages.into_iter().chain([list()]).for_each(|message| self.send(&message));
        std::iter::repeat_with(|| self.next()).take_while(|own| own.kind != Kind::Session).collect()
    }

    /// The same as lines, for messages that must not be refused.
    #[track_caller]
    fn ask(&mut self, messages: impl IntoIterator<Item = Message>) -> String {
        let told = lines(&self.tell(messages));
        assert!(!told.contains(" level=2 "), "{told}");
        told
    }

    /// The output of a command that must succeed.
    #[track_caller]
    fn run(&mut self, node: u32, text: &str) -> String {
        self.send(&command(node, text));
        let reply = self.until("execute ");
        assert_eq!(reply.get(execute::STATUS), Some(0), "{reply}");
        reply.get(execute::RESULT).unwrap_or_default()
    }
}

fn lines(messages: &[Message]) -> String {
    messages.iter().map(|message| format!("{message}\n")).collect()
}

pub fn list() -> Message {
    Message::new(Kind::Session, Flags::STATUS)
}

fn happening(kind: u32) -> Message {
    Message::new(Kind::Event, Flags::NONE).with(event::TYPE, kind)
}

fn about(flags: Flags, id: u32) -> Message {
    Message::new(Kind::Node, flags).with(node::NUMBER, id)
}

fn between(flags: Flags, a: u32, b: u32) -> Message {
    Message::new(Kind::Link, flags).with(link::NODE1, a).with(link::NODE2, b)
}

fn command(node: u32, text: &str) -> Message {
    let message =
        Message::new(Kind::Execute, Flags::STATUS | Flags::TEXT).with(execute::NODE, node);
    message.with(execute::NUMBER, 1u32).with(execute::COMMAND, text)
}

fn upload(node: Option<u32>, name: &str, kind: &str, data: &str) -> Message {
    let message = Message::new(Kind::File, Flags::ADD).maybe(file::NODE, node);
    message.with(file::NAME, name).with(file::TYPE, kind).with(file::DATA, data)
}

/// Sets `values`, or with none asks for them.
fn settings(node: Option<u32>, object: &str, values: &str) -> Message {
    let message = Message::new(Kind::Config, Flags::NONE).maybe(config::NODE, node);
    let message = message.with(config::OBJECT, object).with(config::TYPE, values.is_empty());
    message.with(config::VALUES, values)
}
