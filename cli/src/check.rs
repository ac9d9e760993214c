//! `check` and `schema`, and loading a file for the commands that start one.

use std::{
    path::{Path, PathBuf},
    process::ExitCode,
    sync::Arc,
};

use anyhow::Result;
use api::NewSession;
use formats::{Choices, Diagnostics, Document, FileCache, Search, Source};
use scenario::{Network, NodeType, Problem};
use serde_json::json;
use services::{Catalog, Missing, ServicePlan, TemplateContext};

use crate::{
    BAD_INPUT, Usage,
    arguments::{Format, LabOptions, Parameters, Start, Target, by_name},
    client::Refused,
    output::{self, count, note, say},
};

/// Reads a file, or a lab's folder.
pub(crate) fn open(file: &Path, lab: LabOptions, parameters: &Parameters) -> Result<Document> {
    let choices = Choices { values: by_name(&parameters.set)?, seed: parameters.seed };
    let document = Document::open_with(file, lab.programs(), &choices)?;
    if lab.host_programs && document.source != Source::Lab {
        let why = "--host-programs is for the labs of Kathará, Netkit and containerlab";
        return Err(Usage(format!("{why}, and {} is not one", file.display())).into());
    }
    Ok(document)
}

/// Reads the file, and refuses a bad one before anything else is touched.
pub(crate) fn load(start: &Start) -> Result<(Document, NewSession)> {
    let mut document = open(&start.file, start.lab, &start.parameters)?;
    document.require_programs();
    if start.skip_missing {
        document.skip_missing();
    }
    document.resolve()?;
    let file = std::path::absolute(document.file())?.to_string_lossy().into_owned();
    let mut scenario = document.scenario.clone();
    for node in scenario.nodes.values_mut() {
        node.force |= start.force && node.kind == NodeType::Rj45;
    }
    let request = NewSession {
        scenario,
        file: Some(file.into()),
        owner: Some(kernel::access::invoking_user()),
        skip_missing: start.skip_missing,
        ..NewSession::default()
    };
    Ok((document, request))
}

/// Puts the daemon's findings about a scenario at their lines in its file.
pub(crate) fn placed(error: anyhow::Error, document: &Document) -> anyhow::Error {
    match error.downcast_ref::<Refused>() {
        Some(refused) if !refused.failure.problems.is_empty() => {
            document.explain(refused.failure.problems.clone()).into()
        }
        _ => error,
    }
}

pub(crate) fn warn(document: &Document, warnings: Vec<Problem>) {
    print(&document.explain(warnings));
}

pub(crate) fn print(findings: &Diagnostics) {
    for finding in findings.0.iter() {
        note!("{}", finding.to_string().trim_end());
    }
}

/// The services that a daemon with this machine's core.conf would have, and those in `own_dirs`.
pub(crate) fn catalog(own_dirs: &[PathBuf]) -> Result<Catalog> {
    let config = host::Config::load(None)?;
    Ok(Catalog::load(config.service_dirs.iter().chain(own_dirs), &config.program_dirs))
}

/// Works out a file's services as a daemon with this machine's core.conf would.
pub(crate) fn service_plan(
    document: &Document,
    policy: Missing,
) -> Result<(Arc<ServicePlan>, Vec<Problem>)> {
    let network = document.resolve()?;
    let catalog = catalog(&document.scenario.service_dirs)?;
    Ok(ServicePlan::new(network.into(), catalog, TemplateContext::default(), policy))
}

pub(crate) fn check(
    target: &Target,
    file: &Path,
    lab: LabOptions,
    parameters: &Parameters,
    hosts: Option<u16>,
    format: Format,
) -> Result<ExitCode> {
    target.no_daemon("check")?;
    let mut split = None;
    let examined = open(file, lab, parameters).and_then(|mut document| {
        document.require_programs();
        let (service_plan, problems) = service_plan(&document, Missing::Refuse)?;
        let mut network = Network::clone(service_plan.network());
        let of_radios = FileCache::default().load_radios(&mut network, &Search::default(), false);
        let network = &network;
        let unrunnable: Vec<Problem> =
            network.scenario().unrunnable().map(|(_, problem)| problem).collect();
        let (_, of_files) = FileCache::default().load(network, &Search::default(), false);
        split = hosts.map(|hosts| crate::cluster::Split::of(network, hosts.into())).transpose()?;
        let is_alone =
            hosts.is_none() && host::Config::load(None)?.membership.credentials.is_none();
        let unserved = network.scenario().unserved().filter(|_| is_alone).collect();
        let (_, of_compose) = formats::ComposeFiles::default().fill_in(network);
        let mut lacking =
            [problems, of_radios, of_files, of_compose, unrunnable, unserved].concat();
        if document.source == Source::Core {
            // Its author's CORE had all of this, so the file is not at fault.
            lacking = lacking.into_iter().map(Problem::into_warning).collect();
        }
        lacking.extend(network.host_clashes(is_alone));
        anyhow::Ok((
            document.explain([network.warnings(), &lacking, &network.unreachable()].concat()),
            Some((network.nodes().len(), network.links().len())),
        ))
    });
    let (findings, counts) = examined
        .or_else(|error| error.downcast::<Diagnostics>().map(|findings| (findings, None)))?;
    let ok = !findings.has_errors();
    if format.json {
        let (nodes, links) = counts.unzip();
        let errors = findings.0.iter().filter(|finding| finding.problem.is_error()).count();
        let warnings = findings.0.len() - errors;
        let mut report = json!({
            "ok": ok, "nodes": nodes, "links": links, "errors": errors, "warnings": warnings, "findings": findings,
        });
        if let Some(split) = split {
            report["split"] = json!(split);
        }
        output::json(&report)?;
    } else {
        print(&findings);
        if let Some((nodes, links)) = counts.filter(|_| ok) {
            say!("{}: ok, {}, {}", file.display(), count(nodes, "node"), count(links, "link"));
            if let Some(split) = &split {
                split.print();
            }
        }
    }
    Ok(if ok { ExitCode::SUCCESS } else { BAD_INPUT.into() })
}

pub(crate) fn schema(target: &Target, admits_parameters: bool) -> Result<ExitCode> {
    target.no_daemon("schema")?;
    say!("{}", scenario::json_schema(admits_parameters).trim_end());
    Ok(ExitCode::SUCCESS)
}
