//! `move`, `clock`, `mobility` and `events`.

use std::{io::Write, process::ExitCode};

use anyhow::{Result, bail};
use api::{self, ClockView, EventKind, Moved, Moves, NodeView, SessionSummary};
use clap::ValueEnum;
use scenario::{Geo, Position, Time};
use serde_json::json;

use crate::{
    Usage,
    arguments::{ClockVerb, Format, MobilityVerb, Move, Target},
    output::{self, count, say},
};

pub(crate) fn move_node(
    target: &Target,
    Move { node, x, y, z, geo, format }: Move,
) -> Result<ExitCode> {
    let session = target.session()?;
    let height = |now: NodeView| if geo { now.geo.altitude } else { now.position.0[2] };
    let z = z.map_or_else(|| session.at("nodes").at(&node).get().map(height), Ok)?;
    let position = Position::try_from(vec![x, y, z]).map_err(|why| Usage(why.to_string()))?;
    let (position, geo) = if geo {
        (None, Some(Geo { latitude: x, longitude: y, altitude: z }))
    } else {
        (Some(position), None)
    };
    let moved: Moved =
        session.at("moves").post(&Moves { moves: vec![api::Move { node, position, geo }] })?;
    if format.json {
        output::json(&moved)?;
    }
    for contact in moved.contacts.iter().filter(|_| !format.json) {
        let sign = if contact.linked { '+' } else { '-' };
        let [a, b] = &contact.nodes;
        say!("{sign} {a} {b} on {}", contact.network);
    }
    Ok(ExitCode::SUCCESS)
}

/// The word for a choice, which is also its step in a route.
fn word(choice: impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
}

pub(crate) fn clock(
    target: &Target,
    action: Option<ClockVerb>,
    format: Format,
) -> Result<ExitCode> {
    let clock = target.session()?.at("clock");
    show(&action.map_or_else(|| clock.get(), |action| clock.at(word(action)).post(&()))?, format)
}

pub(crate) fn mobility(
    target: &Target,
    action: MobilityVerb,
    name: Option<String>,
    format: Format,
) -> Result<ExitCode> {
    let session = target.session()?;
    let mut clock: ClockView = session.at("clock").get()?;
    let all = || clock.mobility.iter().map(|player| player.name.clone()).collect();
    let names: Vec<String> = name.map_or_else(all, |name| vec![name]);
    if names.is_empty() {
        bail!(Usage("the scenario has no `mobility`".into()));
    }
    for name in names {
        clock = session.at("mobility").at(name).at(word(action)).post(&())?;
    }
    show(&clock, format)
}

fn show(clock: &ClockView, format: Format) -> Result<ExitCode> {
    if format.json {
        return output::json(clock).map(|()| ExitCode::SUCCESS);
    }
    let rounded = |time: Time| Time::from_nanos(time.nanos() / 1_000_000 * 1_000_000);
    let left = clock.left.map(|left| format!(", {} left", rounded(left))).unwrap_or_default();
    say!("{}{}{left}", rounded(clock.time), if clock.paused { ", paused" } else { "" });
    for player in &clock.mobility {
        let length = player.length.map(|length| format!(" of {}", rounded(length)));
        let state = json!(player.state);
        let time = rounded(player.time);
        let nodes = count(player.node_count, "node");
        let state = state.as_str().unwrap_or_default();
        let length = length.unwrap_or_default();
        say!("mobility {}: {state} at {time}{length}, {nodes}", player.name);
    }
    Ok(ExitCode::SUCCESS)
}

pub(crate) fn events(target: &Target) -> Result<ExitCode> {
    let id = target.session()?.get::<SessionSummary>()?.id;
    for event in target.daemon()?.events(id)? {
        let is_read = writeln!(std::io::stdout(), "{}", json!(event)).is_ok();
        if !is_read || matches!(event.what, EventKind::Deleted) {
            break;
        }
    }
    Ok(ExitCode::SUCCESS)
}
