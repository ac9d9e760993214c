//! A link trace, as a value.

use crate::{LinkOptions, Probability, Rate, Time};

/// One row of a trace. What it leaves out stays as it is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Row {
    /// From the start of the trace.
    pub time: Time,
    /// The rate from then on.
    pub rate: Option<Rate>,
    /// The delay from then on.
    pub delay: Option<Time>,
    /// The loss from then on.
    pub loss: Option<Probability>,
    /// The jitter from then on.
    pub jitter: Option<Time>,
}

impl Row {
    /// The options that it sets.
    pub fn options(&self) -> LinkOptions {
        let Self { rate, delay, loss, jitter, .. } = *self;
        LinkOptions { rate, delay, loss, jitter, ..LinkOptions::default() }
    }
}

/// A trace: at least one row, in order of time.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Trace(pub Vec<Row>);
