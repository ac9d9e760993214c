//! `logs`, `image`, and the flags of `node add` for a node's own files and command.

use std::{io::Write, process::ExitCode, time::Duration};

use anyhow::Result;
use api::{ImageView, LogView};
use reqwest::Method;
use scenario::{CommandLine, Dns, Entrypoint, Health, HealthCheck, Node};

use crate::{
    arguments::{ContainerSettings, ImageCommand, Logs, Target},
    output::{self, megabytes, row, say},
};

const FOLLOWING_PAUSE: Duration = Duration::from_millis(200);

impl ContainerSettings {
    /// A node with these keys and no others.
    pub(crate) fn into_node(self) -> Node {
        let dns = Dns { servers: self.dns, search: self.dns_search };
        let check =
            |line| HealthCheck { command: Some(CommandLine::Shell(line)), ..Default::default() };
        Node {
            own_files: self.own_files,
            binds: self.bind,
            copy: self.copy,
            env: self.env.into_iter().collect(),
            dns: Some(dns).filter(|dns| *dns != Dns::default()),
            entrypoint: self.entrypoint.then_some(Entrypoint::OfImage(true)),
            command: self.command.map(CommandLine::Shell),
            user: self.user,
            workdir: self.workdir,
            health: self.health.map(check).map(Health::Check),
            depends_on: self.depends_on,
            ports: self.publish,
            compose: self.compose,
            compose_name: self.compose_name,
            ..Node::default()
        }
    }
}

pub(crate) fn logs(target: &Target, options: &Logs) -> Result<ExitCode> {
    let mut route = target.session()?.at("nodes").at(&options.node).at("log");
    if let Some(service) = &options.service {
        route = route.with("service", service);
    }
    let mut out = std::io::stdout();
    // Without --follow it stops where the log ends now, however fast more is written.
    let end = route.with("tail", 0).get::<LogView>()?.next;
    let mut from = 0;
    loop {
        let LogView { text, next } = route.with("from", from).get()?;
        let is_read = out.write_all(text.as_bytes()).and_then(|()| out.flush()).is_ok();
        if !is_read || (!options.follow && (next >= end || next <= from)) {
            return Ok(ExitCode::SUCCESS);
        }
        if text.is_empty() {
            std::thread::sleep(FOLLOWING_PAUSE);
        }
        from = next;
    }
}

pub(crate) fn image(target: &Target, command: ImageCommand) -> Result<ExitCode> {
    target.no_session("image")?;
    let (ImageCommand::List(format) | ImageCommand::Prune(format)) = command;
    let prunes = matches!(command, ImageCommand::Prune(_));
    // `corectl run` fills the cache too, so root needs no daemon for it. Nor does a user who has none.
    let is_root = nix::unistd::geteuid().is_root();
    let images: Vec<ImageView> = if target.socket.is_none() && (is_root || target.daemon().is_err())
    {
        if !is_root {
            // The files of an image belong to the user's subordinate ids.
            kernel::rootless::enter()?;
        }
        if prunes { runtime::prune_images() } else { runtime::list_images() }?
    } else if prunes {
        target.daemon()?.at("images").call(Method::DELETE, &())?
    } else {
        target.daemon()?.at("images").get()?
    };
    if format.json {
        output::json(&images)?;
    } else if prunes {
        let freed = megabytes(images.iter().map(|image| image.bytes).sum());
        say!("removed {}, {freed}", output::count(images.len(), "image"));
    } else {
        let mut rows = vec![row!["ID", "SIZE", "LAST USED", "NAME"]];
        for image in &images {
            let id = image.digest.split(':').next_back().unwrap_or_default();
            rows.push(row![
                format!("{id:.12}"),
                megabytes(image.bytes),
                last_use(image),
                image.name
            ]);
        }
        output::table(&rows);
    }
    Ok(ExitCode::SUCCESS)
}

fn last_use(image: &ImageView) -> String {
    let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    match now.saturating_sub(image.last_used) / (24 * 3600) {
        _ if image.in_use => "in use".into(),
        0 => "within a day".into(),
        days => format!("{} ago", output::count(days as usize, "day")),
    }
}
