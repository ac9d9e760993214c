//! IEEE 802.1Q: subinterfaces, and the VLANs and learned addresses of bridges.

use netlink_packet_core::DefaultNla;
use netlink_packet_route::{
    AddressFamily,
    link::{InfoBridge, InfoData, InfoKind, InfoVlan, LinkAttribute, LinkInfo},
    neighbour::NeighbourMessage,
};
use nix::errno::Errno;

use super::{Netlink, Request, attribute, link::message, nla, u32_at};
use crate::Result;

/// The kernel's `BRIDGE_VLAN_INFO_` flags.
const PVID_AND_UNTAGGED: u16 = 2 | 4;
const RANGE_BEGIN: u16 = 8;
const RANGE_END: u16 = 16;
const IFLA_BRIDGE_VLAN_INFO: u16 = 2;

/// A device for the frames of one VLAN on another device.
#[derive(Debug, Clone, Copy)]
pub struct Subinterface<'a> {
    /// Its name.
    pub name: &'a str,
    /// Its index.
    pub index: u32,
    /// Its Ethernet address, which must differ from its parent's.
    pub mac: [u8; 6],
    /// The index of the other device.
    pub parent: u32,
    /// The VLAN.
    pub vlan: u16,
}

/// An address that a bridge has learned.
#[derive(Debug, Clone, Copy)]
pub struct BridgeEntry {
    /// The address.
    pub mac: [u8; 6],
    /// Its VLAN, if the bridge has VLANs.
    pub vlan: Option<u16>,
    /// The index of its port.
    pub port: u32,
    /// The seconds since it was last heard.
    pub age: u32,
}

impl BridgeEntry {
    fn parse(reply: &[u8]) -> Option<Self> {
        /// The kernel gives times to programs in hundredths of a second.
        const TICKS: u32 = 100;
        let state = u16::from_ne_bytes(*reply.get(8..)?.first_chunk()?);
        let attributes = reply.get(12..).filter(|_| state == libc::NUD_REACHABLE)?;
        let vlan = attribute(attributes, libc::NDA_VLAN).and_then(<[u8]>::first_chunk);
        Some(Self {
            mac: attribute(attributes, libc::NDA_LLADDR)?.try_into().ok()?,
            vlan: vlan.copied().map(u16::from_ne_bytes),
            port: u32_at(reply, 4)?,
            age: u32_at(attribute(attributes, libc::NDA_CACHEINFO)?, 8)? / TICKS,
        })
    }
}

impl Netlink {
    /// Makes a subinterface, down. It is a VLAN device if the kernel has those.
    pub fn add_subinterface(&mut self, device: Subinterface) -> Result<()> {
        match self.add_vlan_device(device) {
            Err(error) if error.errno() == Some(Errno::EOPNOTSUPP) => {
                self.add_tagging_macvlan(device)
            }
            other => other,
        }
    }

    pub(crate) fn add_vlan_device(&mut self, device: Subinterface) -> Result<()> {
        self.add_stacked(device, InfoKind::Vlan, InfoData::Vlan(vec![InfoVlan::Id(device.vlan)]))
    }

    pub(super) fn add_stacked(
        &mut self,
        device: Subinterface,
        kind: InfoKind,
        data: InfoData,
    ) -> Result<()> {
        let attributes = vec![
            LinkAttribute::IfName(device.name.into()),
            LinkAttribute::Address(device.mac.into()),
            LinkAttribute::Link(device.parent),
        ];
        self.create(message(device.index, attributes), kind, data, device.name)
    }

    /// Chooses whether a bridge keeps VLANs apart.
    pub fn set_vlan_filtering(&mut self, bridge: u32, filters: bool) -> Result<()> {
        let settings = InfoData::Bridge(vec![InfoBridge::VlanFiltering(filters)]);
        let info = vec![LinkInfo::Kind(InfoKind::Bridge), LinkInfo::Data(settings)];
        let request = Request::NewLink(message(bridge, vec![LinkAttribute::LinkInfo(info)]));
        self.request(request, 0, "set a bridge's VLAN filtering")
    }

    /// Replaces the VLANs of a bridge's port.
    pub fn set_port_vlans(
        &mut self,
        port: u32,
        untagged: Option<u16>,
        tagged: impl IntoIterator<Item = u16>,
    ) -> Result<()> {
        let about = |vlans: Vec<[u16; 2]>| {
            let info = |own: &[u16; 2]| {
                nla(IFLA_BRIDGE_VLAN_INFO, own.map(u16::to_ne_bytes).as_flattened())
            };
            let spec = DefaultNla::new(libc::IFLA_AF_SPEC, vlans.iter().flat_map(info).collect());
            let mut link = message(port, vec![LinkAttribute::Other(spec)]);
            link.header.interface_family = AddressFamily::Bridge;
            link
        };
        let all = about(vec![[RANGE_BEGIN, 1], [RANGE_END, 4094]]);
        self.request(Request::DelLink(all), 0, "remove a port's VLANs")?;
        let untagged = untagged.map(|vlan| [PVID_AND_UNTAGGED, vlan]);
        let wanted =
            about(untagged.into_iter().chain(tagged.into_iter().map(|vlan| [0, vlan])).collect());
        self.request(Request::SetLink(wanted), 0, "set a port's VLANs")
    }

    /// The addresses that the bridges of this namespace have learned.
    pub fn bridge_entries(&mut self) -> Result<Vec<BridgeEntry>> {
        let mut question = NeighbourMessage::default();
        question.header.family = AddressFamily::Bridge;
        self.dump(Request::GetNeighbour(question), "list learned addresses", BridgeEntry::parse)
    }
}
