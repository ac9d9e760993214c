//! From a network to all that this machine needs to run it, with everything that can be found wrong before
//! anything is built or changed.

mod host_checks;
mod host_limits;

use std::sync::{Arc, LazyLock, OnceLock};

use formats::{FileCache, Search};
use kernel::probe::Feature;
use planner::{Abilities, Layout, Part, Share};
use scenario::{
    Added, Addition, Engine, Impairment, Network, NodeType, Path, Problem, Wire,
    programme::Programme, space::Space,
};
use services::{Missing, Provision, Surroundings};

use self::{host_checks::may_be_denied, host_limits::Needs};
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
    pub surroundings: Surroundings,
    pub search: Search,
    /// For an adopted session, whether its first daemon found netem. Its links were built accordingly.
    pub found_netem: Option<bool>,
    /// For an adopted session, whether its first daemon gave netem the links whose rate varies.
    pub netem_for_varying_rates: bool,
}

/// How much of a network is this machine's.
pub(crate) enum Scope {
    /// The session is not running, so no machine has been chosen for any node.
    Unplaced,
    Whole,
    Partition(Share),
}

impl From<Option<Share>> for Scope {
    fn from(partition: Option<Share>) -> Self {
        partition.map_or(Self::Whole, Self::Partition)
    }
}

impl Compiler {
    pub(crate) fn has_netem(&self) -> bool {
        self.found_netem.unwrap_or_else(|| *HAS_NETEM)
    }

    /// Its problems are left for [`Prepared::check_host`] to refuse. `files` is what the session has
    /// read so far.
    pub(crate) fn compile(
        &self,
        network: Network,
        skip_missing: bool,
        mut files: FileCache,
        scope: Scope,
    ) -> Prepared {
        let awaits_placing = self.is_clustered && matches!(scope, Scope::Unplaced);
        let share = match scope {
            Scope::Partition(partition) => Some(Arc::new(partition)),
            Scope::Unplaced | Scope::Whole => None,
        };
        let network = Arc::new(network);
        let policy = if skip_missing { Missing::Skip } else { Missing::Refuse };
        let catalog = self.services.catalog(&network.scenario().service_dirs);
        let (provision, of_services) =
            Provision::new(network.clone(), catalog, self.surroundings.clone(), policy);
        let (programme, mut of_files) = files.load(&network, &self.search, skip_missing);
        // Only the machine that has started a session plays its scripts and traces.
        if share.as_ref().is_some_and(|share| share.here != 0) {
            of_files.clear();
        }
        let mut problems =
            [network.warnings(), &of_services, &of_files, &missing_engines(&network)].concat();
        problems.extend(network.scenario().unrunnable().map(|(_, problem)| problem));
        problems.extend(network.host_clashes(!self.is_clustered));
        if !self.is_clustered {
            problems.extend(network.scenario().unserved());
        }
        let abilities = Abilities { share, ..abilities(&provision, self) };
        if network.scenario().engine == Engine::Netem && !abilities.netem {
            let hint = "install the sch_netem module, or use `engine: auto`";
            problems.push(Problem::error(Path::to("engine"), "this kernel has no netem", hint));
        }
        let layout = Arc::new(Layout::unrouted(&network, &abilities));
        if !awaits_placing {
            problems.extend(host_limits::crowding(&provision, &abilities));
        }
        Prepared {
            needs: Needs::default().with(layout.parts().values()),
            network,
            provision,
            abilities,
            layout,
            routes: OnceLock::new(),
            programme: programme.into(),
            files,
            warnings: problems,
            skip_missing,
            awaits_placing,
            has_grown: false,
        }
    }
}

/// A network, with all that this machine needs to run it or to say why not.
#[derive(Clone)]
pub struct Prepared {
    /// The network itself.
    pub network: Arc<Network>,
    /// The services of its nodes.
    pub provision: Arc<Provision>,
    pub(crate) abilities: Abilities,
    /// Its tables of routes are empty.
    pub(crate) layout: Arc<Layout>,
    /// Those parts with their tables, once they have been needed, unless radios make them change.
    routes: OnceLock<Arc<Layout>>,
    pub(crate) programme: Arc<Programme>,
    pub(crate) files: FileCache,
    /// What may not work as meant, and what keeps it from starting.
    pub warnings: Vec<Problem>,
    pub(crate) skip_missing: bool,
    needs: Needs,
    /// Some of it may be for other machines.
    pub(crate) awaits_placing: bool,
    /// It has had additions, which its warnings about the host's limits do not count.
    pub(crate) has_grown: bool,
}

impl Prepared {
    /// Whether any of its problems would keep it from starting.
    pub(crate) fn has_errors(&self) -> bool {
        self.warnings.iter().any(Problem::is_error)
    }

