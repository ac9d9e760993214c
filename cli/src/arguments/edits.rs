//! The arguments of the commands that change a session.

use std::net::IpAddr;

use clap::{Args, Subcommand};
use scenario::{
    Address, Aqm, BitErrorRate, Distribution, LinkOptions, Police, Probability, Protocol, Queue,
    Rate, Setting, Time, TraceFile, TypeName,
};

use super::Format;

/// What every change takes.
#[derive(Debug, Clone, Copy, Args)]
pub(crate) struct Edit {
    /// Say what would change, and change nothing
    #[arg(short = 'n', long, global = true)]
    pub dry_run: bool,
    #[command(flatten)]
    pub format: Format,
}

/// One link, by its ends.
#[derive(Debug, Args)]
pub(crate) struct Ends {
    /// The node at one end. NODE:INTERFACE picks among parallel links
    pub a: String,
    /// The node at the other
    pub b: String,
}

#[derive(Debug, Subcommand)]
pub(crate) enum LinkCommand {
    /// Change a link's options. Frames in flight are kept
    #[command(arg_required_else_help = true)]
    Set {
        #[command(flatten)]
        ends: Ends,
        /// Only for what A sends
        #[arg(long)]
        one_way: bool,
        #[command(flatten)]
        settings: Settings,
    },
    /// Take a link down: its nodes see no carrier
    Down(Ends),
    /// Bring a link up
    Up(Ends),
    /// Add a link. NODE:INTERFACE names a new interface
    Add {
        #[command(flatten)]
        ends: Ends,
        /// An address for A's end [default: assigned]
        #[arg(long, value_name = "IP/LENGTH")]
        address_a: Vec<Address>,
        /// An address for B's end [default: assigned]
        #[arg(long, value_name = "IP/LENGTH")]
        address_b: Vec<Address>,
        /// Make it one veth pair between the two nodes, which can have no impairment
        #[arg(long)]
        direct: bool,
        /// Aggregate it with the two nodes' other links of this bond
        #[arg(long, value_name = "NAME")]
        bond: Option<String>,
        #[command(flatten)]
        vlans: Vlans,
        #[command(flatten)]
        settings: Settings,
    },
    /// Change the VLANs, or the spanning tree's cost, of A's end of a link
    #[command(arg_required_else_help = true)]
    Port {
        #[command(flatten)]
        ends: Ends,
        #[command(flatten)]
        vlans: Vlans,
        /// Take its VLANs away
        #[arg(long, conflicts_with_all = ["vlan", "vlans", "native"], help_heading = "VLANs")]
        no_vlans: bool,
        /// The cost of reaching the root through it
        #[arg(long, value_name = "COST")]
        stp_cost: Option<u32>,
        /// Change B's end in the same way
        #[arg(long)]
        both: bool,
    },
    /// Remove a link
    Delete(Ends),
}

/// The VLANs of an end.
#[derive(Debug, Args)]
pub(crate) struct Vlans {
    /// Make A's end an access port in this VLAN. A must be a switch
    #[arg(long, value_name = "ID", conflicts_with_all = ["vlans", "native"], help_heading = "VLANs")]
    pub vlan: Option<u16>,
    /// The tagged VLANs: a trunk on a switch, and subinterfaces on another node. A new link has them at both ends
    #[arg(long, value_name = "ID,...", value_delimiter = ',', help_heading = "VLANs")]
    pub vlans: Option<Vec<u16>>,
    /// The VLAN of a trunk's untagged frames
    #[arg(long, value_name = "ID", help_heading = "VLANs")]
    pub native: Option<u16>,
}

impl Vlans {
    /// The change that gives them to the end `at`.
    pub(crate) fn edit(&self, at: &str) -> api::PortEdit {
        let vlans = self.vlans.as_ref().map(|ids| ids.iter().map(|&id| id.into()).collect());
        api::PortEdit { at: at.into(), vlan: self.vlan, vlans, native: self.native, stp_cost: None }
    }
}

