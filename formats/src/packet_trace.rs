//! Mahimahi's packet traces: a whole number of milliseconds on each line, at which the link may deliver
//! 1,500 bytes. This one has two such opportunities in every five milliseconds:
//!
//! ```text
//! 5
//! 5
//! ```

use scenario::{Path, Problem, schedule::PacketTrace};

use crate::{Diagnostics, text};

/// As much of a bad line as a message shows.
const SHOWN_CHARACTERS: usize = 40;

/// Reads `bytes`, which messages say came from `file`. Blank lines and `#` comments are passed over.
pub fn parse(file: &str, bytes: &[u8]) -> Result<PacketTrace, Diagnostics> {
    text::read(file, bytes, |text| {
        let refuse = |message: String, hint, offset| {
            (Problem::error(Path::default(), message, hint), offset)
        };
        let mut times: Vec<u32> = Vec::new();
        for (offset, line) in text::lines(text) {
            let offset = Some(offset);
            let word = line.trim();
            if word.is_empty() || word.starts_with('#') {
                continue;
            }
            let time = word.parse().map_err(|_| {
                let shown: String = word.chars().take(SHOWN_CHARACTERS).collect();
                let hint = "write whole milliseconds from the start of the trace, up to 4294967295";
                refuse(format!("`{shown}` is not a time in a packet trace"), hint, offset)
            })?;
            if let Some(last) = times.last().filter(|last| **last > time) {
                let message = format!("{time} comes after {last}");
                return Err(refuse(message, "put the lines in order of time", offset));
            }
            times.push(time);
        }
        PacketTrace::new(times).ok_or_else(|| {
            let hint = "the trace starts again at its last time; the one line `1` is 12 Mbit/s";
            refuse("the packet trace has no time above 0".into(), hint, None)
        })
    })
}
