//! The messages on a node's channel, as CORE's `vcmd` and `vnoded` exchange them.
//!
//! A message is one SEQPACKET datagram: a header, then TLVs. The header and each TLV start with a
//! native-endian u32 type and u32 length, unpadded. A request carries standard input, output and
//! error as `SCM_RIGHTS`, or no descriptors at all.

use std::{ffi::OsString, fmt, os::unix::ffi::OsStringExt};

/// The longest message. CORE's programs stop at 64 KiB.
pub const MAX_BYTES: usize = 128 << 10;

const REQUEST: u32 = 1;
const ACK: u32 = 2;
const STATUS: u32 = 3;
const SIGNAL: u32 = 4;
/// Ours, and clear of any that CORE might add.
const COVER: u32 = 64;
const COVERED: u32 = 65;
const OPEN_SOCKET: u32 = 66;
const SOCKET: u32 = 67;
const START_OWN: u32 = 68;
const WATCH_OWN: u32 = 69;
const RESOLVERS: u32 = 70;

const TLV_ID: u32 = 1;
const TLV_ARGUMENT: u32 = 5;
const TLV_PID: u32 = 6;
const TLV_STATUS: u32 = 7;
const TLV_SIGNAL: u32 = 8;
/// Ours. A node that does not know it runs everything as root.
const TLV_AS_ROOT: u32 = 64;
/// Ours: a socket's family, type and protocol.
const TLV_SOCKET: [u32; 3] = [65, 66, 67];

/// One message, about the command that the client numbered `id`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    /// The client's number for the command.
    pub id: i32,
    /// What it says.
    pub body: Body,
}

/// What a message says.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Body {
    /// Run this program with these arguments.
    Request(Vec<OsString>),
    /// Not CORE's: the same, as root in the node's folder, whatever the node's image says.
    RootRequest(Vec<OsString>),
    /// It runs with this pid, inside the node.
    Ack(i32),
    /// It has ended with this raw wait status.
    Status(i32),
    /// Send it this signal.
    Signal(i32),
    /// Not CORE's: show the first file or folder at the second path.
    Cover([OsString; 2]),
    /// Not CORE's: that is done, or this is why not.
    Covered(Option<OsString>),
    /// Not CORE's: make a socket in the node, with this family, type and protocol.
    OpenSocket([i32; 3]),
    /// Not CORE's: the error number, or 0 if the socket comes with this message.
    Socket(i32),
    /// Not CORE's: run this as the node's own command, whose output and status the node keeps.
    StartOwn(Vec<OsString>),
    /// Not CORE's: send the status of the node's own command when it has one, and pass signals on to it.
    WatchOwn,
    /// Not CORE's: make this the node's resolv.conf. The answer is [`Body::Covered`].
    Resolvers(OsString),
}

/// Why some bytes are not a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Malformed(&'static str);

impl fmt::Display for Malformed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "malformed message: {}", self.0)
    }
}

impl std::error::Error for Malformed {}

fn put(bytes: &mut Vec<u8>, kind: u32, value: &[u8]) {
    bytes.extend(kind.to_ne_bytes());
    bytes.extend((value.len() as u32).to_ne_bytes());
    bytes.extend(value);
}

/// Splits a type and its value from the front of `bytes`.
fn take<'a>(bytes: &mut &'a [u8]) -> Result<(u32, &'a [u8]), Malformed> {
    let mut parse = || {
        let (kind, rest) = bytes.split_first_chunk()?;
        let (length, rest) = rest.split_first_chunk()?;
        let (value, rest) = rest.split_at_checked(u32::from_ne_bytes(*length) as usize)?;
        *bytes = rest;
        Some((u32::from_ne_bytes(*kind), value))
    };
    parse().ok_or(Malformed("it is cut short"))
}

