//! Keeping etcd's list of sessions true to what this machine leads.

use std::time::Duration;

use runtime::{Registry, Session, placement::Placement};

use crate::{
    Cluster,
    error::Outcome,
    session::ClusterSession,
    store::{BRIEFLY, ClusterState, EtcdStore, SessionRecord},
};

impl Cluster {
    /// Has the other members see what has just happened to the session numbered `id`. If etcd does not
    /// answer at once, they see it later.
    pub fn announce(&self, registry: &Registry, id: u32) {
        let Some(store) = &self.store else { return };
        let update = |state: &ClusterState| {
            Ok(self.update_entry(store, state, registry, id, BRIEFLY)?.then_some(()))
        };
        if let Err(why) = store.check().and_then(|()| store.retry(BRIEFLY, update)) {
            tracing::debug!("session {id} will be announced later: {why}");
        }
    }

    /// Does that for every session. A write that another member gets ahead of is left for the next time.
    pub(crate) fn announce_all(
        &self,
        store: &EtcdStore,
        state: &ClusterState,
        registry: &Registry,
        limit: Duration,
    ) -> Outcome<()> {
        let mut ids: std::collections::BTreeSet<u32> = state.sessions.keys().copied().collect();
        ids.extend(registry.sessions().iter().map(|session| session.id()));
        ids.into_iter()
            .try_for_each(|id| self.update_entry(store, state, registry, id, limit).map(drop))
    }

    /// Says whether the entry is now as it should be.
    fn update_entry(
        &self,
        store: &EtcdStore,
        state: &ClusterState,
        registry: &Registry,
        id: u32,
        limit: Duration,
    ) -> Outcome<bool> {
        let old = state.session(id);
        if let Ok(session) = registry.session(id) {
            return match self.entry_for(&session, old) {
                Some(new) if serde_json::json!(new) != serde_json::json!(old) => {
                    store.write_session(state, id, &new, limit)
                }
                _ => Ok(true),
            };
        }
        let Some(old) = old else { return Ok(true) };
        let run = old.run.as_ref().and_then(|(key, _)| state.run(key));
        let is_gone = if old.leader.address == self.me.address {
            // If this machine has lost its share, another may still take over.
            run.is_none_or(|run| run.is_stopped) && !registry.has_number(id)
        } else {
            run.is_some_and(|run| run.is_stopped) && !state.has_member(old.leader.address)
        };
        if is_gone { store.delete_session(state, id, limit) } else { Ok(true) }
    }

    /// What should take the place of `old`, unless that is another leader's.
    fn entry_for(&self, session: &Session, old: Option<&SessionRecord>) -> Option<SessionRecord> {
        let summary = Some(session.summary());
        let is_own = old.is_none_or(|old| old.leader.address == self.me.address);
        let Some(run) = ClusterSession::of(session) else {
            let leader = self.me.clone();
            return is_own.then(|| SessionRecord {
                leader,
                summary,
                run: None,
                block: None,
                loads: Vec::new(),
            });
        };
        let term = run.leadership().term;
        let old_run = old.and_then(|old| old.run.as_ref()).filter(|(key, _)| *key == run.key);
        if !is_own && old_run.is_none_or(|(_, old_term)| *old_term >= term) {
            return None;
        }
        // A start or an edit claims its block before the run's own record has it.
        let placement_record = run.placement_record();
        let has_claim = old_run.is_some() && old.is_some_and(|old| old.block.is_some());
        if has_claim
            && (placement_record.machines.len() == 1
                || placement_record.assignment.hosts.is_empty())
        {
            return old.map(|old| SessionRecord { summary, ..old.clone() });
        }
        let claims = session.with_network(|network| self.claims(&placement_record, network));
        Some(SessionRecord { summary, run: Some((run.key.clone(), term)), ..claims })
    }

    /// Takes a session that has been stopped by force off the list, if its run still has this `key`.
    pub(crate) fn unlist(&self, id: u32, key: Option<&str>) -> Outcome<()> {
        let Some(store) = &self.store else { return Ok(()) };
        store.check()?;
        store.retry(BRIEFLY, |state| {
            let is_listed = state
                .session(id)
                .is_some_and(|entry| entry.run.as_ref().map(|(key, _)| key.as_str()) == key);
            Ok((!is_listed || store.delete_session(state, id, BRIEFLY)?).then_some(()))
        })
    }
}
