//! The labs that have been handed to classes, with each student's results. Each is a file in the `state_dir`.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs::{self, DirBuilder},
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::UNIX_EPOCH,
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
/// For one student.
const MAX_EDITS: usize = 50;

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

/// What the checks of one student's work have found.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Outcome {
    /// The names of the tasks that were done at the last check.
    done: BTreeSet<String>,
    /// When that was, in seconds since 1970.
    checked_at: Option<u64>,
    /// Those that were done at the check that found the most.
    best: BTreeSet<String>,
    /// How the scenario has differed from the teacher's, at any check.
    edits: Vec<String>,
}

/// What one check has found.
pub(super) struct Finding {
    pub done: BTreeSet<String>,
    /// As the student's daemon has given them.
    pub edits: Vec<String>,
}

impl Outcome {
    fn add(&mut self, Finding { done, edits }: Finding) {
        if done.len() >= self.best.len() {
            self.best.clone_from(&done);
        }
        self.done = done;
        self.checked_at = Some(UNIX_EPOCH.elapsed().unwrap_or_default().as_secs());
        for edit in edits {
            let edit = format!("{edit:.200}").replace(char::is_control, " ");
            if self.edits.len() < MAX_EDITS && !self.edits.contains(&edit) {
                self.edits.push(edit);
            }
        }
    }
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
        let outcome = self.results.get(&user.number).cloned().unwrap_or_default();
        let tasks = self.tasks();
        StudentProgress {
            name: user.name.clone(),
            has_opened: self.results.contains_key(&user.number),
            done: tasks.iter().map(|name| outcome.done.contains(name)).collect(),
            checked_at: outcome.checked_at,
            best: tasks.iter().filter(|name| outcome.best.contains(*name)).count(),
            edits: outcome.edits,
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
        let network = Network::resolve(scenario.clone()).map_err(Error::InvalidScenario)?;
        let denied = runtime::denied_to_students(&network);
        if !denied.is_empty() {
            return Err(Error::InvalidScenario(denied));
        }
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
    pub(super) fn note(&self, name: &str, user: &User, checked: Option<Finding>) -> Result<()> {
        let _turn = lock(&self.writing);
        let is_news =
            |old: &Arc<Assignment>| checked.is_some() || !old.results.contains_key(&user.number);
        let Some(old) = self.get(name).filter(is_news) else { return Ok(()) };
        let mut assignment = (*old).clone();
        let outcome = assignment.results.entry(user.number).or_default();
        if let Some(finding) = checked {
            outcome.add(finding);
        }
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
