//! Network devices.

use std::fmt::Display;

use netlink_packet_core::{NLM_F_CREATE, NLM_F_EXCL};
use netlink_packet_route::link::{
    InfoBridge, InfoBridgePort, InfoData, InfoKind, InfoPortData, InfoPortKind, InfoVeth,
    LinkAttribute, LinkFlags, LinkInfo, LinkMessage,
};

use super::{Netlink, Request, attribute, text, u32_at};
use crate::{Error, Result};

/// The kernel's default for a device's `gso_max_segs`.
const GSO_MAX_SEGS: u32 = 65_535;

/// One end of a veth pair.
#[derive(Debug, Clone, Copy, Default)]
pub struct VethEnd<'a> {
    /// Its name.
    pub name: &'a str,
    /// Its index. With 0 the kernel chooses.
    pub index: u32,
    /// Its Ethernet address. Random by default.
    pub mac: Option<[u8; 6]>,
    /// A process in the network namespace to put it in, if not the socket's.
    pub pid: Option<u32>,
}

/// What the kernel says of a device.
#[derive(Debug, Clone)]
pub struct LinkState {
    /// Its index.
    pub index: u32,
    /// Its name.
    pub name: String,
    /// For a veth whose other end is in another namespace, the index that that has there.
    pub peer: Option<u32>,
    /// The index of the bridge or bond that it is a port of.
    pub controller: Option<u32>,
    /// Whether it is up and the kernel has acted on its carrier, so that frames pass.
    pub passes_frames: bool,
    /// Whether IPv6 is enabled on it.
    pub has_ipv6: bool,
    /// Whether it checks that nobody else has an IPv6 address before it uses that.
    pub detects_duplicates: bool,
    /// Whether a program has asked to decide when it counts as working, as 802.1X supplicants do.
    pub is_dormant: bool,
    /// Whether it is up and something is plugged in.
    pub has_carrier: bool,
    /// Whether it has been brought up.
    pub is_up: bool,
    /// Its Ethernet address, if it is an Ethernet device.
    pub mac: Option<[u8; 6]>,
    /// Its MTU.
    pub mtu: u32,
    /// How many users want it to receive every frame.
    pub promiscuity: u32,
}

impl LinkState {
    pub(super) fn parse(reply: &[u8]) -> Option<Self> {
        const IFLA_INET6_CONF: u16 = 2;
        const DEVCONF_DISABLE_IPV6: usize = 26;
        const DEVCONF_ACCEPT_DAD: usize = 27;
        let attributes = reply.get(16..)?;
        let flags = LinkFlags::from_bits_retain(u32_at(reply, 8)?);
        let number = |kind| attribute(attributes, kind).and_then(|value| u32_at(value, 0));
        let is_ethernet = reply[2..4] == libc::ARPHRD_ETHER.to_ne_bytes();
        let ipv6 = attribute(attributes, libc::IFLA_AF_SPEC)
            .and_then(|families| attribute(families, libc::AF_INET6 as u16))
            .and_then(|ipv6| attribute(ipv6, IFLA_INET6_CONF));
        let ipv6_setting = |number: usize| u32_at(ipv6?, 4 * number);
        Some(Self {
            index: u32_at(reply, 4)?,
            name: text(attributes, libc::IFLA_IFNAME)?,
            peer: number(libc::IFLA_LINK_NETNSID).and(number(libc::IFLA_LINK)),
            controller: number(libc::IFLA_MASTER),
            is_dormant: attribute(attributes, libc::IFLA_LINKMODE).is_some_and(|mode| mode != [0]),
            passes_frames: flags.contains(LinkFlags::Running),
            has_carrier: flags.contains(LinkFlags::LowerUp),
            is_up: flags.contains(LinkFlags::Up),
            mac: attribute(attributes, libc::IFLA_ADDRESS)
                .and_then(|mac| mac.try_into().ok())
                .filter(|_| is_ethernet),
            mtu: number(libc::IFLA_MTU)?,
            promiscuity: number(libc::IFLA_PROMISCUITY)?,
            has_ipv6: ipv6_setting(DEVCONF_DISABLE_IPV6) == Some(0),
            detects_duplicates: ipv6_setting(DEVCONF_ACCEPT_DAD) != Some(0),
        })
    }
}

pub(super) fn message(index: u32, attributes: Vec<LinkAttribute>) -> LinkMessage {
    let mut message = LinkMessage::default();
    message.header.index = index;
    message.attributes = attributes;
    message
}

impl VethEnd<'_> {
    fn message(&self, mtu: u32) -> LinkMessage {
        // By default a veth gets a queue for each CPU, and each costs sysfs entries.
        let mut attributes = vec![
            LinkAttribute::IfName(self.name.into()),
            LinkAttribute::Mtu(mtu),
            LinkAttribute::NumTxQueues(1),
            LinkAttribute::NumRxQueues(1),
        ];
        attributes.extend(self.mac.map(|mac| LinkAttribute::Address(mac.into())));
        attributes.extend(self.pid.map(LinkAttribute::NetNsPid));
        message(self.index, attributes)
    }
}

impl Netlink {
    pub(super) fn create(
        &mut self,
        mut link: LinkMessage,
        kind: InfoKind,
        data: InfoData,
        name: &str,
    ) -> Result<()> {
        let doing = format!("make the {kind} {name}");
        link.attributes
            .push(LinkAttribute::LinkInfo(vec![LinkInfo::Kind(kind), LinkInfo::Data(data)]));
        self.request(Request::NewLink(link), NLM_F_CREATE | NLM_F_EXCL, doing)
    }

    fn set(&mut self, index: u32, attribute: LinkAttribute, doing: &str) -> Result<()> {
        self.request(Request::SetLink(message(index, vec![attribute])), 0, doing)
    }

