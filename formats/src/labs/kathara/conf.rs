//! The lines of lab.conf.

use indexmap::IndexMap;

use crate::labs::draft::Draft;

/// A line such as `r1[image]="kathara/frr"`, without its device.
pub(super) struct Entry<'a> {
    pub key: &'a str,
    pub value: &'a str,
    pub at: Option<usize>,
}

/// What lab.conf says.
#[derive(Default)]
pub(super) struct Conf<'a> {
    pub devices: IndexMap<&'a str, Vec<Entry<'a>>>,
    /// The lines such as `LAB_AUTHOR=...`.
    pub about: Vec<Entry<'a>>,
    /// Netkit's line `machines="a b"`, which names the only devices to start.
    pub machines: Option<Entry<'a>>,
}

/// The lines that are neither empty nor comments, each with its offset.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let all = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    all.map(move |line| (line.as_ptr().addr() - text.as_ptr().addr(), line))
}

pub(super) fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c))
}

/// The device, if the line is about one, and the key and the value as written.
pub(super) fn split(line: &str) -> Option<(Option<&str>, &str, &str)> {
    let (left, value) = line.split_once('=')?;
    let left = left.trim_end();
    match left.strip_suffix(']').and_then(|left| left.split_once('[')) {
        Some((device, key)) if is_name(device) && is_name(key.trim()) => {
            Some((Some(device), key.trim(), value))
        }
        None if is_name(left) && (left.starts_with("LAB_") || left == "machines") => {
            Some((None, left, value))
        }
        _ => None,
    }
}

/// A value without its quotes and the comment after it. `None` if a quote is left open.
fn unquoted(value: &str) -> Option<&str> {
    let value = value.trim();
    let Some(quote) = value.chars().next().filter(|c| matches!(c, '"' | '\'')) else {
        let comment = value.match_indices('#').find(|(at, _)| value[..*at].ends_with([' ', '\t']));
        return Some(comment.map_or(value, |(at, _)| value[..at].trim_end()));
    };
    let inner = &value[1..];
    let is_last =
        |at: &usize| matches!(inner[at + 1..].trim_start().chars().next(), None | Some('#'));
    inner.match_indices(quote).map(|(at, _)| at).find(is_last).map(|end| &inner[..end])
}

pub(super) fn parse<'a>(text: &'a str, draft: &mut Draft) -> Conf<'a> {
    const MAX_FAULTS: usize = 20;
    let mut conf = Conf::default();
    let mut faults = 0;
    for (offset, line) in lines(text) {
        let at = Some(offset);
        let message = match split(line).map(|(device, key, raw)| (device, key, raw, unquoted(raw)))
        {
            Some((Some(device), key, _, Some(value))) => {
                conf.devices.entry(device).or_default().push(Entry { key, value, at });
                continue;
            }
            Some((None, key, raw, value)) => {
                let entry = Entry { key, value: value.unwrap_or(raw.trim_matches('"')), at };
                if key == "machines" {
                    conf.machines = Some(entry)
                } else {
                    conf.about.push(entry)
                }
                continue;
            }
            Some(_) => "the value's quote is not closed at the end of the line",
            None => "this is not a line of lab.conf",
        };
        draft.refuse(at, message.into(), r#"write DEVICE[KEY]=VALUE, as in r1[0]="A""#);
        faults += 1;
        if faults == MAX_FAULTS {
            break;
        }
    }
    conf
}
