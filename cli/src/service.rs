//! `service`.

use std::{path::Path, process::ExitCode};

use anyhow::{Context, Result};
use api::{ServiceInfo, ServiceView};
use formats::Document;
use scenario::did_you_mean;

use crate::{
    Usage,
    arguments::{Offline, Running, ServiceCommand, Target},
    check,
    output::{self, note, row, say, spaced},
};

pub(crate) fn service(target: &Target, command: ServiceCommand) -> Result<ExitCode> {
    let control = |Running { node, service }: Running, action: &str, done: &str| {
        target.session()?.at("nodes").at(&node).at("services").at(&service).at(action).command()?;
        say!("{service} on {node} {done}");
        anyhow::Ok(())
    };
    match command {
        ServiceCommand::List { node: None, offline } => {
            list(&catalog(target, &offline)?, offline.json)?
        }
        ServiceCommand::List { node: Some(node), offline } => {
            list_node(&of_node(target, &node, &offline)?, offline.json)?
        }
        ServiceCommand::Show { service, offline } => {
            let info = pick(catalog(target, &offline)?, &service, |info| &info.manifest.name)?;
            if offline.json { output::json(&info)? } else { show(&info) }
        }
        ServiceCommand::Render { node, service, offline } => {
            let all = of_node(target, &node, &offline)?;
            let chosen = service.map_or(Ok(all.clone()), |name| {
                pick(all, &name, |view| &view.name).map(|view| vec![view])
            })?;
            if offline.json { output::json(&chosen)? } else { chosen.iter().for_each(render) }
        }
        ServiceCommand::Start(running) => control(running, "start", "has started")?,
        ServiceCommand::Stop(running) => control(running, "stop", "has stopped")?,
        ServiceCommand::Restart(running) => control(running, "restart", "has restarted")?,
        ServiceCommand::Validate(running) => control(running, "validate", "is valid")?,
        ServiceCommand::Import { file, output } => target
            .no_daemon("service import")
            .map_err(Into::into)
            .and_then(|()| import(&file, &output))?,
    }
    Ok(ExitCode::SUCCESS)
}

fn pick<T>(mut all: Vec<T>, name: &str, name_of: impl Fn(&T) -> &String) -> Result<T, Usage> {
    match all.iter().position(|item| name_of(item) == name) {
        Some(position) => Ok(all.swap_remove(position)),
        None => Err(Usage(format!(
            "there is no service `{name}`; {}",
            did_you_mean(name, all.iter().map(|item| name_of(item).as_str()))
        ))),
    }
}

/// A session's services if one is named, else the daemon's, else what this machine's files say.
fn catalog(target: &Target, offline: &Offline) -> Result<Vec<ServiceInfo>> {
    let is_named = target.session.is_some()
        || std::env::var("SESSION").is_ok_and(|id| id.parse::<u32>().is_ok());
    match &offline.file {
        None if is_named => return target.session()?.at("services").get(),
        None if target.socket.is_some() => return target.daemon()?.at("services").get(),
        None => {
            if let Ok(all) = target.daemon().and_then(|daemon| daemon.at("services").get()) {
                return Ok(all);
            }
        }
        Some(_) => target.no_daemon("--file")?,
    }
    let own = offline.file.as_deref().map(Document::open).transpose()?;
    let catalog = check::catalog(&own.map(|own| own.scenario.service_dirs).unwrap_or_default())?;
    for why in catalog.broken.iter() {
        note!("warning: {why}");
    }
    Ok(ServiceInfo::all(&catalog))
}

fn of_node(target: &Target, node: &str, offline: &Offline) -> Result<Vec<ServiceView>> {
    let Some(file) = &offline.file else {
        return target.session()?.at("nodes").at(node).at("services").get();
    };
    target.no_daemon("--file")?;
    let mut document = Document::open(file)?;
    document.skip_missing();
    let (service_plan, problems) = check::service_plan(&document, services::Missing::Pretend)?;
    let findings = document.explain(problems);
    if findings.has_errors() {
        return Err(findings.into());
    }
    check::print(&findings);
    let names =
        || service_plan.network().nodes().iter().map(|resolved_node| resolved_node.name.as_str());
    let index = service_plan.network().node_index(node).ok_or_else(|| {
        Usage(format!("there is no node `{node}`; {}", did_you_mean(node, names())))
    })?;
    Ok(service_plan
        .render(index)?
        .into_iter()
        .map(|rendered| ServiceView::of(rendered, false))
        .collect())
}

