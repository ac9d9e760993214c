//! What is packed into text fields: lists of settings.

/// UTF-8, or else Latin-1, which is what CORE's Tcl GUI sends.
pub fn decode(bytes: &[u8]) -> String {
    let latin1 = |_| bytes.iter().copied().map(char::from).collect();
    str::from_utf8(bytes).map_or_else(latin1, String::from)
}

/// Reads `KEY=VALUE|KEY=VALUE`. The API cannot escape `|`, so a piece that does not begin with something
/// that `is_key` belongs to the value before it. `None` if the first piece has no key.
pub fn settings(text: &str, is_key: impl Fn(&str) -> bool) -> Option<Vec<(String, String)>> {
    let mut found: Vec<(String, String)> = Vec::new();
    for piece in text.split('|').filter(|_| !text.is_empty()) {
        match piece.split_once('=').filter(|(key, _)| is_key(key)) {
            Some((key, value)) => found.push((key.into(), value.into())),
            None => found.last_mut()?.1.extend(["|", piece]),
        }
    }
    Some(found)
}
