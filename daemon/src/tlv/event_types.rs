//! CORE's types of event message, beyond those that are states.

/// CORE's numbers for the events that are not states.
pub(super) const START: u32 = 7;

pub(super) const STOP: u32 = 8;
pub(super) const PAUSE: u32 = 9;
pub(super) const RESTART: u32 = 10;
pub(super) const FILE_OPEN: u32 = 11;
pub(super) const FILE_SAVE: u32 = 12;
pub(super) const SCHEDULED: u32 = 13;
pub(super) const RECONFIGURE: u32 = 14;
pub(super) const INSTANTIATION_COMPLETE: u32 = 15;
