//! What the settings of EMANE's models mean for Ferrocore's own radios. EMANE itself never runs.

mod catalogue;
mod config;
mod physical;

use std::path::Path as FilePath;

pub use self::catalogue::{Known, known_settings, part_of};
pub(crate) use self::config::{Config, Effects};
use crate::{
    EmaneSettings, Node, NodeType, Path, Problem, Scenario,
    spectrum::{SlotSchedule, SlotUse},
};

/// The settings that name a file: the reception curves, and CORE's own for a TDMA schedule.
pub const FILE_SETTINGS: [&str; 2] = ["pcrcurveuri", "schedule"];
/// The ends of the paths at which EMANE and CORE install such files.
const STOCK_FILES: [&str; 4] = [
    "mac/rfpipe/rfpipepcr.xml",
    "mac/ieee80211abg/ieee80211pcr.xml",
    "mac/tdmaeventscheduler/tdmabasemodelpcr.xml",
    "examples/tdma/schedule.xml",
];

/// One of the models that CORE has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Model {
    /// A physical layer, and no channel access.
    RfPipe,
    /// IEEE 802.11a, b and g.
    Ieee80211,
    /// Delay, loss and rate for each pair, with no physical layer.
    CommEffect,
    /// All hear all at once.
    Bypass,
    /// A physical layer, and slots.
    Tdma,
}

impl Model {
    /// Each with CORE's name for it.
    pub const ALL: [(Self, &str); 5] = [
        (Self::RfPipe, "emane_rfpipe"),
        (Self::Ieee80211, "emane_ieee80211abg"),
        (Self::CommEffect, "emane_commeffect"),
        (Self::Bypass, "emane_bypass"),
        (Self::Tdma, "emane_tdma"),
    ];

    /// The model that CORE calls `name`, which may lack its `emane_`.
    pub fn named(name: &str) -> Option<Self> {
        let is_it = |own: &str| own == name || own.strip_prefix("emane_") == Some(name);
        Self::ALL.into_iter().find(|(_, own)| is_it(own)).map(|(model, _)| model)
    }
}

impl Node {
    /// Its model, if it is an emane network with one that Ferrocore has.
    pub fn emane_model(&self) -> Option<Model> {
        Model::named(self.model.as_deref().filter(|_| self.kind == NodeType::Emane)?)
    }

    /// Whether it is a radio network whose frames are received by their SINR.
    pub fn has_physical_layer(&self) -> bool {
        matches!(*self.kind, NodeType::Wifi | NodeType::Rfpipe | NodeType::Tdma)
            || matches!(self.emane_model(), Some(Model::RfPipe | Model::Ieee80211 | Model::Tdma))
    }

    /// Whether it is a network of 802.11 radios.
    pub fn is_802_11(&self) -> bool {
        self.kind == NodeType::Wifi || self.emane_model() == Some(Model::Ieee80211)
    }
}

impl Scenario {
    /// The settings that hold for one interface of a node on an emane `network`, with the name of the node that has
    /// them. As in CORE, they are the interface's, or else the node's, or else the network's. They are not merged.
    pub fn emane_settings<'a>(
        &'a self,
        network: &'a str,
        (node, interface): (&'a str, u32),
    ) -> Option<(&'a str, &'a EmaneSettings)> {
        let model = self.nodes.get(network)?.emane_model()?;
        let find = |(owner, interface): (&'a str, Option<u32>)| {
            let fits = |own: &&EmaneSettings| {
                Model::named(&own.model) == Some(model) && own.interface == interface
            };
            Some((owner, self.nodes.get(owner)?.emane.iter().find(fits)?))
        };
        [(node, Some(interface)), (node, None), (network, None)].into_iter().find_map(find)
    }

    /// The emane networks whose model Ferrocore lacks, each with an error that says so.
    pub fn unrunnable(&self) -> impl Iterator<Item = (String, Problem)> {
        let lacks_model =
            |node: &Node| node.kind == NodeType::Emane && node.emane_model().is_none();
        self.nodes.iter().filter(move |(_, node)| lacks_model(node)).map(|(name, node)| {
            let message = match &node.model {
                Some(model) => format!(
                    "{name} is an EMANE network with the model `{model}`, which Ferrocore lacks"
                ),
                None => format!("{name} is an EMANE network with no model"),
            };
            let known = Model::ALL.map(|(_, name)| name).join(", ");
            let hint = format!("give it one of {known}, or use --skip-missing");
            (name.clone(), Problem::error(Path::node(name), message, hint))
        })
    }
}

/// A warning for each emane network, that says what runs it.
pub(crate) fn notices(scenario: &Scenario) -> Vec<Problem> {
    let notice = |(name, node): (&String, &Node)| {
        let model = node.emane_model().and(node.model.as_ref())?;
        let message =
            format!("{name} runs on Ferrocore's own model of {model}, not on EMANE itself");
        let hint =
            "results can differ from EMANE's, and EMANE's own tools and events do not reach it";
        Some(Problem::warning(Path::node(name), message, hint))
    };
    scenario.nodes.iter().filter_map(notice).collect()
}

/// Whether EMANE or CORE installs `file`.
pub(crate) fn is_stock(file: &FilePath) -> bool {
    STOCK_FILES.iter().any(|end| file.ends_with(end))
}

/// Reads a number as EMANE writes it, which may end in K, M or G.
pub fn number(text: &str) -> Option<f64> {
    let text = text.trim();
    let scaled = [('K', "e3"), ('M', "e6"), ('G', "e9")]
        .into_iter()
        .find_map(|(prefix, power)| Some(format!("{}{power}", text.strip_suffix(prefix)?)));
    scaled.as_deref().unwrap_or(text).parse().ok().filter(|number: &f64| number.is_finite())
}

/// CORE's default schedule has ten slots of 1.5 ms, one for each of the first ten radios. This one has more if
/// there are more `radios`.
pub(crate) fn usual_schedule(mut radios: Vec<u32>) -> SlotSchedule {
    const FREQUENCY: Option<u64> = Some(2_400_000_000);
    let usage = SlotUse::Send {
        rate: Some(100_000_000),
        power: Some(0.0),
        frequency: FREQUENCY,
        destination: None,
    };
    radios.sort_unstable();
    SlotSchedule {
        slot: 1_500_000,
        guard: 0,
        slots_per_frame: radios.len().max(10) as u32,
        frames: vec![FREQUENCY],
        bandwidth: Some(1_000_000),
        uses: radios
            .into_iter()
            .zip(0..)
            .map(|(radio, index)| (radio, [(index, usage)].into()))
            .collect(),
        warnings: Vec::new(),
    }
}
