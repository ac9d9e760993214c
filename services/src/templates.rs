//! The two template languages.

use std::sync::LazyLock;

use minijinja::{
    AutoEscape, Environment, ErrorKind, UndefinedBehavior, Value, syntax::SyntaxConfig, value::Rest,
};

use crate::{
    escape, mako,
    manifest::{Syntax, is_address},
};

/// Ends a template that loops for ever. Listing a hundred thousand nodes takes a tenth of this.
const FUEL: u64 = 20_000_000;
/// minijinja recurses for each operator in a chain and for each `elif`, with no limit of its own.
const MAX_CHAIN: usize = 200;

static JINJA: LazyLock<Environment> = LazyLock::new(|| {
    let mut environment = common(SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true));
    environment.add_filter("quoted", |text: String| {
        format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\""))
    });
    environment.add_filter("address", |text: String| {
        if is_address(&text) {
            Ok(text)
        } else {
            Err(minijinja::Error::new(
                ErrorKind::InvalidOperation,
                format!("{text:?} is not an IP address"),
            ))
        }
    });
    environment.add_test("running", is_running);
    environment.add_function("fail", |why: String| {
        Err::<Value, _>(minijinja::Error::new(ErrorKind::InvalidOperation, escape::unmarked(&why)))
    });
    // A command that needs only grep, which even the smallest image has.
    environment.add_function("listening", |protocol: String, port: u16| {
        let files = if protocol == "udp" {
            "/proc/net/udp /proc/net/udp6"
        } else {
            "/proc/net/tcp /proc/net/tcp6"
        };
        Value::from_safe_string(format!("grep -Eqs ':{port:04X} 0+:0000 (0A|07) ' {files}"))
    });
    environment
});

static MAKO: LazyLock<Environment> = LazyLock::new(|| {
    let mut syntax = SyntaxConfig::builder();
    syntax
        .variable_delimiters(mako::VARIABLE.0, mako::VARIABLE.1)
        .block_delimiters(mako::BLOCK.0, mako::BLOCK.1);
    let mut environment = common(syntax.comment_delimiters(mako::COMMENT.0, mako::COMMENT.1));
    environment.add_function("len", |value: &Value| minijinja::filters::length(value));
    environment.add_function("str", |value: &Value| value.to_string());
    environment.add_function("int", |value: &Value| {
        value.to_string().trim().parse::<i64>().map_err(|_| {
            minijinja::Error::new(
                ErrorKind::InvalidOperation,
                format!("{value} is not a whole number"),
            )
        })
    });
    environment.add_function("enumerate", |items: Vec<Value>| -> Vec<Value> {
        items
            .into_iter()
            .enumerate()
            .map(|(index, item)| Value::from(vec![Value::from(index), item]))
            .collect()
    });
    environment.add_test("None", |value: &Value| value.is_none());
    environment
});

/// Whether a node, or an interface's node, runs any of `names`.
fn is_running(subject: &Value, names: Rest<String>) -> bool {
    let defined = |value: Result<Value, _>| value.ok().filter(|value| !value.is_undefined());
    let node = defined(subject.get_attr("node")).unwrap_or_else(|| subject.clone());
    let services = defined(node.get_attr("services")).and_then(|all| all.try_iter().ok());
    let is_named = |service: Value| names.iter().any(|name| service.as_str() == Some(name));
    services.into_iter().flatten().any(is_named)
}

fn common(syntax: &mut minijinja::syntax::SyntaxConfigBuilder) -> Environment<'static> {
    let mut environment = Environment::new();
    environment
        .set_syntax(syntax.keep_trailing_newline(true).build().expect("distinct delimiters"));
    environment.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    environment.set_fuel(Some(FUEL));
    environment.set_unknown_method_callback(minijinja_contrib::pycompat::unknown_method_callback);
    // With escaping on, what a macro or block captures counts as done, and is not marked twice.
    environment.set_auto_escape_callback(|_| AutoEscape::Custom("marks".into()));
    environment
}

