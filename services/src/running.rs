//! Starting, validating and stopping the services of one node.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    os::fd::AsFd,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use indexmap::IndexMap;
use kernel::Cancel;
use scenario::{Time, Validation};
use serde::{Deserialize, Serialize};
use vcmd::{Remote, RunAs};

use crate::{
    Entry, Error, Rendered,
    launched::{Launched, Outcome},
    private::Private,
};

/// The longest pause between two tries of a validate command.
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
/// How long commands that nothing validates are watched, which is enough to catch a mistyped one.
const GLANCE: Duration = Duration::from_millis(100);

/// Ends the process groups in its arguments: gently, and after five seconds by force.
const END_GROUPS: &str = r#"for g; do kill -TERM -$g 2>/dev/null; done
for g; do n=0; while kill -0 -$g 2>/dev/null && [ $((n += 1)) -lt 250 ]; do sleep 0.02; done; kill -KILL -$g 2>/dev/null; done; true"#;

/// Adds to its arguments each other process that writes to the same log.
const FIND_WRITERS: &str = r#"for p in /proc/[0-9]*; do [ $p != /proc/$$ ] && [ $p/fd/2 -ef /proc/$$/fd/2 ] && set -- "$@" ${p#/proc/}; done"#;

/// What the caller of a long operation provides.
#[derive(Clone, Copy)]
pub struct Control<'a> {
    /// Abandons the operation.
    pub interrupt: &'a Cancel,
    /// Told each line that a startup command prints after `warning: `.
    pub warn: &'a (dyn Fn(String) + Sync),
    /// Told the process group of each startup command, for [`NodeServices::abort`].
    pub launched: &'a dyn Fn(i32),
}

/// A service that has been started.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Started {
    validate: Vec<String>,
    shutdown: Vec<String>,
    timeout: Time,
    /// The process groups of its startup commands, in the node.
    groups: Vec<i32>,
}

/// What another process needs to take over a node's services.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Handover {
    places: Vec<(PathBuf, PathBuf)>,
    started: IndexMap<String, Started>,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    waiting: BTreeSet<String>,
}

/// The services of one running node.
#[derive(Debug)]
pub struct NodeServices {
    node: String,
    channel: PathBuf,
    folder: PathBuf,
    private: Private,
    hurry: Cancel,
    /// In the order in which they started.
    started: IndexMap<String, Started>,
    /// Those that were stopped only because a service that they depend on was, and return with it.
    pub waiting: BTreeSet<String>,
}

impl NodeServices {
    /// For the node `name`, with its `channel` and working `folder`. `hurry` ends each wait for the node's
    /// first process.
    pub fn new(name: &str, channel: &Path, folder: &Path, hurry: Cancel) -> Self {
        let private = Private::new(channel, folder);
        Self {
            hurry,
            node: name.into(),
            channel: channel.into(),
            folder: folder.into(),
            private,
            started: IndexMap::new(),
            waiting: BTreeSet::new(),
        }
    }

    /// What has been done so far, if anything has.
    pub fn handover(&self) -> Option<Handover> {
        let is_used = !self.started.is_empty()
            || !self.waiting.is_empty()
            || self.private.places != Private::new(&self.channel, &self.folder).places;
        is_used.then(|| Handover {
            places: self.private.places.clone(),
            started: self.started.clone(),
            waiting: self.waiting.clone(),
        })
    }

    /// Goes on from where another process left the node.
    pub fn take_over(&mut self, Handover { places, started, waiting }: Handover) {
        self.private.places = places;
        self.started = started;
        self.waiting = waiting;
    }

    /// The names of those that have been started and not stopped, in the order of their starting.
    pub fn started(&self) -> Vec<String> {
        self.started.keys().cloned().collect()
    }

