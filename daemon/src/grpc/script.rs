//! ExecuteScript: runs a Python script that is itself a client of the gRPC API.

use std::{
    fs::File,
    io::{Read, Seek},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use kernel::Context;
use nix::sys::memfd::{MFdFlags, memfd_create};
use runtime::{Error, ErrorKind, Result, events::EventKind};

use super::{Call, bad, pb};

/// CORE's installer puts its client library here.
const CORES_PYTHON: &str = "/opt/core/venv/bin/python";
/// The modules that are CORE's daemon itself.
const IN_PROCESS: [&str; 3] = ["core.emulator.coreemu", "core.emulator.session", "core.nodes"];
const MAX_SCRIPT_BYTES: u64 = 16 << 20;

pub(super) fn execute(
    call: &Call,
    request: pb::ExecuteScriptRequest,
) -> Result<pb::ExecuteScriptResponse> {
    let script = Path::new(&request.script);
    refuse_in_process(script)?;
    let arguments =
        shlex::split(&request.args).ok_or_else(|| bad("the arguments have an unclosed quote"))?;
    let python = Some(PathBuf::from(CORES_PYTHON))
        .filter(|python| python.exists())
        .or_else(|| kernel::programs::find("python3"));
    let python = python.ok_or_else(|| {
        Error::external(ErrorKind::WrongState, "python3 is not on the daemon's PATH")
    })?;
    // A pipe would stay open for as long as anything that the script leaves running.
    let mut errors =
        File::from(memfd_create(c"script", MFdFlags::MFD_CLOEXEC).doing("make the script's log")?);
    let mut command = Command::new(python);
    command.arg(script).args(arguments).current_dir(script.parent().unwrap_or(script));
    command.env("PATH", kernel::programs::search_path()).stdin(Stdio::null()).stdout(Stdio::null());
    command.stderr(errors.try_clone().doing("make the script's log")?);
    kernel::access::run_as(&mut command, call.user)?;
    let before = call.daemon.registry.sessions();
    let status = command.status().doing(format_args!("run {}", script.display()))?;
    let is_new = |session: &&std::sync::Arc<_>| {
        !before.iter().any(|old| std::sync::Arc::ptr_eq(old, session))
    };
    let after = call.daemon.registry.sessions();
    let failure = (!status.success())
        .then(|| format!("{} ended with {status}: {}", script.display(), last_line(&mut errors)));
    match (after.iter().find(is_new), failure) {
        (None, Some(why)) => Err(Error::external(ErrorKind::Failed, why)),
        (None, None) => Ok(pb::ExecuteScriptResponse { session_id: -1 }),
        (Some(session), failure) => {
            if let Some(why) = failure {
                session.emit(EventKind::Alert(why.into()));
            }
            Ok(pb::ExecuteScriptResponse { session_id: session.id() as i32 })
        }
    }
}

fn refuse_in_process(script: &Path) -> Result<()> {
    if !script.is_absolute() || !script.is_file() {
        return Err(Error::NotFound(format!(
            "the daemon's machine has no file {}; give an absolute path",
            script.display()
        )));
    }
    let mut bytes = Vec::new();
    File::open(script)
        .and_then(|file| file.take(MAX_SCRIPT_BYTES).read_to_end(&mut bytes))
        .doing("read the script")?;
    let source = String::from_utf8_lossy(&bytes);
    let imports = source.lines().filter_map(|line| {
        line.trim_start().strip_prefix("from ").or(line.trim_start().strip_prefix("import "))
    });
    let module = imports
        .filter_map(|rest| {
            IN_PROCESS.into_iter().find(|module| rest.trim_start().starts_with(module))
        })
        .next();
    module.map_or(Ok(()), |module| {
        Err(bad(format!(
            "the script imports {module}, which is CORE's in-process API and makes sessions of its own; run it with `corectl python`, or write it with core.api.grpc.client"
        )))
    })
}

fn last_line(log: &mut File) -> String {
    let mut bytes = Vec::new();
    let _ = log
        .seek(std::io::SeekFrom::End(-1000))
        .or_else(|_| log.rewind().map(|()| 0))
        .and_then(|_| log.read_to_end(&mut bytes));
    String::from_utf8_lossy(&bytes).trim().lines().last().unwrap_or_default().into()
}
