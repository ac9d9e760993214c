//! `wrap`: one program behind one link to the host.

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
    process::{Command, ExitCode},
    sync::{Arc, OnceLock},
    thread::JoinHandle,
    time::Instant,
};

use anyhow::{Context, Result, bail};
use api::LogFormat;
use formats::{FileCache, Search};
use kernel::{Process, access};
use nix::{libc::SI_KERNEL, sys::signal::Signal};
use runtime::{PacketLog, Wrapper};
use scenario::{
    Addressing, Link, LinkOptions, Network, Node, Problem, Scenario, SysctlScope, TraceFile,
    schedule::PacketTraces,
};
use signal_hook::iterator::{SignalsInfo, exfiltrator::WithRawSiginfo};

use crate::{
    Usage,
    arguments::{Target, Wrap},
    output::note,
    packet_log::LogFile,
    run::{cannot_run, exit_code},
};

pub(crate) fn wrap(target: &Target, options: &Wrap) -> Result<ExitCode> {
    target.no_daemon("wrap")?;
    let user = access::invoking_user();
    let (network, traces) = access::with_files_of(user, || load(options))??;
    if !nix::unistd::geteuid().is_root() {
        bail!(
            "`wrap` makes a device on the host, which needs root; under sudo, the command still runs as you"
        );
    }
    let create = |path: &Option<PathBuf>| {
        path.as_deref().map(|path| LogFile::create(Some(path))).transpose()
    };
    let files =
        access::with_files_of(user, || [&options.uplink_log, &options.downlink_log].map(create))?;
    let files = files.into_iter().collect::<Result<Vec<_>>>()?;
    let mut command = command(&options.command, user)?;
    let mut signals = SignalsInfo::<WithRawSiginfo>::new(crate::stopping_signals())?;
    let end = Arc::new(OnceLock::new());
    let inside = |wrapper: &Wrapper| {
        let format = options.log_format.unwrap_or(LogFormat::MmLink);
        let mut writers = Vec::new();
        for (side, file) in files.into_iter().enumerate() {
            if let Some(file) = file {
                writers.push(write_log(wrapper.log(side, format)?, file, end.clone()));
            }
        }
        anyhow::Ok((writers, command.env("FERROCORE_HOST", wrapper.host.to_string()).spawn()))
    };
    let (wrapper, started) =
        Wrapper::start(&network, &traces, |why| note!("warning: {why}"), inside)?;
    let (writers, child) = started?;
    let mut child = match child {
        Ok(child) => child,
        Err(error) => return Ok(cannot_run(&options.command[0], error)),
    };
    let process = Process::open(child.id())?;
    std::thread::spawn(move || {
        // What a terminal sends reaches the command by itself.
        for info in signals.forever().filter(|info| info.si_code != SI_KERNEL) {
            let _ = process.signal(Signal::try_from(info.si_signo).unwrap_or(Signal::SIGTERM));
        }
    });
    let status = child.wait().context("cannot wait for the command")?;
    let lateness = wrapper.finish()?;
    end.get_or_init(Instant::now);
    for writer in writers {
        writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
    }
    if !options.quiet && lateness.frames > 0 {
        note!("{lateness}");
    }
    Ok(exit_code(status))
}

/// The link as a network of two nodes, so that it keeps the rules of any other, and its packet traces.
fn load(options: &Wrap) -> Result<(Network, PacketTraces)> {
    let mut scenario =
        Scenario { seed: options.seed, addressing: Addressing::Manual, ..Scenario::default() };
    if let Some((name, _)) =
        options.sysctl.iter().find(|(name, _)| SysctlScope::of(name) == SysctlScope::Ipc)
    {
        return Err(Usage(format!(
            "{name} is not a setting of the network, which is all that `wrap` gives the command"
        ))
        .into());
    }
    let program = Node { sysctl: options.sysctl.iter().cloned().collect(), ..Node::default() };
    scenario.nodes.extend([("program".into(), program), ("host".into(), Node::default())]);
    let mut link = Link::between("program", "host");
    link.ends[0].interface = Some(Wrapper::DEVICE.into());
    link.set_options(options.options.get());
    for (side, file) in [&options.uplink_trace, &options.downlink_trace].into_iter().enumerate() {
        let packet_trace = file.clone().map(|file| TraceFile(Some(file)));
        let set = LinkOptions { packet_trace, ..LinkOptions::default() };
        link.change(&set, Some(side), &scenario.link_defaults());
    }
    scenario.links.push(link);
    let refuse = |problems: &[Problem]| {
        let errors = problems.iter().filter(|problem| problem.is_error());
        Usage(errors.map(describe).collect::<Vec<_>>().join("\n"))
    };
    let network = Network::resolve(scenario).map_err(|problems| refuse(&problems))?;
    let (schedule, problems) = FileCache::default().load(&network, &Search::default(), false);
    if !problems.is_empty() {
        return Err(refuse(&problems).into());
    }
    for warning in network.warnings() {
        note!("warning: {}", describe(warning));
    }
    Ok((network, schedule.packet_traces))
}

/// A problem without its place in a scenario, which the user has not written.
fn describe(problem: &Problem) -> String {
    if problem.hint.contains("scenario") {
        problem.message.clone()
    } else {
        format!("{}; {}", problem.message, problem.hint)
    }
}

/// The command, to be run as `user`. Another `corectl wrap` needs root as much as this one, so it keeps that, and
/// gives it up for its own command.
fn command(words: &[OsString], user: u32) -> Result<Command> {
    let is_wrapper = Path::new(&words[0]).ends_with("corectl")
        && words.get(1).is_some_and(|word| word == "wrap");
    let mut command = Command::new(if is_wrapper {
        std::env::current_exe()?.as_os_str().into()
    } else {
        words[0].clone()
    });
    command.args(&words[1..]);
    if user != 0 && !is_wrapper {
        access::run_as(&mut command, user)?;
    }
    Ok(command)
}

/// Copies `log` to `file` on a thread, until it has all that happened before `end`.
fn write_log(
    mut log: PacketLog,
    mut file: LogFile,
    end: Arc<OnceLock<Instant>>,
) -> JoinHandle<Result<()>> {
    std::thread::spawn(move || {
        while let Some(lines) = log.next_chunk()
            && file.write(&lines)?
        {
            if let Some(end) = end.get() {
                log.end_at(*end);
            }
        }
        Ok(())
    })
}
