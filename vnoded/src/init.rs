//! What a node's first process does before and after it serves the channel.

use std::{
    fs::{self, File},
    io::Write,
    os::fd::AsRawFd,
    path::{Path, PathBuf},
};

use kernel::{Context, Error, Result, inherited, mounts};
use nix::{
    fcntl::{OFlag, open},
    sys::stat::Mode,
    unistd::{UnlinkatFlags, sethostname, unlinkat},
};

use crate::{
    Root, Setup,
    accounts::CommandDefaults,
    launch::{CHANNEL_FD, READY, REPORT_FD},
    options::Options,
    own_root,
    private_mounts::PrivateMounts,
    server::Server,
};

pub(crate) fn run(options: &Options) -> Result<()> {
    let mut report = File::from(inherited(REPORT_FD)?);
    let listener = inherited(CHANNEL_FD)?;
    // These files may be under /run, which is about to be covered.
    let files = [Some(&options.channel), options.pid_file.as_ref(), options.record.as_ref()]
        .into_iter()
        .flatten();
    let files: Vec<_> = files
        .filter_map(|path| Some((File::open(path.parent()?).ok()?, path.file_name()?)))
        .collect();
    let server = isolate(options).and_then(|private_mounts| {
        let defaults = CommandDefaults::of(&options.setup)?;
        Server::new(listener, private_mounts, defaults, options.verbose)
    });
    let outcome = server.as_ref().map_or_else(Error::to_string, |_| READY.into());
    // If the launcher has died, the node still serves until core-cleanup ends it.
    let _ = report.write_all(outcome.as_bytes());
    drop(report);
    let mut server = server?;
    let served = server.serve();
    for (folder, name) in files {
        let _ = unlinkat(folder, name, UnlinkatFlags::NoRemoveDir);
    }
    server.end_processes();
    served
}

fn isolate(options: &Options) -> Result<Option<PrivateMounts>> {
    if options.no_namespaces {
        return nix::sys::prctl::set_child_subreaper(true).map(|()| None).doing("adopt orphans");
    }
    if std::process::id() != 1 {
        return Err(Error::other("set up a node", "--init is for vnoded's own use"));
    }
    mounts::detach_from_host()?;
    options.hostname.iter().try_for_each(sethostname).doing("set the hostname")?;
    if options.setup.root == Root::Shared {
        share_hosts_files(&options.setup, options.in_folder).map(Some)
    } else {
        own_root::enter(&options.setup, options.hostname.as_deref().unwrap_or_default()).map(Some)
    }
}

fn share_hosts_files(setup: &Setup, in_folder: bool) -> Result<PrivateMounts> {
    // Opened first, since one mount may hide the source of another.
    let mut sources = Vec::new();
    for bind in &setup.binds {
        let source = open(&bind.source, OFlag::O_PATH | OFlag::O_CLOEXEC, Mode::empty());
        sources.push(source.doing(format_args!("bind {}", bind.source.display()))?);
    }
    hide_hosts_files(in_folder)?;
    let mut private_mounts = PrivateMounts::new(&["/run", "/var/log"]);
    // A bind may replace the root file system by a mirror, and a descriptor from before could not be mounted.
    let parked = |index| PathBuf::from(format!("/run/.bind.{index}"));
    for (index, source) in sources.into_iter().enumerate() {
        private_mounts
            .cover(format!("/proc/self/fd/{}", source.as_raw_fd()).as_ref(), &parked(index))?;
    }
    for (index, bind) in setup.binds.iter().enumerate() {
        let parked = parked(index);
        private_mounts.bind(&parked, bind)?;
        // A bind at /run hides it.
        if parked.exists() {
            mounts::unmount(&parked)?;
            fs::remove_dir(&parked).or_else(|_| fs::remove_file(&parked)).doing("tidy /run")?;
        }
    }
    Ok(private_mounts)
}

fn hide_hosts_files(in_folder: bool) -> Result<()> {
    let run = Path::new("/run");
    let log = Path::new("/var/log");
    let hosts = Path::new("/etc/hosts");
    if in_folder {
        mounts::bind(Path::new("etc.hosts"), hosts)?;
        mounts::bind(Path::new("var.log"), log)?;
        return mounts::bind(Path::new("var.run"), run);
    }
    // The copy of /etc/hosts lives on in a tmpfs that is mounted nowhere else.
    let copy = log.join("hosts");
    mounts::empty(log)?;
    fs::copy(hosts, &copy).doing("copy /etc/hosts")?;
    mounts::bind(&copy, hosts)?;
    mounts::unmount(log)?;
    mounts::empty(log)?;
    mounts::empty(run)
}
