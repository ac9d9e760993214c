//! What an image's configuration says about the programs that run in it.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use scenario::{CommandLine, HealthCheck};
use serde::{Deserialize, Serialize};

/// What engines take for an interval or a timeout that a HEALTHCHECK leaves out.
const USUAL_HEALTH_TIME: Duration = Duration::from_secs(30);
const USUAL_HEALTH_RETRIES: u32 = 3;

/// The part of an image's configuration that nodes use.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// Its ENV. Each is `KEY=VALUE`.
    pub env: Vec<String>,
    /// Its USER.
    pub user: Option<String>,
    /// Its WORKDIR.
    pub workdir: Option<PathBuf>,
    /// Its ENTRYPOINT.
    pub entrypoint: Vec<String>,
    /// Its CMD.
    pub command: Vec<String>,
    /// Its HEALTHCHECK.
    pub health: Option<HealthCheck>,
}

/// The same, as an image has it.
#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(crate) struct Written {
    env: Option<Vec<String>>,
    user: Option<String>,
    working_dir: Option<String>,
    entrypoint: Option<Vec<String>>,
    cmd: Option<Vec<String>>,
    healthcheck: Option<WrittenCheck>,
}

/// Times are in nanoseconds, and zero stands for the usual value.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct WrittenCheck {
    test: Option<Vec<String>>,
    interval: u64,
    timeout: u64,
    start_period: u64,
    retries: u32,
}

impl From<Written> for Settings {
    fn from(written: Written) -> Self {
        let workdir = written.working_dir.filter(|dir| !dir.is_empty());
        Self {
            env: written.env.unwrap_or_default(),
            user: written.user.filter(|user| !user.is_empty()),
            workdir: workdir.map(|dir| Path::new("/").join(dir)),
            entrypoint: written.entrypoint.unwrap_or_default(),
            command: written.cmd.unwrap_or_default(),
            health: written.healthcheck.and_then(WrittenCheck::into_check),
        }
    }
}

impl WrittenCheck {
    fn into_check(self) -> Option<HealthCheck> {
        let time = |nanoseconds| match nanoseconds {
            0 => Some(USUAL_HEALTH_TIME.into()),
            _ => Some(Duration::from_nanos(nanoseconds).into()),
        };
        Some(HealthCheck {
            command: Some(CommandLine::of_health_test(&self.test?)?),
            interval: time(self.interval),
            timeout: time(self.timeout),
            retries: Some(if self.retries == 0 { USUAL_HEALTH_RETRIES } else { self.retries }),
            start_period: Some(Duration::from_nanos(self.start_period).into()),
        })
    }
}
