//! The settings that hold for one radio. Whatever is read from them is honoured, and the rest is named.

use std::{ops::RangeInclusive, path::PathBuf};

use indexmap::IndexMap;

use super::{Model, known_settings, number};
use crate::{Path, Problem, Scenario, core_compat::Kind};

/// What the commeffect and bypass models say of one radio.
pub(crate) struct Effects {
    pub is_promiscuous: bool,
    /// It hears those with which it has no pair.
    is_connected: bool,
    group: f64,
}

impl Effects {
    /// Whether it and `other` hear each other, unless a pair says otherwise.
    pub(crate) fn connects(&self, other: &Self) -> bool {
        self.group == other.group && self.is_connected && other.is_connected
    }
}

pub(crate) struct Config<'a> {
    pub(super) model: Model,
    /// The node that has the settings.
    owner: &'a str,
    /// Those that have not been read.
    unread: IndexMap<&'a str, &'a str>,
    problems: Vec<Problem>,
}

fn truth(text: &str) -> Option<bool> {
    match text.trim().to_lowercase().as_str() {
        "1" | "on" | "true" | "yes" => Some(true),
        "0" | "off" | "false" | "no" => Some(false),
        _ => None,
    }
}

impl<'a> Config<'a> {
    /// The settings of one interface of a node on a `network` with this `model`.
    pub(crate) fn of(
        scenario: &'a Scenario,
        model: Model,
        network: &'a str,
        radio: (&'a str, u32),
    ) -> Self {
        let found = scenario.emane_settings(network, radio);
        let given = found.iter().flat_map(|(_, own)| own.parts.values().flatten());
        Self {
            model,
            owner: found.map_or(network, |(owner, _)| owner),
            unread: given.map(|(name, value)| (name.as_str(), value.0.trim())).collect(),
            problems: Vec::new(),
        }
    }

    /// Where the scenario has the settings.
    pub(crate) fn place(&self) -> Path {
        Path::node(self.owner).join("emane")
    }

    fn usual(&self, name: &str) -> &'static str {
        known_settings(self.model).find(|own| own.name == name).map_or("", |own| own.usual)
    }

    /// Lets `read` at a setting, which it has to accept by default. A value that it refuses is an error.
    pub(super) fn read<T: Default>(
        &mut self,
        name: &str,
        hint: &str,
        read: impl Fn(&str) -> Option<T>,
    ) -> T {
        let given = self.unread.shift_remove(name).filter(|value| !value.is_empty());
        let value = given.and_then(|value| {
            let outcome = read(value);
            if outcome.is_none() {
                let message = format!("`{value}` is not a valid `{name}` for {}", self.owner);
                self.problems.push(Problem::error(self.place(), message, hint));
            }
            outcome
        });
        value.or_else(|| read(self.usual(name))).unwrap_or_default()
    }

    pub(super) fn number(&mut self, name: &str, range: RangeInclusive<f64>) -> f64 {
        let hint = format!("write a number from {} to {}", range.start(), range.end());
        self.read(name, &hint, |text| number(text).filter(|own| range.contains(own)))
    }

    pub(super) fn is_on(&mut self, name: &str) -> bool {
        self.read(name, "write 0 or 1", truth)
    }

    pub(super) fn file(&mut self, name: &str) -> Option<PathBuf> {
        let given = self.unread.shift_remove(name).filter(|value| !value.is_empty())?;
        Some(given.strip_prefix("file://").unwrap_or(given).into())
    }

    /// What `choose` makes of a setting. A value for which it gives `None` is not honoured.
    pub(super) fn choice<T>(
        &mut self,
        name: &str,
        choose: impl Fn(&str) -> Option<T>,
    ) -> Option<T> {
        let chosen = choose(self.unread.get(name).copied().unwrap_or(self.usual(name)));
        chosen.inspect(|_| _ = self.unread.shift_remove(name))
    }

    pub(crate) fn effects(&mut self) -> Effects {
        if self.model == Model::Bypass {
            return Effects { is_promiscuous: false, is_connected: true, group: 0.0 };
        }
        Effects {
            is_promiscuous: self.is_on("enablepromiscuousmode"),
            is_connected: self.is_on("defaultconnectivitymode"),
            group: self.number("groupid", 0.0..=f64::from(u32::MAX)),
        }
    }

    /// The errors, and a warning that names each setting that has not been read and is not at its default.
    pub(crate) fn into_problems(mut self) -> Vec<Problem> {
        let is_usual = |name: &str, value: &str| {
            known_settings(self.model).find(|own| own.name == name).is_some_and(|own| {
                match own.kind {
                    _ if value.is_empty() || value == own.usual => true,
                    Kind::Bool => truth(value) == truth(own.usual),
                    _ => number(value).is_some_and(|value| Some(value) == number(own.usual)),
                }
            })
        };
        let unusual = self.unread.iter().filter(|(name, value)| !is_usual(name, value));
        let names = Vec::from_iter(unusual.map(|(name, value)| format!("{name}={value}")));
        if !names.is_empty() {
            let message = format!(
                "these EMANE settings of {} are not honoured: {}",
                self.owner,
                names.join(", ")
            );
            let hint = "the radios behave as if they had the defaults";
            self.problems.push(Problem::warning(self.place(), message, hint));
        }
        self.problems
    }
}
