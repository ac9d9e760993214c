//! The arguments about nodes' own files and commands, their logs, and images.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use scenario::{Bind, FileCopy, PublishedPort, Setting};

use super::Format;

#[derive(Debug, Args)]
#[command(next_help_heading = "Files and command")]
pub(crate) struct ContainerSettings {
    /// Keep what it changes of the host's files to itself
    #[arg(long)]
    pub own_files: bool,
    /// Mount a file or folder of the host's in it
    #[arg(long, value_name = "SOURCE:PATH[:ro]", value_parser = parse_bind)]
    pub bind: Vec<Bind>,
    /// Copy a file or folder over its own files
    #[arg(long, value_name = "SOURCE:PATH", value_parser = parse_copy)]
    pub copy: Vec<FileCopy>,
    /// An environment variable
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_variable)]
    pub env: Vec<(String, Setting)>,
    /// A name server for it to ask
    #[arg(long, value_name = "NODE|ADDRESS")]
    pub dns: Vec<String>,
    /// A domain in which it looks for short names
    #[arg(long, value_name = "DOMAIN")]
    pub dns_search: Vec<String>,
    /// Run its image's entrypoint and command
    #[arg(long)]
    pub entrypoint: bool,
    /// A line for the shell to run, or the entrypoint's arguments
    #[arg(long, value_name = "LINE")]
    pub command: Option<String>,
    /// Who its commands run as
    #[arg(long, value_name = "USER[:GROUP]")]
    pub user: Option<Setting>,
    /// Where they run
    #[arg(long, value_name = "PATH")]
    pub workdir: Option<PathBuf>,
    /// A line for the shell, which succeeds once the node is ready
    #[arg(long, value_name = "LINE")]
    pub health: Option<String>,
    /// A node that is ready before this one starts
    #[arg(long, value_name = "NODE")]
    pub depends_on: Vec<String>,
    /// A port of the host's 127.0.0.1 that leads into it
    #[arg(long, value_name = "HOST:NODE[/udp]")]
    pub publish: Vec<PublishedPort>,
    /// For docker or podman: a compose file to take these from
    #[arg(long, value_name = "FILE")]
    pub compose: Option<String>,
    /// The service in that file
    #[arg(long, value_name = "NAME", requires = "compose")]
    pub compose_name: Option<String>,
}

fn parse_copy(text: &str) -> Result<FileCopy, &'static str> {
    let (source, path) = text.split_once(':').ok_or("write SOURCE:PATH")?;
    Ok(FileCopy { source: source.into(), path: path.into() })
}

fn parse_bind(text: &str) -> Result<Bind, &'static str> {
    let read_only = text.strip_suffix(":ro");
    let FileCopy { source, path } = parse_copy(read_only.unwrap_or(text))?;
    Ok(Bind { source, path, read_only: read_only.is_some() })
}

fn parse_variable(text: &str) -> Result<(String, Setting), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE")?;
    Ok((name.into(), Setting(value.into())))
}

#[derive(Debug, Args)]
pub(crate) struct Logs {
    /// The node
    pub node: String,
    /// Print this service's log instead
    #[arg(long, value_name = "NAME")]
    pub service: Option<String>,
    /// Go on printing as more is written
    #[arg(short, long)]
    pub follow: bool,
}

#[derive(Debug, Subcommand)]
pub(crate) enum ImageCommand {
    /// List the images that have been unpacked on this machine
    List(Format),
    /// Remove those that no session has
    Prune(Format),
}
