//! The radios of a wlan that are wired to each other. Each other radio exchanges frames with only one of them, and
//! they exchange none with each other. So no frame arrives twice, and none circles.

use std::collections::{BTreeSet, HashMap};

use scenario::radio::Field;

#[derive(Debug, Default)]
pub(crate) struct AccessPoints {
    radios: BTreeSet<u32>,
    /// The access point that each station had when it was last in range of one.
    associations: HashMap<u32, u32>,
}

impl AccessPoints {
    pub(crate) fn set(&mut self, radio: u32, is_one: bool) {
        self.associations.remove(&radio);
        if is_one {
            self.radios.insert(radio)
        } else {
            self.radios.remove(&radio)
        };
    }

    pub(crate) fn has(&self, radio: u32) -> bool {
        self.radios.contains(&radio)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.radios.is_empty()
    }

    /// The access point of `station`.
    pub(crate) fn of(&self, station: u32) -> Option<u32> {
        self.associations.get(&station).copied()
    }

    /// Whether frames pass between two radios that hear each other.
    pub(crate) fn pass(&self, a: u32, b: u32) -> bool {
        (!self.has(a) || self.of(b) == Some(a)) && (!self.has(b) || self.of(a) == Some(b))
    }

    /// Gives `station` the nearest access point that it hears. It returns that one if the station had another.
    pub(crate) fn associate(&mut self, station: u32, field: &Field) -> Option<u32> {
        let heard = self
            .radios
            .iter()
            .filter(|&&own| !self.has(station) && field.loss(station, own).is_some());
        let distances = heard.filter_map(|&own| Some((field.distance(station, own)?, own)));
        let (_, nearest) = distances.min_by(|a, b| a.0.total_cmp(&b.0))?;
        self.associations.insert(station, nearest).filter(|old| *old != nearest).and(Some(nearest))
    }
}
