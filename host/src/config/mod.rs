//! core.conf.

mod listeners;
mod membership;
mod users;

use std::{
    cell::RefCell,
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use ini::{Ini, ParseOption};
use kernel::{Context, Error, Result};
use scenario::Control;

pub use self::{
    listeners::{Listener, Listeners},
    membership::Membership,
    users::{Quota, UserSettings},
};

/// Where core-daemon listens unless told otherwise.
pub const DEFAULT_SOCKET: &str = "/run/core/daemon.sock";
/// Where CORE's releases keep core.conf.
const USUAL_PLACES: [&str; 2] = ["/etc/core/core.conf", "/opt/core/etc/core.conf"];
const SECTION: &str = "core-daemon";
const MAX_BYTES: u64 = 1 << 20;

/// The daemon's settings.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Config {
    /// The folder that holds each session's `pycore.ID`.
    pub session_root: PathBuf,
    /// The folder that holds the sessions that are not running, if `session_root` does not.
    pub state_dir: Option<PathBuf>,
    /// The control socket.
    pub socket: PathBuf,
    /// Folders that hold services.
    pub service_dirs: Vec<PathBuf>,
    /// Where to look first for the programs of services.
    pub program_dirs: Vec<PathBuf>,
    /// The control networks of sessions that do not have their own.
    pub control: Vec<Control>,
    /// Where the daemon listens on the network.
    pub listeners: Listeners,
    /// Its place in a cluster.
    pub membership: Membership,
    /// How it serves users who are not root.
    pub users: UserSettings,
    /// What its own sessions are held to. Only the daemon of such a user has any limit.
    pub quota: Quota,
    /// Keys in the file that have no effect, so that the daemon can say so.
    pub unused: Vec<String>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            session_root: "/tmp".into(),
            state_dir: None,
            socket: DEFAULT_SOCKET.into(),
            service_dirs: Vec::new(),
            program_dirs: Vec::new(),
            control: Vec::new(),
            listeners: Listeners::default(),
            membership: Membership::default(),
            users: UserSettings::default(),
            quota: Quota::UNLIMITED,
            unused: Vec::new(),
        }
    }
}

impl Config {
    /// Reads `path`, or else the first core.conf in the usual places, or else gives the defaults.
    pub fn load(path: Option<&Path>) -> Result<Self> {
        let usual = || USUAL_PLACES.iter().map(Path::new).find(|path| path.exists());
        let Some(path) = path.or_else(usual) else { return Ok(Self::default()) };
        let doing = format!("read {}", path.display());
        let mut text = String::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_string(&mut text))
            .doing(&doing)?;
        if text.len() as u64 > MAX_BYTES {
            return Err(Error::other(doing, "it is larger than 1 MiB"));
        }
        Self::parse(&text).map_err(|why| Error::other(doing, why))
    }

    fn parse(text: &str) -> std::result::Result<Self, String> {
        let options = ParseOption {
            enabled_escape: false,
            enabled_indented_mutiline_value: true,
            ..ParseOption::default()
        };
        let ini = Ini::load_from_str_opt(text.trim_start_matches('\u{feff}'), options)
            .map_err(|error| format!("line {}: {}", error.line, error.msg))?;
        let mut config = Self::default();
        let mut others = RefCell::new(Vec::new());
        for (section, settings) in &ini {
            for (key, value) in settings {
                if let Some((line, _)) = key.split_once('\n') {
                    return Err(format!("`{}` is not `key = value`", line.trim()));
                }
                let path = || absolute(key, value);
                match (section, key.to_lowercase().as_str()) {
                    (Some(SECTION), "session_root") => config.session_root = path()?,
                    (Some(SECTION), "state_dir") => config.state_dir = Some(path()?),
                    (Some(SECTION), "socket") => config.socket = path()?,
                    (Some(SECTION), "custom_services_dir") => {
                        config.service_dirs = value
                            .split(',')
                            .map(str::trim)
                            .filter(|dir| !dir.is_empty())
                            .map(PathBuf::from)
                            .collect();
                    }
                    (
                        Some(SECTION),
                        "quagga_bin_search" | "quagga_sbin_search" | "frr_bin_search"
                        | "frr_sbin_search",
                    ) => {
                        config.program_dirs.extend(value.split_whitespace().map(PathBuf::from));
                    }
                    (Some(SECTION), key)
                        if config.listeners.set(key, value)?
                            || config.membership.set(key, value)?
                            || config.users.set(key, value)? => {}
                    (Some(section), key) if section.starts_with("user ") => {
                        config.users.set_for(section["user ".len()..].trim(), key, value)?
                    }
                    (Some(SECTION), key) => others.get_mut().push((key.to_owned(), value)),
                    _ => config.unused.push(format!("{key} (outside [{SECTION}])")),
                }
            }
        }
        let take = |name: &str| {
            others
                .borrow_mut()
                .extract_if(.., |(key, _)| key == name)
                .last()
                .map(|(_, value)| value)
        };
        let control =
            Control::from_core_options(|name| take(name).filter(|value| !value.is_empty()));
        config.control = control.map_err(|(name, error)| format!("{name}: {error}"))?;
        config.unused.splice(..0, others.into_inner().into_iter().map(|(key, _)| key));
        Ok(config)
    }
}

