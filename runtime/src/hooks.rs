//! Running a session's hooks.

use std::{
    fs::{self, File},
    os::fd::AsFd,
    path::{Path, PathBuf},
    sync::Arc,
    time::{Duration, Instant},
};

use kernel::{Cancel, Context, Process, Spawn, mark, signal_group};
use nix::sys::signal::Signal;
use scenario::Hook;

use crate::{Error, Result, context::RunContext};

/// How long what hooks left running gets to end by itself.
const GRACE: Duration = Duration::from_secs(2);
/// The same, from the moment that a stop is forced.
const HURRIED_GRACE: Duration = Duration::from_secs(1);
/// A timeline may start hooks without end, so after this many, those that are over are let go.
const SWEEP: usize = 64;

/// The hooks and flows that have been started. Each stays unreaped, which reserves the id of its process
/// group, so that what it left in the background can be ended with the session.
pub(crate) struct Hooks {
    hurry: Cancel,
    started: Vec<Arc<Process>>,
    /// The session's folder, once anything may have been started.
    dir: Option<PathBuf>,
}

/// A hook that has been started.
pub(crate) struct Running {
    hook: Hook,
    process: Arc<Process>,
    log: PathBuf,
    began: Instant,
    hurry: Cancel,
}

impl Hooks {
    pub(crate) fn new(hurry: &Cancel) -> Self {
        Self { hurry: hurry.with_grace(HURRIED_GRACE), started: Vec::new(), dir: None }
    }

    /// Takes over those that another daemon has started for the session in `dir`.
    pub(crate) fn inherit(&mut self, dir: &Path) {
        self.dir = Some(dir.into());
    }

    /// Looks after a child process of the session's, which is ended with it.
    pub(crate) fn keep(&mut self, process: Arc<Process>, run_context: &RunContext) {
        if self.started.len() % SWEEP == SWEEP - 1 {
            let groups = kernel::living_groups();
            let is_over = |old: &mut Arc<Process>| {
                Arc::strong_count(old) == 1
                    && groups.as_ref().is_some_and(|all| !all.contains(&old.pid()))
            };
            for old in self.started.extract_if(.., is_over) {
                let _ = old.reap();
            }
        }
        self.started.push(process);
        self.dir = Some(run_context.session.dir.clone());
    }

    /// Lets what they have left run on.
    pub(crate) fn disown(&mut self) {
        self.dir = None;
    }

    pub(crate) fn start(&mut self, hook: &Hook, run_context: &RunContext) -> Result<Running> {
        let name = hook.file_name();
        tracing::info!("running the hook {name}");
        let log = run_context.session.dir.join(format!("{name}.log"));
        let process = Arc::new(
            start(hook, run_context, &log)
                .map_err(|source| Error::Kernel { subject: format!("hook {name}: "), source })?,
        );
        self.keep(process.clone(), run_context);
        Ok(Running {
            hook: hook.clone(),
            process,
            log,
            began: Instant::now(),
            hurry: self.hurry.clone(),
        })
    }
}

impl Running {
    /// Waits until it ends or is overdue.
    pub(crate) fn wait(&self) -> Result<()> {
        loop {
            let time_limit = self.hook.timeout.map_or(Duration::from_secs(60), |timeout| {
                timeout.duration().saturating_sub(self.began.elapsed())
            });
            self.process.ends_by(Instant::now() + time_limit);
            if let Some(outcome) = self.outcome(false) {
                return outcome;
            }
        }
    }

    /// How it ended, if it has. One that is overdue, or is to be abandoned, is ended now.
    pub(crate) fn outcome(&self, abandon: bool) -> Option<Result<()>> {
        let why = if self.process.has_ended() {
            match self.process.status() {
                Ok(status) if status.success() => return Some(Ok(())),
                Ok(status) => format!("ended with {status}"),
                Err(error) => return Some(Err(error.into())),
            }
        } else {
            let overdue =
                self.hook.timeout.filter(|timeout| self.began.elapsed() > timeout.duration());
            let why = overdue
                .map(|timeout| format!("was still running after {timeout}"))
                .or(abandon.then(|| "was interrupted".into()))?;
            end(std::slice::from_ref(&self.process), &[], &self.hurry);
            why
        };
        Some(Err(Error::HookFailed {
            name: self.hook.file_name(),
            how: why + &host::log_tail(&self.log),
        }))
    }
}

impl Drop for Hooks {
    fn drop(&mut self) {
        let Some(dir) = &self.dir else { return };
        // What has left its hook's group still has the session's mark.
        let strays = mark::find_session(dir).unwrap_or_else(|error| {
            tracing::warn!("{error}; core-cleanup ends what the hooks may have left running");
            Vec::new()
        });
        end(&self.started, &strays, &self.hurry);
        // One that is stuck in the kernel stays a zombie.
        let deadline = Instant::now() + HURRIED_GRACE;
        for process in self.started.iter().filter(|process| process.ends_by(deadline)) {
            // It is our child and has ended, so this cannot fail.
            let _ = process.reap();
        }
    }
}

fn start(hook: &Hook, run_context: &RunContext, log: &Path) -> kernel::Result<Process> {
    let name = hook.file_name();
    // An earlier run of the same script may still be reading it.
    if fs::read_to_string(run_context.session.dir.join(&name)).ok().as_ref() != Some(&hook.script) {
        fs::write(run_context.session.dir.join(&name), &hook.script).doing("write the script")?;
    }
    let null = File::open("/dev/null").doing("open /dev/null")?;
    let log = File::options().create(true).append(true).open(log).doing("make its log")?;
    let state = format!("EventTypes.{}_STATE", hook.state.word().to_uppercase());
    let env = [
        run_context.env.clone(),
        vec![
            ("SESSION_STATE".into(), state.into()),
            ("CORE_SOCKET".into(), run_context.session.socket.clone().into()),
        ],
    ]
    .concat();
    let fds = [(null.as_fd(), 0), (log.as_fd(), 1), (log.as_fd(), 2), run_context.mark.entry()];
    let interpreter =
        hook.script.lines().next().and_then(|line| line.strip_prefix("#!")).unwrap_or("/bin/sh");
    let argv: Vec<_> = interpreter
        .split_whitespace()
        .map(Into::into)
        .chain([format!("./{name}").into()])
        .collect();
    Spawn { env: Some(&env), dir: Some(&run_context.session.dir), ..Spawn::new(&argv, &fds) }
        .start()
}

/// Ends the groups of `leaders`, and `others`.
fn end(leaders: &[Arc<Process>], others: &[Process], hurry: &Cancel) {
    let signal = |signal: Signal| {
        for leader in leaders.iter() {
            signal_group(leader.pid() as i32, signal as i32);
        }
        for other in others.iter() {
            other.signal(signal).unwrap_or_else(|error| tracing::warn!("{error}"));
        }
    };
    let is_alive = || {
        let groups = kernel::living_groups();
        leaders.iter().any(|leader| groups.as_ref().is_none_or(|all| all.contains(&leader.pid())))
            || !others.iter().all(Process::has_ended)
    };
    signal(Signal::SIGTERM);
    let deadline = Instant::now() + GRACE;
    while Instant::now() < deadline && !hurry.is_set() && is_alive() {
        std::thread::sleep(Duration::from_millis(20));
    }
    signal(Signal::SIGKILL);
}
