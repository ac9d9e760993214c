//! The arguments that set a file's parameters.

use clap::Args;
use indexmap::IndexMap;

use crate::Usage;

pub(super) fn name_and_value(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, value)| (name.trim().into(), value.into()))
        .ok_or("write NAME=VALUE")
}

/// The values of `--set` by name.
pub(crate) fn by_name(set: &[(String, String)]) -> Result<IndexMap<String, String>, Usage> {
    let mut values = IndexMap::new();
    match set.iter().find(|(name, value)| values.insert(name.clone(), value.clone()).is_some()) {
        Some((name, _)) => Err(Usage(format!("--set gives `{name}` twice"))),
        None => Ok(values),
    }
}

/// What is set for one reading of a file.
#[derive(Debug, Clone, Default, Args)]
pub(crate) struct Parameters {
    /// Give one of the file's `parameters` a value
    #[arg(long, value_name = "NAME=VALUE", value_parser = name_and_value)]
    pub set: Vec<(String, String)>,
    /// A seed in place of the file's
    #[arg(long)]
    pub seed: Option<u64>,
}
