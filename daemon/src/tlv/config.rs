//! Config messages: the settings of a session, of radio networks and of their mobility.

use std::collections::BTreeMap;

use runtime::Result;
use scenario::{
    EmaneSettings, Mobility, Node, NodeType, Origin, Position, Scenario, Setting,
    core_compat::{self, Field},
    emane,
};
use tlv::{Kind, Message, config};

use super::{
    Client, bad,
    config_messages::{REPLY, REQUEST, RESET, UPDATE, form, header, texts},
    decimal, need, node_files, services,
};

pub(super) const RADIO: &str = "basic_range";
pub(super) const SCRIPT: &str = "ns2script";

pub(super) fn handle(client: &mut Client, message: &Message) -> Result<()> {
    let object = need(config::OBJECT, message.get(config::OBJECT))?;
    match (message.get(config::TYPE).unwrap_or(REPLY), object.as_str()) {
        (REQUEST, "services") => services::describe(client, message),
        (REQUEST, _) => describe(client, &object, message).map(|reply| client.replies.push(reply)),
        (RESET, _) => reset(client, &object, message.get(config::NODE)),
        (REPLY | UPDATE, _) => set(client, &object, message),
        (other, _) => Err(bad(format!("its type is 0 to 3, not {other}"))),
    }
}

fn unknown(object: &str) -> runtime::Error {
    bad(format!("`{object}` has no settings"))
}

/// The message's settings. Early clients give only values, in the order of `keys`.
fn settings(message: &Message, keys: &[Field]) -> Result<Vec<(String, String)>> {
    let text = message.get(config::VALUES).unwrap_or_default();
    let in_order = || {
        let named =
            keys.iter().zip(text.split('|')).map(|(key, value)| (key.name.into(), value.into()));
        (text.split('|').count() <= keys.len()).then(|| named.collect())
    };
    let found = tlv::text::settings(&text, |_| true).or_else(in_order);
    found.ok_or_else(|| bad("its values are not like KEY=VALUE|KEY=VALUE"))
}

fn set(client: &mut Client, object: &str, message: &Message) -> Result<()> {
    let node = || need(config::NODE, message.get(config::NODE));
    // CORE's GUI says which models a node has by sending no values.
    let Some(text) = message.get(config::VALUES) else { return Ok(()) };
    match object {
        "session" => {
            let all = settings(message, &[])?;
            client.edit(move |scenario| {
                let all = all.iter().map(|(key, value)| (key.as_str(), value.as_str()));
                core_compat::set_session_options(scenario, all)
                    .map_err(|(key, why)| bad(format!("{key}: {why}")))
            })
        }
        "metadata" => {
            let all = settings(message, &[])?;
            change(client, |scenario| scenario.metadata.extend(all))
        }
        "location" => {
            let numbers = text.split('|').map(|text| decimal("location", text));
            let [x, y, latitude, longitude, altitude, scale] =
                numbers.collect::<Result<Vec<_>>>()?[..]
            else {
                return Err(bad("a location is X|Y|LATITUDE|LONGITUDE|ALTITUDE|SCALE"));
            };
            let origin =
                Origin { latitude, longitude, altitude, scale, position: Position([x, y, 0.0]) };
            change(client, move |scenario| scenario.origin = Some(origin))
        }
        "broker" => {
            let server = |text: &str| {
                let (name, rest) = text.split_once(':')?;
                Some((name.to_owned(), rest.rsplit_once(':')?.0.to_owned()))
            };
            let servers: Option<Vec<_>> = text.split([',', '|']).map(server).collect();
            let servers = servers.ok_or_else(|| bad("a server is NAME:HOST:PORT"))?;
            change(client, |scenario| scenario.servers.extend(servers))
        }
        "services" if message.get(config::OPAQUE).is_none() => {
            let mut names = text.split('|').map(String::from);
            let model = names.next().unwrap_or_default();
            client.attachment()?.pending().default_services.insert(model, names.collect());
            Ok(())
        }
        SCRIPT => set_script(client, node()?, settings(message, &usual_script())?),
        "emane" => {
            let all = settings(message, &[])?.into_iter().map(|(key, value)| (key, Setting(value)));
            change(client, |scenario| scenario.core_options.extend(all))
        }
        _ if ["services", RADIO].contains(&object) || object.starts_with("emane_") => {
            for_node(client, node()?, message)
        }
        _ => Err(unknown(object)),
    }
}

