//! Turns CORE's Python services into folders, by reading them. Nothing is run.

mod python;

use std::{fs, io::Read, path::Path, rc::Rc};

use ruff_python_ast::{Stmt, StmtClassDef, StmtFunctionDef};
use scenario::{Setting, Time, Validation};
use serde_json::Value;

use self::python::{CALLED, Scope, Unknown, does_nothing, to_expression, to_text};
use crate::{
    Entry, Manifest, SettingSpec,
    folder::{self, Entries},
    mako,
    manifest::{MANIFEST, SettingType, Shadow, Syntax, VERSION},
    templates,
};

const MAX_SOURCE_BYTES: u64 = 1 << 20;
const MAX_CLASSES: usize = 100;
const CORE_CLASSES: [&str; 2] = ["CoreService", "ConfigService"];
/// Methods that change what CORE does, and attributes that a `@property` could stand for.
const MUST_RUN: &str = "__init__ start stop create_files create_dirs create_shadow_dirs run_startup \
    run_validation wait_validation render_config get_templates generate_config get_startup get_configs \
    get_validate on_load name group directories files executables dependencies startup validate shutdown \
    validation_mode validation_timer default_configs modes shadow_directories";
/// A syntax tree can be as deep as its source is long, and is dropped by recursion.
const STACK_BYTES: usize = 512 << 20;
/// CORE waits for ever, which would hang a start.
const BLOCKING_TIMEOUT: Time = Time::from_secs(120);

/// One service from a Python file.
#[derive(Debug)]
pub struct Imported {
    /// What it is.
    pub manifest: Manifest,
    pub(crate) entries: Entries,
}

/// Each service class in the Python file at `path`, or why it cannot be imported.
pub fn read(path: &Path) -> Result<Vec<Result<Imported, String>>, String> {
    let mut bytes = Vec::new();
    fs::File::open(path)
        .and_then(|file| file.take(MAX_SOURCE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| error.to_string())?;
    if bytes.len() as u64 > MAX_SOURCE_BYTES {
        return Err("it is larger than 1 MiB".into());
    }
    let source = formats::decode_text(&bytes)?;
    let beside = path.with_file_name("templates");
    let work = move || classes(&source, &beside);
    let thread = std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(work)
        .map_err(|error| error.to_string())?;
    thread.join().unwrap_or_else(|_| Err("it could not be parsed".into()))
}

fn classes(source: &str, templates: &Path) -> Result<Vec<Result<Imported, String>>, String> {
    let explain = |Unknown(offset, what)| {
        let line = source[..source.floor_char_boundary(offset)].matches('\n').count();
        format!(
            "line {}: {what}: {:.200}",
            line + 1,
            source.lines().nth(line).unwrap_or_default().trim()
        )
    };
    let parsed = ruff_python_parser::parse_module(source).map_err(|error| {
        explain(Unknown(error.location.start().into(), error.error.to_string()))
    })?;
    let mut module = Scope::default();
    let mut classes = Vec::<Class>::new();
    for statement in &parsed.syntax().body {
        match statement {
            Stmt::ClassDef(definition) => {
                classes.extend(Class::new(definition, &module, &classes).map_err(explain)?)
            }
            Stmt::FunctionDef(_) => {}
            _ if module.assign(statement).is_some() => {}
            _ => {
                for name in module.skip(statement) {
                    let Some((owner, attribute)) = name.split_once('.') else { continue };
                    for class in
                        classes.iter_mut().filter(|class| class.definition.name.as_str() == owner)
                    {
                        class.scope.names.insert(
                            format!("self.{attribute}"),
                            Err(Unknown::statement(statement)),
                        );
                    }
                }
            }
        }
        module.spend(0, statement).map_err(explain)?;
        if classes.len() > MAX_CLASSES {
            return Err(format!("it has more than {MAX_CLASSES} services"));
        }
    }
    let named = classes.iter().filter(|class| !matches!(class.get("name"), Ok(Value::Null)));
    Ok(named.map(|class| class.import(templates).map_err(explain)).collect())
}

struct Class<'a> {
    definition: &'a StmtClassDef,
    /// The module's names, and the class's own as `self.NAME`.
    scope: Scope,
    methods: Vec<&'a StmtFunctionDef>,
    /// The first thing in it, or in its parent, that is more than a declaration.
    obstacle: Option<Unknown>,
}

