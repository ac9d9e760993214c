//! Recorded movement: GPX, or CSV with a header.
//!
//! ```text
//! node,time,x,y
//! jeep,0,100,100
//! jeep,12.5,400,250
//! ```

use csv::StringRecord;
use indexmap::IndexMap;
use scenario::{
    Geo, Position, Problem, Time,
    schedule::{Place, Track, unix_time},
};

use crate::{
    Diagnostics,
    reader::Finding,
    text,
    trace::{MAX_TITLE_LINES, failed_formula, heading, problem, records},
    xml::{self, Element},
};

/// A time of this many seconds counts from 1970.
const UNIX_TIMES: f64 = 1e8;
/// Each column, with the other names that it goes by.
const COLUMNS: [&[&str]; 8] = [
    &["node", "name", "id"],
    &["time", "t", "timestamp", "datetime", "seconds"],
    &["x"],
    &["y"],
    &["z"],
    &["latitude", "lat"],
    &["longitude", "lon", "lng", "long"],
    &["altitude", "alt", "elevation", "ele"],
];

/// A track's name, and its points with their times in seconds.
type Recorded = (Option<String>, Vec<(f64, Place)>);

/// Reads `bytes`, which messages say came from `file`. Dates count from the earliest in the file.
pub fn parse(file: &str, bytes: &[u8]) -> Result<Vec<Track>, Diagnostics> {
    text::read(file, bytes, |text| {
        let mut all =
            if xml::is_xml(text) { xml::read(text, &["gpx"], gpx)? } else { table(text)? };
        all.retain(|(_, points)| !points.is_empty());
        let earliest =
            all.iter().flat_map(|(_, points)| points).map(|(time, _)| *time).reduce(f64::min);
        let earliest = earliest.ok_or_else(|| {
            (problem("the file has no track", "a track is points that each have a time"), None)
        })?;
        let start = if earliest >= UNIX_TIMES { earliest } else { 0.0 };
        let track = |(name, mut points): Recorded| {
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            let timed = |(time, place): (f64, _)| {
                (
                    Time::from_nanos((((time - start) * 1e6).round() as u64).saturating_mul(1000)),
                    place,
                )
            };
            Track { name, points: points.into_iter().map(timed).collect() }
        };
        Ok(all.into_iter().map(track).collect())
    })
}

fn decimal(text: &str) -> Option<f64> {
    text.replacen(',', ".", 1).parse().ok().filter(|number: &f64| number.is_finite())
}

fn on_earth(latitude: f64, longitude: f64, altitude: Option<f64>) -> Place {
    Place::Earth(Geo { latitude, longitude, altitude: altitude.unwrap_or(0.0) }, altitude.is_some())
}

fn gpx(root: &Element) -> Result<Vec<Recorded>, Finding> {
    let point = |point: Element| {
        let untimed = || {
            point.refuse(
                "the point has no usable `time`",
                "a planned route has none; use a recorded track",
            )
        };
        let time = point.text_of("time").and_then(unix_time).ok_or_else(untimed)?;
        let altitude = point.text_of("ele").and_then(decimal);
        Ok((time, on_earth(point.need("lat", decimal)?, point.need("lon", decimal)?, altitude)))
    };
    let track = |track: Element| {
        let segments = Vec::from_iter(track.all(&["trkseg"]));
        let points = segments.iter().flat_map(|segment| segment.all(&["trkpt"])).map(point);
        Ok((track.text_of("name").map(String::from), points.collect::<Result<_, Finding>>()?))
    };
    root.all(&["trk"]).map(track).collect()
}

/// Where a file has each of [`COLUMNS`], and the unit of its times.
struct Header {
    positions: [Option<usize>; 8],
    time_unit: String,
}

impl Header {
    fn of(record: &StringRecord) -> Option<Self> {
        let headings = Vec::from_iter(record.iter().map(heading));
        let positions = COLUMNS.map(|names| {
            names.iter().find_map(|name| headings.iter().position(|own| own.0 == *name))
        });
        let [_, time, x, y, _, latitude, longitude, _] = positions;
        x.and(y).or(latitude.and(longitude))?;
        let unit = &headings[time?].1;
        Some(Self { positions, time_unit: if unit.is_empty() { "s".into() } else { unit.clone() } })
    }

    fn read<'a>(&self, record: &'a StringRecord) -> Result<(Option<&'a str>, f64, Place), Problem> {
        let cells = self.positions.map(|at| record.get(at?).filter(|cell| !cell.is_empty()));
        let [node, time, coordinates @ ..] = cells;
        let time = time.unwrap_or_default();
        let with_unit =
            decimal(time).map_or(time.into(), |number| format!("{number}{}", self.time_unit));
        let seconds = with_unit
            .parse()
            .ok()
            .map(|own: Time| own.duration().as_secs_f64())
            .or_else(|| unix_time(time));
        let hint = "write seconds, or a date and a time such as 2026-03-20T12:00:00Z";
        let seconds =
            seconds.ok_or_else(|| problem(format!("`{time:.40}` is not a time"), hint))?;
        if let Some(bad) = coordinates.iter().flatten().find(|cell| decimal(cell).is_none()) {
            return Err(problem(
                format!("`{bad:.40}` is not a coordinate"),
                "write a plain number",
            ));
        }
        let place = match coordinates.map(|cell| decimal(cell?)) {
            [Some(x), Some(y), z, ..] => {
                let position = Position::try_from(vec![x, y, z.unwrap_or(0.0)]);
                Place::Canvas(position.map_err(|why| problem(why.message, why.hint))?)
            }
            [.., Some(latitude), Some(longitude), altitude] => {
                on_earth(latitude, longitude, altitude)
            }
            _ => {
                return Err(problem(
                    "the row has no place",
                    "give x and y, or latitude and longitude",
                ));
            }
        };
        Ok((node, seconds, place))
    }
}

fn table(text: &str) -> Result<Vec<Recorded>, Finding> {
    failed_formula(text).map_or(Ok(()), Err)?;
    let mut starts = text::lines(text)
        .take(MAX_TITLE_LINES)
        .map(|(offset, line)| offset + usize::from(line.starts_with('#')));
    let found = starts.find_map(|start| {
        Some((start, Header::of(&records(text, start).next().filter(|own| own.0 == start)?.1)?))
    });
    let hint = "begin with a line such as `node,time,x,y` or `node,time,latitude,longitude`";
    let (start, header) =
        found.ok_or_else(|| (problem("the file has no header", hint), Some(0)))?;
    let mut tracks: IndexMap<Option<String>, Vec<(f64, Place)>> = IndexMap::new();
    for (offset, record) in records(text, start).skip(1) {
        let (node, seconds, place) = header.read(&record).map_err(|why| (why, Some(offset)))?;
        tracks.entry(node.map(String::from)).or_default().push((seconds, place));
    }
    Ok(tracks.into_iter().collect())
}
