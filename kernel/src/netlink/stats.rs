//! The counters of devices and qdiscs.

use std::collections::HashMap;

use netlink_packet_route::{
    link::{LinkAttribute, LinkExtentMask},
    tc::TcMessage,
};

use super::{Netlink, Request, attribute, link, text, u32_at};
use crate::Result;

/// A device's counters.
#[derive(Debug, Clone, Default)]
pub struct DeviceStats {
    /// Its name.
    pub name: String,
    /// Packets and bytes received.
    pub received: [u64; 2],
    /// Packets and bytes sent.
    pub sent: [u64; 2],
    /// Packets that it could not send. On a TAP, those that its reader did not take in time.
    pub unsent: u64,
}

/// A qdisc's counters.
#[derive(Debug, Clone, Copy, Default)]
pub struct QdiscStats {
    /// Packets that it holds now.
    pub held: u32,
    /// Their length in all.
    pub held_bytes: u32,
    /// Packets that it has dropped, for any reason.
    pub dropped: u32,
}

impl Netlink {
    /// The counters of every device, by index.
    pub fn device_stats(&mut self) -> Result<HashMap<u32, DeviceStats>> {
        // Without some mask, the kernel silently ends the dump at a device that does not fit 32 KiB.
        let question = link::message(0, vec![LinkAttribute::ExtMask(vec![LinkExtentMask::Brvlan])]);
        let all = self.dump(Request::GetLink(question), "read the devices' counters", |reply| {
            let attributes = reply.get(16..)?;
            let counters = attribute(attributes, libc::IFLA_STATS64)?.as_chunks().0;
            let counter = |index: usize| counters.get(index).copied().map_or(0, u64::from_ne_bytes);
            let name = text(attributes, libc::IFLA_IFNAME)?;
            Some((
                u32_at(reply, 4)?,
                DeviceStats {
                    name,
                    received: [0, 2].map(counter),
                    sent: [1, 3].map(counter),
                    unsent: counter(7),
                },
            ))
        })?;
        Ok(all.into_iter().collect())
    }

    /// The counters of every netem qdisc, by its device's index.
    pub fn netem_stats(&mut self) -> Result<HashMap<u32, QdiscStats>> {
        const TCA_STATS_QUEUE: u16 = 3;
        let all = self.dump(
            Request::GetQueueDiscipline(TcMessage::default()),
            "read the qdiscs' counters",
            |reply| {
                let attributes = reply
                    .get(20..)
                    .filter(|all| text(all, libc::TCA_KIND).as_deref() == Some("netem"))?;
                let queue = attribute(attribute(attributes, libc::TCA_STATS2)?, TCA_STATS_QUEUE)?;
                Some((
                    u32_at(reply, 4)?,
                    QdiscStats {
                        held: u32_at(queue, 0)?,
                        held_bytes: u32_at(queue, 4)?,
                        dropped: u32_at(queue, 8)?,
                    },
                ))
            },
        )?;
        Ok(all.into_iter().collect())
    }
}
