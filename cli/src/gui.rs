//! `gui`: has the daemon serve the browser GUI, and opens it.

use std::{
    io::Write,
    os::unix::process::CommandExt,
    process::{Command, ExitCode, Stdio},
};

use anyhow::Result;
use api::{GuiRequest, GuiView};
use nix::unistd::{Uid, User};

use crate::{
    arguments::{Gui, Target},
    client::Client,
    output::{note, say},
};

/// Every user can read a browser's arguments, so it gets the token through a private page that leads on.
/// That is in the home folder, where a confined browser can read it too.
const OPENER: &str = r#"page=$(mktemp "$HOME/ferrocore-XXXXXX.html") && cat >"$page" || exit
xdg-open "$page" &
sleep 30; rm -f "$page""#;

pub(crate) fn gui(target: &Target, options: &Gui) -> Result<ExitCode> {
    let daemon = target.daemon()?;
    if options.close {
        target.no_session("gui --close")?;
        daemon.at("gui").delete()?;
        return Ok(ExitCode::SUCCESS);
    }
    let url = address(&daemon, options.port, target.session)?;
    say!("{url}");
    if !options.no_open {
        open(&url);
    }
    Ok(ExitCode::SUCCESS)
}

/// The GUI's address, for one session if that is given.
pub(crate) fn address(daemon: &Client, port: Option<u16>, session: Option<u32>) -> Result<String> {
    session.map(|id| daemon.session(id).get::<serde::de::IgnoredAny>()).transpose()?;
    let GuiView { url } = daemon.at("gui").post(&GuiRequest { port })?;
    Ok(url + &session.map(|id| format!("&session={id}")).unwrap_or_default())
}

/// Opens `url` in the invoking user's browser, or says how to reach it.
pub(crate) fn open(url: &str) {
    let has_screen =
        ["DISPLAY", "WAYLAND_DISPLAY"].iter().any(|name| std::env::var_os(name).is_some());
    if (has_screen && kernel::programs::find("xdg-open").is_some())
        .then(|| launch(url))
        .flatten()
        .is_none()
    {
        let port = url.split([':', '/']).nth(4).unwrap_or_default();
        note!(
            "Open that in a browser. From another machine, first: ssh -L {port}:127.0.0.1:{port} THIS-MACHINE"
        );
    }
}

fn launch(url: &str) -> Option<()> {
    let user = User::from_uid(Uid::from_raw(kernel::access::invoking_user())).ok()??;
    let mut command = Command::new("sh");
    if user.uid != Uid::effective() {
        command.uid(user.uid.as_raw()).gid(user.gid.as_raw()).env("HOME", user.dir);
    }
    kernel::rootless::step_down(&mut command);
    command
        .args(["-c", OPENER])
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    let url = quick_xml::escape::escape(url);
    write!(
        command.spawn().ok()?.stdin?,
        r#"<!doctype html><meta http-equiv="refresh" content="0;url={url}">"#
    )
    .ok()
}
