//! Turning a node's services into its files and commands.

use std::{
    path::{Component, Path, PathBuf},
    sync::Arc,
};

use indexmap::IndexMap;
use minijinja::{Value, context};
use scenario::{Overrides, Setting, Time, Validation};

use crate::{
    Entry, Error, Service, ServicePlan, apparmor, catalog, escape, folder, mako,
    manifest::{Shadow, Syntax},
    templates, view,
};

const USUAL_TIMEOUT: Time = Time::from_secs(30);

/// A service as one node runs it.
#[derive(Debug, Clone, Default)]
pub struct Rendered {
    /// The service's name.
    pub name: String,
    /// The folders that the node has to itself.
    pub directories: Vec<PathBuf>,
    /// What goes into the node, in the order to write it.
    pub files: Vec<RenderedFile>,
    /// The files that it adds fragments to.
    pub adds_to: Vec<PathBuf>,
    /// The shell commands that start it.
    pub startup: Vec<String>,
    /// Those that succeed while it works.
    pub validate: Vec<String>,
    /// Those that stop it.
    pub shutdown: Vec<String>,
    /// How it is known to have started.
    pub validation: Validation,
    /// How long each command, or validation, may take.
    pub timeout: Time,
}

/// One of a service's files.
#[derive(Debug, Clone)]
pub struct RenderedFile {
    /// Absolute, or in the node's folder.
    pub path: PathBuf,
    /// What it holds.
    pub entry: Entry,
    /// It is only a copy, from a shadowed folder.
    pub is_shadow: bool,
}

/// One service on one node, ready to render.
struct Job<'a> {
    service: &'a Arc<Service>,
    overrides: &'a Overrides,
    node: &'a str,
    context: Value,
    /// The same, with settings as text, as CORE has them.
    mako_context: Value,
}

impl ServicePlan {
    /// The services of the node at `index` in the network, in the order in which they start.
    pub fn render(self: &Arc<Self>, index: usize) -> Result<Vec<Rendered>, Error> {
        let node = &self.network.nodes()[index];
        let none = Overrides::default();
        let failed = |service: &Service| {
            let name = service.name().to_owned();
            move |cause| Error::new(&node.name, &name, cause)
        };
        let mut jobs = Vec::new();
        let mut fragments: IndexMap<&str, Vec<(i32, String)>> = IndexMap::new();
        for service in self.services_of_node(index) {
            let job = self
                .job(index, service, node.configure.get(service.name()).unwrap_or(&none))
                .map_err(failed(service))?;
            for fragment in &service.manifest.fragments {
                let text = service.template(&fragment.template).and_then(|source| {
                    job.expand(&fragment.template, &source, service.manifest.syntax, "")
                });
                fragments
                    .entry(&fragment.into)
                    .or_default()
                    .push((fragment.order, text.map_err(failed(service))?));
            }
            jobs.push(job);
        }
        let joined = |file: &str| {
            let mut pieces = fragments.get(file).cloned().unwrap_or_default();
            pieces.sort_by_key(|(order, _)| *order);
            pieces.into_iter().map(|(_, text)| text).collect::<String>()
        };
        let is_owned =
            |file: &str| jobs.iter().any(|job| job.file_names().any(|name| name == file));
        jobs.iter().map(|job| job.render(&joined, &is_owned).map_err(failed(job.service))).collect()
    }