fn change(client: &Client, change: impl FnOnce(&mut Scenario) + Send + 'static) -> Result<()> {
    client.edit(|scenario| {
        change(scenario);
        Ok(())
    })
}

/// Applies a config or file message to the node numbered `id`, now or when it is added.
pub(super) fn for_node(client: &Client, id: u32, message: &Message) -> Result<()> {
    let session = client.session()?;
    let Ok((name, mut new)) = session.numbered(id) else {
        customise(client, &mut Node::of_type(NodeType::Wlan, ""), message)?;
        return client.attachment()?.pending().keep(id, message);
    };
    customise(client, &mut new, message)?;
    let replace = move |node: &mut Node| {
        *node = Node { position: node.position, ..new };
        Ok(())
    };
    session.change_node(name, replace).map(|done| client.note(done))
}

pub(super) fn customise(client: &Client, node: &mut Node, message: &Message) -> Result<()> {
    if message.kind == Kind::File {
        return node_files::customise(node, message);
    }
    match message.get(config::OBJECT).unwrap_or_default() {
        object if object == "services" => services::customise(client, node, message)?,
        object if object == RADIO && !node.kind.has_range() => {
            client.warn(format!("{RADIO} is not applied to a {}", node.kind));
        }
        object if object == RADIO => {
            for (key, value) in settings(message, &core_compat::radio_fields(node))? {
                if !core_compat::set_radio(node, &key, &value).map_err(bad)? {
                    client.warn(format!("{RADIO} has no setting `{key}`"));
                }
            }
        }
        model => {
            let interface = message.get(config::INTERFACE).map(u32::from);
            let is_it =
                |own: &mut EmaneSettings| (&own.model, own.interface) == (&model, interface);
            let known = node.emane.extract_if(.., is_it).next();
            let mut own = known.unwrap_or(EmaneSettings { model, interface, ..Default::default() });
            for (key, value) in settings(message, &[])? {
                let part = own.parts.iter().find(|(_, part)| part.contains_key(&key));
                let part =
                    part.map_or(emane::part_of(&own.model, &key).into(), |(name, _)| name.clone());
                own.parts.entry(part).or_default().insert(key, Setting(value));
            }
            if node.kind == NodeType::Emane {
                node.model = Some(own.model.clone());
            }
            node.emane.push(own);
        }
    }
    Ok(())
}

fn usual_script() -> Vec<Field> {
    core_compat::mobility_fields(&Mobility::of_network(""), |_| None)
}

fn set_script(client: &Client, id: u32, mut all: Vec<(String, String)>) -> Result<()> {
    let session = client.session()?;
    let mut trial = Mobility::default();
    for (key, value) in &mut all {
        if !core_compat::set_mobility(&mut trial, (key, value), |_| None).map_err(bad)? {
            client.warn(format!("{SCRIPT} has no setting `{key}`"));
        }
        if key == "file" || key.starts_with("script_") {
            let mut path = value.trim().into();
            session.search().locate(&mut path);
            *value = path.display().to_string();
        }
    }
    let exists = session.numbered(id).is_ok();
    if exists {
        apply_script(client, id, all.clone())?;
    }
    if !exists || !session.is_live() {
        let mut pending = client.attachment()?.pending();
        let kept = pending.scripts.entry(id).or_default();
        kept.retain(|(key, _)| all.iter().all(|(new, _)| new != key));
        kept.extend(all.into_iter().filter(|(key, _)| !exists || key == "map"));
    }
    Ok(())
}

fn apply_script(client: &Client, id: u32, all: Vec<(String, String)>) -> Result<()> {
    let (network, _) = client.session()?.numbered(id)?;
    client.edit(move |scenario| {
        let at = scenario.script_position(&network);
        let mut script =
            at.map_or(Mobility::of_network(&network), |at| scenario.mobility.remove(at));
        let named = |id| scenario.nodes.iter().find(|(_, node)| node.id == Some(id));
        for (key, value) in &all {
            core_compat::set_mobility(&mut script, (key, value), |id| Some(named(id)?.0.clone()))
                .map_err(bad)?;
        }
        scenario.mobility.insert(at.unwrap_or(scenario.mobility.len()), script);
        Ok(())
    })
}

/// Applies the mobility settings that have waited for their nodes.
pub(super) fn settle(client: &Client) -> Result<()> {
    let session = client.session()?;
    let waiting = client.attachment()?.pending().scripts.clone();
    for (id, all) in waiting.into_iter().filter(|(id, _)| session.numbered(*id).is_ok()) {
        client.attachment()?.pending().scripts.remove(&id);
        apply_script(client, id, all)?;
    }
    Ok(())
}

