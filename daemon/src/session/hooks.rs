//! Running a session's hooks.

use std::{
    fs::{self, File},
    io::{Read, Seek, SeekFrom},
    os::fd::AsFd,
    path::Path,
    sync::atomic::{AtomicBool, Ordering},
    time::{Duration, Instant},
};

use kernel::{Context, Process, Spawn, signal_group};
use nix::sys::signal::Signal;
use scenario::Hook;

use crate::{Error, Result, executor::Site};

/// How often a running hook's caller looks at its flag.
const TICK: Duration = Duration::from_millis(20);
/// How long what hooks left running gets to end by itself.
const GRACE: Duration = Duration::from_secs(2);
/// How much of a failed hook's output goes into the error.
const TAIL_BYTES: u64 = 2000;

/// The hooks that have run. Each stays unreaped, which reserves the id of its process group, so
/// that what it left in the background can be ended with the session.
#[derive(Default)]
pub(super) struct Hooks(Vec<Process>);

impl Hooks {
    /// Runs `hook` to its end, or until `abandon` is set.
    pub(super) fn run(&mut self, hook: &Hook, site: &Site, abandon: &AtomicBool) -> Result<()> {
        let name = hook.file_name();
        tracing::info!("running the hook {name}");
        let log = site.dir.join(format!("{name}.log"));
        let process = start(hook, site, &log)
            .map_err(|error| Error::Failed(format!("hook {name}: {error}")))?;
        let began = Instant::now();
        let mut failure = None;
        while !process.ends_by(Instant::now() + TICK) {
            let overdue = hook.timeout.filter(|timeout| began.elapsed() > timeout.duration());
            if overdue.is_some() || abandon.load(Ordering::Relaxed) {
                failure =
                    Some(overdue.map_or("was interrupted".into(), |t| {
                        format!("was still running after {t}")
                    }));
                end_groups(std::slice::from_ref(&process));
            }
        }
        let status = process.status();
        self.0.push(process);
        let status = status?;
        match failure.or_else(|| (!status.success()).then(|| format!("ended with {status}"))) {
            Some(why) => Err(Error::Failed(format!(
                "the hook {name} {why}{}",
                tail(&log).unwrap_or_default()
            ))),
            None => Ok(()),
        }
    }
}

impl Drop for Hooks {
    fn drop(&mut self) {
        end_groups(&self.0);
        self.0.iter().for_each(|process| drop(process.reap()));
    }
}

fn start(hook: &Hook, site: &Site, log: &Path) -> kernel::Result<Process> {
    let name = hook.file_name();
    fs::write(site.dir.join(&name), &hook.script).doing("write the script")?;
    let (null, log) = (
        File::open("/dev/null").doing("open /dev/null")?,
        File::create(log).doing("make its log")?,
    );
    let state = format!("EventTypes.{}_STATE", hook.state.word().to_uppercase());
    let env = [site.env.clone(), vec![("SESSION_STATE".into(), state.into())]].concat();
    let fds = [(null.as_fd(), 0), (log.as_fd(), 1), (log.as_fd(), 2), site.mark.entry()];
    let argv = ["/bin/sh".into(), format!("./{name}").into()];
    Spawn { env: Some(&env), dir: Some(&site.dir), ..Spawn::new(&argv, &fds) }.start()
}

fn end_groups(leaders: &[Process]) {
    let signal = |signal: Signal| {
        leaders.iter().for_each(|leader| signal_group(leader.pid() as i32, signal as i32))
    };
    signal(Signal::SIGTERM);
    let deadline = Instant::now() + GRACE;
    while Instant::now() < deadline
        && leaders.iter().any(|leader| kernel::group_is_alive(leader.pid()))
    {
        std::thread::sleep(TICK);
    }
    signal(Signal::SIGKILL);
}

/// The end of a hook's output, as the rest of a sentence.
fn tail(log: &Path) -> Option<String> {
    let mut file = File::open(log).ok()?;
    file.seek(SeekFrom::Start(file.metadata().ok()?.len().saturating_sub(TAIL_BYTES))).ok()?;
    let mut bytes = Vec::new();
    file.take(TAIL_BYTES).read_to_end(&mut bytes).ok()?;
    let text = String::from_utf8_lossy(&bytes);
    (!text.trim().is_empty()).then(|| format!(": {}", text.trim()))
}