/// Has values written with marks. A plain one needs them only where it could end a here-document.
fn mark_values(environment: &mut Environment, is_mako: bool, marks_plain: bool) {
    environment.set_formatter(move |out, _, value| {
        let text = value.to_string();
        let is_done = value.is_safe() || (!marks_plain && escape::is_plain(&text));
        Ok(if is_done { out.write_str(&text) } else { escape::mark(out, &text, is_mako) }?)
    });
}

fn prepare(
    name: &str,
    source: &str,
    syntax: Syntax,
) -> Result<(&'static Environment<'static>, String), String> {
    let (environment, prepared, tags) = match syntax {
        Syntax::Jinja => (&JINJA, Ok(source.into()), [("{{", "}}"), ("{%", "%}")]),
        Syntax::Mako => (&MAKO, mako::translate(source), [mako::VARIABLE, mako::BLOCK]),
    };
    let prepared = prepared.and_then(|text| limit_chains(&text, tags).map(|()| text));
    Ok((environment, prepared.map_err(|why| format!("{name}, {why}"))?))
}

/// Refuses what would overflow the stack.
fn limit_chains(source: &str, tags: [(&str, &str); 2]) -> Result<(), String> {
    let mut elifs = 0;
    for (open, close) in tags {
        let mut end = 0;
        while let Some(start) = source[end..].find(open).map(|at| end + at + open.len()) {
            let Some(length) = source[start..].find(close) else { break };
            end = start + length;
            let code: String = mako::code(&source[start..end]).map(|(_, c)| c).collect();
            let count = |words: &[&str]| {
                code.split(|c: char| !c.is_alphanumeric())
                    .filter(|word| words.contains(word))
                    .count()
            };
            let operators = code.matches(|c| "+-*/%~|.([".contains(c)).count();
            elifs += count(&["elif"]);
            if elifs.max(operators + count(&["and", "or", "not", "if", "is"])) > MAX_CHAIN {
                let line = source[..start].matches('\n').count() + 1;
                return Err(format!(
                    "line {line}: a template may have {MAX_CHAIN} `elif`s, and as many operators in a tag"
                ));
            }
        }
    }
    Ok(())
}

fn explain(name: &str, source: &str, error: &minijinja::Error) -> String {
    let what = error.detail().map_or(error.kind().to_string(), String::from);
    let causes = std::iter::successors(Some(error), |outer| {
        std::error::Error::source(*outer)?.downcast_ref::<minijinja::Error>()
    });
    if let Some(inner) = causes.skip(1).last() {
        return format!("{name}: {inner}");
    }
    match error.line().and_then(|line| Some((line, source.lines().nth(line.checked_sub(1)?)?))) {
        Some((line, text)) => format!("{name}, line {line}: {what}: {:.200}", text.trim()),
        None => format!("{name}: {what}"),
    }
}

/// Whether `source` is a template at all.
pub(crate) fn verify(name: &str, source: &str, syntax: Syntax) -> Result<(), String> {
    let (environment, prepared) = prepare(name, source, syntax)?;
    environment
        .template_from_named_str(name, &prepared)
        .map(drop)
        .map_err(|error| explain(name, source, &error))
}

/// Renders `source`. The result still has its values marked, for [`escape::finish`].
/// `include` gives the other templates that it may include and import.
pub(crate) fn render(
    include: impl Fn(&str) -> Option<String> + Send + Sync + 'static,
    name: &str,
    source: &str,
    syntax: Syntax,
    context: &Value,
) -> Result<String, String> {
    let (environment, prepared) = prepare(name, source, syntax)?;
    let mut environment = environment.clone();
    mark_values(&mut environment, syntax == Syntax::Mako, source.contains("<<"));
    environment.set_loader(move |name| Ok(include(name)));
    environment
        .render_named_str(name, &prepared, context.clone())
        .map_err(|error| explain(name, source, &error))
}

/// The value of a minijinja expression.
pub(crate) fn evaluate(name: &str, expression: &str, context: &Value) -> Result<Value, String> {
    let value = JINJA
        .compile_expression_owned(expression.to_owned())
        .and_then(|compiled| compiled.eval(context.clone()));
    value.map_err(|error| explain(name, expression, &error))
}
