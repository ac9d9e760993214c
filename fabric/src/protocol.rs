//! What the daemon asks of the fabric process: one JSON message, answered by one.
//!
//! A fabric outlives upgrades of the daemon, so a released request keeps its form. What is new comes with a
//! new [`REVISION`], and the daemon does not ask it of an older fabric.

use std::sync::Arc;

use scenario::{
    Impairment, LinkId, Mac, NodeId, Position, Rate, ResolvedLink,
    radio::{Exception, Settings},
    schedule::{PacketTrace, PacketTraces},
    spectrum::Spectrum,
};
use serde::{Deserialize, Serialize};

use crate::{Drops, Lateness, QueueCounters, SwitchPort, SwitchSettings, tally::is_default};

/// What this release's fabric can do. One that does not know [`Request::Revision`] has the first, and would
/// pass over the options that [`Impairment::beyond_plain_queue`] names.
pub(crate) const REVISION: u32 = 4;
/// The first revision with those options, per-packet logs and the histogram of lateness.
pub(crate) const WITH_QUEUES: u32 = 2;
/// The first with switches.
pub(crate) const WITH_SWITCHES: u32 = 3;
/// The first with a spectrum, and with access points that are wired to each other.
pub(crate) const WITH_SPECTRUM: u32 = 4;

/// The spectrum's number as a medium. No device of a fabric has this index.
pub(crate) const SPECTRUM: u32 = 0;

pub(crate) const MAX_BYTES: usize = 128 << 10;
/// Where the fabric finds its listening socket.
pub(crate) const LISTENER_FD: i32 = 3;

/// What a TAP device is called in the fabric.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct TapName {
    /// Its name.
    pub name: String,
    /// Its index.
    pub index: u32,
}

/// Two TAP devices, with the engine carrying frames between them.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Relay {
    /// The link that it is for.
    pub link: LinkId,
    /// The device for each end.
    pub taps: [TapName; 2],
    /// What happens to the frames that each end sends.
    pub directions: [Impairment; 2],
    /// The scenario's seed.
    pub seed: u64,
    /// The packet trace of each direction that plays one, if its file could be read. These are sent apart.
    #[serde(skip)]
    pub traces: [Option<Arc<PacketTrace>>; 2],
}

impl Relay {
    /// The relay that carries `link` between `taps`.
    pub fn of(link: &ResolvedLink, taps: [TapName; 2], traces: &PacketTraces, seed: u64) -> Self {
        let traces = link.packet_traces.each_ref().map(|file| traces.get(file.as_ref()?).cloned());
        Self { link: link.id, taps, directions: link.directions, seed, traces }
    }
}

/// What the senders on a shared bus get.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct BusSettings {
    /// The capacity that they share.
    pub rate: Rate,
    /// Frames that each may have waiting.
    pub queue: u32,
}

/// One radio of a node: a TAP device on a radio network.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Transceiver {
    /// The device.
    pub tap: TapName,
    /// The node, whose position it has.
    pub node: NodeId,
    /// The address of the node's interface, unless the node is a switch or leads outside.
    pub mac: Option<Mac>,
    /// Whether its link is up.
    pub up: bool,
    /// It is one of several access points of one wired network.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_access_point: bool,
}

/// The radios of a session that have a physical layer.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct SpectrumSettings {
    /// Their settings.
    pub spectrum: Arc<Spectrum>,
    /// The index of each one's device.
    pub devices: Vec<u32>,
}

/// What has become of the frames that the engine has read from one device.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct PortCounters {
    /// Those dropped.
    pub drops: Drops,
    /// Those in the queue now.
    pub waiting: u64,
    /// Those in the queue or on their way now.
    pub held: u64,
    /// How late the delivered ones were.
    pub lateness: Lateness,
    /// What their queue has done.
    #[serde(default, skip_serializing_if = "is_default")]
    pub queue: QueueCounters,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Request {
    /// Comes with a pipe, to which the fabric writes a line of JSON whenever it has fallen behind.
    Hello,
    /// Makes the relay, or changes it and keeps its frames.
    SetRelay(Box<Relay>),
    /// Makes or changes the bus with this number.
    SetBus(u32, BusSettings),
    /// Makes a device on a bus.
    JoinBus(u32, TapName),
    /// Makes or changes the radio network with this number. The last is the scenario's seed.
    SetAir(u32, Settings, u64),
    /// Makes or changes a device on a radio network.
    JoinAir(u32, Transceiver),
    /// Says what holds between two devices of a radio network.
    Except(u32, [u32; 2], Box<Exception>),
    /// Says where nodes are, whether or not they have radios yet.
    Place(Vec<(NodeId, Position)>),
    /// Lets go of the device, bus or radio network with this number. The device stays.
    Release(u32),
    /// Asks about the devices with these numbers.
    Tallies(Vec<u32>),
    /// Asks for the fabric's [`REVISION`].
    Revision,
    /// Comes with a packet trace, for the direction of a relay that reads the device with this number.
    Play(u32),
    /// Takes every packet trace back to its start.
    RewindTraces,
    /// Comes with a pipe, for the per-packet log of the direction that reads the device with this number.
    Log(u32),
    /// Asks for the histogram of how late all frames have been.
    Lateness,
    /// Makes or changes the switch with this number.
    SetSwitch(u32, SwitchSettings),
    /// Makes or changes a device that is a port of a switch.
    SetSwitchPort(u32, TapName, SwitchPort),
    /// Comes with a file, for a switch's status in JSON, which may be too long for a message. The flag asks for
    /// its addresses too.
    SwitchStatus(u32, bool),
    /// Asks whether every spanning tree has converged.
    AreTreesSettled,
    /// Makes or changes the spectrum. Comes with a file that has its [`SpectrumSettings`] in JSON. Its radios' devices
    /// join it as they would a bus.
    SetSpectrum,
    /// Comes with a file, for what the spectrum's radios have measured, in JSON.
    SpectrumStatus,
    /// Comes with a pipe, for what the 802.11 radio that reads the device with this number sends and hears.
    Capture(u32),
}

/// What was asked for. A request that asks for nothing gets an empty list.
pub(crate) type Reply<T = Vec<PortCounters>> = Result<T, String>;

#[cfg(test)]
mod tests {
    use serde_json::{Value, from_str, to_value};

    use super::{Reply, Request};

    /// Today's daemon must send what a released fabric knows, and read what that answers.
    #[test]
    fn released_messages_are_read_and_written_unchanged() {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/released");
        let files = std::fs::read_dir(folder)
            .unwrap()
            .map(|release| release.unwrap().path().join("fabric-messages.jsonl"));
        let messages: String =
            files.filter_map(|file| std::fs::read_to_string(file).ok()).collect();
        assert!(messages.contains("SetRelay"));
        for message in messages.lines() {
            let again = if message.starts_with(r#"{"Ok""#) {
                to_value(from_str::<Reply>(message).unwrap())
            } else {
                to_value(from_str::<Request>(message).unwrap())
            };
            assert_eq!(again.unwrap(), from_str::<Value>(message).unwrap());
        }
    }
}
