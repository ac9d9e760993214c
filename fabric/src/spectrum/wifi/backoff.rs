//! Carrier sense and backoff: when a radio may begin to send.

use crate::{
    Taggable,
    spectrum::{Event, SharedSpectrum, receiver::DETECTION_TIME},
};

impl<F: Taggable> SharedSpectrum<F> {
    /// Starts a new backoff. Its window is the first one, or `after_failure` twice the last.
    pub(super) fn back_off(&mut self, at: usize, after_failure: bool) {
        let radio = &mut self.radios[at];
        let Some([first, largest]) = radio.settings.dcf().map(|dcf| dcf.window.map(u64::from))
        else {
            return;
        };
        let backoff = &mut radio.wifi.backoff;
        backoff.doublings = if after_failure { (backoff.doublings + 1).min(16) } else { 0 };
        backoff.slots = radio.random.up_to((((first + 1) << backoff.doublings) - 1).min(largest));
        backoff.counting_from = None;
        self.agenda.cancel(&mut radio.timer);
    }

    /// Has a radio contend for the medium, now that it may have a new frame.
    pub(in crate::spectrum) fn offer(&mut self, at: usize) {
        if self.radios[at].wifi.attempt.is_some() || !self.take_next_frame(at) {
            return;
        }
        let backoff = &self.radios[at].wifi.backoff;
        let is_free = backoff.counting_from.is_some() && backoff.reserved_until <= self.now;
        if !is_free && backoff.slots == 0 {
            self.back_off(at, false);
        }
        self.sense(at);
    }

    /// Runs the backoff while the medium is free, and holds it while it `is_busy`.
    pub(in crate::spectrum) fn contend(&mut self, at: usize, is_busy: bool) {
        self.give_up_if_overdue(at);
        let radio = &mut self.radios[at];
        let Some(dcf) = radio.settings.dcf() else { return };
        let backoff = &mut radio.wifi.backoff;
        let attempt = radio.wifi.attempt.as_ref();
        if attempt.is_some_and(|attempt| attempt.is_under_way()) {
            return;
        }
        if !is_busy {
            let free_from = self.now.max(backoff.reserved_until).max(backoff.uncertain_until);
            let first_slot = *backoff.counting_from.get_or_insert(free_from + dcf.difs());
            if attempt.is_some() && radio.timer.is_none() {
                let due = self.now.max(first_slot + backoff.slots * dcf.slot);
                radio.timer = Some(self.agenda.add(due, Event::Timer(at)));
            }
            return;
        }
        // A carrier takes time to notice, so those whose backoffs end in one slot all send.
        let noticed = self.now + DETECTION_TIME;
        if radio.sending.is_none() && radio.timer.is_some_and(|(due, ..)| due <= noticed) {
            return;
        }
        let Some(first_slot) = backoff.counting_from.take() else { return };
        backoff.slots = backoff.slots.saturating_sub(noticed.saturating_sub(first_slot) / dcf.slot);
        self.agenda.cancel(&mut radio.timer);
    }

    /// Frees what an RTS reserved at the time `since`, unless the exchange has gone on.
    pub(in crate::spectrum) fn unreserve(&mut self, at: usize, since: u64) {
        let radio = &mut self.radios[at];
        if radio.wifi.backoff.last_heard == since && radio.receiver.incoming.is_empty() {
            radio.wifi.backoff.reserved_until = self.now;
            // The backoff is held and run again, from the new time.
            self.contend(at, true);
            self.sense(at);
        }
    }
}
