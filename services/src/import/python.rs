//! The values of Python expressions that need no running: literals, and what is made of them.

use std::{cell::Cell, collections::HashMap, rc::Rc};

use ruff_python_ast::{
    self as ast, CmpOp, Expr, Operator, Stmt,
    visitor::{self, Visitor},
};
use ruff_text_size::Ranged;
use serde_json::{Map, Value, json};

/// The key under which a call such as `ConfigBool(id="x")` keeps the name of what was called.
pub(super) const CALLED: &str = "()";
const MAX_DEPTH: usize = 32;
/// The bytes that one file's values may take, counting every copy.
const MAX_WORK: usize = 8 << 20;
/// What each name or value counts for, beside its text.
const OVERHEAD: usize = 16;

/// What cannot be worked out, and its byte offset in the source.
#[derive(Debug, Clone)]
pub(super) struct Unknown(pub usize, pub String);

impl Unknown {
    pub(super) fn at(place: &impl Ranged, what: impl Into<String>) -> Self {
        Self(place.start().into(), what.into())
    }

    pub(super) fn statement(statement: &Stmt) -> Self {
        Self::at(statement, "this statement would have to be run")
    }
}

/// Names and their values. One that cannot be worked out is an error only when it is used.
#[derive(Debug, Clone, Default)]
pub(super) struct Scope {
    pub names: HashMap<String, Result<Rc<Value>, Unknown>>,
    /// Shared by all of a file's scopes.
    work: Rc<Cell<usize>>,
}

/// Finds the names that a statement might change if it were run.
struct Changes<'a> {
    scope: &'a Scope,
    depth: usize,
    names: Vec<String>,
}

impl Visitor<'_> for Changes<'_> {
    fn visit_expr(&mut self, expression: &Expr) {
        let is_mutable = |name: &str| matches!(self.scope.names.get(name), Some(Ok(value)) if value.is_array() || value.is_object());
        match expression {
            Expr::Name(name) if !name.ctx.is_load() || is_mutable(&name.id) => {
                self.names.push(name.id.to_string())
            }
            Expr::Attribute(ast::ExprAttribute { value, attr, .. })
                if let Expr::Name(owner) = &**value =>
            {
                self.names.push(format!("{}.{attr}", owner.id));
                self.visit_expr(value);
            }
            _ if self.depth < MAX_DEPTH => {
                self.depth += 1;
                visitor::walk_expr(self, expression);
                self.depth -= 1;
            }
            _ => {}
        }
    }
}

fn is_true(value: &Value) -> bool {
    ![json!(null), json!(false), json!(0), json!(0.0), json!(""), json!([]), json!({})]
        .contains(value)
}

/// `value` as a minijinja expression: JSON, but for its word for nothing.
pub(super) fn to_expression(value: &Value) -> String {
    let pair = |(key, value): (&String, _)| format!("{}: {}", json!(key), to_expression(value));
    match value {
        Value::Null => "none".into(),
        Value::Array(items) => {
            format!("[{}]", Vec::from_iter(items.iter().map(to_expression)).join(", "))
        }
        Value::Object(pairs) => {
            format!("{{{}}}", Vec::from_iter(pairs.iter().map(pair)).join(", "))
        }
        other => other.to_string(),
    }
}

/// Whether `statement` is a docstring, `...` or `pass`.
pub(super) fn does_nothing(statement: &Stmt) -> bool {
    statement.is_pass_stmt()
        || statement.as_expr_stmt().is_some_and(|line| line.value.is_literal_expr())
}

/// What `str()` gives.
pub(super) fn to_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => "None".into(),
        Value::Bool(truth) => (if *truth { "True" } else { "False" }).into(),
        other => other.to_string(),
    }
}

impl Scope {
    /// Counts `bytes` against the file's limit.
    pub(super) fn spend(&self, bytes: usize, place: &impl Ranged) -> Result<(), Unknown> {
        self.work.set(self.work.get() + bytes);
        if self.work.get() > MAX_WORK {
            Err(Unknown::at(place, "the file's values come to more than 8 MiB"))
        } else {
            Ok(())
        }
    }

