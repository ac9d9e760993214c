//! Gives radios their curves and their slots, from files or else built in.

use std::{
    collections::{BTreeMap, HashMap},
    path::PathBuf,
    sync::Arc,
};

use crate::{
    LinkId, Network, NodeId, NodeType, Path, Problem, Rate, emane,
    spectrum::{Access, RadioSettings, SlotSchedule, SlotUse, SpectrumFiles},
};

pub(super) type Loader<'a> = crate::loader::Loader<'a, dyn SpectrumFiles + 'a>;

/// A file that a scenario names at `place`.
pub(super) struct WantedFile {
    pub place: Path,
    pub file: PathBuf,
    /// EMANE or CORE installs it, so where it is missing, what is built in stands for it.
    pub is_stock: bool,
}

impl WantedFile {
    pub(super) fn of_emane(place: Path, file: PathBuf) -> Self {
        Self { is_stock: emane::is_stock(&file), place, file }
    }
}

pub(super) struct RadioFiles<'a> {
    /// With none, no file is read.
    loader: Option<Loader<'a>>,
    nem_ids: BTreeMap<LinkId, u32>,
    /// The schedule of each network whose radios name no file.
    own_schedules: HashMap<NodeId, Arc<SlotSchedule>>,
}

impl<'a> RadioFiles<'a> {
    pub(super) fn new(loader: Option<Loader<'a>>, nem_ids: BTreeMap<LinkId, u32>) -> Self {
        Self { loader, nem_ids, own_schedules: HashMap::new() }
    }

    pub(super) fn into_problems(self) -> Vec<Problem> {
        self.loader.map(|loader| loader.problems).unwrap_or_default()
    }

    /// The loader, if the file can be read. `wanted` then says where it is.
    fn find(&mut self, wanted: &mut WantedFile) -> Option<&mut Loader<'a>> {
        let loader = self.loader.as_mut()?;
        loader.files.locate(&mut wanted.file);
        let is_built_in = wanted.is_stock && !loader.files.exists(&wanted.file);
        (!is_built_in && loader.exists(wanted.place.clone(), &wanted.file)).then_some(loader)
    }

    pub(super) fn read_curves(&mut self, wanted: Option<WantedFile>, radio: &mut RadioSettings) {
        let Some(mut wanted) = wanted else { return };
        let Some(loader) = self.find(&mut wanted) else { return };
        let Some(curves) = loader.read(&wanted.place, |files| files.curves(&wanted.file)) else {
            return;
        };
        if let Some(rate) =
            radio.dcf().and_then(|dcf| dcf.rates_in_use().find(|rate| !curves.cover(*rate)))
        {
            let message = format!(
                "{} has no curve for {}",
                wanted.file.display(),
                Rate::from_bits_per_second(rate)
            );
            let hint = "a radio needs one for its data, its broadcasts and their answers";
            loader.problems.push(Problem::error(wanted.place, message, hint));
        }
        radio.curves = curves;
    }

    pub(super) fn read_schedule(
        &mut self,
        network: &Network,
        wanted: Option<WantedFile>,
        radio: &mut RadioSettings,
    ) {
        let Access::Tdma(timetable) = &mut radio.access else { return };
        let of_file = wanted.and_then(|mut wanted| {
            let loader = self.find(&mut wanted)?;
            let schedule = loader.read(&wanted.place, |files| files.slot_schedule(&wanted.file))?;
            loader.note(&wanted.place, &schedule.warnings);
            Some(schedule)
        });
        let schedule = of_file.unwrap_or_else(|| {
            let make = || own_schedule(network, radio.network, &self.nem_ids).into();
            self.own_schedules.entry(radio.network).or_insert_with(make).clone()
        });
        timetable.follow(&schedule, self.nem_ids.get(&radio.link).copied().unwrap_or(radio.node.0));
        radio.band.width = schedule.bandwidth.unwrap_or(radio.band.width);
    }
}

/// The schedule that the network numbered `id` has without a file.
fn own_schedule(network: &Network, id: NodeId, nem_ids: &BTreeMap<LinkId, u32>) -> SlotSchedule {
    let node = network.node_of(id);
    let links = network.radios.iter().filter(|radio| radio.id == id).flat_map(|radio| &radio.links);
    let links = links.map(|&index| &network.links[index]);
    if node.kind == NodeType::Emane {
        return emane::usual_schedule(links.map(|link| nem_ids[&link.id]).collect());
    }
    let given = node.schedule.clone().unwrap_or_default();
    let ids = |names: &[String]| {
        Vec::from_iter(names.iter().filter_map(|name| Some(network.node(name)?.id)))
    };
    let slots: Vec<Vec<NodeId>> = if given.slots.is_empty() {
        links.filter_map(|link| Some(vec![network.nodes[link.member()?.node_index].id])).collect()
    } else {
        given.slots.iter().map(|senders| ids(senders.names())).collect()
    };
    let mut schedule = SlotSchedule {
        slot: given.slot_length().nanos(),
        guard: given.guard_time().nanos(),
        slots_per_frame: slots.len() as u32,
        frames: vec![None],
        ..SlotSchedule::default()
    };
    for (index, senders) in (0..).zip(slots) {
        for sender in senders {
            schedule.uses.entry(sender.0).or_default().insert(index, SlotUse::SEND);
        }
    }
    schedule
}
