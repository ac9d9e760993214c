//! The scenario as a plain value. Its serde form is the native file format and the REST API's.

mod address;
mod aqm;
mod check;
mod container;
mod control;
mod flow;
mod hook;
mod image_file;
mod link;
mod metric;
mod mobility;
mod node;
mod pair;
mod partition;
mod place;
mod police;
mod radio;
mod record;
mod saved;
mod service;
mod sysctl;
mod task;
mod timeline;
mod trace_file;
mod vlan;
mod word_or_map;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use self::{
    address::*, aqm::*, check::*, container::*, control::*, flow::*, hook::*, image_file::*,
    link::*, metric::*, mobility::*, node::*, pair::*, partition::*, place::*, police::*, radio::*,
    record::*, saved::*, service::*, sysctl::*, task::*, timeline::*, trace_file::*, vlan::*,
};
use crate::{BitErrorRate, Probability, Queue, Rate, Time};

/// The version of the native format that this release writes.
pub const FORMAT_VERSION: u32 = 1;

/// A network to emulate.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Scenario {
    /// The file format's version: 1.
    #[serde(deserialize_with = "known_version")]
    pub version: u32,
    /// A name for people to know it by.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// Every random choice follows from it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub seed: u64,
    /// What impairs the links.
    #[serde(default, skip_serializing_if = "is_default")]
    pub engine: Engine,
    /// Where routes come from.
    #[serde(default, skip_serializing_if = "is_default")]
    pub routing: Routing,
    /// Whether missing addresses are assigned.
    #[serde(default, skip_serializing_if = "is_default")]
    pub addressing: Addressing,
    /// The MTU of links that give none. Default 1500.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mtu: Option<u32>,
    /// Checksum and segmentation offload on links that do not say. Default true.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub offload: Option<bool>,
    /// Keeps the session's folder after it stops.
    #[serde(default, skip_serializing_if = "is_default")]
    pub preserve_dir: bool,
    /// Folders that hold services, beside core.conf's. A file's own `services` folder is added.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(value_type = Vec<String>)]
    pub service_dirs: Vec<std::path::PathBuf>,
    /// Where the canvas lies on the Earth. By default a unit is a metre from latitude and longitude 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub origin: Option<Origin>,
    /// The scenario time at which the clock stops. By default it runs on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub duration: Option<Time>,
    /// Node types of the scenario's own, by name.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub types: IndexMap<String, CustomType>,
    /// The nodes, by name.
    #[serde(default, deserialize_with = "node::unique_names")]
    pub nodes: IndexMap<String, Node>,
    /// The links between them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub links: Vec<Link>,
    /// Networks between the host and every node, outside the emulation.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub control: Vec<Control>,
    /// Scripts that run on the host as the session changes state.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hooks: Vec<Hook>,
    /// What moves nodes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub mobility: Vec<Mobility>,
    /// What happens at given scenario times.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub timeline: Vec<TimelineEntry>,
    /// The traffic that Ferrocore sends and measures.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub flows: Vec<Flow>,
    /// What a recording keeps.
    #[serde(default, skip_serializing_if = "is_default")]
    pub record: RecordSettings,
    /// What `corectl run` verifies.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub checks: Vec<Check>,
    /// What its students read first, in Markdown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub instructions: Option<String>,
    /// What its students are to do.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tasks: Vec<LabTask>,
    /// Movement scripts, traces and radio files that it carries, by file name. Each is used in place of any file of that name.
    #[serde(default, skip_serializing_if = "is_default")]
    pub files: IndexMap<String, String>,
    /// Other machines by name, each with its address.
    #[serde(default, skip_serializing_if = "is_default")]
    pub servers: IndexMap<String, String>,
    /// CORE's session options that are kept and not used.
    #[serde(default, skip_serializing_if = "is_default")]
    pub core_options: IndexMap<String, Setting>,
    /// What GUIs keep with the scenario, such as canvases and shapes.
    #[serde(default, skip_serializing_if = "is_default")]
    pub metadata: IndexMap<String, String>,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            version: FORMAT_VERSION,
            name: None,
            seed: 0,
            engine: Engine::default(),
            routing: Routing::default(),
            addressing: Addressing::default(),
            mtu: None,
            offload: None,
            preserve_dir: false,
            service_dirs: Vec::new(),
            origin: None,
            duration: None,
            types: IndexMap::new(),
            nodes: IndexMap::new(),
            links: Vec::new(),
            control: Vec::new(),
            hooks: Vec::new(),
            mobility: Vec::new(),
            timeline: Vec::new(),
            flows: Vec::new(),
            record: RecordSettings::default(),
            checks: Vec::new(),
            instructions: None,
            tasks: Vec::new(),
            files: IndexMap::new(),
            servers: IndexMap::new(),
            core_options: IndexMap::new(),
            metadata: IndexMap::new(),
        }
    }
}

