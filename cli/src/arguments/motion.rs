//! The arguments of the commands for positions, radios and scenario time.

use clap::{Args, Subcommand, ValueEnum};

use super::{Format, Options};

#[derive(Debug, Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Move {
    /// The node
    pub node: String,
    /// Canvas units to the east
    pub x: f64,
    /// Canvas units to the south
    pub y: f64,
    /// Canvas units up [default: as it is]
    pub z: Option<f64>,
    /// The numbers are latitude, longitude and altitude in metres
    #[arg(long)]
    pub geo: bool,
    #[command(flatten)]
    pub format: Format,
}

/// Two nodes of a radio network.
#[derive(Debug, Args)]
pub(crate) struct Pair {
    /// One node
    pub a: String,
    /// The other
    pub b: String,
    /// The radio network [default: the only one that both are on]
    #[arg(long, value_name = "NETWORK")]
    pub on: Option<String>,
}

#[derive(Debug, Subcommand)]
pub(crate) enum RadioCommand {
    /// List the radios that hear each other, and what they have measured
    Contacts,
    /// Change the settings of a radio that has a physical layer
    #[command(after_help = "Example: corectl radio tune a power=10dBm azimuth=90 path_loss.b=80dB")]
    Tune {
        /// The node that has the radio, or a network for all of its radios
        node: String,
        /// Keys of `radio` in a scenario
        #[arg(value_name = "KEY=VALUE", required = true)]
        settings: Vec<String>,
        /// The radio network [default: the only one that the node is on]
        #[arg(long, value_name = "NETWORK")]
        on: Option<String>,
    },
    /// Make a node a jammer
    #[command(after_help = "Example: corectl radio jam j power=20dBm frequency=2.412GHz")]
    Jam {
        /// The node
        node: String,
        /// Keys of `jammer` in a scenario
        #[arg(value_name = "KEY=VALUE", required_unless_present = "off")]
        settings: Vec<String>,
        /// Make it no jammer
        #[arg(long, conflicts_with = "settings")]
        off: bool,
    },
    /// Make two nodes hear each other wherever they are
    Link(Pair),
    /// Keep two nodes from hearing each other
    Unlink(Pair),
    /// Give two nodes link options of their own
    #[command(arg_required_else_help = true)]
    Set {
        #[command(flatten)]
        pair: Pair,
        /// Only for what A sends
        #[arg(long)]
        one_way: bool,
        #[command(flatten)]
        options: Box<Options>,
    },
    /// Let two nodes follow their network's settings again
    Reset(Pair),
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub(crate) enum ClockVerb {
    /// Hold mobility and the timeline. Nodes and links go on working
    Pause,
    /// Go on from there
    Resume,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub(crate) enum MobilityVerb {
    /// Go on after a pause, or else play from the beginning
    Start,
    /// Hold its nodes where they are
    Pause,
    /// Put its nodes back at their starts
    Stop,
}
