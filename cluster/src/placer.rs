//! What the runtime asks of a member before a session runs.

use std::{ops::RangeInclusive, path::Path, sync::Arc};

use planner::Assignment;
use runtime::{
    Result,
    placement::{Placement, PlacementRecord, Placer},
};

use crate::{
    Cluster,
    session::{ClusterSession, LED_RUN},
};

impl Placer for Cluster {
    fn claim_number(
        &self,
        numbers: RangeInclusive<u32>,
        is_free: &dyn Fn(u32) -> bool,
    ) -> Result<Option<u32>> {
        let Some(store) = &self.store else { return Ok(None) };
        store.claim(numbers.filter(|&number| is_free(number))).map(Some)
    }

    fn lead(self: Arc<Self>) -> Result<Arc<dyn Placement>> {
        let placement_record = PlacementRecord {
            key: host::random_secret()?,
            term: 0,
            machines: vec![self.me.clone()],
            servers: Vec::new(),
            is_balanced: false,
            assignment: Assignment::default(),
        };
        Ok(ClusterSession::new(self, placement_record))
    }

    fn resume(self: Arc<Self>, record: PlacementRecord) -> Arc<dyn Placement> {
        let session = ClusterSession::new(self, record.clone());
        session.restore(record);
        session
    }

    fn note_abandoned(&self, private: &Path) {
        let key = std::fs::read_to_string(private.join(LED_RUN)).unwrap_or_default();
        if !key.is_empty() {
            self.note_end(&key);
        }
    }
}