impl Scenario {
    /// The value that each option has on a link that does not set it.
    pub fn link_defaults(&self) -> LinkOptions {
        let never = Some(Probability::NEVER);
        let zero = Some(Time::ZERO);
        LinkOptions {
            rate: Some(Rate::UNLIMITED),
            overhead: Some(0),
            gap: zero,
            packet_trace: Some(TraceFile::default()),
            police: Some(Police::default()),
            queue: Some(Queue::Auto),
            aqm: Some(Aqm::default()),
            ecn: Some(false),
            delay: zero,
            jitter: zero,
            distribution: Some(Distribution::Uniform),
            keep_order: Some(true),
            reorder: never,
            loss: never,
            burst_start: never,
            burst_end: never,
            burst_loss: Some(Probability::ALWAYS),
            ber: Some(BitErrorRate::default()),
            corrupt: never,
            duplicate: never,
            mtu: Some(self.mtu.unwrap_or(DEFAULT_MTU)),
            offload: Some(self.offload.unwrap_or(true)),
        }
    }

    /// The keys among `options` that only a link's engine could carry out.
    pub(crate) fn impairing(&self, options: &LinkOptions) -> impl Iterator<Item = &'static str> {
        let given = options.unlike(&self.link_defaults());
        let keys = Vec::from_iter(given.keys().filter(|key| !["mtu", "offload"].contains(key)));
        keys.into_iter()
    }

    /// The MTU of a link's interfaces: the larger of its two directions'.
    pub(crate) fn mtu_of(&self, link: &Link) -> u32 {
        let forward = link.mtu.or(self.mtu).unwrap_or(DEFAULT_MTU);
        forward.max(link.reverse.mtu.unwrap_or(forward))
    }

    /// The scenario without its nodes and links.
    pub fn settings(&self) -> Self {
        Self {
            name: self.name.clone(),
            service_dirs: self.service_dirs.clone(),
            types: self.types.clone(),
            nodes: IndexMap::new(),
            links: Vec::new(),
            control: self.control.clone(),
            hooks: self.hooks.clone(),
            mobility: self.mobility.clone(),
            timeline: self.timeline.clone(),
            flows: self.flows.clone(),
            record: self.record.clone(),
            checks: self.checks.clone(),
            instructions: self.instructions.clone(),
            tasks: self.tasks.clone(),
            files: self.files.clone(),
            servers: self.servers.clone(),
            core_options: self.core_options.clone(),
            metadata: self.metadata.clone(),
            ..*self
        }
    }

    /// Removes a node, with its links and whatever else names it.
    pub fn remove_node(&mut self, name: &str) {
        self.nodes.shift_remove(name);
        self.links.retain(|link| link.ends.iter().all(|end| end.node != name));
        self.links.iter_mut().for_each(|link| _ = link.radio.path_loss.shift_remove(name));
        self.checks.retain(|check| !check.names(name));
        self.timeline.retain(|entry| !entry.names(name));
        self.flows.retain_mut(|flow| flow.forget(name));
        self.drop_orphaned_checks();
        self.record.files.retain(|file| file.node != name);
        self.record.numbers.retain(|number| number.node != name);
        self.mobility.retain_mut(|mobility| mobility.forget(name));
        for node in self.nodes.values_mut() {
            node.pairs.retain(|pair| pair.nodes.iter().all(|node| node != name));
            node.radio.path_loss.shift_remove(name);
            node.schedule
                .iter_mut()
                .flat_map(|own| &mut own.slots)
                .for_each(|own| own.forget(name));
            node.depends_on.retain(|other| other != name);
            node.dns.iter_mut().for_each(|dns| dns.servers.retain(|other| other != name));
        }
    }

    /// Removes the link at `index`, with the timeline's entries and the radio pairs that need it.
    pub fn remove_link(&mut self, index: usize) {
        let link = self.links.remove(index);
        self.timeline.retain(|entry| !entry.fits(&link));
        let [a, b] = link.ends.map(|end| end.node);
        if !self.links.iter().any(|link| link.joins(&a, &b)) {
            for (radio, member) in [(&a, &b), (&b, &a)] {
                let Some(radio) = self.nodes.get_mut(radio) else { continue };
                radio.pairs.retain(|pair| !pair.nodes.contains(member));
                let slots = radio.schedule.iter_mut().flat_map(|own| &mut own.slots);
                slots.for_each(|senders| senders.forget(member));
            }
        }
    }

    /// Adds each of the `defaults` whose number none of its own control networks has.
    pub fn add_default_control(&mut self, defaults: &[Control]) {
        for default in defaults {
            if self.control.iter().all(|own| own.number != default.number) {
                self.control.push(default.clone());
            }
        }
    }

    /// Whether there is anything for `corectl run` to verify.
    pub fn has_checks(&self) -> bool {
        !self.checks.is_empty() || self.timeline.iter().any(|entry| entry.check.is_some())
    }

    /// Whether a run of it ends by itself.
    pub fn has_end(&self) -> bool {
        self.duration.is_some()
            || self.has_checks()
            || self.flows.iter().any(|flow| flow.is_finite(self))
    }
}

