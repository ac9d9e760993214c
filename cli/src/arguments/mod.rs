//! The command line.

mod containers;
mod course;
mod edits;
mod experiments;
mod files;
mod motion;
mod parameters;
mod python;
mod services;
mod wrap;

use std::{ffi::OsString, path::PathBuf};

use clap::{Args, Parser, Subcommand};
use scenario::Time;

pub(crate) use self::{
    containers::*, course::*, edits::*, experiments::*, files::*, motion::*, parameters::*,
    python::*, services::*, wrap::*,
};
use crate::Usage;

/// Run and inspect emulated networks
#[derive(Debug, Parser)]
#[command(name = "corectl", version)]
pub(crate) struct Arguments {
    #[command(flatten)]
    pub target: Target,
    #[command(subcommand)]
    pub command: Command,
}

/// Which daemon and session a command is for.
#[derive(Debug, Args)]
#[command(next_help_heading = "Daemon and session")]
pub(crate) struct Target {
    /// The daemon's socket [default: $CORE_SOCKET, then /run/core/daemon.sock]
    #[arg(long, global = true, value_name = "PATH")]
    pub socket: Option<PathBuf>,
    /// The session's number [default: $SESSION, then the only one there is]
    #[arg(long, global = true, value_name = "ID")]
    pub session: Option<u32>,
}

impl Target {
    /// Refuses `--session` for a command that is about no session.
    pub(crate) fn no_session(&self, command: &str) -> Result<(), Usage> {
        self.session.map_or(Ok(()), |_| Err(Usage(format!("`{command}` takes no --session"))))
    }

