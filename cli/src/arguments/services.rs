//! The arguments of `service`.

use std::path::PathBuf;

use clap::{Args, Subcommand};

/// Where to look, when not at a running session.
#[derive(Debug, Args)]
pub(crate) struct Offline {
    /// Use this scenario file, and no daemon
    #[arg(short, long, value_name = "FILE")]
    pub file: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

/// One service of one running node.
#[derive(Debug, Args)]
pub(crate) struct Running {
    /// The node
    pub node: String,
    /// The service
    pub service: String,
}

#[derive(Debug, Subcommand)]
pub(crate) enum ServiceCommand {
    /// List the services that there are, or those of one node
    List {
        /// The node
        node: Option<String>,
        #[command(flatten)]
        offline: Offline,
    },
    /// Explain a service and its settings
    Show {
        /// The service
        service: String,
        #[command(flatten)]
        offline: Offline,
    },
    /// Print the files and commands that a node gets
    Render {
        /// The node
        node: String,
        /// Only this service's
        service: Option<String>,
        #[command(flatten)]
        offline: Offline,
    },
    /// Render a node's service afresh and start it
    Start(Running),
    /// Stop a node's service
    Stop(Running),
    /// Stop a node's service and start it
    Restart(Running),
    /// Run a service's validate commands in a node
    Validate(Running),
    /// Turn CORE's Python service into a folder, without running it
    Import {
        /// The Python file
        file: PathBuf,
        /// The folder in which to make the service's
        #[arg(short, long, value_name = "DIR", default_value = "services")]
        output: PathBuf,
    },
}
