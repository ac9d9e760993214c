//! The part of core.conf that makes a machine a member of a cluster.

use std::{net::IpAddr, path::PathBuf};

/// A machine's place in a cluster.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Membership {
    /// What `corectl credentials` has made. Without it the machine works alone.
    pub credentials: Option<PathBuf>,
    /// The address at which other members reach it.
    pub address: Option<IpAddr>,
    /// Its port: TCP for the daemon, and UDP for frames.
    pub port: Option<u16>,
    /// What scenarios call it. Default: its host name.
    pub name: Option<String>,
    /// How many nodes it is good for.
    pub capacity: Option<u64>,
    /// Whether frames between machines are encrypted.
    pub is_encrypted: bool,
    /// The URLs of etcd's servers.
    pub etcd: Vec<String>,
}

impl Membership {
    /// Takes one key of core.conf, and says whether it is one of these.
    pub(crate) fn set(&mut self, key: &str, value: &str) -> Result<bool, String> {
        let wrong = |what: &str| format!("{key} must be {what}, not `{value}`");
        match key {
            "cluster_credentials" => self.credentials = Some(crate::config::absolute(key, value)?),
            "cluster_address" => {
                self.address = Some(value.parse().map_err(|_| wrong("an IP address"))?)
            }
            "cluster_port" => {
                self.port = Some(
                    value
                        .parse()
                        .ok()
                        .filter(|&port| port != 0)
                        .ok_or_else(|| wrong("from 1 to 65535"))?,
                )
            }
            "cluster_name" => self.name = Some(value.into()).filter(|_| !value.is_empty()),
            "cluster_encryption" => {
                self.is_encrypted = match value {
                    "wireguard" => true,
                    "none" => false,
                    _ => return Err(wrong("`wireguard` or `none`")),
                }
            }
            "capacity" => {
                self.capacity =
                    Some(value.parse::<u32>().map_err(|_| wrong("a number of nodes"))?.into())
            }
            "etcd" => {
                self.etcd = value
                    .split([',', ' '])
                    .filter(|url| !url.is_empty())
                    .map(|url| url.trim_end_matches('/').into())
                    .collect();
                if !self
                    .etcd
                    .iter()
                    .all(|url| url.starts_with("http://") || url.starts_with("https://"))
                {
                    return Err(wrong("URLs such as http://192.0.2.1:2379"));
                }
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}
