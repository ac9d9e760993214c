//! Drawing one plot as SVG that stands by itself.

use std::fmt::{self, Write};

use super::scale::Scale;

/// The most lines in one plot.
pub(super) const MAX_LINES: usize = 8;
/// Okabe and Ito's colours, which readers with any common colour blindness can tell apart, with grey for their
/// yellow. Each line also has dashes and a marker of its own.
const COLOURS: [&str; MAX_LINES] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#777777"];
const DASHES: [&str; MAX_LINES] =
    ["none", "7 3", "2 2", "9 3 2 3", "4 4", "12 3", "1 3", "6 2 1 2 1 2"];
const MARKERS: [&str; 4] = [
    "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "m-3.5-3.5h7v7h-7z",
    "m0-5l4.5 8h-9z",
    "m0-5l5 5-5 5-5-5z",
];
const WIDTH: f64 = 560.0;
/// The edges of the area with the data.
const LEFT: f64 = 66.0;
const RIGHT: f64 = 540.0;
const TOP: f64 = 44.0;
const BOTTOM: f64 = 264.0;
/// About how wide a character is.
const CHARACTER: f64 = 7.2;

/// Users' text as the content of an element or an attribute.
pub(super) fn markup(text: &str) -> String {
    quick_xml::escape::escape(formats::xml_safe(text)).into()
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
    /// Half the height of its error bar.
    pub margin: Option<f64>,
}

#[derive(Debug, Clone)]
pub(super) struct Line {
    pub name: String,
    pub points: Vec<Point>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    Curves,
    /// A marker for each point, joined by lines.
    JoinedMarkers,
    /// Markers, side by side at each place on the axis.
    Markers,
}

#[derive(Debug, Clone)]
pub(super) struct Plot {
    pub title: String,
    pub x: Scale,
    pub y: Scale,
    pub style: Style,
    pub lines: Vec<Line>,
    /// The places on the x axis of the events, which are numbered from 1.
    pub marks: Vec<f64>,
}

fn text(
    out: &mut String,
    [x, y]: [f64; 2],
    anchor: &str,
    more: &str,
    content: &str,
) -> fmt::Result {
    write!(
        out,
        r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}"{more}>{}</text>"#,
        markup(content)
    )
}

impl Plot {
    fn x_of(&self, value: f64) -> f64 {
        LEFT + (RIGHT - LEFT) * self.x.share(value)
    }

    fn y_of(&self, value: f64) -> f64 {
        BOTTOM - (BOTTOM - TOP) * self.y.share(value)
    }

