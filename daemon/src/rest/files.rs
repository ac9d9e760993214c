//! Routes for scenarios as files. None of them runs anything.

use std::sync::Arc;

use api::{Example, Failure, Imported, LabFiles, SaveRequest, SavedScenario};
use axum::{Json, body::Bytes, http::header::CONTENT_TYPE, response::IntoResponse};
use formats::{Choices, Diagnostic, Diagnostics, Document, Output, Programs};
use include_dir::{Dir, include_dir};
use runtime::{Error, Session};
use scenario::{Position, Problem, Scenario, arrange};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::{router::OpenApiRouter, routes};

use super::{
    extract::{Body, InQuery, Named, SessionPath},
    reply::{Reply, blocking},
};
use crate::Daemon;

static EXAMPLES: Dir = include_dir!("$CARGO_MANIFEST_DIR/../examples");

pub(super) fn routes() -> OpenApiRouter<Arc<Daemon>> {
    OpenApiRouter::new()
        .routes(routes!(import))
        .routes(routes!(import_lab))
        .routes(routes!(export))
        .routes(routes!(save))
        .routes(routes!(list_examples))
        .routes(routes!(lay_out))
}

fn with_lines(findings: Diagnostics) -> Vec<Problem> {
    let problem = |Diagnostic { problem, line, .. }| match line {
        Some(line) => Problem { message: format!("line {line}: {}", problem.message), ..problem },
        None => problem,
    };
    findings.0.into_iter().map(problem).collect()
}

/// Read a scenario file of any format
///
/// `?set=NAME=VALUE` gives one of its parameters a value, and may be repeated.
#[utoipa::path(post, path = "/import", request_body(content_type = "application/octet-stream"), params(
    ("set" = Option<Vec<String>>, Query, description = "NAME=VALUE for each parameter to set"),
    ("seed" = Option<u64>, Query, description = "A seed in place of the file's"),
), responses(
    (status = OK, description = "What it says", body = Imported),
    (status = "default", description = "Why not", body = Failure),
))]
async fn import(
    InQuery(query): InQuery<Vec<(String, String)>>,
    bytes: Bytes,
) -> Reply<Json<Imported>> {
    let mut choices = Choices::default();
    for (key, value) in query {
        match (key.as_str(), value.split_once('='), value.parse()) {
            ("set", Some((name, value)), _) => {
                drop(choices.values.insert(name.into(), value.into()))
            }
            ("seed", _, Ok(seed)) => choices.seed = Some(seed),
            _ => {
                let why = format!("`{key}={value}` is neither `set=NAME=VALUE` nor `seed=NUMBER`");
                return Err(Error::InvalidArgument(why).into());
            }
        }
    }
    imported(move || Document::parse_with("", &bytes, &choices)).await
}

/// Read a lab of Kathará, Netkit or containerlab
#[utoipa::path(post, path = "/import/lab", request_body = LabFiles, responses(
    (status = OK, description = "A scenario that carries the lab's files, without the parts that cannot run", body = Imported),
    (status = "default", description = "Why not", body = Failure),
))]
async fn import_lab(Body(lab): Body<LabFiles>) -> Reply<Json<Imported>> {
    let programs = if lab.host_programs { Programs::OfHost } else { Programs::OfImages };
    imported(move || {
        let mut document = Document::parse_lab(&lab.main, &lab.files, programs)?;
        document.require_programs();
        // Nothing starts yet, and a GUI has no --skip-missing to try again with.
        document.tolerate_missing();
        Ok(document)
    })
    .await
}

