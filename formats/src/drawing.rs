//! Pictures of a network: Graphviz's DOT, and SVG.

use std::fmt::{Result, Write};

use quick_xml::escape::escape;
use scenario::{Link, LinkOptions, Network, NodeType, arrange, space::Space};
use serde::Deserialize;

use crate::xml_safe;

const MARGIN: f64 = 70.0;
const RADIUS: f64 = 17.0;
/// Beyond this many links, their labels would hide the drawing.
const MAX_LABELLED: usize = 120;
const STYLE: &str = "text{text-anchor:middle;paint-order:stroke;stroke:#fff;stroke-width:3px;stroke-linejoin:round}\
    line{stroke:#64748b;stroke-width:1.5}.down{stroke:#dc2626;stroke-dasharray:6 4}\
    .radio{stroke:#16a34a;stroke-dasharray:2 4;stroke-linecap:round;stroke-width:2}\
    .option{font-size:10px;fill:#475569}.sign{fill:none;stroke:#fff;stroke-width:1.6;stroke-linecap:round;stroke-linejoin:round}";

/// A shape or text in CORE's `shapes` metadata.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Annotation {
    r#type: String,
    iconcoords: Vec<f64>,
    label: String,
    color: String,
}

/// How a type of node looks: its colour, Graphviz's shape, and the strokes inside it around (0, 0).
fn look(kind: NodeType) -> (&'static str, &'static str, &'static str) {
    match kind {
        _ if kind.is_router() => (
            "#2563eb",
            "ellipse",
            "M-10 0h20M0-10v20M-7-3l-3 3 3 3M7-3l3 3-3 3M-3-7l3-3 3 3M-3 7l3 3 3-3",
        ),
        _ if kind.runs_programs() => ("#475569", "box", "M-9-8h18v12h-18zM0 4v4M-5 8h10"),
        NodeType::Switch | NodeType::Hub => ("#0d9488", "hexagon", "M-9-4h18l-4-4M9 4h-18l4 4"),
        _ if kind.is_outside() => ("#d97706", "cds", "M-9 0h13M0-4l4 4-4 4M3-9h6v18h-6"),
        _ => ("#16a34a", "doublecircle", "M-10-3a14 14 0 0 1 20 0M-6 2a8 8 0 0 1 12 0M0 7v.5"),
    }
}

