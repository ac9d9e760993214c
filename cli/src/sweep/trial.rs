//! One run of a sweep: a session from its start to its removal, and its recording.

use std::{
    fs,
    path::PathBuf,
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};

use anyhow::{Context, Result, anyhow};
use api::{About, CheckResult, NewSession, SessionSummary, TimelineView};
use experiment::{PlannedRun, RunRecord, inputs};
use formats::Document;
use scenario::{Scenario, Time};

use super::preparing::Prepared;
use crate::{
    client::Client,
    ending::Ending,
    flows,
    output::describe,
    recording::{Recorder, folder},
};

/// How often the timeline is looked at.
const POLL: Duration = Duration::from_millis(50);
/// The key of a session's `metadata` that has the folder of its sweep.
const OWNER: &str = "sweep";

pub(super) struct Trial<'a> {
    pub prepared: &'a Prepared,
    pub planned: &'a PlannedRun,
    pub daemon: Client,
    pub member: Option<String>,
    pub tolerance: Time,
    pub is_interrupted: &'a AtomicBool,
    /// It is being repeated, and has its machine to itself.
    pub is_rerun: bool,
    /// Its session has started.
    pub is_up: AtomicBool,
    /// Another run has been on its machine at the same time.
    pub is_shared: AtomicBool,
}

fn owner(prepared: &Prepared) -> Result<String> {
    Ok(prepared.folder.canonicalize()?.to_string_lossy().into())
}

/// Removes the sessions that a sweep in the same folder has left on a daemon which outlived it.
pub(super) fn remove_leftovers(daemon: &Client, prepared: &Prepared) -> Result<()> {
    let owner = owner(prepared)?;
    for summary in daemon.at("sessions").get::<Vec<SessionSummary>>()? {
        let session = daemon.session(summary.id);
        if session
            .at("scenario")
            .get::<Scenario>()
            .is_ok_and(|own| own.metadata.get(OWNER) == Some(&owner))
        {
            session.delete()?;
        }
    }
    Ok(())
}

impl Trial<'_> {
    fn folder(&self) -> PathBuf {
        self.planned.recording_in(&self.prepared.folder)
    }

    /// Runs it, and writes its record. There is none if it was interrupted or its daemon has gone, since it is
    /// then to be run again.
    pub(super) fn run(&self) -> Result<Option<RunRecord>> {
        let document = Document::open(&self.planned.scenario_in(&self.prepared.folder))?;
        let mut parameters = self.prepared.plan.defaults.clone();
        parameters.extend(self.planned.values.clone());
        let mut record = RunRecord::begin(folder::title(&document), parameters, self.planned.seed);
        record.machine.member = self.member.clone();
        let cannot_write = || format!("cannot write in {}", self.folder().display());
        record.rerun = self.clear_folder().with_context(cannot_write)?;
        let outcome = self.in_session(document.scenario, &mut record);
        if self.is_interrupted.load(Ordering::Relaxed)
            || (outcome.is_err() && self.daemon.at("daemon").get::<About>().is_err())
        {
            return Ok(None);
        }
        record.error = outcome.err().map(|error| describe(&error));
        record.passed = record.failure().is_none();
        record.write(&self.folder()).with_context(cannot_write).map(|()| Some(record))
    }

    /// Empties its folder. An attempt that was late is kept beside it, and this gives why it was.
    fn clear_folder(&self) -> std::io::Result<Option<String>> {
        let (folder, aside) = (self.folder(), self.folder().with_extension("late"));
        if RunRecord::read(&folder)?.is_some() && !aside.exists() {
            fs::rename(&folder, &aside)?;
        } else if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        fs::create_dir_all(&folder)?;
        Ok(RunRecord::read(&aside)?.and_then(|earlier| earlier.late))
    }

    fn in_session(&self, mut scenario: Scenario, record: &mut RunRecord) -> Result<()> {
        scenario.metadata.insert(OWNER.into(), owner(self.prepared)?);
        if let Some(member) = &self.member {
            inputs::carry(&mut scenario);
            // Otherwise a large network would be divided among the members.
            scenario
                .nodes
                .values_mut()
                .for_each(|node| _ = node.server.get_or_insert(member.clone()));
        }
        let request = NewSession {
            scenario,
            file: Some(self.prepared.plan.file.clone()),
            // The user of a private daemon that stands in for root is root there.
            owner: (self.member.is_some() || nix::unistd::geteuid().is_root())
                .then(kernel::access::invoking_user),
            skip_missing: self.prepared.plan.skip_missing,
            ..NewSession::default()
        };
        let id = self.daemon.at("sessions").post::<SessionSummary>(&request)?.id;
        let outcome = self.record(id, &request.scenario, record);
        let removal =
            self.daemon.session(id).with("force", self.is_interrupted.load(Ordering::Relaxed));
        outcome.and(removal.delete())
    }

    fn record(&self, id: u32, scenario: &Scenario, record: &mut RunRecord) -> Result<()> {
        let session = self.daemon.session(id);
        let events = self.daemon.events(id)?;
        let start = session.at("start");
        self.in_background(move || start.post::<SessionSummary>(&()), |_| Ok(true))?;
        let recorder = Recorder::begin(&self.daemon, id, scenario, &self.folder(), events)?;
        self.is_up.store(true, Ordering::Relaxed);

        let checks = session.at("checks");
        let mut ending = Ending::of(scenario);
        let mut of_timeline = Vec::new();
        record.checks = self.in_background(
            move || checks.post::<Vec<CheckResult>>(&()),
            |has_checked| {
                let mut timeline: TimelineView =
                    session.at("timeline").with("skip", of_timeline.len()).get()?;
                of_timeline.append(&mut timeline.results);
                let unfinished = has_checked.then(|| ending.reached(&timeline)).flatten();
                Ok(unfinished.map(|mut own| of_timeline.append(&mut own)).is_some())
            },
        )?;
        record.checks.append(&mut of_timeline);
        record.shared = self.is_shared.load(Ordering::Relaxed);
        let failures = recorder.finish(record, self.tolerance)?;
        record.checks.extend(flows::failures(&record.flows).chain(failures));
        Ok(())
    }

    /// Makes a `call` on a thread of its own, and waits until it has returned and `is_over` says so too. That is
    /// told whether the call has returned. An interruption leaves the call to end with the session.
    fn in_background<T: Send + 'static>(
        &self,
        call: impl FnOnce() -> Result<T> + Send + 'static,
        mut is_over: impl FnMut(bool) -> Result<bool>,
    ) -> Result<T> {
        let (sender, reply) = std::sync::mpsc::channel();
        std::thread::Builder::new().spawn(move || drop(sender.send(call())))?;
        let mut result = None;
        while !self.is_interrupted.load(Ordering::Relaxed) {
            if result.is_some() {
                std::thread::sleep(POLL);
            } else {
                result = reply.recv_timeout(POLL).ok().transpose()?;
            }
            if is_over(result.is_some())?
                && let Some(value) = result.take()
            {
                return Ok(value);
            }
        }
        Err(anyhow!("the run was interrupted"))
    }
}