fn list(all: &[ServiceInfo], json: bool) -> Result<()> {
    if json {
        return output::json(&all);
    }
    let lacking = |info: &ServiceInfo| {
        if info.missing.is_empty() {
            String::new()
        } else {
            format!(" Needs {}", info.missing.join(", "))
        }
    };
    let mut rows: Vec<_> = all
        .iter()
        .map(|info| {
            row![
                info.manifest.group,
                info.manifest.name,
                info.manifest.description.clone() + &lacking(info)
            ]
        })
        .collect();
    rows.sort();
    rows.insert(0, row!["GROUP", "SERVICE", "DESCRIPTION"]);
    output::table(&rows);
    Ok(())
}

fn list_node(all: &[ServiceView], json: bool) -> Result<()> {
    if json {
        return output::json(&all);
    }
    let line = |view: &ServiceView| {
        row![
            view.name,
            if view.started { "started" } else { "stopped" },
            spaced(view.files.iter().map(|file| &file.path))
        ]
    };
    output::table(
        &[row!["SERVICE", "STATE", "FILES"]]
            .into_iter()
            .chain(all.iter().map(line))
            .collect::<Vec<_>>(),
    );
    Ok(())
}

fn show(ServiceInfo { manifest, origin, missing }: &ServiceInfo) {
    say!("{}: {}\n", manifest.name, manifest.description);
    let facts = [
        ("From", origin.as_ref().map_or("built in".into(), |path| path.display().to_string())),
        ("Depends on", manifest.dependencies.join(", ")),
        ("Programs", spaced(manifest.executables.keys())),
        ("Missing here", missing.join(", ")),
        (
            "Directories",
            spaced(
                manifest
                    .directories
                    .iter()
                    .chain(manifest.shadow.iter().map(|shadow| &shadow.path)),
            ),
        ),
        ("Files", spaced(&manifest.files)),
        ("Adds to", spaced(manifest.fragments.iter().map(|fragment| &fragment.into))),
        ("Validation", manifest.validation.to_string()),
        ("Modes", spaced(manifest.modes.keys())),
    ];
    for (label, fact) in facts.iter().filter(|(_, fact)| !fact.is_empty()) {
        say!("{label:13} {fact}");
    }
    if !manifest.settings.is_empty() {
        let kind = |spec: &services::SettingSpec| {
            if spec.options.is_empty() {
                serde_json::json!(spec.kind).as_str().unwrap_or_default().to_owned()
            } else {
                spaced(&spec.options).replace(' ', "|")
            }
        };
        let rows = manifest
            .settings
            .iter()
            .map(|(name, spec)| row![name, kind(spec), spec.default, spec.help]);
        say!("");
        output::table(
            &[row!["SETTING", "TYPE", "DEFAULT", "MEANING"]]
                .into_iter()
                .chain(rows)
                .collect::<Vec<_>>(),
        );
    }
}

fn render(view: &ServiceView) {
    let heading =
        |what: &str| say!("{}", console::style(format!("==> {}: {what} <==", view.name)).bold());
    for file in &view.files {
        heading(&file.path);
        say!("{}\n", file.text.trim_end_matches('\n'));
    }
    let lists = [
        ("directories", &view.directories),
        ("startup", &view.startup),
        ("validate", &view.validate),
        ("shutdown", &view.shutdown),
    ];
    for (label, lines) in lists.into_iter().filter(|(_, lines)| !lines.is_empty()) {
        heading(label);
        say!("{}\n", lines.join("\n"));
    }
}

/// Imports all of the file's services, or none.
fn import(file: &Path, parent: &Path) -> Result<()> {
    let refuse = |why: String| Usage(format!("{}: {why}", file.display()));
    let all = services::import::read(file)
        .and_then(|all| all.into_iter().collect::<Result<Vec<_>, _>>())
        .map_err(refuse)?;
    if all.is_empty() {
        return Err(refuse(
            "it has no class that derives from CoreService and has a `name`".into(),
        )
        .into());
    }
    let mut made = Vec::new();
    for service in &all {
        let saved = service
            .save(parent)
            .inspect_err(|_| made.iter().for_each(|folder| drop(std::fs::remove_dir_all(folder))));
        made.push(saved.with_context(|| {
            format!("cannot make a folder for {} in {}", service.manifest.name, parent.display())
        })?);
    }
    for folder in made.iter() {
        say!("{}", folder.display());
    }
    Ok(())
}
