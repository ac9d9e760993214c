//! `corectl`. It drives a daemon through the REST API alone, whether that is core-daemon or the one
//! that `corectl run` has inside it.

mod arguments;
mod assignments;
mod capture;
mod carried_lab;
mod check;
mod client;
mod cluster;
mod containers;
mod doctor;
mod edit;
mod ending;
mod exec;
mod faults;
mod files;
mod flows;
mod gui;
mod manual;
mod motion;
mod output;
mod packet_log;
mod ping;
mod progress;
mod python;
mod radio;
mod recording;
mod report;
mod run;
mod service;
mod sessions;
mod sweep;
mod tasks;
mod top;
mod users;
mod wrap;

use std::process::ExitCode;

use clap::Parser;
use formats::Diagnostics;
use scenario::{NetworkPartition, NodeAction};

use crate::{
    arguments::{Arguments, Command},
    client::Refused,
    output::note,
};

/// The exit status for bad usage or input.
const BAD_INPUT: u8 = 2;

/// A mistake in how `corectl` was called.
#[derive(Debug)]
struct Usage(String);

impl std::fmt::Display for Usage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

/// Runs `corectl`.
pub fn main() -> ExitCode {
    let Arguments { target, command } = Arguments::parse();
    let outcome = match command {
        Command::Run(options) => run::run(&target, &options),
        Command::Sweep(options) => sweep::sweep(&target, &options),
        Command::Flow { command, edit } => flows::flow(&target, command, edit),
        Command::Python(options) => python::python(&target, &options),
        Command::Mn { arguments } => python::mn(&target, &arguments),
        Command::PrivateDaemon { config } => python::private_daemon(&target, config.as_deref()),
        Command::Up { start, format } => sessions::up(&target, &start, format),
        Command::Down { all, force } => sessions::down(&target, all, force),
        Command::Ls(format) => sessions::list(&target, format),
        Command::Show { node, format } => sessions::show(&target, node.as_deref(), format),
        Command::Apply { start, edit } => edit::apply(&target, &start, edit),
        Command::Link { command, edit } => edit::link(&target, *command, edit),
        Command::Node { command, edit } => edit::node(&target, command, edit),
        Command::Restart { nodes, format } => sessions::restart(&target, nodes, format),
        Command::Partition { from, to, one_way, format } => {
            faults::partition(&target, NetworkPartition { from, to, one_way }, format)
        }
        Command::Tasks { check, format } => tasks::tasks(&target, check, format),
        Command::Save { file, keep } => files::save_session(&target, file.as_deref(), keep),
        Command::User(command) => users::user(&target, command),
        Command::Assignment(command) => assignments::assignment(&target, command),
        Command::Heal => faults::heal(&target),
        Command::Pause { node } => faults::control_node(&target, &node, NodeAction::Pause),
        Command::Resume { node } => faults::control_node(&target, &node, NodeAction::Resume),
        Command::Kill { node } => faults::control_node(&target, &node, NodeAction::Kill),
        Command::Move(options) => motion::move_node(&target, options),
        Command::Radio { command, edit } => radio::radio(&target, command, edit),
        Command::Clock { action, format } => motion::clock(&target, action, format),
        Command::Mobility { action, name, format } => {
            motion::mobility(&target, action, name, format)
        }
        Command::Events => motion::events(&target),
        Command::Service(command) => service::service(&target, command),
        Command::Logs(options) => containers::logs(&target, &options),
        Command::Image(command) => containers::image(&target, command),
        Command::Capture(options) => capture::capture(&target, &options),
        Command::Log(options) => packet_log::log(&target, &options),
        Command::Wrap(options) => wrap::wrap(&target, &options),
        Command::Top(options) => top::top(&target, &options),
        Command::Exec { node, root, command } => exec::exec(&target, &node, root, &command),
        Command::Shell { node, root } => exec::shell(&target, &node, root),
        Command::Ping(options) => ping::ping(&target, &options),
        Command::Check { file, lab, parameters, hosts, format } => {
            check::check(&target, &file, lab, &parameters, hosts, format)
        }
        Command::Members(format) => cluster::members(&target, format),
        Command::Credentials { file } => cluster::credentials(&target, &file),
        Command::Convert(options) => files::convert(&target, options),
        Command::Generate(options) => files::generate(&target, &options),
        Command::Gui(options) => gui::gui(&target, &options),
        Command::Schema { parameters } => check::schema(&target, parameters),
        Command::Completions { shell } => manual::completions(&target, shell),
        Command::Manual { folder } => manual::pages(&target, &folder),
        Command::Doctor(format) => doctor::doctor(&target, format),
    };
    outcome.unwrap_or_else(|error| {
        if let Some(diagnostics) = error.downcast_ref::<Diagnostics>() {
            note!("{}", diagnostics.to_string().trim_end());
            return BAD_INPUT.into();
        }
        note!("corectl: {}", output::describe(&error));
        let is_bad_input =
            error.is::<Usage>() || error.downcast_ref().is_some_and(Refused::is_callers_fault);
        if is_bad_input { BAD_INPUT.into() } else { ExitCode::FAILURE }
    })
}

/// The signals that ask a program to stop.
fn stopping_signals() -> impl Iterator<Item = i32> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
    [SIGINT, SIGTERM, SIGQUIT].into_iter().chain((!kernel::is_under_nohup()).then_some(SIGHUP))
}

/// Status 0 or 1.
fn passed(ok: bool) -> anyhow::Result<ExitCode> {
    Ok(if ok { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
