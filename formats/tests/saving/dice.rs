//! Seeded choices of plain values.

use rand_core::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::{Map, Value, json};

/// Pieces of text that mean something to XML, YAML, JSON or Mako.
#[rustfmt::skip]
const PIECES: &[&str] = &[
    "a", "word", " ", "  ", "\t", "\n", "\n\n", "\r", "\r\n", "<", ">", "&", "&amp;", "&#10;", "\"", "'",
    "]]>", "<![CDATA[", "<!--", "-->", "<?", "\0", "\x01", "\x1b", "\x7f", "\u{85}", "\u{a0}", "\u{2028}",
    "\u{feff}", "\u{fffd}", "\u{fffe}", "\u{ffff}", "\u{e9}", "\u{1f4e1}", "\\", "${x}", "<%text>",
    "</%text>", "%", "##", "{# jinja #}\n", "#", ": ", "- ", "---", "...", "|", "{", "[", ",", "*", "!", "~",
    "<<", "null", "true", "no", "007", "1e3", "0x1f", "1.0", ".inf", "mtu", "controlnet",
];

pub(crate) struct Dice(Pcg64);

impl Dice {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Pcg64::seed_from_u64(seed))
    }

    pub(crate) fn below(&mut self, end: u64) -> u64 {
        self.0.next_u64() % end
    }

    pub(crate) fn flip(&mut self) -> bool {
        self.below(2) == 0
    }

    pub(crate) fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize].clone()
    }

    /// One of the words in `choices`.
    pub(crate) fn word(&mut self, choices: &'static str) -> &'static str {
        self.pick(&choices.split(' ').collect::<Vec<_>>())
    }

    pub(crate) fn text(&mut self) -> String {
        (0..self.below(5)).map(|_| self.pick(PIECES)).collect()
    }

    pub(crate) fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.below(3)).map(|_| item(self)).collect()
    }

    /// A map whose keys are any text.
    pub(crate) fn map<T: Into<Value>>(&mut self, mut item: impl FnMut(&mut Self) -> T) -> Value {
        Value::Object(self.list(|dice| (dice.text(), item(dice).into())).into_iter().collect())
    }

    /// All the keys of `needed`, and about half of those of `optional`.
    pub(crate) fn object(&mut self, needed: Value, optional: Value) -> Value {
        let keys = |value: Value| value.as_object().unwrap().clone().into_iter();
        Value::Object(
            keys(needed).chain(keys(optional).filter(|_| self.flip())).collect::<Map<_, _>>(),
        )
    }

    pub(crate) fn some(&mut self, optional: Value) -> Value {
        self.object(json!({}), optional)
    }

    pub(crate) fn time(&mut self) -> &'static str {
        self.word("0s 1ns 1499ns 20us 5ms 1.5s")
    }

    pub(crate) fn chance(&mut self) -> &'static str {
        self.word("0% 0.0000001% 0.3% 2% 33.3333333333333333% 100%")
    }

    pub(crate) fn rate(&mut self) -> &'static str {
        self.word("unlimited 8bit 54Mbit 1.544Mbit 18446744073709551615bit")
    }

    pub(crate) fn position(&mut self) -> Vec<f64> {
        let numbers = [0.0, 0.0, 100.0, -20.5, 1.0 / 3.0, 1e-300, 1e12];
        (0..2 + self.below(2)).map(|_| self.pick(&numbers)).collect()
    }
}
