//! EMANE's files of reception curves and of TDMA schedules.

pub mod curves;
pub mod schedule;
