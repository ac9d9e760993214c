//! Execute messages: commands in nodes and on the host, now or later.

use std::{
    io::{self, Read},
    process::{Command, Stdio},
    sync::mpsc,
    thread,
};

use api::ExecRequest;
use kernel::Context;
use runtime::{Error, ErrorKind, Result};
use scenario::{Time, TimelineEntry};
use tlv::{Flags, Kind, Message, execute};
use tokio::sync::Semaphore;

use super::{Client, bad, need, start};

/// CORE has no limit.
const TIMEOUT: Time = Time::from_secs(30 * 24 * 3600);
/// The most text in a reply. With its other fields that fits a message, and a datagram.
const MAX_TEXT_BYTES: usize = 65_400;
/// The most commands on the host that nobody waits for. Each has a thread here.
const MAX_DETACHED: usize = 1000;
static DETACHED: Semaphore = Semaphore::const_new(MAX_DETACHED);

/// A command's words. CORE gives it to no shell.
fn words(command: &str) -> Result<Vec<String>> {
    let words = shlex::split(command).filter(|words| !words.is_empty());
    words.ok_or_else(|| bad("the command is empty, or has an unclosed quote"))
}

fn quoted(words: &[String]) -> Result<String> {
    shlex::try_join(words.iter().map(String::as_str)).map_err(bad)
}

pub(super) fn handle(client: &mut Client, message: &Message) -> Result<()> {
    let flags = message.flags;
    let id = message.get(execute::NODE);
    let command = need(execute::COMMAND, message.get(execute::COMMAND))?;
    let number = need(execute::NUMBER, message.get(execute::NUMBER))?;
    let node = if flags.has(Flags::LOCAL) {
        None
    } else {
        Some(client.session()?.numbered(need(execute::NODE, id)?)?.0)
    };
    if let Some(seconds) = message.get(execute::TIME) {
        return schedule(client, Time::from_secs(seconds.into()), node, &command);
    }
    if node.is_some() && !client.session()?.is_live() && client.attachment()?.pending().is_building
    {
        start::start(client)?;
    }
    let reply = |flags| {
        let reply = Message::new(Kind::Execute, flags).maybe(execute::NODE, id);
        reply.with(execute::NUMBER, number).with(execute::COMMAND, &command)
    };
    let mut words = words(&command)?;
    let is_awaited = flags.has(Flags::STATUS | Flags::TEXT);
    if flags.has(Flags::TTY) {
        let node = node.ok_or_else(|| bad("a terminal needs a node"))?;
        let channel = client.session()?.dir().join(node).display().to_string();
        if command == "bash" {
            words[0] = "/bin/bash".into();
        }
        words.splice(..0, ["vcmd".into(), "-c".into(), channel, "--".into()]);
        client.replies.push(reply(Flags::TTY).with(execute::RESULT, quoted(&words)?));
        return Ok(());
    }
    let (status, out, err) = match (node, is_awaited) {
        (None, false) => return detach_on_host(words),
        (None, true) => run_on_host(&words)?,
        (Some(node), false) => return detach(client, &node, &words),
        (Some(node), true) => {
            let request = ExecRequest { command: words, timeout: Some(TIMEOUT) };
            let ran = client.session()?.exec(&node, &request)?;
            (ran.status.unwrap_or(255), ran.stdout, ran.stderr)
        }
    };
    let text = if status == 0 { out.trim() } else { err.trim() };
    let kept = &text[..text.floor_char_boundary(MAX_TEXT_BYTES.saturating_sub(command.len()))];
    let reply =
        reply(Flags::NONE).maybe(execute::RESULT, flags.has(Flags::TEXT).then(|| kept.into()));
    client
        .replies
        .push(reply.maybe(execute::STATUS, flags.has(Flags::STATUS).then_some(status.into())));
    if flags.has(Flags::TEXT) && kept.len() < text.len() {
        client.refuse(format!("the output of command {number} was cut to fit one message"));
    }
    Ok(())
}

/// Adds a command to the timeline. With no `node` it runs on the host.
pub(super) fn schedule(
    client: &Client,
    at: Time,
    node: Option<String>,
    command: &str,
) -> Result<()> {
    if let Some(now) = client.session()?.clock().ok().filter(|clock| clock.time > at) {
        return Err(bad(format!("the time {at} has passed: the session is at {}", now.time)));
    }
    let entry = TimelineEntry {
        at: Some(at),
        node,
        run: Some(quoted(&words(command)?)?),
        ..TimelineEntry::default()
    };
    client.edit(|scenario| {
        scenario.timeline.push(entry);
        Ok(())
    })
}

fn detach(client: &Client, node: &str, words: &[String]) -> Result<()> {
    if client.session()?.spawn_command(node, words)? {
        return Ok(());
    }
    Err(Error::external(ErrorKind::Failed, format!("{node} could not start `{}`", words[0])))
}

/// Starts a command as root. It ends with this thread.
fn spawn(words: &[String], output: fn() -> Stdio) -> Result<std::process::Child> {
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).env("PATH", kernel::programs::search_path());
    kernel::access::run_as(command.stdin(Stdio::null()).stdout(output()).stderr(output()), 0)?;
    Ok(command.spawn().doing(format_args!("run `{}`", words[0]))?)
}

fn detach_on_host(words: Vec<String>) -> Result<()> {
    let permit = DETACHED.try_acquire().map_err(|_| {
        Error::Busy(format!(
            "{MAX_DETACHED} commands are running on the host already, which is the limit"
        ))
    })?;
    let (sender, failure) = mpsc::channel();
    let watch = move || match spawn(&words, Stdio::null) {
        Ok(mut child) => {
            drop(sender);
            // The client has not asked how it ends.
            drop(child.wait());
            drop(permit);
        }
        Err(why) => drop(sender.send(why)),
    };
    thread::Builder::new().spawn(watch).doing("start a thread for the command")?;
    failure.recv().map_or(Ok(()), Err)
}

fn run_on_host(words: &[String]) -> Result<(u8, String, String)> {
    fn drain(pipe: Option<impl Read>) -> String {
        let mut bytes = Vec::new();
        if let Some(mut pipe) = pipe {
            let _ = pipe.by_ref().take(vcmd::MAX_OUTPUT_BYTES as u64).read_to_end(&mut bytes);
            let _ = io::copy(&mut pipe, &mut io::sink());
        }
        String::from_utf8_lossy(&bytes).into()
    }
    let mut child = spawn(words, Stdio::piped)?;
    let out = child.stdout.take();
    let err = child.stderr.take();
    let (out, err) = thread::scope(|scope| {
        let err = scope.spawn(|| drain(err));
        (drain(out), err.join().unwrap_or_default())
    });
    Ok((vcmd::exit_code(child.wait().doing("wait for the command")?), out, err))
}
