//! Keeping everyone but a run's machines out of its tunnels.

use std::net::SocketAddr;

use host::{HostChange, UndoLog};
use kernel::{lock, netlink::Firewall};
use planner::{Assignment, Keys};
use ring::hmac;
use x25519_dalek::{X25519_BASEPOINT_BYTES, x25519};

use crate::session::ClusterSession;

/// The undo log's name for the part of the session that the filter belongs to.
const PART: &str = "tunnel filter";

impl ClusterSession {
    /// The WireGuard keys of the run. Each member works out all of them from the credentials, so none is
    /// sent or stored.
    pub(crate) fn keys(&self, assignment: &Assignment) -> Option<Keys> {
        let private = |machine: SocketAddr| -> [u8; 32] {
            let secret = hmac::Key::new(hmac::HMAC_SHA256, &self.cluster.secret);
            let tag = hmac::sign(&secret, format!("wireguard {} {machine}", self.key).as_bytes());
            tag.as_ref().try_into().expect("SHA-256 gives 32 bytes")
        };
        let public = |machine: &SocketAddr| x25519(private(*machine), X25519_BASEPOINT_BYTES);
        assignment.is_encrypted.then(|| Keys {
            private: private(self.cluster.me.address),
            public: assignment.addresses.iter().map(public).collect(),
        })
    }

    /// Has the host drop the frames for the run's tunnels that are not from one of its machines. Gives a
    /// warning if the kernel cannot do that.
    pub(crate) fn filter_tunnels(
        &self,
        assignment: &Assignment,
        undo_log: &UndoLog,
    ) -> kernel::Result<Option<String>> {
        let filter = (assignment.port(), assignment.addresses.iter().map(SocketAddr::ip).collect());
        if assignment.is_encrypted || lock(&self.state).filter.as_ref() == Some(&filter) {
            return Ok(None);
        }
        let table = format!("ferrocore-tunnels-{}", &self.key[..8]);
        let change = HostChange::Filter { table: table.clone() };
        let is_first = !undo_log.host_changes().contains(&change);
        if is_first {
            undo_log.record(PART, change.clone())?;
        }
        let (port, sources) = &filter;
        let outcome = Firewall::open().and_then(|mut firewall| {
            firewall.set_tunnel_filter(&table, *port, assignment.block, sources)
        });
        let warning = match outcome {
            Ok(()) => None,
            Err(error) if is_first => {
                undo_log.forget(PART, &change)?;
                Some(format!(
                    "any machine that reaches UDP port {port} can send frames into the session: {error}"
                ))
            }
            // The table that is there would drop a new machine's frames.
            Err(error) => return Err(error),
        };
        lock(&self.state).filter = Some(filter);
        Ok(warning)
    }
}
