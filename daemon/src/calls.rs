//! The threads on which clients' calls run.
//!
//! The async workers only move bytes. Whatever takes a session's lock or waits for anything runs on a thread
//! of its own, so a session that is stuck holds up no other.

use kernel::Context;
use runtime::{Error, Result};
use tokio::{
    runtime::{Builder, Runtime},
    sync::Semaphore,
};

/// The most calls that may be under way, for all sessions together.
const MAX_CALLS: usize = 4096;
static CALLS: Semaphore = Semaphore::const_new(MAX_CALLS);

/// A runtime for a daemon, with `workers` async workers.
pub fn new_runtime(workers: usize) -> Result<Runtime> {
    // With as many threads again for the work that is never refused.
    let runtime = Builder::new_multi_thread()
        .worker_threads(workers)
        .max_blocking_threads(2 * MAX_CALLS)
        .enable_all()
        .build();
    Ok(runtime.doing("start the daemon's threads")?)
}

/// Runs one of the daemon's blocking commands. It runs to its end even if the client goes away.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let call = CALLS.try_acquire().map_err(|_| {
        Error::Busy(format!(
            "the daemon has {MAX_CALLS} calls under way; try again when some have ended"
        ))
    })?;
    urgent(move || {
        let _call = call;
        work()
    })
    .await
}

/// The same, for work that is short or that ends other work, and so is never refused.
pub(crate) async fn urgent<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work).await.unwrap_or(Err(Error::Panicked("a thread")))
}
