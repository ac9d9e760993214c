//! The .imn files of CORE's Tcl GUI, and of IMUNES before it. They are put into the terms of CORE 9's
//! XML, whose reader gives them their meaning.

mod config;
mod links;
mod nodes;
mod traffic;

use std::collections::HashMap;

use scenario::core_compat;

use crate::{
    core_xml::{Draft, configuration, tag},
    reader::{Finding, Reader, Reading, Source},
    tcl::{Word, refusal},
};

/// The words that start an entry.
const CLASSES: [&str; 12] = [
    "node",
    "link",
    "canvas",
    "annotation",
    "circle",
    "label",
    "plot",
    "option",
    "hook",
    "script",
    "comments",
    "traffic",
];

/// The most words, and the most lines. Each costs far more memory than its bytes.
const MOST: usize = 5_000_000;

/// A top-level entry, such as `node n1 {...}`.
struct Entry<'a> {
    class: &'a str,
    name: String,
    offset: usize,
    body: Word<'a>,
}

/// The keys and values in an entry's body.
struct Fields<'a>(Vec<(&'a str, Word<'a>)>);

impl<'a> Fields<'a> {
    fn of(body: &Word<'a>) -> Result<Self, Finding> {
        body.pairs().map(Self)
    }

    fn all(&self, key: &'static str) -> impl Iterator<Item = &Word<'a>> {
        self.0.iter().filter(move |own| own.0 == key).map(|own| &own.1)
    }

    fn word(&self, key: &'static str) -> Option<&Word<'a>> {
        self.all(key).next()
    }

    fn text(&self, key: &'static str) -> Option<&str> {
        self.word(key).map(|word| word.text.trim()).filter(|text| !text.is_empty())
    }

    /// Warns of each key that says something and is not among the words of `known`.
    fn warn_of_others(&self, known: &str, draft: &mut Draft) {
        for (key, value) in self.0.iter().filter(|own| !own.1.text.trim().is_empty()) {
            if !known.split_whitespace().any(|own| own == *key) {
                draft.warn(
                    value.offset,
                    format!("`{key}` is not applied"),
                    "nor does CORE apply it",
                );
            }
        }
    }
}

/// The .imn files of CORE's first GUI, and of IMUNES.
pub(crate) struct Imn;

impl Reader for Imn {
    fn source(&self) -> Source {
        Source::Core
    }

    fn recognises(&self, text: &str) -> bool {
        recognises(text)
    }

    fn read(&self, text: &str) -> Result<Reading, Vec<Finding>> {
        read(text)
    }
}

fn recognises(text: &str) -> bool {
    let mut lines =
        text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let Some(first) = lines.next() else { return false };
    first.split_whitespace().next().is_some_and(|word| CLASSES.contains(&word))
        && (first.contains('{') || lines.next().is_some_and(|line| line.starts_with('{')))
}

fn read(text: &str) -> Result<Reading, Vec<Finding>> {
    let entries = entries(text).map_err(|finding| vec![finding])?;
    let (draft, nodes) = translate(&entries).map_err(|finding| vec![finding])?;
    let mut reading = draft.read()?;
    let options = entries.iter().filter(|entry| entry.class == "option" && entry.name != "session");
    let is_manual = options
        .flat_map(|own| Fields::of(&own.body))
        .any(|own| own.text("traffic_start") == Some("0"));
    let node_number = |name: &str| nodes.get(name).copied();
    for entry in entries.iter().filter(|entry| entry.class == "traffic") {
        traffic::add(&entry.body, !is_manual, &node_number, &mut reading)
            .map_err(|finding| vec![finding])?;
    }
    Ok(reading)
}

fn entries(text: &str) -> Result<Vec<Entry<'_>>, Finding> {
    if text.split_ascii_whitespace().nth(MOST).or(text.split('\n').nth(MOST)).is_some() {
        return Err(refusal(
            0,
            "the file is too long",
            format!("the limit is {MOST} words, and as many lines"),
        ));
    }
    let words = Word::whole(text).words()?;
    let entries = words.split_inclusive(|word| word.is_braced).map(|words| match words {
        [class, name @ .., body] if body.is_braced && class.raw != "}" => {
            let name = name.iter().map(|word| word.raw).collect::<Vec<_>>().join(" ");
            Ok(Entry { class: class.raw, name, offset: class.offset, body: body.clone() })
        }
        _ => {
            let hint = "an entry is like `node n1 {...}`: look for a brace too many before this";
            Err(refusal(words[0].offset, "this does not start an entry", hint))
        }
    });
    entries.collect()
}

/// Also gives the number of each node, by the name of its entry.
fn translate(entries: &[Entry]) -> Result<(Draft, HashMap<String, u32>), Finding> {
    let mut draft = Draft::default();
    let of_class = |class| entries.iter().filter(move |entry| entry.class == class);
    let canvases: Canvases = of_class("canvas").map(|entry| entry.name.as_str()).zip(1..).collect();
    let mut first_mac = 0;
    for entry in entries {
        let Entry { class, name, offset, body } = entry;
        let hook = |state: &str, name: &str| {
            let script = body.raw.strip_prefix('\n').unwrap_or(body.raw);
            tag("hook").with("state", state).with("name", name).text(script).at(*offset)
        };
        match (*class, name.as_str()) {
            ("node" | "link", _) => {}
            ("canvas" | "annotation" | "circle" | "label" | "plot", _) => {
                drawing(entry, &canvases, &mut draft)?
            }
            ("hook", name) => {
                let (state, name) = name.split_once(':').unwrap_or((name, ""));
                draft.add("session_hooks", hook(state, name));
            }
            ("script", _) => draft.add("session_hooks", hook("4", "")),
            ("option", "session") => {
                for (line, offset) in body.lines() {
                    match line.trim().split_once('=') {
                        Some(option) => {
                            draft.add("session_options", configuration(option).at(offset))
                        }
                        None if line.trim().is_empty() => {}
                        None => draft.pass_over(offset, "this option is not like `name=value`"),
                    }
                }
            }
            ("option", _) => {
                let options = Fields::of(body)?;
                first_mac = options
                    .text("mac_address_start")
                    .and_then(|own| own.parse().ok())
                    .unwrap_or(first_mac);
                let all: Vec<_> =
                    options.0.iter().map(|(key, value)| format!("{key}={}", value.text)).collect();
                draft.keep(format!("{name}_options"), all.join(" "));
            }
            ("comments" | "traffic", _) => draft.keep(class, body.raw.trim()),
            _ => draft.pass_over(*offset, format!("`{class}` is not a kind of entry")),
        }
    }
    draft.origin = Some(origin(of_class("canvas").next())?);
    let nodes = nodes::translate(of_class("node"), &canvases, &mut draft)?;
    links::translate(of_class("link"), &nodes, first_mac, &mut draft)?;
    Ok((draft, nodes.iter().map(|(name, node)| (name.to_string(), node.id)).collect()))
}

/// The number of each canvas, by the name of its entry.
type Canvases<'a> = HashMap<&'a str, u32>;

/// Keeps something drawn, as the GUI sent it to the daemon.
fn drawing(entry: &Entry, canvases: &Canvases, draft: &mut Draft) -> Result<(), Finding> {
    let canvas = |name: &str| format!("c{}", canvases.get(name).unwrap_or(&1));
    let (key, implied) = match entry.class {
        "canvas" => (format!("canvas {}", canvas(&entry.name)), None),
        "circle" => (format!("annotation {}", entry.name), Some("{type oval}")),
        "label" => (format!("annotation {}", entry.name), Some("{type text}")),
        class => (format!("{class} {}", entry.name), None),
    };
    let item = |(key, value): (&str, Word)| match key {
        "canvas" => format!("{{canvas {}}}", canvas(&value.text)),
        _ if value.is_braced || value.text.is_empty() || value.text.contains(' ') => {
            format!("{{{key} {{{}}}}}", value.text)
        }
        _ => format!("{{{key} {}}}", value.raw),
    };
    let items =
        implied.map(String::from).into_iter().chain(entry.body.pairs()?.into_iter().map(item));
    draft.keep(key, items.collect::<Vec<_>>().join(" "));
    Ok(())
}

/// The first canvas says where the session is on the Earth.
fn origin(canvas: Option<&Entry>) -> Result<super::core_xml::Tag, Finding> {
    let fields = Fields::of(&canvas.map(|own| own.body.clone()).unwrap_or_default())?;
    let given = fields.text("refpt").unwrap_or("0 0 47.5791667 -122.132322 2.0").split_whitespace();
    let own = ["x", "y", "lat", "lon", "alt"]
        .into_iter()
        .zip(given)
        .fold(tag("session_origin"), |own, (key, value)| own.with(key, value));
    let usual = core_compat::default_origin().scale.to_string();
    Ok(own
        .with("scale", fields.text("scale").unwrap_or(&usual))
        .at(canvas.map_or(0, |own| own.offset)))
}
