//! The little that a queue reads and changes in an IP packet: its ECN field and its flow.

const ETHERTYPE_AT: usize = 12;
/// The most VLAN tags that are looked past.
const MAX_TAGS: usize = 2;
const IPV4_HEADER_BYTES: usize = 20;
const IPV6_HEADER_BYTES: usize = 40;
/// TCP, UDP, DCCP, SCTP and UDP-Lite, which all start with the two ports.
const WITH_PORTS: [u8; 5] = [6, 17, 33, 132, 136];

/// The ECN field of RFC 3168.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ecn {
    NotCapable,
    /// ECT(1), which RFC 9331 gives to L4S.
    Scalable,
    /// ECT(0).
    Classic,
    CongestionExperienced,
}

/// Where a whole IP header starts in a frame.
#[derive(Clone, Copy)]
enum Header {
    V4(usize),
    V6(usize),
}

fn header(frame: &[u8]) -> Option<Header> {
    for at in (ETHERTYPE_AT..).step_by(4).take(MAX_TAGS + 1) {
        let start = at + 2;
        let has = |bytes: usize| frame.len() >= start + bytes;
        match frame.get(at..start)? {
            [0x08, 0x00] => return has(IPV4_HEADER_BYTES).then_some(Header::V4(start)),
            [0x86, 0xdd] => return has(IPV6_HEADER_BYTES).then_some(Header::V6(start)),
            [0x81, 0x00] | [0x88, 0xa8] => {}
            _ => break,
        }
    }
    None
}

pub(crate) fn ecn(frame: &[u8]) -> Ecn {
    let bits = match header(frame) {
        Some(Header::V4(at)) => frame[at + 1],
        Some(Header::V6(at)) => frame[at + 1] >> 4,
        None => 0,
    };
    [Ecn::NotCapable, Ecn::Scalable, Ecn::Classic, Ecn::CongestionExperienced]
        [usize::from(bits & 3)]
}

/// Sets the ECN field to Congestion Experienced.
pub(crate) fn mark(frame: &mut [u8]) {
    match header(frame) {
        Some(Header::V4(at)) => {
            let added = 3 - (frame[at + 1] & 3);
            frame[at + 1] |= 3;
            // The checksum is updated as in RFC 1624, so one that was wrong stays wrong.
            let old = u16::from_be_bytes([frame[at + 10], frame[at + 11]]);
            let (sum, carries) = (!old).overflowing_add(added.into());
            frame[at + 10..at + 12].copy_from_slice(&(!(sum + u16::from(carries))).to_be_bytes());
        }
        Some(Header::V6(at)) => frame[at + 1] |= 3 << 4,
        None => {}
    }
}

/// A hash of the addresses, the protocol and the ports. A frame that is not IP has one of its Ethernet header.
pub(crate) fn flow_hash(frame: &[u8], salt: u64) -> u64 {
    let ports = |protocol: u8, at: usize| {
        frame.get(at..at + 4).filter(|_| WITH_PORTS.contains(&protocol)).unwrap_or_default()
    };
    let (addresses, protocol, ports) = match header(frame) {
        Some(Header::V4(at)) => {
            let protocol = frame[at + 9];
            // Only the first fragment has the ports, and all of them must stay in order.
            let is_fragment = frame[at + 6] & 0x3f != 0 || frame[at + 7] != 0;
            let transport = at + usize::from(frame[at] & 0xf) * 4;
            let ports = if is_fragment { &[] } else { ports(protocol, transport) };
            (&frame[at + 12..at + 20], protocol, ports)
        }
        Some(Header::V6(at)) => {
            let protocol = frame[at + 6];
            (&frame[at + 8..at + 40], protocol, ports(protocol, at + IPV6_HEADER_BYTES))
        }
        None => (&frame[..frame.len().min(ETHERTYPE_AT + 2)], 0, &[][..]),
    };
    // The standard library's hash may change with its version, and a seed must always give the same run.
    let mix = |hash: u64, word: u64| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        (product >> 64) as u64 ^ product as u64
    };
    let word = |bytes: &[u8]| bytes.iter().fold(1, |word, byte| word << 8 | u64::from(*byte));
    addresses.chunks(4).chain([ports, &[protocol]]).map(word).fold(salt, mix)
}
