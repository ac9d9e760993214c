//! Recorded movement, as a value.

use crate::{Geo, Position, Time};

/// One point of a track.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Place {
    /// On the canvas.
    Canvas(Position),
    /// On the Earth. Its altitude counts only if the flag is set, and is otherwise that of the canvas.
    Earth(Geo, bool),
}

/// Where one node has been.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Track {
    /// What its file calls it.
    pub name: Option<String>,
    /// At least one, in order of time.
    pub points: Vec<(Time, Place)>,
}

/// The seconds from 1970 to a date and time as RFC 3339 writes it. Without a zone it is in UTC.
pub fn unix_time(text: &str) -> Option<f64> {
    let read = |text: &str| chrono::DateTime::parse_from_rfc3339(text).ok();
    let time = read(text.trim()).or_else(|| read(&format!("{}Z", text.trim())))?;
    Some(time.timestamp() as f64 + f64::from(time.timestamp_subsec_nanos()) / 1e9)
}
