//! Dropping the frames that one set of stations sends to another, with classic BPF under a clsact qdisc.
//!
//! nftables cannot do this in the fabric, because frames that tc redirects pass none of its hooks. Classic BPF
//! needs no rights beyond those of a user namespace.

use std::{net::IpAddr, sync::Arc};

use netlink_packet_core::{DefaultNla, NLM_F_CREATE, NLM_F_REPLACE};
use netlink_packet_route::tc::{TcAttribute, TcHandle};
use nix::errno::Errno;

use super::{
    Netlink, Request, nla,
    tc::{FIRST_PRIORITY, Hook, TCA_OPTIONS, filter_message},
};
use crate::{Error, Result};

const TCA_BPF_OPS_LEN: u16 = 4;
const TCA_BPF_OPS: u16 = 5;
const TCA_BPF_FLAGS: u16 = 8;
const TCA_BPF_FLAG_ACT_DIRECT: u32 = 1;

/// TC_ACT_UNSPEC, which leaves the frame to the next filter.
const PASS: u32 = u32::MAX;
/// TC_ACT_SHOT.
const DROP: u32 = 2;
/// A program has two lists of addresses, and may have 4,096 instructions.
const ADDRESSES_IN_A_LIST: usize = 200;

// Offsets in an Ethernet frame. The kernel keeps a VLAN tag apart from the frame.
const DESTINATION_MAC: u32 = 0;
const SOURCE_MAC: u32 = 6;
const ETHER_TYPE: u32 = 12;
const IPV4_SOURCE: u32 = 26;
const IPV4_DESTINATION: u32 = 30;
const IPV6_NEXT_HEADER: u32 = 20;
const IPV6_SOURCE: u32 = 22;
const IPV6_DESTINATION: u32 = 38;
const ICMPV6_TYPE: u32 = 54;

const NEIGHBOUR_SOLICITATION: u32 = 135;
const NEIGHBOUR_ADVERTISEMENT: u32 = 136;
const LINK_LOCAL_PREFIX: u32 = 0xfe80;

/// The addresses of some machines.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Stations {
    /// Their Ethernet addresses.
    pub macs: Vec<[u8; 6]>,
    /// Their IP addresses.
    pub ips: Vec<IpAddr>,
}

/// Drops what `from` sends to `to`. What either only forwards passes, and so do ARP and neighbour discovery.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DropRule {
    /// The senders.
    pub from: Arc<Stations>,
    /// The receivers.
    pub to: Arc<Stations>,
    /// It also drops the senders' broadcasts and multicasts.
    pub drops_multicast: bool,
}

/// The addresses by which a frame is judged.
#[derive(Clone, Copy)]
enum Layer {
    Ipv4,
    Ipv6,
    /// For frames that no router forwards: those that are not IP, or have a link-local source or none.
    Ethernet,
}

impl Layer {
    /// The addresses of `stations` at this layer.
    fn addresses(self, stations: &Stations) -> Vec<Vec<u8>> {
        let of_layer = |ip: &IpAddr| match (self, ip) {
            (Self::Ipv4, IpAddr::V4(ip)) => Some(ip.octets().into()),
            (Self::Ipv6, IpAddr::V6(ip)) => Some(ip.octets().into()),
            _ => None,
        };
        match self {
            Self::Ethernet => stations.macs.iter().map(Vec::from).collect(),
            _ => stations.ips.iter().filter_map(of_layer).collect(),
        }
    }

    fn address_bytes(self) -> usize {
        match self {
            Self::Ipv4 => 4,
            Self::Ipv6 => 16,
            Self::Ethernet => 6,
        }
    }

    /// Where a frame has its source and its destination.
    fn offsets(self) -> [u32; 2] {
        match self {
            Self::Ipv4 => [IPV4_SOURCE, IPV4_DESTINATION],
            Self::Ipv6 => [IPV6_SOURCE, IPV6_DESTINATION],
            Self::Ethernet => [SOURCE_MAC, DESTINATION_MAC],
        }
    }
}

/// A classic BPF program.
#[derive(Default)]
struct Program(Vec<libc::sock_filter>);

impl Program {
    fn push(&mut self, code: u32, [if_true, if_false]: [u8; 2], value: u32) {
        self.0.push(libc::sock_filter { code: code as u16, jt: if_true, jf: if_false, k: value });
    }

