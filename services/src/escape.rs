//! Keeping a user's text as text.
//!
//! A template writes each value that needs care between two marks. Once the whole file is known, each
//! is replaced by what is right at its place: in a script, that depends on the quotes around it.

use std::fmt::Write;

const OPEN: char = '\u{f8f0}';
const CLOSE: char = '\u{f8f1}';
/// Opens a value that is split at spaces where a shell would, as CORE's templates expect.
const OPEN_WORDS: char = '\u{f8f2}';

/// Whether `text` means only itself to a shell, wherever it stands.
fn is_plain(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-./:,@%+=".contains(c))
}

/// Writes a value for [`finish`] to deal with.
pub(crate) fn mark(out: &mut impl Write, value: &str, is_words: bool) -> std::fmt::Result {
    match is_plain(value) {
        true => out.write_str(value),
        false => write!(
            out,
            "{}{}{CLOSE}",
            if is_words { OPEN_WORDS } else { OPEN },
            value.replace([OPEN, CLOSE, OPEN_WORDS], "\u{fffd}")
        ),
    }
}

/// `text` as one shell word.
pub(crate) fn quote(text: &str) -> String {
    if is_plain(text) { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// Whether a shell will read the file `name` that starts with `text`.
pub(crate) fn is_script(name: &str, text: &str) -> bool {
    let interpreter = text.lines().next().and_then(|line| line.strip_prefix("#!"));
    interpreter.map_or(name.ends_with(".sh"), |line| {
        line.split_whitespace().any(|word| word.ends_with("sh"))
    })
}

/// Replaces the marked values in a rendered file or command.
pub(crate) fn finish(rendered: &str, is_script: bool) -> Result<String, String> {
    let (mut finished, mut shell, mut rest) = (String::new(), Shell::default(), rendered);
    while let Some(start) = rest.find([OPEN, OPEN_WORDS]) {
        let (value, after) = rest[start + OPEN.len_utf8()..]
            .split_once(CLOSE)
            .ok_or("a template has cut a value in two")?;
        let is_words = rest[start..].starts_with(OPEN_WORDS);
        finished += &rest[..start];
        shell.read(&finished);
        finished += &match is_script {
            true => shell.embed(value, is_words, finished.ends_with(['\\', '$']))?,
            false => one_line(value)?.into(),
        };
        rest = after;
    }
    Ok(finished + rest)
}

fn one_line(value: &str) -> Result<&str, String> {
    match value.contains(|c: char| c.is_control() && c != '\t') {
        true => Err(format!("{value:?} cannot go there, because it is not one line of text")),
        false => Ok(value),
    }
}

#[derive(Debug, Clone, PartialEq)]
enum Within {
    /// `$(...)`, or brackets inside that.
    Brackets,
    Single,
    Double,
    Comment,
    /// The word that ends it, and whether `$` works in it.
    HereDocument(String, bool),
    /// Backticks, `${...}`, `$'...'` or `$((...))`, up to this character. Each has rules of its own.
    Unclear(char),
}

/// Follows a script far enough to know what quoting is in force at its end.
#[derive(Default)]
struct Shell {
    read: usize,
    stack: Vec<Within>,
    /// Here-documents that start on the next line.
    pending: Vec<Within>,
}

impl Shell {
    fn read(&mut self, script: &str) {
        while let Some(c) = script[self.read..].chars().next() {
            let (before, from) = script.split_at(self.read);
            let mut length = c.len_utf8();
            match (self.stack.last(), c) {
                (Some(Within::HereDocument(end, _)), '\n')
                    if before.rsplit('\n').next().map(str::trim) == Some(end) =>
                {
                    self.stack.pop();
                    self.stack.extend(self.pending.pop());
                }
                (Some(Within::Comment), '\n') => (_, length) = (self.stack.pop(), 0),
                (Some(Within::Single), '\'')
                | (Some(Within::Double), '"')
                | (Some(Within::Brackets), ')') => drop(self.stack.pop()),
                (Some(Within::Unclear(end)), _) if c == *end => drop(self.stack.pop()),
                (Some(Within::Comment | Within::Single | Within::HereDocument(_, false)), _) => {}
                (_, '\\') => length += from[1..].chars().next().map_or(0, char::len_utf8),
                (_, '`') => self.stack.push(Within::Unclear('`')),
                (_, '$') if from.starts_with("${") => self.stack.push(Within::Unclear('}')),
                (_, '$') if from.starts_with("$(") => {
                    length = 2;
                    self.stack.push(Within::Brackets);
                }
                (Some(Within::Double | Within::HereDocument(..) | Within::Unclear(_)), _) => {}
                (_, '(') if before.ends_with('(') => self.stack.push(Within::Unclear(')')),
                (Some(Within::Brackets), '(') => self.stack.push(Within::Brackets),
                (_, '\'') if before.ends_with('$') => self.stack.push(Within::Unclear('\'')),
                (_, '\'') => self.stack.push(Within::Single),
                (_, '"') => self.stack.push(Within::Double),
                (_, '#')
                    if before.is_empty()
                        || before.ends_with([' ', '\t', '\n', ';', '&', '|', '(']) =>
                {
                    self.stack.push(Within::Comment)
                }
                (_, '<')
                    if from.starts_with("<<")
                        && !from.starts_with("<<<")
                        && !before.ends_with('<') =>
                {
                    let word = from[2..]
                        .trim_start_matches(['-', ' '])
                        .split([' ', '\n', ';', '|', '>', ')'])
                        .next()
                        .unwrap_or_default();
                    let end = word.replace(['\'', '"', '\\'], "");
                    self.pending.insert(0, Within::HereDocument(end.clone(), end == word));
                }
                (_, '\n') => self.stack.extend(self.pending.pop()),
                _ => {}
            }
            self.read += length;
        }
    }

    fn embed(&self, value: &str, is_words: bool, follows_escape: bool) -> Result<String, String> {
        let escaped = |text: &str, special: &str| {
            text.chars()
                .flat_map(|c| special.contains(c).then_some('\\').into_iter().chain([c]))
                .collect()
        };
        let is_unclear =
            follows_escape || self.stack.iter().any(|within| matches!(within, Within::Unclear(_)));
        Ok(match self.stack.last() {
            _ if value.is_empty()
                && (is_words
                    || self.stack.last().is_some_and(|within| *within != Within::Brackets)) =>
            {
                String::new()
            }
            Some(Within::Comment) => one_line(value)?.into(),
            _ if is_unclear || value.contains('\0') => {
                return Err(format!(
                    "{value:?} cannot be quoted safely at its place in the script"
                ));
            }
            None | Some(Within::Brackets) if is_words => {
                value.split_whitespace().map(quote).collect::<Vec<_>>().join(" ")
            }
            Some(Within::Single) => value.replace('\'', r"'\''"),
            Some(Within::Double) => escaped(value, "\\\"$`"),
            Some(Within::HereDocument(end, _)) if value.trim() == end => {
                return Err(format!("{value:?} would end a here-document"));
            }
            Some(Within::HereDocument(_, expands)) => {
                escaped(one_line(value)?, if *expands { "\\$`" } else { "" })
            }
            _ => quote(value),
        })
    }
}
