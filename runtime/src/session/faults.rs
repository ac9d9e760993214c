//! Partitioning a session's network, and pausing and killing its nodes.

use scenario::{NetworkPartition, NodeAction};

use super::Session;
use crate::Result;

impl Session {
    /// Cuts two groups of nodes apart, beside the partitions that are in force.
    pub fn partition(&self, partition: NetworkPartition) -> Result<()> {
        self.change(move |runner| runner.partition(partition))
    }

    /// Ends every partition.
    pub fn heal(&self) -> Result<()> {
        self.change(|runner| runner.heal())
    }

    /// Pauses, resumes, kills or restarts the node called `name`.
    pub fn control_node(&self, name: String, action: NodeAction) -> Result<()> {
        self.change(move |runner| runner.control_node(&name, action))
    }
}