    pub(super) fn svg(&self) -> String {
        let mut body = String::new();
        // Writing to a string does not fail.
        let _ = self
            .axes(&mut body)
            .and_then(|()| (0..self.lines.len()).try_for_each(|at| self.line(&mut body, at)));
        let height = self.legend(&mut body).unwrap_or_default();
        let title = markup(&self.title);
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" height="{height}" role="img" font-family="sans-serif" font-size="12" fill="#111"><title>{title}</title><rect width="100%" height="100%" fill="#fff"/>{body}</svg>"##
        )
    }

    fn axes(&self, out: &mut String) -> fmt::Result {
        text(out, [LEFT, 20.0], "start", r#" font-size="14" font-weight="bold""#, &self.title)?;
        for (value, label) in &self.y.ticks {
            let y = self.y_of(*value);
            write!(out, r##"<path d="M{LEFT} {y:.1}H{RIGHT}" stroke="#e2e2e2"/>"##)?;
            text(out, [LEFT - 7.0, y + 4.0], "end", "", label)?;
        }
        let mut taken: Vec<[f64; 2]> = Vec::new();
        for (value, label) in &self.x.ticks {
            let (x, half) =
                (self.x_of(*value), label.chars().count() as f64 * CHARACTER / 2.0 + 2.0);
            write!(out, r##"<path d="M{x:.1} {BOTTOM}v5" stroke="#111"/>"##)?;
            if taken.iter().all(|[other, width]| (x - other).abs() > half + width) {
                taken.push([x, half]);
                text(out, [x, BOTTOM + 18.0], "middle", "", label)?;
            }
        }
        let mut last_label = f64::MIN;
        for (at, time) in self.marks.iter().enumerate() {
            let x = self.x_of(*time);
            write!(
                out,
                r##"<path d="M{x:.1} {TOP}V{BOTTOM}" stroke="#666" stroke-dasharray="3 3"/>"##
            )?;
            if x - last_label > 2.5 * CHARACTER {
                last_label = x;
                text(out, [x, TOP - 5.0], "middle", r##" fill="#444""##, &(at + 1).to_string())?;
            }
        }
        write!(out, r##"<path d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}" fill="none" stroke="#111"/>"##)?;
        text(out, [(LEFT + RIGHT) / 2.0, BOTTOM + 37.0], "middle", "", &self.x.label)?;
        text(
            out,
            [-(TOP + BOTTOM) / 2.0, 16.0],
            "middle",
            r#" transform="rotate(-90)""#,
            &self.y.label,
        )
    }

    fn line(&self, out: &mut String, index: usize) -> fmt::Result {
        let shift = if self.style == Style::Markers {
            11.0 * (index as f64 - (self.lines.len() - 1) as f64 / 2.0)
        } else {
            0.0
        };
        let points = &self.lines[index].points;
        let places = Vec::from_iter(
            points.iter().map(|point| [self.x_of(point.x) + shift, self.y_of(point.y)]),
        );
        for (point, [x, _]) in points.iter().zip(&places) {
            let Some(margin) = point.margin else { continue };
            let [low, high] = [point.y - margin, point.y + margin].map(|value| self.y_of(value));
            let colour = COLOURS[index];
            write!(
                out,
                r#"<path d="M{x:.1} {low:.1}h-4h8h-4V{high:.1}h-4h8" fill="none" stroke="{colour}"/>"#
            )?;
        }
        self.stroke(out, index, &places, &places)
    }

    /// Draws a line through `way` and markers at `markers`, as far as the style has those.
    fn stroke(
        &self,
        out: &mut String,
        index: usize,
        way: &[[f64; 2]],
        markers: &[[f64; 2]],
    ) -> fmt::Result {
        let colour = COLOURS[index];
        if self.style != Style::Markers {
            out.push_str(r#"<polyline points=""#);
            way.iter().try_for_each(|[x, y]| write!(out, "{x:.1},{y:.1} "))?;
            let dashes = DASHES[index];
            write!(
                out,
                r#"" fill="none" stroke="{colour}" stroke-width="1.6" stroke-linejoin="round" stroke-dasharray="{dashes}"/>"#
            )?;
        }
        let fill = if index < MARKERS.len() { colour } else { "#fff" };
        for [x, y] in markers.iter().filter(|_| self.style != Style::Curves || way.len() == 1) {
            write!(
                out,
                r#"<path d="M{x:.1} {y:.1}{}" fill="{fill}" stroke="{colour}"/>"#,
                MARKERS[index % MARKERS.len()]
            )?;
        }
        Ok(())
    }

    /// Draws the legend under the axes, and gives the height of the whole.
    fn legend(&self, out: &mut String) -> Result<f64, fmt::Error> {
        let [mut x, mut y] = [RIGHT, BOTTOM + 44.0];
        for (index, line) in self.lines.iter().enumerate().filter(|(_, line)| !line.name.is_empty())
        {
            let width = 48.0 + line.name.chars().count() as f64 * CHARACTER;
            if x + width > WIDTH {
                [x, y] = [LEFT, y + 18.0];
            }
            self.stroke(out, index, &[[x, y - 4.0], [x + 28.0, y - 4.0]], &[[x + 14.0, y - 4.0]])?;
            text(out, [x + 33.0, y], "start", "", &line.name)?;
            x += width;
        }
        Ok(y + 10.0)
    }
}
