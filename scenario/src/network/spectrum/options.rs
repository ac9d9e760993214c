//! One radio's settings, from the defaults of its network's type and the options that it is given.

use super::files::{RadioFiles, WantedFile};
use crate::{
    Network, Node, NodeType, Path, PathLossModel, Problem, RadioOptions, Standard,
    emane::{self, Effects, Model},
    radio::Exception,
    spectrum::{
        Access, Antenna, Band, Curves, Dcf, Fading, PathLoss, PathModel, Pattern, PipeAccess,
        RadioSettings, Timetable, wifi::Role,
    },
};

const USUAL_QUEUE: u32 = 255;
/// These are EMANE's defaults, and those of rfpipe and tdma.
const USUAL_RATE: u64 = 1_000_000;
const USUAL_BAND: Band = Band { centre: 2_347_000_000, width: 1_000_000 };

impl Network {
    /// The settings of the radio that the link at `index` is, if it has a physical layer.
    pub(super) fn radio_settings(
        &self,
        index: usize,
        files: &mut RadioFiles,
        problems: &mut Vec<Problem>,
    ) -> Option<RadioSettings> {
        let (link, resolved_link) = (&self.scenario.links[index], &self.links[index]);
        let (side, network, _) =
            self.scenario.radio_ends(link).filter(|ends| ends.1.has_physical_layer())?;
        let network_name = &link.ends[side].node;
        let end = resolved_link.member()?;
        let member = &self.nodes[end.node_index];
        let mut radio = RadioSettings {
            link: resolved_link.id,
            node: member.id,
            network: network.id?,
            mac: end.interface.map(|position| member.interfaces[position].mac),
            is_up: resolved_link.up,
            power: 0.0,
            band: USUAL_BAND,
            noise_figure: 4.0,
            sensitivity: None,
            interference: Default::default(),
            antenna: Antenna::default(),
            model: path_model(network),
            losses: Default::default(),
            curves: Curves::linear(),
            access: access(network),
            queue: USUAL_QUEUE,
            is_promiscuous: network.promiscuous,
        };
        let place = Path::node(network_name);
        let wanted = |place: Path, file: &std::path::PathBuf| WantedFile {
            place,
            file: file.clone(),
            is_stock: false,
        };
        let mut curves = None;
        let schedule = network.schedule.as_ref().and_then(|own| own.file.as_ref());
        let mut schedule = schedule.map(|file| wanted(place.join("schedule").join("file"), file));
        if network.kind == NodeType::Wifi {
            wifi_defaults(&mut radio, network.standard.unwrap_or_default());
        } else if let Some(model) = network.emane_model() {
            let mut config =
                emane::Config::of(&self.scenario, model, network_name, (&member.name, end.number));
            let named = config.apply(&mut radio);
            [curves, schedule] =
                named.map(|own| own.map(|file| WantedFile::of_emane(config.place(), file)));
            problems.extend(config.into_problems());
        }
        let options = self.scenario.radio_options(link);
        apply(&options, &mut radio);
        if let Access::Wifi(dcf) = &mut radio.access {
            dcf.ssid = network_name.clone();
            dcf.role = self.scenario.served_by(link).map_or(Role::AdHoc, |_| Role::AccessPoint);
        }
        let own_curves = options.curves.map(|file| wanted(Path::link(index), &file));
        files.read_curves(own_curves.or(curves), &mut radio);
        files.read_schedule(self, schedule, &mut radio);
        if let Access::Tdma(timetable) = &radio.access
            && timetable.next_sending(0).is_none()
        {
            let message =
                format!("{} has no slot on {network_name}, so it cannot send", member.name);
            problems.push(Problem::warning(place.clone(), message, "add it to the schedule"));
        }
        problems.extend(impossible_rates(&radio, Path::link(index)));
        Some(radio)
    }

    /// Gives the networks with EMANE's commeffect model what their settings say.
    pub(super) fn apply_comm_effects(&mut self) -> Vec<Problem> {
        let mut problems = Vec::new();
        for network in &mut self.radios {
            let Some((name, node)) = self.scenario.nodes.get_index(self.node_indexes[&network.id])
            else {
                continue;
            };
            let Some(model @ (Model::CommEffect | Model::Bypass)) = node.emane_model() else {
                continue;
            };
            let mut members: Vec<(usize, Effects)> = Vec::new();
            for (index, end) in
                network.links.iter().filter_map(|&at| Some((at, self.links[at].member()?)))
            {
                let member = (&*self.nodes[end.node_index].name, end.number);
                let mut config = emane::Config::of(&self.scenario, model, name, member);
                members.push((index, config.effects()));
                problems.extend(config.into_problems());
            }
            members.sort_by_key(|(index, _)| self.links[*index].id);
            network.settings.promiscuous = members.iter().any(|(_, own)| own.is_promiscuous);
            if members.iter().any(|(_, own)| own.is_promiscuous != network.settings.promiscuous) {
                let message = format!(
                    "`enablepromiscuousmode` is on for all radios of {name}, because it is for one"
                );
                problems.push(Problem::warning(
                    Path::node(name),
                    message,
                    "give them all the same value",
                ));
            }
            let known: std::collections::HashSet<[usize; 2]> =
                network.exceptions.iter().map(|own| own.0).collect();
            let apart = Exception { linked: Some(false), ..Exception::default() };
            for (at, (a, own)) in members.iter().enumerate() {
                let strangers = members[at + 1..].iter().filter(|(_, other)| !own.connects(other));
                let pairs = strangers.map(|(b, _)| [*a, *b]).filter(|pair| !known.contains(pair));
                network.exceptions.extend(pairs.map(|pair| (pair, apart)));
            }
        }
        problems
    }
}

