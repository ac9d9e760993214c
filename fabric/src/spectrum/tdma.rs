//! A radio that sends in its slots. A slot holds as many frames as fit, and a frame may take several slots.

use scenario::spectrum::{Access, Band, SlotUse, linear};

use super::{
    Event, SharedSpectrum,
    frames::{Content, Emission, Piece, Queued, Transmission},
    pipe::sending_time,
};
use crate::Taggable;

impl<F: Taggable> SharedSpectrum<F> {
    /// Sets the radio's timer for its first slot from `time` on, if it has something to send.
    pub(super) fn await_slot(&mut self, at: usize, time: u64) {
        let radio = &mut self.radios[at];
        let Access::Tdma(timetable) = &radio.settings.access else { return };
        let next = timetable
            .next_sending(time)
            .filter(|_| !radio.queue.is_empty() && radio.sending.is_none());
        radio.timer = self.agenda.replace(radio.timer, next, Event::Timer(at));
    }

    fn number_of(&self, at: usize) -> Option<u32> {
        if let Access::Tdma(timetable) = &self.radios[at].settings.access {
            Some(timetable.number)
        } else {
            None
        }
    }

    /// The position in its queue of the frame that a radio sends next, in a slot for this `destination`.
    fn next_for(&self, at: usize, destination: Option<u32>) -> Option<usize> {
        let radio = &self.radios[at];
        let fits = |queued: &Queued<F>| {
            destination.is_none() || queued.to.and_then(|to| self.number_of(to)) == destination
        };
        // A frame that has been begun is finished first.
        radio
            .queue
            .iter()
            .position(fits)
            .filter(|position| *position == 0 || radio.tdma.begun.is_none())
    }

    pub(super) fn use_slot(&mut self, at: usize) {
        let radio = &self.radios[at];
        let Access::Tdma(timetable) = &radio.settings.access else { return };
        let SlotUse::Send { rate, power, frequency, destination } = timetable.use_at(self.now)
        else {
            return;
        };
        let rate = rate.unwrap_or(timetable.rate);
        let band = Band { centre: frequency.unwrap_or(radio.band.centre), ..radio.band };
        let power = linear(power.unwrap_or(radio.settings.power));
        let mut emission = Emission { power, band, rate, bytes: 0, duration: 0 };
        let room = (u128::from(timetable.slot - timetable.guard) * u128::from(rate) / 8_000_000_000)
            as usize;
        let (enough, fragments) =
            (((room as f64 * timetable.fill) as usize).max(1), timetable.fragments);
        let mut pieces = Vec::new();
        while let Some(position) =
            self.next_for(at, destination).filter(|_| emission.bytes < enough)
        {
            let radio = &mut self.radios[at];
            let (sent, follows) = radio.tdma.begun.take().unzip();
            let rest = radio.queue[position].frame.bytes().len() - sent.unwrap_or(0);
            let left = room - emission.bytes;
            if rest <= left {
                let whole = radio.queue.remove(position);
                self.count_sending(at, whole.as_ref().and_then(|own| own.to), emission);
                pieces.push(Piece { follows, whole });
                emission.bytes += rest;
            } else if fragments && left > 0 {
                radio.queue.make_contiguous()[..=position].rotate_right(1);
                radio.tdma.begun = Some((sent.unwrap_or(0) + left, self.serial + 1));
                pieces.push(Piece { follows, whole: None });
                emission.bytes = room;
            } else if rest > room {
                radio.queue.remove(position);
                radio.drops.too_big += 1;
            } else {
                break;
            }
        }
        if pieces.is_empty() {
            return self.await_slot(at, self.now + 1);
        }
        emission.duration = sending_time(emission.bytes, rate);
        self.transmit(at, emission, Content::Pieces(pieces));
    }

    pub(super) fn receive_pieces(
        &mut self,
        at: usize,
        transmission: &Transmission<F>,
        pieces: &[Piece<F>],
        is_whole: bool,
    ) {
        let from = transmission.sender;
        for piece in pieces {
            let unfinished = &mut self.radios[at].tdma.unfinished;
            let has_all =
                is_whole && piece.follows.is_none_or(|last| unfinished.remove(&from) == Some(last));
            match &piece.whole {
                Some(queued) => self.receive_whole(at, transmission, (queued, 0), has_all),
                None => unfinished.extend(has_all.then_some((from, transmission.number))),
            }
        }
    }
}
