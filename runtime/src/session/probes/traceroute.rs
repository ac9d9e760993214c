//! The path that packets take from one node to another, found as traceroute does.

use std::{
    os::fd::AsFd,
    time::{Duration, Instant},
};

use api::{Hop, PingRequest, TraceRequest, Traceroute};
use kernel::{icmp::Response, wait_readable};

use super::ping::{candidates, longest_round_trip, open_echo};
use crate::{Error, Result, Session};

/// A trace ends after this many silent hops in a row.
const MAX_SILENT: usize = 3;

impl Session {
    /// Asks each router on the way from one node to another to name itself.
    pub fn traceroute(&self, request: &TraceRequest) -> Result<Traceroute> {
        let _call = self.admit_call()?;
        let snapshot = self.snapshot();
        let network = snapshot.network();
        let from = snapshot.node(&request.from)?;
        if let Some(peer) = snapshot.host_of(from)? {
            return peer.traceroute(request);
        }
        let no_address = || {
            Error::InvalidArgument(format!(
                "{} has no address that {} can use",
                request.to, from.name
            ))
        };
        let to = snapshot.node(&request.to)?;
        let directory = snapshot.directory([from, to].into_iter())?;
        let time_limit = Duration::from_millis(600) + longest_round_trip(network) * 2;
        let address = match candidates(&directory[&from.id], &directory[&to.id], request.family)[..]
        {
            [] => None,
            [only] => Some(only),
            // The first that answers, else the first.
            _ => {
                let from = Some(from.name.clone());
                let to = Some(to.name.clone());
                let family = request.family;
                let timeout = Some(time_limit.into());
                self.ping_pairs(&PingRequest { from, to, family, count: Some(1), timeout })?[0]
                    .address
            }
        };
        let address = address.ok_or_else(no_address)?;
        let echo = open_echo(&snapshot.running_node(from)?.process, address.is_ipv4())?;
        let mut trace = Traceroute { address, hops: Vec::new(), reached: false, error: None };
        for limit in 1..=u8::MAX {
            let began = Instant::now();
            if let Err(why) = echo.limit_hops(limit).and_then(|()| echo.send(address, limit.into()))
            {
                return Ok(Traceroute { error: Some(why.to_string()), ..trace });
            }
            let mut heard = None;
            while heard.is_none() && wait_readable(echo.as_fd(), Some(began + time_limit))? {
                heard = echo.response(limit.into());
            }
            let owner = heard.and_then(|(ip, _)| {
                network.nodes().iter().find(|resolved_node| {
                    resolved_node
                        .interfaces
                        .iter()
                        .flat_map(|own| &own.addresses)
                        .any(|own| own.ip() == ip)
                })
            });
            trace.hops.push(Hop {
                address: heard.map(|(ip, _)| ip),
                node: owner.map(|resolved_node| resolved_node.name.clone()),
                rtt_ms: heard.map(|_| began.elapsed().as_secs_f64() * 1e3),
            });
            match heard {
                Some((_, Response::Reply)) => return Ok(Traceroute { reached: true, ..trace }),
                Some((ip, Response::Unreachable)) => {
                    return Ok(Traceroute {
                        error: Some(format!("{ip} has no way there")),
                        ..trace
                    });
                }
                _ if trace.hops.iter().rev().take_while(|hop| hop.address.is_none()).count()
                    == MAX_SILENT =>
                {
                    break;
                }
                _ => {}
            }
        }
        Ok(trace)
    }
}
