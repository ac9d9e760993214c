//! Everything that can be found wrong before anything is built.

use std::sync::LazyLock;

use kernel::probe::Feature;
use scenario::{Engine, Impairment, Network, Path, Problem, Severity};
use services::Catalog;

use crate::{Error, Result, plan::Abilities};

/// Descriptors that the daemon needs beside one for each node.
const SPARE_DESCRIPTORS: usize = 200;

static HAS_NETEM: LazyLock<bool> = LazyLock::new(|| Feature::Netem.probe().is_ok());

/// A network that this machine can run.
pub(crate) struct Prepared {
    pub network: Network,
    pub abilities: Abilities,
    pub warnings: Vec<Problem>,
}

impl Prepared {
    pub(crate) fn new(network: Network, skip_missing: bool) -> Result<Self> {
        let mut problems = network.warnings().to_vec();
        for mut problem in Catalog::builtin().missing(&network) {
            if skip_missing {
                (problem.severity, problem.hint) =
                    (Severity::Warning, "going on without it".into());
            }
            problems.push(problem);
        }
        let engine = network.scenario().engine;
        let impaired = network
            .wires()
            .iter()
            .filter(|wire| !wire.directions.iter().all(Impairment::is_clean))
            .count();
        // The probe makes a namespace, so it is left out when the answer cannot matter.
        let netem =
            (engine == Engine::Netem || (engine == Engine::Auto && impaired > 0)) && *HAS_NETEM;
        if engine == Engine::Netem && !netem {
            let hint = "install the sch_netem module, or use `engine: auto`";
            problems.push(Problem::error(Path::to("engine"), "this kernel has no netem", hint));
        }
        let needed =
            network.stations().len().max(if netem { 0 } else { 2 * impaired }) + SPARE_DESCRIPTORS;
        let most = kernel::limits::most_open_files();
        if needed as u64 > most {
            let message =
                format!("the scenario needs {needed} open files, and the daemon may have {most}");
            problems.push(Problem::error(
                Path::default(),
                message,
                format!("run `ulimit -Hn {needed}` first"),
            ));
        }
        if problems.iter().any(Problem::is_error) {
            return Err(Error::Invalid(problems));
        }
        let usable = Catalog::builtin().usable();
        let routing = usable.iter().filter(|service| service.is_routing());
        let abilities = Abilities {
            netem,
            services: usable.iter().map(|service| service.name().into()).collect(),
            routing_services: routing.map(|service| service.name().into()).collect(),
        };
        Ok(Self { network, abilities, warnings: problems })
    }
}
