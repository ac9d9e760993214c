//! A bounded map whose entries expire.

use std::{
    collections::{BTreeMap, btree_map::Entry},
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
    time::Duration,
};

/// A large table is not searched for expired entries more often than this.
const SWEEP_GAP: Duration = Duration::from_millis(20);
/// All IPv4 addresses sort before all IPv6 ones.
const FIRST_ADDRESS: IpAddr = IpAddr::V4(Ipv4Addr::UNSPECIFIED);
const LAST_ADDRESS: IpAddr = IpAddr::V6(Ipv6Addr::from_bits(u128::MAX));

#[derive(Debug)]
pub(crate) struct Table<K, V> {
    entries: BTreeMap<K, (V, Duration)>,
    limit: usize,
    next_sweep: Duration,
    /// How many times an entry has not fitted.
    pub refused: u64,
}

impl<K: Ord + Copy, V: PartialEq + Copy> Table<K, V> {
    pub fn new(limit: usize) -> Self {
        Self { entries: BTreeMap::new(), limit, next_sweep: Duration::MAX, refused: 0 }
    }

    /// Adds or renews an entry, and says whether that was more than a renewal. A full table keeps
    /// what it has.
    pub fn put(&mut self, key: K, value: V, until: Duration) -> bool {
        self.next_sweep = self.next_sweep.min(until);
        let is_full = self.entries.len() >= self.limit;
        match self.entries.entry(key) {
            Entry::Occupied(mut old) => old.insert((value, until)).0 != value,
            Entry::Vacant(place) if !is_full => {
                place.insert((value, until));
                true
            }
            Entry::Vacant(_) => {
                self.refused += 1;
                false
            }
        }
    }

    pub fn get(&self, key: K) -> Option<V> {
        self.entries.get(&key).map(|entry| entry.0)
    }

    pub fn get_mut(&mut self, key: K) -> Option<&mut V> {
        self.entries.get_mut(&key).map(|entry| &mut entry.0)
    }

    pub fn until(&self, key: K) -> Option<Duration> {
        self.entries.get(&key).map(|entry| entry.1)
    }

    /// Says whether there was such an entry.
    pub fn remove(&mut self, key: K) -> bool {
        self.entries.remove(&key).is_some()
    }

    pub fn retain(&mut self, mut keep: impl FnMut(K) -> bool) {
        self.entries.retain(|key, _| keep(*key));
    }

    pub fn iter(&self) -> impl Iterator<Item = (K, V)> {
        self.entries.iter().map(|(key, entry)| (*key, entry.0))
    }

    pub fn keys(&self) -> impl Iterator<Item = K> {
        self.entries.keys().copied()
    }

    /// When [`Self::expire`] may next have something to do.
    pub fn next_sweep(&self) -> Duration {
        self.next_sweep
    }

    /// Removes what has expired, and says whether anything had.
    pub fn expire(&mut self, now: Duration) -> bool {
        if now < self.next_sweep {
            return false;
        }
        let before = self.entries.len();
        self.entries.retain(|_, entry| entry.1 > now);
        let first = self.entries.values().map(|entry| entry.1).min();
        self.next_sweep = first.unwrap_or(Duration::MAX).max(now + SWEEP_GAP);
        self.entries.len() < before
    }
}

impl<K: Ord + Copy, V: Copy> Table<(K, IpAddr), V> {
    /// The entries whose keys start with `first`.
    pub fn under(&self, first: K) -> impl Iterator<Item = (IpAddr, V)> {
        self.entries
            .range((first, FIRST_ADDRESS)..=(first, LAST_ADDRESS))
            .map(|(key, entry)| (key.1, entry.0))
    }
}
