//! What is packed into text fields: lists of settings, and Python's tuples.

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

/// Reads a Python tuple or list of strings, such as `('a', "b", )`.
pub fn read_tuple(text: &str) -> Option<Vec<String>> {
    let inside = text.trim().strip_prefix(['(', '['])?.strip_suffix([')', ']'])?;
    let (mut rest, mut items) = (inside.chars(), Vec::new());
    while let Some(quote) = rest.find(|c| !c.is_whitespace() && !matches!(c, ',' | 'u')) {
        ['\'', '"'].contains(&quote).then_some(())?;
        let mut item = String::new();
        loop {
            match rest.next()? {
                '\\' => match rest.next()? {
                    'n' => item.push('\n'),
                    't' => item.push('\t'),
                    plain @ ('\\' | '\'' | '"') => item.push(plain),
                    other => item.extend(['\\', other]),
                },
                end if end == quote => break items.push(item),
                plain => item.push(plain),
            }
        }
    }
    Some(items)
}

/// Writes what [`read_tuple`] reads.
pub fn write_tuple<'a>(items: impl IntoIterator<Item = &'a String>) -> String {
    let quoted = |item: &String| {
        let quote = if item.contains('\'') { "\"" } else { "'" };
        let item = item.replace('\\', r"\\").replace('\n', r"\n");
        format!("{quote}{}{quote},", item.replace(quote, &format!("\\{quote}")))
    };
    format!("({})", items.into_iter().map(quoted).collect::<Vec<_>>().join(" "))
}