fn known_version<'de, D: serde::Deserializer<'de>>(input: D) -> Result<u32, D::Error> {
    match u32::deserialize(input)? {
        FORMAT_VERSION => Ok(FORMAT_VERSION),
        other => Err(serde::de::Error::custom(crate::ValueError::new(
            format!("this release does not read format version {other}"),
            "write `version: 1`, or upgrade Ferrocore",
        ))),
    }
}

pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Defines an enum that is spelled as one word, in any letter case.
///
/// Each word is a `tt`, because utoipa does not see a `rename` whose value is a `literal` fragment.
macro_rules! keywords {
    ($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $variant:ident = $word:tt,)+ }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[derive(serde::Serialize, utoipa::ToSchema)]
        pub enum $name {
            $($(#[$doc])* #[serde(rename = $word)] $variant,)+
        }

        impl $name {
            /// Every value, in order.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The word for it in files and APIs.
            pub fn word(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }

            /// The value that `word` names.
            pub fn from_word(word: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|value| value.word().eq_ignore_ascii_case(word.trim()))
            }
        }

        impl std::str::FromStr for $name {
            type Err = String;

            fn from_str(word: &str) -> Result<Self, String> {
                Self::from_word(word).ok_or_else(|| $crate::did_you_mean(word, [$($word),+]))
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.word())
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                let word = <String as serde::Deserialize>::deserialize(input)?;
                Self::from_word(&word)
                    .ok_or_else(|| serde::de::Error::unknown_variant(&word, &[$($word),+]))
            }
        }
    };
}

use keywords;

keywords! {
    /// What impairs links.
    #[derive(Default)]
    Engine {
        /// netem where the kernel has it, otherwise the user-space engine.
        #[default]
        Auto = "auto",
        /// The kernel's netem.
        Netem = "netem",
        /// The session's fabric process.
        Userspace = "userspace",
    }
}

keywords! {
    /// Where routes come from.
    #[derive(Default)]
    Routing {
        /// Shortest paths, computed and installed at start.
        #[default]
        Computed = "computed",
        /// Each node type's default services, as in CORE.
        Services = "services",
        /// Nowhere.
        None = "none",
    }
}

keywords! {
    /// Whether interfaces get IP addresses that the scenario does not give.
    #[derive(Default)]
    Addressing {
        /// Each interface gets an IPv4 and an IPv6 address.
        #[default]
        Auto = "auto",
        /// Only those written, as in CORE.
        Manual = "manual",
    }
}
