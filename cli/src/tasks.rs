//! `tasks`: what a lab asks for, and how much of it has been done.

use std::process::ExitCode;

use anyhow::Result;
use api::TaskResult;
use scenario::Scenario;

use crate::{
    Usage,
    arguments::{Format, Target},
    output::{self, count, say},
    passed,
};

pub(crate) fn tasks(target: &Target, is_check: bool, format: Format) -> Result<ExitCode> {
    let session = target.session()?;
    let Scenario { instructions, tasks, .. } = session.at("scenario").get()?;
    if tasks.is_empty() && (is_check || instructions.is_none()) {
        return Err(Usage("the session's scenario has no tasks".into()).into());
    }
    if is_check {
        let results: Vec<TaskResult> = session.at("tasks").at("check").post(&())?;
        if format.json {
            output::json(&results)?
        } else {
            print(&results)
        }
        return passed(results.iter().all(|result| result.passed));
    }
    if let Some(text) = instructions {
        say!("{}\n", text.trim_end());
    }
    for (task, number) in tasks.iter().zip(1..) {
        say!("## {number}. {}\n", task.name);
        if let Some(text) = &task.text {
            say!("{}\n", text.trim_end());
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn print(results: &[TaskResult]) {
    for result in results {
        say!("{:<8}  {}", if result.passed { "done" } else { "not done" }, result.name);
        let why = match result.checks.last() {
            Some(check) if check.passed => continue,
            Some(check) => format!("The check `{}` failed: {}", check.name, check.detail),
            None => "It has no check.".into(),
        };
        let hint = result.hint.iter().map(|hint| format!("Hint: {hint}"));
        for text in [why].into_iter().chain(hint) {
            for line in text.lines() {
                say!("          {line}");
            }
        }
    }
    let done = results.iter().filter(|result| result.passed).count();
    say!("{done} of {} done", count(results.len(), "task"));
}
