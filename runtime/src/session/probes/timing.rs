//! What the user-space engine can say about single frames: their log, and how late they were.

use api::{LatenessView, LogOptions};
use planner::{Device, Slot};
use scenario::{Engine, LinkId};

use crate::{Error, PacketLog, Result, Session, lateness};

impl Session {
    /// Starts the per-packet log of one direction of `link`. It counts as a call for as long as the second value
    /// is kept.
    pub fn packet_log(
        &self,
        link: LinkId,
        options: &LogOptions,
    ) -> Result<(PacketLog, impl Send + use<>)> {
        let call = self.admit_call()?;
        let snapshot = self.snapshot();
        let view = snapshot.link_view(snapshot.link_index(link)?);
        let side = options
            .from
            .as_ref()
            .map_or(Some(0), |name| view.ends.iter().position(|end| end.node == *name));
        let side = side.ok_or_else(|| {
            Error::InvalidArgument(format!("`from` is not an end of link {}", link.0))
        })?;
        let fabric = &snapshot.running()?.fabric;
        let lack = match view.engine {
            Some(Engine::Userspace) => {
                let reader = fabric.log(Device::Link(link, side, Slot::Tap).index())?;
                let title = format!("{} to {}", view.ends[side].node, view.ends[1 - side].node);
                return Ok((
                    PacketLog::new(reader, options.format, &title, options.duration),
                    call,
                ));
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
