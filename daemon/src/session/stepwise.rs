//! Commands for clients that build and run a session one small step at a time, as the TLV API's do.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use scenario::{Node, NodeId, format::Search};
use services::{Entry, Missing, Provision, Rendered, RenderedFile};

use super::{Job, Session, runner::Runner};
use crate::{Error, Result, api::ServiceView, pool::lock};

impl Session {
    /// Like [`Session::start`], with a `source` on its events.
    pub(crate) fn start_for(self: &Arc<Self>, source: &str) -> Result<()> {
        let handle = Arc::downgrade(self);
        self.with_source(source).command(Job::Life, |runner| runner.start(handle))
    }

    /// Enters the datacollect state, if it is running, and stays there until it is stopped.
    pub(crate) fn collect(&self) -> Result<()> {
        self.command(Job::Life, Runner::collect)
    }

    /// Whether its nodes exist.
    pub(crate) fn is_live(&self) -> bool {
        lock(&self.shared.snapshot).handles.is_some()
    }

    /// Its state.
    pub(crate) fn state(&self) -> scenario::State {
        lock(&self.shared.snapshot).state
    }

    /// Says which file its scenario is from.
    pub(crate) fn set_file(&self, file: PathBuf) {
        *lock(&self.shared.identity.file) = Some(file);
    }

    /// Where to look for the files that its scenario names.
    pub(crate) fn search(&self) -> Search {
        let identity = &self.shared.identity;
        Search { scenario: lock(&identity.file).clone(), ..identity.equipment.search.clone() }
    }

    /// The name of the node numbered `id`, and what the scenario says of it.
    pub(crate) fn numbered(&self, id: u32) -> Result<(String, Node)> {
        let found = self.with_network(|network| {
            let at = network.station_position(NodeId(id))?;
            network.scenario().nodes.get_index(at).map(|(name, node)| (name.clone(), node.clone()))
        });
        found.ok_or_else(|| Error::NotFound(format!("there is no node {id}")))
    }

    /// What the first of `services` would be on a node that had them all, installed or not.
    pub(crate) fn preview(&self, node: &str, services: &[String]) -> Result<ServiceView> {
        let snapshot = self.snapshot();
        let (at, mut scenario) = (snapshot.node_position(node)?, snapshot.scenario());
        let mut listed = snapshot.station(node)?.services.clone();
        listed.retain(|name| !services.contains(name));
        scenario.nodes[at].services = Some([services, &listed].concat());
        let network = snapshot.network().succeed(scenario).map_err(Error::Invalid)?;
        let catalog = snapshot.prepared.provision.catalog().clone();
        let all = Provision::new(network.into(), catalog, self.surroundings(), Missing::Pretend).0;
        let wanted = services.first().cloned().unwrap_or_default();
        let found = all.render(at)?.into_iter().find(|rendered| rendered.name == wanted);
        let found = found.map(|rendered| ServiceView::of(rendered, false));
        found.ok_or_else(|| Error::NotFound(format!("{node} cannot have a service `{wanted}`")))
    }

    /// Gives a running node a file of its own. The scenario does not change.
    pub(crate) fn put_file(&self, node: &str, path: &Path, entry: Entry) -> Result<()> {
        let snapshot = self.snapshot();
        let running = snapshot.node(snapshot.station(node)?)?;
        let files = vec![RenderedFile { path: path.into(), entry, is_shadow: false }];
        let parcel = Rendered { name: "a client's file".into(), files, ..Rendered::default() };
        Ok(lock(&running.services).install(std::slice::from_ref(&parcel), &[&parcel.name])?)
    }
}
