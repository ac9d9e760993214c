//! The one way in for text: bytes in any marked encoding become a string with Unix line ends.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{Diagnostics, Finding, MAX_BYTES};
use crate::{Path, Problem};

/// Decodes the bytes of `file` for `parse`, and places what either refuses at its line.
pub(super) fn read<T>(
    file: &str,
    bytes: &[u8],
    parse: impl FnOnce(&str) -> Result<T, Finding>,
) -> Result<T, Diagnostics> {
    let (text, decoded) = decode(bytes);
    decoded.and_then(|()| parse(&text)).map_err(|why| Diagnostics::new(file, &text, vec![why]))
}

/// The text, as far as it could be decoded, and whether that is all of it.
pub(super) fn decode(bytes: &[u8]) -> (String, Result<(), Finding>) {
    if bytes.len() > MAX_BYTES {
        let hint = format!("the limit is {} MiB", MAX_BYTES >> 20);
        let problem = Problem::error(Path::default(), "the file is too large", hint);
        return (String::new(), Err((problem, None)));
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    let (result, _) = decoder.decode_to_string_without_replacement(&bytes[mark..], &mut text, true);
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    if result == DecoderResult::InputEmpty {
        return (text, Ok(()));
    }
    let message = format!("the text from here on is not {}", encoding.name());
    let finding =
        (Problem::error(Path::default(), message, "save the file as UTF-8"), Some(text.len()));
    (text, Err(finding))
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

/// The encoding that an XML declaration names.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let (declaration, _) = head.strip_prefix("<?xml")?.split_once("?>")?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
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
