//! Calls about services.

use std::{collections::BTreeMap, sync::Arc};

use api::{ServiceAction, ServiceView};
use runtime::{Error, ErrorKind, Result, Session, events::EventKind};
use scenario::{
    Overrides, Setting, Time, Validation,
    core_compat::{JINJA_MARK, Kind, is_on},
};
use services::{Manifest, Missing, Service, ServicePlan, SettingSpec, SettingType, Syntax};

use super::{Call, bad, from_proto, nodes::find_device, pb, to_proto};

const VALIDATIONS: [Validation; 3] =
    [Validation::Blocking, Validation::NonBlocking, Validation::Timer];

pub(super) fn get_config(call: &Call, _: pb::GetConfigRequest) -> Result<pb::GetConfigResponse> {
    let mut catalog = call.daemon.registry.services().catalog(&[]);
    // The GUI must know of every service that a node has, a scenario's own included.
    for session in call.daemon.registry.sessions() {
        let service_plan = session.snapshot().compiled.service_plan.clone();
        let own: Vec<_> =
            service_plan.catalog().all().filter(|own| catalog.get(own.name()).is_none()).collect();
        for service in own {
            catalog.insert(service.clone());
        }
    }
    let describe = |service: &Arc<Service>| {
        let manifest = service.manifest.clone();
        let commands = |all: Vec<String>| {
            all.iter().map(|command| command.replace("{{ shell }}", "bash")).collect()
        };
        pb::Service {
            name: manifest.name,
            group: Some(manifest.group)
                .filter(|group| !group.is_empty())
                .unwrap_or("Custom".into()),
            executables: manifest.executables.into_keys().collect(),
            dependencies: manifest.dependencies,
            directories: manifest.directories,
            files: manifest.files,
            startup: commands(manifest.startup),
            validate: commands(manifest.validate),
            shutdown: commands(manifest.shutdown),
            validation_mode: manifest.validation as i32,
            validation_timer: manifest.timeout.map_or(30, |time| time.duration().as_secs() as i32),
            validation_period: 0.5,
        }
    };
    Ok(pb::GetConfigResponse {
        services: catalog.all().map(describe).collect(),
        emane_models: scenario::emane::Model::ALL.map(|(_, name)| name.into()).into(),
    })
}

pub(super) fn create(
    call: &Call,
    request: pb::CreateServiceRequest,
) -> Result<pb::CreateServiceResponse> {
    let given = request.service.ok_or_else(|| bad("the request has no service"))?;
    let validation = *VALIDATIONS
        .get(given.validation_mode as usize)
        .ok_or_else(|| bad("there is no such validation_mode"))?;
    let timer = Time::from_secs(from_proto::natural("validation_timer", given.validation_timer)?);
    let manifest = Manifest {
        name: given.name,
        group: given.group,
        executables: given
            .executables
            .into_iter()
            .map(|program| (program, String::new()))
            .collect(),
        dependencies: given.dependencies,
        directories: given.directories,
        files: given.files,
        startup: given.startup,
        validate: given.validate,
        shutdown: given.shutdown,
        validation,
        timeout: Some(timer),
        ..Manifest::default()
    };
    let service = Service::from_core(manifest, request.templates).map_err(bad)?;
    Ok(pb::CreateServiceResponse {
        result: call.daemon.registry.services().add(service, request.recreate).is_ok(),
    })
}

/// The service `name`, and the name of the node numbered `id`.
fn find(call: &Call, session: &Session, id: i32, name: &str) -> Result<(Arc<Service>, String)> {
    let (node, _) = find_device(session, id)?;
    let catalog = call
        .daemon
        .registry
        .services()
        .catalog(&session.with_network(|network| network.scenario().service_dirs.clone()));
    let service = catalog
        .get(name)
        .ok_or_else(|| Error::NotFound(format!("there is no service `{name}`")))?;
    Ok((service.clone(), node))
}

/// A setting's value as CORE writes it.
fn written(spec: Option<&SettingSpec>, value: &Setting) -> String {
    match spec.map(|spec| spec.kind) {
        Some(SettingType::Bool) => {
            u8::from(is_on(&value.0) && !value.0.eq_ignore_ascii_case("no")).to_string()
        }
        _ => value.0.clone(),
    }
}

fn all_written<'a>(
    service: &Service,
    settings: impl Iterator<Item = (&'a String, &'a Setting)>,
) -> BTreeMap<String, String> {
    settings
        .map(|(key, value)| (key.clone(), written(service.manifest.settings.get(key), value)))
        .collect()
}

pub(super) fn get_settings(
    call: &Call,
    request: pb::GetNodeServiceRequest,
) -> Result<pb::GetNodeServiceResponse> {
    let session = call.session(request.session_id)?;
    let (service, name) = find(call, &session, request.node_id, &request.name)?;
    let own =
        session.with_network(|network| network.node(&name)?.configure.get(&request.name).cloned());
    Ok(pb::GetNodeServiceResponse {
        config: all_written(&service, service.manifest.written(&own.unwrap_or_default())),
    })
}

