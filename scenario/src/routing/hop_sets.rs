//! The sets of next hops that one node's routes have. A large table has only a few, so each is kept once and
//! known by its number.

use std::{collections::HashMap, sync::Arc};

use super::NextHop;

/// The number of a set.
pub(super) type HopSet = usize;

pub(super) struct HopSets {
    /// The most hops in one set.
    most: usize,
    sets: Vec<Arc<[NextHop]>>,
    numbers: HashMap<Arc<[NextHop]>, HopSet>,
    /// For each set, the unions with others that have been worked out.
    unions: Vec<Vec<(HopSet, HopSet)>>,
}

impl HopSets {
    pub(super) fn new(most: usize) -> Self {
        Self { most, sets: Vec::new(), numbers: HashMap::new(), unions: Vec::new() }
    }

    /// The number of `hops`, which are in order.
    pub(super) fn number(&mut self, hops: &[NextHop]) -> HopSet {
        if let Some(&known) = self.numbers.get(hops) {
            return known;
        }
        let hops = Arc::<[NextHop]>::from(hops);
        self.numbers.insert(hops.clone(), self.sets.len());
        self.sets.push(hops);
        self.unions.push(Vec::new());
        self.sets.len() - 1
    }

    pub(super) fn get(&self, set: HopSet) -> &Arc<[NextHop]> {
        &self.sets[set]
    }

    /// The lowest hops of both, as many as a set may have.
    pub(super) fn union(&mut self, first: HopSet, second: HopSet) -> HopSet {
        if first == second {
            return first;
        }
        let place = match self.unions[first].binary_search_by_key(&second, |known| known.0) {
            Ok(at) => return self.unions[first][at].1,
            Err(place) => place,
        };
        let mut all = [&self.sets[first][..], &self.sets[second][..]].concat();
        all.sort_unstable();
        all.dedup();
        all.truncate(self.most);
        let union = self.number(&all);
        self.unions[first].insert(place, (second, union));
        union
    }
}
