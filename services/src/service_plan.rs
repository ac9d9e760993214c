//! Which services each node of a network runs, in what order, and what is wrong with that.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    path::PathBuf,
    sync::{Arc, Mutex, OnceLock},
};

use indexmap::IndexMap;
use kernel::lock;
use minijinja::Value;
use scenario::{Added, Addition, Network, Overrides, Path, Problem, ResolvedNode, did_you_mean};

use crate::{Catalog, Service, manifest::BadSetting};

const USUAL_INDEX: i32 = 50;

/// What templates know of their session.
#[derive(Debug, Clone, Default)]
pub struct TemplateContext {
    /// Its folder, which is chosen only after its scenario has been found good.
    dir: Arc<OnceLock<PathBuf>>,
    /// Made on first use, and the same for all of its nodes.
    secrets: Arc<Mutex<HashMap<String, String>>>,
}

impl TemplateContext {
    /// Gives the session its folder.
    pub fn settle_in(&self, dir: PathBuf) {
        self.dir.get_or_init(|| dir);
    }

    pub(crate) fn dir(&self) -> &std::path::Path {
        self.dir.get().map_or("/tmp/pycore.ID".as_ref(), PathBuf::as_path)
    }

    /// The secrets that templates have asked for so far, if there are more than `known`.
    pub fn secrets_beyond(&self, known: usize) -> Option<HashMap<String, String>> {
        let secrets = lock(&self.secrets);
        (secrets.len() > known).then(|| secrets.clone())
    }

    /// The surroundings of a session that has these secrets already.
    pub fn with_secrets(secrets: HashMap<String, String>) -> Self {
        Self { secrets: Arc::new(secrets.into()), ..Self::default() }
    }

    /// 256 random bits in hexadecimal.
    pub(crate) fn secret(&self, label: &str) -> std::io::Result<String> {
        let bytes: [u8; 32] = kernel::random_bytes()?;
        let mut secrets = lock(&self.secrets);
        Ok(secrets
            .entry(label.into())
            .or_insert_with(|| bytes.map(|byte| format!("{byte:02x}")).concat())
            .clone())
    }
}

/// What to do about a service that does not exist or lacks a program.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Missing {
    /// It is an error.
    Refuse,
    /// It is a warning, and is left out along with those that depend on it.
    Skip,
    /// Nothing will run, so programs do not matter.
    Pretend,
}

/// A network with its services worked out.
#[derive(Debug, Clone)]
pub struct ServicePlan {
    pub(crate) network: Arc<Network>,
    pub(crate) catalog: Catalog,
    pub(crate) template_context: TemplateContext,
    /// For each node, its services in the order in which they start.
    lineups: Vec<Vec<Arc<Service>>>,
    /// For each service in use, where its programs are.
    pub(crate) programs: HashMap<String, Vec<(String, Option<PathBuf>)>>,
    policy: Missing,
    /// The messages about what is missing.
    missing: HashSet<String>,
    /// The positions of the nodes whose services users have had a hand in.
    customised: Vec<usize>,
}

/// The work of lining up one network's services.
struct Survey<'a> {
    policy: Missing,
    catalog: &'a Catalog,
    programs: HashMap<String, Vec<(String, Option<PathBuf>)>>,
    /// What is missing, each with its first place, by message.
    missing: IndexMap<String, Problem>,
    problems: Vec<Problem>,
}

impl ServicePlan {
    /// Lines up the services of `network`.
    pub fn new(
        network: Arc<Network>,
        catalog: Catalog,
        template_context: TemplateContext,
        policy: Missing,
    ) -> (Arc<Self>, Vec<Problem>) {
        let mut survey = Survey::new(&catalog, policy);
        let lineups: Vec<_> = network.nodes().iter().map(|node| survey.line_up(node)).collect();
        let Survey { programs, missing, mut problems, .. } = survey;
        problems.extend(
            catalog
                .broken
                .iter()
                .map(|why| Problem::warning(Path::default(), why, "that service is left out")),
        );
        let is_customised = |&at: &usize| is_customised(&network.nodes()[at], &lineups[at]);
        let customised = (0..lineups.len()).filter(is_customised).collect();
        let (missing, lacks): (_, Vec<_>) = missing.into_iter().unzip();
        problems.extend(lacks.into_iter().map(|mut problem| {
            if policy != Missing::Refuse {
                problem.skip();
            }
            problem
        }));
        let service_plan = Arc::new(Self {
            network,
            catalog,
            template_context,
            lineups,
            programs,
            policy,
            missing,
            customised,
        });
        if !problems.iter().any(Problem::is_error) {
            problems.extend(service_plan.timeline_problems());
            problems.extend(service_plan.try_rendering());
        }
        (service_plan, problems)
    }