/// Puts `object` back to its defaults, for the node numbered `only` or for all.
fn reset(client: &Client, object: &str, only: Option<u32>) -> Result<()> {
    let parts: &[&str] = match (object, only) {
        ("all", Some(_)) => &[RADIO, SCRIPT, "emane"],
        ("all", None) => &[RADIO, SCRIPT, "emane", "services", "location"],
        ("MobilityManager", _) => &[RADIO, SCRIPT],
        (RADIO | SCRIPT | "services" | "location" | "broker" | "metadata" | "emane", _) => {
            &[object]
        }
        _ => return Err(bad(format!("`{object}` cannot be reset"))),
    };
    let parts = Vec::from_iter(parts.iter().map(|part| part.to_string()));
    let has = move |wanted: &str| parts.iter().any(|part| part == wanted);
    let is_meant = move |id: u32| only.is_none_or(|only| only == id);
    {
        let mut pending = client.attachment()?.pending();
        pending.scripts.retain(|id, _| !(has(SCRIPT) && is_meant(*id)));
        pending.default_services.retain(|_, _| !has("services") || only.is_some());
        for (_, waiting) in pending.waiting.iter_mut().filter(|(id, _)| is_meant(**id)) {
            waiting.retain(|message| match message.get(config::OBJECT).unwrap_or_default() {
                _ if message.kind == Kind::File => !has("services"),
                object => !has(if object.starts_with("emane_") { "emane" } else { &object }),
            });
        }
    }
    client.edit(move |scenario| {
        for (name, node) in &mut scenario.nodes {
            if !is_meant(node.id.unwrap_or_default().0) {
                continue;
            }
            node.configure.retain(|_, _| !has("services"));
            node.emane.retain(|_| !has("emane"));
            scenario.mobility.retain(|own| !(has(SCRIPT) && own.network.as_ref() == Some(name)));
            if has(RADIO) && node.kind.has_range() {
                for field in core_compat::radio_fields(&Node::of_type(*node.kind, "")) {
                    core_compat::set_radio(node, field.name, &field.value).map_err(bad)?;
                }
            }
        }
        scenario.servers.retain(|_, _| !has("broker"));
        scenario.metadata.retain(|_, _| !has("metadata"));
        if has("location") {
            scenario.origin = Some(core_compat::default_origin());
        }
        Ok(())
    })
}

fn describe(client: &Client, object: &str, request: &Message) -> Result<Message> {
    let session = client.session()?;
    let id = request.get(config::NODE);
    let (name, node) = id.and_then(|id| session.numbered(id).ok()).unwrap_or_default();
    let reply = header(id, object, REPLY);
    session.with_network(|network| {
        let scenario = network.scenario();
        Ok(match object {
            "session" => form(reply, "Options", &core_compat::session_fields(scenario)),
            "metadata" => texts(reply, scenario.metadata.iter()),
            RADIO if node.kind.has_range() => {
                form(reply, "Radio", &core_compat::radio_fields(&node))
            }
            RADIO => {
                form(reply, "Radio", &core_compat::radio_fields(&Node::of_type(NodeType::Wlan, "")))
            }
            SCRIPT => {
                form(reply, "Mobility", &network.script_of(&name).unwrap_or_else(usual_script))
            }
            "location" => {
                let at = scenario.origin.unwrap_or_default();
                let [x, y, _] = at.position.0;
                let numbers = [x, y, at.latitude, at.longitude, at.altitude, at.scale];
                let reply = reply.with(config::DATA_TYPES, [core_compat::Kind::Float as u16; 6]);
                reply.with(config::VALUES, numbers.map(|number| number.to_string()).join("|"))
            }
            _ if object.starts_with("emane_") => {
                let interface = request.get(config::INTERFACE).map(u32::from);
                let own =
                    node.emane.iter().find(|own| own.model == object && own.interface == interface);
                let known = emane::Model::named(object).into_iter().flat_map(emane::known_settings);
                let mut all: BTreeMap<String, Setting> =
                    known.map(|own| (own.name.into(), Setting(own.usual.into()))).collect();
                all.extend(
                    own.into_iter().flat_map(|own| own.parts.values().flat_map(Clone::clone)),
                );
                texts(reply, all.iter())
            }
            _ => return Err(unknown(object)),
        })
    })
}
