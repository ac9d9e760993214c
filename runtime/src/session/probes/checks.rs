//! Commands in nodes, and the scenario's checks.

use std::{
    fs::File,
    net::IpAddr,
    os::fd::AsFd,
    time::{Duration, Instant},
};

use api::{CheckOutcome, CheckResult, ExecRequest, ExecResult, PingRequest, PingResult};
use kernel::{Context, parallel};
use scenario::{Check, Family, Probability, Time};

use crate::{Error, Result, Session, session::flows};

const RETRY_PAUSE: Duration = Duration::from_millis(200);
const COMMAND_TIMEOUT: Time = Time::from_secs(60);

impl Session {
    /// Runs a command in the node `name`, and collects its output.
    pub fn exec(&self, name: &str, request: &ExecRequest) -> Result<ExecResult> {
        let _call = self.admit_call()?;
        self.run_command(name, request)
    }

    fn run_command(&self, name: &str, request: &ExecRequest) -> Result<ExecResult> {
        if request.command.is_empty() {
            return Err(Error::InvalidArgument("the command is empty".into()));
        }
        let snapshot = self.snapshot();
        let channel = snapshot.answering_channel(snapshot.node(name)?)?;
        let argv: Vec<_> = request.command.iter().map(Into::into).collect();
        let ran =
            vcmd::capture(&channel, &argv, request.timeout.unwrap_or(COMMAND_TIMEOUT).duration())?;
        Ok(ExecResult {
            status: ran.status.map(vcmd::exit_code),
            stdout: String::from_utf8_lossy(&ran.stdout).into(),
            stderr: String::from_utf8_lossy(&ran.stderr).into(),
            truncated: ran.truncated,
        })
    }

    /// Starts a command in the node `name` with no input or output, and leaves it running. Says whether the
    /// node could start it.
    pub fn spawn_command(&self, name: &str, command: &[String]) -> Result<bool> {
        let snapshot = self.snapshot();
        let channel = snapshot.answering_channel(snapshot.node(name)?)?;
        let null =
            File::options().read(true).write(true).open("/dev/null").doing("open /dev/null")?;
        let argv: Vec<_> = command.iter().map(Into::into).collect();
        Ok(vcmd::Remote::start(&channel, &argv, [null.as_fd(); 3])?
            .pid(&self.shared.hurry)?
            .is_some())
    }

    /// Runs the scenario's checks, in order.
    pub fn run_checks(&self) -> Result<Vec<CheckResult>> {
        let _call = self.admit_call()?;
        self.snapshot().network().scenario().checks.iter().map(|check| self.check(check)).collect()
    }

    /// Runs one check, for as long as it allows. One on a flow first waits for that to end.
    pub fn check(&self, check: &Check) -> Result<CheckResult> {
        check.flow.iter().try_for_each(|name| self.await_flow(name))?;
        self.check_now(check)
    }

    /// The same, but a flow is judged by what it has measured so far.
    pub(in crate::session) fn check_now(&self, check: &Check) -> Result<CheckResult> {
        let began = Instant::now();
        loop {
            let verdict = self.check_once(check)?;
            if verdict.is_ok() || check.within.is_none_or(|time| began.elapsed() >= time.duration())
            {
                return Ok(CheckResult::of(check.title(), verdict, began.elapsed()));
            }
            std::thread::sleep(RETRY_PAUSE);
        }
    }

    fn check_once(&self, check: &Check) -> Result<CheckOutcome> {
        let timeout = check.timeout;
        if let Some(name) = &check.flow {
            Ok(flows::judge(check, &self.snapshot().flow_report(name)?))
        } else if let Some([from, to]) = check.ping.as_deref() {
            // Silence proves nothing until an answer could have come.
            let least = 2 * super::ping::longest_round_trip(self.snapshot().network())
                + Duration::from_millis(50);
            let least = Time::from(least);
            let timeout = timeout.map(|timeout| {
                if check.reachable == Some(false) { timeout.max(least) } else { timeout }
            });
            let count = check.count.or(Some(if check.loss.is_some() { 100 } else { 5 }));
            let ping = |&family: &Option<Family>| {
                let from = Some(from.clone());
                let to = Some(to.clone());
                Ok(self
                    .ping_pairs(&PingRequest { from, to, family, count, timeout })?
                    .swap_remove(0))
            };
            // A node is out of reach only if it is so in both families.
            let is_both = check.reachable == Some(false)
                && check.family.is_none()
                && to.parse::<IpAddr>().is_err();
            let families = if is_both { vec![None, Some(Family::V6)] } else { vec![check.family] };
            let results =
                parallel::map(&families, 2, ping).into_iter().collect::<Result<Vec<_>>>()?;
            Ok(judge_ping(
                check,
                results.iter().find(|result| result.received > 0).unwrap_or(&results[0]),
            ))
        } else {
            let node = check.node.clone().unwrap_or_default();
            let run = check.run.clone().unwrap_or_default();
            let request =
                ExecRequest { command: vec!["/bin/sh".into(), "-c".into(), run], timeout };
            Ok(judge_command(check, &self.run_command(&node, &request)?))
        }
    }
}

fn judge_ping(check: &Check, result: &PingResult) -> CheckOutcome {
    let answered = format!("{} of {} answered", result.received, result.sent);
    let Some(rtt) = result.rtt_ms else {
        let seen = result.error.clone().unwrap_or(answered);
        // Having no address to ping proves nothing about the network.
        return if check.reachable == Some(false) && result.address.is_some() {
            Ok(seen)
        } else {
            Err(seen)
        };
    };
    let seen = format!("{answered}, round trip {:.2} ms", rtt.median);
    let median = Time::from(Duration::from_secs_f64(rtt.median / 1000.0));
    let lost = Probability::of((result.sent - result.received).into(), result.sent.into());
    let faults = [
        result
            .address
            .filter(|_| check.reachable == Some(false))
            .map(|ip| format!("it should be unreachable, and {ip} answers")),
        check
            .rtt
            .and_then(|bounds| bounds.missed_by(median, |bound| bound.to_string()))
            .map(|miss| format!("the round trip is {miss}")),
        check
            .loss
            .and_then(|bounds| bounds.missed_by(lost, |bound| bound.to_string()))
            .map(|miss| format!("the loss is {miss}")),
    ];
    match faults.into_iter().flatten().collect::<Vec<String>>().join(" and ") {
        faults if faults.is_empty() => Ok(seen),
        faults => Err(format!("{seen}: {faults}")),
    }
}

fn judge_command(check: &Check, result: &ExecResult) -> CheckOutcome {
    let last_line = |text: &str| text.trim().lines().last().map(|line| format!(": {line:.300}"));
    let said = last_line(&result.stderr).or_else(|| last_line(&result.stdout)).unwrap_or_default();
    match (result.status, &check.output) {
        (None, _) => {
            Err(format!("still running after {}", check.timeout.unwrap_or(COMMAND_TIMEOUT)))
        }
        (Some(0), Some(wanted)) if !result.stdout.contains(wanted) => {
            Err(format!("did not print {wanted:?} on standard output{said}"))
        }
        (Some(0), Some(wanted)) => Ok(format!("printed {wanted:?}")),
        (Some(0), None) => Ok("exit status 0".into()),
        (Some(status), _) => Err(format!("exit status {status}{said}")),
    }
}
