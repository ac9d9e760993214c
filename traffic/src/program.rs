//! `core-flow`: the loop that runs one flow and writes what it measures.

use std::{
    fs::File,
    io::{self, Write},
    os::{
        fd::{AsFd, RawFd},
        unix::fs::MetadataExt,
    },
    process::ExitCode,
    time::{Duration, Instant},
};

use clap::Parser;
use kernel::{Context, Error, Process, Result, priority::ThreadPriority};
use nix::{errno::Errno, poll::ppoll};
use scenario::{FlowKind, FlowReport, FlowSample, FlowState};

use crate::{
    Job,
    bulk::Bulk,
    datagrams::Datagrams,
    meter::Meter,
    requests::Requests,
    store::write_report,
    traffic::{Next, Traffic},
};

/// The descriptor of the report's file. Samples go to standard output.
pub const REPORT_FD: RawFd = 3;
/// How often it writes its report, and looks whether its nodes and its files are still there.
const WATCH: Duration = Duration::from_millis(100);
/// The interval doubles after each run of this many samples, so a flow without end cannot fill the disk.
const SAMPLES_AT_ONE_INTERVAL: u64 = 100_000;

/// Send and measure one of a session's flows. Only the daemon starts this
#[derive(Parser)]
#[command(name = "core-flow", version)]
struct Arguments {
    /// What to do, as JSON
    job: String,
}

/// Runs `core-flow`.
pub fn main() -> ExitCode {
    let Arguments { job } = Arguments::parse();
    let job = serde_json::from_str(&job).map_err(io::Error::from).doing("read the job");
    match job.and_then(|job| run(&job)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("core-flow: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(job: &Job) -> Result<()> {
    kernel::limits::raise_open_files()?;
    let mut runner = Runner {
        job,
        samples: io::stdout().as_fd().try_clone_to_owned().doing("open the samples")?.into(),
        report: kernel::inherited(REPORT_FD)?.into(),
        meter: Meter::new(&job.flow),
        length: job.length.map_or(Duration::MAX, |length| length.duration()),
        interval: job.interval.duration(),
        sampled_at: Duration::ZERO,
        sample_count: 0,
        active: Duration::ZERO,
    };
    // In a user namespace it could not return to the host's network, so it makes the sender's its own.
    let entered = Process::open(job.sender.pid).and_then(|sender| sender.enter_network());
    let outcome = entered.and_then(|()| {
        let _priority = ThreadPriority::raised();
        match job.flow.kind {
            FlowKind::Tcp => runner.drive(&mut Bulk::open(job)?),
            FlowKind::Request => runner.drive(&mut Requests::open(job)?),
            FlowKind::Udp | FlowKind::Multicast | FlowKind::Ping => {
                runner.drive(&mut Datagrams::open(job)?)
            }
        }
    });
    match outcome {
        Ok(()) => runner.write_report(FlowState::Finished, None),
        Err(error) => runner.write_report(FlowState::Failed, Some(error.to_string())),
    }
}

struct Runner<'a> {
    job: &'a Job,
    samples: File,
    report: File,
    meter: Meter,
    length: Duration,
    interval: Duration,
    /// When the last sample was taken. Times count from the flow's start.
    sampled_at: Duration,
    sample_count: u64,
    /// The time over which its throughput counts.
    active: Duration,
}

impl Runner<'_> {
    fn drive(&mut self, traffic: &mut dyn Traffic) -> Result<()> {
        let origin = Instant::now();
        let outcome = self.keep_going(traffic, origin);
        let now = origin.elapsed();
        traffic.sample(now, true, &mut self.meter);
        self.active = now.min(self.length).saturating_sub(traffic.began());
        // A transfer that has ended early has a last interval that is short.
        if now < self.length && now - self.sampled_at > self.interval / 10 {
            self.write_sample(now, now)?;
        }
        outcome
    }

    fn keep_going(&mut self, traffic: &mut dyn Traffic, origin: Instant) -> Result<()> {
        let nodes = Vec::from_iter([&self.job.sender].into_iter().chain(&self.job.receivers));
        let processes =
            nodes.iter().map(|node| Process::open(node.pid)).collect::<Result<Vec<_>>>()?;
        let (mut sample_due, mut watch_due) = (self.interval, WATCH);
        loop {
            let now = origin.elapsed();
            let next = traffic.advance(now, &mut self.meter)?;
            if now >= sample_due && sample_due <= self.length {
                // After a stall, one sample covers all of it.
                while sample_due + self.interval <= now.min(self.length) {
                    sample_due += self.interval;
                }
                traffic.sample(now, false, &mut self.meter);
                self.write_sample(sample_due, now)?;
                sample_due += self.interval;
            }
            let Next::Wait(due) = next else { return Ok(()) };
            if now >= watch_due {
                watch_due = now + WATCH;
                if let Some(at) = processes.iter().position(Process::has_ended) {
                    return Err(Error::other(
                        "go on",
                        format!("node {} has ended", nodes[at].name),
                    ));
                }
                if self.samples.metadata().doing("look at the samples")?.nlink() == 0 {
                    return Ok(());
                }
                self.active = now.min(self.length).saturating_sub(traffic.began());
                self.write_report(FlowState::Running, None)?;
            }
            let wake =
                due.min(watch_due).min(if sample_due <= self.length { sample_due } else { due });
            match ppoll(
                &mut traffic.interests(),
                Some(wake.saturating_sub(origin.elapsed()).into()),
                None,
            ) {
                Ok(_) | Err(Errno::EINTR) => {}
                Err(errno) => return Err(errno).doing("wait for its sockets"),
            }
        }
    }

    /// Writes the sample that was `due`, and is taken `now`.
    fn write_sample(&mut self, due: Duration, now: Duration) -> Result<()> {
        let metrics = self.meter.take_sample(now - std::mem::replace(&mut self.sampled_at, now));
        let time = (self.job.start.duration() + due).as_micros() as f64 / 1e6;
        let line = serde_json::json!(FlowSample { time, metrics }).to_string() + "\n";
        self.sample_count += 1;
        if self.sample_count.is_multiple_of(SAMPLES_AT_ONE_INTERVAL) {
            self.interval *= 2;
        }
        self.samples.write_all(line.as_bytes()).doing("write a sample")
    }

    fn write_report(&self, state: FlowState, error: Option<String>) -> Result<()> {
        let (metrics, percentiles) = self.meter.totals(self.active);
        let report =
            FlowReport { state, error, started: Some(self.job.start), metrics, percentiles };
        write_report(&self.report, &report).doing("write the report")
    }
}
