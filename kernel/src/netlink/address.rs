//! IP addresses.

use std::{net::IpAddr, os::fd::AsFd};

use ipnet::IpNet;
use netlink_packet_core::{NLM_F_CREATE, NLM_F_REPLACE};
use netlink_packet_route::{
    AddressFamily,
    address::{AddressAttribute, AddressMessage},
};

use super::{Netlink, Request, attribute, u32_at};
use crate::{Context, Result};

/// What the kernel says of an address.
#[derive(Debug, Clone, Copy)]
pub struct AddressState {
    /// The index of its device.
    pub index: u32,
    /// The address, with its prefix length.
    pub address: IpNet,
    /// It was given for good, and not leased or learned from a router.
    pub is_permanent: bool,
    /// It cannot be used yet. The kernel finishes IPv6 addresses in the background, even without
    /// duplicate detection.
    pub is_tentative: bool,
}

impl AddressState {
    pub(super) fn parse(message: &[u8]) -> Option<Self> {
        let &[_, length, flags, _] = message.first_chunk()?;
        let attributes = message.get(8..)?;
        let bytes =
            attribute(attributes, libc::IFA_LOCAL).or(attribute(attributes, libc::IFA_ADDRESS))?;
        let ip = ip_from(bytes)?;
        let has = |flag: u32| u32::from(flags) & flag != 0;
        Some(Self {
            index: u32_at(message, 4)?,
            address: IpNet::new(ip, length).ok()?,
            is_permanent: has(libc::IFA_F_PERMANENT),
            // A duplicate stays tentative for good.
            is_tentative: has(libc::IFA_F_TENTATIVE) && !has(libc::IFA_F_DADFAILED),
        })
    }
}

/// The address in an attribute, whose length tells its family.
pub(super) fn ip_from(bytes: &[u8]) -> Option<IpAddr> {
    let ip = <[u8; 4]>::try_from(bytes).map(IpAddr::from);
    ip.or(<[u8; 16]>::try_from(bytes).map(IpAddr::from)).ok()
}

pub(super) fn family(net: IpNet) -> AddressFamily {
    match net {
        IpNet::V4(_) => AddressFamily::Inet,
        IpNet::V6(_) => AddressFamily::Inet6,
    }
}

fn message(index: u32, address: IpNet) -> AddressMessage {
    let mut message = AddressMessage::default();
    message.header.family = family(address);
    message.header.prefix_len = address.prefix_len();
    message.header.index = index;
    message.attributes =
        vec![AddressAttribute::Local(address.addr()), AddressAttribute::Address(address.addr())];
    if let IpNet::V4(net) = address
        && net.prefix_len() < 31
    {
        message.attributes.push(AddressAttribute::Broadcast(net.broadcast()));
    }
    message
}

impl Netlink {
    /// Gives a device an address, if it lacks it.
    pub fn add_address(&mut self, index: u32, address: IpNet) -> Result<()> {
        let request = Request::NewAddress(message(index, address));
        self.request(
            request,
            NLM_F_CREATE | NLM_F_REPLACE,
            format_args!("add the address {address}"),
        )
    }

    /// Takes an address from a device.
    pub fn delete_address(&mut self, index: u32, address: IpNet) -> Result<()> {
        let request = Request::DelAddress(message(index, address));
        self.request(request, 0, format_args!("remove the address {address}"))
    }

    /// Every address of both families. A device's primary IPv4 address comes before its others.
    pub fn addresses(&mut self) -> Result<Vec<AddressState>> {
        let question = Request::GetAddress(AddressMessage::default());
        self.dump(question, "list addresses", AddressState::parse)
    }

    /// The IPv6 addresses of one device, at a cost that other devices do not add to. The kernel filters
    /// only for a socket that has asked it to check requests strictly, so from now on it does that for this one.
    pub fn ipv6_addresses_of(&mut self, index: u32) -> Result<Vec<AddressState>> {
        const DOING: &str = "list a device's addresses";
        let mut question = AddressMessage::default();
        question.header.family = AddressFamily::Inet6;
        question.header.index = index;
        crate::socket::enable(self.as_fd(), libc::SOL_NETLINK, libc::NETLINK_GET_STRICT_CHK)
            .doing(DOING)?;
        self.dump(Request::GetAddress(question), DOING, AddressState::parse)
    }
}
