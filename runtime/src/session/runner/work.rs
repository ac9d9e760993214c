//! The work in a session's nodes, on the session's thread.

use api::EditOptions;
use kernel::lock;
use scenario::Scenario;

use super::Runner;
use crate::{Error, Result};

impl Runner {
    /// Gives the nodes that have just started their faults and their saved work. With `is_new_run`, that is all of them.
    pub(super) fn finish_nodes(&mut self, is_new_run: bool) -> Result<()> {
        let Some(emulation) = self.lifecycle.emulation_mut() else { return Ok(()) };
        emulation.is_starting &= !is_new_run;
        if emulation.is_starting || self.shared.follows() {
            return Ok(());
        }
        let hidden = lock(&self.shared.hidden_faults).clone();
        let plan = self.compiled().service_plan.clone();
        let finish = |executor: &crate::executor::Executor| {
            executor.finish_nodes(&plan, hidden.as_deref(), is_new_run, &self.shared.interrupt)
        };
        self.executor().map_or(Ok(()), finish)
    }

    /// The scenario with the work that is in its nodes now, and what has been left out of that. With `keep`, that
    /// work becomes part of the session's own scenario.
    pub(in crate::session) fn save_work(&mut self, keep: bool) -> Result<(Scenario, Vec<String>)> {
        let snapshot = self.snapshot();
        let mut scenario = snapshot.scenario();
        let Some(emulation) = self.lifecycle.emulation() else { return Ok((scenario, Vec::new())) };
        if emulation.is_starting {
            return Err(self.refuse("still starting"));
        }
        for node in snapshot.network().nodes().iter().filter(|node| node.kind.runs_programs()) {
            if snapshot.host_of(node)?.is_some() {
                return Err(Error::NotOnCluster("saving the work in nodes".into()));
            }
        }
        let warnings = emulation.executor.save_work(&mut scenario, &snapshot.compiled.service_plan);
        if keep {
            let options =
                EditOptions { skip_missing: snapshot.compiled.skip_missing, ..EditOptions::DRAFT };
            self.edit(options, |own| {
                for (node, saved) in own.nodes.values_mut().zip(scenario.nodes.values()) {
                    node.saved.clone_from(&saved.saved);
                }
                Ok(())
            })?;
            self.executor().map_or(Ok(()), |executor| executor.note_kept_work(&scenario))?;
        }
        Ok((scenario, warnings))
    }
}
