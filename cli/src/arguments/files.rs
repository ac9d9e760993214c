//! The arguments of the commands that write scenario files.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use formats::Output;
use scenario::{Routing, generate::Shape};

use super::{Options, Parameters};

#[derive(Debug, Args)]
pub(crate) struct Convert {
    /// YAML, JSON, CORE's XML or .imn, GraphML, GML, a Kathará or Netkit folder, or *.clab.yml
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// The file to write, or - for standard output
    #[arg(value_name = "OUT")]
    pub output: PathBuf,
    /// yaml, json, xml, dot or svg [default: by OUT's extension, and yaml for -]
    #[arg(long, value_name = "FORMAT")]
    pub to: Option<Output>,
    #[command(flatten)]
    pub lab: LabOptions,
    #[command(flatten)]
    pub parameters: Parameters,
}

#[derive(Debug, Clone, Copy, Args)]
pub(crate) struct LabOptions {
    /// Run a Kathará, Netkit or containerlab lab on this machine's own programs, with no images
    #[arg(long)]
    pub host_programs: bool,
}

impl LabOptions {
    pub(crate) fn programs(self) -> formats::Programs {
        if self.host_programs { formats::Programs::OfHost } else { formats::Programs::OfImages }
    }
}

#[derive(Debug, Args)]
pub(crate) struct Generate {
    /// Every random choice follows from it
    #[arg(long, global = true, default_value_t = 0)]
    pub seed: u64,
    /// Where routes come from: computed, services or none
    #[arg(long, global = true, default_value = "computed")]
    pub routing: Routing,
    #[command(subcommand)]
    pub kind: Kind,
}

/// Lists each shape once, with its sizes and their defaults.
macro_rules! kinds {
    ($($(#[$meta:meta])* $kind:ident { $($(#[$size_meta:meta])* $size:ident: $type:ty = $default:literal,)* })+) => {
        #[derive(Debug, Subcommand)]
        pub(crate) enum Kind {
            $($(#[$meta])* $kind {
                $($(#[$size_meta])* #[arg(default_value_t = $default)] $size: $type,)*
                #[command(flatten)]
                options: Options,
            },)+
        }

        impl Kind {
            pub(crate) fn parts(&self) -> (Shape, &Options) {
                match *self {
                    $(Self::$kind { $($size,)* ref options } => (Shape::$kind { $($size),* }, options),)+
                }
            }
        }
    };
}

kinds! {
    /// Two hosts
    #[command(visible_alias = "p2p")]
    PointToPoint {}
    /// Hosts around a switch
    Star {
        /// How many
        hosts: usize = 4,
    }
    /// Hosts on a hub. They share --rate
    Bus {
        /// How many
        hosts: usize = 4,
    }
    /// Routers in a line
    Chain {
        /// How many
        routers: usize = 4,
    }
    /// Routers in a circle
    Ring {
        /// How many
        routers: usize = 6,
    }
    /// Hosts on each side of two routers. The link options are the bottleneck's
    Dumbbell {
        /// How many on each side
        hosts: usize = 2,
    }
    /// Levels of routers, with hosts as the leaves
    Tree {
        /// The levels of routers
        depth: usize = 2,
        /// The children of each
        fanout: usize = 2,
    }
    /// A data centre's core, aggregation and edge routers, with K³/4 hosts
    FatTree {
        /// The links of each router, an even number
        k: usize = 4,
    }
    /// Routers in rows and columns
    Grid {
        /// The routers in a row
        columns: usize = 3,
        /// The number of rows
        rows: usize = 3,
    }
    /// Radios at random, all connected. It takes --rate, --delay, --jitter and --loss
    #[command(alias = "radio-mesh")]
    Mesh {
        /// How many
        radios: usize = 10,
        /// How far a radio is heard
        #[arg(long)]
        range: f64 = 275.0,
    }
}