/// The value of `key` as a path.
pub(crate) fn absolute(key: &str, value: &str) -> std::result::Result<PathBuf, String> {
    if Path::new(value).is_absolute() {
        Ok(value.into())
    } else {
        Err(format!("{key} must be an absolute path, not `{value}`"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_read_or_reported() {
        let text = "\u{feff}[core-daemon]\r\n# note\r\nSession_Root = /srv/core\r\nemane_realtime: True\r\n[x]\r\nsocket = /a\r\n";
        let config = Config::parse(text).unwrap();
        assert_eq!(config.session_root, Path::new("/srv/core"));
        assert_eq!(config.socket, Path::new(DEFAULT_SOCKET));
        assert_eq!(config.unused, ["emane_realtime", "socket (outside [core-daemon])"]);
    }

    #[test]
    fn control_networks_are_read_as_core_writes_them() {
        let text = "[core-daemon]\ncontrolnet = a:172.16.1.0/24 b:172.16.2.0/24\ncontrolnet2 = 172.18.0.0/16\ncontrolnetif2 = eth3\ncontrolnetif3 = eth4";
        let config = Config::parse(text).unwrap();
        let control: Vec<_> = config
            .control
            .iter()
            .map(|c| (c.number, c.subnet.to_string(), c.interface.as_deref()))
            .collect();
        assert_eq!(
            control,
            [(0, "172.16.1.0/24".into(), None), (2, "172.18.0.0/16".into(), Some("eth3"))]
        );
        assert_eq!(config.unused, ["controlnetif3"]);
    }

    #[test]
    fn a_users_section_changes_only_its_own_keys_wherever_it_stands() {
        let text = "[user ann]\nuser_cpu = 2.5\nuser_disk = None\n[core-daemon]\nuser_cpu = 0.5\nuser_memory = 1GB";
        let users = Config::parse(text).unwrap().users;
        let [ann, bob] = ["ann", "bob"].map(|name| users.quota_of(name));
        assert_eq!((ann.cpu, ann.memory, ann.disk), (Some(2_500_000), Some(1_000_000_000), None));
        assert_eq!((bob.cpu, bob.disk), (Some(500_000), Some(2_000_000_000)));
    }

    #[test]
    fn mistakes_are_named() {
        let error = |text| Config::parse(text).unwrap_err();
        assert!(error("[core-daemon]\nsocket = here\n").contains("absolute"));
        assert!(error("[core-daemon]\noops\nsocket = /a\n").contains("`oops`"));
        assert!(error("[core-daemon\n").starts_with("line "));
        assert!(error("[core-daemon]\nuser_cpu = nan\n").contains("user_cpu must be from"));
        assert!(error("[core-daemon]\nusers_first_id = 0\n").contains("from 65536"));
        assert!(error("[user ann]\nsocket = /a\n").contains("takes only quotas"));
    }
}
