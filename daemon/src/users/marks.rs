//! A class's marks, for a spreadsheet.

use api::ClassProgress;
use chrono::{DateTime, SecondsFormat};

/// One row for each student. No cell can be taken for a formula: a name starts with a letter, a digit or `_`, and the
/// heading of a task with its number.
pub(crate) fn marks_as_csv(progress: &ClassProgress) -> csv::Result<Vec<u8>> {
    let mut table = csv::Writer::from_writer(Vec::new());
    let tasks = progress.tasks.iter().zip(1..).map(|(name, number)| format!("{number}. {name}"));
    table.write_record(
        ["student", "done", "best", "tasks", "checked", "edits"]
            .map(String::from)
            .into_iter()
            .chain(tasks),
    )?;
    for student in &progress.students {
        let time =
            student.checked_at.and_then(|at| DateTime::from_timestamp(at.try_into().ok()?, 0));
        let summary = [
            student.name.clone(),
            student.done.iter().filter(|is_done| **is_done).count().to_string(),
            student.best.to_string(),
            progress.tasks.len().to_string(),
            time.map(|time| time.to_rfc3339_opts(SecondsFormat::Secs, true)).unwrap_or_default(),
            student.edits.len().to_string(),
        ];
        table.write_record(
            summary.into_iter().chain(student.done.iter().map(|own| u8::from(*own).to_string())),
        )?;
    }
    table.into_inner().map_err(|error| error.into_error().into())
}
