//! Capturing a link's frames as pcapng.

use std::{
    os::fd::AsFd,
    sync::Arc,
    time::{Duration, Instant},
};

use api::CaptureOptions;
use fabric::CaptureReader;
use kernel::{
    sniffer::{Sniffed, Sniffer},
    wait_readable,
};
use planner::{Device, Slot};
use scenario::{Link, LinkId};

use super::link_stream::{LinkStream, WatchedLink};
use crate::{Error, Result, Session};

/// How often an idle capture checks that its link still exists.
const TICK: Duration = Duration::from_millis(200);
const CHUNK_BYTES: usize = 256 << 10;
const WHOLE_FRAMES: u32 = 262_144;

/// pcapng's numbers for the kinds of frame.
const ETHERNET: u32 = 1;
const RADIOTAP: u32 = 127;

/// Where the frames come from.
enum Source {
    Device(Sniffer),
    Radio(CaptureReader),
}

impl Source {
    /// Waits for frames, up to `deadline`. `None` if no more can come.
    fn wait(&mut self, deadline: Instant) -> Option<()> {
        match self {
            Self::Device(sniffer) => wait_readable(sniffer.as_fd(), Some(deadline)).ok().map(drop),
            Self::Radio(reader) => reader.wait(deadline),
        }
    }

    fn receive(&mut self) -> Option<Sniffed<'_>> {
        match self {
            Self::Device(sniffer) => sniffer.receive(),
            Self::Radio(reader) => reader.receive(),
        }
    }
}

/// A capture under way.
pub struct Capture {
    link: WatchedLink,
    source: Source,
    snaplen: u32,
    left: u64,
    deadline: Option<Instant>,
    missed: u32,
    /// Written, and not yet handed out.
    bytes: Vec<u8>,
}

impl Capture {
    /// Starts to copy what passes one end of `link`, in both directions.
    pub fn start(session: Arc<Session>, link: LinkId, options: &CaptureOptions) -> Result<Self> {
        let snapshot = session.snapshot();
        let index = snapshot.link_index(link)?;
        let Link { ends, direct, .. } = &snapshot.network().scenario().links[index];
        let fabric = &snapshot.running()?.fabric;
        let asked =
            options.at.as_ref().map_or(Some(0), |name| ends.iter().position(|end| end.is_at(name)));
        let asked = asked.ok_or_else(|| {
            Error::InvalidArgument(format!("`at` is not an end of link {}", link.0))
        })?;
        // A node's port lasts as long as the link, and a switch's only while the link is impaired.
        let side = if ends[asked].interface.is_none() && ends[1 - asked].interface.is_some() {
            1 - asked
        } else {
            asked
        };
        let open = |slot| move || Sniffer::open(Device::Link(link, side, slot).index());
        let source = if options.radiotap {
            let radios = &snapshot.network().spectrum().radios;
            if !radios.iter().any(|radio| radio.link == link && radio.dcf().is_some()) {
                return Err(Error::InvalidArgument(format!(
                    "link {} is not an 802.11 radio, so it has no radiotap",
                    link.0
                )));
            }
            Source::Radio(
                fabric.capture(Device::radio(&snapshot.network().links()[index]).index())?,
            )
        } else if *direct {
            let node = snapshot.running_node(snapshot.node(&ends[side].node)?)?;
            Source::Device(node.process.in_network(open(Slot::Direct))?)
        } else {
            Source::Device(fabric.process().in_network(open(Slot::Port))?)
        };
        let snaplen = options.snaplen.filter(|&bytes| bytes != 0).unwrap_or(WHOLE_FRAMES);
        let name = format!("{}-{}", ends[side].node, ends[1 - side].node);
        Ok(Self {
            link: WatchedLink::new(session, link)?,
            source,
            snaplen,
            left: options.count.unwrap_or(u64::MAX),
            deadline: options.duration.map(|duration| Instant::now() + duration.duration()),
            missed: 0,
            bytes: header(&name, if options.radiotap { RADIOTAP } else { ETHERNET }, snaplen),
        })
    }
}

impl LinkStream for Capture {
    fn is_live(&self) -> bool {
        self.link.is_live()
    }

    /// Each chunk has whole blocks of the file.
    fn next_chunk(&mut self) -> Option<Vec<u8>> {
        let now = Instant::now();
        let is_over = self.left == 0 || self.deadline.is_some_and(|deadline| deadline <= now);
        if self.bytes.is_empty() && !is_over {
            self.source
                .wait(self.deadline.map_or(now + TICK, |deadline| deadline.min(now + TICK)))?;
        }
        while !is_over && self.left > 0 && self.bytes.len() < CHUNK_BYTES {
            let Some(sniffed) = self.source.receive() else { break };
            let missed =
                sniffed.missed.wrapping_sub(std::mem::replace(&mut self.missed, sniffed.missed));
            packet(&mut self.bytes, &sniffed, self.snaplen, missed);
            self.left -= 1;
        }
        (!self.bytes.is_empty() || (!is_over && self.is_live()))
            .then(|| std::mem::take(&mut self.bytes))
    }
}

fn block(file: &mut Vec<u8>, kind: u32, fields: &[&[u8]]) {
    let length =
        12 + fields.iter().map(|field| field.len().next_multiple_of(4)).sum::<usize>() as u32;
    file.extend([kind, length].map(u32::to_le_bytes).as_flattened());
    for field in fields {
        file.extend(*field);
        file.resize(file.len().next_multiple_of(4), 0);
    }
    file.extend(length.to_le_bytes());
}

/// What comes before an option's value.
fn option(code: u16, length: usize) -> [u8; 4] {
    (u32::from(code) | (length as u32) << 16).to_le_bytes()
}

/// A section of unknown length, with one interface whose times are in nanoseconds.
fn header(name: &str, link_type: u32, snaplen: u32) -> Vec<u8> {
    let mut file = Vec::new();
    block(&mut file, 0x0a0d_0d0a, &[&0x1a2b_3c4d_u32.to_le_bytes(), &[1, 0, 0, 0], &[0xff; 8]]);
    let if_name = option(2, name.len());
    let if_tsresol = option(9, 1);
    block(
        &mut file,
        1,
        &[
            &link_type.to_le_bytes(),
            &snaplen.to_le_bytes(),
            &if_name,
            name.as_bytes(),
            &if_tsresol,
            &[9],
            &option(0, 0),
        ],
    );
    file
}

/// An enhanced packet block. `missed` frames came between the last one and this.
fn packet(file: &mut Vec<u8>, sniffed: &Sniffed, snaplen: u32, missed: u32) {
    let nanos = sniffed.time.as_nanos() as u64;
    let length = sniffed.frame.len() as u32;
    let fixed =
        [0, (nanos >> 32) as u32, nanos as u32, length.min(snaplen), length].map(u32::to_le_bytes);
    let kept = &sniffed.frame[..length.min(snaplen) as usize];
    match missed {
        0 => block(file, 6, &[fixed.as_flattened(), kept]),
        _ => block(
            file,
            6,
            &[
                fixed.as_flattened(),
                kept,
                &option(4, 8),
                &u64::from(missed).to_le_bytes(),
                &option(0, 0),
            ],
        ),
    }
}
