//! GraphML.

use std::collections::HashMap;

use roxmltree::Node as Element;

use super::{Finding, Graph, Item, Reading, error};

/// The attributes that mean something here. Only their defaults are copied to each node and edge.
const DEFAULTED: [&str; 6] =
    ["latitude", "longitude", "linkspeedraw", "linkspeed", "linkspeedunits", "linklabel"];
const MAX_DEFAULT_BYTES: usize = 100;

fn children<'a, 'b>(
    parent: Element<'a, 'b>,
    name: &'static str,
) -> impl Iterator<Item = Element<'a, 'b>> {
    parent.children().filter(move |child| child.tag_name().name() == name)
}

/// Reads the document at `root`, which starts at `start` in the file's text.
pub(crate) fn read(root: Element, start: usize) -> Result<Reading, Finding> {
    let offset = |element: Element| start + element.range().start;
    let mut names = HashMap::new();
    let mut defaults = HashMap::new();
    for key in children(root, "key") {
        let Some(id) = key.attribute("id") else { continue };
        let name = key.attribute("attr.name").unwrap_or(id).to_lowercase();
        let default = children(key, "default").find_map(|default| default.text());
        if let Some(value) = default
            .filter(|value| DEFAULTED.contains(&name.as_str()) && value.len() <= MAX_DEFAULT_BYTES)
        {
            defaults.insert(name.clone(), value.to_owned());
        }
        names.insert(id, name);
    }
    let item = |element: Element, keys: &[&str]| {
        let mut item =
            Item { offset: offset(element), attributes: defaults.clone(), ..Item::default() };
        for (at, key) in keys.iter().enumerate() {
            let missing = || {
                error(
                    offset(element),
                    format!("the {} has no `{key}`", element.tag_name().name()),
                    "add it",
                )
            };
            item.ids[at] = element.attribute(*key).ok_or_else(missing)?.trim().into();
        }
        let data = children(element, "data")
            .filter_map(|data| Some((names.get(data.attribute("key")?)?, data.text()?)));
        item.attributes.extend(
            data.filter(|(name, _)| name.len() <= MAX_DEFAULT_BYTES)
                .map(|(name, value)| (name.clone(), value.into())),
        );
        Ok(item)
    };
    let mut graphs = root
        .descendants()
        .filter(|element| ["graph", "hyperedge"].contains(&element.tag_name().name()));
    let graph = graphs
        .next()
        .ok_or_else(|| error(offset(root), "the file has no <graph>", "check that it is whole"))?;
    if let Some(other) = graphs.next() {
        let message = format!("this <{}> has no meaning as a network", other.tag_name().name());
        return Err(error(offset(other), message, "keep to one flat graph of nodes and edges"));
    }
    let graph = Graph {
        own: item(graph, &[])?,
        nodes: children(graph, "node").map(|node| item(node, &["id"])).collect::<Result<_, _>>()?,
        edges: children(graph, "edge")
            .map(|edge| item(edge, &["source", "target"]))
            .collect::<Result<_, _>>()?,
        is_directed: graph.attribute("edgedefault") == Some("directed"),
    };
    graph.into_reading()
}
