//! The `core-daemon` command.

use std::{
    env,
    fs::{self, DirBuilder},
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf, absolute},
    process::ExitCode,
    sync::Arc,
};

use clap::Parser;
use cluster::Cluster;
use host::{
    Config, Listeners,
    users::{DAEMON_FLAG, INIT_FLAG, Protocol, Workspace},
};
use kernel::{
    Context,
    access::Access,
    mark::{Mark, Role},
};
use nix::unistd::geteuid;
use runtime::{Error, Result};
use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};

use crate::{
    Daemon,
    calls::{blocking, new_runtime},
    grpc,
    listener::{Api, ApiListener, DatagramListener, Policy},
    logging, member_api,
    rest::{self, RestApi},
    tlv, user_daemon,
    users::Users,
};

/// Run network emulations for corectl and other clients. Needs root.
#[derive(Debug, Parser)]
#[command(name = "core-daemon", version)]
struct Options {
    /// The settings [default: /etc/core/core.conf or /opt/core/etc/core.conf, if there]
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// CORE's logging.conf, for its level and log file [default: INFO, to standard error]
    #[arg(short, long, value_name = "FILE")]
    log_config: Option<PathBuf>,
    /// Log in detail
    #[arg(short, long)]
    debug: bool,
    /// The control socket [default: /run/core/daemon.sock]
    #[arg(long, value_name = "PATH")]
    socket: Option<PathBuf>,
    /// The port of CORE's gRPC API, or 0 for none [default: 50051]
    #[arg(long, value_name = "PORT")]
    grpc_port: Option<u16>,
    /// Its address [default: localhost]
    #[arg(long, value_name = "ADDRESS")]
    grpc_address: Option<String>,
    /// The port of CORE's TLV API, or 0 for none [default: 4038]
    #[arg(short, long)]
    port: Option<u16>,
    /// Log each gRPC and TLV message
    #[arg(long)]
    trace_api: bool,
    /// CORE's flag. Switches are always Linux bridges, and the daemon warns of that
    #[arg(long)]
    ovs: bool,
}

/// Readies this process to be a daemon. Call it before starting any thread. `core-cleanup -d` can
/// find the process from then on.
pub fn prepare_process() -> Result<()> {
    if !geteuid().is_root() {
        return Err(Error::PermissionDenied(
            "this needs root; try sudo, or `corectl run`, which can do without".into(),
        ));
    }
    Mark::new(&Role::Daemon)?.mark_this_process()?;
    // Nothing that we make is writable by others, whatever our parent's habits.
    nix::sys::stat::umask(nix::sys::stat::Mode::from_bits_truncate(0o022));
    Ok(kernel::limits::raise_open_files()?)
}

