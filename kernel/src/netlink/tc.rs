//! Traffic control: netem, and redirecting frames from one device to another.

use std::time::Duration;

use netlink_packet_core::{DefaultNla, NLM_F_CREATE, NLM_F_REPLACE};
use netlink_packet_route::tc::{
    TcAction, TcActionAttribute, TcActionMirrorOption, TcActionOption, TcActionType, TcAttribute,
    TcFilterU32Option, TcHandle, TcMessage, TcMirror, TcMirrorActionType, TcOption, TcU32Key,
    TcU32Selector, TcU32SelectorFlags,
};

use nix::errno::Errno;

use super::{Netlink, Request, nla};
use crate::Result;

const INGRESS_HANDLE: TcHandle = TcHandle { major: 0xffff, minor: 0 };
const ROOT_HANDLE: TcHandle = TcHandle { major: 1, minor: 0 };
/// `800::800`, the first entry of a u32 filter. Naming it lets a later request replace it in place.
const FIRST_U32_ENTRY: TcHandle = TcHandle { major: 0x8000, minor: 0x800 };

/// Filters that drop frames have this priority, and on a port the redirection comes after them.
pub(super) const FIRST_PRIORITY: u16 = 1;

pub(super) const TCA_OPTIONS: u16 = 2;
const TCA_NETEM_DELAY_DIST: u16 = 2;
const TCA_NETEM_REORDER: u16 = 3;
const TCA_NETEM_CORRUPT: u16 = 4;
const TCA_NETEM_LOSS: u16 = 5;
const TCA_NETEM_RATE: u16 = 6;
const TCA_NETEM_RATE64: u16 = 8;
const TCA_NETEM_LATENCY64: u16 = 10;
const TCA_NETEM_JITTER64: u16 = 11;
const NETEM_LOSS_GE: u16 = 2;

/// Where a device's filters see frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hook {
    /// As it receives them.
    Ingress,
    /// As it sends them.
    Egress,
}

/// The settings of one netem qdisc. Chances are from 0 to 1.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Netem {
    /// The most packets that it holds, both waiting and delayed. With 0 it drops them all.
    pub limit: u32,
    /// The mean delay.
    pub delay: Duration,
    /// The scale of the delay's variation. It reorders unless there is a rate.
    pub jitter: Duration,
    /// Equally likely variations, with 8192 for `jitter` itself. A qdisc keeps the last table that
    /// it was given, so give one whenever there is jitter.
    pub distribution: &'static [i16],
    /// The rate, or 0 for none.
    pub bytes_per_second: u64,
    /// Bytes that the rate counts for each packet beyond its length.
    pub overhead: i32,
    /// The chance of loss, outside a burst.
    pub loss: f64,
    /// Bursts of loss.
    pub bursts: Option<LossBursts>,
    /// The chance of duplication.
    pub duplicate: f64,
    /// The chance of one changed bit.
    pub corrupt: f64,
    /// The chance of skipping the delay.
    pub reorder: f64,
}

/// The bad state of the Gilbert-Elliott model.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LossBursts {
    /// The chance of entering it.
    pub start: f64,
    /// The chance of leaving it.
    pub end: f64,
    /// The chance of loss in it.
    pub loss: f64,
}

impl Netem {
    /// A bare `struct tc_netem_qopt`, then attributes. A change keeps most attributes that it omits,
    /// so those are sent even when zero.
    fn options(&self) -> Vec<u8> {
        let chance = |chance: f64| (chance * f64::from(u32::MAX)).round() as u32;
        let words = |words: &[u32]| -> Vec<u8> {
            words.iter().flat_map(|word| word.to_ne_bytes()).collect()
        };
        let nanos = |time: Duration| (time.as_nanos() as i64).to_ne_bytes();
        let rate = u32::try_from(self.bytes_per_second).unwrap_or(u32::MAX);
        let plain_loss = if self.bursts.is_some() { 0 } else { chance(self.loss) };
        let gap = u32::from(self.reorder > 0.0);
        let mut parts = vec![
            words(&[0, self.limit, plain_loss, gap, chance(self.duplicate), 0]),
            nla(TCA_NETEM_REORDER, &words(&[chance(self.reorder), 0])),
            nla(TCA_NETEM_CORRUPT, &words(&[chance(self.corrupt), 0])),
            nla(TCA_NETEM_RATE, &words(&[rate, self.overhead as u32, 0, 0])),
            nla(TCA_NETEM_RATE64, &self.bytes_per_second.to_ne_bytes()),
            nla(TCA_NETEM_LATENCY64, &nanos(self.delay)),
            nla(TCA_NETEM_JITTER64, &nanos(self.jitter)),
        ];
        if let Some(LossBursts { start, end, loss }) = self.bursts {
            let model = words(&[start, end, 1.0 - loss, self.loss].map(chance));
            parts.push(nla(TCA_NETEM_LOSS, &nla(NETEM_LOSS_GE, &model)));
        }
        if !self.distribution.is_empty() {
            let table: Vec<u8> =
                self.distribution.iter().flat_map(|entry| entry.to_ne_bytes()).collect();
            parts.push(nla(TCA_NETEM_DELAY_DIST, &table));
        }
        parts.concat()
    }
}

fn message(index: u32, parent: TcHandle, handle: TcHandle, kind: &str) -> TcMessage {
    let mut message = TcMessage::with_index(index as i32);
    message.header.parent = parent;
    message.header.handle = handle;
    message.attributes.push(TcAttribute::Kind(kind.into()));
    message
}