    /// Takes in an addition to its network, if that raises no new problem and `catalog` is still the
    /// one that it has. After `None`, it must be given its network back with [`ServicePlan::retract`].
    pub fn grow(self: &mut Arc<Self>, addition: &Addition, catalog: &Catalog) -> Option<Added> {
        if !self.catalog.is_like(catalog) {
            return None;
        }
        let own = Arc::make_mut(self);
        let added = Arc::make_mut(&mut own.network).grow(addition);
        if let Added::Node(index) = added {
            let mut survey = Survey::new(&own.catalog, own.policy);
            let node = &own.network.nodes()[index];
            let services_of_node = survey.line_up(node);
            let is_as_known = |(name, found)| own.programs.get(name).is_none_or(|old| old == found);
            if !survey.problems.is_empty()
                || !survey.missing.keys().all(|message| own.missing.contains(message))
                || !survey.programs.iter().all(is_as_known)
            {
                return None;
            }
            own.programs.extend(survey.programs);
            own.customised.extend(is_customised(node, &services_of_node).then_some(index));
            own.lineups.push(services_of_node);
        }
        self.try_rendering().is_empty().then_some(added)
    }

    /// Goes back to `network`, which is its own without the latest additions.
    pub fn retract(&mut self, network: Arc<Network>) {
        self.lineups.truncate(network.nodes().len());
        self.customised.retain(|&index| index < network.nodes().len());
        self.network = network;
    }

    /// An error for each entry of the timeline whose node does not have its service.
    fn timeline_problems(&self) -> impl Iterator<Item = Problem> {
        self.network.scenario().timeline.iter().enumerate().filter_map(|(index, cue)| {
            let (key, service) = cue.service()?;
            let node = cue.node.as_ref()?;
            let names =
                || Some(self.lineups[self.network.node_index(node)?].iter().map(|own| own.name()));
            names()?.all(|name| name != service).then_some(())?;
            let message = format!("{node} has no service `{service}`");
            let path = Path::to("timeline").join(index).join(key);
            Some(Problem::error(path, message, did_you_mean(service, names()?)))
        })
    }

    /// Renders what users have had a hand in, so that its mistakes show before anything is built.
    fn try_rendering(self: &Arc<Self>) -> Vec<Problem> {
        let mut problems = BTreeMap::new();
        for &index in &self.customised {
            if let Err(error) = self.render(index) {
                let node = &self.network.nodes()[index];
                let path = Path::node(&node.name).join("configure").join(&error.service);
                let hint = "`corectl service render` shows the files that a node gets";
                problems
                    .entry(error.cause.to_string())
                    .or_insert_with(|| Problem::error(path, error.to_string(), hint));
            }
        }
        problems.into_values().collect()
    }

    /// The services of the node at `index` in the network, in the order in which they start.
    pub fn services_of_node(&self, index: usize) -> &[Arc<Service>] {
        &self.lineups[index]
    }

    /// The positions of the nodes that run the service `name`. No node is looked at if none lists it.
    pub(crate) fn nodes_running(&self, name: &str) -> impl Iterator<Item = usize> {
        let candidates = if self.programs.contains_key(name) { self.lineups.len() } else { 0 };
        (0..candidates).filter(move |&at| self.lineups[at].iter().any(|own| own.name() == name))
    }

    /// `name` and those of a node's services that it depends on, at any remove, in starting order.
    pub fn with_dependencies<'a>(&'a self, index: usize, name: &'a str) -> Vec<&'a str> {
        let mut found = vec![name];
        for service in self.lineups[index].iter().rev() {
            if found.contains(&service.name()) {
                found.extend(service.manifest.dependencies.iter().map(String::as_str));
            }
        }
        let names = self.lineups[index].iter().map(|service| service.name());
        names.filter(|name| found.contains(name)).collect()
    }

    /// Those of a node's services that depend on `name`, at any remove, in starting order.
    pub fn dependents<'a>(&'a self, index: usize, name: &'a str) -> Vec<&'a str> {
        let mut found = vec![name];
        for service in &self.lineups[index] {
            if service.manifest.dependencies.iter().any(|other| found.contains(&other.as_str())) {
                found.push(service.name());
            }
        }
        found.split_off(1)
    }

    /// The network.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The services that it could have used.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// The settings of a node's service, if it runs that.
    pub(crate) fn settings(&self, index: usize, name: &str) -> Option<IndexMap<String, Value>> {
        let service = self.lineups[index].iter().find(|service| service.name() == name)?;
        service
            .manifest
            .values(
                self.network.nodes()[index].configure.get(name).unwrap_or(&Overrides::default()),
            )
            .ok()
    }
}

fn is_customised(node: &ResolvedNode, services_of_node: &[Arc<Service>]) -> bool {
    !node.configure.is_empty() || services_of_node.iter().any(|service| service.origin.is_some())
}

