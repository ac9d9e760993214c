//! The machines that a sweep runs on, and whether each has room for another run.

use std::{
    fs::File,
    io::{BufRead, BufReader},
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

use anyhow::{Context, Result, anyhow};
use api::{About, Member};
use serde::Deserialize;

use super::preparing::Prepared;
use crate::{
    arguments::{Sweep, Target},
    client::Client,
    recording::cpu_use,
};

const RUNS_PER_CPU: usize = 4;
/// Another run starts only while less than this of the CPU time is used.
const MOST_CPU: f64 = 0.75;
/// The time over which that is measured.
const GLANCE: Duration = Duration::from_millis(250);

pub(super) struct Machine {
    pub daemon: Client,
    /// Its name in a cluster.
    pub member: Option<String>,
    /// The most runs that it may have at once. It is 0 once the machine has stopped answering.
    pub limit: usize,
    last_reading: Option<(Instant, About)>,
}

impl Machine {
    fn new(daemon: Client, member: Option<String>, most: Option<usize>) -> Result<Self> {
        let about: About = daemon.at("daemon").get()?;
        Ok(Self {
            daemon,
            member,
            limit: most.unwrap_or(RUNS_PER_CPU * about.cpus.max(1)),
            last_reading: None,
        })
    }

    /// Whether it has had CPU time to spare for a moment, since this last said so.
    pub(super) fn has_spare_cpu(&mut self) -> bool {
        if self.last_reading.as_ref().is_some_and(|(then, _)| then.elapsed() < GLANCE) {
            return false;
        }
        let Ok(about) = self.daemon.at("daemon").get() else { return false };
        let has_spare =
            self.last_reading.take().is_some_and(|(_, before)| cpu_use(&before, &about) < MOST_CPU);
        self.last_reading = (!has_spare).then(|| (Instant::now(), about));
        has_spare
    }
}

/// A daemon for this process alone. It removes its sessions and ends when this process does, however that ends.
struct PrivateDaemon(Child);

impl PrivateDaemon {
    fn start(config: Option<&Path>, log: &Path) -> Result<(Self, Client)> {
        #[derive(Deserialize)]
        struct Announcement {
            socket: PathBuf,
        }
        let mut command = Command::new(std::env::current_exe()?);
        command
            .arg("private-daemon")
            .args(config.iter().flat_map(|file| ["--config".as_ref(), *file]));
        // In a group of its own, it does not get the terminal's Ctrl-C.
        command.process_group(0).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut daemon =
            Self(command.stderr(File::create(log)?).spawn().context("cannot start a daemon")?);
        let line =
            daemon.0.stdout.take().and_then(|output| BufReader::new(output).lines().next()?.ok());
        let announced = line.and_then(|line| serde_json::from_str::<Announcement>(&line).ok());
        let announced =
            announced.ok_or_else(|| anyhow!("cannot start a daemon{}", host::log_tail(log)))?;
        Ok((daemon, Client::connect(&announced.socket)?))
    }
}

impl Drop for PrivateDaemon {
    fn drop(&mut self) {
        // This closes its input, which is its signal to end.
        let _ = self.0.wait();
    }
}

pub(super) struct Machines {
    pub all: Vec<Machine>,
    _private: Option<PrivateDaemon>,
}

impl Machines {
    pub(super) fn find(target: &Target, options: &Sweep, prepared: &Prepared) -> Result<Self> {
        let most =
            if prepared.needs_whole_machine { Some(1) } else { options.jobs.map(usize::from) };
        if prepared.needs_whole_machine && options.jobs.is_some_and(|jobs| jobs.get() > 1) {
            crate::output::note!(
                "warning: the scenario uses the host's interfaces, ports or files, so each run has a machine to itself"
            );
        }
        if !options.cluster {
            let (private, daemon) = PrivateDaemon::start(
                options.config.as_deref(),
                &prepared.folder.join("daemon.log"),
            )?;
            return Ok(Self {
                all: vec![Machine::new(daemon, None, most)?],
                _private: Some(private),
            });
        }
        let daemon = target.daemon()?;
        let members: Vec<Member> = daemon.at("members").get()?;
        let working = members.into_iter().filter(|member| member.capacity > 0);
        let mut all = working
            .map(|own| Machine::new(daemon.on_member(&own.name), Some(own.name), most))
            .collect::<Result<Vec<_>>>()?;
        if all.is_empty() {
            all.push(Machine::new(daemon, None, most)?);
        }
        Ok(Self { all, _private: None })
    }
}
