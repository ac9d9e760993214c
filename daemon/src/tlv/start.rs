//! Starting a session that a client has built one message at a time.

use runtime::Result;
use tlv::{Flags, Kind, Message, node};

use super::{Client, config};

pub(super) fn start(client: &Client) -> Result<()> {
    config::settle(client)?;
    let attachment = client.attachment()?;
    attachment.pending().is_building = false;
    attachment.session.with_source(&client.source).start()?;
    let warnings = attachment.session.snapshot().compiled.warnings.clone();
    // An early client has sent only its first node, which has no links yet.
    for own in warnings.iter().filter(|_| !client.is_early) {
        client.warn(own.to_string());
    }
    Ok(())
}

/// Tells the client that the nodes that it asked about have started.
pub(super) fn confirm(client: &mut Client) {
    client.replies.extend(client.unconfirmed.drain(..).map(|id| {
        let reply = Message::new(Kind::Node, Flags::ADD | Flags::LOCAL);
        reply.with(node::NUMBER, id).with(node::EMULATION_ID, id)
    }));
}