impl<'a> Survey<'a> {
    fn new(catalog: &'a Catalog, policy: Missing) -> Self {
        let (programs, missing, problems) = Default::default();
        Self { policy, catalog, programs, missing, problems }
    }

    fn line_up(&mut self, node: &ResolvedNode) -> Vec<Arc<Service>> {
        let place = Path::node(&node.name);
        let mut listed: Vec<(usize, &String)> = node.services.iter().enumerate().collect();
        listed.sort_by_key(|(_, name)| {
            let own = node.configure.get(*name).and_then(|overrides| overrides.index);
            own.or_else(|| self.catalog.get(name)?.manifest.index).unwrap_or(USUAL_INDEX)
        });
        let mut services_of_node = Vec::new();
        for (position, name) in listed {
            self.add(
                node,
                name,
                &place.join("services").join(position),
                &mut Vec::new(),
                &mut services_of_node,
            );
        }
        for (name, overrides) in &node.configure {
            let path = place.join("configure").join(name);
            match services_of_node
                .iter()
                .find(|service| service.name() == name)
                .map(|service| service.manifest.values(overrides))
            {
                Some(Err(BadSetting(steps, message, hint))) => {
                    self.problems.push(Problem::error(
                        steps.iter().fold(path, |path, step| path.join(step)),
                        message,
                        hint,
                    ));
                }
                None if !node.services.contains(name) => {
                    let message =
                        format!("{} does not run {name}, so these changes do nothing", node.name);
                    self.problems.push(Problem::warning(path, message, "add it to `services`"));
                }
                _ => {}
            }
        }
        services_of_node
    }

    /// Adds a service after those that it depends on, and says whether it can run. `chain` holds the
    /// services that wait for it.
    fn add(
        &mut self,
        node: &ResolvedNode,
        name: &str,
        place: &Path,
        chain: &mut Vec<String>,
        services_of_node: &mut Vec<Arc<Service>>,
    ) -> bool {
        if services_of_node.iter().any(|service| service.name() == name) {
            return true;
        }
        if let Some(start) = chain.iter().position(|waiting| waiting == name) {
            let message = format!(
                "services depend on each other in a circle: {} -> {name}",
                chain[start..].join(" -> ")
            );
            if self.problems.iter().all(|problem| problem.message != message) {
                self.problems.push(Problem::error(
                    place.clone(),
                    message,
                    "take one out of the others' `dependencies`",
                ));
            }
            return false;
        }
        let Some(service) = self.catalog.get(name) else {
            let wanted_by = chain
                .last()
                .map(|waiting| format!(", which {waiting} depends on"))
                .unwrap_or_default();
            let hint = did_you_mean(name, self.catalog.all().map(|service| service.name()));
            let hint = if hint.ends_with('?') {
                hint
            } else {
                "`corectl service list` shows those that there are".into()
            };
            return self.lacks(place, format!("there is no service `{name}`{wanted_by}"), &hint);
        };
        chain.push(name.into());
        // Every one is tried, so that all that is missing is listed at once.
        let dependencies: Vec<bool> = service
            .manifest
            .dependencies
            .iter()
            .map(|other| self.add(node, other, place, chain, services_of_node))
            .collect();
        chain.pop();
        let can_run = self.has_programs(service, node, place) && !dependencies.contains(&false);
        services_of_node.extend(can_run.then(|| service.clone()));
        can_run
    }

    fn has_programs(&mut self, service: &Service, node: &ResolvedNode, place: &Path) -> bool {
        let found = self.programs.entry(service.name().into()).or_insert_with(|| {
            self.catalog
                .programs(service)
                .into_iter()
                .map(|(name, _, path)| (name.into(), path))
                .collect()
        });
        // An image has programs of its own, and so may commands that replace the service's.
        let is_own = node.kind.is_container()
            || node.configure.get(service.name()).is_some_and(|own| own.startup.is_some());
        if is_own || self.policy == Missing::Pretend || found.iter().all(|(_, path)| path.is_some())
        {
            return true;
        }
        for (program, package, _) in
            self.catalog.programs(service).into_iter().filter(|(_, _, path)| path.is_none())
        {
            let hint = if package.is_empty() {
                "put it on the daemon's PATH".into()
            } else {
                format!("install the package {package}")
            };
            self.lacks(
                place,
                format!("the service {} needs the program `{program}`", service.name()),
                &hint,
            );
        }
        false
    }

    fn lacks(&mut self, place: &Path, message: String, hint: &str) -> bool {
        let hint = format!("{hint}; --skip-missing goes on without it");
        self.missing
            .entry(message.clone())
            .or_insert_with(|| Problem::error(place.clone(), message, hint));
        false
    }
}
