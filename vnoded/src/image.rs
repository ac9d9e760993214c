//! Entering an image's files, and what the image says about the commands that run there.

use std::{
    env,
    ffi::OsString,
    fs,
    net::IpAddr,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use kernel::{Context, Credentials, Result, mounts};

use crate::{Root, accounts, private_mounts::PrivateMounts};

const RESOLVERS: &str = "/etc/resolv.conf";
/// The servers that systemd-resolved asks, when [`RESOLVERS`] names only its own loopback address.
const UPSTREAM_RESOLVERS: &str = "/run/systemd/resolve/resolv.conf";

/// How a user's command runs, where that differs from how this process does.
#[derive(Default)]
pub(crate) struct CommandDefaults {
    pub user: Option<Credentials>,
    pub dir: Option<PathBuf>,
    pub env: Option<Vec<(OsString, OsString)>>,
}

/// Makes `root` the root file system, and stays in the node's folder.
pub(crate) fn enter(root: &Root) -> Result<PrivateMounts> {
    let folder = env::current_dir().doing("find the node's folder")?;
    let host = Path::new("/.host");
    let resolvers = hosts_resolvers();
    mounts::enter_image(&root.image, host)?;
    // The image's own is from the machine that built it, and may be a link that leads nowhere.
    let _ = fs::remove_file(RESOLVERS);
    fs::create_dir_all("/etc")
        .and_then(|()| fs::write(RESOLVERS, resolvers))
        .and_then(|()| fs::set_permissions(RESOLVERS, fs::Permissions::from_mode(0o644)))
        .doing(format_args!("write {RESOLVERS}"))?;
    let mut private_mounts = PrivateMounts::new(&["/"]);
    let mut show = |source: &Path, target: &Path| {
        private_mounts.cover(&host.join(source.strip_prefix("/").unwrap_or(source)), target)
    };
    for path in ["/proc", "/sys", "/dev"].map(Path::new) {
        show(path, path)?;
    }
    mounts::own_ipc_folders()?;
    show(&folder, &folder)?;
    for (name, path) in [("var.run", "/run"), ("var.log", "/var/log"), ("etc.hosts", "/etc/hosts")]
    {
        show(&folder.join(name), Path::new(path))?;
    }
    root.binds.iter().try_for_each(|[source, target]| show(source, target))?;
    mounts::unmount(host)?;
    fs::remove_dir(host)
        .and_then(|()| env::set_current_dir(folder))
        .doing("leave the host's files")?;
    Ok(private_mounts)
}

/// The host's resolv.conf. A node cannot reach the host's loopback, so one that names only servers
/// there gives way to the list that those servers ask, where that is known.
fn hosts_resolvers() -> String {
    let text = fs::read_to_string(RESOLVERS).unwrap_or_default();
    let server = |line: &str| line.strip_prefix("nameserver")?.trim().parse::<IpAddr>().ok();
    if text.lines().filter_map(server).all(|address| address.is_loopback()) {
        fs::read_to_string(UPSTREAM_RESOLVERS).unwrap_or(text)
    } else {
        text
    }
}

/// What the image's USER and WORKDIR mean. Call it after [`enter`].
pub(crate) fn command_defaults(root: &Root) -> Result<CommandDefaults> {
    let mut defaults = CommandDefaults { dir: root.workdir.clone(), ..CommandDefaults::default() };
    if let Some(dir) = &root.workdir {
        fs::create_dir_all(dir)
            .doing(format_args!("make the image's WORKDIR {}", dir.display()))?;
    }
    if let Some(user) = &root.user {
        let [passwd, group] =
            ["/etc/passwd", "/etc/group"].map(|file| fs::read_to_string(file).unwrap_or_default());
        let account = accounts::look_up(user, &passwd, &group)?;
        let home = env::var_os("HOME").is_none().then(|| ("HOME".into(), account.home.into()));
        defaults.env = Some(env::vars_os().chain(home).collect());
        defaults.user = Some(account.credentials);
    }
    Ok(defaults)
}
