//! The runs of a sweep, and where their files are.

use std::{
    io,
    path::{Path, PathBuf},
};

use indexmap::IndexMap;
use scenario::validate::RESERVED_COLUMNS;
use serde::{Deserialize, Serialize};

use crate::stored;

const MAX_RUNS: usize = 100_000;

/// What sweep.json holds.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// The scenario's file.
    pub file: PathBuf,
    /// The values of each parameter that is set.
    pub values: IndexMap<String, Vec<String>>,
    /// Every parameter of the file, with the value that it has in the first run.
    pub defaults: IndexMap<String, String>,
    /// How many runs each combination of them has.
    pub repeat: usize,
    /// The seed of the first run. Each run has the next.
    pub seed: u64,
    /// Whether services that cannot run are left out.
    pub skip_missing: bool,
}

/// One run of a sweep.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PlannedRun {
    /// Its number, from 1.
    pub number: usize,
    /// Which of its combination's runs it is, from 1.
    pub repeat: usize,
    /// Its seed.
    pub seed: u64,
    /// The values that are set for it.
    pub values: IndexMap<String, String>,
}

/// The items of a list with commas between them. `\,` is a comma in an item, and `\\` a backslash.
pub fn split_values(list: &str) -> Vec<String> {
    let (mut items, mut item) = (Vec::new(), String::new());
    let mut chars = list.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            ',' => items.push(std::mem::take(&mut item)),
            '\\' => item.push(chars.next_if(|next| ",\\".contains(*next)).unwrap_or(c)),
            _ => item.push(c),
        }
    }
    items.into_iter().chain([item]).map(|item| item.trim().into()).collect()
}

impl Plan {
    /// The file's name.
    pub const FILE: &str = "sweep.json";

    /// The plan in `folder`, if it has one.
    pub fn read(folder: &Path) -> io::Result<Option<Self>> {
        stored::read(&folder.join(Self::FILE))
    }

    /// Writes it in `folder`.
    pub fn write(&self, folder: &Path) -> io::Result<()> {
        stored::write(&folder.join(Self::FILE), self)
    }

    /// Its runs. Every combination has its first run before any has its second, so a change in the machine's
    /// speed touches all alike, and more repeats only add runs at the end.
    pub fn runs(&self) -> Result<Vec<PlannedRun>, String> {
        for (name, values) in &self.values {
            if let Some((_, twice)) =
                values.iter().enumerate().find(|(at, own)| values[..*at].contains(own))
            {
                return Err(format!("`{name}` has the value {twice:?} twice; use --repeat"));
            }
        }
        let combinations =
            self.values.values().fold(1, |count: usize, own| count.saturating_mul(own.len()));
        let count = combinations.saturating_mul(self.repeat);
        if !(1..=MAX_RUNS).contains(&count) {
            return Err(format!("a sweep has 1 to {MAX_RUNS} runs, and this would have {count}"));
        }
        let run = |index: usize| {
            let mut stride = combinations;
            let choose = |(name, values): (&String, &Vec<String>)| {
                stride /= values.len();
                (name.clone(), values[index / stride % values.len()].clone())
            };
            PlannedRun {
                number: index + 1,
                repeat: index / combinations + 1,
                seed: self.seed.wrapping_add(index as u64),
                values: self.values.iter().map(choose).collect(),
            }
        };
        Ok((0..count).map(run).collect())
    }

    /// Fails if a parameter has the name of a column that results.csv has anyway.
    pub fn check_names<'a>(mut names: impl Iterator<Item = &'a String>) -> Result<(), String> {
        let taken = names.find(|name| RESERVED_COLUMNS.contains(&name.as_str()));
        taken.map_or(Ok(()), |name| {
            Err(format!("the results have a column `{name}` already; rename it"))
        })
    }
}

impl PlannedRun {
    /// Its resolved scenario, in a sweep's `folder`.
    pub fn scenario_in(&self, folder: &Path) -> PathBuf {
        folder.join(format!("scenarios/{:03}.yaml", self.number))
    }

    /// Its recording.
    pub fn recording_in(&self, folder: &Path) -> PathBuf {
        folder.join(format!("runs/{:03}", self.number))
    }
}