    /// Makes a veth pair, with each end already in its namespace. `first` is up and `second` down.
    pub fn add_veth(&mut self, first: VethEnd, second: VethEnd, mtu: u32) -> Result<()> {
        let mut link = first.message(mtu);
        link.header.flags = LinkFlags::Up;
        link.header.change_mask = LinkFlags::Up;
        self.create_veth(link, second, mtu)
    }

    /// The same, with both ends down.
    pub fn add_idle_veth(&mut self, first: VethEnd, second: VethEnd, mtu: u32) -> Result<()> {
        self.create_veth(first.message(mtu), second, mtu)
    }

    fn create_veth(&mut self, first: LinkMessage, second: VethEnd, mtu: u32) -> Result<()> {
        let peer = InfoData::Veth(InfoVeth::Peer(second.message(mtu)));
        self.create(first, InfoKind::Veth, peer, second.name)
    }

    /// Makes a bridge, down, that floods multicast as a plain switch does.
    pub fn add_bridge(&mut self, name: &str, index: u32, mac: Option<[u8; 6]>) -> Result<()> {
        let mut link = message(index, vec![LinkAttribute::IfName(name.into())]);
        link.attributes.extend(mac.map(|mac| LinkAttribute::Address(mac.into())));
        let settings = vec![InfoBridge::ForwardDelay(0), InfoBridge::MulticastSnooping(false)];
        self.create(link, InfoKind::Bridge, InfoData::Bridge(settings), name)
    }

    /// Removes a device. A veth takes its peer with it.
    pub fn delete_link(&mut self, index: u32) -> Result<()> {
        self.request(Request::DelLink(message(index, vec![])), 0, "remove a device")
    }

    /// Brings a device up or down.
    pub fn set_up(&mut self, index: u32, up: bool) -> Result<()> {
        let mut link = message(index, vec![]);
        link.header.change_mask = LinkFlags::Up;
        link.header.flags.set(LinkFlags::Up, up);
        self.request(
            Request::SetLink(link),
            0,
            if up { "bring a device up" } else { "take a device down" },
        )
    }

    /// Makes a device a port of the bridge with index `bridge`, or of none.
    pub fn set_bridge(&mut self, index: u32, bridge: Option<u32>) -> Result<()> {
        self.set(index, LinkAttribute::Controller(bridge.unwrap_or(0)), "set a port's bridge")
    }

    /// Chooses whether a bridge's port acts as a hub's: it learns no addresses, so every frame is
    /// flooded, and it passes on STP, LLDP, LACP and every other group but pause frames.
    pub fn set_repeating(&mut self, index: u32, repeat: bool) -> Result<()> {
        let groups = if repeat { !0b10 } else { 0 };
        let settings = vec![
            InfoBridgePort::Learning(!repeat),
            InfoBridgePort::GroupFwdMask(groups),
            InfoBridgePort::Flush,
        ];
        let info = vec![
            LinkInfo::PortKind(InfoPortKind::Bridge),
            LinkInfo::PortData(InfoPortData::BridgePort(settings)),
        ];
        self.request(
            Request::NewLink(message(index, vec![LinkAttribute::LinkInfo(info)])),
            0,
            "set up a hub's port",
        )
    }

    /// Sets a device's MTU.
    pub fn set_mtu(&mut self, index: u32, mtu: u32) -> Result<()> {
        self.set(index, LinkAttribute::Mtu(mtu), "set the MTU")
    }

    /// Sets a device's Ethernet address.
    pub fn set_mac(&mut self, index: u32, mac: [u8; 6]) -> Result<()> {
        self.set(index, LinkAttribute::Address(mac.into()), "set the MAC address")
    }

    /// Sets how many frames a device holds for sending. On a TAP, for its reader.
    pub fn set_queue_length(&mut self, index: u32, frames: u32) -> Result<()> {
        self.set(index, LinkAttribute::TxQueueLen(frames), "set the queue length")
    }

    /// Chooses whether a device cuts super-packets into MTU-sized frames as it sends them.
    pub fn set_segmenting(&mut self, index: u32, segment: bool) -> Result<()> {
        let most = if segment { 1 } else { GSO_MAX_SEGS };
        self.set(index, LinkAttribute::GsoMaxSegs(most), "set segmentation")
    }

    /// The state of every device.
    pub fn links(&mut self) -> Result<Vec<LinkState>> {
        self.dump(Request::GetLink(LinkMessage::default()), "list devices", LinkState::parse)
    }

    /// The state of the device `name`, if there is one.
    pub fn find_link(&mut self, name: &str) -> Result<Option<LinkState>> {
        if_present(self.link(name))
    }

    /// The state of the device that has `index`, if there is one.
    pub fn find_link_by_index(&mut self, index: u32) -> Result<Option<LinkState>> {
        if_present(self.ask_about(message(index, vec![]), "find a device"))
    }

    /// The state of the device `name`.
    pub fn link(&mut self, name: &str) -> Result<LinkState> {
        let question = message(0, vec![LinkAttribute::IfName(name.into())]);
        self.ask_about(question, format_args!("find the device {name}"))
    }

    pub(super) fn ask_about(
        &mut self,
        question: LinkMessage,
        doing: impl Display,
    ) -> Result<LinkState> {
        let mut state = None;
        self.query(Request::GetLink(question), &doing, |reply| {
            state = LinkState::parse(reply);
        })?;
        state.ok_or_else(|| Error::other(doing.to_string(), "the kernel's reply is short"))
    }
}

fn if_present(found: Result<LinkState>) -> Result<Option<LinkState>> {
    match found {
        Err(error) if error.errno() == Some(nix::errno::Errno::ENODEV) => Ok(None),
        other => other.map(Some),
    }
}