    /// Loads 1, 2 or 4 bytes of the frame.
    fn load(&mut self, offset: u32, bytes: usize) {
        let size = match bytes {
            1 => libc::BPF_B,
            2 => libc::BPF_H,
            _ => libc::BPF_W,
        };
        self.push(libc::BPF_LD | size | libc::BPF_ABS, [0, 0], offset);
    }

    /// Skips the first number of instructions if `value` has been loaded, and otherwise the second.
    fn compare(&mut self, value: u32, skips: [u8; 2]) {
        self.push(libc::BPF_JMP | libc::BPF_JEQ, skips, value);
    }

    fn finish(&mut self, verdict: u32) {
        self.push(libc::BPF_RET, [0, 0], verdict);
    }

    fn pass_if(&mut self, value: u32) {
        self.compare(value, [0, 1]);
        self.finish(PASS);
    }

    fn pass_unless(&mut self, value: u32) {
        self.compare(value, [1, 0]);
        self.finish(PASS);
    }

    /// Adds a jump, and gives its place for [`Program::land`].
    fn jump(&mut self) -> usize {
        self.push(libc::BPF_JMP | libc::BPF_JA, [0, 0], 0);
        self.0.len() - 1
    }

    /// Makes `jumps` lead to the next instruction.
    fn land(&mut self, jumps: impl IntoIterator<Item = usize>) {
        for jump in jumps {
            self.0[jump].k = (self.0.len() - jump - 1) as u32;
        }
    }

    /// Copies the frame's address at `offset` to scratch memory. The kernel turns each load from the frame into
    /// many instructions, so one for each comparison would be slow to compile and to run.
    fn fetch_address(&mut self, offset: u32, layer: Layer) {
        for (position, start) in (0..layer.address_bytes()).step_by(4).enumerate() {
            self.load(offset + start as u32, 4.min(layer.address_bytes() - start));
            self.push(libc::BPF_ST, [0, 0], position as u32);
        }
    }

    /// Skips the next instruction unless `address` is the one that has been fetched.
    fn if_address(&mut self, address: &[u8]) {
        // From the end, where addresses differ most.
        for (position, word) in address.chunks(4).enumerate().rev() {
            self.push(libc::BPF_LD | libc::BPF_MEM, [0, 0], position as u32);
            let value = word.iter().fold(0, |value, &byte| value << 8 | u32::from(byte));
            self.compare(value, [0, 2 * position as u8 + 1]);
        }
    }

    /// For an IPv6 packet.
    fn pass_neighbour_discovery(&mut self) {
        self.load(IPV6_NEXT_HEADER, 1);
        self.compare(libc::IPPROTO_ICMPV6 as u32, [1, 0]);
        let other = self.jump();
        self.load(ICMPV6_TYPE, 1);
        self.pass_if(NEIGHBOUR_SOLICITATION);
        self.pass_if(NEIGHBOUR_ADVERTISEMENT);
        self.land([other]);
    }

    /// Passes the frames that are not to be judged at `layer`.
    fn select(&mut self, layer: Layer) {
        let [ipv4, ipv6, arp] =
            [libc::ETH_P_IP, libc::ETH_P_IPV6, libc::ETH_P_ARP].map(|n| n as u32);
        self.load(ETHER_TYPE, 2);
        match layer {
            Layer::Ipv4 => self.pass_unless(ipv4),
            Layer::Ipv6 => {
                self.pass_unless(ipv6);
                self.pass_neighbour_discovery();
                self.load(IPV6_SOURCE, 2);
                self.pass_if(LINK_LOCAL_PREFIX);
            }
            Layer::Ethernet => {
                self.pass_if(arp);
                self.compare(ipv4, [1, 0]);
                let not_ipv4 = self.jump();
                self.load(IPV4_SOURCE, 4);
                self.pass_unless(0);
                let has_no_source = self.jump();
                self.land([not_ipv4]);
                self.compare(ipv6, [1, 0]);
                let not_ip = self.jump();
                self.pass_neighbour_discovery();
                self.load(IPV6_SOURCE, 2);
                self.compare(LINK_LOCAL_PREFIX, [1, 0]);
                self.compare(0, [0, 1]);
                let is_local = self.jump();
                self.finish(PASS);
                self.land([has_no_source, not_ip, is_local]);
            }
        }
    }

