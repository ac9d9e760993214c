//! Checking a student's work.

use std::time::Duration;

use api::{CheckResult, TaskResult};
use scenario::{Check, LabTask};

use crate::{Result, Session};

impl Session {
    /// Runs the checks of each of the scenario's tasks, in order.
    pub fn check_tasks(&self) -> Result<Vec<TaskResult>> {
        let (tasks, checks) = self.with_network(|network| {
            (network.scenario().tasks.clone(), network.scenario().checks.clone())
        });
        self.check_given_tasks(tasks, &checks)
    }

    /// The same for tasks and checks that are not the scenario's.
    pub fn check_given_tasks(
        &self,
        tasks: Vec<LabTask>,
        checks: &[Check],
    ) -> Result<Vec<TaskResult>> {
        let _call = self.admit_call()?;
        self.snapshot().running()?;
        Ok(tasks.into_iter().map(|task| self.check_task(task, checks)).collect())
    }

    /// It ends at the first failure, since a student waits for the answer and later checks build on that one.
    fn check_task(&self, task: LabTask, all: &[Check]) -> TaskResult {
        let mut checks = Vec::new();
        for check in all.iter().filter(|check| check.task.as_ref() == Some(&task.name)) {
            // A node that has been paused or killed fails its own tasks, and no others.
            let result = self.check(check).unwrap_or_else(|error| {
                CheckResult::of(check.title(), Err(error.to_string()), Duration::ZERO)
            });
            let has_failed = !result.passed;
            checks.push(result);
            if has_failed {
                break;
            }
        }
        let passed = checks.last().is_some_and(|last| last.passed);
        TaskResult { name: task.name, passed, checks, hint: task.hint.filter(|_| !passed) }
    }
}
