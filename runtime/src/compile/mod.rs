//! From a network to all that this machine needs to run it, with everything that can be found wrong before
//! anything is built or changed.

mod cluster_checks;
mod host_checks;
mod host_limits;
mod places;
mod privileges;
mod switching;

use std::sync::{Arc, LazyLock, OnceLock};

use formats::{FileCache, Search};
use kernel::probe::Feature;
use planner::{Capabilities, Layout, Partition, Resource};
use scenario::{
    Added, Addition, Engine, ImageFile, Impairment, Network, NodeType, Path, Problem, ResolvedLink,
    schedule::Schedule, space::Space,
};
use services::{Missing, ServicePlan, TemplateContext};

pub use self::privileges::denied_to_students;
use self::{host_limits::Needs, privileges::may_be_denied};
use crate::ServiceRegistry;

static HAS_NETEM: LazyLock<bool> = LazyLock::new(|| Feature::Netem.probe().is_ok());

/// Finds out now whether the kernel has netem. Later, a shortage could make the answer a wrong one.
pub(crate) fn probe_netem() {
    LazyLock::force(&HAS_NETEM);
}

/// Compiles each version of one session's scenario.
pub(crate) struct Compiler {
    pub services: Arc<ServiceRegistry>,
    /// Whether the daemon is a member of a cluster.
    pub is_clustered: bool,
    pub template_context: TemplateContext,
    pub search: Search,
    /// For an adopted session, whether its first daemon found netem. Its links were built accordingly.
    pub found_netem: Option<bool>,
    /// For an adopted session, whether its first daemon gave netem the links whose rate varies.
    pub netem_for_varying_rates: bool,
    /// For an adopted session, whether its first daemon gave every subnet a route of its own.
    pub plain_routes: bool,
}

/// How much of a network is this machine's.
pub(crate) enum Scope {
    /// The session is not running, so no machine has been chosen for any node.
    Unplaced,
    Whole,
    Partition(Partition),
}

impl From<Option<Partition>> for Scope {
    fn from(partition: Option<Partition>) -> Self {
        partition.map_or(Self::Whole, Self::Partition)
    }
}

impl Compiler {
    pub(crate) fn has_netem(&self) -> bool {
        self.found_netem.unwrap_or_else(|| *HAS_NETEM)
    }

    /// Its problems are left for [`CompiledScenario::check_host`] to refuse. `files` is what the session has
    /// read so far.
    pub(crate) fn compile(
        &self,
        mut network: Network,
        skip_missing: bool,
        mut files: FileCache,
        scope: Scope,
    ) -> CompiledScenario {
        let awaits_placing = self.is_clustered && matches!(scope, Scope::Unplaced);
        let partition = match scope {
            Scope::Partition(partition) => Some(Arc::new(partition)),
            Scope::Unplaced | Scope::Whole => None,
        };
        let of_radios = files.load_radios(&mut network, &self.search, skip_missing);
        let network = Arc::new(network);
        let policy = if skip_missing { Missing::Skip } else { Missing::Refuse };
        let catalog = self.services.catalog(&network.scenario().service_dirs);
        let (service_plan, of_services) =
            ServicePlan::new(network.clone(), catalog, self.template_context.clone(), policy);
        let (schedule, mut of_files) = files.load(&network, &self.search, skip_missing);
        // Only the machine that has started a session must have its scripts and traces.
        let mut unplayable = Vec::new();
        if partition.as_ref().is_some_and(|partition| partition.here != 0) {
            unplayable = std::mem::take(&mut of_files);
        }
        let (composed, of_compose) = files.compose.fill_in(&network);
        let complete = composed.as_ref().unwrap_or(&network);
        let mut problems = [
            network.warnings(),
            &of_radios,
            &of_services,
            &of_files,
            &of_compose,
            &missing_engines(complete),
        ]
        .concat();
        problems.extend(network.scenario().unrunnable().map(|(_, problem)| problem));
        problems.extend(network.host_clashes(!self.is_clustered));
        problems.extend(host_checks::missing_congestion_controls(network.scenario()));
        if !self.is_clustered {
            problems.extend(network.scenario().unserved());
        }
        let capabilities =
            Capabilities { partition, ..capabilities(&service_plan, &schedule, self) };
        if let Some(partition) = &capabilities.partition {
            problems.extend(cluster_checks::problems(&network, complete, partition));
        }
        let is_here = |at: usize| !awaits_placing && capabilities.has(network.nodes()[at].id);
        problems.extend(switching::missing_devices(&network, is_here));
        if network.scenario().engine == Engine::Netem && !capabilities.netem {
            let hint = "install the sch_netem module, or use `engine: auto`";
            problems.push(Problem::error(Path::to("engine"), "this kernel has no netem", hint));
        }
        let layout = Arc::new(Layout::unrouted(complete, &capabilities));
        if !unplayable.is_empty() {
            problems.extend(missing_packet_traces(&network, &layout));
        }
        if !awaits_placing {
            problems.extend(host_limits::crowding(&service_plan, &capabilities));
        }
        CompiledScenario {
            has_compose: composed.is_some(),
            needs: Needs::default().with(layout.resources().values()),
            network,
            service_plan,
            capabilities,
            layout,
            routes: OnceLock::new(),
            schedule: schedule.into(),
            files,
            warnings: problems,
            unplayable,
            skip_missing,
            awaits_placing,
            has_grown: false,
        }
    }
}

