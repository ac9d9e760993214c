//! The folder of a recording or a sweep.

use std::{env, fs, io, os::unix::fs::lchown, path::Path};

use anyhow::{Context, Result};
use experiment::{
    PlannedRun, RunRecord,
    inputs::Inputs,
    report,
    results::{Results, Run},
};
use formats::{Document, Output};
use scenario::{Network, Scenario};

use crate::Usage;

/// A larger network is not drawn.
const MAX_DRAWN_NODES: usize = 1000;

/// Fails unless `folder` is empty or missing.
pub(crate) fn check_unused(folder: &Path) -> Result<(), Usage> {
    match fs::read_dir(folder).map(|mut entries| entries.next().is_none()) {
        Ok(true) => Ok(()),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        Ok(false) => Err(Usage(format!("{} is not empty; name a new folder", folder.display()))),
        Err(error) => Err(Usage(format!("cannot use {}: {error}", folder.display()))),
    }
}

/// What results call the scenario of `document`.
pub(crate) fn title(document: &Document) -> String {
    let of_file = || {
        Path::new(document.file()).file_stem().unwrap_or_default().to_string_lossy().into_owned()
    };
    document.scenario.name.clone().unwrap_or_else(of_file)
}

/// Keeps what is needed to repeat a single run of `scenario`.
pub(crate) fn keep_scenario(folder: &Path, scenario: &Scenario) -> Result<()> {
    let (mut scenario, inputs) = (scenario.clone(), Inputs::default());
    inputs.redirect(&mut scenario, "".as_ref());
    let text = formats::write_yaml(&scenario)?;
    let written =
        inputs.copy_to(folder).and_then(|()| fs::write(folder.join("scenario.yaml"), text));
    written.with_context(|| format!("cannot keep the scenario in {}", folder.display()))
}

/// Writes the record of a single run, with its results and its report.
pub(crate) fn conclude_run(folder: &Path, record: RunRecord, scenario: &Scenario) -> Result<()> {
    record.write(folder).with_context(|| format!("cannot write in {}", folder.display()))?;
    let planned =
        PlannedRun { number: 1, repeat: 1, seed: record.seed, values: Default::default() };
    conclude(
        folder,
        &Results { runs: vec![Run { planned, folder: folder.into(), record }] },
        scenario,
    )
}

/// Writes the tables and the report of `results`. The report draws `scenario`.
pub(crate) fn conclude(folder: &Path, results: &Results, scenario: &Scenario) -> Result<()> {
    let network =
        (scenario.nodes.len() <= MAX_DRAWN_NODES).then(|| Network::resolve(scenario.clone()).ok());
    let drawing = network.flatten().and_then(|network| Output::Svg.write(&network).ok());
    let written = results
        .write_runs(folder)
        .and_then(|()| results.write_summary(folder))
        .and_then(|()| report::write(folder, results, drawing.as_deref()));
    give_to_invoker(folder);
    written.with_context(|| format!("cannot write the results in {}", folder.display()))
}

/// Under sudo, makes `folder` the property of the user who ran that. Its file system may not allow it.
pub(crate) fn give_to_invoker(folder: &Path) {
    fn give(path: &Path, user: u32, group: Option<u32>) {
        for entry in fs::read_dir(path).into_iter().flatten().flatten() {
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                give(&entry.path(), user, group);
            } else {
                let _ = lchown(entry.path(), Some(user), group);
            }
        }
        let _ = lchown(path, Some(user), group);
    }
    let user = kernel::access::invoking_user();
    if user != nix::unistd::geteuid().as_raw() {
        give(folder, user, env::var("SUDO_GID").ok().and_then(|group| group.parse().ok()));
    }
}