    fn dropping(layer: Layer, from: &[Vec<u8>], to: &[Vec<u8>], drops_multicast: bool) -> Self {
        let [source, destination] = layer.offsets();
        let mut program = Self::default();
        program.select(layer);
        let mut matches = Vec::new();
        if drops_multicast {
            program.load(DESTINATION_MAC, 1);
            program.push(libc::BPF_JMP | libc::BPF_JSET, [0, 1], 1);
            matches.push(program.jump());
        }
        program.fetch_address(destination, layer);
        for address in to {
            program.if_address(address);
            matches.push(program.jump());
        }
        program.finish(PASS);
        program.land(matches);
        program.fetch_address(source, layer);
        for address in from {
            program.if_address(address);
            program.finish(DROP);
        }
        program.finish(PASS);
        program
    }

    fn options(&self) -> Vec<u8> {
        let mut code = Vec::with_capacity(size_of_val(&self.0[..]));
        for instruction in &self.0 {
            code.extend_from_slice(&instruction.code.to_ne_bytes());
            code.extend_from_slice(&[instruction.jt, instruction.jf]);
            code.extend_from_slice(&instruction.k.to_ne_bytes());
        }
        let options = [
            nla(TCA_BPF_OPS_LEN, &(self.0.len() as u16).to_ne_bytes()),
            nla(TCA_BPF_OPS, &code),
            nla(TCA_BPF_FLAGS, &TCA_BPF_FLAG_ACT_DIRECT.to_ne_bytes()),
        ];
        options.concat()
    }
}

impl DropRule {
    /// As many programs as its addresses need.
    fn programs(&self) -> Vec<Program> {
        let mut programs = Vec::new();
        for layer in [Layer::Ipv4, Layer::Ipv6, Layer::Ethernet] {
            let [from, to] = [&self.from, &self.to].map(|stations| layer.addresses(stations));
            let only_multicast = (to.is_empty() && self.drops_multicast).then_some(&to[..]);
            for to in to.chunks(ADDRESSES_IN_A_LIST).chain(only_multicast) {
                let program = |from| Program::dropping(layer, from, to, self.drops_multicast);
                programs.extend(from.chunks(ADDRESSES_IN_A_LIST).map(program));
            }
        }
        programs
    }
}

impl Netlink {
    /// Makes `rules` the ones for the frames that pass `hook` of the device `index`. They come before a
    /// redirection that [`Netlink::set_port_redirect`] has made.
    pub fn set_drop_rules(&mut self, index: u32, hook: Hook, rules: &[DropRule]) -> Result<()> {
        const DOING: &str = "filter frames";
        let programs = Vec::from_iter(rules.iter().flat_map(DropRule::programs));
        if !programs.is_empty() && !self.add_clsact(index)? {
            let why = "the interface has an ingress qdisc, from its user or an earlier release; restart its node";
            return Err(Error::other(DOING, why));
        }
        let message = |number: usize| {
            filter_message(index, hook, FIRST_PRIORITY, TcHandle::from(number as u32 + 1), "bpf")
        };
        for (number, program) in programs.iter().enumerate() {
            let mut filter = message(number);
            let options = DefaultNla::new(TCA_OPTIONS, program.options());
            filter.attributes.push(TcAttribute::Other(options));
            let flags = NLM_F_CREATE | NLM_F_REPLACE;
            self.request(Request::NewTrafficFilter(filter), flags, DOING).map_err(explain)?;
        }
        // Earlier rules may have had more programs. EINVAL says that there is no qdisc, or no filter at all.
        let mut number = programs.len();
        loop {
            match self.request(Request::DelTrafficFilter(message(number)), 0, DOING) {
                Ok(()) => number += 1,
                Err(error) if matches!(error.errno(), Some(Errno::ENOENT | Errno::EINVAL)) => {
                    return Ok(());
                }
                Err(error) => return Err(error),
            }
        }
    }
}

fn explain(error: Error) -> Error {
    match error.errno() {
        Some(Errno::ENOENT) => {
            Error::other("filter frames", "this kernel lacks the module cls_bpf")
        }
        _ => error,
    }
}
