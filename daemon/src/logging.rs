//! Where the daemon's log goes, and how much of it.
//!
//! CORE's logging.conf is a Python logging dictionary in JSON. Two things in it have a meaning here:
//! the level of the `core` logger, and the `filename` of one of its handlers.

use std::{
    fmt::Arguments,
    fs::File,
    path::Path,
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering},
    },
};

use kernel::{Context, Error, Result};
use serde_json::Value;
use tracing::Level;

static TRACES_API: AtomicBool = AtomicBool::new(false);

/// Logs a message of one of CORE's APIs, if `--trace-api` was given.
pub(crate) fn log_message(message: Arguments) {
    if TRACES_API.load(Ordering::Relaxed) {
        tracing::info!("{message}");
    }
}

/// Sends the log to standard error, or where `config` says.
pub(crate) fn start(config: Option<&Path>, debug: bool, trace_api: bool) -> Result<()> {
    let (level, file) = config.map_or(Ok((Level::INFO, None)), read)?;
    let asked = [(debug, Level::DEBUG), (trace_api, Level::INFO)];
    // The greater level is the more detailed.
    let level = asked.into_iter().filter(|(is_on, _)| *is_on).fold(level, |a, (_, b)| a.max(b));
    TRACES_API.store(trace_api, Ordering::Relaxed);
    let log = tracing_subscriber::fmt().with_target(false).with_max_level(level);
    match file {
        Some(file) => log.with_writer(Mutex::new(file)).init(),
        None => log.with_writer(std::io::stderr).init(),
    }
    Ok(())
}

fn read(path: &Path) -> Result<(Level, Option<File>)> {
    let doing = format!("read {}", path.display());
    let file = File::open(path).doing(&doing)?;
    let config: Value =
        serde_json::from_reader(std::io::BufReader::new(std::io::Read::take(file, 1 << 20)))
            .doing(&doing)?;
    let loggers = [&config["loggers"]["core"], &config["loggers"][""], &config["root"]];
    let logger = loggers.into_iter().find(|logger| logger.is_object()).unwrap_or(&Value::Null);
    let level = match logger["level"].as_str().unwrap_or("INFO") {
        "DEBUG" | "NOTSET" => Level::DEBUG,
        "INFO" => Level::INFO,
        "WARNING" | "WARN" => Level::WARN,
        "ERROR" | "CRITICAL" => Level::ERROR,
        other => return Err(Error::other(doing, format!("`{other}` is not a log level"))),
    };
    let handlers = logger["handlers"].as_array().into_iter().flatten().filter_map(Value::as_str);
    let name =
        handlers.filter_map(|handler| config["handlers"][handler]["filename"].as_str()).next();
    let open = |name| {
        File::options().create(true).append(true).open(name).doing(format_args!("write {name}"))
    };
    Ok((level, name.map(open).transpose()?))
}
