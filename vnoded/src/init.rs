//! What a node's first process does before and after it serves the channel.

use std::{
    fs::{self, File},
    io::Write,
    path::Path,
};

use kernel::{Context, Error, Result, inherited, mounts};
use nix::unistd::{UnlinkatFlags, sethostname, unlinkat};

use crate::{
    image,
    launch::{CHANNEL_FD, READY, REPORT_FD},
    options::Options,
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
        let defaults = options.root.as_ref().map(image::command_defaults).transpose()?;
        Server::new(listener, private_mounts, defaults.unwrap_or_default(), options.verbose)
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
    match &options.root {
        Some(root) => image::enter(root).map(Some),
        None => hide_hosts_files(options.in_folder)
            .map(|()| Some(PrivateMounts::new(&["/run", "/var/log"]))),
    }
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