    fn job<'a>(
        self: &'a Arc<Self>,
        index: usize,
        service: &'a Arc<Service>,
        overrides: &'a Overrides,
    ) -> Result<Job<'a>, String> {
        let resolved_node = &self.network.nodes()[index];
        let settings = self.settings(index, service.name()).unwrap_or_default();
        let as_text = |(key, written): (&String, &Setting)| match settings.get(key) {
            Some(value) if value.kind() == minijinja::value::ValueKind::Bool => {
                (key.clone(), u8::from(value.is_true()).to_string())
            }
            _ => (key.clone(), written.0.clone()),
        };
        let texts = Value::from_pairs(service.manifest.written(overrides).map(as_text));
        let programs =
            self.programs.get(service.name()).into_iter().flatten().map(|(name, path)| {
                (
                    name.clone(),
                    path.as_ref()
                        .filter(|_| !resolved_node.kind.is_container())
                        .map_or(name.clone(), |path| path.display().to_string()),
                )
            });
        let template_context = self.template_context.clone();
        let secret = move |label: &str| {
            template_context.secret(label).map_err(|error| {
                minijinja::Error::new(minijinja::ErrorKind::InvalidOperation, error.to_string())
            })
        };
        let mut context = context! {
            node => view::node(self, index),
            nodes => view::nodes(self),
            config => Value::from_pairs(settings),
            service => service.name(),
            programs => Value::from_pairs(programs),
            unconfined => Value::from_safe_string(apparmor::unconfined().into()),
            keys => self.template_context.dir().join(".ferrocore/keys").display().to_string(),
            secret => Value::from_function(secret),
            // CORE runs scripts with bash, which an image may lack.
            shell => if resolved_node.kind.is_container() || !Path::new("/bin/bash").exists() { "sh" } else { "bash" },
        };
        for (name, expression) in &service.manifest.variables {
            context = context! { ..Value::from_pairs([(name.clone(), templates::evaluate(name, expression, &context)?)]), ..context };
        }
        let mako_context = context! { config => texts, ..context.clone() };
        Ok(Job { service, overrides, node: &resolved_node.name, context, mako_context })
    }
}

