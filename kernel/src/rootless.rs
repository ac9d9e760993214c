//! Standing in for root inside a user namespace.
//!
//! Root there is the user who made the namespace. Its other users are subordinate ids, if there are any.

use std::{
    fs,
    io::{self, Read, Write},
    os::unix::{net::UnixStream, process::CommandExt},
    process::Command,
    sync::OnceLock,
};

use nix::{
    errno::Errno,
    fcntl::{OFlag, open},
    sched::{CloneFlags, unshare},
    sys::stat::Mode,
    unistd::{Gid, Uid, getegid, geteuid, setgroups, setresgid, setresuid, write},
};

use crate::{Context, Credentials, Error, Result, subordinate};

const DOING: &str = "use a user namespace";

/// Who this process is outside its user namespace.
struct Outside {
    user: u32,
    group: u32,
    /// The name under which core-daemon knows the user, if this process is that user's daemon.
    served_as: Option<String>,
}

static OUTSIDE: OnceLock<Outside> = OnceLock::new();

/// The limits on namespaces as they were before. A new user namespace shows none, and is still held to them.
static OUTER_LIMITS: OnceLock<Vec<(String, String)>> = OnceLock::new();

/// Makes this process root in a new user namespace. Call it before starting any thread.
pub fn enter() -> Result<()> {
    let user = geteuid().as_raw();
    let group = getegid().as_raw();
    OUTER_LIMITS.get_or_init(|| {
        let entries = fs::read_dir("/proc/sys/user").into_iter().flatten().flatten();
        let names = entries.map(|entry| format!("user/{}", entry.file_name().display()));
        names.filter_map(|name| crate::sysctl::get(&name).ok().map(|value| (name, value))).collect()
    });
    let enter = || {
        match subordinate::Grant::of(user, group) {
            // Where the helpers are not allowed to work, a namespace with one user is still of use.
            Some(grant) => drop(unshare_with_helper(|| Ok(()), |pid| grant.map(pid))?),
            None => unshare(CloneFlags::CLONE_NEWUSER)?,
        }
        if fs::read("/proc/self/uid_map")?.is_empty() {
            fs::write("/proc/self/uid_map", format!("0 {user} 1"))?;
        }
        if fs::read("/proc/self/gid_map")?.is_empty() {
            fs::write("/proc/self/setgroups", "deny")?;
            fs::write("/proc/self/gid_map", format!("0 {group} 1"))?;
        }
        OUTSIDE.get_or_init(|| Outside { user, group, served_as: None });
        // Some security modules grant the namespace, and then nothing inside it.
        let probe = std::thread::Builder::new().spawn(|| unshare(CloneFlags::CLONE_NEWNET))?;
        Ok(probe.join().unwrap_or(Err(Errno::EPERM))?)
    };
    enter().map_err(|error: io::Error| {
        let advice = "this system does not allow that, so this needs root; try sudo";
        Error::new(DOING, error).with_detail(Some(advice.into()))
    })
}

/// Gives up the real root's rights, to be root in a new user namespace. Outside, that root is `user`, and each
/// other id is `first_id` more than it is inside. Call it before starting any thread.
pub fn enter_as(user: &Credentials, first_id: u32) -> Result<()> {
    let become_user = || {
        // The rights last until the namespace has been made, for systems that let only root make one.
        // SAFETY: the call takes no pointers.
        Errno::result(unsafe {
            libc::prctl(libc::PR_SET_SECUREBITS, libc::SECBIT_NO_SETUID_FIXUP as libc::c_ulong)
        })?;
        let (uid, gid) = (Uid::from_raw(user.uid), Gid::from_raw(user.gid));
        setgroups(&Vec::from_iter(user.groups.iter().copied().map(Gid::from_raw)))?;
        setresgid(gid, gid, gid)?;
        Ok(setresuid(uid, uid, uid)?)
    };
    let map = |pid| {
        let others = format!("1 {} {}", first_id + 1, subordinate::COUNT - 1);
        fs::write(format!("/proc/{pid}/uid_map"), format!("0 {} 1\n{others}", user.uid))?;
        fs::write(format!("/proc/{pid}/gid_map"), format!("0 {} 1\n{others}", user.gid))
    };
    unshare_with_helper(become_user, map).flatten().doing(DOING)
}

