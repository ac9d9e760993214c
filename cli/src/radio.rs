//! `radio`.

use std::process::ExitCode;

use anyhow::{Result, bail};
use api::{ContactView, Contacts, LinkEdit, NodeEdit, RadioView};
use reqwest::Method;
use scenario::{LinkOptions, RadioOptions, RadioPair, Scenario};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::{
    Usage,
    arguments::{Edit, Format, Pair, RadioCommand, Target},
    edit,
    output::{self, row, say},
};

pub(crate) fn radio(target: &Target, command: RadioCommand, edit: Edit) -> Result<ExitCode> {
    let change = |pair: &Pair, change: &dyn Fn(&mut RadioPair)| {
        let session = target.session()?;
        let (network, mut own) = find_pair(&session.at("scenario").get()?, pair)?;
        change(&mut own);
        edit::send(&session.at("nodes").at(network).at("pairs"), Method::PUT, &own, edit)
    };
    match command {
        RadioCommand::Contacts if edit.dry_run => {
            Err(Usage("`contacts` takes no --dry-run".into()).into())
        }
        RadioCommand::Contacts => contacts(target, edit.format),
        RadioCommand::Tune { node, settings, on } => {
            tune(target, (node, on), read_settings(&settings)?, edit)
        }
        RadioCommand::Jam { node, settings, off } => {
            let jammer = (!off).then(|| read_settings(&settings)).transpose()?;
            let change = NodeEdit { jammer, remove_jammer: off, ..NodeEdit::default() };
            edit::send(&target.session()?.at("nodes").at(node), Method::PATCH, &change, edit)
        }
        RadioCommand::Link(pair) => change(&pair, &|own| own.linked = Some(true)),
        RadioCommand::Unlink(pair) => change(&pair, &|own| own.linked = Some(false)),
        RadioCommand::Reset(pair) => change(&pair, &|own| {
            *own = RadioPair { nodes: own.nodes.clone(), ..RadioPair::default() }
        }),
        RadioCommand::Set { options, .. } if options.get() == LinkOptions::default() => {
            Err(Usage("name an option to set, such as --delay 20ms".into()).into())
        }
        RadioCommand::Set { pair, one_way, options } => {
            change(&pair, &|own| own.change(&options.get(), one_way.then_some(&pair.a)))
        }
    }
}

/// The pair's radio network, and what holds for it there.
fn find_pair(scenario: &Scenario, Pair { a, b, on }: &Pair) -> Result<(String, RadioPair)> {
    let is_on = |node: &String, network: &String| {
        scenario.links.iter().any(|link| link.joins(node, network))
    };
    let shared = scenario.nodes.iter().filter(|(name, node)| {
        node.kind.is_radio()
            && on.as_ref().is_none_or(|on| on == *name)
            && is_on(a, name)
            && is_on(b, name)
    });
    let nodes = [a.clone(), b.clone()];
    match shared.collect::<Vec<_>>()[..] {
        [(name, network)] => {
            let own = network.pairs.iter().find(|pair| pair.joins(&nodes)).cloned();
            Ok((name.clone(), own.unwrap_or(RadioPair { nodes, ..RadioPair::default() })))
        }
        [] => {
            let network = on.as_deref().unwrap_or("one radio network");
            bail!(Usage(format!("{a} and {b} are not both on {network}")))
        }
        ref several => {
            let names = output::spaced(several.iter().map(|(name, _)| name));
            bail!(Usage(format!(
                "{a} and {b} share several networks ({names}); choose one with --on"
            )))
        }
    }
}

/// Reads KEY=VALUE words as the map that a scenario would have. A key may have one dot.
fn read_settings<T: DeserializeOwned>(words: &[String]) -> Result<T> {
    let mut map = json!({});
    for word in words {
        let (key, text) =
            word.split_once('=').ok_or_else(|| Usage(format!("`{word}` is not KEY=VALUE")))?;
        let value = match key {
            "curves" => json!(std::path::absolute(text)?),
            _ => serde_json::from_str(text).unwrap_or_else(|_| Value::from(text)),
        };
        match key.split_once('.') {
            Some((outer, inner)) if map[outer].is_null() || map[outer].is_object() => {
                map[outer][inner] = value
            }
            _ => map[key] = value,
        }
    }
    Ok(serde_json::from_value(map).map_err(|why| Usage(why.to_string()))?)
}