    /// The parts that are computed routes, for nodes that are as in `space`.
    pub(crate) fn routes(&self, space: impl FnOnce() -> Space) -> Arc<Layout> {
        let compute = |space: Space| {
            let mut routes = self.layout.routes();
            routes.reroute(&self.network, &space);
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
            let kinds: Vec<_> =
                network.stations().iter().map(|station| (station.id, station.kind)).collect();
            let path = |wire: &Wire| {
                (wire.ends.map(|end| (end.station, end.interface)), wire.up, wire.cost)
            };
            let addresses = network
                .stations()
                .iter()
                .flat_map(|station| &station.interfaces)
                .map(|own| own.addresses.clone());
            (
                kinds,
                network.wires().iter().map(path).collect::<Vec<_>>(),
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
        (self.skip_missing || !skip_missing) && self.abilities.share.is_none() && !self.has_errors()
    }

    /// The first step of an addition, which only the provision and the abilities take. With `None`
    /// nothing has changed. Otherwise [`Prepared::grow`] or [`Prepared::retract`] must follow.
    pub(crate) fn provide_for(
        &mut self,
        addition: &Addition,
        compiler: &Compiler,
    ) -> Option<Added> {
        let catalog = compiler.services.catalog(&self.network.scenario().service_dirs);
        let added = self.provision.grow(addition, &catalog);
        match added {
            Some(Added::Node(index)) => {
                self.abilities.services.push(service_names(&self.provision, index))
            }
            Some(Added::Link(index)) => {
                let network = self.provision.network();
                self.abilities.netem |= uses_netem(network, &network.wires()[index..], compiler);
            }
            None => self.retract(compiler),
        }
        added
    }

    /// The parts that an addition makes or changes, unless it needs the host to be checked.
    pub(crate) fn growth(&self, added: Added) -> Option<Layout> {
        let network = self.provision.network();
        if let Added::Node(index) = added
            && let kind = network.stations()[index].kind
            && (kind.is_container() || kind == NodeType::Emane)
        {
            return None;
        }
        let parts = self.layout.growth(network, &self.abilities, added)?;
        let is_plain = !parts.parts().values().any(may_be_denied);
        (is_plain && self.needs_with(&parts).has_descriptors()).then_some(parts)
    }

    /// Completes an addition, whose `parts` have been built.
    pub(crate) fn grow(&mut self, addition: &Addition, parts: &Layout) {
        (self.needs, self.has_grown) = (self.needs_with(parts), true);
        Arc::make_mut(&mut self.network).grow(addition);
        Arc::make_mut(&mut self.layout).update(parts);
    }

    /// Gives up an addition.
    pub(crate) fn retract(&mut self, compiler: &Compiler) {
        Arc::make_mut(&mut self.provision).retract(self.network.clone());
        self.abilities = abilities(&self.provision, compiler);
    }

    fn needs_with(&self, parts: &Layout) -> Needs {
        let is_new = |part: &&Part| !self.layout.parts().contains_key(&part.key());
        self.needs.with(parts.parts().values().filter(is_new))
    }
}

/// One error for each container engine that is needed and not installed.
fn missing_engines(network: &Network) -> Vec<Problem> {
    let missing = |(engine, package): (NodeType, &str)| {
        let user = network
            .stations()
            .iter()
            .find(|station| station.kind == engine)
            .filter(|_| kernel::programs::find(engine.word()).is_none())?;
        Some(Problem::error(
            Path::node(&user.name),
            format!("{engine} nodes need the program `{engine}`"),
            format!("install the package {package}"),
        ))
    };
    [(NodeType::Docker, "docker.io"), (NodeType::Podman, "podman")]
        .into_iter()
        .filter_map(missing)
        .collect()
}

fn abilities(provision: &Provision, compiler: &Compiler) -> Abilities {
    let network = provision.network();
    let routing = provision.catalog().all().filter(|service| service.manifest.routing);
    Abilities {
        share: None,
        netem: uses_netem(network, network.wires(), compiler),
        netem_for_varying_rates: compiler.netem_for_varying_rates,
        services: (0..network.stations().len()).map(|at| service_names(provision, at)).collect(),
        routing_services: routing.map(|service| service.name().into()).collect(),
    }
}

/// Whether the kernel has netem, and these wires of `network` might use it.
fn uses_netem(network: &Network, wires: &[Wire], compiler: &Compiler) -> bool {
    let is_impaired =
        |wire: &Wire| wire.varies || !wire.directions.iter().all(Impairment::is_clean);
    // The probe makes a namespace, so it is left out when the answer cannot matter.
    let might = match network.scenario().engine {
        Engine::Auto => wires.iter().any(is_impaired),
        engine => engine == Engine::Netem,
    };
    might && compiler.has_netem()
}

fn service_names(provision: &Provision, index: usize) -> Vec<String> {
    provision.lineup(index).iter().map(|service| service.name().into()).collect()
}
