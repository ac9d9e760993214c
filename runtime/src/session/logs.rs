//! Reading what a node's own command and its services have printed.

use std::{
    io::{self, Read, Seek, SeekFrom},
    path::Path,
};

use api::{LogRequest, LogView};
use kernel::Context;
use scenario::did_you_mean;

use super::Session;
use crate::{Error, Result};

const MAX_BYTES: u64 = 1 << 20;

impl Session {
    /// A part of one of a node's logs. They outlast the node's processes.
    pub fn log(&self, name: &str, request: &LogRequest) -> Result<LogView> {
        let snapshot = self.snapshot();
        let index = snapshot.node_index(name)?;
        let node = snapshot.node(name)?;
        if snapshot.host_of(node)?.is_some() {
            return Err(Error::NotOnCluster("the log of a node on another machine".into()));
        }
        let services = snapshot.compiled.service_plan.services_of_node(index);
        let services = || services.iter().map(|service| service.name());
        let program = snapshot.compiled.layout.resources().get(&planner::Key::Program(node.id));
        let file = match &request.service {
            Some(service) if services().any(|known| known == service) => {
                format!("service.{service}.log")
            }
            Some(service) => {
                let hint = did_you_mean(service, services());
                return Err(Error::NotFound(format!("{name} has no service `{service}`; {hint}")));
            }
            None if matches!(program, Some(planner::Resource::Program(own)) if own.runs()) => {
                vnoded::COMMAND_LOG.into()
            }
            None => {
                let hint = services().next().map(|own| format!("; name a service, such as {own}"));
                let hint = hint.unwrap_or_default();
                return Err(Error::NotFound(format!("{name} has no command of its own{hint}")));
            }
        };
        let path = self.dir().join(format!("{name}.conf")).join(file);
        Ok(read(&path, request).doing(format_args!("read {}", path.display()))?)
    }
}

fn read(path: &Path, request: &LogRequest) -> io::Result<LogView> {
    let mut file = match host::open_log(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            return Ok(LogView { text: String::new(), next: 0 });
        }
        other => other?,
    };
    let length = file.metadata()?.len();
    let from = request.from.filter(|&from| from <= length).unwrap_or(0);
    let from = from.max(length.saturating_sub(request.tail.unwrap_or(length)));
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(from))?;
    file.take(MAX_BYTES).read_to_end(&mut bytes)?;
    // A character that has been cut comes whole with the next part.
    let rest = bytes.utf8_chunks().last().map_or(&[][..], |chunk| chunk.invalid());
    if str::from_utf8(rest).is_err_and(|error| error.error_len().is_none()) {
        bytes.truncate(bytes.len() - rest.len());
    }
    Ok(LogView { text: String::from_utf8_lossy(&bytes).into(), next: from + bytes.len() as u64 })
}
