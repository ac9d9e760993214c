//! Recording a session in a folder. It is a client of the REST API, so the session may be on any daemon.

mod commands;
mod events;
pub(crate) mod folder;
mod sampling;
mod sink;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    thread::{self, JoinHandle},
    time::Instant,
};

use anyhow::{Context, Result};
use api::{About, CheckResult, DirectionCounters, Event, FlowView, LatenessView};
use experiment::{Machine, RunRecord, analysis};
use scenario::{Scenario, Time};

use self::sink::Sink;
use crate::client::Client;

/// A run that shares its machine is disturbed if more than this of the CPU time is used.
const MOST_SHARED_CPU: f64 = 0.92;
/// The lateness beyond which a single recording is marked.
pub(crate) const USUAL_TOLERANCE: Time = Time::from_nanos(1_000_000);

/// The share of a machine's CPU time that was used between two descriptions of its daemon.
pub(crate) fn cpu_use(before: &About, after: &About) -> f64 {
    let total = after.cpu_total_seconds - before.cpu_total_seconds;
    if total > 0.0 { (after.cpu_busy_seconds - before.cpu_busy_seconds) / total } else { 0.0 }
}

/// What one thread of a recording does, given the session.
type Work = Box<dyn FnOnce(&Client, &Sink) + Send>;

/// A session that is being recorded.
pub(crate) struct Recorder {
    daemon: Client,
    session: Client,
    scenario: Scenario,
    folder: PathBuf,
    sink: Arc<Sink>,
    /// The threads that ask the session. Those that follow its streams end with it.
    pollers: Vec<JoinHandle<()>>,
    began: Instant,
    machine: About,
}

impl Recorder {
    /// Records the session `id`, which has just started. `events` are its events from before the start on.
    pub(crate) fn begin(
        daemon: &Client,
        id: u32,
        scenario: &Scenario,
        folder: &Path,
        events: impl Iterator<Item = Event> + Send + 'static,
    ) -> Result<Self> {
        let session = daemon.session(id);
        let routes = session.at("routes").at("log").stream()?;
        let sink = Arc::new(
            Sink::create(folder)
                .with_context(|| format!("cannot write in {}", folder.display()))?,
        );
        let spawn = |work: Work| {
            let (session, sink) = (session.clone(), sink.clone());
            thread::Builder::new().name("recorder".into()).spawn(move || work(&session, &sink))
        };
        spawn(Box::new(move |_, sink| events::follow_routes(routes, sink)))?;
        spawn(Box::new(move |_, sink| events::follow(events, sink)))?;
        let interval = scenario.record.interval().duration();
        let mut pollers =
            vec![spawn(Box::new(move |session, sink| sampling::sample(session, interval, sink)))?];
        for number in scenario.record.numbers.iter().filter(|number| number.every.is_some()) {
            let number = number.clone();
            pollers.push(spawn(Box::new(move |session, sink| {
                commands::repeat(session, &number, sink)
            }))?);
        }
        let machine = daemon.at("daemon").get()?;
        let (daemon, scenario) = (daemon.clone(), scenario.clone());
        Ok(Self {
            daemon,
            session,
            scenario,
            folder: folder.into(),
            sink,
            pollers,
            began: Instant::now(),
            machine,
        })
    }

    /// Ends the recording while the session still runs, and fills in what `record` has measured. Gives what has failed.
    pub(crate) fn finish(
        mut self,
        record: &mut RunRecord,
        tolerance: Time,
    ) -> Result<Vec<CheckResult>> {
        record.seconds = self.began.elapsed().as_millis() as f64 / 1000.0;
        record.machine = Machine::of(&self.machine, record.machine.member.take());
        record.cpu_use = cpu_use(&self.machine, &self.daemon.at("daemon").get()?);
        self.sink.stop();
        self.pollers.drain(..).for_each(|poller| _ = poller.join());
        record.flows = self.session.at("flows").get::<Vec<FlowView>>()?;
        let lateness = self.session.at("lateness").get()?;
        record.late =
            why_late(record, lateness, &self.session.at("counters").get::<Vec<_>>()?, tolerance);
        sampling::copy_flows(&self.session, &record.flows, &self.sink)?;
        for number in &self.scenario.record.numbers {
            record.metrics.extend(commands::measure(&self.session, number, &self.sink));
            record.units.insert(number.name.clone(), number.unit.clone().unwrap_or_default());
        }
        for file in &self.scenario.record.files {
            commands::copy_file(&self.session, file, &self.folder, &self.sink);
        }
        let written = self.sink.close().and_then(|kept| {
            record.marks = events::marks(&self.scenario, &kept.happenings);
            analysis::complete(record, &self.folder).map(|()| kept.failures)
        });
        let failures =
            written.with_context(|| format!("cannot write in {}", self.folder.display()))?;
        record.lateness = Some(lateness);
        Ok(failures)
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.sink.stop();
    }
}

fn why_late(
    record: &RunRecord,
    lateness: LatenessView,
    counters: &[DirectionCounters],
    tolerance: Time,
) -> Option<String> {
    let dropped: u64 = counters.iter().map(|own| own.counters.drops.overload).sum();
    if lateness.p99_ms > tolerance.duration().as_secs_f64() * 1000.0 {
        Some(format!("1% of its frames were {:.1} ms late or more", lateness.p99_ms))
    } else if dropped > 0 {
        Some(format!("the engine had no time for {dropped} frames"))
    } else {
        // This is the only sign for links on netem and links with no engine, whose frames are not timed.
        let is_crowded = record.shared && record.cpu_use > MOST_SHARED_CPU;
        is_crowded
            .then(|| format!("it shared a machine that was {:.0}% busy", 100.0 * record.cpu_use))
    }
}
