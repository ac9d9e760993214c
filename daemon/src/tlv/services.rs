//! Services: the list of them, a node's changes to one, and starting and stopping them.

use std::collections::BTreeMap;

use api::{ServiceAction, ServiceView};
use formats::python_tuple;
use runtime::{Error, Result};
use scenario::{Node, Validation, core_compat};
use tlv::{Flags, Kind, Message, config, event, file};

use super::{
    Client, bad,
    config_messages::{REPLY, UPDATE, header, texts},
    decimal, event_types, need,
};

/// What a client can change in a service. Early ones give only the values, in this order.
const KEYS: [&str; 8] =
    ["dirs", "files", "startidx", "cmdup", "cmddown", "cmdval", "meta", "starttime"];

/// Reads `service:NAME,NAME` or `service:NAME,NAME:FILE`.
fn named(text: &str) -> Result<(Vec<String>, Option<&str>)> {
    let rest = text.strip_prefix("service:");
    let rest = rest.ok_or_else(|| bad(format!("`{text}` is not like service:NAME")))?;
    let (names, file) =
        rest.split_once(':').map_or((rest, None), |(names, file)| (names, Some(file)));
    Ok((names.split(',').map(String::from).collect(), file))
}

/// Answers a request for the list of services, for one service of a node, or for one of its files.
pub(super) fn describe(client: &mut Client, request: &Message) -> Result<()> {
    let session = client.session()?;
    let id = request.get(config::NODE);
    let Some(opaque) = request.get(config::OPAQUE) else {
        let reply = list(client, id)?.maybe(config::SESSION, request.get(config::SESSION));
        client.replies.push(reply);
        return Ok(());
    };
    let id = need(config::NODE, id)?;
    let (names, wanted) = named(&opaque)?;
    let (name, node) = session.numbered(id)?;
    let service = session.preview(&name, &names)?;
    client.replies.push(match wanted {
        None => values(id, &node, &service, &opaque),
        Some(path) => {
            let found = service.files.iter().find(|own| own.path == path);
            let missing = || Error::NotFound(format!("{} has no file {path}", service.name));
            file(
                Some(id),
                path,
                &format!("service:{}", service.name),
                &found.ok_or_else(missing)?.text,
            )
        }
    });
    Ok(())
}

fn list(client: &Client, node: Option<u32>) -> Result<Message> {
    let service_plan = client.session()?.snapshot().compiled.service_plan.clone();
    let mut groups = BTreeMap::<&str, Vec<&str>>::new();
    for service in service_plan.catalog().all() {
        let group = Some(service.manifest.group.as_str()).filter(|group| !group.is_empty());
        groups.entry(group.unwrap_or("Custom")).or_default().push(service.name());
    }
    let mut names = Vec::new();
    let mut ranges = Vec::new();
    for (group, mut members) in groups {
        members.sort_by_key(|name| name.to_lowercase());
        ranges.push(format!("{group}:{}-{}", names.len() + 1, names.len() + members.len()));
        names.extend(members);
    }
    Ok(header(node, "services", REPLY)
        .with(config::DATA_TYPES, vec![core_compat::Kind::Bool as u16; names.len()])
        .with(config::VALUES, vec!["0"; names.len()].join("|"))
        .with(config::CAPTIONS, names.join("|"))
        .with(config::POSSIBLE_VALUES, vec![""; names.len()].join("|"))
        .with(config::GROUPS, ranges.join("|")))
}

/// What a node's service is made of.
pub(super) fn values(id: u32, node: &Node, service: &ServiceView, opaque: &str) -> Message {
    let index = node.configure.get(&service.name).and_then(|own| own.index).unwrap_or(0);
    let values = [
        python_tuple::write(&service.directories),
        python_tuple::write(service.files.iter().map(|file| &file.path)),
        index.to_string(),
        python_tuple::write(&service.startup),
        python_tuple::write(&service.shutdown),
        python_tuple::write(&service.validate),
        String::new(),
        "0".into(),
    ];
    texts(header(Some(id), "services", UPDATE), KEYS.iter().zip(values))
        .with(config::OPAQUE, opaque)
}

