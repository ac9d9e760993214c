//! `ping`.

use std::{collections::HashMap, process::ExitCode};

use anyhow::{Result, bail};
use api::{PingRequest, PingResult};
use scenario::Family;

use crate::{
    arguments::{Ping, Target},
    output::{self, count, row, say},
};

/// With more nodes than this the table would not fit a screen, so only failures are listed.
const MAX_COLUMNS: usize = 24;

pub(crate) fn ping(target: &Target, options: &Ping) -> Result<ExitCode> {
    let family =
        [(options.ipv4, Family::V4), (options.ipv6, Family::V6)].into_iter().find(|flag| flag.0);
    let request = PingRequest {
        from: options.from.clone(),
        to: options.to.clone(),
        family: family.map(|flag| flag.1),
        count: options.count,
        timeout: options.timeout,
    };
    let results: Vec<PingResult> = target.session()?.at("ping").post(&request)?;
    if results.is_empty() {
        bail!("no two nodes have addresses to ping");
    }
    let answered = results.iter().filter(|result| result.received > 0).count();
    if options.format.json {
        output::json(&results)?;
    } else if options.from.is_some() {
        for result in results.iter() {
            say!("{}", describe(result));
        }
    } else {
        all_pairs(&results);
        say!("{answered} of {} answered", count(results.len(), "pair"));
    }
    crate::passed(answered == results.len())
}

fn describe(result: &PingResult) -> String {
    let address = result.address.map(|ip| ip.to_string()).filter(|ip| *ip != result.to);
    let address = address.map(|ip| format!(" ({ip})")).unwrap_or_default();
    let mut outcome = format!("{} of {} answered", result.received, result.sent);
    if result.duplicates > 0 {
        outcome += &format!(", {}", count(result.duplicates as usize, "duplicate"));
    }
    match (result.rtt_ms, &result.error) {
        (Some(rtt), _) => {
            outcome += &format!(
                ", round trip {:.2} ms (min {:.2}, max {:.2})",
                rtt.median, rtt.min, rtt.max
            )
        }
        (None, Some(error)) => outcome = error.clone(),
        (None, None) => {}
    }
    format!("{} -> {}{address}: {outcome}", result.from, result.to)
}

/// Median round trips, with a row for each node that pings.
fn all_pairs(results: &[PingResult]) {
    let mut names: Vec<&str> = results.iter().map(|result| result.from.as_str()).collect();
    names.dedup();
    if names.len() > MAX_COLUMNS {
        return results
            .iter()
            .filter(|result| result.received == 0)
            .for_each(|result| say!("{}", describe(result)));
    }
    let by_pair: HashMap<_, _> =
        results.iter().map(|r| ((r.from.as_str(), r.to.as_str()), r.rtt_ms)).collect();
    let mut rows = vec![row!["ms"]];
    rows[0].extend(names.iter().map(|name| name.to_string()));
    for from in &names {
        let cell = |to: &&str| match by_pair.get(&(*from, *to)) {
            None => "-".into(),
            Some(None) => console::style("lost").red().to_string(),
            Some(Some(rtt)) => format!("{:.2}", rtt.median),
        };
        rows.push([from.to_string()].into_iter().chain(names.iter().map(cell)).collect());
    }
    output::table(&rows);
}