impl<'a> Class<'a> {
    /// `None` unless it derives from one of CORE's service classes, or from one of `earlier`.
    fn new(
        definition: &'a StmtClassDef,
        module: &Scope,
        earlier: &[Self],
    ) -> Result<Option<Self>, Unknown> {
        let bases = definition.bases().iter().filter_map(|base| {
            base.as_name_expr()
                .map(|name| name.id.as_str())
                .or_else(|| Some(base.as_attribute_expr()?.attr.as_str()))
        });
        let bases: Vec<&str> = bases.collect();
        let parent = earlier.iter().find(|class| bases.contains(&class.definition.name.as_str()));
        if parent.is_none() && !bases.iter().any(|base| CORE_CLASSES.contains(base)) {
            return Ok(None);
        }
        let mut scope = module.fork(definition)?;
        let mut body = module.fork(definition)?;
        let mut methods = Vec::new();
        let mut obstacle = None;
        if let Some(parent) = parent {
            let inherited = parent.scope.fork(definition)?.names.into_iter();
            scope.names.extend(inherited.filter(|(name, _)| name.starts_with("self.")));
            methods = parent.methods.clone();
            obstacle = parent.obstacle.clone();
        }
        let is_known = |base: &str| {
            CORE_CLASSES.contains(&base)
                || base == "ABC"
                || parent.is_some_and(|parent| parent.definition.name.as_str() == base)
        };
        if let Some(base) = bases.iter().find(|base| !is_known(base)) {
            obstacle.get_or_insert(Unknown::at(
                &definition.name,
                format!("what `{base}` adds is not known"),
            ));
        }
        for statement in &definition.body {
            if let Stmt::FunctionDef(method) = statement {
                methods.push(method);
                if MUST_RUN.split(' ').any(|name| name == method.name.as_str()) {
                    obstacle.get_or_insert(Unknown::at(
                        &method.name,
                        format!("`{}` would have to be run", method.name),
                    ));
                }
            } else if let Some(name) = body.assign(statement) {
                scope.names.insert(format!("self.{name}"), body.names[&name].clone());
            } else if !does_nothing(statement) {
                obstacle.get_or_insert(Unknown::statement(statement));
            }
        }
        Ok(Some(Self { definition, scope, methods, obstacle }))
    }

    fn get(&self, name: &str) -> Result<Value, Unknown> {
        self.scope.get(&format!("self.{name}")).unwrap_or(Ok(Value::Null))
    }

    fn list(&self, name: &str) -> Result<Vec<Value>, Unknown> {
        match self.get(name)? {
            Value::Null => Ok(Vec::new()),
            Value::Array(items) => Ok(items),
            _ => Err(Unknown::at(self.definition, format!("`{name}` is not a list"))),
        }
    }

    fn texts(&self, name: &str) -> Result<Vec<String>, Unknown> {
        Ok(self.list(name)?.iter().map(to_text).collect())
    }

    /// What the method `name` returns when its last parameter is `argument`.
    fn call(&self, name: &str, argument: Option<&str>) -> Result<Option<Value>, Unknown> {
        let Some(method) = self.methods.iter().rfind(|method| method.name.as_str() == name) else {
            return Ok(None);
        };
        let mut scope = self.scope.fork(&method.name)?;
        if let (Some(parameter), Some(argument)) = (method.parameters.args.last(), argument) {
            scope.names.insert(parameter.name().to_string(), Ok(Rc::new(argument.into())));
        }
        scope.call(&method.body)
    }

    fn import(&self, beside: &Path) -> Result<Imported, Unknown> {
        if let Some(obstacle) = &self.obstacle {
            return Err(obstacle.clone());
        }
        let refuse = |why: String| Unknown::at(self.definition, why);
        let mut imported = Imported { manifest: self.manifest()?, entries: Entries::new() };
        imported.manifest.verify().map_err(refuse)?;
        let on_disk = if beside.is_dir() {
            folder::read(beside).map_err(|error| refuse(error.to_string()))?
        } else {
            Entries::new()
        };
        for file in imported.manifest.files.clone() {
            let name = Path::new(file.trim_start_matches('/'));
            let text = match folder::text(&on_disk, name).transpose().map_err(refuse)? {
                Some(text) => text,
                None => match self.call("get_text_template", Some(&file))? {
                    Some(Value::String(text)) => mako::dedent(&text) + "\n",
                    _ => return Err(refuse(format!("there is no template for {file}"))),
                },
            };
            if name.components().any(|step| step == std::path::Component::ParentDir) {
                return Err(refuse(format!("{file} leads out of the node's folder")));
            }
            self.scope.spend(text.len(), self.definition)?;
            templates::verify(&file, &text, Syntax::Mako).map_err(refuse)?;
            imported
                .entries
                .insert(Path::new("templates").join(name), Entry::File(text.into(), 0o644));
        }
        Ok(imported)
    }

