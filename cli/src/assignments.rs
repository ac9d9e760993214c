//! `assignment`: the labs that teachers hand to their classes.

use std::process::ExitCode;

use anyhow::Result;
use api::{AssignmentView, ClassProgress, NewAssignment, OpenedAssignment, SessionSummary};
use formats::Source;
use reqwest::Method;
use scenario::State;

use crate::{
    Usage,
    arguments::{AssignmentCommand, Target},
    carried_lab, check,
    output::{self, count, row, say},
    progress,
};

pub(crate) fn assignment(target: &Target, command: AssignmentCommand) -> Result<ExitCode> {
    target.no_session("assignment")?;
    let daemon = target.daemon()?;
    let all = daemon.at("assignments");
    match command {
        AssignmentCommand::List(format) if format.json => {
            output::json(&all.get::<Vec<AssignmentView>>()?)?
        }
        AssignmentCommand::List(_) => print_list(&all.get::<Vec<AssignmentView>>()?),
        AssignmentCommand::HandOut { file, class, name, lab, parameters } => {
            let mut document = check::open(&file, lab, &parameters)?;
            if document.source == Source::Lab {
                let seed = document.scenario.seed;
                document = carried_lab::open(document.file().as_ref(), lab.programs())?;
                document.scenario.seed = seed;
                document.require_programs();
            }
            document.resolve()?;
            let of_file = || Some(file.canonicalize().ok()?.file_prefix()?.to_str()?.to_owned());
            let name = name.or_else(of_file).ok_or(Usage("give the assignment a --name".into()))?;
            check::warn(&document, Vec::new());
            let request = NewAssignment { class, scenario: document.scenario.clone() };
            let given: AssignmentView = all
                .at(name)
                .call(Method::PUT, &request)
                .map_err(|error| check::placed(error, &document))?;
            say!(
                "handed {}, with {}, to the class {}",
                given.name,
                count(given.tasks.len(), "task"),
                given.class
            );
        }
        AssignmentCommand::Start { name } => {
            let OpenedAssignment { session } = all.at(name).at("open").post(&())?;
            if daemon.session(session).get::<SessionSummary>()?.state != State::Runtime {
                progress::start(&daemon, session, true)?;
            }
            say!("{session}");
        }
        AssignmentCommand::Progress { name, check, format } => {
            let own = all.at(name);
            let progress: ClassProgress =
                if check { own.at("check").post(&())? } else { own.at("progress").get()? };
            if format.json { output::json(&progress)? } else { print_progress(&progress) }
        }
        AssignmentCommand::Marks { name } => {
            all.at(name).at("marks").stream()?.copy_to(&mut std::io::stdout())?;
        }
        AssignmentCommand::Withdraw { name } => all.at(name).delete()?,
    }
    Ok(ExitCode::SUCCESS)
}

fn print_list(assignments: &[AssignmentView]) {
    let mut rows = vec![row!["NAME", "CLASS", "TASKS", "DONE"]];
    for own in assignments {
        rows.push(row![
            own.name,
            own.class,
            own.tasks.len(),
            own.done.map(|done| done.to_string()).unwrap_or_default()
        ]);
    }
    output::table(&rows);
}

fn print_progress(progress: &ClassProgress) {
    let numbers = (1..=progress.tasks.len()).map(|number| number.to_string());
    let mut rows = vec![Vec::from_iter(
        ["STUDENT".into()].into_iter().chain(numbers).chain(["BEST".into(), "NOTE".into()]),
    )];
    for student in &progress.students {
        let note = match (&student.problem, student.checked_at) {
            _ if !student.has_opened => "has not opened it",
            (Some(problem), _) => problem,
            (None, None) => "has not been checked",
            (None, Some(_)) => "",
        };
        let marks = student.done.iter().map(|is_done| if *is_done { "done" } else { "-" });
        rows.push(
            [student.name.as_str()]
                .into_iter()
                .chain(marks)
                .chain([student.best.to_string().as_str(), note])
                .map(String::from)
                .collect(),
        );
    }
    output::table(&rows);
    for (task, number) in progress.tasks.iter().zip(1..) {
        say!("{number}. {task}");
    }
    for student in progress.students.iter().filter(|own| !own.edits.is_empty()) {
        say!("\n{} has edited the scenario:\n  {}", student.name, student.edits.join("\n  "));
    }
}
