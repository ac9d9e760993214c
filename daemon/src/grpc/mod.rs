//! CORE's gRPC API, `core.CoreApi`.

mod emane;
mod events;
mod figures;
mod from_proto;
mod links;
mod nodes;
mod radios;
mod script;
mod services;
mod sessions;
mod to_proto;
mod transport;

#[expect(clippy::all, reason = "generated")]
#[allow(dead_code, missing_docs)]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/grpc.rs"));
}

/// The messages of every package, whose names do not clash.
mod pb {
    pub(super) use super::generated::{
        common::*, core::*, emane::*, mobility::*, services::*, wlan::*,
    };
}

use std::sync::Arc;

use runtime::{Error, Result, Session};
use scenario::Node;

use self::transport::{Method, each, stream, unary};
use crate::Daemon;

pub(crate) use self::transport::serve;

/// One call, and who makes it.
#[derive(Clone)]
struct Call {
    daemon: Arc<Daemon>,
    user: u32,
}

fn method(name: &str) -> Option<Method> {
    Some(match name {
        "AddLink" => unary(links::add),
        "AddNode" => unary(nodes::add),
        "CheckSession" => unary(sessions::check),
        "CpuUsage" => stream(figures::cpu_usage),
        "CreateService" => unary(services::create),
        "CreateSession" => unary(sessions::create),
        "DeleteLink" => unary(links::delete),
        "DeleteNode" => unary(nodes::delete),
        "DeleteSession" => unary(sessions::delete),
        "EditLink" => unary(links::edit),
        "EditNode" => unary(nodes::edit),
        "EmaneEvents" => each(emane::event),
        "EmaneLink" => unary(emane::link),
        "EmanePathlosses" => each(emane::pathloss),
        "Events" => stream(events::follow),
        "ExecuteScript" => unary(script::execute),
        "GetConfig" => unary(services::get_config),
        "GetEmaneEventChannel" => unary(emane::channel),
        "GetEmaneModelConfig" => unary(emane::get_settings),
        "GetInterfaces" => unary(sessions::host_interfaces),
        "GetMobilityConfig" => unary(radios::get_mobility),
        "GetNode" => unary(nodes::get),
        "GetNodeService" => unary(services::get_settings),
        "GetNodeTerminal" => unary(nodes::terminal),
        "GetServiceDefaults" => unary(services::get_defaults),
        "GetServiceRendered" => unary(services::get_rendered),
        "GetSession" => unary(sessions::get),
        "GetSessions" => unary(sessions::list),
        "GetWirelessConfig" => unary(radios::get_wireless),
        "GetWlanConfig" => unary(radios::get_wlan),
        "Linked" => unary(links::set_linked),
        "MobilityAction" => unary(radios::control_mobility),
        "MoveNode" => unary(nodes::move_one),
        "MoveNodes" => each(nodes::move_streamed),
        "NodeCommand" => unary(nodes::command),
        "OpenXml" => unary(sessions::open_xml),
        "SaveXml" => unary(sessions::save_xml),
        "ServiceAction" => unary(services::control),
        "SessionAlert" => unary(sessions::alert),
        "SetEmaneModelConfig" => unary(emane::set_settings),
        "SetMobilityConfig" => unary(radios::set_mobility),
        "SetWlanConfig" => unary(radios::set_wlan),
        "StartSession" => unary(sessions::start),
        "StopSession" => unary(sessions::stop),
        "Throughputs" => stream(figures::throughputs),
        "WirelessConfig" => unary(radios::wireless_options),
        "WirelessLinked" => unary(radios::wireless_linked),
        "WlanLink" => unary(radios::wlan_link),
        _ => return None,
    })
}

impl Call {
    fn session(&self, id: i32) -> Result<Arc<Session>> {
        let session = u32::try_from(id).ok().and_then(|id| self.daemon.registry.session(id).ok());
        session.ok_or_else(|| Error::NotFound(format!("there is no session {id}")))
    }
}

/// The name of the node numbered `id`, and what the scenario says of it.
fn find_node(session: &Session, id: i32) -> Result<(String, Node)> {
    session.numbered(id.try_into().map_err(|_| Error::NotFound(format!("there is no node {id}")))?)
}

fn bad(why: impl ToString) -> Error {
    Error::InvalidArgument(why.to_string())
}
