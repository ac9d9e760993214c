//! Radio, mobility and session settings as CORE's forms have them: named, typed, and text.
//!
//! A value that comes back as it was given out changes nothing, so what CORE cannot say survives a
//! trip through its clients.

use std::{path::PathBuf, str::FromStr};

use crate::{radio::Settings, *};

/// The type of a field, with CORE's number for it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A whole number.
    Int = 7,
    /// Any number.
    Float = 9,
    /// Any text.
    Text = 10,
    /// 0 or 1.
    Bool = 11,
}

/// One setting and its value.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Field {
    /// CORE's name for it.
    pub name: &'static str,
    /// What a form says beside it.
    pub label: &'static str,
    /// Its type.
    pub kind: Kind,
    /// Its value.
    pub value: String,
}

/// The session options that are only kept: each one's name, label, type and usual value.
const KEPT_OPTIONS: [(&str, &str, Kind, &str); 10] = [
    ("enablerj45", "Connect rj45 nodes (always on)", Kind::Bool, "1"),
    ("enablesdt", "SDT3D output (not used)", Kind::Bool, "0"),
    ("sdturl", "SDT3D address (not used)", Kind::Text, "tcp://127.0.0.1:50000/"),
    ("ovs", "Open vSwitch (not used)", Kind::Bool, "0"),
    ("platform_id_start", "EMANE: first platform (not used)", Kind::Int, "1"),
    ("nem_id_start", "EMANE: first NEM", Kind::Int, "1"),
    ("link_enabled", "EMANE: show links (not used)", Kind::Bool, "1"),
    ("loss_threshold", "EMANE: hide links above this loss (not used)", Kind::Int, "30"),
    ("link_interval", "EMANE: seconds between link checks (not used)", Kind::Int, "1"),
    ("link_timeout", "EMANE: seconds until a link is gone (not used)", Kind::Int, "4"),
];

const UPDOWN_SCRIPT: &str = "controlnet_updown_script";

fn field(name: &'static str, label: &'static str, kind: Kind, value: impl ToString) -> Field {
    Field { name, label, kind, value: value.to_string() }
}

/// Whether a switch's `value` is on.
pub fn is_on(value: &str) -> bool {
    !["0", "false", "off", ""].iter().any(|off| value.trim().eq_ignore_ascii_case(off))
}

/// Where CORE's API puts a new session.
pub fn default_origin() -> Origin {
    Origin {
        latitude: 47.57917,
        longitude: -122.13232,
        altitude: 2.0,
        scale: 150.0,
        ..Origin::default()
    }
}

/// `value` with its `unit`, or `None` if it is empty.
fn read<T: FromStr>(key: &str, value: &str, unit: &str) -> Result<Option<T>, ValueError> {
    let is_number = value.trim().parse::<f64>().is_ok_and(f64::is_finite);
    match format!("{}{unit}", value.trim()).parse() {
        _ if value.trim().is_empty() => Ok(None),
        Ok(parsed) if is_number => Ok(Some(parsed)),
        _ => Err(ValueError::new(
            format!("`{value}` is not a valid `{key}`"),
            "write a plain number",
        )),
    }
}

fn unless<T: PartialEq>(usual: T, value: Option<T>) -> Option<T> {
    value.filter(|value| *value != usual)
}

fn is_unchanged(fields: &[Field], key: &str, value: &str) -> bool {
    fields.iter().any(|field| field.name == key && field.value == value)
}

/// A time in units of `nanos`, to the nearest.
pub(super) fn whole(time: Time, nanos: u64) -> u64 {
    time.nanos().saturating_add(nanos / 2) / nanos
}

/// A time in seconds, exactly.
fn seconds(time: Time) -> String {
    let text = format!("{}.{:09}", time.duration().as_secs(), time.duration().subsec_nanos());
    text.trim_end_matches('0').trim_end_matches('.').into()
}

pub(super) fn percent(chance: Probability) -> f64 {
    chance.to_string().trim_end_matches('%').parse().unwrap_or_default()
}

