//! The session's spectrum, with the captures that follow its radios.

use std::os::fd::OwnedFd;

use crate::{SharedSpectrum, capture_pipe::CaptureWriter, frame::Packet};

/// How often captures are sent on, in nanoseconds.
const CAPTURE_INTERVAL: u64 = 20_000_000;

pub(crate) struct SpectrumStage {
    pub spectrum: SharedSpectrum<Packet>,
    captures: Vec<CaptureWriter>,
    captures_due: Option<u64>,
}

impl SpectrumStage {
    pub(crate) fn new(now: u64) -> Self {
        Self { spectrum: SharedSpectrum::new(now), captures: Vec::new(), captures_due: None }
    }

    /// Writes what `radio` sends and hears from `now` on to `pipe`, until nobody reads that.
    pub(crate) fn capture(&mut self, radio: u32, pipe: OwnedFd, now: u64) {
        self.flush(now);
        self.spectrum.monitor(radio, true);
        self.captures.push(CaptureWriter::new(radio, pipe));
        self.captures_due = Some(now + CAPTURE_INTERVAL);
    }

    /// Ends the captures of a radio that has gone.
    pub(crate) fn detach(&mut self, radio: u32) {
        self.spectrum.monitor(radio, false);
        self.captures.retain(|capture| capture.radio != radio);
    }

    pub(crate) fn flush_if_due(&mut self, now: u64) {
        if self.captures_due.is_some_and(|due| due <= now) {
            self.flush(now);
        }
    }

    fn flush(&mut self, now: u64) {
        let sightings = self.spectrum.take_sightings();
        self.captures.retain_mut(|capture| {
            let radio = capture.radio;
            sightings.iter().filter(|own| own.radio == radio).for_each(|own| capture.add(own));
            self.spectrum.monitor(radio, false);
            capture.outlet.flush()
        });
        self.captures.iter().for_each(|capture| self.spectrum.monitor(capture.radio, true));
        self.captures_due = (!self.captures.is_empty()).then_some(now + CAPTURE_INTERVAL);
    }

    pub(crate) fn next_due(&self) -> Option<u64> {
        self.spectrum.next_due().into_iter().chain(self.captures_due).min()
    }
}
