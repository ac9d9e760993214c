//! The arguments of `wrap` and `log`.

use std::{ffi::OsString, path::PathBuf};

use api::LogFormat;
use clap::Args;
use scenario::{Setting, Time};

use super::edits::{Ends, Options, parse_setting};

#[derive(Debug, Args)]
#[command(group = clap::ArgGroup::new("logs").multiple(true))]
pub(crate) struct Wrap {
    /// A packet trace, in Mahimahi's format, for what the program sends
    #[arg(long, value_name = "FILE")]
    pub uplink_trace: Option<PathBuf>,
    /// A packet trace for what it receives
    #[arg(long, value_name = "FILE")]
    pub downlink_trace: Option<PathBuf>,
    /// Write a per-packet log of what it sends
    #[arg(long, value_name = "FILE", group = "logs")]
    pub uplink_log: Option<PathBuf>,
    /// Write a per-packet log of what it receives
    #[arg(long, value_name = "FILE", group = "logs")]
    pub downlink_log: Option<PathBuf>,
    /// The format of those logs [default: mm-link]
    #[arg(long, value_name = "mm-link|csv", requires = "logs")]
    pub log_format: Option<LogFormat>,
    /// A kernel setting of its network, such as net.ipv4.tcp_ecn=1
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_setting)]
    pub sysctl: Vec<(String, Setting)>,
    /// Every random choice follows from it
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Do not say at the end how late frames were
    #[arg(short, long)]
    pub quiet: bool,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true)]
    pub command: Vec<OsString>,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Debug, Args)]
pub(crate) struct Log {
    #[command(flatten)]
    pub ends: Ends,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub write: Option<PathBuf>,
    /// Its format
    #[arg(long, value_name = "csv|mm-link", default_value = "csv")]
    pub format: LogFormat,
    /// End after this long, such as 10s
    #[arg(short, long, value_name = "TIME")]
    pub duration: Option<Time>,
}
