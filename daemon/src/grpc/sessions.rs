//! Calls about whole sessions.

use std::{collections::BTreeSet, path::PathBuf};

use api::{EditOptions, NewSession};
use formats::{Document, write_xml};
use kernel::Context;
use runtime::{
    Error, Result, Session,
    events::{Alert, EventKind},
};
use scenario::{Node, NodeId, Problem, Scenario, core_compat};

use super::{Call, bad, from_proto, pb, to_proto};

/// The source of a StartSession's changes. CORE tells of none of them, and its GUI would draw them twice.
pub(super) const WHOLE_SESSION: &str = "StartSession";
const MODELS: [&str; 5] = ["PC", "host", "router", "prouter", "mdr"];

/// Tells a session's clients of what will not work as they asked.
pub(super) fn warn(session: &Session, warnings: from_proto::Warnings, problems: &[Problem]) {
    let all =
        BTreeSet::from_iter(warnings).into_iter().chain(problems.iter().map(Problem::to_string));
    for message in all {
        session.emit(EventKind::Alert(message.into()));
    }
}

fn describe(session: &Session) -> pb::Session {
    let summary = session.summary();
    let snapshot = session.snapshot();
    let network = snapshot.network();
    let scenario = snapshot.network().scenario();
    let node = |(name, node): (&String, &Node)| {
        to_proto::node(network, session.dir(), (name, node), snapshot.position(node))
    };
    let wired = (0..network.links().len())
        .flat_map(|at| to_proto::links(&network.core_link(at)).collect::<Vec<_>>());
    let contacts = snapshot.contacts().into_iter();
    let hook = |hook: &scenario::Hook| pb::Hook {
        state: hook.state.number().into(),
        file: hook.file_name(),
        data: hook.script.clone(),
    };
    let defaults = |model: &str| pb::ServiceDefaults {
        model: model.into(),
        services: Node::services_of_model(model),
    };
    let server =
        |(name, host): (&String, &String)| pb::Server { name: name.clone(), host: host.clone() };
    pb::Session {
        id: summary.id as i32,
        state: snapshot.state.number().into(),
        dir: summary.dir.display().to_string(),
        file: summary.file.unwrap_or_default().display().to_string(),
        user: summary.owner,
        nodes: scenario.nodes.iter().map(node).collect(),
        links: wired.chain(contacts.map(|contact| to_proto::contact(network, &contact))).collect(),
        default_services: MODELS.map(defaults).into(),
        location: Some(to_proto::location(scenario.origin.unwrap_or_default())),
        hooks: scenario.hooks.iter().map(hook).collect(),
        metadata: scenario.metadata.clone().into_iter().collect(),
        options: to_proto::options(core_compat::session_fields(scenario), "Options"),
        servers: scenario.servers.iter().map(server).collect(),
    }
}

pub(super) fn create(
    call: &Call,
    request: pb::CreateSessionRequest,
) -> Result<pb::CreateSessionResponse> {
    let id = Some(from_proto::natural("session", request.session_id)?).filter(|&id| id != 0);
    let scenario = Scenario { origin: Some(core_compat::default_origin()), ..Scenario::for_core() };
    let session = call.daemon.registry.create_numbered(
        NewSession { scenario, is_draft: true, ..NewSession::default() },
        call.user,
        id,
    )?;
    Ok(pb::CreateSessionResponse { session: Some(describe(&session)) })
}

pub(super) fn get(call: &Call, request: pb::GetSessionRequest) -> Result<pb::GetSessionResponse> {
    Ok(pb::GetSessionResponse { session: Some(describe(&*call.session(request.session_id)?)) })
}

pub(super) fn list(call: &Call, _: pb::GetSessionsRequest) -> Result<pb::GetSessionsResponse> {
    let brief = call.daemon.registry.sessions().into_iter().map(|session| session.summary()).map(
        |summary| pb::SessionSummary {
            id: summary.id as i32,
            state: summary.state.number().into(),
            nodes: summary.node_count as i32,
            file: summary.file.unwrap_or_default().display().to_string(),
            dir: summary.dir.display().to_string(),
        },
    );
    Ok(pb::GetSessionsResponse { sessions: brief.collect() })
}

pub(super) fn check(
    call: &Call,
    request: pb::CheckSessionRequest,
) -> Result<pb::CheckSessionResponse> {
    Ok(pb::CheckSessionResponse { result: call.session(request.session_id).is_ok() })
}

