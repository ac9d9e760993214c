//! IP and Ethernet addresses of interfaces.

use std::{
    fmt,
    net::{IpAddr, Ipv6Addr},
    str::FromStr,
};

use ipnet::IpNet;

use super::keywords;
use crate::text_value::{ValueError, text_value};

keywords! {
    /// A version of IP.
    Family {
        /// IPv4.
        V4 = "ipv4",
        /// IPv6.
        V6 = "ipv6",
    }
}

impl Family {
    /// The family of `address`.
    pub fn of(address: IpAddr) -> Self {
        if address.is_ipv4() { Self::V4 } else { Self::V6 }
    }
}

/// An interface's IP address with its prefix length.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Address(pub IpNet);

impl Address {
    /// The address alone.
    pub fn ip(self) -> IpAddr {
        self.0.addr()
    }

    /// The subnet that it is in.
    pub fn subnet(self) -> IpNet {
        self.0.trunc()
    }

    /// IPv4 or IPv6.
    pub fn family(self) -> Family {
        Family::of(self.ip())
    }

    /// Whether it has meaning only on its own link.
    pub fn is_link_local(self) -> bool {
        match self.ip() {
            IpAddr::V4(ip) => ip.is_link_local(),
            IpAddr::V6(ip) => ip.is_unicast_link_local(),
        }
    }
}

impl FromStr for Address {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        const HINT: &str = "write an address such as 10.0.0.1/24 or 2001:db8::1/64";
        let refuse = |why: &str| ValueError::new(format!("`{text}` {why}"), HINT);
        let (ip, length) = text.split_once('/').map_or((text, None), |(ip, n)| (ip, Some(n)));
        let ip: IpAddr = ip.trim().parse().map_err(|_| refuse("is not an IP address"))?;
        let length = length.ok_or_else(|| refuse("has no prefix length"))?;
        if ip.is_multicast() || ip.is_unspecified() || ip.is_loopback() {
            return Err(refuse("cannot be an interface's address"));
        }
        let net = length.trim().parse().ok().and_then(|length| IpNet::new(ip, length).ok());
        net.map(Self).ok_or_else(|| refuse("has a bad prefix length"))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

text_value!(Address, "10.0.0.1/24", "An IPv4 or IPv6 address with its prefix length");

/// A unicast Ethernet address.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Mac(pub [u8; 6]);

impl Mac {
    /// The IPv6 address that the kernel makes of it.
    pub fn link_local(self) -> Ipv6Addr {
        let [a, b, c, d, e, f] = self.0;
        let interface = u64::from_be_bytes([a ^ 2, b, c, 0xff, 0xfe, d, e, f]);
        (0xfe80 << 112 | u128::from(interface)).into()
    }
}

impl FromStr for Mac {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        const HINT: &str = "write six bytes, the first one even, such as 02:00:00:00:00:01";
        let refuse = |why: &str| ValueError::new(format!("`{text}` {why}"), HINT);
        let byte = |part: &str| {
            let is_hex = part.len() <= 2 && part.bytes().all(|b| b.is_ascii_hexdigit());
            u8::from_str_radix(part, 16).ok().filter(|_| is_hex)
        };
        let bytes: Option<Vec<u8>> = text.trim().split([':', '-']).map(byte).collect();
        match bytes.and_then(|bytes| <[u8; 6]>::try_from(bytes).ok()) {
            None => Err(refuse("is not a MAC address")),
            Some(bytes) if bytes[0] & 1 == 1 || bytes == [0; 6] => {
                Err(refuse("cannot be an interface's MAC address"))
            }
            Some(bytes) => Ok(Self(bytes)),
        }
    }
}

impl fmt::Display for Mac {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [a, b, c, d, e, f] = self.0;
        write!(out, "{a:02x}:{b:02x}:{c:02x}:{d:02x}:{e:02x}:{f:02x}")
    }
}

text_value!(Mac, "02:00:00:00:00:01", "A unicast Ethernet address");
