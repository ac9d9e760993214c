//! The labs that have been handed to classes, with each student's latest result. Each is a file in the `state_dir`.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs::{self, DirBuilder},
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use api::{AssignmentView, ClassProgress, NewAssignment, StudentProgress};
use host::{
    private_file,
    users::{User, check_name},
};
use kernel::{Context, lock, tree};
use runtime::{Error, Result};
use scenario::{ASSIGNMENT_KEY, Network, Scenario};
use serde::{Deserialize, Serialize};

const VERSION: u32 = 1;
const EXTENSION: &str = "json";
/// Each is held in memory.
const MAX_ASSIGNMENTS: usize = 1000;

/// One lab for one class. Its form is a promise to later releases: a new field needs a default.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Assignment {
    version: u32,
    pub name: String,
    pub class: String,
    /// As the teacher wrote it.
    pub(super) scenario: Arc<Scenario>,
    /// By number, for each user who has opened it.
    results: BTreeMap<u32, Outcome>,
}

/// What the last check of one student's work has found.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Outcome {
    /// The names of the tasks that were done.
    pub done: BTreeSet<String>,
    /// In seconds since 1970.
    pub checked_at: Option<u64>,
}

impl Assignment {
    /// The scenario without what the teacher keeps hidden.
    pub(super) fn students_copy(&self) -> Scenario {
        let mut copy = (*self.scenario).clone();
        copy.nodes.values_mut().for_each(|node| node.faults.clear());
        copy.checks.retain(|check| !check.hidden);
        copy.name = Some(self.name.clone());
        copy.metadata.insert(ASSIGNMENT_KEY.into(), self.name.clone());
        copy
    }

    /// The faults of each node that has some.
    pub(super) fn faults(&self) -> BTreeMap<String, Vec<String>> {
        let faulty = self.scenario.nodes.iter().filter(|(_, node)| !node.faults.is_empty());
        faulty.map(|(name, node)| (name.clone(), node.faults.clone())).collect()
    }

    fn tasks(&self) -> Vec<String> {
        self.scenario.tasks.iter().map(|task| task.name.clone()).collect()
    }

    /// How it looks to `user`, or to an administrator.
    pub(crate) fn view(&self, user: Option<&User>) -> AssignmentView {
        let checked =
            user.map(|user| self.progress_of(user)).filter(|own| own.checked_at.is_some());
        let done = checked.map(|own| own.done.into_iter().filter(|is_done| *is_done).count());
        AssignmentView {
            name: self.name.clone(),
            class: self.class.clone(),
            tasks: self.tasks(),
            done,
        }
    }

    fn progress_of(&self, user: &User) -> StudentProgress {
        let outcome = self.results.get(&user.number);
        let is_done = |name: &String| outcome.is_some_and(|own| own.done.contains(name));
        StudentProgress {
            name: user.name.clone(),
            has_opened: outcome.is_some(),
            done: self.tasks().iter().map(is_done).collect(),
            checked_at: outcome.and_then(|own| own.checked_at),
            problem: None,
        }
    }

    /// Those of `users` who attend its class.
    pub(super) fn students(&self, mut users: Vec<User>) -> Vec<User> {
        users.retain(|user| !user.is_teacher && user.classes.contains(&self.class));
        users
    }

    /// How far the students among `users` have got.
    pub(crate) fn progress(&self, users: Vec<User>) -> ClassProgress {
        let students = self.students(users).iter().map(|user| self.progress_of(user)).collect();
        ClassProgress { tasks: self.tasks(), students }
    }
}

/// All of a daemon's.
pub(crate) struct Assignments {
    folder: PathBuf,
    by_name: Mutex<BTreeMap<String, Arc<Assignment>>>,
    /// Held from the reading of one until its change is on the disk.
    writing: Mutex<()>,
}

impl Assignments {
    pub(super) fn open(state_dir: &Path) -> Result<Self> {
        let folder = state_dir.join("assignments");
        let files = fs::read_dir(&folder).into_iter().flatten().flatten().map(|own| own.path());
        let mut by_name = BTreeMap::new();
        for file in files.filter(|file| file.extension() == Some(EXTENSION.as_ref())) {
            match private_file::read::<Assignment>(&file, VERSION) {
                Ok(assignment) => drop(by_name.insert(assignment.name.clone(), assignment.into())),
                Err(error) => tracing::warn!("{error}; that assignment is left out"),
            }
        }
        Ok(Self { folder, by_name: by_name.into(), writing: Mutex::default() })
    }

    pub(crate) fn all(&self) -> Vec<Arc<Assignment>> {
        lock(&self.by_name).values().cloned().collect()
    }

    pub(crate) fn get(&self, name: &str) -> Option<Arc<Assignment>> {
        lock(&self.by_name).get(name).cloned()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.join(format!("{name}.{EXTENSION}"))
    }

    /// Hands a lab to a class. If the class has one of that name, this replaces it, and the results stay.
    pub(crate) fn hand_out(
        &self,
        name: &str,
        NewAssignment { class, scenario }: NewAssignment,
    ) -> Result<Arc<Assignment>> {
        check_name("an assignment", name).map_err(Error::InvalidArgument)?;
        Network::resolve(scenario.clone()).map_err(Error::InvalidScenario)?;
        let _turn = lock(&self.writing);
        let results = match self.get(name) {
            Some(old) if old.class == class => old.results.clone(),
            None if lock(&self.by_name).len() >= MAX_ASSIGNMENTS => {
                return Err(Error::Busy(format!(
                    "the daemon has {MAX_ASSIGNMENTS} assignments, which is its limit"
                )));
            }
            None if !self.path(name).exists() => BTreeMap::new(),
            _ => return Err(Error::AlreadyExists(format!("lab called {name} in another class"))),
        };
        self.store(Assignment {
            version: VERSION,
            name: name.into(),
            class,
            scenario: scenario.into(),
            results,
        })
    }

    /// Notes that `user` has opened one, and what a check of the work has found, if there has been one.
    pub(super) fn note(&self, name: &str, user: &User, checked: Option<Outcome>) -> Result<()> {
        let _turn = lock(&self.writing);
        let is_news =
            |old: &Arc<Assignment>| checked.is_some() || !old.results.contains_key(&user.number);
        let Some(old) = self.get(name).filter(is_news) else { return Ok(()) };
        let mut assignment = (*old).clone();
        assignment.results.insert(user.number, checked.unwrap_or_default());
        self.store(assignment).map(drop)
    }

    fn store(&self, assignment: Assignment) -> Result<Arc<Assignment>> {
        let doing = format_args!("make {}", self.folder.display());
        DirBuilder::new().recursive(true).mode(0o700).create(&self.folder).doing(doing)?;
        private_file::write(&self.path(&assignment.name), &assignment, true)?;
        let assignment = Arc::new(assignment);
        lock(&self.by_name).insert(assignment.name.clone(), assignment.clone());
        Ok(assignment)
    }

    /// Removes one, with its results. The students keep their sessions.
    pub(crate) fn withdraw(&self, assignment: &Assignment) -> Result<()> {
        let _turn = lock(&self.writing);
        tree::remove_file(&self.path(&assignment.name))?;
        lock(&self.by_name).remove(&assignment.name);
        Ok(())
    }
}
