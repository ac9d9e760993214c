//! `log`, and the files that `wrap` writes.

use std::{
    fs::File,
    io::{ErrorKind, Read, Write},
    path::Path,
    process::ExitCode,
    sync::{Arc, Mutex},
};

use anyhow::{Context, Result};
use kernel::lock;

use crate::{
    arguments::{Log, Target},
    capture::exit_on_signal,
    edit::find_link,
    output::{self, note},
};

/// Where a per-packet log goes.
pub(crate) struct LogFile {
    file: File,
    name: String,
    has_warned: bool,
}

impl LogFile {
    /// With `None` it is the standard output.
    pub(crate) fn create(path: Option<&Path>) -> Result<Self> {
        let name = path.map_or("the log".into(), |path| path.display().to_string());
        let file = output::file_or_stdout(path).with_context(|| format!("cannot write {name}"))?;
        Ok(Self { file, name, has_warned: false })
    }

    /// Writes whole lines, and says whether anyone still reads them.
    pub(crate) fn write(&mut self, lines: &[u8]) -> Result<bool> {
        if !self.has_warned && String::from_utf8_lossy(lines).contains("missed") {
            self.has_warned = true;
            note!(
                "warning: {} is written too slowly, and lacks events where it says `missed`",
                self.name
            );
        }
        match self.file.write_all(lines) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(false),
            written => {
                written.map(|()| true).with_context(|| format!("cannot write {}", self.name))
            }
        }
    }
}

pub(crate) fn log(target: &Target, options: &Log) -> Result<ExitCode> {
    let session = target.session()?;
    let route = session.at("links").at(find_link(&session, &options.ends)?.0).at("log");
    let route = route.with("from", &options.ends.a).with("format", options.format);
    let route = options.duration.iter().fold(route, |route, time| route.with("duration", time));
    let mut stream = route.stream()?;
    let path = options.write.as_deref().filter(|path| path.as_os_str() != "-");
    let file = Arc::new(Mutex::new(LogFile::create(path)?));
    exit_on_signal(file.clone(), |_| {})?;
    note!("logging from {} to {}; Ctrl-C ends it", options.ends.a, options.ends.b);
    let mut text = Vec::new();
    let mut buffer = vec![0; 64 << 10];
    loop {
        let length = stream.read(&mut buffer).context("the log was cut short")?;
        text.extend(&buffer[..length]);
        let whole = text.iter().rposition(|byte| *byte == b'\n').map_or(0, |at| at + 1);
        if length == 0 || !lock(&file).write(text.drain(..whole).as_slice())? {
            return Ok(ExitCode::SUCCESS);
        }
    }
}
