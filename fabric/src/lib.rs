//! The fabric: one process for each session, which holds the network namespace that has the
//! session's bridges and link ends, and runs the user-space link engine there.
//!
//! The daemon starts it and directs it through [`Fabric`], but is not in the data path.

mod access_points;
mod addresses;
mod air;
mod bus;
mod capture_pipe;
mod client;
mod clock;
mod engine;
mod frame;
mod histogram;
mod ip;
mod lateness;
mod line;
mod log_pipe;
mod medium;
mod memory_file;
mod outlet;
mod packet_event;
mod pipe;
mod policer;
mod protocol;
mod queue;
mod rng;
mod server;
mod spectrum;
mod spectrum_stage;
mod switch;
mod tally;
mod trace_transfer;
mod transmitter;
mod wire;
mod worker;

pub use air::{RadioMedium, Reception};
pub use bus::Bus;
pub use capture_pipe::CaptureReader;
pub use client::Fabric;
pub use frame::{Frame, Taggable};
pub use histogram::Histogram;
pub use lateness::{Lateness, Watch};
pub use log_pipe::LogReader;
pub use packet_event::{DropCause, PacketEvent, PacketEventKind};
pub use pipe::Pipe;
pub use protocol::{BusSettings, PortCounters, Relay, SpectrumSettings, TapName, Transceiver};
pub use server::main;
pub use spectrum::{PeerStatus, RadioStatus, SharedSpectrum, Sighting};
pub use switch::{
    Attachment, Learned, PortRole, PortState, Switch, SwitchPort, SwitchSettings, SwitchStatus,
    TreePort, TreeStatus,
};
pub use tally::{Drops, QueueCounters};
pub use wire::Wire;
