//! The user of a node's commands, looked up in its own passwd and group files as the OCI image format describes.
//!
//! The C library would load an image's modules into this process to do that.

use std::{env, ffi::OsString, fs, path::PathBuf};

use kernel::{Context, Credentials, Error, Result, Spawn};

use crate::{Root, Setup};

/// How a user's command runs, where that differs from how this process does.
#[derive(Default)]
pub(crate) struct CommandDefaults {
    pub user: Option<Credentials>,
    pub dir: Option<PathBuf>,
    pub env: Option<Vec<(OsString, OsString)>>,
}

impl CommandDefaults {
    /// What the user and the working folder of `setup` mean. Call it once the node has its files.
    pub(crate) fn of(setup: &Setup) -> Result<Self> {
        let mut defaults = Self { dir: setup.workdir.clone(), ..Self::default() };
        if let Some(dir) = &setup.workdir {
            // Where the files are the host's, nothing may be made.
            if setup.root == Root::Shared {
                dir.read_dir().map(drop)
            } else {
                fs::create_dir_all(dir)
            }
            .doing(format_args!("use {} as the working folder", dir.display()))?;
        }
        if let Some(user) = &setup.user {
            let [passwd, group] = ["/etc/passwd", "/etc/group"]
                .map(|file| fs::read_to_string(file).unwrap_or_default());
            let account = look_up(user, &passwd, &group)?;
            let home = env::var_os("HOME").is_none().then(|| ("HOME".into(), account.home.into()));
            defaults.env = Some(env::vars_os().chain(home).collect());
            defaults.user = Some(account.credentials);
        }
        Ok(defaults)
    }

    pub(crate) fn apply<'a>(&'a self, spawn: Spawn<'a>) -> Spawn<'a> {
        Spawn {
            user: self.user.as_ref(),
            dir: self.dir.as_deref(),
            env: self.env.as_deref(),
            ..spawn
        }
    }
}

struct Account {
    pub credentials: Credentials,
    pub home: String,
}

/// `wanted` is `USER` or `USER:GROUP`, each a name or a number. A number needs no entry.
fn look_up(wanted: &str, passwd: &str, group: &str) -> Result<Account> {
    let missing = |name: &str, file: &str| {
        Error::other(format!("run as the user {wanted}"), format!("{file} has no {name}"))
    };
    let (user, only_group) = wanted.split_once(':').unwrap_or((wanted, ""));
    let entry = entries(passwd).find(|fields| fields[0] == user || fields[2] == user);
    let uid = entry.map_or(user, |fields| fields[2]).parse();
    let uid = uid.map_err(|_| missing(user, "/etc/passwd"))?;
    let (gid, groups) = if only_group.is_empty() {
        let is_member = |members: &str| {
            entry.is_some_and(|own| members.split(',').any(|member| member == own[0]))
        };
        let groups = entries(group).filter(|fields| is_member(fields[3]));
        let groups = groups.filter_map(|fields| fields[2].parse().ok()).collect();
        (entry.and_then(|fields| fields[3].parse().ok()).unwrap_or(0), groups)
    } else {
        let entry = entries(group).find(|fields| fields[0] == only_group);
        let gid = entry.map_or(only_group, |fields| fields[2]).parse();
        (gid.map_err(|_| missing(only_group, "/etc/group"))?, Vec::new())
    };
    let home = entry.map(|fields| fields[5]).filter(|home| !home.is_empty()).unwrap_or("/");
    Ok(Account { credentials: Credentials { uid, gid, groups }, home: home.into() })
}

/// The first six fields of each line. Those that a line lacks are empty.
fn entries(file: &str) -> impl Iterator<Item = [&str; 6]> {
    file.lines().filter(|line| line.contains(':')).map(|line| {
        let mut fields = line.split(':');
        std::array::from_fn(|_| fields.next().unwrap_or(""))
    })
}