    /// A copy, for a class or a call.
    pub(super) fn fork(&self, place: &impl Ranged) -> Result<Self, Unknown> {
        self.spend(self.names.keys().map(|name| name.len() + OVERHEAD).sum(), place)?;
        Ok(self.clone())
    }

    /// The value of `name`, if it has been given one.
    pub(super) fn get(&self, name: &str) -> Option<Result<Value, Unknown>> {
        Some(self.names.get(name)?.clone().map(Rc::unwrap_or_clone))
    }

    /// Passes over `statement`. Gives the names that it might have changed, which are now unknown.
    pub(super) fn skip(&mut self, statement: &Stmt) -> Vec<String> {
        let mut changes = Changes { scope: self, depth: 0, names: Vec::new() };
        changes.visit_stmt(statement);
        let names = changes.names;
        self.names
            .extend(names.iter().map(|name| (name.clone(), Err(Unknown::statement(statement)))));
        names
    }

    /// Carries out `statement` if it assigns to a plain name, and gives the name.
    pub(super) fn assign(&mut self, statement: &Stmt) -> Option<String> {
        let (target, value) = match statement {
            Stmt::Assign(assign) if assign.targets.len() == 1 => {
                (&assign.targets[0], &assign.value)
            }
            Stmt::AnnAssign(ast::StmtAnnAssign { target, value: Some(value), .. }) => {
                (&**target, value)
            }
            _ => return None,
        };
        let name = target.as_name_expr()?.id.to_string();
        self.names.insert(name.clone(), self.evaluate(value, 0).map(Rc::new));
        Some(name)
    }

    /// What a function's `body` returns, if it does so by assignments and `if` alone.
    pub(super) fn call(&mut self, body: &[Stmt]) -> Result<Option<Value>, Unknown> {
        for statement in body {
            self.spend(OVERHEAD, statement)?;
            match statement {
                Stmt::Return(ast::StmtReturn { value: Some(value), .. }) => {
                    return self.evaluate(value, 0).map(Some);
                }
                Stmt::If(choice) => {
                    let others = choice
                        .elif_else_clauses
                        .iter()
                        .map(|clause| (clause.test.as_ref(), &clause.body));
                    for (test, body) in
                        [(Some(&*choice.test), &choice.body)].into_iter().chain(others)
                    {
                        if is_true(&test.map_or(Ok(json!(true)), |test| self.evaluate(test, 0))?) {
                            match self.call(body)? {
                                None => break,
                                returned => return Ok(returned),
                            }
                        }
                    }
                }
                _ if does_nothing(statement) || self.assign(statement).is_some() => {}
                _ => return Err(Unknown::statement(statement)),
            }
        }
        Ok(None)
    }

