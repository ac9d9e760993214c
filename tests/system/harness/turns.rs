//! When each test gets the machine.
//!
//! Most tests share it, a few at a time. One that measures a link has it alone, and waits until no other wants it.
//! If it went first, the machine would stand half idle before each such test, while the longest of the others ended.
//! `tests/run` starts enough threads for all of them to wait at once.

use std::{
    io::Write,
    sync::{Condvar, Mutex, PoisonError},
    time::Instant,
};

struct Machine {
    sharing: usize,
    waiting_to_share: usize,
    is_taken: bool,
}

static MACHINE: Mutex<Machine> =
    Mutex::new(Machine { sharing: 0, waiting_to_share: 0, is_taken: false });
static FREED: Condvar = Condvar::new();

/// A test's use of the machine, until this is dropped.
pub struct Turn {
    is_alone: bool,
    began: Instant,
}

impl Turn {
    pub fn shared() -> Self {
        // Many tests wait for timers, so there is room for more than there are CPUs.
        let room = std::thread::available_parallelism().map_or(1, usize::from) + 1;
        let mut machine = MACHINE.lock().unwrap();
        machine.waiting_to_share += 1;
        machine = FREED.wait_while(machine, |now| now.is_taken || now.sharing >= room).unwrap();
        machine.waiting_to_share -= 1;
        machine.sharing += 1;
        Self { is_alone: false, began: Instant::now() }
    }

    pub fn alone() -> Self {
        let is_wanted = |now: &mut Machine| now.is_taken || now.sharing + now.waiting_to_share > 0;
        FREED.wait_while(MACHINE.lock().unwrap(), is_wanted).unwrap().is_taken = true;
        Self { is_alone: true, began: Instant::now() }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let mut machine = MACHINE.lock().unwrap_or_else(PoisonError::into_inner);
        if self.is_alone {
            machine.is_taken = false;
        } else {
            machine.sharing -= 1;
        }
        FREED.notify_all();
        // The test runner's own times would include the wait. Written in this way, it is not captured.
        let seconds = self.began.elapsed().as_secs();
        if seconds >= 5 {
            let test = std::thread::current().name().unwrap_or_default().to_owned();
            let how = if self.is_alone { "alone" } else { "shared" };
            let _ = writeln!(std::io::stderr(), "took {seconds} s, {how}: {test}");
        }
    }
}