async fn imported(
    parse: impl FnOnce() -> Result<Document, Diagnostics> + Send + 'static,
) -> Reply<Json<Imported>> {
    let read = move || {
        let document = parse()?;
        document.resolve()?;
        let warnings = with_lines(document.explain([]));
        Ok(Imported {
            warnings,
            scenario: document.scenario,
            parameters: document.parameters.into_iter().collect(),
        })
    };
    blocking(move || {
        read().map(Json).map_err(|findings| Error::InvalidScenario(with_lines(findings)))
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Format {
    /// yaml, json, xml, dot or svg. Default yaml.
    format: Option<String>,
}

/// Write a session's scenario as a file
#[utoipa::path(get, path = "/sessions/{session}/export", params(SessionPath, Format), responses(
    (status = OK, description = "The file", content_type = "text/plain"),
    (status = "default", description = "Why not", body = Failure),
))]
async fn export(
    Named(session): Named,
    InQuery(Format { format }): InQuery<Format>,
) -> Reply<impl IntoResponse> {
    let text = blocking(move || write(&session, session.scenario(), format_named(format)?));
    Ok(([(CONTENT_TYPE, "text/plain; charset=utf-8")], text.await?))
}

fn format_named(word: Option<String>) -> runtime::Result<Output> {
    let format = word.map_or(Ok(Output::Yaml), |word| word.parse());
    format.map_err(|why| Error::InvalidArgument(why.to_string()))
}

fn write(session: &Session, scenario: Scenario, format: Output) -> runtime::Result<String> {
    let written = session.snapshot().network().succeed(scenario).map_err(Error::InvalidScenario)?;
    format.write(&written).map_err(|why| Error::InvalidArgument(why.to_string()))
}

/// Write a session's scenario as a file, with what has been typed into its nodes
#[utoipa::path(post, path = "/sessions/{session}/save", params(SessionPath), request_body = SaveRequest, responses(
    (status = OK, description = "The file", body = SavedScenario),
    (status = "default", description = "Why not", body = Failure),
))]
async fn save(
    Named(session): Named,
    Body(request): Body<SaveRequest>,
) -> Reply<Json<SavedScenario>> {
    blocking(move || {
        let format = format_named(request.format)?;
        if matches!(format, Output::Dot | Output::Svg) {
            return Err(Error::InvalidArgument(
                "a drawing cannot hold the work; use yaml, json or xml".into(),
            ));
        }
        let (scenario, warnings) = session.save_work(request.keep)?;
        Ok(Json(SavedScenario { text: write(&session, scenario, format)?, warnings }))
    })
    .await
}

/// List the scenarios that come with Ferrocore
#[utoipa::path(get, path = "/examples", responses((status = OK, description = "The examples", body = [Example])))]
async fn list_examples() -> Json<Vec<Example>> {
    let example = |file: &include_dir::File| {
        let text =
            file.contents_utf8().filter(|_| file.path().extension() == Some("yaml".as_ref()))?;
        let mut scenario = Document::parse("", text.as_bytes()).ok()?.scenario;
        let traces = scenario.timeline.iter().filter_map(|entry| entry.trace.as_ref());
        for path in scenario.mobility.iter().filter_map(|own| own.script.as_ref()).chain(traces) {
            scenario
                .files
                .insert(path.to_str()?.into(), EXAMPLES.get_file(path)?.contents_utf8()?.into());
        }
        scenario.name.get_or_insert(file.path().file_stem()?.to_str()?.into());
        let comment: Vec<&str> = text.lines().map_while(|line| line.strip_prefix("# ")).collect();
        Some(Example {
            description: comment.join(" ").split_inclusive(". ").next()?.trim().into(),
            scenario,
        })
    };
    let labs = EXAMPLES.get_dir("course").into_iter().flat_map(Dir::files);
    Json(EXAMPLES.files().chain(labs).filter_map(example).collect())
}

/// Find places for a scenario's nodes
#[utoipa::path(post, path = "/layout", request_body = Scenario, responses(
    (status = OK, description = "Each node's position, in order. Those that have one keep its x and y", body = [Position]),
    (status = "default", description = "Why not", body = Failure),
))]
async fn lay_out(Body(scenario): Body<Scenario>) -> Reply<Json<Vec<Position>>> {
    blocking(move || {
        Ok(Json(
            arrange::points(&scenario).into_iter().map(|[x, y]| Position([x, y, 0.0])).collect(),
        ))
    })
    .await
}
