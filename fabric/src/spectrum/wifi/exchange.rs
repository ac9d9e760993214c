//! The exchange of RTS, CTS, data and ACK, and its retries.

use scenario::spectrum::{
    Dcf, linear,
    wifi::{Role, answer_rate, preamble},
};

use super::encoding::{ANSWER_BYTES, length};
use crate::{
    Taggable,
    spectrum::{
        Event, SharedSpectrum,
        frames::{Body, Content, Emission, Transmission, WifiFrame},
        receiver::Incoming,
        wifi_state::{Association, Attempt, Step},
    },
};

/// Sequence numbers have twelve bits.
const SEQUENCES: u16 = 4096;

/// The time from the end of a frame at `rate` to the end of its answer.
fn answer_time(dcf: &Dcf, rate: u64) -> u64 {
    dcf.standard.sifs() + dcf.standard.airtime(ANSWER_BYTES, answer_rate(rate))
}

fn control<F>(body: Body<F>, to: usize, rate: u64, reserves: u64) -> WifiFrame<F> {
    WifiFrame { body, to: Some(to), rate, reserves, sequence: 0, is_retry: false }
}

impl<F: Taggable> SharedSpectrum<F> {
    /// Makes an attempt of the radio's next frame, and says whether there is one.
    pub(super) fn take_next_frame(&mut self, at: usize) -> bool {
        let radio = &mut self.radios[at];
        let is_station = radio.settings.dcf().is_some_and(|dcf| dcf.role == Role::Station);
        let management =
            radio.wifi.management.pop_front().map(|(kind, to)| (Body::Management(kind), to));
        let next = management.or_else(|| match radio.wifi.association {
            _ if !is_station => radio.queue.pop_front().map(|own| (Body::Data(own.frame), own.to)),
            Association::With(to) => {
                radio.queue.pop_front().map(|own| (Body::Data(own.frame), Some(to)))
            }
            Association::Requested { .. } => None,
            Association::None => {
                radio.drops.out_of_range += radio.queue.drain(..).count() as u64;
                None
            }
        });
        radio.wifi.attempt = next.map(|(body, to)| {
            radio.wifi.sequence = (radio.wifi.sequence + 1) % SEQUENCES;
            let frame = WifiFrame {
                body,
                to,
                rate: 0,
                reserves: 0,
                sequence: radio.wifi.sequence,
                is_retry: false,
            };
            Attempt { frame, failures: 0, step: Step::Contending }
        });
        radio.wifi.attempt.is_some()
    }

    pub(in crate::spectrum) fn fire_wifi_timer(&mut self, at: usize) {
        let Some(attempt) = &mut self.radios[at].wifi.attempt else { return };
        if attempt.step == Step::Contending {
            return self.begin_exchange(at);
        }
        attempt.step = Step::Overdue { awaits_cts: attempt.step == Step::AwaitingCts };
        self.sense(at);
    }

    fn begin_exchange(&mut self, at: usize) {
        let radio = &self.radios[at];
        let Some((dcf, attempt)) = radio.settings.dcf().zip(radio.wifi.attempt.as_ref()) else {
            return;
        };
        let bytes = length(&attempt.frame.body, radio);
        let data_to = attempt.frame.to.filter(|_| matches!(attempt.frame.body, Body::Data(_)));
        let rate = data_to
            .map_or(dcf.basic_rate, |to| self.choose_rate([at, to], dcf, bytes, attempt.failures));
        let reserves = attempt.frame.to.map_or(0, |_| answer_time(dcf, rate));
        let rts = attempt
            .frame
            .to
            .filter(|_| dcf.rts_threshold.is_some_and(|most| bytes > most as usize))
            .map(|to| {
                let rest = dcf.standard.sifs() + dcf.standard.airtime(bytes, rate) + reserves;
                control(Body::Rts, to, dcf.basic_rate, answer_time(dcf, dcf.basic_rate) + rest)
            });
        let is_retry = attempt.failures > 0;
        let radio = &mut self.radios[at];
        data_to.into_iter().for_each(|to| radio.peer(to).note_sending(rate, is_retry));
        let Some(attempt) = &mut radio.wifi.attempt else { return };
        attempt.step = Step::Sending;
        attempt.frame.rate = rate;
        attempt.frame.reserves = reserves;
        let first = rts.unwrap_or_else(|| attempt.frame.clone());
        self.send_frame(at, first);
    }

    pub(in crate::spectrum) fn send_frame(&mut self, at: usize, frame: WifiFrame<F>) {
        let radio = &self.radios[at];
        let Some(dcf) = radio.settings.dcf().filter(|_| radio.settings.is_up) else { return };
        if radio.sending.is_some() && matches!(frame.body, Body::Cts | Body::Ack) {
            return;
        }
        let bytes = length(&frame.body, radio);
        let duration = dcf.standard.airtime(bytes, frame.rate);
        let emission = Emission {
            power: linear(radio.settings.power),
            band: radio.band,
            rate: frame.rate,
            bytes,
            duration,
        };
        self.note_sighting(at, (at, &frame), self.now, None);
        self.transmit(at, emission, Content::Wifi(frame));
    }

    /// Goes on after the radio has sent `frame`.
    pub(in crate::spectrum) fn await_answer(&mut self, at: usize, frame: &WifiFrame<F>) {
        if matches!(frame.body, Body::Cts | Body::Ack) {
            return;
        }
        let Some(to) = frame.to else { return self.conclude(at) };
        // As if the radio had been set up for the distance.
        let round_trip = self.path(at, to).map_or(0, |path| 2 * path.delay);
        let radio = &mut self.radios[at];
        let Some((dcf, attempt)) = radio.settings.dcf().zip(radio.wifi.attempt.as_mut()) else {
            return;
        };
        let is_rts = matches!(frame.body, Body::Rts);
        attempt.step = if is_rts { Step::AwaitingCts } else { Step::AwaitingAck };
        attempt.frame.is_retry |= !is_rts;
        let timeout =
            dcf.standard.sifs() + dcf.slot + preamble(answer_rate(frame.rate)) + round_trip;
        radio.timer = self.agenda.replace(radio.timer, Some(self.now + timeout), Event::Timer(at));
    }