    /// Refuses both options for a command that talks to no daemon.
    pub(crate) fn no_daemon(&self, command: &str) -> Result<(), Usage> {
        self.socket.as_ref().map_or(self.no_session(command), |_| {
            Err(Usage(format!("`{command}` takes no --socket")))
        })
    }
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Start a scenario with no daemon, run a command or its timeline and checks, and tear it down
    Run(Run),
    /// Run every combination of some parameters, and write the results with a report
    Sweep(Box<Sweep>),
    /// Run one program behind one link to the host, whose address is in $FERROCORE_HOST
    Wrap(Box<Wrap>),
    /// Run a Python script that imports ferrocore, mininet or core, and tear down what it made
    Python(Python),
    /// Make a network as Mininet's mn does, with mn's flags
    #[command(disable_help_flag = true)]
    Mn {
        /// mn's flags, which `corectl mn --help` lists
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
    /// Serve the program that starts this, until it ends or closes standard input
    PrivateDaemon {
        /// The core.conf that says where session folders go
        #[arg(short, long, value_name = "FILE")]
        config: Option<PathBuf>,
    },
    /// Start a scenario on core-daemon, and print the session's number
    Up {
        #[command(flatten)]
        start: Start,
        #[command(flatten)]
        format: Format,
    },
    /// Stop a session and remove all of it
    Down {
        /// Every session of the daemon
        #[arg(long)]
        all: bool,
        /// Cut its hooks short
        #[arg(long)]
        force: bool,
    },
    /// List the sessions
    Ls(Format),
    /// Show a session's nodes and links, or one node
    Show {
        /// The node to show
        node: Option<String>,
        #[command(flatten)]
        format: Format,
    },
    /// Change the session to match a scenario, touching only what differs
    Apply {
        #[command(flatten)]
        start: Start,
        #[command(flatten)]
        edit: Edit,
    },
    /// Change, add or remove a link while the session runs
    Link {
        #[command(subcommand)]
        command: Box<LinkCommand>,
        #[command(flatten)]
        edit: Edit,
    },
    /// Add or remove a node while the session runs
    Node {
        #[command(subcommand)]
        command: NodeCommand,
        #[command(flatten)]
        edit: Edit,
    },
    /// List, add, start or remove flows
    Flow {
        #[command(subcommand)]
        command: FlowCommand,
        #[command(flatten)]
        edit: Edit,
    },
    /// Start nodes afresh, or else every node and fabric process that has ended
    Restart {
        /// The nodes, running or not. Their files stay
        nodes: Vec<String>,
        #[command(flatten)]
        format: Format,
    },
    /// Cut two groups of nodes apart, or with no nodes list the partitions in force
    Partition {
        /// The nodes of one group
        #[arg(value_name = "NODE", value_delimiter = ',')]
        from: Vec<String>,
        /// The nodes of the other [default: all others that run programs]
        #[arg(long, value_name = "NODE", num_args = 1.., value_delimiter = ',', requires = "from")]
        to: Vec<String>,
        /// Cut only what the first group sends to the other
        #[arg(long, requires = "from")]
        one_way: bool,
        #[command(flatten)]
        format: Format,
    },
    /// Print a lab's instructions and tasks, or check which tasks are done
    #[command(mut_arg("json", |json| json.requires("check")))]
    Tasks {
        /// Run each task's checks, and exit 1 unless all pass
        #[arg(long)]
        check: bool,
        #[command(flatten)]
        format: Format,
    },
    /// Write the session as a file, with the configurations and files that have been typed into its nodes
    Save {
        /// The file, whose extension is .yaml, .json or .xml, or - for YAML on standard output
        #[arg(required_unless_present = "keep")]
        file: Option<PathBuf>,
        /// Make that work part of the session's own scenario, so that it outlasts a stop or a reboot
        #[arg(long)]
        keep: bool,
    },
    /// Manage the users who are not root
    #[command(subcommand)]
    User(UserCommand),
    /// Hand labs to classes, work on them, and follow the students' progress
    #[command(subcommand)]
    Assignment(AssignmentCommand),
    /// End every partition
    Heal,
    /// Freeze all of a node's processes. Its kernel still answers
    Pause {
        /// The node
        node: String,
    },
    /// Let a paused node go on
    Resume {
        /// The node
        node: String,
    },
    /// End a node as a power cut would. `restart` brings it back, with its files
    Kill {
        /// The node
        node: String,
    },
    /// Move a node, and return once its contacts and computed routes have changed
    Move(Move),
    /// List who hears whom on radio networks, or change that for a pair
    Radio {
        #[command(subcommand)]
        command: RadioCommand,
        #[command(flatten)]
        edit: Edit,
    },
    /// Show the scenario clock and what is left, or pause or resume it
    Clock {
        /// What to do first
        action: Option<ClockVerb>,
        #[command(flatten)]
        format: Format,
    },
    /// Start, pause or stop mobility
    Mobility {
        /// What to do
        action: MobilityVerb,
        /// The entry of the scenario's `mobility` [default: all]
        name: Option<String>,
        #[command(flatten)]
        format: Format,
    },
    /// Print the session's events, one JSON object on each line, until it is deleted
    Events,
    /// List, explain, render and control services
    #[command(subcommand)]
    Service(ServiceCommand),
    /// Print what a node's own command has printed
    Logs(Logs),
    /// List or prune the images that have been unpacked
    #[command(subcommand)]
    Image(ImageCommand),
    /// Write a link's frames as pcapng
    Capture(Capture),
    /// Write what happens to each frame that A sends to B: its arrival, and its departure or drop
    Log(Log),
    /// Watch what each link carries and drops
    Top(Top),
    /// Run a command in a node, and exit with its status
    Exec {
        /// The node
        node: String,
        /// Be root, in the node's folder, whatever its `user` and `workdir` or its image say
        #[arg(long)]
        root: bool,
        /// The program and its arguments
        #[arg(required = true, trailing_var_arg = true)]
        command: Vec<OsString>,
    },
    /// Open a shell in a node
    Shell {
        /// The node
        node: String,
        /// Be root, in the node's folder, whatever its `user` and `workdir` or its image say
        #[arg(long)]
        root: bool,
    },
    /// Ping from one node to another, or between all pairs
    Ping(Ping),
    /// Print the address of the browser GUI, and open it
    Gui(Gui),
    /// Check a scenario file without running anything
    Check {
        /// YAML, JSON, CORE's XML or .imn, GraphML, GML, a Kathará or Netkit folder, or *.clab.yml
        file: PathBuf,
        #[command(flatten)]
        lab: LabOptions,
        #[command(flatten)]
        parameters: Parameters,
        /// Show how it would be split over this many equal machines
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
        hosts: Option<u16>,
        #[command(flatten)]
        format: Format,
    },
    /// List the machines of the daemon's cluster
    Members(Format),
    /// Make the file by which the machines of a cluster know each other
    Credentials {
        /// The file to make. Copy it to each machine, and name it as cluster_credentials in core.conf
        file: PathBuf,
    },
    /// Write a scenario as YAML, JSON, CORE's XML, DOT or SVG
    Convert(Convert),
    /// Print a scenario of a standard shape
    Generate(Box<Generate>),
    /// Print the JSON Schema of scenario files, for editors
    Schema {
        /// Also allow ${{ name }} in place of a number or a keyword
        #[arg(long)]
        parameters: bool,
    },
    /// Print the script that completes corectl's commands in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write corectl's manual pages, for the package
    #[command(hide = true)]
    Manual {
        /// The folder for them
        folder: PathBuf,
    },
    /// Report what this kernel and machine offer or lack
    Doctor(Format),
}

#[derive(Debug, Clone, Copy, Args)]
pub(crate) struct Format {
    /// Print JSON
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Start {
    /// YAML, JSON, CORE's XML or .imn, GraphML, GML, a Kathará or Netkit folder, or *.clab.yml
    pub file: PathBuf,
    #[command(flatten)]
    pub lab: LabOptions,
    #[command(flatten)]
    pub parameters: Parameters,
    /// Leave out the services and kinds of node that cannot run here, instead of refusing the scenario
    #[arg(long)]
    pub skip_missing: bool,
    /// Let rj45 nodes take an interface that has the host's default route
    #[arg(long)]
    pub force: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Run {
    #[command(flatten)]
    pub start: Start,
    /// The core.conf that says where session folders go
    #[arg(short, long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Print the checks' results as JSON
    #[arg(long, conflicts_with = "command")]
    pub json: bool,
    /// Also write the results to this file, as JSON
    #[arg(long, value_name = "FILE", conflicts_with = "command")]
    pub report: Option<PathBuf>,
    /// Also write the results to this file, as JUnit XML
    #[arg(long, value_name = "FILE", conflicts_with = "command")]
    pub junit: Option<PathBuf>,
    /// Keep time series, results and a report in this new folder
    #[arg(long, value_name = "DIR")]
    pub record: Option<PathBuf>,
    /// Serve the browser GUI in place of the checks, until Ctrl-C
    #[arg(long, conflicts_with_all = ["json", "report", "junit"])]
    pub gui: bool,
    /// Runs on the host, with SESSION, SESSION_DIR and CORE_SOCKET set, in place of the checks
    #[arg(last = true)]
    pub command: Vec<OsString>,
}

#[derive(Debug, Args)]
pub(crate) struct Gui {
    /// The port to serve it on [default: 4039, or any that is free]
    #[arg(long)]
    pub port: Option<u16>,
    /// Only print the address
    #[arg(long)]
    pub no_open: bool,
    /// Stop serving it, and withdraw its token
    #[arg(long, conflicts_with_all = ["port", "no_open"])]
    pub close: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Ping {
    /// The node that pings [default: every node]
    pub from: Option<String>,
    /// The node or address that answers [default: every other node]
    pub to: Option<String>,
    /// Use IPv4
    #[arg(short = '4', conflicts_with = "ipv6")]
    pub ipv4: bool,
    /// Use IPv6
    #[arg(short = '6')]
    pub ipv6: bool,
    /// Probes for each pair [default: 3]
    #[arg(short, long)]
    pub count: Option<u32>,
    /// How long to wait for an answer, such as 2s [default: grows with the links' delays]
    #[arg(short = 'W', long, value_name = "TIME")]
    pub timeout: Option<Time>,
    #[command(flatten)]
    pub format: Format,
}

#[derive(Debug, Args)]
pub(crate) struct Capture {
    #[command(flatten)]
    pub ends: Ends,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    pub write: PathBuf,
    /// End after this many frames
    #[arg(short, long)]
    pub count: Option<u64>,
    /// End after this long, such as 10s
    #[arg(short, long, value_name = "TIME")]
    pub duration: Option<Time>,
    /// Keep only this many bytes of each frame
    #[arg(short, long, value_name = "BYTES")]
    pub snaplen: Option<u32>,
    /// On a link to a wifi network: all that the radio sends and hears, with radiotap and 802.11 headers
    #[arg(long)]
    pub radiotap: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Top {
    /// The time over which rates are measured
    #[arg(short, long, value_name = "TIME", default_value = "1s", conflicts_with = "json")]
    pub interval: Time,
    /// Print one table and end, as when the output is not a terminal
    #[arg(long, conflicts_with = "json")]
    pub once: bool,
    #[command(flatten)]
    pub format: Format,
}
