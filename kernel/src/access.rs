//! Who may use a socket or folder: root, its owner, and the `core` group.

use std::{
    collections::BTreeSet,
    ffi::CString,
    fs::{self, Permissions},
    os::unix::{
        fs::{PermissionsExt, lchown},
        process::CommandExt,
    },
    path::{Path, PathBuf},
    process::Command,
};

use nix::{
    sys::{prctl::set_pdeathsig, signal::Signal},
    unistd::{
        Gid, Group, Uid, User, getegid, geteuid, getgrouplist, getgroups, setegid, seteuid, setgid,
        setgroups, setuid,
    },
};

use crate::{Context, Credentials, Error, Result, rootless};

/// The group whose members may use every session.
pub const GROUP: &str = "core";
/// The group whose members get sessions of their own, without root's rights.
pub const USERS_GROUP: &str = "core-users";

/// The people admitted to something, beside root.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Access {
    /// The owner's user id.
    pub owner: u32,
    /// The `core` group's id, if the machine has that group.
    pub group: Option<u32>,
}

impl Access {
    /// Admits `owner` and the `core` group.
    pub fn for_owner(owner: u32) -> Self {
        Self::with_group(owner, GROUP)
    }

    /// Admits the `core-users` group.
    pub fn for_users() -> Self {
        Self::with_group(0, USERS_GROUP)
    }

    fn with_group(owner: u32, name: &str) -> Self {
        let group = Group::from_name(name).ok().flatten().filter(|_| !rootless::is_active());
        Self { owner, group: group.map(|group| group.gid.as_raw()) }
    }

    /// Whether the user `uid` is root, the owner, or in the group.
    pub fn admits(&self, uid: u32) -> bool {
        let is_member = |group| {
            let user = User::from_uid(Uid::from_raw(uid)).ok()??;
            let groups = getgrouplist(&CString::new(user.name).ok()?, user.gid).ok()?;
            Some(groups.contains(&Gid::from_raw(group)))
        };
        uid == 0 || uid == self.owner || self.group.and_then(is_member) == Some(true)
    }

    /// The users that it admits, as far as they can be listed.
    pub fn users(&self) -> BTreeSet<u32> {
        let group = self.group.and_then(|gid| Group::from_gid(Gid::from_raw(gid)).ok()?);
        let members = group.iter().flat_map(|group| &group.mem);
        let members = members.filter_map(|name| Some(User::from_name(name).ok()??.uid.as_raw()));
        // A group does not list those whose own group it is.
        let accounts = fs::read_to_string("/etc/passwd").unwrap_or_default();
        let born = accounts.lines().filter_map(|line| {
            let mut numbers = line.split(':').skip(2).map(|number| number.parse::<u32>().ok());
            numbers.next()?.filter(|_| self.group.is_some() && numbers.next() == Some(self.group))
        });
        members.chain(born).chain([0, self.owner]).collect()
    }

    /// The owner's home folder.
    pub fn owner_home(&self) -> Option<PathBuf> {
        Some(self.account()?.dir)
    }

    /// The owner's login name, or else the number.
    pub fn owner_name(&self) -> String {
        let name = rootless::served_user().map(String::from);
        let name = name.or_else(|| Some(self.account()?.name));
        name.unwrap_or_else(|| rootless::real_user(self.owner).to_string())
    }

    fn account(&self) -> Option<User> {
        User::from_uid(Uid::from_raw(rootless::real_user(self.owner))).ok()?
    }

    /// Hands over something that we have just made. `bits` are the owner's and the group's
    /// permissions, such as 6 to read and write. Others get none.
    pub fn grant(&self, path: &Path, bits: u32) -> Result<()> {
        let doing = format_args!("set who may use {}", path.display());
        let (owner, group) =
            if geteuid().is_root() { (Some(self.owner), self.group) } else { (None, None) };
        let mode = bits << 6 | if group.is_some() { bits << 3 } else { 0 };
        lchown(path, owner, group).doing(doing)?;
        fs::set_permissions(path, Permissions::from_mode(mode)).doing(doing)
    }
}

/// Makes `command` run as the user `uid`, with that user's groups and home, and end with this thread.
pub fn run_as(command: &mut Command, uid: u32) -> Result<()> {
    let (user, groups) = account(uid, &format!("run as the user {uid}"))?;
    command.env("HOME", &user.dir).env("USER", &user.name).env("LOGNAME", &user.name);
    let become_user = move || {
        setgroups(&groups).and_then(|()| setgid(user.gid)).and_then(|()| setuid(user.uid))?;
        Ok(set_pdeathsig(Signal::SIGKILL)?)
    };
    // SAFETY: the closure makes system calls alone, and allocates nothing.
    unsafe { command.pre_exec(become_user) };
    Ok(())
}

/// Runs `work` with the rights of the user `uid`, so that it opens only that user's files, and what it makes is that
/// user's. Every thread has those rights meanwhile.
pub fn with_files_of<T>(uid: u32, work: impl FnOnce() -> T) -> Result<T> {
    let own = geteuid();
    if uid == own.as_raw() {
        return Ok(work());
    }
    let doing = format!("act as the user {uid}");
    let (user, groups) = account(uid, &doing)?;
    let (own_group, own_groups) = (getegid(), getgroups().doing(&doing)?);
    setgroups(&groups)
        .and_then(|()| setegid(user.gid))
        .and_then(|()| seteuid(user.uid))
        .doing(&doing)?;
    let outcome = work();
    seteuid(own)
        .and_then(|()| setegid(own_group))
        .and_then(|()| setgroups(&own_groups))
        .doing(&doing)?;
    Ok(outcome)
}

/// The numbers of the user `uid`.
pub fn credentials_of(uid: u32) -> Result<Credentials> {
    let (user, groups) = account(uid, &format!("look up the user {uid}"))?;
    Ok(Credentials {
        uid,
        gid: user.gid.as_raw(),
        groups: groups.into_iter().map(Gid::as_raw).collect(),
    })
}

/// The user `uid`, and that user's groups.
fn account(uid: u32, doing: &str) -> Result<(User, Vec<nix::unistd::Gid>)> {
    let user = User::from_uid(Uid::from_raw(uid)).doing(doing)?;
    let user = user.ok_or_else(|| Error::other(doing, "there is no such user"))?;
    let name = CString::new(user.name.clone()).unwrap_or_default();
    let groups = getgrouplist(&name, user.gid).doing(doing)?;
    Ok((user, groups))
}

/// The user behind this process: under sudo, the one who ran sudo.
pub fn invoking_user() -> u32 {
    let sudo = std::env::var("SUDO_UID").ok().and_then(|uid| uid.parse().ok());
    sudo.filter(|_| geteuid().is_root() && !rootless::is_active()).unwrap_or(geteuid().as_raw())
}
