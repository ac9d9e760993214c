//! Where the daemon's log goes, and how much of it.
//!
//! CORE's logging.conf is a Python logging dictionary in JSON. Two things in it have a meaning here:
//! the level of the `core` logger, and the `filename` of one of its handlers.

use std::{fs::File, path::Path, sync::Mutex};

use kernel::{Context, Error, Result};
use serde_json::Value;
use tracing::Level;

/// Sends the log to standard error, or where `config` says.
pub(crate) fn start(config: Option<&Path>, debug: bool) -> Result<()> {
    let (level, file) = config.map_or(Ok((Level::INFO, None)), read)?;
    let log = tracing_subscriber::fmt().with_target(false).with_max_level(if debug {
        Level::DEBUG
    } else {
        level
    });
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
