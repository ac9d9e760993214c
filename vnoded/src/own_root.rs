//! Entering a root file system of the node's own: an image's, or the host's with the changes kept apart.

use std::{
    env,
    fs::{self, File},
    io,
    os::unix::fs::{PermissionsExt, symlink},
    path::{Path, PathBuf},
};

use kernel::{
    Context, Result, mounts,
    overlay::{self, unowned},
};

use crate::{
    Root, Setup,
    copying::{self, Keep},
    private_mounts::PrivateMounts,
    resolvers,
};

/// Where the host's files are while the node's are put together.
const HOST: &str = "/.host";
/// /etc/hosts is a link to this. A mount there could not be replaced, which is how `sed -i` writes.
const MOUNTED_HOSTS: &str = "/etc/.hosts";

fn on_host(path: &Path) -> PathBuf {
    Path::new(HOST).join(path.strip_prefix("/").unwrap_or(path))
}

/// Makes the root of `setup` the root file system, and stays in the node's folder.
pub(crate) fn enter(setup: &Setup, hostname: &str) -> Result<PrivateMounts> {
    let folder = env::current_dir().doing("find the node's folder")?;
    let resolvers = resolvers::of_host();
    let is_image = setup.root != Root::Own;
    // With the host's programs come the services that share keys in the session's folder.
    let shared = folder.parent().filter(|_| !is_image).unwrap_or(&folder);
    let is_first_start = !Path::new(Setup::STARTED_BEFORE).exists();
    // Whether the root has the host's /dev and /var as they are.
    let is_whole_host = !is_image && !unowned::is_needed();
    match &setup.root {
        Root::Image(image) => prepare_image(image)?,
        _ if is_whole_host => {
            overlay::prepare(&File::open("/").doing("open /")?)?;
            overlay::add_hosts_mounts(shared, is_first_start)?;
        }
        _ => unowned::prepare(shared)?,
    }
    overlay::enter(Path::new(HOST))?;
    let own = on_host(&folder);
    make_usual_folders(&own, is_whole_host, is_first_start).doing("fill /run and /var/log")?;
    let mut private_mounts = PrivateMounts::new(&["/"]);
    for (name, path) in [("var.run", "/run"), ("var.log", "/var/log"), ("etc.hosts", MOUNTED_HOSTS)]
    {
        private_mounts.cover(&own.join(name), Path::new(path))?;
    }
    // Before anything of the host's is mounted, so that none of this can reach it.
    if is_first_start {
        write_identity(hostname, &resolvers).doing("write the node's own files in /etc")?;
        for copy in &setup.copies {
            copying::place(&on_host(&copy.source), &copy.path)?;
        }
        fs::write(own.join(Setup::STARTED_BEFORE), "").doing("note the node's first start")?;
    }
    let kernels = ["/proc", "/sys"].into_iter().chain((!is_whole_host).then_some("/dev"));
    for path in kernels.map(Path::new).chain([shared]) {
        private_mounts.cover(&on_host(path), path)?;
    }
    mounts::own_ipc_folders()?;
    for bind in &setup.binds {
        private_mounts.bind(&on_host(&bind.source), bind)?;
    }
    mounts::unmount(Path::new(HOST))?;
    fs::remove_dir(HOST)
        .and_then(|()| env::set_current_dir(folder))
        .doing("leave the host's files")?;
    Ok(private_mounts)
}

fn prepare_image(folder: &Path) -> Result<()> {
    let doing = format_args!("use {} as the root file system", folder.display());
    let image = File::open(folder).doing(doing)?;
    image.lock_shared().doing(doing)?;
    overlay::prepare(&image)?;
    // The lock lasts as long as the node, and keeps the image from being pruned.
    std::mem::forget(image);
    Ok(())
}

/// Daemons expect the folders that their packages have made in /run and /var/log, which are about to be covered
/// by those in `own`.
fn make_usual_folders(own: &Path, is_whole_host: bool, is_first_start: bool) -> io::Result<()> {
    let [run, log] = ["/run", "/var/log"].map(Path::new);
    let logs = if is_whole_host { on_host(log) } else { log.into() };
    if is_first_start && logs.is_dir() {
        let keep = if is_whole_host { Keep::OnlyFolders } else { Keep::Owners };
        copying::merge(&logs, &own.join("var.log"), keep)?;
    }
    if !is_whole_host && run.is_dir() {
        copying::merge(run, &own.join("var.run"), Keep::Owners)?;
    }
    let lock = own.join("var.run/lock");
    if fs::create_dir(&lock).is_ok() {
        fs::set_permissions(lock, fs::Permissions::from_mode(0o1777))?;
    }
    Ok(())
}

/// Those that are there are from another machine, and may be links that lead nowhere.
fn write_identity(hostname: &str, resolvers: &str) -> io::Result<()> {
    copying::replace(Path::new(resolvers::PATH), resolvers.as_bytes())?;
    copying::replace(Path::new("/etc/hostname"), format!("{hostname}\n").as_bytes())?;
    copying::remove_file(Path::new("/etc/hosts"))?;
    symlink(MOUNTED_HOSTS, "/etc/hosts")
}