/// A network, with all that this machine needs to run it or to say why not.
#[derive(Clone)]
pub struct CompiledScenario {
    /// The network itself.
    pub network: Arc<Network>,
    /// The services of its nodes.
    pub service_plan: Arc<ServicePlan>,
    pub(crate) capabilities: Capabilities,
    /// Its tables of routes are empty.
    pub(crate) layout: Arc<Layout>,
    /// Those resources with their tables, once they have been needed, unless radios make them change.
    routes: OnceLock<Arc<Layout>>,
    pub(crate) schedule: Arc<Schedule>,
    pub(crate) files: FileCache,
    /// What may not work as meant, and what keeps it from starting.
    pub warnings: Vec<Problem>,
    /// On a follower, why it could not play the scenario's traces and scripts if it came to lead.
    pub(crate) unplayable: Vec<Problem>,
    pub(crate) skip_missing: bool,
    needs: Needs,
    /// Its layout has keys from compose files, which its network lacks.
    has_compose: bool,
    /// Some of it may be for other machines.
    pub(crate) awaits_placing: bool,
    /// It has had additions, which its warnings about the host's limits do not count.
    pub(crate) has_grown: bool,
}

impl CompiledScenario {
    /// Whether any of its problems would keep it from starting.
    pub(crate) fn has_errors(&self) -> bool {
        self.warnings.iter().any(Problem::is_error)
    }

    /// The resources that are computed routes, for nodes that are as in `space`.
    pub(crate) fn routes(&self, space: impl FnOnce() -> Space) -> Arc<Layout> {
        let compute = |space: Space| {
            let mut routes = self.layout.routes();
            routes.reroute(&self.network, &self.capabilities, &space);
            Arc::new(routes)
        };
        match self.network.radios() {
            [] => self.routes.get_or_init(|| compute(Space::default())).clone(),
            _ => compute(space()),
        }
    }

    /// Takes over the routes of `old`, if nothing that they depend on has changed.
    pub(crate) fn keep_routes(&mut self, old: &Self) {
        let paths = |network: &Network| {
            let kinds: Vec<_> = network.nodes().iter().map(|node| (node.id, node.kind)).collect();
            let path = |link: &ResolvedLink| {
                (link.ends.map(|end| (end.node_index, end.interface)), link.up, link.cost)
            };
            let addresses = network
                .nodes()
                .iter()
                .flat_map(|node| &node.interfaces)
                .map(|own| (own.addresses.clone(), own.live_segment));
            (
                kinds,
                network.links().iter().map(path).collect::<Vec<_>>(),
                addresses.collect::<Vec<_>>(),
            )
        };
        if old.routes.get().is_some()
            && paths(&old.network) == paths(&self.network)
            && old.layout.routes() == self.layout.routes()
        {
            self.routes = old.routes.clone();
        }
    }

    /// Whether an addition that raises no problem of its own would leave its problems as they are.
    pub(crate) fn can_grow(&self, skip_missing: bool) -> bool {
        (self.skip_missing || !skip_missing)
            && self.capabilities.partition.is_none()
            && !self.has_compose
            && !self.has_errors()
    }

    /// The first step of an addition, which only the service plan and the abilities take. With `None`
    /// nothing has changed. Otherwise [`CompiledScenario::grow`] or [`CompiledScenario::retract`] must follow.
    pub(crate) fn provide_for(
        &mut self,
        addition: &Addition,
        compiler: &Compiler,
    ) -> Option<Added> {
        let catalog = compiler.services.catalog(&self.network.scenario().service_dirs);
        let added = self.service_plan.grow(addition, &catalog);
        match added {
            Some(Added::Node(index)) => {
                self.capabilities.services.push(service_names(&self.service_plan, index))
            }
            Some(Added::Link(index)) => {
                let network = self.service_plan.network();
                self.capabilities.netem |= uses_netem(network, &network.links()[index..], compiler);
            }
            None => self.retract(compiler),
        }
        added
    }