    fn manifest(&self) -> Result<Manifest, Unknown> {
        let validation = match self.get("validation_mode")?.as_str() {
            Some("NON_BLOCKING") => Validation::NonBlocking,
            Some("TIMER") => Validation::Timer,
            _ => Validation::Blocking,
        };
        let timer =
            Time::from_nanos((self.get("validation_timer")?.as_f64().unwrap_or(5.0) * 1e9) as u64);
        let pairs = |value: Value| value.as_object().cloned().unwrap_or_default().into_iter();
        let mode = |(name, values)| {
            (name, pairs(values).map(|(key, value)| (key, Setting(to_text(&value)))).collect())
        };
        Ok(as_core_means(Manifest {
            name: to_text(&self.get("name")?),
            group: self.get("group")?.as_str().unwrap_or_default().into(),
            executables: self
                .texts("executables")?
                .into_iter()
                .map(|program| (program, String::new()))
                .collect(),
            dependencies: self.texts("dependencies")?,
            directories: [self.texts("directories")?, self.texts("dirs")?].concat(),
            shadow: self.list("shadow_directories")?.iter().map(shadow).collect(),
            files: self.texts("files")?,
            startup: self.texts("startup")?,
            validate: self.texts("validate")?,
            shutdown: self.texts("shutdown")?,
            validation,
            timeout: Some(timer),
            settings: self.list("default_configs")?.iter().map(setting).collect(),
            modes: pairs(self.get("modes")?).map(mode).collect(),
            variables: pairs(self.call("data", None)?.unwrap_or_default())
                .map(|(name, value)| (name, to_expression(&value)))
                .collect(),
            ..Manifest::default()
        }))
    }
}

/// Makes `given`, whose keys are a CORE service's attributes, behave as that service does.
pub(crate) fn as_core_means(mut given: Manifest) -> Manifest {
    // Commands are minijinja in a manifest, and plain text in CORE.
    for command in given.startup.iter_mut().chain(&mut given.validate).chain(&mut given.shutdown) {
        if ["{{", "{%", "{#"].iter().any(|opening| command.contains(opening)) {
            *command = format!("{{% raw %}}{command}{{% endraw %}}");
        }
    }
    if given.validation == Validation::Blocking {
        given.timeout = Some(BLOCKING_TIMEOUT);
    }
    Manifest { version: VERSION, syntax: Syntax::Mako, ..given }
}

fn shadow(call: &Value) -> Shadow {
    Shadow {
        path: to_text(&call["path"]),
        source: call["src"].as_str().map(String::from),
        templates: call["templates"] == true,
        per_node: call["has_node_paths"] == true,
    }
}

fn setting(call: &Value) -> (String, SettingSpec) {
    let text = |key: &str| {
        Some(&call[key]).filter(|value| !value.is_null()).map(to_text).unwrap_or_default()
    };
    let options: Vec<Setting> = call["options"]
        .as_array()
        .into_iter()
        .flatten()
        .map(|option| Setting(to_text(option)))
        .collect();
    let kind = match (text(CALLED) + &text("type")).to_uppercase() {
        name if name.contains("BOOL") => SettingType::Bool,
        _ if !options.is_empty() => SettingType::Choice,
        name if name.contains("INT") => SettingType::Int,
        name if name.contains("FLOAT") => SettingType::Float,
        _ => SettingType::String,
    };
    let options = if kind == SettingType::Choice { options } else { Vec::new() };
    (
        text("id"),
        SettingSpec { kind, default: Setting(text("default")), help: text("label"), options },
    )
}

impl Imported {
    /// Writes the service as a new folder in `parent`, and gives its path.
    pub fn save(&self, parent: &Path) -> std::io::Result<std::path::PathBuf> {
        let name: String = self
            .manifest
            .name
            .chars()
            .map(|c| if c.is_alphanumeric() || "-_".contains(c) { c } else { '_' })
            .collect();
        let folder = parent.join(name);
        let manifest = serde_saphyr::to_string(&self.manifest).map_err(std::io::Error::other)?;
        fs::create_dir_all(parent)?;
        fs::create_dir(&folder)?;
        let write = |(name, entry): (&std::path::PathBuf, &Entry)| match entry {
            Entry::File(bytes, _) => name
                .parent()
                .map_or(Ok(()), |inner| fs::create_dir_all(folder.join(inner)))
                .and_then(|()| fs::write(folder.join(name), bytes)),
            _ => Ok(()),
        };
        let written = self
            .entries
            .iter()
            .try_for_each(write)
            .and_then(|()| fs::write(folder.join(MANIFEST), manifest));
        written.inspect_err(|_| drop(fs::remove_dir_all(&folder))).map(|()| folder)
    }
}
