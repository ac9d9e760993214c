//! Blocking work on several threads.

use std::{
    num::NonZero,
    sync::{
        LazyLock, Mutex, PoisonError,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
};

use crate::lock;

static CPUS: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));

/// Calls `work` on each item, on `per_cpu` threads for each CPU. After a failure no further item is
/// begun, and the first failure is returned.
pub fn try_for_each<T: Sync, E: Send>(
    items: &[T],
    per_cpu: usize,
    work: impl Fn(&T) -> Result<(), E> + Sync,
) -> Result<(), E> {
    let next = AtomicUsize::new(0);
    let failure = Mutex::new(None);
    let worker = || {
        while let Some(item) = items.get(next.fetch_add(1, Ordering::Relaxed)) {
            if let Err(error) = work(item) {
                next.store(items.len(), Ordering::Relaxed);
                lock(&failure).get_or_insert(error);
            }
        }
    };
    thread::scope(|scope| {
        // If no thread can be had, this one does it all.
        for _ in 1..items.len().min(per_cpu * *CPUS) {
            let _ = thread::Builder::new().spawn_scoped(scope, worker);
        }
        worker();
    });
    failure.into_inner().unwrap_or_else(PoisonError::into_inner).map_or(Ok(()), Err)
}

/// Like [`try_for_each`], for work that cannot fail.
pub fn for_each<T: Sync>(items: &[T], per_cpu: usize, work: impl Fn(&T) + Sync) {
    let Ok(()) = try_for_each(items, per_cpu, |item| {
        work(item);
        Ok::<(), std::convert::Infallible>(())
    });
}

/// Like [`for_each`], and gives the results in the items' order.
pub fn map<T: Sync, U: Send>(items: &[T], per_cpu: usize, work: impl Fn(&T) -> U + Sync) -> Vec<U> {
    let slots: Vec<_> = items.iter().map(|item| (item, Mutex::new(None))).collect();
    for_each(&slots, per_cpu, |(item, slot)| *lock(slot) = Some(work(item)));
    slots.iter().filter_map(|(_, slot)| lock(slot).take()).collect()
}