    fn evaluate(&self, expression: &Expr, depth: usize) -> Result<Value, Unknown> {
        self.spend(OVERHEAD, expression)?;
        let unknown = || Unknown::at(expression, "this expression would have to be run");
        let value = |inner: &Expr| {
            if depth < MAX_DEPTH { self.evaluate(inner, depth + 1) } else { Err(unknown()) }
        };
        let result = match expression {
            Expr::StringLiteral(text) => text.value.to_str().into(),
            Expr::BooleanLiteral(truth) => truth.value.into(),
            Expr::NoneLiteral(_) => Value::Null,
            Expr::NumberLiteral(ast::ExprNumberLiteral {
                value: ast::Number::Int(int), ..
            }) => int.as_i64().ok_or_else(unknown)?.into(),
            Expr::NumberLiteral(ast::ExprNumberLiteral {
                value: ast::Number::Float(float),
                ..
            }) => (*float).into(),
            Expr::List(ast::ExprList { elts, .. }) | Expr::Tuple(ast::ExprTuple { elts, .. }) => {
                elts.iter().map(value).collect::<Result<_, _>>()?
            }
            Expr::Dict(dict) => {
                let item = |item: &ast::DictItem| {
                    Ok((
                        to_text(&value(item.key.as_ref().ok_or_else(unknown)?)?),
                        value(&item.value)?,
                    ))
                };
                dict.items.iter().map(item).collect::<Result<Map<_, _>, _>>()?.into()
            }
            Expr::Name(name) => self.get(&name.id).ok_or_else(unknown)??,
            Expr::Attribute(attribute) => {
                match attribute.value.as_name_expr().map(|owner| owner.id.as_str()) {
                    Some("self" | "cls") => {
                        self.get(&format!("self.{}", attribute.attr)).ok_or_else(unknown)??
                    }
                    // Members of CORE's enums stand for their names.
                    Some(owner) if owner.ends_with("ServiceMode") || owner == "ConfigDataTypes" => {
                        attribute.attr.as_str().into()
                    }
                    _ => return Err(unknown()),
                }
            }
            Expr::Subscript(subscript) => {
                match (value(&subscript.value)?, value(&subscript.slice)?) {
                    (whole, Value::String(key)) => whole.get(key).cloned(),
                    (whole, index) => {
                        index.as_u64().and_then(|index| whole.get(index as usize).cloned())
                    }
                }
                .ok_or_else(unknown)?
            }
            Expr::FString(text) => text
                .value
                .iter()
                .map(|part| formatted(part, &value))
                .collect::<Result<String, _>>()?
                .into(),
            Expr::BinOp(operation) => {
                combine(value(&operation.left)?, operation.op, value(&operation.right)?)
                    .ok_or_else(unknown)?
            }
            Expr::Compare(ast::ExprCompare { left, ops, comparators, .. })
                if matches!(ops[..], [CmpOp::Eq | CmpOp::NotEq]) =>
            {
                ((value(left)? == value(&comparators[0])?) == (ops[0] == CmpOp::Eq)).into()
            }
            Expr::Call(call) => {
                let called = call.func.as_name_expr().map(|name| name.id.as_str());
                let called = called
                    .filter(|name| {
                        name.starts_with("Config") || ["ShadowDir", "dict"].contains(name)
                    })
                    .filter(|name| call.arguments.args.len() <= positional(name).len())
                    .ok_or_else(unknown)?;
                let mut fields =
                    Map::from_iter((called != "dict").then(|| (CALLED.into(), called.into())));
                for (name, argument) in positional(called).iter().zip(&call.arguments.args) {
                    fields.insert((*name).into(), value(argument)?);
                }
                for keyword in &call.arguments.keywords {
                    fields.insert(
                        keyword.arg.as_ref().ok_or_else(unknown)?.to_string(),
                        value(&keyword.value)?,
                    );
                }
                fields.into()
            }
            _ => return Err(unknown()),
        };
        self.spend(result.to_string().len(), expression).map(|()| result)
    }
}

fn positional(called: &str) -> &'static [&'static str] {
    match called {
        "dict" => &[],
        "ShadowDir" => &["path", "src", "templates", "has_node_paths"],
        _ => &["id", "type", "label", "default", "options", "group"],
    }
}

fn formatted(
    part: &ast::FStringPart,
    value: &impl Fn(&Expr) -> Result<Value, Unknown>,
) -> Result<String, Unknown> {
    let piece = |element: &ast::InterpolatedStringElement| match element {
        ast::InterpolatedStringElement::Literal(literal) => Ok(literal.value.to_string()),
        ast::InterpolatedStringElement::Interpolation(field)
            if field.format_spec.is_none() && field.conversion.is_none() =>
        {
            value(&field.expression).map(|value| to_text(&value))
        }
        other => Err(Unknown::at(other, "this format would have to be run")),
    };
    match part {
        ast::FStringPart::Literal(literal) => Ok(literal.value.to_string()),
        ast::FStringPart::FString(text) => text.elements.iter().map(piece).collect(),
    }
}

fn combine(left: Value, operator: Operator, right: Value) -> Option<Value> {
    Some(match (left, operator, right) {
        (Value::String(left), Operator::Add, Value::String(right)) => (left + &right).into(),
        (Value::Array(left), Operator::Add, Value::Array(right)) => [left, right].concat().into(),
        (Value::String(format), Operator::Mod, values) => {
            let values = values.as_array().cloned().unwrap_or(vec![values]);
            let mut pieces = format.split("%s");
            let first = pieces.next()?.to_owned();
            let is_simple = format.matches('%').count() == values.len()
                && pieces.clone().count() == values.len();
            is_simple
                .then(|| {
                    values
                        .iter()
                        .zip(pieces)
                        .fold(first, |all, (value, piece)| all + &to_text(value) + piece)
                })?
                .into()
        }
        _ => return None,
    })
}
