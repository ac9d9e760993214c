//! A movement script, as a value.

use std::collections::BTreeMap;

use crate::{Problem, Time};

/// What a script tells one node to do.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Movement {
    /// Stand still, with this coordinate on this axis.
    Set(usize, f64),
    /// Head for x, y and perhaps z at this speed. At speed 0, be there at once.
    Head([f64; 2], Option<f64>, f64),
}

/// One node's part of a script.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct NodeScript {
    /// Where it starts, on the axes that the script gives.
    pub start: [Option<f64>; 3],
    /// By time, and then as written.
    pub orders: Vec<(Time, Movement)>,
}

/// A movement file.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Script {
    /// The itinerary for each of its node numbers.
    pub nodes: BTreeMap<u32, NodeScript>,
    /// Warnings about the lines that are meant to move a node and cannot be read.
    pub warnings: Vec<Problem>,
}
