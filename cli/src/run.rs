//! `run`: a daemon inside this process, one session, and a teardown whatever happens.

use std::{
    ffi::OsString,
    os::unix::process::ExitStatusExt,
    path::{Path, PathBuf},
    process::{self, ExitCode},
    sync::{Arc, mpsc},
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use daemon::{Daemon, rest};
use experiment::RunRecord;
use formats::Document;
use host::Config;
use kernel::{Process, access::Access, rootless};
use nix::{libc::SI_KERNEL, sys::signal::Signal};
use runtime::{
    Error, Session,
    events::{Alert, EventKind},
};
use scenario::Scenario;
use signal_hook::{
    consts::SIGHUP,
    iterator::{SignalsInfo, exfiltrator::WithRawSiginfo},
};
use tokio::sync::broadcast::error::RecvError;

use crate::{
    Usage,
    arguments::{Run, Target},
    check,
    client::Client,
    ending::Ending,
    output::note,
    progress,
    recording::{Recorder, USUAL_TOLERANCE, folder},
    report::Report,
};

/// How long a command gets to end after a signal that asks us to.
const COMMAND_GRACE: Duration = Duration::from_secs(5);
/// How often the timeline's results are fetched.
const POLL: Duration = Duration::from_millis(20);
const INTERRUPTED: &str = "the run was interrupted";

/// The exit status of a program that `signal` ended, as shells give it.
pub(crate) fn killed_by(signal: i32) -> ExitCode {
    ExitCode::from(128 + signal as u8)
}

/// The status to exit with for a command that has ended with `status`.
pub(crate) fn exit_code(status: process::ExitStatus) -> ExitCode {
    status.signal().map_or(ExitCode::from(status.code().unwrap_or(1) as u8), killed_by)
}

/// Says why `program` did not start, and gives the status that shells have for that.
pub(crate) fn cannot_run(program: &OsString, error: std::io::Error) -> ExitCode {
    note!("corectl: {}", kernel::Error::new(format!("run {}", program.display()), error));
    127.into()
}

/// The settings of an embedded daemon. Keys with no effect are named only in a file that the user has named.
pub(crate) fn load_config(file: Option<&Path>) -> Result<Config> {
    let config = Config::load(file)?;
    if file.is_some() && !config.unused.is_empty() {
        note!("warning: these keys in core.conf have no effect: {}", config.unused.join(", "));
    }
    Ok(config)
}

/// Adds the likely cause to a service's failure in a user namespace.
fn blame_users(error: anyhow::Error) -> anyhow::Error {
    match crate::output::describe(&error) {
        message if rootless::has_one_user() && message.contains(", service ") => anyhow::anyhow!(
            "{message}\nWithout subordinate ids and uidmap, a service that changes user, as FRR, SSH and most daemons do, needs root; try sudo"
        ),
        _ => error,
    }
}

/// What the main thread waits for.
enum Wake {
    /// A signal, and whether a terminal sent it to our whole process group.
    Signal(i32, bool),
    /// The work in hand has ended.
    Done,
    /// Someone has deleted the session.
    Deleted,
}

struct Embedded {
    daemon: Arc<Daemon>,
    wakes: mpsc::Receiver<Wake>,
    waker: mpsc::Sender<Wake>,
}

pub(crate) fn run(target: &Target, options: &Run) -> Result<ExitCode> {
    target.no_daemon("run")?;
    let mut report = Report::open(options)?;
    let outcome = run_session(options, &mut report);
    if let Err(error) = &outcome {
        report.abandon(crate::output::describe(error));
    }
    let written = report.write();
    outcome.and_then(|code| written.map(|()| code))
}

fn check_options(options: &Run, scenario: &Scenario) -> Result<(), Usage> {
    let flags = [
        ("json", options.json),
        ("report", options.report.is_some()),
        ("junit", options.junit.is_some()),
    ];
    if let Some((flag, _)) = flags.iter().find(|(_, given)| *given && !scenario.has_end()) {
        return Err(Usage(format!("--{flag} reports checks, and the scenario has none")));
    }
    let asks_for_more = !scenario.record.files.is_empty() || !scenario.record.numbers.is_empty();
    if asks_for_more && options.record.is_none() {
        note!("warning: the files and numbers under `record` are kept only with --record DIR");
    }
    options.record.as_deref().map_or(Ok(()), folder::check_unused)
}

/// Ends a recording, and writes its results. `code` is the status of the run so far.
fn conclude_recording(
    (recorder, mut record): (Recorder, RunRecord),
    document: &Document,
    place: &Path,
    code: ExitCode,
    report: &mut Report,
) -> Result<ExitCode> {
    let failures = recorder.finish(&mut record, USUAL_TOLERANCE)?;
    let code =
        if failures.is_empty() || code != ExitCode::SUCCESS { code } else { ExitCode::FAILURE };
    failures.into_iter().for_each(|failure| report.add(failure));
    (record.checks, record.error) = report.outcome();
    record.passed = code == ExitCode::SUCCESS;
    folder::conclude_run(place, record, &document.scenario)?;
    note!("the report is {}", place.join("report.html").display());
    Ok(code)
}

fn run_session(options: &Run, report: &mut Report) -> Result<ExitCode> {
    let stood_in = if nix::unistd::geteuid().is_root() { Ok(()) } else { rootless::enter() };
    let (document, request) = check::load(&options.start)?;
    check_options(options, &request.scenario)?;
    stood_in?;
    daemon::prepare_process()?;
    let config = load_config(options.config.as_deref())?;
    let runtime = daemon::new_runtime(1)?;
    let embedded = Embedded::new(Daemon::new(config, None, None))?;
    let access = Access::for_owner(request.owner.unwrap_or_default());
    let session = embedded.daemon.registry.create(request, 0).map_err(|error| match error {
        Error::InvalidScenario(problems) => document.explain(problems).into(),
        other => anyhow::Error::from(other),
    })?;
    check::warn(&document, session.view().warnings);
    let watcher = embedded.watch(session.id());
    let mut server = None;
    let outcome = (|| {
        let serve =
            async { rest::Server::start(embedded.daemon.clone(), session.socket(), access) };
        server = Some(runtime.block_on(serve)?);
        let client = Client::connect(session.socket())?;
        let id = session.id();
        let url = options.gui.then(|| crate::gui::address(&client, None, Some(id))).transpose()?;
        let events = options
            .record
            .as_ref()
            .map(|place| client.events(id).map(|own| (place, own)))
            .transpose()?;
        let starter = client.clone();
        if let Err(signal) = embedded
            .unless_interrupted(move || progress::start(&starter, id, false))
            .map_err(blame_users)?
        {
            report.abandon(INTERRUPTED.into());
            return Ok(killed_by(signal));
        }
        if let Some(url) = url {
            crate::output::say!("{url}");
            crate::gui::open(&url);
        }
        let scenario = &document.scenario;
        let begin = |(place, events): (&PathBuf, _)| {
            let recorder = Recorder::begin(&client, id, scenario, place, events)?;
            let record = RunRecord::begin(
                folder::title(&document),
                document.parameters.clone(),
                scenario.seed,
            );
            folder::keep_scenario(place, scenario).map(|()| (recorder, record))
        };
        let recorder = events.map(begin).transpose()?;
        let mut code = match &options.command[..] {
            [program, arguments @ ..] => embedded.command(&session, program, arguments)?,
            [] if scenario.has_end() && !options.gui => embedded.play(&session, report)?,
            [] => embedded.stay(&session),
        };
        if let Some((recorder, place)) = recorder.zip(options.record.as_deref()) {
            code = conclude_recording(recorder, &document, place, code, report)?;
        }
        report.conclude().map(|()| code)
    })();
    // A session that did not start, or that has been deleted, has none.
    if let Ok(lateness) = session.lateness() {
        report.add_lateness(lateness);
    }
    let clean = embedded.tear_down();
    let _ = watcher.join();
    if let Some(server) = server {
        runtime.block_on(server.finish());
    }
    runtime.shutdown_background();
    if !clean {
        report.abandon("the session could not be removed".into());
    }
    outcome.map(|code| if clean { code } else { ExitCode::FAILURE })
}

impl Embedded {
    fn new(daemon: Arc<Daemon>) -> Result<Self> {
        let (waker, wakes) = mpsc::channel();
        let mut signals = SignalsInfo::<WithRawSiginfo>::new(crate::stopping_signals())?;
        let sender = waker.clone();
        std::thread::spawn(move || {
            signals.forever().try_for_each(|info| {
                sender.send(Wake::Signal(info.si_signo, info.si_code == SI_KERNEL))
            })
        });
        Ok(Self { daemon, wakes, waker })
    }

    /// Shows the session's alerts until it is deleted.
    fn watch(&self, id: u32) -> std::thread::JoinHandle<()> {
        let mut events = self.daemon.registry.events();
        let waker = self.waker.clone();
        std::thread::spawn(move || {
            loop {
                match events
                    .blocking_recv()
                    .map(|event| (event.session == id).then_some(event.what))
                {
                    Ok(Some(EventKind::Alert(Alert { message, .. }))) => {
                        note!("warning: {message}")
                    }
                    Ok(Some(EventKind::Deleted)) | Err(RecvError::Closed) => {
                        return drop(waker.send(Wake::Deleted));
                    }
                    _ => {}
                }
            }
        })
    }

    /// Runs `work` on a thread that sends [`Wake::Done`] after its result.
    fn in_background<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> mpsc::Receiver<T> {
        let waker = self.waker.clone();
        let (reply, result) = mpsc::channel();
        std::thread::spawn(move || {
            let _ = reply.send(work());
            let _ = waker.send(Wake::Done);
        });
        result
    }

    /// Waits for `result`, and tells `on_signal` of each signal meanwhile until it says to give up.
    fn wait<T>(
        &self,
        result: &mpsc::Receiver<T>,
        mut on_signal: impl FnMut(i32, bool) -> bool,
    ) -> Result<T, i32> {
        loop {
            match self.wakes.recv() {
                Ok(Wake::Signal(signal, by_terminal)) if on_signal(signal, by_terminal) => {
                    return Err(signal);
                }
                _ => {}
            }
            if let Ok(value) = result.try_recv() {
                return Ok(value);
            }
        }
    }

    /// The result of `work`, or the signal that came first.
    fn unless_interrupted<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<Result<T, i32>> {
        match self.wait(&self.in_background(work), |_, _| true) {
            Ok(outcome) => outcome.map(Ok),
            Err(signal) => Ok(Err(signal)),
        }
    }

    fn command(
        &self,
        session: &Session,
        program: &OsString,
        arguments: &[OsString],
    ) -> Result<ExitCode> {
        let mut command = process::Command::new(program);
        command.args(arguments).env("PATH", kernel::programs::search_path());
        command
            .env("SESSION", session.id().to_string())
            .env("SESSION_DIR", session.dir())
            .env("CORE_SOCKET", session.socket());
        rootless::step_down(&mut command);
        let mut child = match command.spawn() {
            Ok(child) => child,
            Err(error) => return Ok(cannot_run(program, error)),
        };
        let process = Process::open(child.id())?;
        let status = self.wait(&self.in_background(move || child.wait()), |signal, by_terminal| {
            // The terminal's Ctrl-C has reached the command too, and is the command's to act on.
            if !by_terminal || signal == SIGHUP {
                // A shell would end and leave its children behind.
                let found = process.with_descendants();
                let family = found.as_deref().unwrap_or(std::slice::from_ref(&process));
                let send = |signal| family.iter().for_each(|member| _ = member.signal(signal));
                send(Signal::try_from(signal).unwrap_or(Signal::SIGTERM));
                let deadline = Instant::now() + COMMAND_GRACE;
                if !family.iter().all(|member| member.ends_by(deadline)) {
                    send(Signal::SIGKILL);
                }
            }
            false
        });
        let status = status.ok().context("the command was abandoned")??;
        Ok(exit_code(status))
    }

    /// Runs the checks while the timeline plays, and reports on both until they are over.
    fn play(&self, session: &Arc<Session>, report: &mut Report) -> Result<ExitCode> {
        let checker = session.clone();
        let (sender, checked) = mpsc::channel();
        let checks =
            self.in_background(move || {
                checker.scenario().checks.iter().try_for_each(|check| {
                    checker.check(check).map(|result| _ = sender.send(result))
                })
            });
        let mut seen = 0;
        let mut has_checked = false;
        let mut ending = session.with_network(|network| Ending::of(network.scenario()));
        loop {
            has_checked |= checks.try_recv().ok().transpose()?.is_some();
            let mut timeline = session.timeline(seen)?;
            seen += timeline.results.len();
            for result in checked.try_iter().chain(timeline.results.drain(..)) {
                report.add(result);
            }
            if let Some(unfinished) = has_checked.then(|| ending.reached(&timeline)).flatten() {
                unfinished.into_iter().for_each(|result| report.add(result));
                report.add_flows(session.flows()?);
                return crate::passed(report.failures() == 0);
            }
            if let Ok(Wake::Signal(signal, _)) = self.wakes.recv_timeout(POLL) {
                report.abandon(INTERRUPTED.into());
                return Ok(killed_by(signal));
            }
        }
    }

    fn stay(&self, session: &Session) -> ExitCode {
        note!(
            "Ctrl-C stops it. To use it from another terminal:\n  export CORE_SOCKET={}\n  corectl show",
            session.socket().display()
        );
        self.wakes.iter().find(|wake| !matches!(wake, Wake::Done));
        ExitCode::SUCCESS
    }

    /// Says whether everything was removed. A further signal cuts the hooks short.
    fn tear_down(&self) -> bool {
        let daemon = self.daemon.clone();
        let failures = self.wait(&self.in_background(move || daemon.shut_down()), |_, _| {
            self.daemon.registry.hurry();
            false
        });
        let failures = failures.unwrap_or_default();
        for failure in failures.iter() {
            note!("corectl: {failure}");
        }
        failures.is_empty()
    }
}