/// The settings of a wireless node, or of any other as a wlan.
pub fn radio_fields(node: &Node) -> Vec<Field> {
    let Settings { coverage, rate, delay, jitter, promiscuous, .. } = Settings::of(node);
    let range =
        Settings::of(&Node { movement: None, ..node.clone() }).coverage.range.unwrap_or(0.0);
    let bandwidth =
        field("bandwidth", "Rate (bit/s)", Kind::Int, rate.bits_per_second().unwrap_or(0));
    let delay = field("delay", "Delay of a hop (us)", Kind::Int, whole(delay, 1000));
    let jitter = field("jitter", "Jitter (us)", Kind::Int, whole(jitter, 1000));
    let real = |name, label, value: f64| field(name, label, Kind::Float, format!("{value:?}"));
    match coverage.fade {
        None => vec![
            field("range", "Range (canvas units)", Kind::Int, range.round()),
            bandwidth,
            jitter,
            delay,
            real("error", "Loss (%)", percent(coverage.loss)),
            field("promiscuous", "All in range hear unicast", Kind::Bool, u8::from(promiscuous)),
        ],
        Some((from, factor)) => vec![
            field(
                "movement",
                "Distance decides links",
                Kind::Bool,
                u8::from(coverage.range.is_some()),
            ),
            real("max-range", "Range (canvas units)", range),
            bandwidth,
            delay,
            jitter,
            real("loss-range", "Loss rises from (canvas units)", from),
            real("loss-factor", "Loss by distance, times", factor),
            real("loss", "Least loss (%)", percent(coverage.loss)),
        ],
    }
}

/// Changes one setting of a radio network, and says whether it has one called `key`.
pub fn set_radio(node: &mut Node, key: &str, value: &str) -> Result<bool, ValueError> {
    let fields = radio_fields(node);
    if is_unchanged(&fields, key, value) || fields.iter().all(|field| field.name != key) {
        return Ok(fields.iter().any(|field| field.name == key));
    }
    let usual = Settings::of(&Node { kind: node.kind.clone(), ..Node::default() });
    match key {
        "range" | "max-range" => {
            // Ours would follow the range, and CORE's does not.
            let fade = Settings::of(node).coverage.fade;
            node.range = read(key, value, "")?.filter(|range| Some(*range) != usual.coverage.range);
            node.loss_range = fade
                .filter(|_| fade != Settings::of(node).coverage.fade)
                .map(|f| f.0)
                .or(node.loss_range);
        }
        "bandwidth" => {
            let bits =
                read::<f64>(key, value, "")?.map(|bits| Rate::from_bits_per_second(bits as u64));
            node.rate = unless(usual.rate, bits).map(MediumRate::Fixed);
        }
        "delay" => node.delay = unless(usual.delay, read(key, value, "us")?),
        "jitter" => node.jitter = unless(Time::ZERO, read(key, value, "us")?),
        "error" | "loss" => node.loss = unless(Probability::NEVER, read(key, value, "%")?),
        "promiscuous" => node.promiscuous = is_on(value),
        "movement" => node.movement = (!is_on(value)).then_some(false),
        "loss-range" => node.loss_range = read(key, value, "")?,
        _ => node.loss_factor = unless(1.0, read(key, value, "")?),
    }
    Ok(true)
}

impl Mobility {
    /// What CORE has for the radio network `name` before anything is set.
    pub fn of_network(name: &str) -> Self {
        Self { network: Some(name.into()), manual: true, ..Self::default() }
    }
}

/// The settings of CORE's `ns2script`. `id_of` gives the number of the node with a name.
pub fn mobility_fields(mobility: &Mobility, id_of: impl Fn(&str) -> Option<NodeId>) -> Vec<Field> {
    let path = |name, label, path: &Option<PathBuf>| {
        field(name, label, Kind::Text, path.clone().unwrap_or_default().display())
    };
    // No node has a number this high.
    let target =
        |name: &Option<String>| name.as_deref().and_then(&id_of).map_or(MAX_ID + 1, |id| id.0);
    let map: Vec<String> =
        mobility.map.iter().map(|(from, to)| format!("{from}:{}", target(to))).collect();
    let start = (!mobility.manual).then(|| seconds(mobility.at.unwrap_or_default()));
    let refresh = whole(mobility.refresh.unwrap_or(Mobility::USUAL_REFRESH), 1_000_000);
    vec![
        path("file", "ns-2 script", &mobility.script),
        field("refresh_ms", "Time between updates (ms)", Kind::Int, refresh),
        field(
            "loop",
            "Start again at the end",
            Kind::Bool,
            u8::from(mobility.loops != Some(false)),
        ),
        field(
            "autostart",
            "Start after (s), or empty to wait",
            Kind::Text,
            start.unwrap_or_default(),
        ),
        field("map", "Script number:node, as in 0:1,1:2", Kind::Text, map.join(",")),
        path("script_start", "Script to run at a start", &mobility.on_start),
        path("script_pause", "Script to run at a pause", &mobility.on_pause),
        path("script_stop", "Script to run at a stop", &mobility.on_stop),
    ]
}

