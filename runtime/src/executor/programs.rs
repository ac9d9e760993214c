//! Steps for the command that a node exists to run, and for its health check.
//!
//! The node's first process keeps the command's output and its status, so a new daemon has only to ask again.

use std::{
    ffi::OsString,
    fs::File,
    os::fd::AsFd,
    path::{Path, PathBuf},
    process::ExitStatus,
    time::{Duration, Instant},
};

use images::Settings;
use kernel::{Cancel, Context, Error, Result};
use nix::sys::signal::Signal;
use planner::Program;
use scenario::{CommandLine, Entrypoint, Health, HealthCheck, Time};
use vcmd::Remote;

use super::{Executor, Node};

/// How long a command with no health check is watched, which is enough to catch a mistyped one.
const GLANCE: Duration = Duration::from_millis(200);
/// How long a command gets to end by itself, and then to be killed.
const GRACE: Duration = Duration::from_secs(5);
/// The pauses between the tries of a health check grow from the first to the second.
const PAUSES: [Duration; 2] = [Duration::from_millis(20), Duration::from_secs(1)];
const USUAL_INTERVAL: Duration = Duration::from_secs(1);
const USUAL_TIMEOUT: Duration = Duration::from_secs(5);
const USUAL_RETRIES: u32 = 30;
const STARTING: &str = "start its command";

impl Executor {
    /// Starts the command of `new`, unless that of `old` is the same, and waits until the node is healthy.
    pub(super) fn put_program(
        &self,
        old: Option<&Program>,
        new: &Program,
        interrupt: &Cancel,
    ) -> Result<()> {
        let node = self.nodes.get(new.node)?;
        let image = new.image.as_ref().map(|(engine, name)| {
            self.nodes.images.get(&self.run_context, *engine, name, interrupt)
        });
        let image = image.transpose()?;
        let image = image.as_ref().map(|image| &image.settings);
        let argv = command_of(new, image)?;
        let check = check_of(new, image)?;
        let changed = old
            .is_none_or(|old| (&old.entrypoint, &old.command) != (&new.entrypoint, &new.command));
        if changed {
            old.map_or(Ok(()), |old| self.remove_program(old))?;
        } else if old.is_some_and(|old| old.health == new.health) {
            return Ok(());
        }
        let start = |argv| Remote::start_own_command(&node.channel, argv, interrupt);
        let remote = argv.as_deref().filter(|_| changed).map(start).transpose()?;
        let pause = |time| match &remote {
            Some(remote) => match wait(remote, time, interrupt)? {
                Some(status) => Err(Error::other(
                    STARTING,
                    format!("it ended with {status}{}", quote(&log(&node))),
                )),
                None => Ok(()),
            },
            None => interrupt.poll(time, || Ok(false)).map(drop),
        };
        let outcome = match check {
            Some(check) => await_health(&node, &check, interrupt, pause),
            None if remote.is_some() => pause(GLANCE),
            None => Ok(()),
        };
        // After a failure too, since a restart of the node goes on past one.
        if let Some(remote) = remote {
            self.watch_command(&node, remote)?;
        }
        outcome
    }

    /// Ends the command's process group: gently, and then by force.
    pub(super) fn remove_program(&self, program: &Program) -> Result<()> {
        self.nodes.exit_watcher.expect_command(program.node);
        let node = self.nodes.get(program.node).ok().filter(|node| !node.process.has_ended());
        let Some(node) = node.filter(|node| program.runs() && node.check_not_stopped().is_ok())
        else {
            return Ok(());
        };
        let remote = Remote::own_command(&node.channel)?;
        for signal in [Signal::SIGTERM, Signal::SIGKILL] {
            remote.signal(signal);
            if wait(&remote, GRACE, &self.run_context.hurry)?.is_some() {
                break;
            }
        }
        Ok(())
    }

    /// Looks after a command that another daemon has started.
    pub(super) fn adopt_program(&self, program: &Program) -> Result<()> {
        let Some(node) = self.nodes.get(program.node).ok().filter(|_| program.runs()) else {
            return Ok(());
        };
        self.watch_command(&node, Remote::own_command(&node.channel)?)
    }

    fn watch_command(&self, node: &Node, remote: Remote) -> Result<()> {
        let (name, log) = (node.name.clone(), log(node));
        self.nodes.exit_watcher.watch_command(node.id, remote, move |status| {
            let advice = format!("`corectl restart {name}` starts it again");
            format!("node {name}: its command has ended with {status} ({advice}){}", quote(&log))
        })
    }
}

