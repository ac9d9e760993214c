//! The `${NAME}` in a compose file: those of CORE's templates, and then Compose's own.

use std::collections::HashMap;

use scenario::NodeId;
use serde_json::Value;

/// How many defaults may be inside one another.
const MAX_NESTING: usize = 32;

#[derive(Default)]
pub(super) struct Variables {
    /// Those of the `.env` beside the file. The environment's win over them.
    dot_env: HashMap<String, String>,
    /// What CORE's templates know of the node.
    of_node: Vec<(&'static str, String)>,
}

impl Variables {
    pub(super) fn new(dot_env: &str, name: &str, id: Option<NodeId>) -> Self {
        let of_node = vec![
            ("${node.name}", name.into()),
            ("${hostname}", name.replace('_', "-")),
            ("${node.id}", id.unwrap_or_default().0.to_string()),
        ];
        let dot_env = assignments(dot_env).filter_map(|(key, value)| Some((key, value?))).collect();
        Self { dot_env, of_node }
    }

    pub(super) fn get(&self, name: &str) -> Option<String> {
        std::env::var(name).ok().or_else(|| self.dot_env.get(name).cloned())
    }

    /// CORE takes the file for a Mako template. Only its usual expressions are offered.
    pub(super) fn fill_template(&self, text: &str) -> String {
        let fill = |text: String, (mark, value): &(&str, String)| text.replace(mark, value);
        self.of_node.iter().fold(text.into(), fill)
    }

    /// `value` with the variables in each of its texts replaced.
    pub(super) fn expand_all(&self, value: &Value) -> Result<Value, String> {
        match value {
            Value::String(text) => self.expand(text).map(Value::from),
            Value::Array(items) => items.iter().map(|item| self.expand_all(item)).collect(),
            Value::Object(map) => {
                map.iter().map(|(key, own)| Ok((key.clone(), self.expand_all(own)?))).collect()
            }
            other => Ok(other.clone()),
        }
    }

    pub(super) fn expand(&self, text: &str) -> Result<String, String> {
        self.expand_within(text, MAX_NESTING)
    }

    fn expand_within(&self, mut text: &str, depth: usize) -> Result<String, String> {
        let mut expanded = String::new();
        while let Some((before, rest)) = text.split_once('$') {
            expanded += before;
            if let Some(rest) = rest.strip_prefix('{') {
                let mut open = 1;
                let end = rest.find(|c| {
                    open += i32::from(c == '{') - i32::from(c == '}');
                    open == 0
                });
                let end =
                    end.filter(|_| depth > 0).ok_or("a `${` is not closed, or is too deep")?;
                expanded += &self.evaluate(&rest[..end], depth - 1)?;
                text = &rest[end + 1..];
            } else if let ("", _) = split_name(rest) {
                expanded += "$";
                text = rest.strip_prefix('$').unwrap_or(rest);
            } else {
                let name = split_name(rest).0;
                expanded += &self.evaluate(name, depth)?;
                text = &rest[name.len()..];
            }
        }
        Ok(expanded + text)
    }

    /// What is between the braces: a name, which `-`, `+` or `?` and a text may follow.
    fn evaluate(&self, expression: &str, depth: usize) -> Result<String, String> {
        let (name, rest) = split_name(expression);
        let operation = rest.strip_prefix(':');
        let value = self.get(name).filter(|value| operation.is_none() || !value.is_empty());
        match (operation.unwrap_or(rest).split_at_checked(1), value) {
            (None, Some(value)) if rest.is_empty() => Ok(value),
            (None, None) if rest.is_empty() && !name.is_empty() => {
                Err(format!("the variable {name} is not set; set it in a .env beside the file"))
            }
            (Some(("-" | "?", _)), Some(value)) => Ok(value),
            (Some(("-", other)), None) | (Some(("+", other)), Some(_)) => {
                self.expand_within(other, depth)
            }
            (Some(("+", _)), None) => Ok(String::new()),
            (Some(("?", why)), None) => Err(format!("the variable {name} is not set: {why}")),
            _ => Err(format!(
                "`${{{expression}}}` is neither a variable nor node.name, node.id or hostname"
            )),
        }
    }
}

fn split_name(text: &str) -> (&str, &str) {
    let is_in_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let length = text.find(|c| !is_in_name(c)).unwrap_or(text.len());
    text.split_at(if text.starts_with(|c: char| c.is_ascii_digit()) { 0 } else { length })
}

/// The lines of an `.env` file or an `env_file`. A name by itself has no value.
pub(super) fn assignments(text: &str) -> impl Iterator<Item = (String, Option<String>)> {
    let lines =
        text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.map(|line| {
        let line = line.strip_prefix("export ").unwrap_or(line);
        let Some((key, value)) = line.split_once('=') else { return (line.into(), None) };
        let quoted = |mark| Some(value.trim().strip_prefix(mark)?.rsplit_once(mark)?.0);
        let plain = value.split(" #").next().unwrap_or_default().trim();
        (key.trim().into(), Some(quoted('"').or(quoted('\'')).unwrap_or(plain).into()))
    })
}