fn tune(
    target: &Target,
    (node, on): (String, Option<String>),
    radio: RadioOptions,
    edit: Edit,
) -> Result<ExitCode> {
    let session = target.session()?;
    let scenario: Scenario = session.at("scenario").get()?;
    if scenario.nodes.get(&node).is_none_or(|own| own.kind.is_radio() && on.is_none()) {
        let change = NodeEdit { radio, ..NodeEdit::default() };
        return edit::send(&session.at("nodes").at(node), Method::PATCH, &change, edit);
    }
    let networks = scenario
        .nodes
        .iter()
        .filter(|(name, own)| own.has_physical_layer() && on.as_ref().is_none_or(|on| on == *name));
    let links =
        networks.flat_map(|(name, _)| scenario.links.iter().filter(|link| link.joins(&node, name)));
    match links.filter_map(|link| link.id).collect::<Vec<_>>()[..] {
        [id] => edit::send(
            &session.at("links").at(id.0),
            Method::PATCH,
            &LinkEdit { radio, ..LinkEdit::default() },
            edit,
        ),
        [] => bail!(Usage(format!(
            "{node} has no radio with a physical layer{}",
            on.map(|on| format!(" on {on}")).unwrap_or_default()
        ))),
        _ => bail!(Usage(format!("{node} has several radios; choose one with --on"))),
    }
}

fn contacts(target: &Target, format: Format) -> Result<ExitCode> {
    let all: Contacts = target.session()?.at("contacts").get()?;
    if format.json {
        return output::json(&all).map(|()| ExitCode::SUCCESS);
    }
    let (by_signal, by_range): (Vec<_>, Vec<_>) =
        all.contacts.iter().partition(|own| own.directions.is_some());
    let mut tables = Vec::new();
    if !by_range.is_empty() || (by_signal.is_empty() && all.radios.is_empty()) {
        let heading = row!["NETWORK", "NODE", "NODE", "DISTANCE", "LOSS"];
        let line = |c: &ContactView| {
            row![
                c.network,
                c.nodes[0],
                c.nodes[1],
                format!("{:.1}", c.distance),
                percent(c.loss.fraction())
            ]
        };
        tables.push((heading, by_range.into_iter().map(line).collect()));
    }
    if !by_signal.is_empty() {
        let heading = row![
            "NETWORK", "FROM", "TO", "METRES", "SIGNAL", "SNR", "SINR", "RATE", "SENT", "RETRIES",
            "FAILED"
        ];
        tables.push((heading, by_signal.into_iter().flat_map(signal_rows).collect()));
    }
    if !all.radios.is_empty() {
        let heading =
            row!["NETWORK", "NODE", "FREQUENCY", "NOISE", "CHANNEL USE", "SENDING", "ACCESS POINT"];
        tables.push((heading, all.radios.iter().map(radio_row).collect::<Vec<_>>()));
    }
    for (index, (heading, rows)) in tables.into_iter().enumerate() {
        if index > 0 {
            say!("");
        }
        output::table(&[vec![heading], rows].concat());
    }
    Ok(ExitCode::SUCCESS)
}

fn percent(share: f64) -> String {
    format!("{:.1}%", share * 100.0)
}

fn signal_rows(contact: &ContactView) -> impl Iterator<Item = Vec<String>> {
    contact.directions.iter().flatten().enumerate().map(|(side, own)| {
        row![
            contact.network,
            contact.nodes[side],
            contact.nodes[1 - side],
            format!("{:.1}", contact.metres.unwrap_or_default()),
            format!("{:.1}dBm", own.signal),
            format!("{:.1}dB", own.snr),
            own.sinr.map_or("-".into(), |sinr| format!("{sinr:.1}dB")),
            own.rate.map_or("-".into(), |rate| rate.to_string()),
            own.sent,
            own.retries,
            own.failed
        ]
    })
}

fn radio_row(radio: &RadioView) -> Vec<String> {
    row![
        radio.network,
        radio.node,
        radio.frequency,
        format!("{:.1}dBm", radio.noise),
        percent(radio.channel_use),
        percent(radio.sending),
        radio.access_point.as_deref().unwrap_or("-")
    ]
}