impl Job<'_> {
    fn file_names(&self) -> impl Iterator<Item = &String> {
        let Overrides { files, templates, mako, .. } = self.overrides;
        self.service
            .manifest
            .files
            .iter()
            .chain(files.keys())
            .chain(templates.keys())
            .chain(mako.keys())
    }

    /// Renders with the values still marked. `fragments` go where the template names them, else last.
    fn expand(
        &self,
        name: &str,
        source: &str,
        syntax: Syntax,
        fragments: &str,
    ) -> Result<String, String> {
        let context = if syntax == Syntax::Mako { &self.mako_context } else { &self.context };
        let context =
            context! { fragments => Value::from_safe_string(fragments.into()), ..context.clone() };
        let service = self.service.clone();
        let include = move |name: &str| {
            service.template(name).ok().or_else(|| catalog::shared_template(name))
        };
        let text = templates::render(include, name, source, syntax, &context)?;
        Ok(if source.contains("{{ fragments }}") { text } else { text + fragments })
    }

    fn finish(name: &str, marked: &str) -> Result<String, String> {
        escape::finish(marked, escape::is_script(name, marked))
            .map_err(|why| format!("{name}: {why}"))
    }

    /// A file that a scenario gives is whole, and takes no fragments.
    fn file(&self, name: &str, fragments: &str) -> Result<String, String> {
        let own = self.overrides;
        let marked = match (own.files.get(name), own.templates.get(name), own.mako.get(name)) {
            (Some(verbatim), None, None) => return Ok(verbatim.clone()),
            (None, Some(source), None) => self.expand(name, source, Syntax::Jinja, fragments)?,
            (None, None, Some(source)) => {
                self.expand(name, &mako::dedent(source), Syntax::Mako, "")? + "\n"
            }
            (None, None, None) => self.expand(
                name,
                &self.service.template(name)?,
                self.service.manifest.syntax,
                fragments,
            )?,
            _ => return Err(format!("{name} is given more than once")),
        };
        Self::finish(name, &marked)
    }

    fn render(
        &self,
        fragments: &dyn Fn(&str) -> String,
        is_owned: &dyn Fn(&str) -> bool,
    ) -> Result<Rendered, String> {
        let manifest = &self.service.manifest;
        let own = self.overrides;
        let mut files = Vec::new();
        for shadow in &manifest.shadow {
            files.extend(self.shadow(shadow)?);
        }
        let tree = folder::under(&self.service.entries, Path::new("files"))
            .into_iter()
            .filter(|(_, entry)| matches!(entry, Entry::File(..)));
        files.extend(tree.map(|(path, entry)| RenderedFile {
            path: Path::new("/").join(path),
            entry,
            is_shadow: false,
        }));
        let mut texts = IndexMap::new();
        for name in self.file_names() {
            texts.insert(name, self.file(name, &fragments(name))?);
        }
        for name in
            manifest.fragments.iter().map(|fragment| &fragment.into).filter(|name| !is_owned(name))
        {
            texts.insert(name, Self::finish(name, &fragments(name))?);
        }
        for (name, text) in texts {
            let mode = if text.starts_with("#!") { 0o755 } else { 0o644 };
            files.push(RenderedFile {
                path: tidy(name)?,
                entry: Entry::File(text.into(), mode),
                is_shadow: false,
            });
        }
        let directories = manifest
            .directories
            .iter()
            .chain(&own.directories)
            .chain(manifest.shadow.iter().map(|shadow| &shadow.path));
        let absolute = |name: &String| {
            tidy(name).and_then(|path| {
                if path.is_absolute() {
                    Ok(path)
                } else {
                    Err(format!("the directory `{name}` is not absolute"))
                }
            })
        };
        let commands = |own: &Option<Vec<String>>, usual: &[String]| match own {
            Some(verbatim) => Ok(verbatim.clone()),
            None => usual
                .iter()
                .map(|command| {
                    Self::finish(
                        "command.sh",
                        &self.expand("a command", command, Syntax::Jinja, "")?,
                    )
                })
                .filter(|command| !command.as_ref().is_ok_and(|c| c.trim().is_empty()))
                .collect(),
        };
        Ok(Rendered {
            name: manifest.name.clone(),
            directories: directories.map(absolute).collect::<Result<_, _>>()?,
            files,
            adds_to: manifest
                .fragments
                .iter()
                .map(|fragment| tidy(&fragment.into))
                .collect::<Result<_, _>>()?,
            startup: commands(&own.startup, &manifest.startup)?,
            validate: commands(&own.validate, &manifest.validate)?,
            shutdown: commands(&own.shutdown, &manifest.shutdown)?,
            validation: own.validation.unwrap_or(manifest.validation),
            timeout: own.timeout.or(manifest.timeout).unwrap_or(USUAL_TIMEOUT),
        })
    }

    fn shadow(&self, shadow: &Shadow) -> Result<Vec<RenderedFile>, String> {
        let source = Path::new(shadow.source.as_ref().unwrap_or(&shadow.path));
        let entries = &self.service.entries;
        let exists = |path: &PathBuf| {
            if path.is_absolute() {
                path.is_dir()
            } else {
                entries.keys().any(|entry| entry.starts_with(path))
            }
        };
        let choices = if shadow.per_node {
            vec![source.join(self.node), source.join("default")]
        } else {
            vec![source.into()]
        };
        let source = choices.iter().find(|path| exists(path)).ok_or_else(|| {
            format!("the folder {} to shadow does not exist", choices[0].display())
        })?;
        let found = if source.is_absolute() {
            folder::read(source).map_err(|error| error.to_string())?
        } else {
            folder::under(entries, source)
        };
        let copy = |(name, mut entry): (PathBuf, Entry)| {
            let path = tidy(&shadow.path)?.join(name);
            if let (Entry::File(bytes, _), true) = (&mut entry, shadow.templates)
                && let (Ok(source), Some(name)) = (str::from_utf8(bytes), path.to_str())
            {
                *bytes = Self::finish(
                    name,
                    &self.expand(name, source, self.service.manifest.syntax, "")?,
                )?
                .into();
            }
            Ok(RenderedFile { path, entry, is_shadow: true })
        };
        found.into_iter().map(copy).collect()
    }
}

/// A path that names something below where it starts.
fn tidy(name: &str) -> Result<PathBuf, String> {
    let path: PathBuf =
        Path::new(name).components().filter(|step| *step != Component::CurDir).collect();
    if path.file_name().is_none()
        || name.contains('\0')
        || path.components().any(|step| step == Component::ParentDir)
    {
        Err(format!("{name:?} cannot be the path of a service's file or directory"))
    } else {
        Ok(path)
    }
}
