//! What the user-space engine can say about single frames: their log, and how late they were.

use std::sync::Arc;

use api::{LatenessView, LogOptions};
use planner::{Device, Slot};
use scenario::{Engine, LinkId};

use super::link_stream::{LinkStream, WatchedLink};
use crate::{Error, PacketLog, Result, Session, lateness};

struct LinkLog {
    link: WatchedLink,
    log: PacketLog,
}

impl LinkStream for LinkLog {
    fn next_chunk(&mut self) -> Option<Vec<u8>> {
        self.log.next_chunk()
    }

    fn is_live(&self) -> bool {
        self.link.is_live()
    }
}

impl Session {
    /// Starts the per-packet log of one direction of `link`.
    pub fn packet_log(
        self: Arc<Self>,
        link: LinkId,
        options: &LogOptions,
    ) -> Result<impl LinkStream + use<>> {
        let snapshot = self.snapshot();
        let index = snapshot.link_index(link)?;
        let view = snapshot.link_view(index);
        let side_at = |place| snapshot.network().scenario().links[index].side_at(place);
        let side =
            options.from.as_deref().map_or(Ok(0), side_at).map_err(Error::InvalidArgument)?;
        let watched = WatchedLink::new(self, link)?;
        let fabric = &snapshot.running()?.fabric;
        let lack = match view.engine {
            Some(Engine::Userspace) => {
                let reader = fabric.log(Device::Link(link, side, Slot::Tap).index())?;
                let title = format!("{} to {}", view.ends[side].node, view.ends[1 - side].node);
                let log = PacketLog::new(reader, options.format, &title, options.duration);
                return Ok(LinkLog { link: watched, log });
            }
            Some(_) => "is on netem, which keeps no log; write `engine: userspace` in the scenario",
            None => "has no options, so no engine sees its frames; capture them instead",
        };
        Err(Error::InvalidArgument(format!("link {} {lack}", link.0)))
    }

    /// How late this machine's user-space engine has delivered frames.
    pub fn lateness(&self) -> Result<LatenessView> {
        let _call = self.admit_call()?;
        let snapshot = self.snapshot();
        let histogram = snapshot.running()?.fabric.lateness()?;
        let links = snapshot.compiled.layout.links().values();
        let netem_links = links.filter(|wiring| wiring.engine == Some(Engine::Netem)).count();
        Ok(LatenessView { netem_links, ..lateness::view(&histogram) })
    }
}