/// The status of the command, if it ends within `time`.
fn wait(remote: &Remote, time: Duration, cancel: &Cancel) -> Result<Option<ExitStatus>> {
    let deadline = Instant::now() + time;
    while cancel.wait_readable(remote.as_fd(), deadline).doing("wait for its command")? {
        if let Some(status) = remote.next()? {
            return Ok(Some(status));
        }
    }
    Ok(None)
}

fn os_strings(words: Vec<String>) -> Vec<OsString> {
    words.into_iter().map(OsString::from).collect()
}

fn command_of(program: &Program, image: Option<&Settings>) -> Result<Option<Vec<OsString>>> {
    let arguments = program.command.as_ref().and_then(CommandLine::arguments);
    let words = match (&program.entrypoint, image) {
        (Some(Entrypoint::Words(words)), _) => [words.clone(), arguments.unwrap_or_default()],
        (Some(_), Some(image)) => {
            [image.entrypoint.clone(), arguments.unwrap_or_else(|| image.command.clone())]
        }
        _ => return Ok(program.command.as_ref().map(|command| os_strings(command.argv()))),
    };
    if words.iter().all(Vec::is_empty) {
        return Err(Error::other(STARTING, "its image has neither an ENTRYPOINT nor a CMD"));
    }
    Ok(Some(os_strings(words.concat())))
}

/// The check that a start waits for. An image's own goes with its entrypoint.
fn check_of(program: &Program, image: Option<&Settings>) -> Result<Option<HealthCheck>> {
    let of_image = image.and_then(|image| image.health.clone());
    let own = match &program.health {
        None if program.entrypoint == Some(Entrypoint::OfImage(true)) => return Ok(of_image),
        None | Some(Health::OfImage(false)) => return Ok(None),
        Some(Health::Check(check)) if check.command.is_some() => return Ok(Some(check.clone())),
        Some(Health::Check(check)) => check,
        Some(Health::OfImage(true)) => &HealthCheck::default(),
    };
    let missing = || Error::other("check its health", "its image has no HEALTHCHECK");
    Ok(Some(own.over(&of_image.ok_or_else(missing)?)))
}

/// Tries `check` until it succeeds. `pause` waits between tries, and fails if the node's command has ended.
fn await_health(
    node: &Node,
    check: &HealthCheck,
    interrupt: &Cancel,
    pause: impl Fn(Duration) -> Result<()>,
) -> Result<()> {
    let or = |time: Option<Time>, usual| time.map_or(usual, Time::duration);
    let argv = os_strings(check.command.iter().flat_map(CommandLine::argv).collect());
    let interval = or(check.interval, USUAL_INTERVAL);
    let timeout = or(check.timeout, USUAL_TIMEOUT);
    let patience = interval
        .saturating_mul(check.retries.unwrap_or(USUAL_RETRIES))
        .saturating_add(or(check.start_period, Duration::ZERO));
    let began = Instant::now();
    let mut next_pause = PAUSES[0];
    loop {
        let is_last = began.elapsed() >= patience;
        let (said, _) = kernel::ProgramOutput::open()?;
        let null = File::open("/dev/null").doing("open /dev/null")?;
        let remote =
            Remote::start(&node.channel, &argv, [null.as_fd(), said.as_fd(), said.as_fd()])?;
        let status = wait(&remote, timeout, interrupt);
        remote.signal(Signal::SIGKILL);
        let how = match status? {
            Some(status) if status.success() => return pause(Duration::ZERO),
            Some(status) => format!("ended with {status}"),
            None => format!("was still running after {timeout:?}"),
        };
        if is_last {
            pause(Duration::ZERO)?;
            let said = said.text()?;
            let said = if said.is_empty() { said } else { format!(" and said \"{said:.500}\"") };
            let why =
                format!("after {patience:?} its health check {how}{said}{}", quote(&log(node)));
            return Err(Error::other("become healthy", why));
        }
        pause(next_pause.min(interval))?;
        next_pause = (next_pause * 2).min(PAUSES[1]);
    }
}

fn log(node: &Node) -> PathBuf {
    node.channel.with_added_extension("conf").join(vnoded::COMMAND_LOG)
}

/// The end of a log, as the rest of a sentence.
fn quote(log: &Path) -> String {
    let tail = host::log_tail(log);
    if tail.is_empty() { tail } else { format!("; its log ends with{tail}") }
}