/// Runs `core-daemon`.
pub fn main() -> ExitCode {
    let outcome = match &Vec::from_iter(env::args_os().skip(1))[..] {
        [flag, folder] if flag == INIT_FLAG => {
            // core-daemon reads this, and says what it was for.
            let started = host::users::run_init(&Workspace::at(folder.into()));
            return started.map_or_else(
                |error| {
                    eprintln!("{error}");
                    ExitCode::FAILURE
                },
                |()| ExitCode::SUCCESS,
            );
        }
        [flag, folder] if flag == DAEMON_FLAG => {
            user_daemon::run(&Workspace::at(folder.into()), prepare_process)
                .map(|()| ExitCode::SUCCESS)
        }
        _ => run(&Options::parse()),
    };
    match outcome {
        Ok(code) => code,
        Err(error) => {
            eprintln!("core-daemon: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(options: &Options) -> Result<ExitCode> {
    prepare_process()?;
    let mut config = Config::load(options.config.as_deref())?;
    let Listeners { grpc, tlv, .. } = &mut config.listeners;
    grpc.port = options.grpc_port.or(grpc.port);
    tlv.port = options.port.or(tlv.port);
    grpc.address = options.grpc_address.clone().or(grpc.address.take());
    logging::start(options.log_config.as_deref(), options.debug, options.trace_api)?;
    config
        .session_root
        .read_dir()
        .doing(format_args!("use the session_root {}", config.session_root.display()))?;
    config.state_dir = config.state_dir.or_else(state_dir_of_unit);
    if let Some(folder) = &config.state_dir {
        folder.read_dir().doing(format_args!("use the state_dir {}", folder.display()))?;
    }
    warn_of_the_unused(options, &config);
    let socket = absolute(options.socket.as_ref().unwrap_or(&config.socket))
        .doing("find the control socket")?;
    let runtime = new_runtime(2)?;
    let outcome = runtime.block_on(serve(config, &socket));
    // A client's ping or command may still be waiting for nodes that are gone.
    runtime.shutdown_background();
    outcome
}

/// The folder that systemd has made for our unit's StateDirectory. A daemon that some other service starts,
/// such as a CI runner, inherits that service's folder, which is not ours to use.
fn state_dir_of_unit() -> Option<PathBuf> {
    env::var_os("STATE_DIRECTORY").map(PathBuf::from).filter(|folder| folder.ends_with("ferrocore"))
}

fn warn_of_the_unused(options: &Options, config: &Config) {
    if options.ovs {
        tracing::warn!("--ovs has no effect: switches are Linux bridges");
    }
    if !config.unused.is_empty() {
        tracing::warn!("these keys in core.conf have no effect: {}", config.unused.join(", "));
    }
}

/// This machine as a member of a cluster, with the listener for the others, if core.conf names a cluster.
async fn open_member(config: &Config) -> Result<Option<(Arc<Cluster>, ApiListener)>> {
    let Some((cluster, acceptor)) = Cluster::new(config)? else { return Ok(None) };
    let listener = ApiListener::open(&Policy::for_cluster(cluster.address(), acceptor)).await?;
    Ok(Some((cluster, listener.expect("it is not optional"))))
}

/// The listeners for root and the `core` group. CORE's APIs pass the connections of `users` on to their own daemons.
async fn open_listeners(
    settings: &Listeners,
    users: Option<&Arc<Users>>,
) -> Result<Vec<(Policy, ApiListener)>> {
    let mut listeners = Vec::new();
    for (api, protocol) in
        [(Api::Rest, Protocol::Rest), (Api::Grpc, Protocol::Grpc), (Api::Tlv, Protocol::Tlv)]
    {
        if let Some(policy) = Policy::of(api, settings)? {
            let policy =
                Policy { diversion: users.map(|users| users.diversion(protocol)), ..policy };
            listeners.extend(ApiListener::open(&policy).await?.map(|listener| (policy, listener)));
        }
    }
    Ok(listeners)
}

/// Serves `users` at `port`, and beside the control `socket` if the machine has a group for them.
fn serve_users(users: Option<&Arc<Users>>, socket: &Path, port: Option<ApiListener>) -> Result<()> {
    let access = Access::for_users();
    let Some(users) = users else {
        if access.users().len() > 1 {
            tracing::warn!(
                "the members of `core-users` are not served, since this daemon has no state_dir of its own"
            );
        }
        return Ok(());
    };
    if access.group.is_some() {
        let listener = rest::Server::listen(&host::users::socket_beside(socket), access)?;
        tokio::spawn(rest::for_users::serve_socket(users.clone(), listener));
    }
    port.map(|listener| tokio::spawn(rest::for_users::serve_port(users.clone(), listener)));
    Ok(())
}

async fn serve(config: Config, socket: &Path) -> Result<ExitCode> {
    let listen = |kind| signal(kind).doing("listen for signals");
    let mut hup = (!kernel::is_under_nohup()).then(|| listen(SignalKind::hangup())).transpose()?;
    let mut term = listen(SignalKind::terminate())?;
    let mut int = listen(SignalKind::interrupt())?;
    let mut told_to_stop = async || {
        let hang_up = async { hup.as_mut()?.recv().await };
        tokio::select! { _ = term.recv() => {}, _ = int.recv() => {}, Some(()) = hang_up => {} }
    };
    let mut told_to_leave = listen(SignalKind::user_defined2())?;
    let member = open_member(&config).await?;
    let cluster = member.as_ref().map(|(cluster, _)| cluster.clone());
    let users = Users::open(&config)?;
    let users_port = match Policy::for_users(&config.users.listener, &config.listeners)? {
        Some(policy) => ApiListener::open(&policy).await?,
        None => None,
    };
    let listeners = open_listeners(&config.listeners, users.as_ref()).await?;
    let daemon = Daemon::new(config, Some(socket.into()), cluster);
    let api = RestApi::new(daemon.clone(), users.clone());
    let mut datagrams = match listeners.iter().find(|(policy, _)| policy.api == Api::Tlv) {
        Some((policy, _)) => DatagramListener::open(policy)?,
        None => None,
    };
    let folder = socket.parent().filter(|folder| !folder.exists());
    if let Some(folder) = folder {
        DirBuilder::new()
            .recursive(true)
            .mode(0o755)
            .create(folder)
            .doing(format_args!("make {}", folder.display()))?;
    }
    // Only the daemon that has got the socket may adopt, and its clients wait until it has.
    let listener = rest::Server::listen(socket, Access::for_owner(0))?;
    serve_users(users.as_ref(), socket, users_port)?;
    let registry = daemon.registry.clone();
    blocking(move || registry.adopt_sessions()).await?;
    if let Some((cluster, listener)) = member {
        tokio::spawn(member_api::serve(api.clone(), cluster.clone(), listener));
        let registry = daemon.registry.clone();
        if let Err(error) = blocking(move || cluster.start(&registry)).await {
            daemon.registry.hand_over();
            return Err(error);
        }
    }
    let registry = daemon.registry.clone();
    if let Err(error) = blocking(move || registry.restore_sessions()).await {
        tracing::warn!("{error}; the sessions that were not running have not been restored");
    }
    // A client that is already waiting may ask for the GUI, and must find the one from before.
    rest::gui::resume(&api).await;
    let server = rest::Server::serve(&api, listener);
    for (policy, listener) in listeners {
        match policy.api {
            Api::Rest => {
                drop(tokio::spawn(rest::tcp::serve(api.clone(), listener, rest::tcp::Hosts::Any)))
            }
            Api::Grpc => drop(tokio::spawn(grpc::serve(daemon.clone(), listener))),
            Api::Cluster => unreachable!("the cluster has opened its own"),
            Api::Tlv => tlv::serve(daemon.clone(), listener, datagrams.take()),
        }
    }
    tracing::info!("Ferrocore {} listens on {}", env!("CARGO_PKG_VERSION"), socket.display());
    kernel::limits::trim_memory();
    let _ = sd_notify::notify(&[NotifyState::Ready]);
    let is_for_good = tokio::select! {
        () = told_to_stop() => true,
        _ = told_to_leave.recv() => false,
    };
    let _ = sd_notify::notify(&[NotifyState::Stopping]);
    // The API stays up meanwhile, because hooks may use it.
    let stopper = daemon.clone();
    let mut stopping =
        tokio::task::spawn_blocking(move || end(&stopper, users.as_deref(), is_for_good));
    let failures = loop {
        tokio::select! {
            stopped = &mut stopping => break stopped.unwrap_or_else(|_| vec![Error::Panicked("the stop")]),
            () = told_to_stop() => daemon.registry.hurry(),
        }
    };
    server.finish().await;
    let _ = fs::remove_file(host::users::socket_beside(socket));
    let _ = fs::remove_file(socket);
    let _ = folder.map(fs::remove_dir);
    for failure in failures.iter() {
        tracing::error!("{failure}");
    }
    Ok(if failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Stops every session, or leaves those that run to the next daemon. It gives what has failed.
fn end(daemon: &Daemon, users: Option<&Users>, is_for_good: bool) -> Vec<Error> {
    if !is_for_good {
        tracing::info!("leaving the running sessions to the next daemon");
        return daemon.registry.hand_over();
    }
    tracing::info!("stopping every session; a second signal cuts their hooks short");
    users.inspect(|users| users.begin_shut_down());
    let mut failures = daemon.shut_down();
    failures.extend(users.into_iter().flat_map(Users::finish_shut_down));
    failures
}
