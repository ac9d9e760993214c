//! GML: keys, each followed by a number, a quoted text or a bracketed list of more.

use super::{Finding, Graph, Item, Reading, error};
use crate::reader::MAX_DEPTH;

const WHOLE: &str = "check that the file is whole";

#[derive(Debug, PartialEq)]
enum Token<'a> {
    Open,
    Close,
    Word(&'a str),
    Text(&'a str),
}

struct Tokens<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Tokens<'a> {
    /// The next token and its offset.
    fn next(&mut self) -> Result<Option<(Token<'a>, usize)>, Finding> {
        let mut rest = self.text[self.at..].trim_start();
        while rest.starts_with('#') {
            rest = rest[rest.find('\n').unwrap_or(rest.len())..].trim_start();
        }
        let start = self.text.len() - rest.len();
        let (token, length) = match rest.chars().next() {
            None => return Ok(None),
            Some('[') => (Token::Open, 1),
            Some(']') => (Token::Close, 1),
            Some('"') => {
                let inside = rest[1..]
                    .find('"')
                    .ok_or_else(|| error(start, "the quote is not closed", WHOLE))?;
                (Token::Text(&rest[1..=inside]), inside + 2)
            }
            Some(_) => {
                let length = rest
                    .find(|c: char| c.is_whitespace() || "[]\"".contains(c))
                    .unwrap_or(rest.len());
                (Token::Word(&rest[..length]), length)
            }
        };
        self.at = start + length;
        Ok(Some((token, start)))
    }
}

/// Whether `text` comes to `graph [` after at most a few plain keys, such as `Creator`.
pub(crate) fn recognises(text: &str) -> bool {
    let mut tokens = Tokens { text, at: 0 };
    for _ in 0..16 {
        match (tokens.next(), tokens.next()) {
            (Ok(Some((Token::Word(key), _))), Ok(Some((value, _)))) if !key.contains(':') => {
                if value == Token::Open {
                    return key.eq_ignore_ascii_case("graph");
                }
            }
            _ => break,
        }
    }
    false
}

pub(crate) fn read(text: &str) -> Result<Reading, Finding> {
    let mut tokens = Tokens { text, at: 0 };
    let mut graph = Graph::default();
    let mut open = Vec::<(String, usize)>::new();
    let mut item = Item::default();
    while let Some((token, offset)) = tokens.next()? {
        let key = match token {
            Token::Word(key) => key.to_lowercase(),
            Token::Close => {
                let (key, offset) = open
                    .pop()
                    .ok_or_else(|| error(offset, "this bracket closes nothing", "remove it"))?;
                match open.len() {
                    0 if key == "graph" => {
                        graph.is_directed = graph.own.text(&["directed"]) == Some("1");
                        return match tokens.next()? {
                            Some((_, offset)) => Err(error(
                                offset,
                                "more follows the graph",
                                "keep one graph in a file",
                            )),
                            None => graph.into_reading(),
                        };
                    }
                    1 => add(&mut graph, &key, Item { offset, ..std::mem::take(&mut item) })?,
                    _ => {}
                }
                continue;
            }
            _ => return Err(error(offset, "a key is missing here", "each value follows a key")),
        };
        let value = match tokens.next()? {
            Some((Token::Open, _)) if open.len() == MAX_DEPTH => {
                return Err(error(
                    offset,
                    "lists nest too deeply",
                    &format!("the limit is {MAX_DEPTH} levels"),
                ));
            }
            Some((Token::Open, _)) => {
                open.push((key, offset));
                continue;
            }
            Some((Token::Word(value) | Token::Text(value), _)) => value,
            _ => return Err(error(offset, format!("`{key}` has no value"), WHOLE)),
        };
        let owner = match &open[..] {
            [_] => &mut graph.own,
            [_, _] => &mut item,
            [_, _, (list, _)] if list == "graphics" && ["x", "y"].contains(&key.as_str()) => {
                &mut item
            }
            _ => continue,
        };
        // GML has HTML's entities, of which writers use the numeric ones and XML's.
        owner
            .attributes
            .insert(key, quick_xml::escape::unescape(value).unwrap_or(value.into()).into());
    }
    Err(error(open.last().map_or(0, |(_, offset)| *offset), "this list is not closed", WHOLE))
}

fn add(graph: &mut Graph, kind: &str, mut item: Item) -> Result<(), Finding> {
    let (keys, items): (&[&str], _) = match kind {
        "node" => (&["id"], &mut graph.nodes),
        "edge" => (&["source", "target"], &mut graph.edges),
        _ => return Ok(()),
    };
    for (at, key) in keys.iter().enumerate() {
        let id = item
            .text(&[key])
            .ok_or_else(|| error(item.offset, format!("the {kind} has no `{key}`"), "add it"))?;
        item.ids[at] = id.into();
    }
    items.push(item);
    Ok(())
}
