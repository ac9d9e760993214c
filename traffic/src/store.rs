//! The files in which a session's flows keep what they measure.
//!
//! A flow that has started has two. NAME.json is its report, which is rewritten under a lock. NAME.samples has a line
//! of JSON for each interval. The flow's process keeps that one locked, and ends when it is deleted. So any
//! daemon can watch and end a flow without knowing its process.

use std::{
    fs::{self, File},
    io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom},
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use scenario::{FlowReport, FlowSample, FlowState};

/// The most bytes of samples in one reply.
const MAX_READ: u64 = 4 << 20;
/// How long flows get to notice that they have been removed.
const GRACE: Duration = Duration::from_secs(2);

/// The folder of a session's flows.
#[derive(Debug)]
pub struct Store(PathBuf);

pub(crate) fn write_report(file: &File, report: &FlowReport) -> io::Result<()> {
    let bytes = serde_json::to_vec(report)?;
    file.lock()?;
    let written = file.write_all_at(&bytes, 0).and_then(|()| file.set_len(bytes.len() as u64));
    file.unlock().and(written)
}

fn open_if_there(path: &Path) -> io::Result<Option<File>> {
    match File::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

impl Store {
    /// The store in `folder`, which need not exist yet.
    pub fn new(folder: PathBuf) -> Self {
        Self(folder)
    }

    fn file(&self, name: &str, extension: &str) -> PathBuf {
        self.0.join(format!("{name}.{extension}"))
    }

    /// Makes the files of a flow, with its first report. Gives those of the samples and of the report, for its process.
    pub fn create(&self, name: &str, report: &FlowReport) -> io::Result<[File; 2]> {
        fs::create_dir_all(&self.0)?;
        let samples = File::create(self.file(name, "samples"))?;
        samples.lock()?;
        let draft = self.file(name, "new");
        let file = File::create(&draft)?;
        write_report(&file, report)?;
        fs::rename(draft, self.file(name, "json"))?;
        Ok([samples, file])
    }

    /// The latest report of a flow.
    pub fn report(&self, name: &str) -> io::Result<FlowReport> {
        // In this order, because a process writes its last report before it ends.
        let samples = open_if_there(&self.file(name, "samples"))?;
        let has_ended = samples.is_some_and(|file| file.try_lock_shared().is_ok());
        let Some(file) = open_if_there(&self.file(name, "json"))? else {
            return Ok(FlowReport::default());
        };
        file.lock_shared()?;
        let mut report: FlowReport = serde_json::from_reader(BufReader::new(file))?;
        if has_ended && report.state == FlowState::Running {
            report.state = FlowState::Failed;
            report.error = Some("its core-flow process has ended early".into());
        }
        Ok(report)
    }

    /// Some of a flow's samples from the position `from` on, and the position of the next.
    pub fn samples(&self, name: &str, from: u64) -> io::Result<(Vec<FlowSample>, u64)> {
        let Some(mut file) = open_if_there(&self.file(name, "samples"))? else {
            return Ok((Vec::new(), from));
        };
        file.seek(SeekFrom::Start(from))?;
        let mut lines = BufReader::new(file.take(MAX_READ));
        let (mut samples, mut next, mut line) = (Vec::new(), from, String::new());
        while lines.read_line(&mut line)? > 0 && line.ends_with('\n') {
            samples.extend(serde_json::from_str::<FlowSample>(&line));
            next += line.len() as u64;
            line.clear();
        }
        Ok((samples, next))
    }

    /// Ends these flows, and forgets what they have measured.
    pub fn remove<'a>(&self, names: impl IntoIterator<Item = &'a str>) -> io::Result<()> {
        let mut ending = Vec::new();
        for name in names {
            for path in ["json", "samples"].map(|extension| self.file(name, extension)) {
                let Some(file) = open_if_there(&path)? else { continue };
                fs::remove_file(path)?;
                ending.push(file);
            }
        }
        // A flow that takes the place of one of these may need its port.
        let deadline = Instant::now() + GRACE;
        for file in ending {
            while file.try_lock_shared().is_err() && Instant::now() < deadline {
                std::thread::sleep(Duration::from_millis(5));
            }
        }
        Ok(())
    }

    /// Forgets the flows of an earlier run.
    pub fn clear(&self) -> kernel::Result<()> {
        if self.0.exists() { kernel::tree::remove(&self.0) } else { Ok(()) }
    }
}
