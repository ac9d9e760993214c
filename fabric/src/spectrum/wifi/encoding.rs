//! The lengths of frames on the air, and what management frames hold.

use crate::{
    Frame,
    spectrum::{
        frames::{Body, Management},
        radio::Radio,
    },
};

/// 100 time units. A station that has had no answer to its request asks again after as long.
pub(super) const BEACON_INTERVAL: u64 = 102_400_000;
/// A data frame has a header of 24 bytes, 8 of LLC and 4 of checksum, in place of Ethernet's 14.
const DATA_OVERHEAD: usize = 22;
/// A management frame's header and checksum.
const MANAGEMENT_OVERHEAD: usize = 28;
pub(super) const ANSWER_BYTES: usize = 14;
const RTS_BYTES: usize = 20;

/// The length of a frame with this `body` on the air, when `sender` sends it.
pub(super) fn length<F: Frame>(body: &Body<F>, sender: &Radio<F>) -> usize {
    match body {
        Body::Data(frame) => frame.bytes().len() + DATA_OVERHEAD,
        Body::Management(kind) => management_body(*kind, sender, 0).len() + MANAGEMENT_OVERHEAD,
        Body::Rts => RTS_BYTES,
        Body::Cts | Body::Ack => ANSWER_BYTES,
    }
}

/// What follows the header of a management frame that `sender` sends at `time`.
pub(super) fn management_body<F>(kind: Management, sender: &Radio<F>, time: u64) -> Vec<u8> {
    const HAS_ACCESS_POINTS: [u8; 2] = [1, 0];
    let Some(dcf) = sender.settings.dcf() else { return Vec::new() };
    let element = |id: u8, value: &[u8]| [&[id, value.len() as u8], value].concat();
    let ssid = element(0, &dcf.ssid.as_bytes()[..dcf.ssid.len().min(32)]);
    let coded =
        |rate: &u64| (rate / 500_000) as u8 | if *rate == dcf.basic_rate { 0x80 } else { 0 };
    let rates = element(1, &Vec::from_iter(dcf.standard.rates().iter().map(coded)));
    let interval = ((BEACON_INTERVAL / 1_024_000) as u16).to_le_bytes();
    match kind {
        Management::Beacon => {
            [&(time / 1000).to_le_bytes()[..], &interval, &HAS_ACCESS_POINTS, &ssid, &rates]
                .concat()
        }
        // The station listens to every beacon.
        Management::AssociationRequest => [&HAS_ACCESS_POINTS[..], &[1, 0], &ssid, &rates].concat(),
        // Success, and an association identifier.
        Management::AssociationResponse => {
            [&HAS_ACCESS_POINTS[..], &[0, 0, 1, 0xc0], &rates].concat()
        }
    }
}
