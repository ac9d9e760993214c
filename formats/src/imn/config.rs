//! A node's `network-config`, which looks like a router's: sections that end with `!`.

use std::collections::HashMap;

use crate::tcl::Word;

/// The sections that hold a list of values, one on a line.
const LISTS: [&str; 5] = ["mobmodel", "scriptfile", "tunnel-key", "tunnel-type", "tunnel-tap"];

#[derive(Default)]
pub(super) struct Interface<'a> {
    pub offset: usize,
    pub mac: Option<&'a str>,
    pub addresses: Vec<(&'a str, usize)>,
}

#[derive(Default)]
pub(super) struct Config<'a> {
    pub hostname: Option<&'a str>,
    pub interfaces: HashMap<&'a str, Interface<'a>>,
    lists: HashMap<&'a str, Vec<&'a str>>,
    /// The lines that are none of those, with their offsets.
    pub others: Vec<(&'a str, usize)>,
    /// Every line but the host name and the static routes.
    pub for_routers: Vec<&'a str>,
}

enum Section<'a> {
    Interface(&'a str),
    List(&'a str),
    Other,
}

impl<'a> Config<'a> {
    pub(super) fn of(body: Option<&Word<'a>>) -> Self {
        let mut config = Self::default();
        let mut section = Section::Other;
        for (line, offset) in body.into_iter().flat_map(Word::lines) {
            let is_inner = line.trim_start_matches('\t').starts_with(' ');
            let text = line.trim();
            let words: Vec<&str> = text.split_whitespace().take(4).collect();
            if !matches!(words[..], ["hostname", ..] | ["ip" | "ipv6", "route", ..]) {
                config.for_routers.push(line.trim_start_matches('\t'));
            }
            match (&section, &words[..]) {
                (_, []) | (Section::Interface(_), ["type", "lo"]) => {}
                (_, ["!"]) => section = Section::Other,
                (Section::List(name), _) => config.lists.entry(name).or_default().push(text),
                (_, [name]) if LISTS.contains(name) => section = Section::List(name),
                (_, ["hostname", ..]) => config.hostname = Some(text["hostname".len()..].trim()),
                (_, ["interface", name]) => {
                    config.interfaces.entry(name).or_default().offset = offset;
                    section = Section::Interface(name);
                }
                (
                    Section::Interface(name),
                    [kind @ ("ip" | "ipv6" | "mac"), "address", value @ ..],
                ) => {
                    let interface = config.interfaces.entry(name).or_default();
                    match *kind {
                        "mac" => interface.mac = value.first().copied(),
                        _ => interface.addresses.extend(value.first().map(|&own| (own, offset))),
                    }
                }
                // A section's first line stands for the rest of it.
                (Section::Other, _) if is_inner && !config.others.is_empty() => {}
                _ => config.others.push((text, offset)),
            }
        }
        config
    }

    pub(super) fn list(&self, name: &str) -> &[&'a str] {
        self.lists.get(name).map_or(&[], Vec::as_slice)
    }
}
