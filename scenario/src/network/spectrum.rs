//! A network's radios that have a physical layer, from its links.

mod files;
mod options;

use std::collections::{BTreeMap, HashMap, HashSet};

use self::files::{Loader, RadioFiles};
use super::Network;
use crate::{
    LinkId, NodeId, Path, Problem, Rate, Routing, Time, emane,
    spectrum::{Access, NO_PATH, RadioSettings, Spectrum, SpectrumFiles, wifi::Role},
};

impl Network {
    /// Gives the radios the curves and schedules in their files. It returns all that is to be said of radios at a
    /// start. A missing file is an error, or with `skip_missing` a warning.
    pub fn read_radio_files(
        &mut self,
        files: &mut dyn SpectrumFiles,
        skip_missing: bool,
    ) -> Vec<Problem> {
        self.resolve_with(Some(Loader { files, skip_missing, problems: Vec::new() }))
    }

    /// Gives them what is built in.
    pub(super) fn resolve_spectrum(&mut self) {
        self.resolve_with(None);
    }

    fn resolve_with(&mut self, loader: Option<Loader>) -> Vec<Problem> {
        if self.radios.iter().all(|radio| self.node_of(radio.id).kind.has_range()) {
            return Vec::new();
        }
        let mut problems = emane::notices(&self.scenario);
        let mut files = RadioFiles::new(loader, self.nem_ids());
        let mut radios = Vec::new();
        for index in 0..self.links.len() {
            radios.extend(self.radio_settings(index, &mut files, &mut problems));
        }
        problems.extend(files.into_problems());
        self.assign_roles(&mut radios, &mut problems);
        self.assign_losses(&mut radios);
        problems.extend(self.apply_comm_effects());
        for network in self.radios.iter_mut().filter(|network| network.has_physical_layer) {
            let own = || radios.iter().filter(|radio| radio.network == network.id);
            let delay = |radio: &RadioSettings| match radio.access {
                Access::Pipe(pipe) => pipe.delay + pipe.jitter,
                Access::Wifi(_) | Access::Tdma(_) => 0,
            };
            let slowest = own().map(RadioSettings::usual_rate).min();
            network.settings.rate = Rate::from_bits_per_second(slowest.unwrap_or(0));
            network.settings.delay = Time::from_nanos(own().map(delay).max().unwrap_or(0));
        }
        let jammers =
            self.scenario.nodes.values().filter_map(|node| Some((node.id?, node.jammer?)));
        self.spectrum = Spectrum {
            seed: self.scenario.seed,
            origin: self.scenario.origin.unwrap_or_default(),
            radios,
            jammers: jammers.collect(),
        }
        .into();
        // Many radios share one setting or one file.
        let mut seen = HashSet::new();
        problems.retain(|problem| seen.insert((problem.path.clone(), problem.message.clone())));
        problems
    }

    fn node_of(&self, id: NodeId) -> &crate::Node {
        &self.scenario.nodes[self.node_indexes[&id]]
    }

    /// The number by which EMANE knows each radio on an emane network. CORE gives them out by node and interface.
    pub fn nem_ids(&self) -> BTreeMap<LinkId, u32> {
        let is_emane =
            |radio: &&crate::radio::Radio| self.node_of(radio.id).kind == crate::NodeType::Emane;
        let links = self.radios.iter().filter(is_emane).flat_map(|radio| &radio.links);
        let place = |link: &crate::ResolvedLink| {
            link.member().map(|end| (self.nodes[end.node_index].id, end.number, link.id))
        };
        let mut radios = Vec::from_iter(links.filter_map(|&link| place(&self.links[link])));
        radios.sort_unstable();
        let first = self
            .scenario
            .core_options
            .get("nem_id_start")
            .and_then(|own| own.0.parse::<u16>().ok());
        radios.into_iter().map(|(.., link)| link).zip(u32::from(first.unwrap_or(1))..).collect()
    }

    /// Makes stations of the radios whose network has an access point.
    fn assign_roles(&self, radios: &mut [RadioSettings], problems: &mut Vec<Problem>) {
        let mut routing_counts: BTreeMap<NodeId, usize> = BTreeMap::new();
        for radio in radios.iter().filter(|radio| radio.is_access_point()) {
            *routing_counts.entry(radio.network).or_default() += usize::from(radio.mac.is_some());
        }
        for radio in radios.iter_mut().filter(|radio| routing_counts.contains_key(&radio.network)) {
            if let Access::Wifi(dcf) = &mut radio.access
                && dcf.role == Role::AdHoc
            {
                dcf.role = Role::Station;
            }
        }
        let is_computed = self.scenario.routing == Routing::Computed;
        for (network, _) in
            routing_counts.into_iter().filter(|(_, count)| is_computed && *count > 1)
        {
            let name = &self.nodes[self.node_indexes[&network]].name;
            let message = format!(
                "computed routes do not follow a station from one access point of {name} to another"
            );
            let hint = "make the access points switches, and wire them to one router";
            problems.push(Problem::warning(Path::node(name), message, hint));
        }
    }

    /// Gives each radio the losses that take the place of its model's.
    fn assign_losses(&self, radios: &mut [RadioSettings]) {
        let mut of_node: HashMap<NodeId, Vec<usize>> = HashMap::new();
        for (index, radio) in radios.iter().enumerate() {
            of_node.entry(radio.node).or_default().push(index);
        }
        let id = |name: &String| Some(self.node(name)?.id);
        let mut outward = Vec::new();
        for radio in radios.iter_mut() {
            let link = &self.scenario.links[self.link_indexes[&radio.link]];
            let table = self.scenario.radio_options(link).path_loss;
            radio.losses =
                table.iter().filter_map(|(name, loss)| Some((id(name)?, loss.0))).collect();
            outward.extend(
                radio.losses.iter().map(|(to, loss)| (radio.network, [radio.node, *to], *loss)),
            );
        }
        for network in self.radios.iter().filter(|network| network.has_physical_layer) {
            let unlinked =
                self.node_of(network.id).pairs.iter().filter(|pair| pair.linked == Some(false));
            for (a, b) in unlinked.filter_map(|pair| id(&pair.nodes[0]).zip(id(&pair.nodes[1]))) {
                outward.extend([[a, b], [b, a]].map(|nodes| (network.id, nodes, NO_PATH)));
            }
        }
        for (network, [from, to], loss) in outward {
            let theirs = of_node.get(&to).map_or(&[][..], Vec::as_slice);
            let shares_network = theirs.iter().any(|&index| radios[index].network == network);
            for &index in theirs {
                if !shares_network || radios[index].network == network {
                    radios[index].losses.insert(from, loss);
                }
            }
        }
    }
}