pub(super) fn delete(
    call: &Call,
    request: pb::DeleteSessionRequest,
) -> Result<pb::DeleteSessionResponse> {
    let deleted =
        call.session(request.session_id).ok().map(|session| call.daemon.delete(session.id()));
    Ok(pb::DeleteSessionResponse { result: deleted.transpose()?.is_some() })
}

pub(super) fn start(
    call: &Call,
    request: pb::StartSessionRequest,
) -> Result<pb::StartSessionResponse> {
    let given = request.session.ok_or_else(|| bad("the request has no session"))?;
    let session = call.session(given.id)?;
    let attempt = || {
        let old = session.snapshot();
        let mut warnings = Vec::new();
        let mut scenario = old.scenario();
        let written = old.network().succeed(scenario.clone()).map_err(Error::InvalidScenario)?;
        from_proto::session(&mut scenario, &written, &given, &mut warnings)?;
        // A session that runs is not stopped for the sake of one that makes no sense.
        written.succeed(scenario.clone()).map_err(Error::InvalidScenario)?;
        drop(old);
        session.redefine()?;
        session.with_source(WHOLE_SESSION).apply(scenario, EditOptions::DRAFT)?;
        if !request.definition {
            session.start()?;
            warn(&session, warnings, &session.snapshot().compiled.warnings);
        }
        Ok(())
    };
    let exceptions = match attempt() {
        Ok(()) => Vec::new(),
        Err(Error::InvalidScenario(problems)) => {
            problems.iter().filter(|problem| problem.is_error()).map(Problem::to_string).collect()
        }
        Err(error) => vec![error.to_string()],
    };
    Ok(pb::StartSessionResponse { result: exceptions.is_empty(), exceptions })
}

pub(super) fn stop(
    call: &Call,
    request: pb::StopSessionRequest,
) -> Result<pb::StopSessionResponse> {
    call.session(request.session_id)?.stop().map(|()| pb::StopSessionResponse { result: true })
}

pub(super) fn alert(
    call: &Call,
    request: pb::SessionAlertRequest,
) -> Result<pb::SessionAlertResponse> {
    call.session(request.session_id)?.emit(EventKind::Alert(Alert {
        level: Some(request.level() as u8),
        node: u32::try_from(request.node_id).ok().filter(|&id| id != 0).map(NodeId),
        origin: Some(request.source),
        message: request.text,
    }));
    Ok(pb::SessionAlertResponse { result: true })
}

pub(super) fn save_xml(call: &Call, request: pb::SaveXmlRequest) -> Result<pb::SaveXmlResponse> {
    let snapshot = call.session(request.session_id)?.snapshot();
    let written =
        snapshot.network().succeed(snapshot.scenario()).map_err(Error::InvalidScenario)?;
    Ok(pb::SaveXmlResponse { data: write_xml(&written).into() })
}

pub(super) fn open_xml(call: &Call, request: pb::OpenXmlRequest) -> Result<pb::OpenXmlResponse> {
    // The client has decoded it, whatever its declaration says.
    let text = format!("\u{feff}{}", request.data.trim_start_matches('\u{feff}'));
    let document = Document::parse(&request.file, text.as_bytes())
        .and_then(|document| document.resolve().map(|_| document));
    let document = document.map_err(|findings| bad(findings.summary()))?;
    document
        .explain([])
        .0
        .iter()
        .for_each(|finding| tracing::warn!("{}: {}", request.file, finding.problem));
    let file = Some(PathBuf::from(&request.file)).filter(|_| !request.file.is_empty());
    let new =
        NewSession { scenario: document.scenario, file, is_draft: true, ..NewSession::default() };
    let session = call.daemon.registry.create(new, call.user)?;
    if request.start {
        call.daemon.start_or_delete(&session)?;
    }
    Ok(pb::OpenXmlResponse { result: true, session_id: session.id() as i32 })
}

pub(super) fn host_interfaces(
    _: &Call,
    _: pb::GetInterfacesRequest,
) -> Result<pb::GetInterfacesResponse> {
    let all = nix::net::if_::if_nameindex().doing("list the host's interfaces")?;
    let names = all.iter().map(|interface| interface.name().to_string_lossy().into_owned());
    Ok(pb::GetInterfacesResponse { ifaces: names.filter(|name| name != "lo").collect() })
}