/// Such as `10Mbit 20ms`, with the other direction after a slash if it differs.
fn label(link: &Link) -> String {
    let [forward, reverse] = link.directions().map(|LinkOptions { rate, delay, loss, .. }| {
        let parts = [
            rate.map(|own| own.to_string()),
            delay.map(|own| own.to_string()),
            loss.map(|own| format!("{own} loss")),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
    });
    if forward == reverse { forward } else { format!("{forward} / {reverse}") }
}

fn markup(text: &str) -> String {
    escape(xml_safe(text)).into()
}

pub(super) fn dot(out: &mut String, network: &Network) -> Result {
    let quoted = |text: &str| {
        format!(
            "\"{}\"",
            text.replace(char::is_control, " ").replace('\\', "\\\\").replace('"', "\\\"")
        )
    };
    let scenario = network.scenario();
    writeln!(out, "graph {} {{", quoted(scenario.name.as_deref().unwrap_or("network")))?;
    writeln!(out, "  node [fontname=\"sans-serif\", style=filled, fontcolor=white]")?;
    writeln!(out, "  edge [fontname=\"sans-serif\", fontsize=10]")?;
    for (node, [x, y]) in network.nodes().iter().zip(arrange::points(scenario)) {
        let (colour, shape, _) = look(node.kind);
        writeln!(
            out,
            "  {} [shape={shape}, color=\"{colour}\", pos=\"{x},{}\"]",
            quoted(&node.name),
            0.0 - y
        )?;
    }
    for (link, resolved_link) in scenario.links.iter().zip(network.links()) {
        let [a, b] = link.ends.each_ref().map(|end| quoted(&end.node));
        let style = if link.down {
            "dashed"
        } else if resolved_link.radio_side.is_some() {
            "dotted"
        } else {
            "solid"
        };
        writeln!(out, "  {a} -- {b} [label={}, style={style}]", quoted(&label(link)))?;
    }
    writeln!(out, "}}")
}

pub(super) fn svg(out: &mut String, network: &Network) -> Result {
    let scenario = network.scenario();
    let points = arrange::points(network.scenario());
    let shapes = scenario.metadata.get("shapes").and_then(|text| serde_json::from_str(text).ok());
    let shapes: Vec<Annotation> = shapes.unwrap_or_default();
    let corners = shapes.iter().flat_map(|shape| shape.iconcoords.as_chunks::<2>().0);
    let [least, most] = arrange::bounds(points.iter().chain(corners).copied()).unwrap_or_default();
    let [x, y] = least.map(|along| (along - MARGIN).floor());
    let [width, height] = [0, 1].map(|axis| (most[axis] - least[axis] + 2.0 * MARGIN).ceil());
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="{x} {y} {width} {height}" width="{width}" height="{height}" font-family="sans-serif" font-size="12">"#
    )?;
    writeln!(
        out,
        "<title>{}</title>\n<style>{STYLE}</style>",
        markup(scenario.name.as_deref().unwrap_or("network"))
    )?;
    writeln!(out, r##"<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="#fff"/>"##)?;
    shapes.iter().try_for_each(|shape| annotation(out, shape))?;
    let mut line = |ends: [usize; 2], class: &str| {
        let [[x1, y1], [x2, y2]] = ends.map(|node| points[node]);
        writeln!(
            out,
            r#"<line x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}" class="{class}"/>"#
        )
    };
    for resolved_link in
        network.links().iter().filter(|resolved_link| resolved_link.radio_side.is_none())
    {
        line(
            resolved_link.ends.map(|end| end.node_index),
            if resolved_link.up { "wire" } else { "down" },
        )?;
    }
    network
        .nodes_in_contact(&Space::new(network, |_| None))
        .try_for_each(|ends| line(ends, "radio"))?;
    for (link, resolved_link) in
        scenario.links.iter().zip(network.links()).filter(|_| scenario.links.len() <= MAX_LABELLED)
    {
        let [a, b] = resolved_link.ends.map(|end| points[end.node_index]);
        let label = label(link);
        if !label.is_empty() && (a[0] - b[0]).hypot(a[1] - b[1]) > 4.0 * RADIUS {
            writeln!(
                out,
                r#"<text x="{:.1}" y="{:.1}" class="option">{label}</text>"#,
                (a[0] + b[0]) / 2.0,
                (a[1] + b[1]) / 2.0 - 4.0
            )?;
        }
    }
    for (node, [x, y]) in network.nodes().iter().zip(&points) {
        let (colour, _, sign) = look(node.kind);
        let side = 2.0 * RADIUS;
        let corner = if node.kind.is_router() || node.kind.is_radio() { RADIUS } else { 7.0 };
        let addresses = node.interfaces.iter().flat_map(|own| {
            own.addresses.iter().map(move |address| format!("\n{} {address}", own.name))
        });
        write!(
            out,
            r#"<g transform="translate({x:.1} {y:.1})"><title>{}{}</title>"#,
            node.kind,
            markup(&addresses.collect::<String>())
        )?;
        write!(
            out,
            r#"<rect x="-{RADIUS}" y="-{RADIUS}" width="{side}" height="{side}" rx="{corner}" fill="{colour}"/>"#
        )?;
        writeln!(
            out,
            r#"<path d="{sign}" class="sign"/><text y="{}">{}</text></g>"#,
            RADIUS + 14.0,
            markup(&node.name)
        )?;
    }
    writeln!(out, "</svg>")
}

fn annotation(out: &mut String, shape: &Annotation) -> Result {
    let Some([[x, y], [right, bottom]]) =
        arrange::bounds(shape.iconcoords.as_chunks().0.iter().copied())
    else {
        return Ok(());
    };
    let width = right - x;
    let height = bottom - y;
    let is_colour = !shape.color.is_empty()
        && shape.color.chars().all(|c| c == '#' || c.is_ascii_alphanumeric());
    let fill = if is_colour { &shape.color } else { "none" };
    let corner = if shape.r#type == "oval" { [width, height] } else { [0.0; 2] };
    if shape.r#type != "text" {
        writeln!(
            out,
            r##"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" rx="{:.1}" ry="{:.1}" fill="{fill}" stroke="#cbd5e1"/>"##,
            corner[0], corner[1]
        )?;
    }
    for (at, line) in shape.label.lines().enumerate() {
        let top = if shape.r#type == "text" { y + 4.0 } else { y + 16.0 };
        writeln!(
            out,
            r#"<text x="{:.1}" y="{:.1}">{}</text>"#,
            x + width / 2.0,
            top + 15.0 * at as f64,
            markup(line)
        )?;
    }
    Ok(())
}
