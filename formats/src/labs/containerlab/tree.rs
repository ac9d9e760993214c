//! The values of a topology file, each with its place, and with variables put in.

use std::{cell::RefCell, str::FromStr};

use scenario::{Path, did_you_mean};
use serde_json::Value;

use crate::{
    labs::draft::Draft,
    native,
    reader::{Finding, Offsets},
};

/// A topology file.
pub(super) struct Tree<'a> {
    text: &'a str,
    root: Value,
    offsets: Offsets,
    /// Whether `$NAME` may come from this process's environment.
    has_environment: bool,
    /// The values that are not what their keys take: where, what they are, and what was expected.
    faults: RefCell<Vec<(Option<usize>, String, &'static str)>>,
}

/// A value, which is null if the file does not have it.
#[derive(Clone)]
pub(super) struct Item<'a> {
    tree: &'a Tree<'a>,
    value: &'a Value,
    path: Path,
}

impl<'a> Tree<'a> {
    pub(super) fn parse(text: &'a str, has_environment: bool) -> Result<Self, Finding> {
        let root = native::read(text)?;
        Ok(Self {
            text,
            root,
            offsets: native::offsets(text),
            has_environment,
            faults: RefCell::default(),
        })
    }

    pub(super) fn root(&self) -> Item<'_> {
        Item { tree: self, value: &self.root, path: Path::default() }
    }

    /// Refuses the values that were found to be faulty.
    pub(super) fn report(&self, draft: &mut Draft) {
        let mut faults = self.faults.take();
        faults.sort();
        faults.dedup();
        for (at, what, expected) in faults {
            draft.refuse(at, format!("{what} is not valid here"), format!("write {expected}"));
        }
    }

    /// Replaces `$NAME`, `${NAME}` and `${NAME:-DEFAULT}`. As in containerlab, a name that has no value stays.
    fn expand(&self, text: &str) -> String {
        let is_letter = |c: char| c.is_ascii_alphanumeric() || c == '_';
        let mut done = String::new();
        let mut rest = text;
        while let Some((before, after)) = rest.split_once('$') {
            done.push_str(before);
            let braced = after.strip_prefix('{').and_then(|inner| {
                let end = inner.find(['}', '$']).filter(|end| inner[*end..].starts_with('}'))?;
                Some((&inner[..end], &inner[end + 1..]))
            });
            let bare = || after.split_at(after.find(|c| !is_letter(c)).unwrap_or(after.len()));
            let (inner, next) = braced.unwrap_or_else(bare);
            let (name, operator) =
                inner.split_at(inner.find(|c| !is_letter(c)).unwrap_or(inner.len()));
            let given =
                (self.has_environment && !name.is_empty()).then(|| std::env::var(name).ok());
            let default = operator.trim_start_matches(':').strip_prefix(['-', '=']);
            let given = given
                .flatten()
                .filter(|value| !value.is_empty() && (operator.is_empty() || default.is_some()));
            if let Some(value) = given.as_deref().or(default) {
                done.push_str(value);
                rest = next;
            } else {
                done.push('$');
                rest = after.strip_prefix('$').unwrap_or(after);
            }
        }
        done + rest
    }
}

impl<'a> Item<'a> {
    /// Where it is in the file, or else where the nearest value around it is.
    pub(super) fn at(&self) -> Option<usize> {
        std::iter::successors(Some(self.path.clone()), Path::parent)
            .find_map(|path| self.tree.offsets.get(&path).copied())
    }

    pub(super) fn is_given(&self) -> bool {
        !self.value.is_null()
    }

    pub(super) fn is_map(&self) -> bool {
        self.value.is_object()
    }

    /// Notes that it should have been `expected`.
    pub(super) fn reject<T>(&self, expected: &'static str) -> Option<T> {
        let what = match self.value {
            Value::Null => "an empty or missing value".into(),
            Value::Array(_) => "this list".into(),
            Value::Object(_) => "this map".into(),
            scalar => format!("{scalar}"),
        };
        self.tree.faults.borrow_mut().push((self.at(), what, expected));
        None
    }

    fn child(&self, step: impl std::fmt::Display, value: &'a Value) -> Self {
        Self { tree: self.tree, value, path: self.path.join(step) }
    }

    pub(super) fn get(&self, key: &str) -> Self {
        self.child(key, &self.value[key])
    }

    pub(super) fn entries(&self) -> Vec<(&'a str, Self)> {
        let map = self
            .value
            .as_object()
            .or_else(|| self.is_given().then(|| self.reject("keys and values"))?);
        map.into_iter()
            .flatten()
            .map(|(key, value)| (key.as_str(), self.child(key, value)))
            .collect()
    }

    pub(super) fn list(&self) -> Vec<Self> {
        let list =
            self.value.as_array().or_else(|| self.is_given().then(|| self.reject("a list"))?);
        list.into_iter()
            .flatten()
            .enumerate()
            .map(|(index, value)| self.child(index, value))
            .collect()
    }

    /// Its text, if it is given.
    pub(super) fn text(&self) -> Option<String> {
        match self.value {
            Value::Null => None,
            Value::String(text) => Some(self.tree.expand(text)),
            Value::Number(number) => {
                Some(self.spelling(number).map_or(number.to_string(), String::from))
            }
            Value::Bool(flag) => Some(flag.to_string()),
            _ => self.reject("text"),
        }
    }

    /// How the file writes `number` after its key, so that 1.10 does not become 1.1.
    fn spelling(&self, number: &serde_json::Number) -> Option<&'a str> {
        let line = self.tree.text.get(*self.tree.offsets.get(&self.path)?..)?;
        let word = line
            .split([' ', '\t', '\r', '\n', ',', '}'])
            .take(16)
            .skip(1)
            .find(|word| !word.is_empty())?;
        (word.parse().ok() == number.as_f64()).then_some(word)
    }

    /// Its value, if it is given.
    pub(super) fn parse<T: FromStr>(&self, expected: &'static str) -> Option<T> {
        self.text()?.parse().ok().or_else(|| self.reject(expected))
    }

    /// The texts of a list.
    pub(super) fn texts(&self) -> Vec<String> {
        self.list().iter().filter_map(Self::text).collect()
    }

    /// Warns of each of its keys that is neither among `used` nor among `unused`, and of each among `unused`.
    pub(super) fn check_keys(&self, used: &[&str], unused: &[(&str, &str)], draft: &mut Draft) {
        let is_unused = |key| unused.iter().find(|(keys, _)| keys.split(' ').any(|own| own == key));
        for (key, item) in self.entries().into_iter().filter(|(key, _)| !used.contains(key)) {
            match is_unused(key) {
                Some((_, why)) => draft.warn(item.at(), format!("`{key}` is not used"), *why),
                None => {
                    let hint = did_you_mean(key, used.iter().copied());
                    draft.warn(item.at(), format!("the unknown key `{key}` is not used"), hint);
                }
            }
        }
    }
}