    /// The resources that an addition makes or changes, unless it needs the host to be checked.
    pub(crate) fn growth(&self, added: Added) -> Option<Layout> {
        let network = self.service_plan.network();
        if let Added::Node(index) = added
            && network.nodes()[index].kind.is_container()
        {
            return None;
        }
        let resources = self.layout.growth(network, &self.capabilities, added)?;
        let is_plain = !resources.resources().values().any(may_be_denied);
        (is_plain && self.needs_with(&resources).has_descriptors()).then_some(resources)
    }

    /// Completes an addition, whose `resources` have been built.
    pub(crate) fn grow(&mut self, addition: &Addition, resources: &Layout) {
        self.needs = self.needs_with(resources);
        self.has_grown = true;
        Arc::make_mut(&mut self.network).grow(addition);
        Arc::make_mut(&mut self.layout).update(resources);
    }

    /// Gives up an addition.
    pub(crate) fn retract(&mut self, compiler: &Compiler) {
        Arc::make_mut(&mut self.service_plan).retract(self.network.clone());
        self.capabilities = capabilities(&self.service_plan, &self.schedule, compiler);
    }

    fn needs_with(&self, resources: &Layout) -> Needs {
        let is_new = |resource: &&Resource| !self.layout.resources().contains_key(&resource.key());
        self.needs.with(resources.resources().values().filter(is_new))
    }
}

/// One error for each container engine that is needed and not installed.
fn missing_engines(network: &Network) -> Vec<Problem> {
    let missing = |(engine, package): (NodeType, &str)| {
        let needs_it = |node: &scenario::Node| {
            let is_named = node.image.as_ref().is_some_and(|own| ImageFile::of(own).is_none());
            node.kind == engine && (is_named || !node.volumes.is_empty())
        };
        let (user, _) = (network.scenario().nodes.iter().find(|(_, node)| needs_it(node)))
            .filter(|_| kernel::programs::find(engine.word()).is_none())?;
        Some(Problem::error(
            Path::node(user),
            format!("{engine} nodes need the program `{engine}`"),
            format!("install the package {package}, or name an archive as the image"),
        ))
    };
    [(NodeType::Docker, "docker.io"), (NodeType::Podman, "podman")]
        .into_iter()
        .filter_map(missing)
        .collect()
}

/// One error for each packet trace that a link on this machine plays, and that could not be read here.
fn missing_packet_traces(network: &Network, layout: &Layout) -> Vec<Problem> {
    let mut problems = Vec::new();
    for resource in layout.resources().values() {
        let Resource::Relay { relay, .. } = resource else { continue };
        let Some(index) = network.link_index(relay.link) else { continue };
        for (file, trace) in network.links()[index].packet_traces.iter().zip(&relay.traces) {
            if let (Some(file), None) = (file, trace) {
                let message =
                    format!("the machine that has this link cannot read {}", file.display());
                let hint = "copy it there, or have the scenario carry it under `files`";
                problems.push(Problem::error(
                    Path::link(index).join("packet_trace"),
                    message,
                    hint,
                ));
            }
        }
    }
    problems
}

fn capabilities(
    service_plan: &ServicePlan,
    schedule: &Schedule,
    compiler: &Compiler,
) -> Capabilities {
    let network = service_plan.network();
    let routing = service_plan.catalog().all().filter(|service| service.manifest.routing);
    Capabilities {
        partition: None,
        vlan_bridges: switching::uses_vlan_bridges(network),
        netem: uses_netem(network, network.links(), compiler),
        netem_for_varying_rates: compiler.netem_for_varying_rates,
        plain_routes: compiler.plain_routes,
        packet_traces: schedule.packet_traces.clone(),
        services: (0..network.nodes().len()).map(|at| service_names(service_plan, at)).collect(),
        routing_services: routing.map(|service| service.name().into()).collect(),
    }
}

/// Whether the kernel has netem, and these links of `network` might use it.
fn uses_netem(network: &Network, links: &[ResolvedLink], compiler: &Compiler) -> bool {
    let is_impaired =
        |link: &ResolvedLink| link.varies || !link.directions.iter().all(Impairment::is_clean);
    // The probe makes a namespace, so it is left out when the answer cannot matter.
    let might = match network.scenario().engine {
        Engine::Auto => links.iter().any(is_impaired),
        engine => engine == Engine::Netem,
    };
    might && compiler.has_netem()
}

fn service_names(service_plan: &ServicePlan, index: usize) -> Vec<String> {
    service_plan.services_of_node(index).iter().map(|service| service.name().into()).collect()
}
