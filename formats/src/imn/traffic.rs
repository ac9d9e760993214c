//! `traffic` entries: the flows that CORE's first GUI had MGEN send. Each line is a list of sixteen words.

use std::collections::HashSet;

use scenario::{
    Flow, FlowKind, Path, Pattern, Problem, Rate, Receivers, Scenario, Size, Spread, Time,
};

use crate::{
    reader::{Finding, Reading},
    tcl::Word,
};

/// The values of one line that matter here.
struct Line<'a> {
    name: &'a str,
    start: &'a str,
    stop: &'a str,
    /// The names of the nodes' entries.
    ends: [&'a str; 2],
    address: &'a str,
    port: &'a str,
    protocol: &'a str,
    tos: &'a str,
    pattern: &'a str,
    extra: &'a str,
    logs: [&'a str; 2],
}

/// Adds the flows of `body` to a scenario. `node_number` finds a node by the name of its entry. Unless
/// `is_automatic`, they wait to be started.
pub(super) fn add(
    body: &Word,
    is_automatic: bool,
    node_number: &dyn Fn(&str) -> Option<u32>,
    reading: &mut Reading,
) -> Result<(), Finding> {
    let mut names: HashSet<String> =
        reading.scenario.flows.iter().map(|flow| flow.name.clone()).collect();
    for (text, offset) in body.lines().filter(|(text, _)| !text.trim().is_empty()) {
        let words = Word { offset, ..Word::whole(text) }.words()?;
        let word = |at: usize| words.get(at).map_or("", |word| word.text.trim());
        let line = Line {
            name: word(0),
            start: word(2),
            stop: word(3),
            ends: [word(4), word(5)],
            address: word(9),
            port: word(10),
            protocol: word(12),
            tos: word(13),
            pattern: word(14),
            extra: word(15),
            logs: [word(8), word(11)],
        };
        let mut warn = |what: String, hint: &str| {
            let message = format!("the traffic flow `{}` {what}", line.name);
            reading.findings.push((Problem::warning(Path::default(), message, hint), Some(offset)));
        };
        let mut flow = match translate(&line, &reading.scenario, node_number) {
            Ok(flow) => flow,
            Err(why) => {
                warn(format!("is left out: {why}"), "run mgen from a service");
                continue;
            }
        };
        let stem = scenario::validate::usable_name(line.name).replace('.', "-");
        let candidates =
            (1..).map(|number| if number == 1 { stem.clone() } else { format!("{stem}-{number}") });
        let mut free = candidates
            .filter(|name| !scenario::validate::RESERVED_COLUMNS.contains(&name.as_str()));
        flow.name = free.find(|name| names.insert(name.clone())).unwrap_or_default();
        if !is_automatic {
            (flow.manual, flow.at) = (true, None);
            warn(
                "does not start by itself, as in CORE".into(),
                &format!("start it with `corectl flow start {}`", flow.name),
            );
        }
        if line.logs.iter().any(|log| !log.is_empty()) {
            warn(
                "writes no MGEN log".into(),
                "`corectl flow ls` and `corectl run --record` have its results",
            );
        }
        if !line.extra.is_empty() {
            warn(format!("is sent without `{}`", line.extra), "run mgen from a service");
        }
        reading.offsets.insert(Path::to("flows").join(reading.scenario.flows.len()), offset);
        reading.scenario.flows.push(flow);
    }
    Ok(())
}

fn number(text: &str) -> Result<f64, String> {
    let parsed = text.parse().ok().filter(|own: &f64| (0.0..1e9).contains(own));
    parsed.ok_or_else(|| format!("`{text}` is not a number"))
}

fn seconds(value: f64) -> Time {
    Time::from_nanos((value * 1e9).round() as u64)
}

fn optional<T>(text: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>, String> {
    (!text.is_empty())
        .then(|| parse(text).ok_or_else(|| format!("`{text}` is not understood")))
        .transpose()
}

fn translate(
    line: &Line,
    scenario: &Scenario,
    node_number: &dyn Fn(&str) -> Option<u32>,
) -> Result<Flow, String> {
    let [from, to] = line.ends.map(|entry| {
        let is_it = |node: &scenario::Node| {
            node.kind.runs_programs() && node.id.map(|id| id.0) == node_number(entry)
        };
        let found = scenario.nodes.iter().find(|(_, node)| is_it(node));
        found.map(|(name, _)| name.clone()).ok_or("it needs a source node and a destination node")
    });
    let (from, to) = (from?, to?);
    if from == to {
        return Err("it has the same node at both ends".into());
    }
    let start = if line.start.is_empty() { 0.0 } else { number(line.start)? };
    let stop = optional(line.stop, |text| number(text).ok().filter(|stop| *stop > start))?;
    let address = optional(line.address, |text| text.parse::<std::net::IpAddr>().ok())?;
    let kind = match line.protocol.to_uppercase().as_str() {
        "UDP" if address.is_some_and(|ip| ip.is_multicast()) => FlowKind::Multicast,
        "UDP" => FlowKind::Udp,
        "TCP" => FlowKind::Tcp,
        other => return Err(format!("its protocol is `{other}`")),
    };
    let tos = |text: &str| {
        text.strip_prefix("0x").map_or(text.parse(), |hex| u8::from_str_radix(hex, 16)).ok()
    };
    let mut flow = Flow {
        from,
        to: Receivers::One(to),
        kind,
        at: (start > 0.0).then(|| seconds(start)),
        duration: stop.map(|stop| seconds(stop - start)),
        address,
        port: optional(line.port, |text| text.parse().ok().filter(|port| *port > 0))?,
        tos: optional(line.tos, tos)?,
        ..Flow::default()
    };
    let pattern = line.pattern.to_uppercase().replace(['[', ']'], " ");
    set_pattern(&mut flow, &Vec::from_iter(pattern.split_whitespace()))?;
    Ok(flow)
}

/// Gives `flow` one of MGEN's patterns, whose rates are in messages a second.
fn set_pattern(flow: &mut Flow, words: &[&str]) -> Result<(), String> {
    let is_tcp = flow.kind == FlowKind::Tcp;
    let (messages, bytes) = match *words {
        ["PERIODIC", messages, bytes] => (messages, bytes),
        ["POISSON", messages, bytes] if !is_tcp => {
            flow.pattern = Some(Pattern::Poisson);
            (messages, bytes)
        }
        ["JITTER", messages, bytes, share] if !is_tcp => {
            let (gap, share) = (1.0 / number(messages)?, number(share)?.min(0.5));
            flow.interval =
                Some(Spread::Uniform(seconds(gap * (1.0 - share)), seconds(gap * (1.0 + share))));
            (messages, bytes)
        }
        [
            "BURST",
            spacing @ ("REGULAR" | "RANDOM"),
            period,
            "PERIODIC",
            messages,
            bytes,
            lasting,
            length,
        ] if !is_tcp => {
            let spread = |is_fixed, time| {
                if is_fixed { Spread::Fixed(time) } else { Spread::Exponential(time) }
            };
            let on = seconds(number(length)?);
            flow.pattern = Some(Pattern::OnOff);
            flow.on_time = Some(spread(lasting == "FIXED", on));
            flow.off_time = Some(spread(spacing == "REGULAR", seconds(number(period)?) - on));
            (messages, bytes)
        }
        _ => return Err(format!("its pattern, `{}`, is not offered", words.join(" "))),
    };
    let (messages, bytes) = (number(messages)?, number(bytes)?.round());
    if messages * bytes < 1.0 || !(Flow::HEADER_BYTES as f64..=65_507.0).contains(&bytes) {
        return Err("its rate or its size is out of range".into());
    }
    flow.packet_size = (!is_tcp).then_some(Size::from_bytes(bytes as u64));
    flow.rate = flow
        .interval
        .is_none()
        .then(|| Rate::from_bits_per_second((8.0 * messages * bytes).round() as u64));
    Ok(())
}