/// What can be set on a link.
#[derive(Debug, Args)]
pub(crate) struct Settings {
    #[command(flatten)]
    pub options: Options,
    /// What computed routing counts for the link, both ways
    #[arg(long, help_heading = "Link options")]
    pub cost: Option<u16>,
}

/// Lists each option once, for clap and for the copy into [`LinkOptions`], which must be complete.
macro_rules! settings {
    ($($(#[$doc:meta])* $field:ident: $type:ty = $value:literal,)+) => {
        #[derive(Debug, Args)]
        #[command(next_help_heading = "Link options")]
        pub(crate) struct Options {
            $(
                $(#[$doc])*
                #[arg(long, value_name = $value, allow_negative_numbers = true)]
                $field: Option<$type>,
            )+
        }

        impl Options {
            pub(crate) fn get(&self) -> LinkOptions {
                let mut options = LinkOptions { $($field: self.$field.as_ref().cloned(),)+ };
                // The daemon has another working folder.
                if let Some(TraceFile(Some(file))) = &mut options.packet_trace
                    && let Ok(absolute) = std::path::absolute(&*file)
                {
                    *file = absolute;
                }
                options
            }
        }
    };
}

settings! {
    /// Capacity, such as 10Mbit, or unlimited or outage
    rate: Rate = "RATE",
    /// What the rate counts for each frame beyond its length
    overhead: i16 = "BYTES",
    /// Idle time after each frame
    gap: Time = "TIME",
    /// Delivery opportunities in Mahimahi's format, in place of the rate, or none
    packet_trace: TraceFile = "FILE",
    /// Drop what exceeds a rate and a burst, as in 10Mbit,burst=15kB, or none
    police: Police = "RATE[,burst=SIZE]",
    /// What may wait to be sent: packets, bytes such as 64kB, a time such as 50ms, 2bdp, or auto
    queue: Queue = "SIZE",
    /// fifo, head_drop, codel, fq_codel, pie, red or dualpi2, with parameters as in codel,target=1ms
    aqm: Aqm = "KIND[,KEY=VALUE...]",
    /// Whether the queue marks the frames of ECN-capable transports, where it would drop others
    #[arg(num_args = 0..=1, default_missing_value = "true")]
    ecn: bool = "BOOL",
    /// One-way delay, such as 20ms
    delay: Time = "TIME",
    /// How much the delay varies
    jitter: Time = "TIME",
    /// The shape of the jitter
    distribution: Distribution = "uniform|normal",
    /// Whether frames keep their order under jitter
    keep_order: bool = "BOOL",
    /// The chance that a frame skips the delay
    reorder: Probability = "PERCENT",
    /// The chance that a frame is lost, such as 0.5%
    loss: Probability = "PERCENT",
    /// The chance, at each frame, that a burst of loss starts
    burst_start: Probability = "PERCENT",
    /// The chance, at each frame, that a burst ends
    burst_end: Probability = "PERCENT",
    /// The chance of loss during a burst
    burst_loss: Probability = "PERCENT",
    /// The bit error rate, such as 1e-6
    ber: BitErrorRate = "NUMBER",
    /// The chance that a frame arrives with one bit changed
    corrupt: Probability = "PERCENT",
    /// The chance that a frame is sent twice
    duplicate: Probability = "PERCENT",
    /// The largest IP packet
    mtu: u32 = "BYTES",
    /// Checksum and segmentation offload
    offload: bool = "BOOL",
}

/// Reads `NAME=VALUE`.
pub(super) fn parse_setting(text: &str) -> Result<(String, Setting), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE")?;
    Ok((name.trim().into(), Setting(value.trim().into())))
}

#[derive(Debug, Subcommand)]
pub(crate) enum NodeCommand {
    /// Turn a switch's spanning tree on or off, or change its priority
    Stp {
        /// The switch
        name: String,
        /// A multiple of 4096. The switch with the lowest becomes the root
        #[arg(long)]
        priority: Option<u16>,
        /// Turn it off
        #[arg(long, conflicts_with = "priority")]
        off: bool,
    },
    /// Add a node
    Add(Box<NodeSettings>),
    /// Change a node's kernel settings
    #[command(arg_required_else_help = true)]
    Sysctl {
        /// Its name
        name: String,
        /// What to set, such as net.ipv4.tcp_ecn=1. With no value, a setting is taken back
        #[arg(required = true, value_name = "NAME=VALUE", value_parser = parse_setting)]
        settings: Vec<(String, Setting)>,
    },
    /// Remove a node, with its links and whatever else names it
    Delete {
        /// Its name
        name: String,
    },
}

#[derive(Debug, Args)]
pub(crate) struct NodeSettings {
    /// Its name
    pub name: String,
    /// pc, host, router, mdr, docker, podman, switch, hub, wlan, wireless, wifi, rfpipe, tdma, rj45, tap, tunnel, nat, or one of the scenario's
    #[arg(long = "type", value_name = "TYPE", default_value = "pc")]
    pub kind: TypeName,
    /// A service for it to run
    #[arg(long = "service", value_name = "NAME")]
    pub services: Option<Vec<String>>,
    /// The most cores' worth of time that its processes may use, such as 0.5
    #[arg(long, value_name = "CORES")]
    pub cpu: Option<f64>,
    /// The most memory that they may use, such as 64MB
    #[arg(long, value_name = "SIZE")]
    pub memory: Option<scenario::Size>,
    /// The most processes and threads that it may have
    #[arg(long, value_name = "COUNT")]
    pub processes: Option<u32>,
    /// A kernel setting of its own, such as net.ipv4.tcp_ecn=1
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_setting)]
    pub sysctl: Vec<(String, Setting)>,
    /// For docker or podman: the image
    #[arg(long)]
    pub image: Option<String>,
    /// Where it is, on the canvas
    #[arg(long, value_name = "X,Y[,Z]", value_delimiter = ',', allow_hyphen_values = true)]
    pub position: Option<Vec<f64>>,
    /// For a hub: the capacity that its senders share. For a radio network: each radio's
    #[arg(long)]
    pub rate: Option<scenario::MediumRate>,
    /// For wifi: a, b or g
    #[arg(long)]
    pub standard: Option<scenario::Standard>,
    /// For wlan or wireless: how far a radio is heard
    #[arg(long, value_name = "DISTANCE")]
    pub range: Option<f64>,
    /// For a radio network: the delay of one hop
    #[arg(long, value_name = "TIME")]
    pub delay: Option<Time>,
    /// For an rj45 or tap: the device's name on the host [default: NAME]
    #[arg(long, value_name = "DEVICE")]
    pub interface: Option<String>,
    /// For an rj45: take the interface even if it has the default route
    #[arg(long)]
    pub force: bool,
    /// For a switch: run the Rapid Spanning Tree Protocol
    #[arg(long)]
    pub stp: bool,
    /// Its priority in the tree, a multiple of 4096
    #[arg(long, value_name = "PRIORITY", requires = "stp")]
    pub stp_priority: Option<u16>,
    /// For a tunnel: vxlan or gre
    #[arg(long)]
    pub protocol: Option<Protocol>,
    /// For a tunnel: the other machine
    #[arg(long, value_name = "IP")]
    pub remote: Option<IpAddr>,
    /// For a tunnel: the address to send from
    #[arg(long, value_name = "IP")]
    pub local: Option<IpAddr>,
    /// For a tunnel: the VXLAN network identifier or GRE key
    #[arg(long)]
    pub key: Option<u32>,
    /// For a VXLAN tunnel: the UDP port
    #[arg(long)]
    pub port: Option<u16>,
    #[command(flatten)]
    pub container: super::ContainerSettings,
}
