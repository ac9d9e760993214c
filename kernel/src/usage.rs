//! How much CPU time the machine and a PID namespace have used.

use std::{fs, path::Path};

use nix::unistd::{SysconfVar, sysconf};

use crate::{Context, Process, Result};

fn seconds(ticks: u64) -> f64 {
    ticks as f64 / sysconf(SysconfVar::CLK_TCK).ok().flatten().unwrap_or(100) as f64
}

/// The seconds for which the machine's CPUs have not been idle since it started, and the seconds in all.
pub fn machine_cpu() -> Result<(f64, f64)> {
    let text = fs::read_to_string("/proc/stat").doing("read /proc/stat")?;
    // The first line has user, nice, system, idle, iowait, irq, softirq and steal.
    let ticks = Vec::from_iter(text.split_whitespace().skip(1).take(8).flat_map(str::parse::<u64>));
    let (all, idle): (u64, u64) = (ticks.iter().sum(), ticks.iter().skip(3).take(2).sum());
    Ok((seconds(all - idle), seconds(all)))
}

/// The ticks of a process, and of those of its children that it has waited for.
fn ticks_of(process: &Path) -> Option<u64> {
    let stat = fs::read(process.join("stat")).ok()?;
    let after_name = &stat[stat.iter().rposition(|&byte| byte == b')')? + 1..];
    let fields = str::from_utf8(after_name).ok()?.split_whitespace();
    Some(fields.skip(11).take(4).flat_map(str::parse::<u64>).sum())
}

impl Process {
    /// The CPU time of the processes, living and ended, in the PID namespace whose first process this is.
    /// It must have a /proc of its own.
    pub fn namespace_cpu_seconds(&self) -> Result<f64> {
        let entries =
            fs::read_dir(format!("/proc/{}/root/proc", self.pid())).doing("list its processes")?;
        let processes = entries
            .flatten()
            .filter(|entry| entry.file_name().as_encoded_bytes()[0].is_ascii_digit());
        Ok(seconds(processes.filter_map(|entry| ticks_of(&entry.path())).sum()))
    }
}
