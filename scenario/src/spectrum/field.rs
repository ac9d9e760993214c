//! Which radios of one network with a physical layer are in contact.

use std::{collections::BTreeMap, sync::Arc};

use super::{RadioSettings, Site, Spectrum};
use crate::{LinkId, Position, Probability};

/// The radios of one network, each known by its link's number. Contact follows from the mean signal and the noise.
/// Interference and fading change from frame to frame, so they do not count.
#[derive(Debug, Clone)]
pub struct SignalField {
    spectrum: Arc<Spectrum>,
    /// Each one's position in [`Spectrum::radios`], and its site.
    members: BTreeMap<u32, (usize, Site)>,
}

impl SignalField {
    /// A field in which none of the radios of `spectrum` has been placed.
    pub fn new(spectrum: Arc<Spectrum>) -> Self {
        Self { spectrum, members: BTreeMap::new() }
    }

    /// Adds a radio, or moves it.
    pub fn place(&mut self, radio: u32, position: Position) {
        let known = self.members.get(&radio).map(|(index, _)| *index);
        let find = || self.spectrum.radios.iter().position(|own| own.link == LinkId(radio));
        if let Some(index) = known.or_else(find) {
            self.members.insert(radio, (index, Site::new(&self.spectrum.origin, position)));
        }
    }

    fn member<'a>(&'a self, (index, site): &'a (usize, Site)) -> (&'a RadioSettings, &'a Site) {
        (&self.spectrum.radios[*index], site)
    }

    fn reception(
        &self,
        (own, here): (&RadioSettings, &Site),
        other: (&RadioSettings, &Site),
    ) -> Option<f64> {
        Some(own.talks_to(other.0).then(|| own.contact(here, other, self.spectrum.seed))??.1)
    }

    fn pair(&self, radios: [u32; 2]) -> Option<[(&RadioSettings, &Site); 2]> {
        let [a, b] = radios.map(|radio| self.members.get(&radio).map(|own| self.member(own)));
        Some([a?, b?])
    }

    /// The share of long frames that noise destroys in the worse direction, if two radios are in contact.
    pub fn loss(&self, a: u32, b: u32) -> Option<Probability> {
        let [a, b] = self.pair([a, b])?;
        // More digits would claim more than the model knows.
        Some(Probability::of(((1.0 - self.reception(a, b)?) * 1e4).round() as u64, 10_000))
    }

    /// The radios that are in contact with `radio`, in order.
    pub fn neighbours(&self, radio: u32) -> Vec<u32> {
        let Some(own) = self.members.get(&radio).map(|own| self.member(own)) else {
            return Vec::new();
        };
        let others = self.members.iter().filter(|(other, _)| **other != radio);
        let heard = others.filter(|(_, other)| self.reception(own, self.member(other)).is_some());
        heard.map(|(other, _)| *other).collect()
    }

    /// The metres between two radios, and for what each sends the other's mean signal and its noise.
    pub fn budget(&self, radios: [u32; 2]) -> Option<(f64, [[f64; 2]; 2])> {
        let [a, b] = self.pair(radios)?;
        let one_way = |from, (to, at): (&RadioSettings, &Site)| {
            Some([to.signal_from(at, from, self.spectrum.seed)?, to.noise()])
        };
        Some((a.1.distance(b.1), [one_way(a, b)?, one_way(b, a)?]))
    }
}
