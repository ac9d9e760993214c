//! Frames as a radio in monitor mode would record them: a radiotap header, and then the 802.11 frame.

use scenario::spectrum::{decibels, wifi::is_dsss};

use super::encoding::management_body;
use crate::{
    Taggable,
    addresses::Address,
    spectrum::{
        SharedSpectrum,
        frames::{Body, Management, WifiFrame},
        radio::Radio,
    },
};

const BROADCAST: Address = [0xff; 6];
/// What comes before an EtherType, as RFC 1042 has it.
const SNAP: [u8; 6] = [0xaa, 0xaa, 0x03, 0, 0, 0];
/// An Ethernet frame with less than this in place of its type has a length there.
const LEAST_ETHERTYPE: u16 = 0x0600;
const TO_DS: u8 = 0x01;
const FROM_DS: u8 = 0x02;
const RETRY: u8 = 0x08;

/// A frame that a monitored radio has sent or heard.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sighting {
    /// The radio's number.
    pub radio: u32,
    /// When the frame began.
    pub time: u64,
    /// The frame, with no checksum, behind its radiotap header.
    pub bytes: Vec<u8>,
}

/// An address that no node has, made of a `kind` and a number.
fn made_up(kind: u8, number: u32) -> Address {
    let [_, a, b, c] = number.to_be_bytes();
    [0x02, 0xfc, kind, a, b, c]
}

fn address<F>(radio: &Radio<F>) -> Address {
    radio.settings.mac.map_or_else(|| made_up(0, radio.settings.link.0), |mac| mac.0)
}

/// The header for a frame at `rate` that `radio` has sent, or has `heard` with a power and whole or not.
fn radiotap<F>(radio: &Radio<F>, rate: u64, time: u64, heard: Option<(f64, bool)>) -> Vec<u8> {
    const TIME_FLAGS_RATE_CHANNEL: u32 = 0x000f;
    const SIGNAL_AND_NOISE: u32 = 0x0060;
    const TRANSMIT_POWER: u32 = 0x0400;
    const BAD_CHECKSUM: u8 = 0x40;
    let level = |dbm: f64| dbm.round() as i8 as u8;
    let (present, levels) = match heard {
        Some((power, _)) => (
            SIGNAL_AND_NOISE,
            vec![level(decibels(power)), level(decibels(radio.receiver.noise()))],
        ),
        None => (TRANSMIT_POWER, vec![level(radio.settings.power)]),
    };
    let megahertz = (radio.band.centre / 1_000_000).min(u16::MAX.into()) as u16;
    let modulation: u16 = if is_dsss(rate) { 0x0020 } else { 0x0040 };
    let spectrum: u16 = if megahertz < 3000 { 0x0080 } else { 0x0100 };
    let flags = if heard.is_some_and(|(_, is_whole)| !is_whole) { BAD_CHECKSUM } else { 0 };
    let mut header = [
        &[0; 4][..],
        &(TIME_FLAGS_RATE_CHANNEL | present).to_le_bytes(),
        &(time / 1000).to_le_bytes(),
        &[flags, (rate / 500_000) as u8],
        &megahertz.to_le_bytes(),
        &(modulation | spectrum).to_le_bytes(),
        &levels,
    ]
    .concat();
    header[2] = header.len() as u8;
    header
}

impl<F: Taggable> SharedSpectrum<F> {
    /// Starts or stops recording what the 802.11 radio `id` sends and hears.
    pub fn monitor(&mut self, id: u32, is_on: bool) {
        if let Some(&at) = self.indexes.get(&id) {
            self.radios[at].wifi.is_monitored = is_on;
        }
    }

    /// What has been recorded since the last call.
    pub fn take_sightings(&mut self) -> Vec<Sighting> {
        std::mem::take(&mut self.sightings)
    }

    pub(super) fn note_sighting(
        &mut self,
        at: usize,
        (from, frame): (usize, &WifiFrame<F>),
        time: u64,
        heard: Option<(f64, bool)>,
    ) {
        let radio = &self.radios[at];
        if radio.wifi.is_monitored {
            let bytes =
                [radiotap(radio, frame.rate, time, heard), self.encode(from, frame, time)].concat();
            self.sightings.push(Sighting { radio: radio.id, time, bytes });
        }
    }

    fn encode(&self, from: usize, frame: &WifiFrame<F>, time: u64) -> Vec<u8> {
        let sender = &self.radios[from];
        let receiver = frame.to.map(|to| &self.radios[to]);
        let (transmitter, recipient) = (address(sender), receiver.map_or(BROADCAST, address));
        let duration = (frame.reserves.div_ceil(1000).min(0x7fff) as u16).to_le_bytes();
        let start = |kind: u8, flags: u8, first: &Address| {
            [&[kind, flags | if frame.is_retry { RETRY } else { 0 }], &duration[..], first].concat()
        };
        let sequence = (frame.sequence << 4).to_le_bytes();
        let ethernet = match &frame.body {
            Body::Rts => return [&start(0xb4, 0, &recipient), &transmitter[..]].concat(),
            Body::Cts => return start(0xc4, 0, &recipient),
            Body::Ack => return start(0xd4, 0, &recipient),
            Body::Management(kind) => {
                let (code, access_point) = match kind {
                    Management::Beacon => (0x80, transmitter),
                    Management::AssociationRequest => (0x00, recipient),
                    Management::AssociationResponse => (0x10, transmitter),
                };
                let body = management_body(*kind, sender, time);
                return [
                    &start(code, 0, &recipient),
                    &transmitter[..],
                    &access_point,
                    &sequence,
                    &body,
                ]
                .concat();
            }
            Body::Data(data) => data.bytes(),
        };
        let Some((header, payload)) = ethernet.split_first_chunk::<14>() else { return Vec::new() };
        let (destination, source, kind) = (&header[..6], &header[6..12], [header[12], header[13]]);
        let recipient = if receiver.is_none() {
            destination.try_into().unwrap_or(BROADCAST)
        } else {
            recipient
        };
        let ad_hoc = made_up(1, sender.settings.network.0);
        let (flags, third, fourth): (u8, &[u8], &[u8]) =
            match (destination == recipient, source == transmitter) {
                (true, _) if sender.settings.is_access_point() => (FROM_DS, source, &[]),
                (_, true) if receiver.is_some_and(|own| own.settings.is_access_point()) => {
                    (TO_DS, destination, &[])
                }
                (true, true) => (0, &ad_hoc, &[]),
                _ => (TO_DS | FROM_DS, destination, source),
            };
        let llc = if u16::from_be_bytes(kind) >= LEAST_ETHERTYPE {
            [&SNAP[..], &kind].concat()
        } else {
            Vec::new()
        };
        [&start(0x08, flags, &recipient), &transmitter[..], third, &sequence, fourth, &llc, payload]
            .concat()
    }
}