/// The files that a node gets from a service, whether or not its programs are installed, once `change`
/// has been at the node's overrides. The GUI takes a text to be edited unless it is trimmed.
fn render(
    call: &Call,
    session: &Session,
    node: &str,
    service: &str,
    change: fn(&mut Overrides),
) -> Result<BTreeMap<String, String>> {
    let snapshot = session.snapshot();
    let at = snapshot.node_index(node)?;
    let mut scenario = snapshot.scenario();
    let mut listed = snapshot.node(node)?.services.clone();
    listed.push(service.into());
    scenario.nodes[at].services = Some(listed);
    scenario.nodes[at].configure.get_mut(service).map(change);
    let catalog = call.daemon.registry.services().catalog(&scenario.service_dirs);
    let network = snapshot.network().succeed(scenario).map_err(Error::InvalidScenario)?;
    let (service_plan, _) =
        ServicePlan::new(network.into(), catalog, session.template_context(), Missing::Pretend);
    let own = service_plan.render(at)?.into_iter().filter(|rendered| rendered.name == service);
    Ok(own
        .flat_map(|rendered| ServiceView::of(rendered, false).files)
        .map(|file| (file.path, file.text.trim().into()))
        .collect())
}

pub(super) fn get_rendered(
    call: &Call,
    request: pb::GetServiceRenderedRequest,
) -> Result<pb::GetServiceRenderedResponse> {
    let session = call.session(request.session_id)?;
    let (service, node) = find(call, &session, request.node_id, &request.name)?;
    // The GUI asks for these before it opens the dialog in which the fault can be mended.
    let explain = |why: Error| {
        let files = service.manifest.files.iter();
        files.map(|file| (file.clone(), format!("It cannot be rendered: {why}"))).collect()
    };
    let rendered = render(call, &session, &node, &request.name, |_| {}).unwrap_or_else(explain);
    Ok(pb::GetServiceRenderedResponse { rendered })
}

pub(super) fn get_defaults(
    call: &Call,
    request: pb::GetServiceDefaultsRequest,
) -> Result<pb::GetServiceDefaultsResponse> {
    let session = call.session(request.session_id)?;
    let (service, node) = find(call, &session, request.node_id, &request.name)?;
    let manifest = &service.manifest;
    let catalog = session.snapshot().compiled.service_plan.catalog().clone();
    let is_shared = |file: &String| {
        catalog.all().flat_map(|other| &other.manifest.fragments).any(|part| part.into == *file)
    };
    // A file that other services add to is mostly their parts, so its own template would say little.
    let usual = manifest.files.iter().any(is_shared).then(|| {
        render(call, &session, &node, &request.name, |own| {
            own.set_core_templates(Default::default())
        })
    });
    let usual = usual.and_then(Result::ok).unwrap_or_default();
    let template = |file: &String| {
        let text = match (usual.get(file).filter(|_| is_shared(file)), manifest.syntax) {
            (Some(whole), _) => whole.clone(),
            (None, Syntax::Mako) => {
                service.template(file).map_err(|why| Error::external(ErrorKind::Failed, why))?
            }
            (None, Syntax::Jinja) => {
                JINJA_MARK.to_owned()
                    + &service
                        .template(file)
                        .map_err(|why| Error::external(ErrorKind::Failed, why))?
            }
        };
        Ok((file.clone(), text.trim().into()))
    };
    let option = |(name, spec): (&String, &SettingSpec)| {
        let kind = match spec.kind {
            SettingType::Bool => Kind::Bool,
            SettingType::Int => Kind::Int,
            SettingType::Float => Kind::Float,
            SettingType::String | SettingType::Choice | SettingType::Address => Kind::Text,
        };
        let label = if spec.help.is_empty() { name } else { &spec.help };
        let mut option =
            to_proto::option(name, label, kind, &written(Some(spec), &spec.default), "Settings");
        option.select.extend(spec.options.iter().map(|choice| choice.0.clone()));
        (name.clone(), option)
    };
    let mode = |(name, settings): (&String, &indexmap::IndexMap<_, _>)| pb::ConfigMode {
        name: name.clone(),
        config: all_written(&service, settings.iter()),
    };
    Ok(pb::GetServiceDefaultsResponse {
        templates: manifest.files.iter().map(template).collect::<Result<_>>()?,
        config: manifest.settings.iter().map(option).collect(),
        modes: manifest.modes.iter().map(mode).collect(),
    })
}

pub(super) fn control(
    call: &Call,
    request: pb::ServiceActionRequest,
) -> Result<pb::ServiceActionResponse> {
    use ServiceAction::*;
    let session = call.session(request.session_id)?;
    let (node, _) = find_device(&session, request.node_id)?;
    let action = *[Start, Stop, Restart, Validate]
        .get(request.action as usize)
        .ok_or_else(|| bad("there is no such action"))?;
    let is_listed = session.node(&node)?.services.contains(&request.service);
    let result = match session.control_service(&node, request.service.clone(), action) {
        _ if !is_listed => {
            return Err(Error::NotFound(format!("{node} has no service `{}`", request.service)));
        }
        // What does not run is stopped.
        Err(error) if error.kind() == ErrorKind::WrongState && action == Stop => true,
        // The reply has no room for the reason.
        outcome => outcome
            .inspect_err(|why| session.emit(EventKind::Alert(why.to_string().into())))
            .is_ok(),
    };
    Ok(pb::ServiceActionResponse { result })
}
