//! Asking about a session's services, and controlling them.

use scenario::did_you_mean;

use super::{Job, Session};
use crate::{
    Error, Result,
    api::{ServiceAction, ServiceInfo, ServiceView},
    pool::lock,
};

impl Session {
    /// The services that its nodes can list.
    pub fn catalog(&self) -> Vec<ServiceInfo> {
        ServiceInfo::all(self.snapshot().prepared.provision.catalog())
    }

    /// A node's services, in the order in which they start.
    pub fn services(&self, node: &str) -> Result<Vec<ServiceView>> {
        let snapshot = self.snapshot();
        if let Ok(Some(peer)) = snapshot.home(snapshot.station(node)?) {
            return peer.ask("services", &node);
        }
        let started = snapshot
            .node(snapshot.station(node)?)
            .map(|node| lock(&node.started).clone())
            .unwrap_or_default();
        let rendered = snapshot.prepared.provision.render(snapshot.node_position(node)?)?;
        Ok(rendered
            .into_iter()
            .map(|service| {
                let is_started = started.contains(&service.name);
                ServiceView::of(service, is_started)
            })
            .collect())
    }

    /// Starts, stops, restarts or validates one of a running node's services.
    pub fn control_service(
        &self,
        node: &str,
        service: String,
        action: ServiceAction,
    ) -> Result<()> {
        let snapshot = self.snapshot();
        if let Some(peer) = snapshot.home(snapshot.station(node)?)? {
            return peer.ask("service", &(node, service, action));
        }
        let running = snapshot.node(snapshot.station(node)?)?;
        let lineup = snapshot.prepared.provision.lineup(snapshot.node_position(node)?);
        if lineup.iter().all(|known| known.name() != service) {
            let hint = did_you_mean(&service, lineup.iter().map(|known| known.name()));
            return Err(Error::NotFound(format!("{node} has no service `{service}`; {hint}")));
        }
        self.command(Job::Edit, move |runner| runner.control_service(&running, &service, action))
    }
}
