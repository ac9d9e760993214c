//! The protocol, with no sockets and a clock that the tests turn.

mod hostile;
mod ipv6;
mod link_quality;
mod messages;
mod networks;
mod simulation;
mod wire;