    /// Makes the private directories of the services `names` among `all`, and writes their files and
    /// those that they add to.
    pub fn install(&mut self, all: &[Rendered], names: &[&str]) -> Result<(), Error> {
        let services: Vec<&Rendered> =
            all.iter().filter(|service| names.contains(&service.name.as_str())).collect();
        let mut directories: Vec<_> = services
            .iter()
            .flat_map(|&service| {
                service.directories.iter().map(move |path| (path, &Entry::Folder, service))
            })
            .collect();
        // An outer directory would hide an inner one.
        directories.sort_by_key(|(path, ..)| *path);
        let mut files: Vec<_> = all
            .iter()
            .flat_map(|service| service.files.iter().map(move |file| (file, service)))
            .collect();
        files.retain(|(file, owner)| {
            services
                .iter()
                .any(|service| service.name == owner.name || service.adds_to.contains(&file.path))
        });
        files.sort_by_key(|(file, _)| !file.is_shadow);
        for (path, entry, service) in directories
            .into_iter()
            .chain(files.into_iter().map(|(file, service)| (&file.path, &file.entry, service)))
        {
            self.private
                .put(path, entry, &self.hurry)
                .map_err(|error| Error::new(&self.node, &service.name, error))?;
        }
        Ok(())
    }

    /// Gives the node `entry` at `path`, in its own folder and never on the host.
    pub fn put(&mut self, path: &Path, entry: &Entry) -> kernel::Result<()> {
        self.private.put(path, entry, &self.hurry)
    }

    /// What the node calls the file `own` of its folder.
    pub fn path_in_node(&self, own: &Path) -> PathBuf {
        self.private.path_in_node(own)
    }

    fn log(&self, service: &str) -> PathBuf {
        self.folder.join(format!("service.{service}.log"))
    }

    fn launch(&self, log: &Path, command: &str, arguments: &[String]) -> Outcome<Launched> {
        let launch = || -> Result<_, Box<dyn std::error::Error>> {
            let null = File::open("/dev/null")?;
            let output = File::options().create(true).append(true).open(log)?;
            let offset = fs::metadata(log)?.len();
            let argv: Vec<_> = ["/bin/sh", "-c", command, "sh"]
                .into_iter()
                .chain(arguments.iter().map(String::as_str))
                .map(Into::into)
                .collect();
            let remote = Remote::start_as(
                RunAs::Root,
                &self.channel,
                &argv,
                [null.as_fd(), output.as_fd(), output.as_fd()],
            )?;
            let command = format!("{:.200}", command.trim().replace('\n', "; "));
            Ok(Launched {
                group: remote.pid(&self.hurry)?,
                command,
                remote,
                log: log.into(),
                offset,
            })
        };
        launch().map_err(|error| format!("`{command}`: {error}"))
    }

    /// Runs a service's startup commands, and waits until it is known to work. If it does not, what
    /// they left running is ended.
    pub fn start(&mut self, service: &Rendered, control: Control) -> Result<(), Error> {
        self.waiting.remove(&service.name);
        let mut launched = Vec::new();
        let outcome = self.bring_up(service, &mut launched, control);
        let groups: Vec<i32> = launched.iter().filter_map(|command| command.group).collect();
        if let Err(cause) = outcome {
            let cause = match self.end_groups(&service.name, &groups, control.interrupt) {
                Err(also) if !control.interrupt.is_set() => {
                    format!("{cause}; its processes may still run: {also}")
                }
                _ => cause,
            };
            return Err(Error::new(&self.node, &service.name, cause));
        }
        if service.validation == Validation::NonBlocking && service.validate.is_empty() {
            let deadline = Instant::now() + GLANCE;
            for command in &launched {
                if let Ok(Some(status)) = command.wait(deadline, control.interrupt)
                    && let Err(cause) = command.judge(status)
                {
                    (control.warn)(Error::new(&self.node, &service.name, cause).to_string());
                }
            }
        }
        let output = launched.first().map(Launched::output).unwrap_or_default();
        for line in output.lines().filter_map(|line| line.strip_prefix("warning: ")) {
            (control.warn)(line.into());
        }
        let validate = service.validate.clone();
        let shutdown = service.shutdown.clone();
        self.started.insert(
            service.name.clone(),
            Started { validate, shutdown, timeout: service.timeout, groups },
        );
        Ok(())
    }

