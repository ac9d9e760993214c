//! How the scheduler treats the calling thread.

use std::{fs::File, marker::PhantomData, os::unix::fs::FileExt};

/// Asks the scheduler to run this thread ahead of ordinary ones, if we are allowed to.
pub fn prefer_this_thread() {
    // SAFETY: the call takes no pointers. On Linux it applies to the calling thread alone.
    unsafe { libc::setpriority(libc::PRIO_PROCESS, 0, -10) };
}

/// The priority of the thread that made it.
#[derive(Debug)]
pub struct ThreadPriority {
    statistics: Option<File>,
    is_real_time: bool,
    /// It must stay on its thread.
    _local: PhantomData<*const ()>,
}

impl ThreadPriority {
    /// Does [`prefer_this_thread`], and makes the thread's sleeps end on time.
    pub fn raised() -> Self {
        prefer_this_thread();
        let _ = nix::sys::prctl::set_timerslack(1);
        let statistics = File::open("/proc/thread-self/schedstat").ok();
        Self { statistics, is_real_time: false, _local: PhantomData }
    }

    /// Gives the thread the lowest real-time priority, or takes that away. Without the right to it, as in a
    /// user namespace or in some containers, the thread stays as it is.
    pub fn set_real_time(&mut self, is_wanted: bool) {
        if std::mem::replace(&mut self.is_real_time, is_wanted) != is_wanted {
            let policy = if is_wanted { libc::SCHED_FIFO } else { libc::SCHED_OTHER };
            let priority = libc::c_int::from(is_wanted);
            // SAFETY: the kernel reads one `sched_param`, which is a single int, during the call. Some C
            // libraries leave this call out, so it is made directly.
            unsafe { libc::syscall(libc::SYS_sched_setscheduler, 0, policy, &raw const priority) };
        }
    }

    /// The nanoseconds for which the thread has run or waited for a CPU, if the kernel counts them.
    pub fn demand(&self) -> Option<u64> {
        let mut buffer = [0; 96];
        let length = self.statistics.as_ref()?.read_at(&mut buffer, 0).ok()?;
        let numbers = str::from_utf8(&buffer[..length]).ok()?.split(' ').take(2);
        numbers.map(|number| number.parse::<u64>().ok()).sum()
    }
}
