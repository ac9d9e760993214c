//! What a scenario's `record` asks for: the numbers that commands print, and files.

use std::{
    fs::{self, File},
    io,
    path::Path,
};

use anyhow::{Result, anyhow};
use api::{ExecRequest, ExecResult};
use experiment::{numbers, tables::Kind};
use scenario::{RecordedFile, RecordedNumber};

use super::{
    sampling::{scenario_time, until_next},
    sink::Sink,
};
use crate::{
    client::Client,
    output::{describe, row},
};

/// The most that is copied of one file.
const MAX_FILE_BYTES: u64 = 4 << 30;

/// Runs the command at its interval until the recording stops.
pub(super) fn repeat(session: &Client, number: &RecordedNumber, sink: &Sink) {
    let every = number.every.unwrap_or_default().duration();
    while let Ok(before) = scenario_time(session)
        && sink.pause(until_next(before, every))
    {
        if scenario_time(session).is_ok_and(|now| now > before) {
            measure(session, number, sink);
        }
    }
}

/// Runs the command once, and gives each number with its column.
pub(super) fn measure(
    session: &Client,
    number: &RecordedNumber,
    sink: &Sink,
) -> Vec<(String, f64)> {
    let run = || {
        let time = format!("{:.3}", scenario_time(session)?.as_secs_f64());
        let request = ExecRequest { command: row!["/bin/sh", "-c", number.run], timeout: None };
        let ran: ExecResult = session.at("nodes").at(&number.node).at("exec").post(&request)?;
        let values = match ran.status {
            Some(0) => numbers::parse(&number.name, &ran.stdout).map_err(|why| anyhow!(why))?,
            Some(status) => return Err(anyhow!("exit status {status} {:.300}", ran.stderr.trim())),
            None => return Err(anyhow!("it was still running after a minute")),
        };
        values.iter().for_each(|(name, value)| sink.add(Kind::Numbers, row![time, name, value]));
        Ok(values)
    };
    run().unwrap_or_else(|error| {
        sink.fail(&number.name, describe(&error));
        Vec::new()
    })
}

/// Copies a file to files/NODE/PATH in `folder`.
pub(super) fn copy_file(session: &Client, file: &RecordedFile, folder: &Path, sink: &Sink) {
    let copy = || -> Result<()> {
        let route = session.at("nodes").at(&file.node).at("file").with("path", &file.path);
        let mut part = route.stream()?;
        let target = folder.join("files").join(&file.node).join(file.path.trim_start_matches('/'));
        fs::create_dir_all(target.parent().unwrap_or(folder))?;
        let mut target = File::create(target)?;
        let mut copied = 0;
        while let length @ 1.. = io::copy(&mut part, &mut target)? {
            copied += length;
            anyhow::ensure!(copied <= MAX_FILE_BYTES, "it is longer than 4 GiB");
            part = route.with("from", copied).stream()?;
        }
        Ok(())
    };
    if let Err(error) = copy() {
        sink.fail(&format!("{} of {}", file.path, file.node), describe(&error));
    }
}
