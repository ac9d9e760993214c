//! Satellites' two-line elements. Each pair of lines may follow a line with the satellite's name.

use scenario::{Path, Problem, schedule::Satellite};

use crate::{Diagnostics, text};

const HINT: &str =
    "each satellite has a line that starts with `1 ` and one with `2 `, of 69 characters each";
const LINE_BYTES: usize = 69;

/// Reads `bytes`, which messages say came from `file`. Blank lines and `#` comments are passed over.
pub fn parse(file: &str, bytes: &[u8]) -> Result<Vec<Satellite>, Diagnostics> {
    text::read(file, bytes, |text| {
        let refuse =
            |message: String, offset| (Problem::error(Path::default(), message, HINT), offset);
        let mut lines = text::lines(text).map(|(offset, line)| (offset, line.trim()));
        let mut next = || lines.find(|(_, line)| !line.is_empty() && !line.starts_with('#'));
        let mut satellites = Vec::new();
        while let Some((offset, line)) = next() {
            let has_name = !(line.starts_with("1 ") && line.len() >= LINE_BYTES);
            let name = has_name.then(|| line.strip_prefix("0 ").unwrap_or(line).to_owned());
            let first = if has_name { next().map(|own| own.1) } else { Some(line) };
            let elements = first.zip(next()).map(|(first, (_, second))| [first, second]);
            // What follows the checksum is no part of the elements.
            let elements =
                elements.map(|both| both.map(|own| own.get(..LINE_BYTES).unwrap_or(own)));
            let Some(elements) = elements.filter(|both| both.iter().all(|own| own.is_ascii()))
            else {
                return Err(refuse(
                    "a satellite lacks its two lines of elements".into(),
                    Some(offset),
                ));
            };
            let satellite = Satellite::new(name, elements);
            satellites.push(satellite.map_err(|why| {
                refuse(format!("these elements are not usable: {why}"), Some(offset))
            })?);
        }
        if satellites.is_empty() {
            Err(refuse("the file has no satellite".into(), None))
        } else {
            Ok(satellites)
        }
    })
}
