//! Tcl lists, in which CORE's first GUI kept everything. Nothing is evaluated.

use std::borrow::Cow;

use scenario::{Path, Problem};

use crate::reader::{Finding, MAX_DEPTH};

/// The most words in one list: three for each node and link that a scenario may have, and some over.
const MAX_WORDS: usize = 2_000_000;

/// An item of a list, which may be a list itself.
#[derive(Debug, Clone, Default)]
pub(super) struct Word<'a> {
    /// What it says, with quotes and escapes undone.
    pub text: Cow<'a, str>,
    /// What is written, inside any braces or quotes.
    pub raw: &'a str,
    /// Where that starts in the file.
    pub offset: usize,
    pub is_braced: bool,
    /// Whether it is the first on its line.
    pub starts_line: bool,
}

pub(super) fn refusal(
    offset: usize,
    message: impl Into<String>,
    hint: impl Into<String>,
) -> Finding {
    (Problem::error(Path::default(), message, hint), Some(offset))
}

impl<'a> Word<'a> {
    pub(super) fn whole(text: &'a str) -> Self {
        Self { text: text.into(), raw: text, ..Self::default() }
    }

    /// Its items. A line that starts with `#` is a comment.
    pub(super) fn words(&self) -> Result<Vec<Self>, Finding> {
        let mut words = Vec::new();
        let mut at = 0;
        let mut starts_line = true;
        while let Some(&first) = self.raw.as_bytes().get(at) {
            if first.is_ascii_whitespace() {
                at += 1;
                starts_line = starts_line || first == b'\n';
            } else if first == b'#' && starts_line {
                at += self.raw[at..].find('\n').unwrap_or(self.raw.len() - at);
            } else if words.len() == MAX_WORDS {
                return Err(refusal(
                    self.offset + at,
                    "the list is too long",
                    format!("the limit is {MAX_WORDS} words"),
                ));
            } else {
                let is_braced = first == b'{';
                let mark = usize::from(b"{\"".contains(&first));
                let end = self.end(at)?;
                let raw = &self.raw[at + mark..end];
                let text = if is_braced { raw.into() } else { unescaped(raw) };
                words.push(Self {
                    text,
                    raw,
                    offset: self.offset + at + mark,
                    is_braced,
                    starts_line,
                });
                at = end + mark;
                starts_line = false;
            }
        }
        Ok(words)
    }

    /// Where the word at `start` ends: at its closing mark, or after its last character.
    fn end(&self, start: usize) -> Result<usize, Finding> {
        let bytes = self.raw.as_bytes();
        let first = bytes[start];
        let mut at = start;
        let mut depth = 0;
        while let Some(&byte) = bytes.get(at) {
            match (first, byte) {
                (_, b'\\') => at += 1,
                (b'{', b'{') if depth == MAX_DEPTH => {
                    return Err(refusal(
                        self.offset + at,
                        "braces nest too deeply",
                        format!("the limit is {MAX_DEPTH} levels"),
                    ));
                }
                (b'{', b'{') => depth += 1,
                (b'{', b'}') if depth == 1 => return Ok(at),
                (b'{', b'}') => depth -= 1,
                (b'"', b'"') if at > start => return Ok(at),
                (b'{' | b'"', _) => {}
                _ if byte.is_ascii_whitespace() => return Ok(at),
                _ => {}
            }
            at += 1;
        }
        if !b"{\"".contains(&first) {
            return Ok(bytes.len());
        }
        let hint = "check that the file is whole, and that the braces in its scripts are in pairs";
        Err(refusal(
            self.offset + start,
            format!("this `{}` is never closed", char::from(first)),
            hint,
        ))
    }

    /// Its items as keys and values. The GUI wrote one pair on a line, and quoted neither an empty
    /// value nor one with spaces.
    pub(super) fn pairs(&self) -> Result<Vec<(&'a str, Self)>, Finding> {
        let words = self.words()?;
        let mut pairs = Vec::new();
        for line in words.chunk_by(|_, next| !next.starts_line || next.is_braced) {
            let key = &line[0];
            let rest = &line[1..];
            let is_free =
                ["custom-image", "custom-config-id", "custom-command", "model"].contains(&key.raw);
            if key.raw == "/*" {
                continue;
            } else if line.len() == 2 || (line.len() % 2 == 0 && !is_free) {
                pairs.extend(line.chunks(2).map(|pair| (pair[0].raw, pair[1].clone())));
            } else {
                let text = rest.iter().map(|word| &*word.text).collect::<Vec<_>>().join(" ").into();
                pairs.push((key.raw, Self { text, offset: key.offset, ..Self::default() }));
            }
        }
        Ok(pairs)
    }

    /// The lines between its braces, each with its offset, and without the closing brace's indent.
    pub(super) fn lines(&self) -> impl Iterator<Item = (&'a str, usize)> {
        let (body, indent) = self
            .raw
            .rsplit_once('\n')
            .filter(|(_, last)| last.trim().is_empty())
            .unwrap_or((self.raw, ""));
        let placed = body.split('\n').scan(self.offset, move |next, line| {
            let offset = std::mem::replace(next, *next + line.len() + 1);
            Some((line.strip_prefix(indent).unwrap_or(line), offset))
        });
        placed
            .enumerate()
            .filter(|(index, own)| *index > 0 || !own.0.trim().is_empty())
            .map(|(_, own)| own)
    }

    /// Those lines as one text.
    pub(super) fn block(&self) -> String {
        self.lines().map(|(line, _)| line).collect::<Vec<_>>().join("\n")
    }
}

fn unescaped(raw: &str) -> Cow<'_, str> {
    if !raw.contains('\\') {
        return raw.into();
    }
    let mut chars = raw.chars();
    let next = || match chars.next()? {
        '\\' => Some(match chars.next().unwrap_or('\\') {
            'n' => '\n',
            't' => '\t',
            other => other,
        }),
        plain => Some(plain),
    };
    std::iter::from_fn(next).collect()
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::Word;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn escaped_words_come_back(items in prop::collection::vec("[a-m{}\"\\\\# \n\u{e9}]{1,8}", 0..6)) {
            let escape = |c: char| if c.is_alphabetic() { c.into() } else { format!("\\{c}") };
            let list: Vec<String> = items.iter().map(|item| item.chars().map(escape).collect()).collect();
            let braced = format!("{{{}}}", list.join(" "));
            let words = Word::whole(&braced).words().unwrap()[0].words().unwrap();
            prop_assert_eq!(words.iter().map(|word| word.text.to_string()).collect::<Vec<_>>(), items);
        }

        #[test]
        fn each_word_or_refusal_is_at_its_place(text in "[a{}\"\\\\# \n\u{e9}]{0,24}") {
            match Word::whole(&text).words() {
                Ok(words) => prop_assert!(words.iter().all(|word| text[word.offset..].starts_with(word.raw))),
                Err((_, offset)) => {
                    let is_opening = text[offset.unwrap()..].starts_with(['{', '"']);
                    prop_assert!(is_opening);
                }
            }
        }
    }
}