    fn bring_up(
        &self,
        service: &Rendered,
        launched: &mut Vec<Launched>,
        control: Control,
    ) -> Outcome {
        let timeout = service.timeout.duration();
        let interrupt = control.interrupt;
        for command in &service.startup {
            launched.push(self.launch(&self.log(&service.name), command, &[])?);
            launched
                .last()
                .and_then(|command| command.group)
                .into_iter()
                .for_each(control.launched);
            if let (Some(command), Validation::Blocking) = (launched.last(), service.validation) {
                command.finish(timeout, interrupt)?;
            }
        }
        let deadline = Instant::now() + timeout;
        let mut pause = Duration::from_millis(5);
        let mut unfinished: Vec<&Launched> = launched.iter().collect();
        loop {
            let verdict = match service.validation {
                Validation::Blocking => return Ok(()),
                Validation::NonBlocking => {
                    self.run_validation(&service.name, &service.validate, timeout, interrupt)
                }
                Validation::Timer => Err(String::new()),
            };
            let Err(why) = verdict else { return Ok(()) };
            // A startup command that has failed says more than a validate command that keeps failing.
            for command in std::mem::take(&mut unfinished) {
                match command.wait(Instant::now(), interrupt)? {
                    Some(status) => command.judge(status)?,
                    None => unfinished.push(command),
                }
            }
            if Instant::now() >= deadline || interrupt.is_set() {
                let said = launched.first().map(Launched::quote).unwrap_or_default();
                let said = if said.is_empty() { said } else { format!("; its log says{said}") };
                return if why.is_empty() {
                    Ok(())
                } else {
                    Err(format!("it was not ready after {timeout:?}: {why}{said}"))
                };
            }
            std::thread::sleep(pause.min(deadline.saturating_duration_since(Instant::now())));
            pause = (pause * 3 / 2).min(LONGEST_PAUSE);
        }
    }

    /// Its output is kept apart from the service's own, and only for the last try.
    fn run_validation(
        &self,
        service: &str,
        commands: &[String],
        timeout: Duration,
        interrupt: &Cancel,
    ) -> Outcome {
        let log = self.log(&format!("{service}.validate"));
        let _ = fs::remove_file(&log);
        commands
            .iter()
            .try_for_each(|command| self.launch(&log, command, &[])?.finish(timeout, interrupt))
    }

    /// Ends what is left of a start that another process did not finish. It knew of `groups`, and may have
    /// launched one more.
    pub fn abort(&self, service: &str, groups: &[i32]) -> Outcome {
        let script = format!("{FIND_WRITERS}\n{END_GROUPS}");
        let groups = Vec::from_iter(groups.iter().map(i32::to_string));
        self.launch(&self.log(service), &script, &groups)?
            .finish(Duration::from_secs(60), &self.hurry)
    }

    fn end_groups(&self, service: &str, groups: &[i32], interrupt: &Cancel) -> Outcome {
        let groups: Vec<String> = groups.iter().map(i32::to_string).collect();
        if groups.is_empty() {
            Ok(())
        } else {
            self.launch(&self.log(service), END_GROUPS, &groups)?
                .finish(Duration::from_secs(60), interrupt)
        }
    }

    /// Runs a started service's validate commands, once.
    pub fn validate(&self, name: &str, interrupt: &Cancel) -> Result<(), Error> {
        let service = self.started.get(name).ok_or("it is not running".into());
        let outcome = service.and_then(|service| {
            self.run_validation(name, &service.validate, service.timeout.duration(), interrupt)
        });
        outcome.map_err(|cause| Error::new(&self.node, name, cause))
    }

    /// Counts a service as stopped, without running anything.
    pub fn forget(&mut self, name: &str) {
        self.started.shift_remove(name);
    }

    /// Runs a service's shutdown commands, if it has been started. Unless the whole node is about to
    /// end, it then ends what the startup commands left running. It is stopped even if a command fails.
    pub fn stop(
        &mut self,
        name: &str,
        node_is_ending: bool,
        interrupt: &Cancel,
    ) -> Result<(), Error> {
        let Some(Started { shutdown, timeout, groups, .. }) = self.started.shift_remove(name)
        else {
            return Ok(());
        };
        let run = |command: &String| {
            self.launch(&self.log(name), command, &[])?.finish(timeout.duration(), interrupt)
        };
        let mut outcomes: Vec<Outcome> = shutdown.iter().map(run).collect();
        outcomes.push(if node_is_ending {
            Ok(())
        } else {
            self.end_groups(name, &groups, interrupt)
        });
        outcomes
            .into_iter()
            .collect::<Outcome>()
            .map_err(|cause| Error::new(&self.node, name, cause))
    }
}
