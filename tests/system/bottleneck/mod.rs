//! Queue management, packet traces, per-packet logs and `corectl wrap`.

mod against_the_kernel;
mod queues;
mod traces;
mod wrap;
