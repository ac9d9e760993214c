//! Getting a sweep's folder ready: its plan, and the resolved scenario of every run.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use experiment::{Plan, PlannedRun, RunRecord, inputs::Inputs, split_values};
use formats::Document;
use indexmap::IndexMap;
use scenario::{NodeType, Scenario};

use crate::{
    Usage,
    arguments::{Parameters, Start, Sweep, by_name},
    check,
    output::note,
    recording::folder,
};

/// A sweep whose runs can begin.
pub(super) struct Prepared {
    pub folder: PathBuf,
    pub plan: Plan,
    pub runs: Vec<PlannedRun>,
    /// The scenario of the first run.
    pub first: Scenario,
    /// Some run takes something of which a machine has only one.
    pub needs_whole_machine: bool,
    /// Keeps another sweep out of the folder.
    _lock: File,
}

fn uses_the_host(scenario: &Scenario) -> bool {
    let is_tied = |node: &scenario::Node| {
        node.kind.is_outside()
            || node.kind == NodeType::Nat
            || node.physical
            || !node.ports.is_empty()
            || node.binds.iter().any(|bind| !bind.read_only)
    };
    !scenario.control.is_empty() || scenario.nodes.values().any(is_tied)
}

impl Prepared {
    /// Reads the file for every run, and refuses a bad one before anything is written.
    pub(super) fn new(options: &Sweep) -> Result<Self> {
        let file = options.file.clone().unwrap_or_default();
        let values: IndexMap<_, _> = by_name(&options.set)?
            .into_iter()
            .map(|(name, list)| (name, split_values(&list)))
            .collect();
        let load = |values: &IndexMap<String, String>, seed| {
            let parameters = Parameters { set: values.clone().into_iter().collect(), seed };
            let start = Start {
                file: file.clone(),
                lab: options.lab,
                parameters,
                skip_missing: options.skip_missing,
                force: false,
            };
            let (document, _) = check::load(&start)?;
            if !document.scenario.has_end() {
                return Err(Usage(
                    "a run of this scenario would not end; give it a `duration`".into(),
                )
                .into());
            }
            anyhow::Ok(document)
        };
        let first = load(
            &values.iter().map(|(name, all)| (name.clone(), all[0].clone())).collect(),
            options.seed,
        )?;
        check::warn(&first, first.resolve()?.warnings().into());
        let numbers = first.scenario.record.numbers.iter().map(|number| &number.name);
        if let Some(name) = numbers.into_iter().find(|name| first.parameters.contains_key(*name)) {
            return Err(Usage(format!(
                "`{name}` is both a parameter and a recorded number; rename one"
            ))
            .into());
        }
        Plan::check_names(first.parameters.keys()).map_err(Usage)?;
        let plan = Plan {
            file: std::path::absolute(first.file())?,
            values,
            defaults: first.parameters.clone(),
            repeat: options.repeat.get(),
            seed: first.scenario.seed,
            skip_missing: options.skip_missing,
        };
        let documents =
            plan.runs().map_err(Usage)?.into_iter().map(|run| load(&run.values, Some(run.seed)));
        Self::write(options.output.as_deref().unwrap_or(".".as_ref()), plan, documents)
    }

    /// The sweep in `original`, to be run again in `output`.
    pub(super) fn again(original: &Path, output: Option<&Path>) -> Result<Self> {
        let lack = || {
            Usage(format!(
                "{} has no {}, so it is not a sweep's folder",
                original.display(),
                Plan::FILE
            ))
        };
        let plan = Plan::read(original)?.ok_or_else(lack)?;
        let runs = plan.runs().map_err(Usage)?;
        if RunRecord::read(&runs[0].recording_in(original))?.is_none() {
            return Err(Usage(format!(
                "the sweep in {} has no results to compare with",
                original.display()
            ))
            .into());
        } else if output
            .is_some_and(|output| output.canonicalize().ok() == original.canonicalize().ok())
        {
            return Err(Usage("--output must be another folder than --again".into()).into());
        }
        // One that was interrupted has no comparison yet, and is taken up again.
        let mut numbered = (1..).map(|number| original.join(format!("again-{number}")));
        let free =
            numbered.find(|folder| !folder.join("comparison.csv").exists()).unwrap_or_default();
        let documents = runs.iter().map(|run| Ok(Document::open(&run.scenario_in(original))?));
        Self::write(output.unwrap_or(&free), plan, documents)
    }

    fn write(
        place: &Path,
        plan: Plan,
        documents: impl Iterator<Item = Result<Document>>,
    ) -> Result<Self> {
        let runs = plan.runs().map_err(Usage)?;
        let inputs = Inputs::default();
        let (mut texts, mut first, mut needs_whole_machine) = (Vec::new(), None, false);
        for document in documents {
            let document = document?;
            let mut scenario =
                Scenario { name: Some(folder::title(&document)), ..document.scenario };
            first.get_or_insert_with(|| scenario.clone());
            needs_whole_machine |= uses_the_host(&scenario);
            inputs.redirect(&mut scenario, "..".as_ref());
            texts.push(formats::write_yaml(&scenario)?);
        }
        let earlier = Plan::read(place)?;
        if earlier.is_none() {
            folder::check_unused(place)?;
        }
        let cannot_write = || format!("cannot write the sweep in {}", place.display());
        fs::create_dir_all(place).with_context(cannot_write)?;
        let lock = File::open(place).with_context(cannot_write)?;
        lock.try_lock()
            .map_err(|_| Usage(format!("another sweep is running in {}", place.display())))?;
        if let Some(earlier) = earlier {
            let is_same = |(run, text): (&PlannedRun, &String)| {
                fs::read_to_string(run.scenario_in(place)).map_or(true, |kept| kept == *text)
            };
            let grown = Plan {
                repeat: plan.repeat.max(earlier.repeat),
                file: plan.file.clone(),
                ..earlier
            };
            if grown != plan || !runs.iter().zip(&texts).all(is_same) {
                return Err(Usage(format!("{} has a sweep with another scenario, other values or more repeats; name a new folder", place.display())).into());
            }
            note!("going on with the sweep in {}", place.display());
        }
        let write = || {
            plan.write(place)?;
            inputs.copy_to(place)?;
            fs::create_dir_all(place.join("scenarios"))?;
            let mut missing =
                runs.iter().zip(&texts).filter(|(run, _)| !run.scenario_in(place).exists());
            missing.try_for_each(|(run, text)| formats::save(&run.scenario_in(place), text))
        };
        write().with_context(cannot_write)?;
        Ok(Self {
            folder: place.into(),
            plan,
            runs,
            first: first.unwrap_or_default(),
            needs_whole_machine,
            _lock: lock,
        })
    }
}
