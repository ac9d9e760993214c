//! The Python tuples of strings in which CORE's .imn files and TLV messages hold a service's
//! directories and commands.

/// Reads a tuple or list of strings, such as `('a', "b", )`.
pub fn read(text: &str) -> Option<Vec<String>> {
    strings(inside_brackets(text.trim())?)
}

/// Also reads a bare value, and what CORE's first GUI saved. That put quotes around what the user had
/// typed, without escaping those in it.
pub(crate) fn read_leniently(text: &str) -> Vec<String> {
    let inside = inside_brackets(text.trim()).unwrap_or(text.trim());
    strings(inside).unwrap_or_else(|| {
        let items = inside.trim().trim_end_matches(',');
        let items =
            items.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')).unwrap_or(items);
        items.split("', '").map(String::from).collect()
    })
}

/// Writes what [`read`] reads.
pub fn write<'a>(items: impl IntoIterator<Item = &'a String>) -> String {
    let quoted = |item: &String| {
        let quote = if item.contains('\'') { "\"" } else { "'" };
        let item = item.replace('\\', r"\\").replace('\n', r"\n");
        format!("{quote}{}{quote},", item.replace(quote, &format!("\\{quote}")))
    };
    format!("({})", items.into_iter().map(quoted).collect::<Vec<_>>().join(" "))
}

fn inside_brackets(text: &str) -> Option<&str> {
    let pairs = [('(', ')'), ('[', ']')];
    pairs.into_iter().find_map(|(open, close)| text.strip_prefix(open)?.strip_suffix(close))
}

fn strings(mut rest: &str) -> Option<Vec<String>> {
    let mut items = Vec::new();
    while !rest.trim_start().is_empty() {
        let mut chars = rest.trim_start().trim_start_matches('u').chars();
        let quote = chars.next().filter(|c| ['\'', '"'].contains(c))?;
        let mut item = String::new();
        loop {
            match chars.next()? {
                '\\' => match chars.next()? {
                    'n' => item.push('\n'),
                    't' => item.push('\t'),
                    escaped @ ('\\' | '\'' | '"') => item.push(escaped),
                    other => item.extend(['\\', other]),
                },
                end if end == quote => break,
                plain => item.push(plain),
            }
        }
        items.push(item);
        rest = chars.as_str().trim_start();
        rest = rest.strip_prefix(',').or(rest.is_empty().then_some(rest))?;
    }
    Some(items)
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::{read, read_leniently, write};

    #[test]
    fn it_reads_as_python_does() {
        assert_eq!(read(r#"[u'a\n', "b'", ]"#).unwrap(), ["a\n", "b'"]);
        assert_eq!(read_leniently(r"('a\n', )"), ["a\n"]);
        assert_eq!(read("('a', b)"), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn what_is_written_is_read(items in prop::collection::vec("[a'\"\\\\nt\n\t,() ]{0,9}", 0..4)) {
            prop_assert_eq!(read(&write(&items)), Some(items));
        }

        #[test]
        fn escaped_strings_come_back(items in prop::collection::vec("[a-z'\"\\\\,() \u{e9}]{0,10}", 0..5)) {
            let quoted = |item: &String| format!("'{}', ", item.replace('\\', r"\\").replace('\'', r"\'"));
            prop_assert_eq!(read_leniently(&format!("({})", items.iter().map(quoted).collect::<String>())), items);
        }

        #[test]
        fn quotes_that_the_gui_did_not_escape_are_text(word in "[a-z][a-z ,]{0,8}[a-z]") {
            let command = format!("sh -c '{word}'");
            prop_assert_eq!(read_leniently(&format!("('{command}', 'date', )")), [command, "date".into()]);
        }
    }
}
