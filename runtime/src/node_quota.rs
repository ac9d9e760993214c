//! How many nodes a user's sessions may have together.

use std::sync::Arc;

use kernel::{Error, Result};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// The limit, and a permit for each node that may still start. Its clones share them.
#[derive(Clone)]
pub(crate) struct NodeQuota(Option<(u32, Arc<Semaphore>)>);

impl NodeQuota {
    pub(crate) fn new(most: Option<u32>) -> Self {
        Self(most.map(|most| (most, Semaphore::new(most as usize).into())))
    }

    /// Room for one node, until the permit is dropped. With no limit there is no permit.
    pub(crate) fn take(&self) -> Result<Option<OwnedSemaphorePermit>> {
        let Some((most, free)) = &self.0 else { return Ok(None) };
        free.clone().try_acquire_owned().map(Some).map_err(|_| {
            let why = format!("your sessions may run {most} nodes together (user_nodes)");
            Error::other("start another node", why)
        })
    }
}
