//! One link between two TAP devices, carried by an engine inside the calling process.

use std::sync::Arc;

use kernel::{Result, tap::Tap};
use scenario::{ResolvedLink, schedule::PacketTraces};

use crate::{Histogram, Lateness, LogReader, PortCounters, Relay, TapName, engine::Engine};

/// A link that needs no session. It lasts until the process ends, and its devices go with it.
pub struct Wire(Engine);

impl Wire {
    /// Joins `taps` as `link` describes. `on_lag` is called whenever the engine has fallen behind.
    pub fn new(
        taps: [Tap; 2],
        link: &ResolvedLink,
        traces: &PacketTraces,
        seed: u64,
        on_lag: impl Fn(Lateness) + Send + Sync + 'static,
    ) -> Result<Self> {
        // The devices may be in different namespaces, so the engine knows them by their sides.
        let names = [0, 1].map(|index| TapName { name: String::new(), index });
        let relay = Relay::of(link, names, traces, seed);
        let mut engine = Engine::new(Arc::new(on_lag));
        engine.add_relay(&relay, taps.map(Arc::new))?;
        engine.set_relay(&relay)?;
        for (side, trace) in (0..).zip(relay.traces) {
            trace.map_or(Ok(()), |trace| engine.play(side, trace))?;
        }
        Ok(Self(engine))
    }

    /// Starts a log of what the device `side` reads.
    pub fn log(&self, side: usize) -> Result<LogReader> {
        let (reader, writer) = LogReader::pair()?;
        self.0.log(side as u32, writer).map(|()| reader)
    }

    /// What has become of the frames that the device `side` has read.
    pub fn counters(&self, side: usize) -> Result<PortCounters> {
        Ok(self.0.port_counters(&[side as u32])?[0])
    }

    /// How late its frames have been.
    pub fn lateness(&self) -> Result<Histogram> {
        self.0.lateness()
    }
}
