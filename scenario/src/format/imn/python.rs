//! The Python tuples of strings in which a service's directories and commands are saved.

/// The strings in a tuple or list, or in a bare value.
pub(super) fn strings(literal: &str) -> Vec<String> {
    let literal = literal.trim();
    let inside = [('(', ')'), ('[', ']')]
        .iter()
        .find_map(|&(open, close)| literal.strip_prefix(open)?.strip_suffix(close));
    let inside = inside.unwrap_or(literal);
    // The GUI put quotes around what the user typed, without escaping those in it.
    let as_typed = || {
        let items = inside.trim().trim_end_matches(',');
        let items =
            items.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')).unwrap_or(items);
        items.split("', '").map(String::from).collect()
    };
    well_formed(inside).unwrap_or_else(as_typed)
}

fn well_formed(mut rest: &str) -> Option<Vec<String>> {
    let mut items = Vec::new();
    while !rest.trim_start().is_empty() {
        let mut chars = rest.trim_start().trim_start_matches('u').chars();
        let quote = chars.next().filter(|c| ['\'', '"'].contains(c))?;
        let mut item = String::new();
        loop {
            match chars.next()? {
                '\\' => match chars.next()? {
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

    use super::strings;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn escaped_strings_come_back(items in prop::collection::vec("[a-z'\"\\\\,() \u{e9}]{0,10}", 0..5)) {
            let quoted = |item: &String| format!("'{}', ", item.replace('\\', r"\\").replace('\'', r"\'"));
            prop_assert_eq!(strings(&format!("({})", items.iter().map(quoted).collect::<String>())), items);
        }

        #[test]
        fn quotes_that_the_gui_did_not_escape_are_text(word in "[a-z][a-z ,]{0,8}[a-z]") {
            let command = format!("sh -c '{word}'");
            prop_assert_eq!(strings(&format!("('{command}', 'date', )")), [command, "date".into()]);
        }
    }
}
