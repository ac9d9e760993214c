//! Asking about a session's services, and controlling them.

use std::path::Path;

use api::{ServiceAction, ServiceInfo, ServiceView};
use kernel::lock;
use scenario::did_you_mean;
use services::{Entry, Missing, Rendered, RenderedFile, ServicePlan, TemplateContext};

use super::{Job, Session};
use crate::{Error, Result};

impl Session {
    /// The services that its nodes can list.
    pub fn catalog(&self) -> Vec<ServiceInfo> {
        ServiceInfo::all(self.snapshot().compiled.service_plan.catalog())
    }

    /// A node's services, in the order in which they start.
    pub fn services(&self, node: &str) -> Result<Vec<ServiceView>> {
        let snapshot = self.snapshot();
        if let Ok(Some(peer)) = snapshot.host_of(snapshot.node(node)?) {
            return peer.services(node);
        }
        let started = snapshot
            .running_node(snapshot.node(node)?)
            .map(|node| lock(&node.started).clone())
            .unwrap_or_default();
        let rendered = snapshot.compiled.service_plan.render(snapshot.node_index(node)?)?;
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
        if let Some(peer) = snapshot.host_of(snapshot.node(node)?)? {
            let _call = self.admit_call()?;
            return peer.control_service(node, &service, action);
        }
        let running = snapshot.running_node(snapshot.node(node)?)?;
        let services_of_node =
            snapshot.compiled.service_plan.services_of_node(snapshot.node_index(node)?);
        if services_of_node.iter().all(|known| known.name() != service) {
            let hint = did_you_mean(&service, services_of_node.iter().map(|known| known.name()));
            return Err(Error::NotFound(format!("{node} has no service `{service}`; {hint}")));
        }
        self.command(Job::Edit, move |runner| runner.control_service(&running, &service, action))
    }

    /// What its services' templates know of it.
    pub fn template_context(&self) -> TemplateContext {
        self.shared.context.template_context.clone()
    }

    /// What the first of `services` would be on a node that had them all, installed or not.
    pub fn preview(&self, node: &str, services: &[String]) -> Result<ServiceView> {
        let snapshot = self.snapshot();
        let index = snapshot.node_index(node)?;
        let mut listed = snapshot.node(node)?.services.clone();
        listed.retain(|name| !services.contains(name));
        let mut scenario = snapshot.scenario();
        scenario.nodes[index].services = Some([services, &listed].concat());
        let network = snapshot.network().succeed(scenario).map_err(Error::InvalidScenario)?;
        let catalog = snapshot.compiled.service_plan.catalog().clone();
        let (service_plan, _) =
            ServicePlan::new(network.into(), catalog, self.template_context(), Missing::Pretend);
        let wanted = services.first().cloned().unwrap_or_default();
        match service_plan.render(index)?.into_iter().find(|rendered| rendered.name == wanted) {
            Some(rendered) => Ok(ServiceView::of(rendered, false)),
            None => Err(Error::NotFound(format!("{node} cannot have a service `{wanted}`"))),
        }
    }

    /// Gives a running node a file of its own. The scenario does not change.
    pub fn put_file(&self, node: &str, path: &Path, entry: Entry) -> Result<()> {
        let snapshot = self.snapshot();
        let running = snapshot.running_node(snapshot.node(node)?)?;
        running.check_not_stopped()?;
        let files = vec![RenderedFile { path: path.into(), entry, is_shadow: false }];
        let holder = Rendered { name: "a client's file".into(), files, ..Rendered::default() };
        Ok(lock(&running.services).install(std::slice::from_ref(&holder), &[&holder.name])?)
    }
}