/// Calls `prepare` and makes a user namespace, whose ids `map` then sets from outside. The inner result is that of `map`.
fn unshare_with_helper(
    prepare: impl FnOnce() -> io::Result<()>,
    map: impl FnOnce(u32) -> io::Result<()>,
) -> io::Result<io::Result<()>> {
    const DONE: &str = "done";
    let pid = std::process::id();
    let (mut ours, mut helpers) = UnixStream::pair()?;
    let Some(helper) = crate::fork().map_err(Error::into_cause)? else {
        drop(ours);
        let outcome = helpers.read_exact(&mut [0]).and_then(|()| map(pid));
        let _ = write!(helpers, "{}", outcome.map_or_else(|why| why.to_string(), |()| DONE.into()));
        std::process::exit(0);
    };
    drop(helpers);
    let mut answer = String::new();
    let asked = prepare().and_then(|()| {
        unshare(CloneFlags::CLONE_NEWUSER)?;
        ours.write_all(&[0])?;
        ours.read_to_string(&mut answer)
    });
    drop(ours);
    let _ = helper.reap();
    asked.map(|_| if answer == DONE { Ok(()) } else { Err(io::Error::other(answer)) })
}

/// Notes that this process has been started inside the namespace that [`enter_as`] has made for the user `name`.
pub fn serve(name: &str, user: &Credentials) {
    OUTSIDE.get_or_init(|| Outside {
        user: user.uid,
        group: user.gid,
        served_as: Some(name.into()),
    });
}

/// Whether this process is root only in its user namespace.
pub fn is_active() -> bool {
    OUTSIDE.get().is_some()
}

/// The user and the group that this process is outside its user namespace, if it is root only in that.
pub fn outside_ids() -> Option<(u32, u32)> {
    OUTSIDE.get().map(|outside| (outside.user, outside.group))
}

/// The name of the user whose daemon this process is, if core-daemon has started it for one.
pub fn served_user() -> Option<&'static str> {
    OUTSIDE.get()?.served_as.as_deref()
}

/// Whether this process can become no other user, and give files to none.
pub fn has_one_user() -> bool {
    ["uid_map", "gid_map"].iter().any(|name| {
        let map = fs::read_to_string(format!("/proc/self/{name}")).unwrap_or_default();
        map.split_whitespace().skip(2).eq(["1"])
    })
}

/// Whether this process is in any user namespace but the machine's first, whoever has made it.
pub fn is_nested() -> bool {
    let map = fs::read_to_string("/proc/self/uid_map");
    map.is_ok_and(|map| !map.split_whitespace().eq(["0", "0", "4294967295"]))
}

/// The value that the sysctl `name` had before [`enter`], if that has hidden it.
pub fn hidden_setting(name: &str) -> Option<String> {
    OUTER_LIMITS.get()?.iter().find(|(own, _)| own == name).map(|(_, value)| value.clone())
}

/// What the rest of the machine calls the user `uid`.
pub(crate) fn real_user(uid: u32) -> u32 {
    OUTSIDE.get().filter(|_| uid == 0).map_or(uid, |outside| outside.user)
}

/// Gives `command` the user and group that this process had before [`enter`], if it has called that.
pub fn step_down(command: &mut Command) {
    let Some(Outside { user, group, .. }) = OUTSIDE.get() else { return };
    let settings = [
        (c"/proc/self/setgroups", "deny".into()),
        (c"/proc/self/uid_map", format!("{user} 0 1")),
        (c"/proc/self/gid_map", format!("{group} 0 1")),
    ];
    let map_back = move || {
        unshare(CloneFlags::CLONE_NEWUSER)?;
        for (file, text) in &settings {
            let file = open(*file, OFlag::O_WRONLY | OFlag::O_CLOEXEC, Mode::empty())?;
            write(file, text.as_bytes())?;
        }
        Ok(())
    };
    // SAFETY: the closure makes system calls alone, and allocates nothing.
    unsafe { command.pre_exec(map_back) };
}
