//! TDMA schedules, as `emaneevent-tdmaschedule` takes them. Times in the file are in microseconds.
//!
//! ```xml
//! <emane-tdma-schedule>
//!   <structure frames="1" slots="4" slotoverhead="40" slotduration="1000" bandwidth="1M"/>
//!   <multiframe frequency="2.4G" power="0" datarate="1M">
//!     <frame index="0"><slot index="0,2" nodes="1"/><slot index="1" nodes="2:3"/></frame>
//!   </multiframe>
//! </emane-tdma-schedule>
//! ```

use std::collections::BTreeSet;

use scenario::{
    Path, Problem,
    emane::number,
    spectrum::{SlotSchedule, SlotUse},
};

use crate::{
    Diagnostics,
    reader::Finding,
    text,
    xml::{self, Element},
};

/// The most slots in a schedule, and the most pairs of a slot and a radio that it names.
const MAX_SLOTS: usize = 1 << 20;

/// Reads `bytes`, which messages say came from `file`.
pub fn parse(file: &str, bytes: &[u8]) -> Result<SlotSchedule, Diagnostics> {
    text::read(file, bytes, |text| xml::read(text, &["emane-tdma-schedule"], schedule))
}

/// What a multiframe hands down to its frames, and those to their slots.
#[derive(Clone, Copy, Default)]
struct Inherited {
    frequency: Option<u64>,
    power: Option<f64>,
    rate: Option<u64>,
    class: Option<u8>,
}

impl Inherited {
    fn under(self, element: &Element) -> Result<Self, Finding> {
        Ok(Self {
            frequency: element.maybe("frequency", positive)?.or(self.frequency),
            power: element
                .maybe("power", |text| number(text).filter(|own| own.abs() <= 1000.0))?
                .or(self.power),
            rate: element.maybe("datarate", positive)?.or(self.rate),
            class: element.maybe("class", |text| text.parse().ok())?.or(self.class),
        })
    }
}

fn positive(text: &str) -> Option<u64> {
    number(text).filter(|own| (1.0..=1e15).contains(own)).map(|own| own as u64)
}

/// Reads a list such as `0,2,5:9`, whose numbers are all below `limit`.
fn numbers(text: &str, limit: u32) -> Option<BTreeSet<u32>> {
    let mut all = BTreeSet::new();
    let mut room = MAX_SLOTS;
    for item in text.split(',') {
        let (first, last) = item.split_once(':').unwrap_or((item, item));
        let [first, last]: [u32; 2] = [first.trim().parse().ok()?, last.trim().parse().ok()?];
        room = room.checked_sub(last.checked_sub(first).filter(|_| last < limit)? as usize + 1)?;
        all.extend(first..=last);
    }
    Some(all)
}

fn structure(root: &Element) -> Result<SlotSchedule, Finding> {
    let missing = || {
        root.refuse(
            "the schedule has no `structure`",
            "an update of another schedule cannot be used",
        )
    };
    let structure = root.all(&["structure"]).next().ok_or_else(missing)?;
    let count =
        |name| structure.need(name, |text| text.parse::<u16>().ok().filter(|count| *count > 0));
    let time =
        |name| structure.need(name, |text| Some(u64::from(text.parse::<u32>().ok()?) * 1000));
    let (frames, slots) = (usize::from(count("frames")?), count("slots")?);
    let (slot, guard) = (time("slotduration")?, time("slotoverhead")?);
    if frames * usize::from(slots) > MAX_SLOTS {
        return Err(structure
            .refuse("the schedule has too many slots", &format!("the limit is {MAX_SLOTS}")));
    } else if slot < 100_000 || guard >= slot {
        return Err(structure.refuse(
            "the slots are too short",
            "make them at least 100 µs, and longer than their overhead",
        ));
    }
    let bandwidth = structure.maybe("bandwidth", positive)?;
    Ok(SlotSchedule {
        slot,
        guard,
        slots_per_frame: slots.into(),
        frames: vec![None; frames],
        bandwidth,
        ..SlotSchedule::default()
    })
}

fn schedule(root: &Element) -> Result<SlotSchedule, Finding> {
    let mut schedule = structure(root)?;
    let multiframe = root.all(&["multiframe"]).next();
    let multiframe =
        multiframe.ok_or_else(|| root.refuse("the schedule has no `multiframe`", "add one"))?;
    let mut classes = BTreeSet::new();
    let mut room = MAX_SLOTS;
    let mut take = |element: &Element, count: usize| {
        let too_many = || {
            element.refuse(
                "the schedule names too many slots",
                &format!("the limit is {MAX_SLOTS}, for all radios together"),
            )
        };
        room.checked_sub(count).map(|left| room = left).ok_or_else(too_many)
    };
    for frame in multiframe.all(&["frame"]) {
        let inherited = Inherited::default().under(&multiframe)?.under(&frame)?;
        let frames = frame.need("index", |text| numbers(text, schedule.frames.len() as u32))?;
        take(&frame, frames.len())?;
        frames.iter().for_each(|&index| schedule.frames[index as usize] = inherited.frequency);
        for slot in frame.all(&["slot"]) {
            let slots = slot.need("index", |text| numbers(text, schedule.slots_per_frame))?;
            let radios = slot.need("nodes", |text| numbers(text, u32::MAX))?;
            take(&slot, frames.len().saturating_mul(slots.len()).saturating_mul(radios.len()))?;
            let (usage, class) = usage(&slot, inherited)?;
            classes.extend(class);
            let indexes =
                || frames.iter().flat_map(|frame| slots.iter().map(move |slot| (frame, slot)));
            for radio in radios {
                let uses =
                    indexes().map(|(frame, slot)| (frame * schedule.slots_per_frame + slot, usage));
                schedule.uses.entry(radio).or_default().extend(uses);
            }
        }
    }
    if classes.len() > 1 {
        let hint = "a radio has one queue, which all of its slots serve";
        schedule.warnings.push(Problem::warning(
            Path::default(),
            "the slots' classes are not honoured",
            hint,
        ));
    }
    Ok(schedule)
}

/// What `slot` is for, and the class of what is sent in it.
fn usage(slot: &Element, inherited: Inherited) -> Result<(SlotUse, Option<u8>), Finding> {
    let kind = slot.all(&["tx", "rx", "idle"]).next();
    let details = kind.as_ref().unwrap_or(slot);
    let Inherited { frequency, power, rate, class } = inherited.under(details)?;
    let destination =
        details.maybe("destination", |text| text.parse().ok())?.filter(|number| *number != 0);
    Ok(match details.name() {
        "idle" => (SlotUse::Idle, None),
        "rx" => (SlotUse::Listen(frequency), None),
        _ => (SlotUse::Send { rate, power, frequency, destination }, class),
    })
}
