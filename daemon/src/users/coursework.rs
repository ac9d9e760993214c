//! An assignment in a student's daemon: opening it, giving it its faults, and checking the work.

use std::sync::Arc;

use api::{ClassProgress, NewSession, PREFIX, SessionSummary, TaskResult};
use axum::http::Method;
use host::users::User;
use runtime::{Error, ErrorKind, Result};
use scenario::{Scenario, State};
use tokio::task::JoinSet;

use super::{
    Users,
    assignments::{Assignment, Finding},
    private_api::{self, HandedOut, HiddenFaults, TeachersChecks},
};
use crate::calls::blocking;

/// A daemon that lists more is not asked about them all.
const MAX_SESSIONS: usize = 200;

impl Users {
    /// The assignment of one of the user's classes that a session is a copy of.
    pub(crate) async fn assignment_of(
        self: &Arc<Self>,
        user: &User,
        session: u32,
    ) -> Result<Option<Arc<Assignment>>> {
        if user.classes.is_empty() {
            return Ok(None);
        }
        let name: Option<String> =
            self.call(user, (Method::POST, private_api::ASSIGNMENT), &session).await?;
        let assignment = name.and_then(|name| self.assignments.get(&name));
        Ok(assignment.filter(|own| user.classes.contains(&own.class)))
    }

    /// The user's session for `assignment`. Of several, one that runs is preferred, and then the highest number.
    pub(crate) async fn find_session(
        self: &Arc<Self>,
        user: &User,
        assignment: &Assignment,
    ) -> Result<Option<SessionSummary>> {
        let path = format!("{PREFIX}/sessions");
        let mut sessions: Vec<SessionSummary> = self.call(user, (Method::GET, &path), &()).await?;
        sessions.sort_by_key(|own| std::cmp::Reverse((own.state == State::Runtime, own.id)));
        for session in sessions.into_iter().take(MAX_SESSIONS) {
            match self.assignment_of(user, session.id).await {
                Ok(Some(own)) if own.name == assignment.name => return Ok(Some(session)),
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
                _ => {}
            }
        }
        Ok(None)
    }

    /// The number of that session, which is made if the user has none.
    pub(crate) async fn open_assignment(
        self: &Arc<Self>,
        user: &User,
        assignment: &Assignment,
    ) -> Result<u32> {
        let session = match self.find_session(user, assignment).await? {
            Some(session) => session,
            None => {
                let scenario: Scenario = assignment.students_copy();
                let request = NewSession { scenario, is_draft: true, ..NewSession::default() };
                self.call(user, (Method::POST, &format!("{PREFIX}/sessions")), &request).await?
            }
        };
        self.note(assignment, user, None).await.map(|()| session.id)
    }

    async fn note(
        self: &Arc<Self>,
        assignment: &Assignment,
        user: &User,
        checked: Option<Finding>,
    ) -> Result<()> {
        let (users, name, user) = (self.clone(), assignment.name.clone(), user.clone());
        let call = self.presence(&user).admit_call()?;
        blocking(move || users.assignments.note(&name, &user, checked).map(|()| drop(call))).await
    }

    /// Readies a session, whose nodes are about to start, with the faults of its assignment.
    pub(crate) async fn give_faults(self: &Arc<Self>, user: &User, session: u32) -> Result<()> {
        let faults = self.assignment_of(user, session).await?.map(|own| own.faults());
        let hidden = HiddenFaults { session, faults: faults.filter(|own| !own.is_empty()) };
        self.call(user, (Method::POST, private_api::FAULTS), &hidden).await
    }

    /// Runs the teacher's checks in a student's session, and records which tasks are done. Of a hidden check, the
    /// result says only whether it has passed.
    pub(crate) async fn check_work(
        self: &Arc<Self>,
        user: &User,
        session: u32,
        assignment: &Assignment,
    ) -> Result<Vec<TaskResult>> {
        let Scenario { tasks, checks, .. } = &*assignment.scenario;
        let has_faults = !assignment.faults().is_empty();
        let request =
            TeachersChecks { session, tasks: tasks.clone(), checks: checks.clone(), has_faults };
        let mut results: Vec<TaskResult> =
            self.call(user, (Method::POST, private_api::CHECK), &request).await?;
        results.retain(|result| tasks.iter().any(|task| task.name == result.name));
        for result in &mut results {
            let given = checks.iter().filter(|check| check.task.as_ref() == Some(&result.name));
            for (_, seen) in given.zip(&mut result.checks).filter(|(check, _)| check.hidden) {
                seen.name = "hidden by the teacher".into();
                seen.detail = "its details are not shown".into();
            }
        }
        let done = results.iter().filter(|result| result.passed).map(|result| result.name.clone());
        let handed_out = HandedOut { session, scenario: assignment.students_copy() };
        let edits = self.call(user, (Method::POST, private_api::EDITS), &handed_out).await?;
        self.note(assignment, user, Some(Finding { done: done.collect(), edits })).await?;
        Ok(results)
    }

    /// Checks the work of each student whose session runs, all at once. The others keep their last result.
    pub(crate) async fn check_class(
        self: &Arc<Self>,
        assignment: Arc<Assignment>,
    ) -> ClassProgress {
        let mut checks = JoinSet::new();
        for student in assignment.students(self.all()) {
            let (users, assignment) = (self.clone(), assignment.clone());
            checks.spawn(async move {
                (users.check_if_running(&student, &assignment).await.err(), student.name)
            });
        }
        let failures = checks.join_all().await;
        let mut progress =
            self.assignments.get(&assignment.name).unwrap_or(assignment).progress(self.all());
        for student in &mut progress.students {
            let own = failures.iter().find(|(_, name)| *name == student.name);
            student.problem = own.and_then(|(error, _)| Some(error.as_ref()?.to_string()));
        }
        progress
    }

    async fn check_if_running(
        self: &Arc<Self>,
        student: &User,
        assignment: &Assignment,
    ) -> Result<()> {
        let session = if self.is_running(student) {
            self.find_session(student, assignment).await?
        } else {
            None
        };
        match session.filter(|own| own.state == State::Runtime) {
            Some(session) => self.check_work(student, session.id, assignment).await.map(drop),
            None => Err(Error::external(ErrorKind::WrongState, "the lab is not running")),
        }
    }
}
