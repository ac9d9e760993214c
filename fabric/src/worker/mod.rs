//! A thread that reads frames from TAP devices, and writes each one out when it is due.

mod budget;
mod media;
mod pace;
mod waiting;

use std::{
    io::Write,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, mpsc},
};

use kernel::{Context, Error, Result};
use nix::sys::eventfd::{EfdFlags, EventFd};

pub(crate) use self::media::{Alarm, Media};
use self::{media::Job, waiting::Waiter};

/// The handle on a worker thread.
pub(crate) struct Worker {
    jobs: mpsc::Sender<Job>,
    bell: Arc<EventFd>,
}

impl Worker {
    pub(crate) fn start(alarm: Alarm) -> Result<Self> {
        const DOING: &str = "start an engine thread";
        let (jobs, inbox) = mpsc::channel();
        let bell = Arc::new(
            EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK).doing(DOING)?,
        );
        let mut media = Media::new(Waiter::new(&bell).doing(DOING)?, alarm);
        let work = move || {
            // Without this thread its links would carry nothing while the process looked well. When the
            // process ends, the daemon raises an alert, and `corectl restart` makes the links again.
            if let Ok(Err(errno)) = catch_unwind(AssertUnwindSafe(|| media.serve(&inbox))) {
                // Unlike `eprintln!`, this survives a full disk.
                let _ =
                    writeln!(std::io::stderr(), "core-fabric: the link engine has failed: {errno}");
            }
            std::process::exit(1);
        };
        std::thread::Builder::new().name("link-engine".into()).spawn(work).doing(DOING)?;
        Ok(Self { jobs, bell })
    }

    /// Runs `job` on the thread, between frames, and waits for its result.
    pub(crate) fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Media) -> T + Send + 'static,
    ) -> Result<T> {
        const DOING: &str = "reach an engine thread";
        let (reply, result) = mpsc::channel();
        let _ = self.jobs.send(Box::new(move |media| drop(reply.send(job(media)))));
        self.bell.write(1).doing(DOING)?;
        result.recv().map_err(|_| Error::other(DOING, "it has ended"))
    }
}

#[cfg(test)]
mod tests {
    use std::{env, process::Command, time::Duration};

    use super::*;

    #[test]
    fn a_panic_in_an_engine_thread_ends_the_process() {
        const IS_CHILD: &str = "FERROCORE_PANICKING_ENGINE";
        if env::var_os(IS_CHILD).is_some() {
            let worker = Worker::start(Arc::new(|_| {})).unwrap();
            let _ = worker.run(|_| panic!("a fault in the engine"));
            std::thread::sleep(Duration::from_secs(30));
            return;
        }
        let name = std::thread::current().name().unwrap().to_owned();
        let mut child = Command::new(env::current_exe().unwrap());
        let ended =
            child.args(["--exact", &name, "--nocapture"]).env(IS_CHILD, "1").output().unwrap();
        assert!(String::from_utf8_lossy(&ended.stderr).contains("a fault in the engine"));
        assert_eq!(ended.status.code(), Some(1));
    }
}
