//! The one way in for text: bytes in any encoding become a string with Unix line ends.

use std::{fs::File, io::Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1250, WINDOWS_1252, WINDOWS_1254,
    WINDOWS_1257,
};
use scenario::{Path, Problem};

use crate::{Diagnostics, MAX_BYTES, reader::Finding};

/// Decodes the bytes of `file` for `parse`, and places what either refuses at its line.
pub(super) fn read<T>(
    file: &str,
    bytes: &[u8],
    parse: impl FnOnce(&str) -> Result<T, Finding>,
) -> Result<T, Diagnostics> {
    let (text, decoded) = decode(bytes);
    decoded.and_then(|_| parse(&text)).map_err(|why| Diagnostics::new(file, &text, vec![why]))
}

/// Each line of `text` with its end, after its offset.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.split_inclusive('\n')
        .scan(0, |next, line| Some((std::mem::replace(next, *next + line.len()), line)))
}

/// The text, as far as it could be decoded. If that is all of it, there may be a warning that its code
/// page has been guessed.
pub(super) fn decode(bytes: &[u8]) -> (String, Result<Option<Finding>, Finding>) {
    if bytes.len() > MAX_BYTES {
        let hint = format!("the limit is {} MiB", MAX_BYTES >> 20);
        let problem = Problem::error(Path::default(), "the file is too large", hint);
        return (String::new(), Err((problem, None)));
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    let (text, is_whole) = decode_as(encoding, &bytes[mark..]);
    let offset = Some(text.len());
    if is_whole {
        return (text, Ok(None));
    }
    if let Some(guess) = (encoding == UTF_8 && mark == 0).then(|| guess(bytes)).flatten()
        && let (text, true) = decode_as(guess, bytes)
    {
        let message = format!("the text is not UTF-8, and looks like {}", guess.name());
        let hint = "save it as UTF-8, or name its code page in the XML declaration or in a first line such as `# encoding: koi8-r`";
        let offset = text.find(|c: char| !c.is_ascii());
        return (text, Ok(Some((Problem::warning(Path::default(), message, hint), offset))));
    }
    let message = format!("the text from here on is not {}", encoding.name());
    (text, Err((Problem::error(Path::default(), message, "save the file as UTF-8"), offset)))
}

/// The text up to the first thing that is not in `encoding`, and whether there is none.
fn decode_as(encoding: &'static Encoding, bytes: &[u8]) -> (String, bool) {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    (text, result == DecoderResult::InputEmpty)
}

/// The code page that `bytes` seem to be in, unless they are damaged UTF-8 or no text at all.
fn guess(bytes: &[u8]) -> Option<&'static Encoding> {
    const SAMPLE: usize = 1 << 20;
    let start = bytes.iter().position(|byte| !byte.is_ascii())?.saturating_sub(100);
    let sample = &bytes[start..bytes.len().min(start + SAMPLE)];
    let count = |(valid, invalid), chunk: std::str::Utf8Chunk| {
        (valid + chunk.valid().chars().filter(|c| !c.is_ascii()).count(), invalid + 1)
    };
    let (valid, invalid) = sample.utf8_chunks().fold((0, 0), count);
    if valid * 2 >= invalid || sample.contains(&0) {
        return None;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, start + SAMPLE >= bytes.len());
    let guess = detector.guess(None, Utf8Detection::Deny);
    // A lone `µ` or accent is too little to tell another script by.
    let has_words = sample.windows(3).any(|three| three.iter().all(|byte| !byte.is_ascii()));
    Some(if has_words || [WINDOWS_1250, WINDOWS_1254, WINDOWS_1257].contains(&guess) {
        guess
    } else {
        WINDOWS_1252
    })
}

/// The encoding of a file with no byte-order mark. Every format starts with an ASCII character, so
/// a zero byte beside it means UTF-16.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ => declared(bytes).map_or(UTF_8, Encoding::output_encoding),
    }
}

/// The encoding that an XML declaration names, or a first line such as `# encoding: koi8-r`.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let label = match head.strip_prefix("<?xml") {
        Some(rest) => {
            rest.split_once("?>")?.0.split_once("encoding")?.1.split(['"', '\'']).nth(1)?
        }
        None => head
            .strip_prefix('#')?
            .lines()
            .next()?
            .split_once("coding:")?
            .1
            .split_whitespace()
            .next()?,
    };
    Encoding::for_label(label.as_bytes())
}

/// `text` with a replacement for each character that XML 1.0 cannot hold, even escaped.
pub fn xml_safe(text: &str) -> String {
    let is_refused = |c| matches!(c, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}');
    text.replace(is_refused, "\u{fffd}")
}

/// The byte offset of a line and column, both counted from 1.
pub(super) fn offset(text: &str, line: usize, column: usize) -> usize {
    let start: usize = text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
    start + text[start..].chars().take(column.saturating_sub(1)).map(char::len_utf8).sum::<usize>()
}

/// The text in a file's bytes, with Unix line ends. A code page that the file does not name is refused.
pub fn decode_text(bytes: &[u8]) -> Result<String, String> {
    match decode(bytes) {
        (text, Ok(None)) => Ok(text),
        (text, Ok(Some(why)) | Err(why)) => Err(Diagnostics::new("", &text, vec![why]).summary()),
    }
}

/// A file's bytes, up to one more than [`MAX_BYTES`].
pub(crate) fn read_file(path: &std::path::Path) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes).map(|_| bytes)
}
