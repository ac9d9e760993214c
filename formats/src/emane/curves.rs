//! Packet completion rate (PCR) curves, in the formats of EMANE's rfpipe, ieee80211abg and tdma models.
//!
//! ```xml
//! <pcr><table pktsize="0"><row sinr="0" por="0"/><row sinr="20" por="100"/></table></pcr>
//! ```

use scenario::{
    emane::number,
    spectrum::{Curve, Curves},
};

use crate::{
    Diagnostics,
    reader::Finding,
    text,
    xml::{self, Element},
};

/// Each radio gets a copy of its curves.
const MAX_POINTS: usize = 10_000;

/// Reads `bytes`, which messages say came from `file`.
pub fn parse(file: &str, bytes: &[u8]) -> Result<Curves, Diagnostics> {
    text::read(file, bytes, |text| xml::read(text, &["pcr", "tdmabasemodel-pcr"], curves))
}

fn curves(root: &Element) -> Result<Curves, Finding> {
    let table = root.all(&["table"]).next();
    let table = table.as_ref().unwrap_or(root);
    let size = |name| table.maybe(name, |text| text.parse::<u32>().ok());
    let bytes = size("pktsize")?.or(size("packetsize")?).unwrap_or(0);
    let mut room = MAX_POINTS;
    let mut curves = Vec::new();
    for rate in table.all(&["datarate"]) {
        let bits = match rate.maybe("index", |text| Curves::numbered_rate(text.parse().ok()?))? {
            Some(bits) => bits,
            None => rate.need("bps", |text| number(text).filter(|bits| *bits >= 1.0))? as u64,
        };
        if curves.iter().any(|(own, _)| *own == bits) {
            return Err(rate.refuse("this rate has a curve already", "keep one"));
        }
        curves.push((bits, Curve::Table { bytes, points: points(&rate, &mut room)? }));
    }
    if curves.is_empty() {
        curves.push((0, Curve::Table { bytes, points: points(table, &mut room)? }));
    }
    Ok(Curves(curves))
}

fn points(curve: &Element, room: &mut usize) -> Result<Vec<[f64; 2]>, Finding> {
    let mut points: Vec<[f64; 2]> = Vec::new();
    for row in curve.all(&["row", "entry"]) {
        let sinr = row.need("sinr", |text| number(text).filter(|own| own.abs() <= 1000.0))?;
        let percent =
            row.need("por", |text| number(text).filter(|own| (0.0..=100.0).contains(own)))?;
        if let Some([last, _]) = points.last().filter(|[last, _]| *last >= sinr) {
            return Err(row.refuse(
                format!("the SINR {sinr} comes after {last}"),
                "put the rows in rising order",
            ));
        }
        let too_many =
            || row.refuse("the curves have too many points", &format!("the limit is {MAX_POINTS}"));
        *room = room.checked_sub(1).ok_or_else(too_many)?;
        points.push([sinr, percent / 100.0]);
    }
    if points.is_empty() {
        return Err(curve
            .refuse("the curve has no points", r#"write rows such as <row sinr="10" por="50"/>"#));
    }
    Ok(points)
}
