//! Canvases, annotations and the looks of links, as the JSON that CORE 9's GUI keeps in metadata.

use std::collections::HashMap;

use indexmap::IndexMap;
use scenario::{End, Scenario};
use serde_json::{Value, json};

use crate::tcl;

/// The Tcl GUI's ways to lay a wallpaper, which CORE 9 numbers from 1.
const STYLES: [&str; 4] = ["upperleft", "centered", "scaled", "tiled"];

/// What the Tcl GUI says about one thing that it draws.
struct Drawing(HashMap<String, String>);

impl Drawing {
    /// Reads a list such as `{type oval} {color #fff}`.
    fn of(list: &str) -> Option<Self> {
        let pair = |item: &tcl::Word| match &item.words().ok()?[..] {
            [key, value, ..] => Some((key.text.to_string(), value.text.to_string())),
            _ => None,
        };
        Some(Self(tcl::Word::whole(list).words().ok()?.iter().filter_map(pair).collect()))
    }

    fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str).filter(|text| !text.is_empty())
    }

    fn numbers(&self, key: &str) -> Vec<f64> {
        let words = self.text(key).unwrap_or_default().split_whitespace();
        words.filter_map(|word| word.parse().ok().filter(|n: &f64| n.is_finite())).collect()
    }

    fn whole(&self, key: &str) -> Option<i64> {
        self.numbers(key).first().map(|&number| number as i64)
    }

    fn canvas(&self, id: &str) -> Value {
        let style = self.text("wallpaper-style");
        let size = match self.numbers("size")[..] {
            [width, height] => [width as i64, height as i64],
            _ => [1000, 750],
        };
        json!({
            "id": canvas_number(id),
            "wallpaper": self.text("wallpaper").or(self.text("bkgImage")),
            "wallpaper_style": STYLES.iter().position(|&own| Some(own) == style).unwrap_or(0) + 1,
            "fit_image": false,
            "dimensions": size,
        })
    }

    /// The GUI wants every key, and the right number of coordinates.
    fn shape(&self) -> Option<Value> {
        let kind = self.text("type")?;
        let corners = self.numbers("iconcoords");
        let corners = match kind {
            "text" => corners.get(..2)?,
            "oval" | "rectangle" => corners.get(..4)?,
            _ => return None,
        };
        let has = |effect| self.text("effects").is_some_and(|all| all.contains(effect));
        Some(json!({
            "canvas": canvas_number(self.text("canvas").unwrap_or_default()),
            "type": kind,
            "iconcoords": corners,
            "label": self.text("label").unwrap_or_default(),
            "fontfamily": self.text("fontfamily").unwrap_or("Arial"),
            "fontsize": self.whole("fontsize").or(self.whole("size")).unwrap_or(12),
            "labelcolor": self.text("labelcolor").unwrap_or("black"),
            "color": self.text("color").unwrap_or_default(),
            "border": self.text("border").unwrap_or("black"),
            "width": self.whole("width").unwrap_or(0),
            "bold": has("bold"),
            "italic": has("italic"),
            "underline": has("underline"),
        }))
    }
}

fn canvas_number(id: &str) -> u32 {
    id.trim_start_matches('c').parse().unwrap_or(1).max(1)
}

/// Adds CORE 9's form of what earlier GUIs drew. The Tcl GUI's own entries stay, for that GUI.
pub(super) fn modernise(metadata: &mut IndexMap<String, String>) {
    let drawn = |prefix: &'static str| {
        metadata
            .iter()
            .filter_map(move |(key, list)| Some((key.strip_prefix(prefix)?, Drawing::of(list)?)))
    };
    let mut canvases: Vec<Value> = drawn("canvas ").map(|(id, own)| own.canvas(id)).collect();
    let shapes: Vec<Value> = drawn("annotation ").filter_map(|(_, own)| own.shape()).collect();
    let mut has_grid = !metadata.get("global_options").is_some_and(|all| all.contains("grid=no"));
    match metadata.get("canvas").map(|text| serde_json::from_str(text)) {
        // Up to CORE 7.4 the Python GUI had one canvas.
        Some(Ok(Value::Object(mut only)))
            if only.contains_key("wallpaper") && !only.contains_key("canvases") =>
        {
            has_grid = only.shift_remove("gridlines") != Some(false.into());
            let style = only.shift_remove("wallpaper-style");
            only.extend(style.map(|style| ("wallpaper_style".into(), style)));
            only.insert("id".into(), 1.into());
            canvases = vec![only.into()];
        }
        Some(_) => canvases.clear(),
        None => {}
    }
    if !canvases.is_empty() {
        metadata.insert(
            "canvas".into(),
            json!({"gridlines": has_grid, "canvases": canvases}).to_string(),
        );
    }
    if !shapes.is_empty() {
        metadata.entry("shapes".into()).or_insert(Value::from(shapes).to_string());
    }
}

/// Keeps the colour and width that `looks` has for each link. The GUI knows a link by its ends' numbers.
pub(super) fn keep_edges(scenario: &mut Scenario, looks: &[[Option<&str>; 2]]) {
    let mut counts: HashMap<u32, u32> = HashMap::new();
    let mut numbers = |end: &End| {
        let node = &scenario.nodes[&end.node];
        let id = node.id.unwrap_or_default().0;
        let count = counts.entry(id).or_default();
        *count += u32::from(!node.kind.is_radio());
        (id, end.number.or(end.named_number()).unwrap_or(count.saturating_sub(1)))
    };
    let mut edges = Vec::new();
    for (link, [color, width]) in scenario.links.iter().zip(looks) {
        let mut ends = link.ends.each_ref().map(&mut numbers);
        ends.sort_unstable();
        if color.or(*width).is_some() {
            edges.push(json!({
                "token": ends.map(|(node, number)| format!("{node}-{number}")).join("-"),
                "width": width.and_then(|width| width.parse::<u32>().ok()).unwrap_or(3),
                "color": color.unwrap_or("#ff0000"),
            }));
        }
    }
    if !edges.is_empty() {
        scenario.metadata.insert("edges".into(), Value::from(edges).to_string());
    }
}
