//! The radios of one network, indexed by where they are.

use std::collections::{BTreeMap, HashMap};

use super::Coverage;
use crate::{Position, Probability};

/// A square of the canvas whose side is the range, so that a radio's neighbours are in nine of them.
type Cell = [i64; 2];

/// The radios of one network, each known by a number. Finding a radio's neighbours costs about as
/// much as there are of them.
#[derive(Debug, Clone)]
pub struct Field {
    coverage: Coverage,
    places: HashMap<u32, Position>,
    cells: HashMap<Cell, Vec<(u32, Position)>>,
    /// The pairs that distance does not decide, each in both orders.
    forced: BTreeMap<(u32, u32), bool>,
}

impl Field {
    /// A field with no radios.
    pub fn new(coverage: Coverage) -> Self {
        Self { coverage, places: HashMap::new(), cells: HashMap::new(), forced: BTreeMap::new() }
    }

    /// Changes how far radios are heard.
    pub fn set_coverage(&mut self, coverage: Coverage) {
        self.coverage = coverage;
        self.cells.clear();
        for (radio, position) in std::mem::take(&mut self.places) {
            self.place(radio, position);
        }
    }

    /// Adds a radio, or moves it.
    pub fn place(&mut self, radio: u32, position: Position) {
        self.remove(radio);
        self.places.insert(radio, position);
        self.cells.entry(self.cell(position)).or_default().push((radio, position));
    }

    /// Takes a radio away.
    pub fn remove(&mut self, radio: u32) {
        let Some(cell) = self.places.remove(&radio).map(|old| self.cell(old)) else { return };
        let members = self.cells.entry(cell).or_default();
        members.retain(|(other, _)| *other != radio);
        if members.is_empty() {
            self.cells.remove(&cell);
        }
    }

    /// Links or unlinks two radios wherever they are, or with `None` lets distance decide.
    pub fn force(&mut self, [a, b]: [u32; 2], linked: Option<bool>) {
        for key in [(a, b), (b, a)] {
            match linked {
                Some(linked) => self.forced.insert(key, linked),
                None => self.forced.remove(&key),
            };
        }
    }

    /// How far apart two radios are.
    pub fn distance(&self, a: u32, b: u32) -> Option<f64> {
        Some(self.places.get(&a)?.distance(*self.places.get(&b)?))
    }

    /// The loss between two radios, if they hear each other.
    pub fn loss(&self, a: u32, b: u32) -> Option<Probability> {
        let distance = self.distance(a, b)?;
        match self.forced.get(&(a, b)) {
            Some(linked) => linked.then_some(self.coverage.loss),
            None => self.coverage.loss_at(distance),
        }
    }

    /// The radios that hear `radio`, in order, each with its loss.
    pub fn neighbours(&self, radio: u32) -> Vec<(u32, Probability)> {
        let Some(&here) = self.places.get(&radio) else { return Vec::new() };
        let [column, row] = self.cell(here);
        let around = (-1..=1).flat_map(|x| (-1..=1).map(move |y| [column + x, row + y]));
        let mut found: Vec<(u32, Probability)> = around
            .filter_map(|cell| self.cells.get(&cell).filter(|_| self.coverage.range.is_some()))
            .flatten()
            .filter_map(|&(other, there)| {
                Some((other, self.coverage.loss_at(here.distance(there))?))
            })
            .filter(|&(other, _)| other != radio && !self.forced.contains_key(&(radio, other)))
            .collect();
        let forced = self.forced.range((radio, 0)..=(radio, u32::MAX));
        found.extend(forced.filter_map(|(&(_, other), _)| Some((other, self.loss(radio, other)?))));
        found.sort_unstable();
        found
    }

    fn cell(&self, Position([x, y, _]): Position) -> Cell {
        // A little over the range, so that rounding cannot put neighbours two cells apart.
        let side = self.coverage.range.unwrap_or_default().max(1.0) * 1.01;
        [x, y].map(|along| (along / side).floor() as i64)
    }
}
