//! One direction's per-packet log as text: CSV, or the format of Mahimahi's `mm-link`.

use std::{
    io::Write,
    time::{Duration, Instant, SystemTime},
};

use api::LogFormat;
use fabric::{LogReader, PacketEvent, PacketEventKind};
use scenario::Time;

/// The longest that one call waits for the engine.
const PATIENCE: Duration = Duration::from_millis(200);

/// A log under way. Its times count from its own start.
pub struct PacketLog {
    reader: LogReader,
    format: LogFormat,
    /// On the engine's clock, once the first event has said.
    began: Option<u64>,
    /// How much time it is to cover.
    duration: Option<Time>,
    opened: Instant,
    is_over: bool,
    /// Written, and not yet handed out.
    text: Vec<u8>,
}

impl PacketLog {
    /// `title` is one line that says which direction of which link it is.
    pub(crate) fn new(
        reader: LogReader,
        format: LogFormat,
        title: &str,
        duration: Option<Time>,
    ) -> Self {
        let unix_millis = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis();
        let header = match format {
            LogFormat::Csv => "time,event,bytes,waited\n".into(),
            LogFormat::MmLink => {
                format!(
                    "# ferrocore ({title})\n# init timestamp: {unix_millis}\n# base timestamp: 0\n"
                )
            }
        };
        let opened = Instant::now();
        Self { reader, format, began: None, duration, opened, is_over: false, text: header.into() }
    }

    /// Makes it end once it has all that happened before `moment`.
    pub fn end_at(&mut self, moment: Instant) {
        // The engine began a little before it was opened, and sends its events every few milliseconds.
        self.duration = Some((moment - self.opened + Duration::from_millis(10)).into());
    }

    /// The next whole lines, which may be none for now. `None` at the end.
    pub fn next_chunk(&mut self) -> Option<Vec<u8>> {
        if self.text.is_empty() && !self.is_over {
            let events = self.reader.read(Instant::now() + PATIENCE);
            self.is_over = events.is_none();
            events.into_iter().flatten().for_each(|event| self.add(event));
        }
        (!self.text.is_empty() || !self.is_over).then(|| std::mem::take(&mut self.text))
    }

    fn add(&mut self, event: PacketEvent) {
        let time = event.time.saturating_sub(*self.began.get_or_insert(event.time));
        self.is_over |= self.duration.is_some_and(|duration| time >= duration.nanos());
        if !self.is_over {
            // Writing to memory cannot fail.
            let _ = write_line(&mut self.text, self.format, PacketEvent { time, ..event });
        }
    }
}

fn write_line(text: &mut Vec<u8>, format: LogFormat, event: PacketEvent) -> std::io::Result<()> {
    let PacketEvent { time, kind, bytes, waited } = event;
    let [millis, arrival] = [time, time.saturating_sub(waited)].map(|nanos| nanos / 1_000_000);
    let seconds = |nanos: u64| format!("{}.{:09}", nanos / 1_000_000_000, nanos % 1_000_000_000);
    match (format, kind) {
        (_, PacketEventKind::Progress) | (LogFormat::MmLink, PacketEventKind::Mark) => Ok(()),
        (LogFormat::Csv, _) => {
            writeln!(text, "{},{},{bytes},{}", seconds(time), kind.name(), seconds(waited))
        }
        (_, PacketEventKind::Arrival) => writeln!(text, "{millis} + {bytes}"),
        (_, PacketEventKind::Departure) => {
            writeln!(text, "{millis} - {bytes} {}", millis - arrival)
        }
        (_, PacketEventKind::Drop(_)) => writeln!(text, "{millis} d 1 {bytes}"),
        (_, PacketEventKind::Capacity) => writeln!(text, "{millis} # {bytes}"),
        (_, PacketEventKind::Missed) => writeln!(text, "# missed {bytes}"),
    }
}
