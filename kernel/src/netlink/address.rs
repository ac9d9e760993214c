//! IP addresses.

use ipnet::IpNet;
use netlink_packet_core::{NLM_F_CREATE, NLM_F_REPLACE};
use netlink_packet_route::{
    AddressFamily,
    address::{AddressAttribute, AddressMessage},
};

use super::{Netlink, Request, attribute, u32_at};
use crate::Result;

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

    /// The IPv6 addresses that a device would lose by going down: those that it was given.
    pub fn given_ipv6_addresses(&mut self, index: u32) -> Result<Vec<IpNet>> {
        let mut question = AddressMessage::default();
        question.header.family = AddressFamily::Inet6;
        self.dump(Request::GetAddress(question), "list addresses", |reply| {
            let &[_, length, flags, _] = reply.first_chunk()?;
            let ip: [u8; 16] = attribute(reply.get(8..)?, libc::IFA_ADDRESS)?.try_into().ok()?;
            let is_given =
                u32_at(reply, 4)? == index && u32::from(flags) & libc::IFA_F_PERMANENT != 0;
            IpNet::new(ip.into(), length).ok().filter(|_| is_given)
        })
    }

    /// Whether a device has its link-local IPv6 address, and no address that is still tentative.
    /// The kernel finishes addresses in the background, even without duplicate detection.
    pub fn ipv6_is_ready(&mut self, index: u32) -> Result<bool> {
        let mut question = AddressMessage::default();
        question.header.family = AddressFamily::Inet6;
        let addresses = self.dump(Request::GetAddress(question), "list addresses", |reply| {
            let &[_, _, flags, scope] = reply.first_chunk()?;
            (u32_at(reply, 4)? == index).then_some((u32::from(flags), scope))
        })?;
        Ok(addresses.iter().any(|&(_, scope)| scope == libc::RT_SCOPE_LINK)
            && addresses.iter().all(|(flags, _)| flags & libc::IFA_F_TENTATIVE == 0))
    }
}
