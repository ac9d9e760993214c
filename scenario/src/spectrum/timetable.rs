//! What a TDMA radio does in each slot.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::Problem;

/// What a radio does in one slot. What is `None` is the radio's own.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum SlotUse {
    /// It sends at this `rate`, `power` and `frequency`. With a `destination`, it sends only what is for the radio
    /// with that number.
    Send { rate: Option<u64>, power: Option<f64>, frequency: Option<u64>, destination: Option<u32> },
    /// It listens on this frequency.
    Listen(Option<u64>),
    /// It does neither.
    Idle,
}

impl SlotUse {
    /// Sending with the radio's own settings.
    pub(crate) const SEND: Self =
        Self::Send { rate: None, power: None, frequency: None, destination: None };
}

/// A schedule for many radios, as a file has it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct SlotSchedule {
    /// The length of a slot.
    pub slot: u64,
    /// The end of each slot that stays silent.
    pub guard: u64,
    /// The slots in each frame.
    pub slots_per_frame: u32,
    /// For each frame, the frequency on which radios listen in the slots that do not name them.
    pub frames: Vec<Option<u64>>,
    /// The radios' bandwidth.
    pub bandwidth: Option<u64>,
    /// By a radio's number, the slots that name it. They count on from frame to frame.
    pub uses: BTreeMap<u32, BTreeMap<u32, SlotUse>>,
    /// What the file asks for and does not get.
    pub warnings: Vec<Problem>,
}

/// One radio's part of a schedule.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Timetable {
    /// The number by which the schedule knows the radio.
    pub number: u32,
    /// Its rate in the slots that give none.
    pub rate: u64,
    /// The length of a slot.
    pub slot: u64,
    /// The end of each slot that stays silent.
    pub guard: u64,
    /// The slots in each frame.
    pub slots_per_frame: u32,
    /// For each frame, the frequency on which it listens in the slots that are not in `uses`.
    pub frames: Vec<Option<u64>>,
    /// The slots that name it.
    pub uses: BTreeMap<u32, SlotUse>,
    /// No further frame is added to a slot that is this full, from 0 to 1.
    pub fill: f64,
    /// A frame that does not fit in the rest of a slot is continued in the next.
    pub fragments: bool,
}

impl Timetable {
    /// The timetable of a radio with this `rate` and no slots.
    pub(crate) fn empty(rate: u64) -> Self {
        Self {
            number: 0,
            rate,
            slot: 1,
            guard: 0,
            slots_per_frame: 1,
            frames: vec![None],
            uses: BTreeMap::new(),
            fill: 1.0,
            fragments: true,
        }
    }

    /// Takes the part of `schedule` that is for the radio with this `number`.
    pub(crate) fn follow(&mut self, schedule: &SlotSchedule, number: u32) {
        self.number = number;
        self.slot = schedule.slot;
        self.guard = schedule.guard;
        self.slots_per_frame = schedule.slots_per_frame;
        self.frames = schedule.frames.clone();
        self.uses = schedule.uses.get(&number).cloned().unwrap_or_default();
    }

    fn slot_count(&self) -> u64 {
        u64::from(self.slots_per_frame) * self.frames.len() as u64
    }

    /// What it does at `time`. The schedule repeats from time 0.
    pub fn use_at(&self, time: u64) -> SlotUse {
        let index = (time / self.slot % self.slot_count()) as u32;
        let listening = || SlotUse::Listen(self.frames[(index / self.slots_per_frame) as usize]);
        self.uses.get(&index).copied().unwrap_or_else(listening)
    }

    /// The start of its first slot for sending at or after `time`.
    pub fn next_sending(&self, time: u64) -> Option<u64> {
        let first = time.div_ceil(self.slot);
        let index = first % self.slot_count();
        let sends = |(index, usage): (&u32, &SlotUse)| {
            matches!(usage, SlotUse::Send { .. }).then_some(u64::from(*index))
        };
        let in_next_round = || Some(self.uses.iter().find_map(sends)? + self.slot_count());
        let found = self.uses.range(index as u32..).find_map(sends).or_else(in_next_round)?;
        (first - index + found).checked_mul(self.slot)
    }

    /// The rate and the power of its first slot for sending.
    pub(super) fn first_sending(&self) -> (u64, Option<f64>) {
        match self.next_sending(0).map(|time| self.use_at(time)) {
            Some(SlotUse::Send { rate, power, .. }) => (rate.unwrap_or(self.rate), power),
            _ => (self.rate, None),
        }
    }
}
