//! Raw Ethernet frames, in and out of a node's interface.

use std::{
    fs::File,
    io::{Read, Write},
    os::fd::AsRawFd,
};

use nix::{
    ifaddrs::getifaddrs,
    sys::{socket::*, time::TimeVal},
};

use super::Lab;

/// Set aside for experiments, so no kernel acts on it.
const ETHERTYPE: [u8; 2] = [0x88, 0xb5];

pub struct Frames(File);

impl Frames {
    pub fn new(lab: &Lab, node: &str) -> Self {
        lab.inside(node, || {
            let fd = socket(
                AddressFamily::Packet,
                SockType::Raw,
                SockFlag::empty(),
                SockProtocol::EthAll,
            )
            .unwrap();
            let mut addresses =
                getifaddrs().unwrap().filter(|entry| entry.interface_name == "eth0");
            bind(
                fd.as_raw_fd(),
                &addresses.find_map(|entry| entry.address?.as_link_addr().copied()).unwrap(),
            )
            .unwrap();
            setsockopt(&fd, sockopt::ReceiveTimeout, &TimeVal::new(0, 400_000)).unwrap();
            setsockopt(&fd, sockopt::RcvBufForce, &(32 << 20)).unwrap();
            Self(fd.into())
        })
    }

    pub fn frame(to: [u8; 6], from: u8, bytes: usize) -> Vec<u8> {
        let mut frame = [&to[..], &[2, 0, 0, 0, 0xee, from], &ETHERTYPE].concat();
        frame.resize(bytes, 0x5a);
        frame
    }

    pub fn send(&self, frame: &[u8]) {
        (&self.0).write_all(frame).unwrap();
    }

    /// The frames of `bytes` bytes that arrive before a pause.
    pub fn received(&self, bytes: usize) -> Vec<Vec<u8>> {
        let mut buffer = [0; 2048];
        let next = || (&self.0).read(&mut buffer).ok().map(|length| buffer[..length].to_vec());
        std::iter::from_fn(next).filter(|frame| frame.len() == bytes).collect()
    }
}