impl Message {
    /// The message as bytes.
    pub fn encode(&self) -> Vec<u8> {
        let mut tlvs = Vec::new();
        put(&mut tlvs, TLV_ID, &self.id.to_ne_bytes());
        let (kind, number, texts): (_, _, &[OsString]) = match &self.body {
            Body::Request(argv) => (REQUEST, None, argv),
            Body::RootRequest(argv) => (REQUEST, Some((TLV_AS_ROOT, &1)), argv),
            Body::Ack(pid) => (ACK, Some((TLV_PID, pid)), &[]),
            Body::Status(status) => (STATUS, Some((TLV_STATUS, status)), &[]),
            Body::Signal(signal) => (SIGNAL, Some((TLV_SIGNAL, signal)), &[]),
            Body::Cover(paths) => (COVER, None, paths),
            Body::Covered(refusal) => (COVERED, None, refusal.as_slice()),
            Body::OpenSocket(numbers) => {
                for (tlv, number) in TLV_SOCKET.into_iter().zip(numbers) {
                    put(&mut tlvs, tlv, &number.to_ne_bytes());
                }
                (OPEN_SOCKET, None, &[])
            }
            Body::Socket(errno) => (SOCKET, Some((TLV_STATUS, errno)), &[]),
            Body::StartOwn(argv) => (START_OWN, None, argv),
            Body::WatchOwn => (WATCH_OWN, None, &[]),
            Body::Resolvers(text) => (RESOLVERS, None, std::slice::from_ref(text)),
        };
        if let Some((tlv, value)) = number {
            put(&mut tlvs, tlv, &value.to_ne_bytes());
        }
        for text in texts.iter() {
            put(&mut tlvs, TLV_ARGUMENT, &[text.as_encoded_bytes(), b"\0"].concat());
        }
        let mut bytes = Vec::new();
        put(&mut bytes, kind, &tlvs);
        bytes
    }

    /// The message in `bytes`. TLVs that its type does not use are passed over.
    pub fn decode(mut bytes: &[u8]) -> Result<Self, Malformed> {
        let (kind, mut rest) = take(&mut bytes)?;
        if !bytes.is_empty() {
            return Err(Malformed("it is longer than its header says"));
        }
        let mut tlvs = Vec::new();
        while !rest.is_empty() {
            tlvs.push(take(&mut rest)?);
        }
        let all = |wanted| tlvs.iter().filter(move |tlv| tlv.0 == wanted).map(|tlv| tlv.1);
        let number = |wanted| {
            let value = all(wanted).next().and_then(|value| value.try_into().ok());
            value
                .map(i32::from_ne_bytes)
                .ok_or(Malformed("a number is missing or not 4 bytes long"))
        };
        let argument = |value: &[u8]| match value.split_last() {
            Some((0, text)) if !text.contains(&0) => Ok(OsString::from_vec(text.into())),
            _ => Err(Malformed("an argument does not end at its first NUL")),
        };
        let texts = || all(TLV_ARGUMENT).map(argument).collect::<Result<Vec<_>, _>>();
        let body = match kind {
            REQUEST if number(TLV_AS_ROOT) == Ok(1) => Body::RootRequest(texts()?),
            REQUEST => Body::Request(texts()?),
            COVER => Body::Cover(
                texts()?.try_into().map_err(|_| Malformed("it does not have two paths"))?,
            ),
            COVERED => Body::Covered(texts()?.pop()),
            OPEN_SOCKET => {
                let [family, kind, protocol] = TLV_SOCKET.map(number);
                Body::OpenSocket([family?, kind?, protocol?])
            }
            SOCKET => Body::Socket(number(TLV_STATUS)?),
            START_OWN => Body::StartOwn(texts()?),
            WATCH_OWN => Body::WatchOwn,
            RESOLVERS => Body::Resolvers(texts()?.pop().unwrap_or_default()),
            ACK => Body::Ack(number(TLV_PID)?),
            STATUS => Body::Status(number(TLV_STATUS)?),
            SIGNAL => Body::Signal(number(TLV_SIGNAL)?),
            _ => return Err(Malformed("its type is unknown")),
        };
        Ok(Self { id: number(TLV_ID)?, body })
    }
}
