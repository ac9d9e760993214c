//! Faults that a user asks for.

mod nodes;
mod partitions;
