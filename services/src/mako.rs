//! The part of Mako that CORE's services commonly use, translated line for line into minijinja.
//!
//! The translation has delimiters that no text contains, so a `{{` in a config file stays text.

pub(crate) const VARIABLE: (&str, &str) = ("\u{f8e0}", "\u{f8e1}");
pub(crate) const BLOCK: (&str, &str) = ("\u{f8e2}", "\u{f8e3}");
pub(crate) const COMMENT: (&str, &str) = ("\u{f8e4}", "\u{f8e5}");

/// Translates `${...}`, `% for`, `% if`, `##`, `%%` and a backslash that joins lines. Anything else of
/// Mako's is an error that names its line.
pub(crate) fn translate(source: &str) -> Result<String, String> {
    // Swallows a line's end, and keeps the line numbers in minijinja's errors true.
    let unseen_newline = format!("{}\n{}", COMMENT.0, COMMENT.1);
    let mut translated = String::new();
    for (index, line) in source.split_inclusive('\n').enumerate() {
        let refuse = |what: &str| {
            format!(
                "line {}: {what} is Mako that Ferrocore does not render: {:.200}",
                index + 1,
                line.trim()
            )
        };
        if line.contains(|c| ('\u{f8e0}'..='\u{f8f2}').contains(&c)) {
            return Err(refuse("a character from U+F8E0 to U+F8F2"));
        }
        let trimmed = line.trim_start_matches([' ', '\t']);
        if trimmed.starts_with("##") {
            translated += &unseen_newline;
        } else if let Some(control) =
            trimmed.strip_prefix('%').filter(|rest| !rest.starts_with('%'))
        {
            let comment = code(control).find(|(_, c)| *c == '#').map(|(at, _)| at);
            let statement =
                control[..comment.unwrap_or(control.len())].trim().trim_end_matches(':');
            let keyword = statement.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
            if !["for", "endfor", "if", "elif", "else", "endif"].contains(&keyword) {
                return Err(refuse(&format!("`% {keyword:.20}`")));
            }
            let statement = python(statement).map_err(refuse)?;
            translated += &format!("{} {statement} {}{unseen_newline}", BLOCK.0, BLOCK.1);
        } else {
            let line =
                if trimmed.starts_with("%%") { line.replacen('%', "", 1) } else { line.into() };
            let joined = line.strip_suffix("\\\n").or_else(|| line.strip_suffix("\\\r\n"));
            let text = joined.unwrap_or(&line);
            let is_joined = joined.is_some();
            translated += &expressions(text).map_err(refuse)?;
            translated += if is_joined { &unseen_newline } else { "" };
        }
    }
    Ok(translated)
}

fn expressions(mut text: &str) -> Result<String, &'static str> {
    let mut translated = String::new();
    loop {
        let (plain, rest) =
            text.split_once("${").map_or((text, None), |(plain, rest)| (plain, Some(rest)));
        if plain.contains("<%") || plain.contains("</%") {
            return Err("a `<%` tag");
        }
        translated += plain;
        let Some(rest) = rest else { return Ok(translated) };
        let end = closing_brace(rest)?;
        let expression = python(&rest[..end])?;
        // `${"${HOME}"}` is how Mako spells a shell's `${HOME}`: a literal is the template's own text.
        let is_literal = code(&expression).all(|(_, c)| c == ' ') && !expression.trim().is_empty();
        let filter = if is_literal { "|safe" } else { "" };
        translated += &format!("{} {expression}{filter} {}", VARIABLE.0, VARIABLE.1);
        text = &rest[end + 1..];
    }
}

/// The characters of Python `source` that are outside its strings, with their offsets.
pub(crate) fn code(source: &str) -> impl Iterator<Item = (usize, char)> {
    let mut quote = None;
    let mut is_escaped = false;
    source.char_indices().filter(move |&(_, c)| {
        match quote {
            Some(_) if is_escaped || c == '\\' => is_escaped = !is_escaped,
            Some(open) => quote = Some(open).filter(|_| c != open),
            None if c == '\'' || c == '"' => quote = Some(c),
            None => return true,
        }
        false
    })
}

/// Python as minijinja, which reads most of it as it is.
fn python(source: &str) -> Result<String, &'static str> {
    if code(source).any(|(_, c)| c == '|') {
        return Err("a filter");
    }
    // Mako counts from 0.
    let mut translated = source.to_owned();
    let index = "loop.index";
    let is_name = |c: char| c.is_alphanumeric() || c == '_';
    for (at, _) in code(source).collect::<Vec<_>>().into_iter().rev() {
        if source[at..].strip_prefix(index).is_some_and(|rest| !rest.starts_with(is_name))
            && !source[..at].ends_with(is_name)
        {
            translated.insert(at + index.len(), '0');
        }
    }
    Ok(translated)
}

fn closing_brace(expression: &str) -> Result<usize, &'static str> {
    let mut depth = 0usize;
    for (at, c) in code(expression) {
        match c {
            '}' if depth == 0 => return Ok(at),
            '{' | '(' | '[' => depth += 1,
            '}' | ')' | ']' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Err("an expression that goes on past its line")
}

/// Takes away a text's common indentation and its blank first and last lines, as CORE does to a
/// template that is not in a file of its own.
pub fn dedent(text: &str) -> String {
    let mut lines: Vec<String> = text.split('\n').map(expand_tabs).collect();
    let indent = |line: &String| line.len() - line.trim_start_matches(' ').len();
    let margin =
        lines.iter().skip(1).filter(|line| !line.trim().is_empty()).map(indent).min().unwrap_or(0);
    for (index, line) in lines.iter_mut().enumerate() {
        line.drain(..if index == 0 { indent(line) } else { margin.min(indent(line)) });
    }
    lines.join("\n").trim_start_matches('\n').trim_end_matches([' ', '\n']).into()
}

fn expand_tabs(line: &str) -> String {
    let mut expanded = String::new();
    for (index, piece) in line.split('\t').enumerate() {
        let spaces = if index == 0 { 0 } else { 8 - expanded.chars().count() % 8 };
        expanded += &(" ".repeat(spaces) + piece);
    }
    expanded
}