/// A message about a filter for frames of every protocol.
pub(super) fn filter_message(
    index: u32,
    hook: Hook,
    priority: u16,
    handle: TcHandle,
    kind: &str,
) -> TcMessage {
    // The plain ingress qdisc takes any minor number.
    let minor = if hook == Hook::Ingress { TcHandle::MIN_INGRESS } else { TcHandle::MIN_EGRESS };
    let mut filter = message(index, TcHandle { minor, ..INGRESS_HANDLE }, handle, kind);
    filter.header.info = u32::from(priority) << 16 | u32::from((libc::ETH_P_ALL as u16).to_be());
    filter
}

impl Netlink {
    /// Gives a device the qdisc that has both hooks, and says whether it has that now. It cannot have it
    /// beside the plain ingress qdisc.
    pub(super) fn add_clsact(&mut self, index: u32) -> Result<bool> {
        match self.set_qdisc(message(index, TcHandle::INGRESS, INGRESS_HANDLE, "clsact"), "clsact")
        {
            Err(error) if error.errno() == Some(Errno::EINVAL) => Ok(false),
            other => other.map(|()| true),
        }
    }

    fn set_qdisc(&mut self, message: TcMessage, kind: &str) -> Result<()> {
        let request = Request::NewQueueDiscipline(message);
        self.request(request, NLM_F_CREATE | NLM_F_REPLACE, format_args!("set the {kind} qdisc"))
    }

    /// If there is no such qdisc, the error is ENOENT. A request with a handle or a kind would get EINVAL.
    fn delete_qdisc(&mut self, index: u32, parent: TcHandle, doing: &str) -> Result<()> {
        let mut message = TcMessage::with_index(index as i32);
        message.header.parent = parent;
        self.request(Request::DelQueueDiscipline(message), 0, doing)
    }

    /// Puts netem on what a device sends, or changes the netem there, which keeps its packets.
    pub fn set_netem(&mut self, index: u32, netem: &Netem) -> Result<()> {
        let mut message = message(index, TcHandle::ROOT, ROOT_HANDLE, "netem");
        message.attributes.push(TcAttribute::Other(DefaultNla::new(TCA_OPTIONS, netem.options())));
        self.set_qdisc(message, "netem")
    }

    /// Takes netem off a device.
    pub fn delete_netem(&mut self, index: u32) -> Result<()> {
        self.delete_qdisc(index, TcHandle::ROOT, "remove the netem qdisc")
    }

    /// Makes a device send frames at once, in place of the system's default qdisc.
    pub fn set_no_queue(&mut self, index: u32) -> Result<()> {
        self.set_qdisc(message(index, TcHandle::ROOT, ROOT_HANDLE, "noqueue"), "noqueue")
    }

    /// Sends every frame that `from` receives out through `to`. Unlike a bridge, this passes STP,
    /// LLDP and LACP. A second call changes `to` with no gap.
    pub fn set_redirect(&mut self, from: u32, to: u32) -> Result<()> {
        self.set_qdisc(message(from, TcHandle::INGRESS, INGRESS_HANDLE, "ingress"), "ingress")?;
        self.add_redirect(from, to, FIRST_PRIORITY)
    }

    /// The same, with room for [`Netlink::set_drop_rules`]. Changing the qdisc later would lose frames.
    pub fn set_port_redirect(&mut self, from: u32, to: u32) -> Result<()> {
        let priority = self.port_redirect_priority(from)?;
        self.add_redirect(from, to, priority)
    }

    /// Undoes [`Netlink::set_port_redirect`], and keeps the port's other filters.
    pub fn delete_port_redirect(&mut self, from: u32) -> Result<()> {
        let priority = self.port_redirect_priority(from)?;
        let filter = filter_message(from, Hook::Ingress, priority, TcHandle::UNSPEC, "u32");
        match self.request(Request::DelTrafficFilter(filter), 0, "stop redirecting frames") {
            // Older kernels say this of a device that has no filters.
            Err(error) if error.errno() == Some(Errno::EINVAL) => Ok(()),
            other => other,
        }
    }

    /// A port that the first release has made has what [`Netlink::set_redirect`] makes.
    fn port_redirect_priority(&mut self, port: u32) -> Result<u16> {
        Ok(FIRST_PRIORITY + u16::from(self.add_clsact(port)?))
    }

    fn add_redirect(&mut self, from: u32, to: u32, priority: u16) -> Result<()> {
        let mut mirror = TcMirror::default();
        mirror.generic.action = TcActionType::Stolen;
        mirror.eaction = TcMirrorActionType::EgressRedir;
        mirror.ifindex = to;
        let mut action = TcAction::default();
        action.attributes = vec![
            TcActionAttribute::Kind("mirred".into()),
            TcActionAttribute::Options(vec![TcActionOption::Mirror(TcActionMirrorOption::Parms(
                mirror,
            ))]),
        ];
        // One key with an empty mask matches everything, and more kernels have u32 than matchall.
        let mut selector = TcU32Selector::default();
        selector.flags = TcU32SelectorFlags::Terminal;
        selector.nkeys = 1;
        selector.keys.push(TcU32Key::default());
        let mut filter = filter_message(from, Hook::Ingress, priority, FIRST_U32_ENTRY, "u32");
        filter.attributes.push(TcAttribute::Options(vec![
            TcOption::U32(TcFilterU32Option::Selector(selector)),
            TcOption::U32(TcFilterU32Option::Action(vec![action])),
        ]));
        self.request(
            Request::NewTrafficFilter(filter),
            NLM_F_CREATE | NLM_F_REPLACE,
            "redirect frames",
        )
    }

    /// Undoes [`Netlink::set_redirect`].
    pub fn delete_redirect(&mut self, from: u32) -> Result<()> {
        self.delete_qdisc(from, TcHandle::INGRESS, "stop redirecting frames")
    }
}
