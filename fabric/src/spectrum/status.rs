//! What each radio has measured.

use scenario::spectrum::decibels;
use serde::{Deserialize, Serialize};

use super::{SharedSpectrum, measurement::Peer};
use crate::Taggable;

/// What one radio has measured.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct RadioStatus {
    /// Its number.
    pub id: u32,
    /// The centre of its band, in hertz.
    pub frequency: u64,
    /// Its own noise and that of jammers, in dBm.
    pub noise: f64,
    /// The share of the last second in which it sent or sensed a carrier.
    pub busy: f64,
    /// The share in which it sent.
    pub sending: f64,
    /// The access point that it is associated with.
    pub access_point: Option<u32>,
    /// The radios that it has heard or sent to.
    pub peers: Vec<PeerStatus>,
}

/// What one radio knows of another.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct PeerStatus {
    /// The other's number.
    pub id: u32,
    /// The recent mean of the lowest SINR in each frame from it, in dB.
    pub sinr: Option<f64>,
    /// The rate of the last unicast frame to it.
    pub rate: Option<u64>,
    /// The unicast frames that have been sent to it, each counted once.
    pub sent: u64,
    /// The further attempts at those.
    pub retries: u64,
    /// Those that did not arrive, or were never acknowledged.
    pub failed: u64,
}

impl<F: Taggable> SharedSpectrum<F> {
    /// What each radio that is up has measured by `now`.
    pub fn status(&mut self, now: u64) -> Vec<RadioStatus> {
        self.advance(now);
        let shares =
            Vec::from_iter(self.radios.iter_mut().map(|radio| radio.meter.shares(self.now)));
        let id = |at: usize| self.radios[at].id;
        let peer = |(&at, peer): (&usize, &Peer)| {
            let Peer { sinr, rate, sent, retries, failed, .. } = *peer;
            PeerStatus { id: id(at), sinr, rate, sent, retries, failed }
        };
        let up = self.radios.iter().zip(shares).filter(|(radio, _)| radio.settings.is_up);
        up.map(|(radio, [busy, sending])| RadioStatus {
            id: radio.id,
            frequency: radio.band.centre,
            noise: decibels(radio.receiver.noise()),
            busy,
            sending,
            access_point: radio.wifi.association.access_point().map(id),
            peers: radio.peers.iter().map(peer).collect(),
        })
        .collect()
    }
}