impl Network {
    /// The settings of the script of the radio network called `name`, if it has one.
    pub fn script_of(&self, name: &str) -> Option<Vec<Field>> {
        let mobility = &self.scenario().mobility[self.scenario().script_position(name)?];
        Some(mobility_fields(mobility, |name| Some(self.node(name)?.id)))
    }
}

/// Changes one setting of `ns2script`, and says whether it has one called `key`. `name_of` gives the
/// name of the node with a number.
pub fn set_mobility(
    mobility: &mut Mobility,
    (key, value): (&str, &str),
    name_of: impl Fn(NodeId) -> Option<String>,
) -> Result<bool, ValueError> {
    if key != "map" && is_unchanged(&mobility_fields(mobility, |_| None), key, value) {
        return Ok(true);
    }
    let path = Some(value.trim()).filter(|path| !path.is_empty()).map(PathBuf::from);
    match key {
        "file" => mobility.script = path,
        "refresh_ms" => mobility.refresh = unless(Mobility::USUAL_REFRESH, read(key, value, "ms")?),
        "loop" => mobility.loops = (!is_on(value)).then_some(false),
        "autostart" => {
            let at = read(key, value, "s")?;
            mobility.manual = at.is_none();
            mobility.at = unless(Time::ZERO, at);
        }
        "map" => {
            let pair = |pair: &str| {
                let (number, id) = pair.split_once(':')?;
                Some((number.trim().parse().ok()?, name_of(NodeId(id.trim().parse().ok()?))))
            };
            let pairs = value.split(',').filter(|pair| !pair.trim().is_empty()).map(pair);
            let hint = "write pairs of numbers, such as 0:1,1:2";
            mobility.map = pairs
                .collect::<Option<_>>()
                .ok_or_else(|| ValueError::new(format!("`{value}` is not a valid `map`"), hint))?;
        }
        "script_start" => mobility.on_start = path,
        "script_pause" => mobility.on_pause = path,
        "script_stop" => mobility.on_stop = path,
        _ => return Ok(false),
    }
    Ok(true)
}

/// CORE's session options.
pub fn session_fields(scenario: &Scenario) -> Vec<Field> {
    let control = |number| scenario.control.iter().find(|control| control.number == number);
    let subnet = |name, label, number| {
        field(
            name,
            label,
            Kind::Text,
            control(number).map(|c| c.subnet.to_string()).unwrap_or_default(),
        )
    };
    let script = match control(0) {
        Some(control) => control.script.clone(),
        None => scenario.core_options.get(UPDOWN_SCRIPT).map(|own| own.0.clone().into()),
    };
    let mut fields = vec![
        subnet("controlnet", "Control network", 0),
        subnet("controlnet0", "Control network 0, in place of that", Control::COUNT),
        subnet("controlnet1", "Control network 1", 1),
        subnet("controlnet2", "Control network 2", 2),
        subnet("controlnet3", "Control network 3", 3),
        field(
            UPDOWN_SCRIPT,
            "Script for the control network",
            Kind::Text,
            script.unwrap_or_default().display(),
        ),
        field(
            "preservedir",
            "Keep the session's folder",
            Kind::Bool,
            u8::from(scenario.preserve_dir),
        ),
        field("mtu", "MTU of links, or 0 for 1500", Kind::Int, scenario.mtu.unwrap_or(0)),
        field(
            "checksums",
            "Checksum offload",
            Kind::Bool,
            u8::from(scenario.offload != Some(false)),
        ),
    ];
    fields.extend(KEPT_OPTIONS.map(|(name, label, kind, usual)| {
        match (kind, scenario.core_options.get(name).map_or(usual, |own| &own.0)) {
            // CORE reads a switch as a number.
            (Kind::Bool, value) => field(name, label, kind, u8::from(is_on(value))),
            (_, value) => field(name, label, kind, value),
        }
    }));
    fields
}