    /// Is done with the radio's frame, one way or the other.
    pub(super) fn conclude(&mut self, at: usize) {
        self.back_off(at, false);
        self.take_next_frame(at);
    }

    pub(super) fn give_up_if_overdue(&mut self, at: usize) {
        let radio = &self.radios[at];
        let is_overdue = |attempt: &Attempt<F>| matches!(attempt.step, Step::Overdue { .. });
        if radio.wifi.attempt.as_ref().is_some_and(is_overdue) && radio.receiver.incoming.is_empty()
        {
            self.fail(at);
        }
    }

    fn fail(&mut self, at: usize) {
        let radio = &mut self.radios[at];
        let Some((dcf, attempt)) = radio.settings.dcf().zip(radio.wifi.attempt.as_mut()) else {
            return;
        };
        if attempt.failures < dcf.retries {
            attempt.failures += 1;
            attempt.step = Step::Contending;
            return self.back_off(at, true);
        }
        if let (Body::Data(_), Some(to)) = (&attempt.frame.body, attempt.frame.to) {
            let power = linear(radio.settings.power);
            self.count_failure(at, to, power);
            // The next frame starts from the lowest rate.
            self.radios[to].peer(at).clear_sinr = None;
        }
        self.conclude(at);
    }

    /// Acts on a frame whose end has reached the radio `at`.
    pub(in crate::spectrum) fn receive_wifi(
        &mut self,
        at: usize,
        (transmission, frame): (&Transmission<F>, &WifiFrame<F>),
        (incoming, is_whole): (Incoming, bool),
    ) {
        let from = transmission.sender;
        self.note_sighting(
            at,
            (from, frame),
            incoming.began,
            Some((incoming.signal.power, is_whole)),
        );
        let is_for_it = is_whole && frame.to == Some(at);
        self.take_answer(at, Some(&frame.body).filter(|_| is_for_it));
        let radio = &mut self.radios[at];
        let Some(dcf) = radio.settings.dcf() else { return };
        let backoff = &mut radio.wifi.backoff;
        backoff.last_heard = self.now;
        backoff.uncertain_until =
            if is_whole { 0 } else { self.now + answer_time(dcf, dcf.standard.rates()[0]) };
        if !is_whole {
            return;
        }
        let answer = match frame.body {
            _ if !is_for_it => None,
            Body::Rts => (backoff.reserved_until <= self.now).then_some(Body::Cts),
            Body::Data(_) | Body::Management(_) => Some(Body::Ack),
            Body::Cts | Body::Ack => None,
        };
        if let Some(body) = answer {
            let reserves = frame.reserves.saturating_sub(answer_time(dcf, frame.rate));
            let answer = control(body, from, answer_rate(frame.rate), reserves);
            self.agenda.add(self.now + dcf.standard.sifs(), Event::Answer(at, answer.into()));
        } else if !is_for_it && self.now + frame.reserves > backoff.reserved_until {
            backoff.reserved_until = self.now + frame.reserves;
            if matches!(frame.body, Body::Rts) {
                let wait = answer_time(dcf, frame.rate) + dcf.difs() + preamble(frame.rate);
                self.agenda.add(self.now + wait, Event::Unreserve(at, self.now));
            }
        }
        self.take_in(at, from, frame);
    }

    /// If the radio waits for an answer, the frame that has just ended is that or there is none. `body` is that of a
    /// whole frame for it.
    fn take_answer(&mut self, at: usize, body: Option<&Body<F>>) {
        let radio = &mut self.radios[at];
        let Some((dcf, attempt)) = radio.settings.dcf().zip(radio.wifi.attempt.as_mut()) else {
            return;
        };
        match (attempt.step, body) {
            (Step::Contending | Step::Sending, _) => {}
            (Step::AwaitingCts | Step::Overdue { awaits_cts: true }, Some(Body::Cts)) => {
                attempt.step = Step::Sending;
                self.agenda.cancel(&mut radio.timer);
                self.agenda.add(
                    self.now + dcf.standard.sifs(),
                    Event::Answer(at, attempt.frame.clone().into()),
                );
            }
            (Step::AwaitingAck | Step::Overdue { awaits_cts: false }, Some(Body::Ack)) => {
                self.conclude(at)
            }
            _ => self.fail(at),
        }
    }

    /// Uses what a whole frame carries, unless it is a repeat or from another network.
    fn take_in(&mut self, at: usize, from: usize, frame: &WifiFrame<F>) {
        let is_own = self.radios[from].settings.network == self.radios[at].settings.network;
        let radio = &mut self.radios[at];
        let is_wanted = frame.to.is_none_or(|to| to == at);
        if !is_own
            || matches!(frame.body, Body::Rts | Body::Cts | Body::Ack)
            || !(is_wanted || radio.settings.is_promiscuous)
        {
            return;
        }
        if frame.to.is_some()
            && radio.peer(from).last_sequence.replace(frame.sequence) == Some(frame.sequence)
            && frame.is_retry
        {
            return;
        }
        match &frame.body {
            Body::Data(data) => self.take_data([from, at], data.clone(), is_wanted),
            Body::Management(kind) if is_wanted => self.take_management([from, at], *kind),
            _ => {}
        }
    }
}