/// A file of a service or a hook.
pub(super) fn file(node: Option<u32>, name: &str, kind: &str, text: &str) -> Message {
    let message = Message::new(Kind::File, Flags::ADD).maybe(file::NODE, node);
    message.with(file::NAME, name).with(file::TYPE, kind).with(file::DATA, text)
}

/// Makes the changes in `message` to one of `node`'s services.
pub(super) fn customise(client: &Client, node: &mut Node, message: &Message) -> Result<()> {
    let name = named(&need(config::OPAQUE, message.get(config::OPAQUE))?)?.0.swap_remove(0);
    let text = message.get(config::VALUES).unwrap_or_default();
    let in_order =
        || KEYS.map(String::from).into_iter().zip(text.split('|').map(String::from)).collect();
    let settings = tlv::text::settings(&text, |key| KEYS.contains(&key)).unwrap_or_else(in_order);
    let service_plan = client.session()?.snapshot().compiled.service_plan.clone();
    let usual = service_plan.catalog().get(&name).map(|service| service.manifest.clone());
    let usual = usual.unwrap_or_default();
    let own = node.configure.entry(name.clone()).or_default();
    for (key, value) in settings {
        let items = || match value.trim() {
            "" => Ok(Vec::new()),
            tuple => python_tuple::read(tuple)
                .ok_or_else(|| bad(format!("{name}: {key} is not like ('a', 'b')"))),
        };
        let number = || if value.is_empty() { Ok(0.0) } else { decimal(&key, &value) };
        match key.as_str() {
            "dirs" => {
                own.directories = items()?;
                own.directories.retain(|path| !usual.directories.contains(path));
            }
            "files" => {
                let listed = items()?;
                let given = own.core_templates();
                own.files.retain(|path, _| listed.contains(path));
                let is_new =
                    |path: &String| !usual.files.contains(path) && !given.contains_key(path);
                own.files
                    .extend(listed.into_iter().filter(is_new).map(|path| (path, String::new())));
            }
            "startidx" => own.index = Some(number()? as i32).filter(|index| *index != 0),
            // The releases that had this API did not wait for a user's commands.
            "cmdup" => {
                (own.startup, own.validation) = (Some(items()?), Some(Validation::NonBlocking))
            }
            "cmddown" => own.shutdown = Some(items()?),
            "cmdval" => own.validate = Some(items()?),
            "starttime" if number()? != 0.0 => {
                client.warn(format!("{name}: `starttime` is not applied, nor does CORE apply it"));
            }
            // `meta` is the GUI's own comment.
            _ => {}
        }
    }
    Ok(())
}

/// Does what the event `kind` asks of the services in `name`, and replies with those that failed.
pub(super) fn control(client: &mut Client, id: u32, kind: u32, name: &str) -> Result<()> {
    let session = client.session()?;
    let (node, _) = session.numbered(id)?;
    let action = match kind {
        event_types::START => ServiceAction::Start,
        event_types::STOP => ServiceAction::Stop,
        event_types::PAUSE => ServiceAction::Validate,
        _ => ServiceAction::Restart,
    };
    let mut failed = Vec::new();
    let mut unknown = Vec::new();
    let mut reasons = Vec::new();
    for service in named(name)?.0 {
        if let Err(why) = session.control_service(&node, service.clone(), action) {
            if matches!(why, Error::NotFound(_)) { &mut unknown } else { &mut failed }
                .push(service);
            reasons.push(why.to_string());
        }
    }
    let part = |label: &str, names: Vec<String>| {
        if names.is_empty() { String::new() } else { format!("{label}:{}", names.join(",")) }
    };
    let outcome = format!("{};{}", part("Fail", failed), part("Unknown", unknown));
    let reply =
        Message::new(Kind::Event, Flags::NONE).with(event::NODE, id).with(event::TYPE, kind);
    client.replies.push(reply.with(event::NAME, name).with(event::DATA, outcome));
    for why in reasons {
        client.refuse(why);
    }
    Ok(())
}