/// Changes session options. An error comes with its option's name.
pub fn set_session_options<'a>(
    scenario: &mut Scenario,
    options: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> Result<(), (String, ValueError)> {
    let fields = session_fields(scenario);
    let mut control: Vec<(&str, &str)> = Vec::new();
    for (key, value) in
        options.into_iter().filter(|(key, value)| !is_unchanged(&fields, key, value))
    {
        match key {
            "preservedir" => scenario.preserve_dir = is_on(value),
            "checksums" => scenario.offload = (!is_on(value)).then_some(false),
            "mtu" => {
                scenario.mtu = unless(0, read(key, value, "").map_err(|why| (key.into(), why))?)
            }
            _ if key.starts_with("controlnet") => control.push((key, value.trim())),
            _ if value.is_empty()
                || KEPT_OPTIONS.iter().any(|kept| (kept.0, kept.3) == (key, value)) =>
            {
                scenario.core_options.shift_remove(key);
            }
            _ => drop(scenario.core_options.insert(key.into(), Setting(value.into()))),
        }
    }
    if !control.is_empty() {
        let given = control.len();
        control.extend(fields.iter().map(|field| (field.name, field.value.as_str())));
        let kept = scenario.core_options.clone();
        control.extend(kept.iter().map(|(key, value)| (key.as_str(), value.0.as_str())));
        let option = |name: &str| control.iter().find(|(key, _)| *key == name).map(|found| found.1);
        let mut all =
            Control::from_core_options(|name| option(name).filter(|value| !value.is_empty()))?;
        for new in all.iter_mut().filter(|new| new.interface.is_none()) {
            let old = scenario.control.iter().find(|old| old.number == new.number);
            new.interface = old.and_then(|old| old.interface.clone());
        }
        // What belongs to a control network that is not there is kept for when it is.
        let is_spare = |key: &str| {
            let number =
                if key == UPDOWN_SCRIPT { "0" } else { key.trim_start_matches("controlnetif") };
            let is_subnet = key != UPDOWN_SCRIPT && fields.iter().any(|field| field.name == key);
            !is_subnet && all.iter().all(|own| own.number.to_string() != number)
        };
        scenario.core_options.retain(|key, _| !key.starts_with("controlnet") || is_spare(key));
        for &(key, value) in control[..given].iter().filter(|(key, _)| is_spare(key)) {
            match value {
                "" => scenario.core_options.shift_remove(key),
                _ => scenario.core_options.insert(key.into(), Setting(value.into())),
            };
        }
        scenario.control = all;
    }
    Ok(())
}

impl Scenario {
    /// An empty scenario that behaves as CORE's do.
    pub fn for_core() -> Self {
        let routing = Routing::Services;
        let addressing = Addressing::Manual;
        Self { routing, addressing, offload: Some(false), ..Self::default() }
    }

    /// The position in `mobility` of the script of the radio network called `name`.
    pub fn script_position(&self, name: &str) -> Option<usize> {
        self.mobility.iter().position(|own| {
            own.network.as_deref() == Some(name) && own.models().all(|key| key == "script")
        })
    }

    /// A warning for each of CORE's options that asks for something that does not happen.
    pub(crate) fn unapplied(&self) -> impl Iterator<Item = Problem> {
        let options = [
            ("ovs", true, "switches are Linux bridges"),
            ("enablesdt", true, "Ferrocore has no SDT3D output"),
            ("enablerj45", false, "rj45 nodes are always connected"),
        ];
        let is_asked = |(name, when, _): &(&str, bool, &str)| {
            self.core_options.get(*name).is_some_and(|own| is_on(&own.0) == *when)
        };
        options.into_iter().filter(is_asked).map(|(name, _, hint)| {
            Problem::warning(
                Path::to("core_options").join(name),
                format!("`{name}` is not applied"),
                hint,
            )
        })
    }

    /// A warning for each node that names a `server`, for a machine that is in no cluster.
    pub fn unserved(&self) -> impl Iterator<Item = Problem> {
        self.nodes.iter().filter_map(|(name, node)| {
            let message =
                format!("{name} runs on this machine, not on `{}`", node.server.as_ref()?);
            let hint = "other machines need core-daemon, with `cluster_credentials` in core.conf";
            Some(Problem::warning(Path::node(name), message, hint))
        })
    }
}