fn access(network: &Node) -> Access {
    match (*network.kind, network.emane_model()) {
        (NodeType::Tdma, _) | (_, Some(Model::Tdma)) => Access::Tdma(Timetable::empty(USUAL_RATE)),
        _ => Access::Pipe(PipeAccess {
            rate: USUAL_RATE,
            delay: network.delay.unwrap_or_default().nanos(),
            jitter: network.jitter.unwrap_or_default().nanos(),
        }),
    }
}

fn wifi_defaults(radio: &mut RadioSettings, standard: Standard) {
    let centre = standard.channel(1).or(standard.channel(36)).unwrap_or(USUAL_BAND.centre);
    radio.band =
        Band { centre, width: if standard == Standard::B { 22_000_000 } else { 20_000_000 } };
    radio.power = 20.0;
    radio.noise_figure = 7.0;
    radio.curves = Curves::of_wifi();
    radio.access = Access::Wifi(Dcf::of(standard));
}

fn path_model(network: &Node) -> PathModel {
    let given = network.propagation;
    let loss = match network.path_loss_model() {
        PathLossModel::FreeSpace => PathLoss::FreeSpace,
        PathLossModel::TwoRay => {
            PathLoss::TwoRay { antenna_height: given.antenna_height.unwrap_or(1.5) }
        }
        PathLossModel::LogDistance => PathLoss::LogDistance {
            exponent: given.exponent.unwrap_or(3.0),
            reference: given.reference_loss.map(|loss| loss.0),
        },
        PathLossModel::Table => PathLoss::Table,
    };
    PathModel {
        loss,
        shadowing: given.shadowing.map_or(0.0, |deviation| deviation.0),
        fading: given.nakagami.map(|shape| Fading { shapes: [shape; 3], distances: [0.0; 2] }),
        min_elevation: given.min_elevation.unwrap_or(0.0),
    }
}

fn apply(options: &RadioOptions, radio: &mut RadioSettings) {
    fn set<T>(place: &mut T, given: Option<T>) {
        given.into_iter().for_each(|value| *place = value);
    }
    set(&mut radio.power, options.power.map(|own| own.0));
    set(&mut radio.band.centre, options.frequency.map(|own| own.0));
    set(&mut radio.band.width, options.bandwidth.map(|own| own.0));
    set(&mut radio.noise_figure, options.noise_figure.map(|own| own.0));
    set(&mut radio.sensitivity, options.sensitivity.map(|own| Some(own.0)));
    set(&mut radio.interference, options.interference);
    set(&mut radio.queue, options.queue);
    set(&mut radio.antenna.gain, options.gain.map(|own| own.0));
    set(&mut radio.antenna.azimuth, options.azimuth);
    set(&mut radio.antenna.elevation, options.elevation);
    set(&mut radio.antenna.pattern, options.beamwidth.map(Pattern::Beam));
    set(&mut radio.antenna.pattern, options.pattern.clone().map(Pattern::Table));
    let rate = options.rate.map(|rate| rate.fixed().and_then(|fixed| fixed.bits_per_second()));
    match &mut radio.access {
        Access::Pipe(PipeAccess { rate: own, .. }) | Access::Tdma(Timetable { rate: own, .. }) => {
            set(own, rate.flatten())
        }
        Access::Wifi(dcf) => {
            set(
                &mut radio.band.centre,
                options.channel.and_then(|number| dcf.standard.channel(number)),
            );
            set(&mut dcf.rate, rate);
            set(&mut dcf.basic_rate, options.basic_rate.and_then(|own| own.bits_per_second()));
            set(&mut dcf.rts_threshold, options.rts_threshold.map(Some));
            set(&mut dcf.retries, options.retries);
            set(&mut dcf.window[0], options.cw_min);
            set(&mut dcf.window[1], options.cw_max);
            dcf.window[1] = dcf.window[1].max(dcf.window[0]);
        }
    }
}

/// An error if an 802.11 radio has a rate that its standard lacks. Only on an emane network can that be so here.
fn impossible_rates(radio: &RadioSettings, place: Path) -> Option<Problem> {
    let dcf = radio.dcf()?;
    let mut rates = dcf.rate.into_iter().chain([dcf.basic_rate]);
    rates.find_map(|rate| dcf.standard.refuse_rate(rate, &place))
}
