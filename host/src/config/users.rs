//! The part of core.conf that is about users who are not root: how they sign in, and their quotas.

use std::{collections::BTreeMap, path::PathBuf, str::FromStr, time::Duration};

use kernel::subordinate;
use scenario::{Size, Time};

use super::{Listener, absolute};

/// Above the ids that useradd and systemd give out.
const USUAL_FIRST_ID: u32 = 0x7000_0000;
/// Many programs take an id for a signed number.
const END_OF_IDS: u32 = 0x7ffe_0000;

/// What one user may have at a time. `None` is no limit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Quota {
    /// Sessions, running or not.
    pub sessions: Option<u32>,
    /// Nodes that run programs, in all running sessions together.
    pub nodes: Option<u32>,
    /// In millionths of a core.
    pub cpu: Option<u64>,
    /// In bytes.
    pub memory: Option<u64>,
    /// Processes and threads.
    pub processes: Option<u64>,
    /// In bytes.
    pub disk: Option<u64>,
    /// How long sessions run on after the user has last done something.
    pub idle: Option<Duration>,
}

impl Quota {
    /// That of a daemon's own sessions.
    pub const UNLIMITED: Self = Self {
        sessions: None,
        nodes: None,
        cpu: None,
        memory: None,
        processes: None,
        disk: None,
        idle: None,
    };

    const USUAL: Self = Self {
        sessions: Some(20),
        nodes: Some(100),
        cpu: Some(1_000_000),
        memory: Some(2_000_000_000),
        processes: Some(2000),
        disk: Some(2_000_000_000),
        idle: Some(Duration::from_secs(2 * 3600)),
    };

    /// Takes one key of core.conf, and says whether it is one of these.
    fn set(&mut self, key: &str, value: &str) -> Result<bool, String> {
        let setting = Setting { key, value };
        let bytes = || {
            let is_enough = |size: &Size| size.bytes() >= 32_000_000;
            Ok::<_, String>(setting.read("a size of 32MB or more", is_enough)?.map(Size::bytes))
        };
        match key {
            "user_sessions" => self.sessions = setting.read("a number", |_| true)?,
            "user_nodes" => self.nodes = setting.read("a number", |_| true)?,
            "user_cpu" => {
                let is_usable = |cores: &f64| (0.01..=4096.0).contains(cores);
                let cores = setting.read("from 0.01 to 4096 cores", is_usable)?;
                self.cpu = cores.map(|cores| (cores * 1e6).round() as u64);
            }
            "user_memory" => self.memory = bytes()?,
            "user_processes" => {
                let is_usable = |most: &u64| (100..=4_000_000).contains(most);
                self.processes = setting.read("from 100 to 4000000", is_usable)?;
            }
            "user_disk" => self.disk = bytes()?,
            "user_idle" => {
                let is_usable = |time: &Time| time.duration() >= Duration::from_secs(1);
                self.idle = setting.read("a time of 1s or more", is_usable)?.map(Time::duration);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}

#[derive(Clone, Copy)]
struct Setting<'a> {
    key: &'a str,
    value: &'a str,
}

impl Setting<'_> {
    fn read<T: FromStr>(self, what: &str, fits: impl Fn(&T) -> bool) -> Result<Option<T>, String> {
        let Self { key, value } = self;
        if value.eq_ignore_ascii_case("none") {
            return Ok(None);
        }
        let wrong = || format!("{key} must be {what}, or `none`, not `{value}`");
        value.parse().ok().filter(fits).map(Some).ok_or_else(wrong)
    }
}

/// How a daemon serves users who are not root.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct UserSettings {
    /// Where they reach the GUI and the REST API.
    pub listener: Listener,
    /// How their browsers name that place, with a slash at the end.
    pub url: Option<String>,
    /// The header in which a reverse proxy names the user.
    pub proxy_header: Option<String>,
    /// A file that holds the secret by which that proxy is known.
    pub proxy_secret_file: Option<PathBuf>,
    /// The first of the subordinate ids that the daemon shares out.
    pub first_id: u32,
    quota: Quota,
    /// The keys and values of each `[user NAME]`.
    exceptions: BTreeMap<String, Vec<(String, String)>>,
}

impl Default for UserSettings {
    fn default() -> Self {
        Self {
            listener: Listener::default(),
            url: None,
            proxy_header: None,
            proxy_secret_file: None,
            first_id: USUAL_FIRST_ID,
            quota: Quota::USUAL,
            exceptions: BTreeMap::new(),
        }
    }
}

impl UserSettings {
    /// The quota of the user `name`.
    pub fn quota_of(&self, name: &str) -> Quota {
        let mut quota = self.quota;
        for (key, value) in self.exceptions.get(name).into_iter().flatten() {
            quota.set(key, value).expect("it was checked as it was read");
        }
        quota
    }

    /// The names that have a section of their own.
    pub fn named_users(&self) -> impl Iterator<Item = &String> {
        self.exceptions.keys()
    }

    /// How many users the ids are enough for.
    pub fn most_users(&self) -> u32 {
        ((END_OF_IDS - self.first_id) / subordinate::COUNT).min(4000)
    }

    /// Takes one key of `[core-daemon]`, and says whether it is one of these.
    pub(super) fn set(&mut self, key: &str, value: &str) -> Result<bool, String> {
        let wrong = |what: &str| format!("{key} must be {what}, not `{value}`");
        match key {
            "users_address" => self.listener.address = Some(value.into()),
            "users_port" => {
                self.listener.port = Some(value.parse().map_err(|_| wrong("from 0 to 65535"))?)
            }
            "users_url" => {
                let is_url = ["https://", "http://"].iter().any(|own| value.starts_with(own));
                if !is_url || value.contains(['#', '?', ' ']) {
                    return Err(wrong("an address such as https://labs.example.edu/"));
                }
                self.url = Some(format!("{}/", value.trim_end_matches('/')));
            }
            "users_proxy_header" => self.proxy_header = Some(value.into()),
            "users_proxy_secret_file" => self.proxy_secret_file = Some(absolute(key, value)?),
            "users_first_id" => {
                let range = subordinate::COUNT..=END_OF_IDS - subordinate::COUNT;
                let first = value.parse().ok().filter(|first| range.contains(first));
                let what = format!("from {} to {}", range.start(), range.end());
                self.first_id = first.ok_or_else(|| wrong(&what))?;
            }
            _ => return self.quota.set(key, value),
        }
        Ok(true)
    }

    /// Takes one key of `[user NAME]`.
    pub(super) fn set_for(&mut self, name: &str, key: &str, value: &str) -> Result<(), String> {
        if !{ self.quota }.set(key, value)? {
            return Err(format!("[user {name}] takes only quotas, and `{key}` is none"));
        }
        self.exceptions.entry(name.into()).or_default().push((key.into(), value.into()));
        Ok(())
    }
}
