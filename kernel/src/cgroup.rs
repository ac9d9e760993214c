//! Control groups, of version 1 or 2, where systems mount them.

use std::{
    fs,
    io::ErrorKind,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use crate::{Context, Error, Process, Result};

const MOUNT: &str = "/sys/fs/cgroup";
/// The time, in microseconds, over which a share of the CPU is counted.
const PERIOD: u64 = 100_000;

/// Something that can be limited.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Controller {
    /// In millionths of a core.
    Cpu,
    /// In bytes.
    Memory,
    /// In processes and threads.
    Pids,
}

fn is_unified() -> bool {
    Path::new(MOUNT).join("cgroup.controllers").exists()
}

fn write(group: &Path, file: &str, value: &str) -> Result<()> {
    // Without `create`, so that a missing file is told from a refusal.
    let path = group.join(file);
    let file = fs::File::options().write(true).open(&path);
    file.and_then(|mut file| std::io::Write::write_all(&mut file, value.as_bytes()))
        .doing(format_args!("write {value} to {}", path.display()))
}

impl Controller {
    /// The kernel's name for it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Cpu => "cpu",
            Self::Memory => "memory",
            Self::Pids => "pids",
        }
    }

    /// The group under which to make others. In version 1 that is our own, so that its limits hold for
    /// them too. In version 2 a group with processes can have no limited children, so it is the top.
    pub fn base(self) -> Result<PathBuf> {
        let name = self.name();
        let top = Path::new(MOUNT);
        let missing = || {
            Error::other(
                format!("use the {name} controller"),
                format!("it is not mounted under {MOUNT}"),
            )
        };
        if is_unified() {
            // Only the real top may have both processes and limited children, and only it has no type.
            let is_occupied = fs::read(top.join("cgroup.procs")).is_ok_and(|pids| !pids.is_empty());
            if is_occupied && top.join("cgroup.type").exists() {
                let why = format!(
                    "this container has processes in its top group, {MOUNT}; move them to a group under it"
                );
                return Err(Error::other(format!("use the {name} controller"), why));
            }
            let offered = fs::read_to_string(top.join("cgroup.controllers")).unwrap_or_default();
            return offered
                .split_whitespace()
                .any(|own| own == name)
                .then(|| top.into())
                .ok_or_else(missing);
        }
        let groups = fs::read_to_string("/proc/self/cgroup").doing("read /proc/self/cgroup")?;
        let own = groups.lines().filter_map(|line| line.split_once(':')?.1.split_once(":/"));
        let own = own.filter(|(names, _)| names.split(',').any(|own| own == name));
        // A container may have its own group mounted as the top.
        let mut places = own.flat_map(|(_, path)| [top.join(name).join(path), top.join(name)]);
        places.find(|place| place.join("cgroup.procs").exists()).ok_or_else(missing)
    }

    /// Makes `group`, unless it exists, so that this controller can limit it.
    pub fn make(self, group: &Path) -> Result<()> {
        if let Some(parent) = group.parent().filter(|_| is_unified()) {
            write(parent, "cgroup.subtree_control", &format!("+{}", self.name()))?;
        }
        match fs::create_dir(group) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(()),
            other => other.doing(format_args!("make the control group {}", group.display())),
        }
    }

    /// How much `group` uses now, unless this is the CPU's controller.
    pub fn usage(self, group: &Path) -> Option<u64> {
        let file = match (self, is_unified()) {
            (Self::Cpu, _) => return None,
            (Self::Memory, true) => "memory.current",
            (Self::Memory, false) => "memory.usage_in_bytes",
            (Self::Pids, _) => "pids.current",
        };
        fs::read_to_string(group.join(file)).ok()?.trim().parse().ok()
    }

    /// Sets the limit of `group`, or with `None` lifts it.
    pub fn limit(self, group: &Path, most: Option<u64>) -> Result<()> {
        let most =
            most.map(|most| if self == Self::Cpu { most * PERIOD / 1_000_000 } else { most });
        let value = |unlimited: &str| most.map_or(unlimited.into(), |most| most.to_string());
        match (self, is_unified()) {
            (Self::Cpu, true) => write(group, "cpu.max", &format!("{} {PERIOD}", value("max"))),
            (Self::Cpu, false) => write(group, "cpu.cfs_period_us", &PERIOD.to_string())
                .and_then(|()| write(group, "cpu.cfs_quota_us", &value("-1"))),
            (Self::Memory, true) => {
                // Swap would let a group past its limit. A kernel without swap has no such file.
                let _ = write(group, "memory.swap.max", most.map_or("max", |_| "0"));
                write(group, "memory.max", &value("max"))
            }
            (Self::Memory, false) => write(group, "memory.swappiness", most.map_or("60", |_| "0"))
                .and_then(|()| write(group, "memory.limit_in_bytes", &value("-1"))),
            (Self::Pids, _) => write(group, "pids.max", &value("max")),
        }
    }
}

/// Moves `process` into `group`, unless it has ended.
pub fn join(group: &Path, process: &Process) -> Result<()> {
    write(group, "cgroup.procs", &process.pid().to_string())
        .or_else(|error| if process.has_ended() { Ok(()) } else { Err(error) })
}

/// The ids of the threads in `group`.
pub fn threads(group: &Path) -> Vec<u32> {
    ids_in(&group.join(if is_unified() { "cgroup.threads" } else { "tasks" }))
}

/// The ids of the processes in `group`.
pub fn processes(group: &Path) -> Vec<u32> {
    ids_in(&group.join("cgroup.procs"))
}

fn ids_in(file: &Path) -> Vec<u32> {
    fs::read_to_string(file)
        .unwrap_or_default()
        .lines()
        .filter_map(|line| line.parse().ok())
        .collect()
}

/// Removes `group`, if it exists, and the groups under it. Their processes must have ended.
pub fn remove(group: &Path, cancel: &crate::Cancel) -> Result<()> {
    let entries = fs::read_dir(group).into_iter().flatten().flatten();
    entries
        .filter(|entry| entry.path().is_dir())
        .try_for_each(|entry| remove(&entry.path(), cancel))?;
    // A process counts until the very end of its exit.
    let deadline = Instant::now() + Duration::from_secs(5);
    loop {
        match fs::remove_dir(group) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            Err(error)
                if error.kind() == ErrorKind::ResourceBusy
                    && Instant::now() < deadline
                    && !cancel.is_set() =>
            {
                std::thread::sleep(Duration::from_millis(5))
            }
            other => {
                return other.doing(format_args!("remove the control group {}", group.display()));
            }
        }
    }
}

/// The tightest limit on processes among this one's group and those above it: its file, its value, and how
/// much of that is used.
pub fn tightest_pids() -> Option<(PathBuf, u64, u64)> {
    let groups = fs::read_to_string("/proc/self/cgroup").ok()?;
    let own = if is_unified() {
        Path::new(MOUNT).join(groups.lines().find_map(|line| line.strip_prefix("0::/"))?)
    } else {
        Controller::Pids.base().ok()?
    };
    let number = |path: PathBuf| fs::read_to_string(path).ok()?.trim().parse::<u64>().ok();
    let limits = own.ancestors().filter_map(|group| {
        Some((
            group.join("pids.max"),
            number(group.join("pids.max"))?,
            number(group.join("pids.current"))?,
        ))
    });
    limits.min_by_key(|(_, most, used)| most.saturating_sub(*used))
}
