//! CORE's TLV API.

mod client_state;
mod config;
mod config_messages;
mod event_types;
mod events;
mod execute;
mod files;
mod link_fields;
mod links;
mod node_files;
mod nodes;
mod services;
mod sessions;
mod start;
mod to_tlv;
mod transport;

use std::sync::Arc;

use runtime::{
    Error, Result, Session,
    events::{Alert, Applied, EventKind},
};
use tlv::{Field, Kind, Message};
use tokio::sync::watch;

use self::client_state::{Attachment, ClientStates};
pub(crate) use self::transport::serve;

/// CORE's levels of exception.
const ERROR: u8 = 2;
const WARNING: u8 = 3;

/// One TCP connection, or the sender of one datagram.
struct Client {
    client_states: Arc<ClientStates>,
    user: u32,
    /// The `source` of the events that it causes.
    source: String,
    /// The session that it is in.
    attachment: Option<Attachment>,
    /// The same, for whoever passes on that session's events.
    joined: watch::Sender<Option<Arc<Session>>>,
    /// It has neither named a state nor joined a session, so its nodes start as they come.
    is_early: bool,
    /// The nodes of whose start it has asked to be told.
    unconfirmed: Vec<u32>,
    replies: Vec<Message>,
}

impl Client {
    fn new(client_states: Arc<ClientStates>, user: u32, source: String) -> Self {
        let (joined, unconfirmed, replies) = Default::default();
        Self {
            client_states,
            user,
            source,
            attachment: None,
            joined,
            is_early: false,
            unconfirmed,
            replies,
        }
    }

    /// Leaves its session for another.
    fn sit(&mut self, attachment: Attachment, is_early: bool) {
        self.joined.send_replace(Some(attachment.session.clone()));
        self.attachment = Some(attachment);
        self.is_early = is_early;
        self.unconfirmed.clear();
    }

    /// Acts on a message, and gives the replies. It blocks.
    fn handle(&mut self, message: &Message) -> Vec<Message> {
        let outcome = match message.kind {
            Kind::Node => nodes::handle(self, message),
            Kind::Link => links::handle(self, message),
            Kind::Execute => execute::handle(self, message),
            Kind::Register => sessions::register(self, message),
            Kind::Config => config::handle(self, message),
            Kind::File => files::handle(self, message),
            Kind::Interface => {
                Err(bad("an interface message changes nothing; send a link message"))
            }
            Kind::Event => events::handle(self, message),
            Kind::Session => sessions::handle(self, message),
            Kind::Exception => events::raise(self, message),
        };
        outcome.unwrap_or_else(|why| self.refuse(format!("{} message: {why}", message.kind)));
        std::mem::take(&mut self.replies)
    }

    fn refuse(&mut self, why: String) {
        tracing::warn!("{}: {why}", self.source);
        let session = self.attachment.as_ref().map(|attachment| attachment.session.id());
        self.replies.push(to_tlv::error(session, why));
    }

    fn attachment(&self) -> Result<&Attachment> {
        self.attachment
            .as_ref()
            .ok_or_else(|| bad("no session is running, and the message names none"))
    }

    /// Its session, with events that name it as their source.
    fn session(&self) -> Result<Session> {
        Ok(self.attachment()?.session.with_source(&self.source))
    }

    /// Tells the session's clients of something that will not work as asked.
    fn warn(&self, message: String) {
        for attachment in self.attachment.iter() {
            attachment.session.emit(EventKind::Alert(Alert::from(message.clone())));
        }
    }

    /// Passes on a change's warnings. Those of a half-made session wait for its start.
    fn note(&self, applied: Applied) {
        if self.attachment.as_ref().is_some_and(|attachment| attachment.session.is_live()) {
            for warning in applied.warnings.iter() {
                self.warn(warning.to_string());
            }
        }
    }

    /// Makes any change to its session's scenario.
    fn edit(
        &self,
        edit: impl FnOnce(&mut scenario::Scenario) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        self.session()?.edit(api::EditOptions::DRAFT, edit).map(|done| self.note(done))
    }
}

fn bad(why: impl ToString) -> Error {
    Error::InvalidArgument(why.to_string())
}

/// `value`, which is that of `field`, or an error that names the field.
fn need<T>(field: Field<T>, value: Option<T>) -> Result<T> {
    value.ok_or_else(|| bad(format!("it needs the field `{}`", field.name())))
}

/// A number that is sent as text.
fn decimal(what: &str, text: &str) -> Result<f64> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| bad(format!("the {what} `{text}` is not a number")))
}
