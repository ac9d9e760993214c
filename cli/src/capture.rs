//! `capture`.

use std::{
    io::{self, BufReader, ErrorKind, IsTerminal, Read, Write},
    process::ExitCode,
    sync::{Arc, Mutex},
};

use anyhow::{Context, Result};
use kernel::lock;
use signal_hook::iterator::Signals;

use crate::{
    Usage,
    arguments::{Capture, Target},
    edit::find_link,
    output::{self, count, note},
};

const PACKET_BLOCK: u32 = 6;

#[derive(Default)]
struct Totals {
    frames: usize,
    missed: u64,
}

impl Totals {
    fn count(&mut self, block: &[u8]) {
        let word = |at: usize| {
            block.get(at..).and_then(<[u8]>::first_chunk).map(|bytes| u32::from_le_bytes(*bytes))
        };
        if word(0) == Some(PACKET_BLOCK) {
            self.frames += 1;
            // The only option that the daemon writes is the count of frames that it missed.
            let options = 28 + (word(20).unwrap_or(0) as usize).next_multiple_of(4);
            self.missed += u64::from(word(options + 4).unwrap_or(0));
        }
    }

    fn report(&self) {
        note!("{} captured", count(self.frames, "frame"));
        if self.missed > 0 {
            note!(
                "warning: {} more crossed the link too fast to capture; try --snaplen",
                self.missed
            );
        }
    }
}

pub(crate) fn capture(target: &Target, options: &Capture) -> Result<ExitCode> {
    let is_piped = options.write.as_os_str() == "-";
    if is_piped && io::stdout().is_terminal() {
        return Err(Usage(
            "pcapng is not for a terminal; pipe it to `wireshark -k -i -`, or name a file".into(),
        )
        .into());
    }
    let session = target.session()?;
    let route = session
        .at("links")
        .at(find_link(&session, &options.ends)?.0)
        .at("capture")
        .with("at", &options.ends.a);
    let limits = [
        ("count", options.count.map(|count| count.to_string())),
        ("duration", options.duration.map(|duration| duration.to_string())),
        ("snaplen", options.snaplen.map(|bytes| bytes.to_string())),
        ("radiotap", options.radiotap.then(|| true.to_string())),
    ];
    let route = limits
        .into_iter()
        .filter_map(|(key, value)| Some((key, value?)))
        .fold(route, |route, (key, value)| route.with(key, value));
    let mut stream = BufReader::new(route.stream()?);
    let file = output::file_or_stdout((!is_piped).then_some(&options.write));
    let cannot_write = || format!("cannot write {}", options.write.display());
    let mut file = file.with_context(cannot_write)?;
    let totals = Arc::new(Mutex::new(Totals::default()));
    exit_on_signal(totals.clone(), Totals::report)?;
    note!("capturing between {} and {}; Ctrl-C ends it", options.ends.a, options.ends.b);
    while let Some(block) = next_block(&mut stream) {
        let mut totals = lock(&totals);
        match file.write_all(&block) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => break,
            written => written.with_context(cannot_write)?,
        }
        totals.count(&block);
    }
    lock(&totals).report();
    Ok(ExitCode::SUCCESS)
}

/// Ends the program at a signal, after `conclude`. Whoever holds the lock while writing leaves a whole file.
pub(crate) fn exit_on_signal<T: Send + 'static>(
    writer: Arc<Mutex<T>>,
    conclude: fn(&T),
) -> Result<()> {
    let mut signals = Signals::new(crate::stopping_signals())?;
    std::thread::spawn(move || {
        signals.forever().next();
        // A reader that has stalled holds the lock for ever, and then nothing is gained by waiting.
        let waits = std::iter::repeat_with(|| {
            writer.try_lock().map_err(|_| std::thread::sleep(std::time::Duration::from_millis(1)))
        });
        let held = waits.take(1000).find_map(Result::ok);
        held.iter().for_each(|own| conclude(own));
        std::process::exit(0);
    });
    Ok(())
}

fn next_block(stream: &mut impl Read) -> Option<Vec<u8>> {
    let mut block = vec![0; 8];
    stream.read_exact(&mut block).ok()?;
    block.resize(u32::from_le_bytes(*block.last_chunk()?).max(8) as usize, 0);
    stream.read_exact(&mut block[8..]).ok().map(|()| block)
}
