//! Access points: their beacons, which station is associated with which, and the frames that they relay.

use scenario::spectrum::wifi::Role;

use super::encoding::BEACON_INTERVAL;
use crate::{
    Taggable,
    addresses::{announcement, is_for_group},
    spectrum::{
        Event, SharedSpectrum,
        frames::{Management, Queued},
        wifi_state::Association,
    },
};

/// A station leaves its access point for one whose signal is this many decibels stronger.
const ROAMING_MARGIN: f64 = 3.0;

impl<F: Taggable> SharedSpectrum<F> {
    fn role(&self, at: usize) -> Option<Role> {
        let settings = &self.radios[at].settings;
        settings.dcf().filter(|_| settings.is_up).map(|dcf| dcf.role)
    }

    fn send_management(&mut self, at: usize, kind: Management, to: Option<usize>) {
        let waiting = &mut self.radios[at].wifi.management;
        if !waiting.contains(&(kind, to)) {
            waiting.push_back((kind, to));
        }
        self.offer(at);
    }

    /// Starts the beacons of a radio that has become an access point.
    pub(in crate::spectrum) fn schedule_beacon(&mut self, at: usize) {
        if self.role(at) == Some(Role::AccessPoint) && self.radios[at].wifi.next_beacon.is_none() {
            let first = self.now + self.radios[at].random.up_to(BEACON_INTERVAL);
            self.radios[at].wifi.next_beacon = Some(self.agenda.add(first, Event::Beacon(at)));
        }
    }

    pub(in crate::spectrum) fn beacon(&mut self, at: usize) {
        self.radios[at].wifi.next_beacon =
            Some(self.agenda.add(self.now + BEACON_INTERVAL, Event::Beacon(at)));
        self.send_management(at, Management::Beacon, None);
    }

    /// Has each station choose an access point. A station knows the mean signal of each, on any channel, at no cost.
    pub(in crate::spectrum) fn scan(&mut self) {
        let with_role =
            |role| Vec::from_iter((0..self.radios.len()).filter(|&at| self.role(at) == Some(role)));
        let (stations, access_points) = (with_role(Role::Station), with_role(Role::AccessPoint));
        let mut is_waiting = false;
        for at in stations {
            let association = self.radios[at].wifi.association;
            let Some(best) = self.best_access_point(at, &access_points) else {
                self.radios[at].wifi.association = Association::None;
                self.offer(at);
                continue;
            };
            self.radios[at].band = self.radios[best].band;
            let is_due = match association {
                Association::Requested { at: asked, .. } => self.now >= asked + BEACON_INTERVAL,
                Association::None | Association::With(_) => false,
            };
            if is_due || association.chosen() != Some(best) {
                self.radios[at].wifi.association =
                    Association::Requested { of: best, at: self.now };
                self.radios[at].wifi.management.clear();
                self.send_management(at, Management::AssociationRequest, Some(best));
            }
            is_waiting |= self.radios[at].wifi.association.access_point().is_none();
        }
        // Otherwise nothing changes until a node moves.
        let next = is_waiting.then_some(self.now + BEACON_INTERVAL);
        self.agenda.scan = self.agenda.replace(self.agenda.scan, next, Event::Scan);
    }

    fn best_access_point(&self, at: usize, access_points: &[usize]) -> Option<usize> {
        let station = &self.radios[at];
        let score = |&index: &usize| {
            let other = Some(&self.radios[index])
                .filter(|own| own.settings.network == station.settings.network)?;
            let (signal, _) = station.settings.contact(
                &station.site,
                (&other.settings, &other.site),
                self.seed,
            )?;
            let is_chosen = station.wifi.association.chosen() == Some(index);
            Some((index, if is_chosen { signal + ROAMING_MARGIN } else { signal }))
        };
        Some(access_points.iter().rev().filter_map(score).max_by(|a, b| a.1.total_cmp(&b.1))?.0)
    }

    pub(super) fn take_management(&mut self, [from, at]: [usize; 2], kind: Management) {
        match (kind, self.radios[at].wifi.association) {
            (Management::AssociationRequest, _) => {
                self.send_management(at, Management::AssociationResponse, Some(from))
            }
            (Management::AssociationResponse, Association::Requested { of, .. }) if of == from => {
                self.radios[at].wifi.association = Association::With(from);
                let owners = self.owners.entry(self.radios[at].settings.network).or_default();
                for address in owners.behind(at as u32) {
                    self.deliver([at, from], F::of(announcement(address)), 0);
                }
                self.offer(at);
            }
            _ => {}
        }
    }

    /// The station that `frame` is for, if it is associated with the access point `at`.
    fn station_for(&self, at: usize, frame: &[u8]) -> Option<usize> {
        let owner =
            self.owners.get(&self.radios[at].settings.network)?.of_destination(frame)? as usize;
        (self.radios[owner].wifi.association.chosen() == Some(at)).then_some(owner)
    }

    /// Has the access point `at` send `frame`, if it is for a group or for one of its stations.
    pub(in crate::spectrum) fn send_to_stations(&mut self, at: usize, frame: F) {
        let to = self.station_for(at, frame.bytes());
        if to.is_some() || is_for_group(frame.bytes()) {
            self.enqueue(at, Queued { frame, to });
        }
    }

    /// Passes on a data frame that the radio `at` has received. Unless it `is_wanted`, the radio has only overheard it.
    pub(super) fn take_data(&mut self, [from, at]: [usize; 2], frame: F, is_wanted: bool) {
        match self.role(at) {
            Some(Role::AccessPoint) if is_wanted => {
                if self.station_for(at, frame.bytes()).is_none() {
                    self.deliver([from, at], frame.clone(), 0);
                }
                self.send_to_stations(at, frame);
            }
            Some(Role::Station) if is_wanted => {
                let source = self
                    .owners
                    .get(&self.radios[at].settings.network)
                    .and_then(|own| own.of_source(frame.bytes()));
                if self.radios[at].wifi.association.chosen() == Some(from)
                    && source != Some(at as u32)
                {
                    self.deliver([from, at], frame, 0);
                }
            }
            _ => self.deliver([from, at], frame, 0),
        }
    }
}
