//! Keeping a user's text as text.
//!
//! A template writes each value that needs care between two marks. Once the whole file is known, each
//! is replaced by what is right at its place: in a script, that depends on the quotes around it.

use std::{fmt::Write, ops::Range};

const OPEN: char = '\u{f8f0}';
const CLOSE: char = '\u{f8f1}';
/// Opens a value that is split at spaces where a shell would, as CORE's templates expect.
const OPEN_WORDS: char = '\u{f8f2}';

/// Whether `text` needs no quotes, wherever it stands.
pub(crate) fn is_plain(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-./:,@%+=".contains(c))
}

/// Writes a value for [`finish`] to deal with. One made from a macro's output loses its inner marks.
pub(crate) fn mark(out: &mut impl Write, value: &str, is_words: bool) -> std::fmt::Result {
    write!(out, "{}{}{CLOSE}", if is_words { OPEN_WORDS } else { OPEN }, unmarked(value))
}

pub(crate) fn unmarked(text: &str) -> String {
    text.replace([OPEN, CLOSE, OPEN_WORDS], "")
}

/// `text` as one shell word.
pub fn quote(text: &str) -> String {
    if is_plain(text) { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// Whether a shell will read the file `name` that starts with `text`.
pub(crate) fn is_script(name: &str, text: &str) -> bool {
    let interpreter = text.lines().next().and_then(|line| line.strip_prefix("#!"));
    interpreter.map_or(name.ends_with(".sh") || name.ends_with(".bash"), |line| {
        unmarked(line).split_whitespace().any(|word| word.ends_with("sh"))
    })
}

/// Replaces the marked values in a rendered file or command.
pub(crate) fn finish(rendered: &str, is_script: bool) -> Result<String, String> {
    let mut finished = String::new();
    let mut shell = Shell::default();
    let mut rest = rendered;
    while let Some(start) = rest.find([OPEN, OPEN_WORDS]) {
        let (value, after) = rest[start + OPEN.len_utf8()..]
            .split_once(CLOSE)
            .ok_or("a template has cut a value in two")?;
        let is_words = rest[start..].starts_with(OPEN_WORDS);
        finished += &rest[..start];
        let start = finished.len();
        if is_plain(value) {
            finished += value;
        } else if is_script {
            shell.read(&finished)?;
            finished += &shell.embed(value, is_words)?;
        } else {
            finished += one_line(value)?;
        }
        shell.values.push(start..finished.len());
        rest = after;
    }
    finished += rest;
    if is_script {
        shell.read(&finished)?;
    }
    Ok(finished)
}

fn one_line(value: &str) -> Result<&str, String> {
    if value.contains(|c: char| c.is_control() && c != '\t') {
        Err(format!("{value:?} cannot go there, because it is not one line of text"))
    } else {
        Ok(value)
    }
}

#[derive(Debug, Clone, PartialEq)]
enum Within {
    /// `$(...)`, or brackets inside that.
    Brackets,
    Single,
    Double,
    Comment,
    HereDocument {
        /// The line that ends it.
        end: String,
        /// `$` works in it.
        expands: bool,
        /// It began with `<<-`.
        skips_tabs: bool,
    },
    /// Backticks, `${...}`, `$'...'`, `$((...))` and the like, up to this text. Each has rules of its own.
    Unclear(&'static str),
}

impl Within {
    /// The here-document that the text after a `<<` announces.
    fn here_document(text: &str) -> Self {
        let word = text.strip_prefix('-').unwrap_or(text).trim_start_matches([' ', '\t']);
        let mut is_quoted = false;
        let ends_word = |c| {
            is_quoted ^= c == '\'' || c == '"';
            !is_quoted && " \t\n;&|<>)".contains(c)
        };
        let word = word.split(ends_word).next().unwrap_or_default();
        let end = word.replace(['\'', '"', '\\'], "");
        Self::HereDocument { expands: end == word, end, skips_tabs: text.starts_with('-') }
    }
}

/// Follows a script far enough to know what quoting is in force at its end.
#[derive(Default)]
struct Shell {
    read: usize,
    stack: Vec<Within>,
    /// Here-documents that start on the next line.
    pending: Vec<Within>,
    /// Where the values are, in order.
    values: Vec<Range<usize>>,
    /// What it has read ends in a `$` or a backslash that would take in the next character.
    is_dangling: bool,
}

impl Shell {
    fn read(&mut self, script: &str) -> Result<(), String> {
        while let Some(c) = script[self.read..].chars().next() {
            let (before, from) = script.split_at(self.read);
            self.is_dangling = false;
            if c == '\n' && self.ends_here_document(before)? {
                self.stack.pop();
                self.stack.extend(self.pending.pop());
                self.read += 1;
            } else {
                self.read += self.step(before, c, from);
            }
        }
        Ok(())
    }

    /// Whether the last line of `before` does. Only the template's own text may.
    fn ends_here_document(&self, before: &str) -> Result<bool, String> {
        let Some(Within::HereDocument { end, skips_tabs, .. }) = self.stack.last() else {
            return Ok(false);
        };
        let line = before.rsplit('\n').next().unwrap_or_default();
        if end != if *skips_tabs { line.trim_start_matches('\t') } else { line } {
            return Ok(false);
        }
        match self.values.iter().rfind(|value| value.start <= before.len()) {
            Some(value) if value.end >= before.len() - line.len() => {
                Err(format!("a value would end a here-document, by making the line {end:?}"))
            }
            _ => Ok(true),
        }
    }

    /// Takes in `c`, with which `from` starts, and gives the number of bytes that this covers.
    fn step(&mut self, before: &str, c: char, from: &str) -> usize {
        let mut length = c.len_utf8();
        let starts_word =
            before.is_empty() || before.ends_with([' ', '\t', '\n', ';', '&', '|', '(']);
        match (self.stack.last(), c) {
            (Some(Within::Comment), '\n') => (_, length) = (self.stack.pop(), 0),
            (Some(Within::Single), '\'')
            | (Some(Within::Double), '"')
            | (Some(Within::Brackets), ')') => drop(self.stack.pop()),
            (Some(Within::Unclear(end)), _) if from.starts_with(end) => drop(self.stack.pop()),
            (Some(Within::Comment | Within::Single), _)
            | (Some(Within::HereDocument { expands: false, .. }), _) => {}
            (_, '\\' | '$') if from.len() == 1 => self.is_dangling = true,
            (_, '\\') => length += from[1..].chars().next().map_or(0, char::len_utf8),
            (_, '`') => self.stack.push(Within::Unclear("`")),
            (_, '$') if from.starts_with("${") => self.stack.push(Within::Unclear("}")),
            (_, '$') if from.starts_with("$[") => self.stack.push(Within::Unclear("]")),
            (_, '$') if from.starts_with("$(") => {
                length = 2;
                self.stack.push(Within::Brackets);
            }
            (Some(Within::Unclear(")")), '(') => self.stack.push(Within::Unclear(")")),
            (Some(Within::Double | Within::HereDocument { .. } | Within::Unclear(_)), _) => {}
            (_, '(') if before.ends_with('(') => self.stack.push(Within::Unclear(")")),
            (Some(Within::Brackets), '(') => self.stack.push(Within::Brackets),
            // A pattern's `)` closes nothing.
            (Some(Within::Brackets), 'c') if starts_word && from.starts_with("case ") => {
                self.stack.push(Within::Unclear("esac"))
            }
            (_, '\'') if before.ends_with('$') => self.stack.push(Within::Unclear("'")),
            (_, '\'') => self.stack.push(Within::Single),
            (_, '"') => self.stack.push(Within::Double),
            (_, '#') if before.ends_with(')') || before.ends_with("\\ ") => {
                self.stack.push(Within::Unclear("\n"))
            }
            (_, '#') if starts_word => self.stack.push(Within::Comment),
            (_, '<') if from.starts_with("<<<") => length = 3,
            (_, '<') if from.starts_with("<<") => {
                self.pending.insert(0, Within::here_document(&from[2..]))
            }
            (_, '\n') => self.stack.extend(self.pending.pop()),
            _ => {}
        }
        length
    }

    fn embed(&self, value: &str, is_words: bool) -> Result<String, String> {
        let escaped = |text: &str, special: &str| {
            text.chars()
                .flat_map(|c| special.contains(c).then_some('\\').into_iter().chain([c]))
                .collect()
        };
        let is_unclear = self.stack.iter().any(|within| matches!(within, Within::Unclear(_)));
        if self.is_dangling || (is_unclear && !value.is_empty()) || value.contains('\0') {
            return Err(format!("{value:?} cannot be quoted safely at its place in the script"));
        }
        let is_by_line =
            |within: &_| matches!(within, Within::Comment | Within::HereDocument { .. });
        if self.stack.iter().any(is_by_line) {
            one_line(value)?;
        }
        Ok(match self.stack.last() {
            None | Some(Within::Brackets) if is_words => {
                value.split_whitespace().map(quote).collect::<Vec<_>>().join(" ")
            }
            None | Some(Within::Brackets) => quote(value),
            Some(Within::Single) => value.replace('\'', r"'\''"),
            Some(Within::Double) => escaped(value, "\\\"$`"),
            Some(Within::HereDocument { expands: true, .. }) => escaped(value, "\\$`"),
            Some(Within::HereDocument { .. } | Within::Comment | Within::Unclear(_)) => {
                value.into()
            }
        })
    }
}
